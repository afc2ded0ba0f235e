"""When each table becomes public. Where the true time is unknown, a late one is assumed."""

from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from functools import lru_cache

from markets.clock import DAY, HOUR, MINUTE
from markets.rules import RESERVE_MARKETS, Rulebook
from markets.spot import SPOT_AUCTIONS
from markets.tables.schema import GRID_LIMITS

# Tables that describe what happened, and how long after an interval's end they are public.
_DELAYS: dict[str, timedelta] = {
    "afrr_activation": 30 * MINUTE,
    "afrr_energy_prices": 30 * MINUTE,
    "afrr_setpoint": 30 * MINUTE,
    "mfrr_activation": 30 * MINUTE,
    "quarter_hour_prices": 30 * MINUTE,
    "generation": HOUR,
    "balance_delta": 3 * MINUTE,
    "weather": HOUR,
    "frequency": timedelta(),
    "site": timedelta(),
}

# Columns or tables that come out for a whole day, at this local time on the day before.
_DAY_BEFORE: dict[str, time] = {
    "quarter_hour_prices.exaa_eur_mwh": time(11),
    "generation_forecast.load_mw": time(10),
    "generation_forecast": time(18),
}
# The limits of a connection are taken to be agreed before any gate.
_AGREED_AHEAD = 365 * DAY
_AUCTIONS = {auction.price: auction for auction in SPOT_AUCTIONS}


@lru_cache(maxsize=256)
def public_until(rulebook: Rulebook, table: str, column: str, now: datetime) -> datetime:
    """A row's value in this column is public at `now` if the row ends at or before the result."""
    market = next((m for m in RESERVE_MARKETS if table in (f"{m}_bids", f"{m}_capacity")), None)
    if market:
        last = _last_day_out(rulebook, now, lambda day: rulebook.results(market, day))
        separate = rulebook.reserve(market, last).separate_energy_market
        if separate and column == "energy_price_eur_mwh":
            return now
    elif table == "site" and column in GRID_LIMITS:
        return now + _AGREED_AHEAD
    elif table == "fcr_prices":
        last = rulebook.clock.day_of(now)
        while rulebook.fcr_results(last + DAY) < now:
            last += DAY
    elif table == "imbalance" and _is_rebap(rulebook):
        # It comes out for a whole month, in the course of the month after.
        last_month = rulebook.clock.day_of(now).replace(day=1) - DAY
        last = last_month.replace(day=1) - DAY
    elif table == "imbalance":
        return now - rulebook.spot(rulebook.clock.day_of(now)).imbalance_delay_minutes * MINUTE
    elif auction := _AUCTIONS.get((table, column)):
        last = _last_day_out(rulebook, now, lambda day: auction.results(rulebook, day))
    elif local := _DAY_BEFORE.get(f"{table}.{column}", _DAY_BEFORE.get(table)):
        last = _last_day_out(rulebook, now, lambda day: rulebook.clock.at(day - DAY, local))
    else:
        return now - _DELAYS[table]
    return rulebook.clock.at(last + DAY)


def _is_rebap(rulebook: Rulebook) -> bool:
    """Whether the imbalance price is Germany's, and the scenario gives it no delay of its own."""
    own_rules = dict(dict(rulebook.overrides).get("spot", ()))
    return rulebook.clock.area == "de" and "imbalance_delay_minutes" not in own_rules


def _last_day_out(rulebook: Rulebook, now: datetime, results: Callable[[date], datetime]) -> date:
    today = rulebook.clock.day_of(now)
    # Strictly before: results that come out at the very instant of a gate are too late for it.
    return next((day for day in (today + DAY, today) if results(day) < now), today - DAY)
