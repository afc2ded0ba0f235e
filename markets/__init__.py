"""What the market did: tables, clock and products, rules by date, award and activation."""

from markets.errors import InputError

__all__ = ["InputError"]
