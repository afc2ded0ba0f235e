"""What the market did: tables, clock and products, rules by date, award and activation."""

from typing import TYPE_CHECKING

from markets.lazy import lazy_names

if TYPE_CHECKING:
    from markets.auction import Product
    from markets.coverage import Need
    from markets.errors import InputError
    from markets.view import View

__all__ = ["InputError", "Need", "Product", "View"]

__getattr__ = lazy_names(
    __name__,
    {
        "InputError": "markets.errors",
        "Need": "markets.coverage",
        "Product": "markets.auction",
        "View": "markets.view",
    },
)
