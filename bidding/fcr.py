"""What a strategy needs to offer FCR: its bid, how much it may offer, and the headroom to keep."""

from collections.abc import Sequence
from datetime import date
from math import nan
from typing import TypeVar

from bidding.assets import Battery
from bidding.bids import Bid
from bidding.reserve_limits import energy_limit_mw, state_limit_mwh
from markets.auction import whole_mw
from markets.clock import Span
from markets.fcr import fcr_product
from markets.rules import FcrRules, Rulebook
from meritbid._base.arrays import Floats

_Power = TypeVar("_Power", float, Floats)


def fcr_bid(span: Span, volume_mw: float, price_eur_mw_h: float, probability: float = nan) -> Bid:
    """FCR has no energy price."""
    return Bid(fcr_product(span), volume_mw, price_eur_mw_h, nan, probability)


def fcr_band_mwh(battery: Battery, rules: FcrRules, fcr_mw: _Power) -> tuple[_Power, _Power]:
    """The energy criterion: the states from which full activation can be held, each way."""
    held_mwh = fcr_mw * rules.hold_hours
    return state_limit_mwh(battery, held_mwh, "pos"), state_limit_mwh(battery, held_mwh, "neg")


def largest_fcr_mw(battery: Battery, rules: FcrRules) -> float:
    """What power and energy allow, in the market's steps; 0 if that is below the smallest bid."""
    by_energy_mw = energy_limit_mw(battery, ("pos", "neg"), rules.hold_hours)
    if mwh_per_mw := rules.usable_mwh_per_mw:
        by_energy_mw = min(by_energy_mw, (battery.highest_mwh - battery.lowest_mwh) / mwh_per_mw)
    by_power_mw = min(battery.power_mw, battery.max_charge_mw) / rules.power_factor
    max_mw = whole_mw(min(by_energy_mw, by_power_mw), rules)
    return max_mw if max_mw >= rules.min_bid_mw else 0.0


def fcr_breaches(bids: Sequence[Bid], battery: Battery, rulebook: Rulebook, day: date) -> list[str]:
    """How the bids for one day break that day's rules."""
    rules, found = rulebook.fcr(day), []
    totals_mw: dict[Span, float] = {}
    for bid in bids:
        span, volume_mw = bid.product.span, bid.volume_mw
        totals_mw[span] = totals_mw.get(span, 0.0) + volume_mw
        if bid.product not in map(fcr_product, rulebook.fcr_products(day)):
            found.append("a bid is for a product that this gate does not trade")
        if not bid.capacity_price_eur_mw_h >= 0:
            found.append("a bid has no price, or a negative one")
        if not volume_mw >= rules.min_bid_mw:
            found.append(f"{volume_mw:g} MW is below the smallest bid of {rules.min_bid_mw:g} MW")
        elif abs(whole_mw(volume_mw, rules) - volume_mw) > 1e-6:
            found.append(f"{volume_mw:g} MW is no multiple of {rules.bid_step_mw:g} MW")
    max_mw = largest_fcr_mw(battery, rules)
    if max(totals_mw.values(), default=0.0) > max_mw + 1e-6:
        found.append(f"the battery's power and energy allow only {max_mw:g} MW")
    return list(dict.fromkeys(found))
