"""What the market did: tables, clock and products, rules by date, award and activation."""

from typing import TYPE_CHECKING

from meritbid._base.lazy import lazy_names

if TYPE_CHECKING:
    from markets.auction import Product
    from markets.tables.coverage import Need
    from markets.view import View
    from meritbid._base.errors import InputError

__all__ = ["InputError", "Need", "Product", "View"]

__getattr__, __dir__ = lazy_names(__name__)
