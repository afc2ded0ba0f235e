"""A seeded, made-up German market with about the levels and spreads of early 2019."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from markets.clock import HOUR, QUARTER_HOUR, as_day, days_between
from markets.rules import Rulebook
from markets.spot import IDA3
from markets.tables.folder import DataFolder
from markets.tables.schema import DIRECTIONS, Direction
from meritbid._base.arrays import Floats

_QUARTERS = HOUR // QUARTER_HOUR
_BIDS = 125
_BID_MW = 15.0


def write_synthetic_market(path: Path, first_day: date, last_day: date, seed: int = 0) -> None:
    """Fill a data folder with tables that are labelled as synthetic."""
    rng = np.random.default_rng(seed)
    rulebook = Rulebook.of("de")
    first_day, last_day = as_day(first_day), as_day(last_day)
    span = rulebook.clock.span(first_day, last_day)
    start = pd.date_range(span.start, span.end, freq=QUARTER_HOUR, inclusive="left")
    quarters = pd.DataFrame({"start": start, "end": start + QUARTER_HOUR})
    local = start.tz_convert(rulebook.clock.zone)
    generation = _generation(rng, local)
    day_ahead = _day_ahead(rng, generation)
    intraday = np.repeat(day_ahead, _QUARTERS) + 6 * _drift(rng, len(start), 0.9)
    intraday += 6 * rng.standard_t(3, len(start))
    imbalance_mw = 190 * np.sinh(_drift(rng, len(start), 0.8))
    forecast = {
        name: np.maximum(values * (1 + 0.08 * _drift(rng, len(start), 0.97)), 0)
        for name, values in generation.items()
        if name != "lignite_mw"
    }
    bids = _bid_lists(rng, rulebook, days_between(first_day, last_day))
    hours = start[::_QUARTERS]
    tables = {
        "day_ahead": pd.DataFrame(
            {"start": hours, "end": hours + HOUR, "price_eur_mwh": day_ahead}
        ),
        "quarter_hour_prices": quarters.assign(continuous_eur_mwh=intraday.round(2)),
        "generation": quarters.assign(**generation),
        "generation_forecast": quarters.assign(**forecast),
        "afrr_activation": quarters.assign(
            pos_mw=np.clip(imbalance_mw + 10, 0, _BIDS * _BID_MW),
            neg_mw=np.clip(10 - imbalance_mw, 0, _BIDS * _BID_MW),
        ),
        "afrr_bids": bids,
        "afrr_capacity": bids.groupby(["start", "end", "direction"], as_index=False)[
            "capacity_price_eur_mw_h"
        ].agg(min_eur_mw_h="min", average_eur_mw_h="mean", marginal_eur_mw_h="max"),
    }
    within_hours = np.resize([6.0, 2, -2, -6], len(start)) * np.sin(local.hour * np.pi / 6)
    auction = np.repeat(day_ahead, _QUARTERS) + within_hours + 3 * rng.standard_normal(len(start))
    tables["quarter_hour_prices"]["auction_eur_mwh"] = np.round(auction, 2)
    # A stream of their own, so that these series leave a seed's other values as they are.
    later = np.random.default_rng([seed, 1])
    tables["quarter_hour_prices"] = tables["quarter_hour_prices"].assign(
        **_later_prices(later, np.asarray(auction), intraday, local)
    )
    tables["afrr_energy_prices"] = quarters.assign(
        **{f"{d}_eur_mwh": _energy_prices(bids, tables["afrr_activation"], d) for d in DIRECTIONS}
    )
    for name, frame in tables.items():
        DataFolder(path).write("de", name, frame, synthetic=True)


def _drift(rng: np.random.Generator, size: int, memory: float) -> Floats:
    """An autoregressive series of variance 1."""
    shocks = rng.standard_normal(size) * np.sqrt(1 - memory**2)
    series: Floats = lfilter([1], [1, -memory], shocks, zi=[memory * rng.standard_normal()])[0]
    return series


def _generation(rng: np.random.Generator, local: pd.DatetimeIndex) -> dict[str, Floats]:
    hour = np.asarray(local.hour + local.minute / 60)
    summer = 0.5 - 0.5 * np.cos(2 * np.pi * np.asarray(local.day_of_year + 10) / 365)
    wind = 1 / (1 + np.exp(1.2 - 1.1 * _drift(rng, len(local), 0.997)))
    daylight = np.maximum(np.cos(2 * np.pi * (hour - 12.7) / 24) - 0.45 + 0.7 * summer, 0)
    clouds = np.clip(1 + 0.3 * _drift(rng, len(local), 0.99), 0.2, 1.5)
    busy = 1 / (1 + np.exp(12 - 2 * hour)) / (1 + np.exp(hour - 21.5))
    return {
        "wind_onshore_mw": 45_000 * wind,
        "wind_offshore_mw": 6_000 * np.sqrt(wind),
        "solar_mw": 17_000 * daylight * clouds,
        "lignite_mw": 16_500 - 12_000 * wind,
        "load_mw": 47_000 + busy * np.where(local.day_of_week < 5, 22_000, 10_000),
    }


def _day_ahead(rng: np.random.Generator, generation: dict[str, Floats]) -> Floats:
    green_mw = sum(generation[f"{name}_mw"] for name in ("wind_onshore", "wind_offshore", "solar"))
    residual_gw = (generation["load_mw"] - green_mw).reshape(-1, _QUARTERS).mean(axis=1) / 1000
    prices: Floats = np.round(1.05 * residual_gw + 4 * _drift(rng, len(residual_gw), 0.9), 2)
    return prices


def _later_prices(
    rng: np.random.Generator, ida1: Floats, continuous: Floats, local: pd.DatetimeIndex
) -> dict[str, Floats]:
    """Each auction comes closer to the continuous price, and the ID-AEP swings around it."""
    ida2, ida3 = (
        ida1 + share * (continuous - ida1) + 2 * rng.standard_normal(len(ida1))
        for share in (0.2, 0.5)
    )
    return {
        "id_aep_eur_mwh": np.round(continuous + 5 * rng.standard_t(3, len(ida1)), 2),
        "ida2_eur_mwh": np.round(ida2, 2),
        "ida3_eur_mwh": np.where(local.hour >= IDA3.first_delivery.hour, np.round(ida3, 2), np.nan),
    }


def _energy_prices(bids: pd.DataFrame, activation: pd.DataFrame, direction: Direction) -> Floats:
    """The price of the dearest bid that is activated, and NaN where none is."""
    own, activated_mw = bids[bids["direction"] == direction], activation[f"{direction}_mw"]
    merit_orders = np.sort(own["energy_price_eur_mwh"].to_numpy().reshape(-1, _BIDS))
    product = own["start"].iloc[::_BIDS].searchsorted(activation["start"], side="right") - 1
    last = np.ceil(activated_mw.to_numpy() / _BID_MW).astype(int) - 1
    return np.where(last >= 0, merit_orders[product, last], np.nan)


def _bid_lists(rng: np.random.Generator, rulebook: Rulebook, days: list[date]) -> pd.DataFrame:
    lists = []
    for direction in DIRECTIONS:
        level, fuel = _drift(rng, len(days), 0.8), _drift(rng, len(days), 0.9)
        for day, day_level, day_fuel in zip(days, level, fuel, strict=True):
            factor = rulebook.reserve("afrr", day).weighting_factor(direction)
            for span in rulebook.products("afrr", day):
                peak = np.sin(np.pi * span.start.astimezone(rulebook.clock.zone).hour / 22)
                front = 58 + 6 * day_fuel + 8 * peak if direction == "pos" else -25 + 4 * day_fuel
                energy = np.round(front + rng.gamma(2.0, 6.0, _BIDS), 2)
                marginal = np.exp(1.2 + 0.35 * day_level + 0.5 * peak + 0.12 * rng.normal())
                discount = rng.beta(1.2, 4.0, _BIDS)
                capacity = marginal * (1 - discount) - factor * (energy - front - 12)
                lists.append(
                    pd.DataFrame(
                        {
                            "start": span.start,
                            "end": span.end,
                            "direction": direction,
                            "capacity_price_eur_mw_h": np.maximum(capacity, 0).round(4),
                            "energy_price_eur_mwh": energy,
                            "volume_mw": _BID_MW,
                        }
                    )
                )
    return pd.concat(lists).sort_values("start", kind="stable")
