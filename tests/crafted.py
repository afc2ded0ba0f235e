"""Small markets written out in full, so that a test can work its figures out by hand."""

from datetime import date

import numpy as np
import pandas as pd

from experiments import load_scenario, summarise
from experiments.scenario.templates import template_path
from markets.clock import DAY, HOUR, QUARTER_HOUR, SECOND, Clock, days_between
from markets.rules import Rulebook
from markets.tables.folder import DataFolder
from markets.tables.schema import SCHEMAS
from markets.view import View

CLOCK = Clock("de")
RULES = Rulebook(CLOCK)
TUESDAY = date(2019, 2, 5)
_USUAL = {
    "day_ahead": (HOUR, "price_eur_mwh"),
    "quarter_hour_prices": (QUARTER_HOUR, "continuous_eur_mwh"),
    "afrr_activation": (QUARTER_HOUR, "pos_mw"),
    "mfrr_activation": (QUARTER_HOUR, "pos_mw"),
    "fcr_prices": (4 * HOUR, "price_eur_mw_h"),
    "frequency": (SECOND, "deviation_mhz"),
    "site": (QUARTER_HOUR, "load_mw"),
    "weather": (HOUR, "irradiance_w_m2"),
}


def series(first_day, last_day, step, **columns):
    """A table with a row for each step; a column is one value, or a pattern that repeats."""
    span = CLOCK.span(first_day, last_day)
    start = pd.date_range(span.start, span.end, freq=step, inclusive="left")
    values = {name: np.resize(np.asarray(v, float), len(start)) for name, v in columns.items()}
    return pd.DataFrame({"start": start, "end": start + step, **values})


def frequency(first_day, last_day, deviation_mhz):
    return series(first_day, last_day, SECOND, deviation_mhz=deviation_mhz).drop(columns="end")


def bid_lists(first_day, last_day, bids, directions=("pos", "neg")):
    """The same (capacity price, energy price, MW) in each product; `bids` may depend on it."""
    rows = [
        (span.start, span.end, direction, *map(float, bid))
        for day in days_between(first_day, last_day)
        for number, span in enumerate(RULES.products("afrr", day))
        for direction in directions
        for bid in (bids(day, number) if callable(bids) else bids)
    ]
    return pd.DataFrame(rows, columns=["start", "end", "direction", *SCHEMAS["afrr_bids"].columns])


def write(path, area="de", **tables):
    for name, frame in tables.items():
        DataFolder(path).write(area, name, frame)
    return path


def market(path, first_day, last_day=None, area="de", **tables):
    """A table is a frame, `series`'s columns as a dictionary, or the values of its usual column."""
    days = first_day, last_day or first_day
    for name, given in tables.items():
        if not isinstance(given, pd.DataFrame):
            step, column = _USUAL[name]
            frame = series(*days, step, **(given if isinstance(given, dict) else {column: given}))
            tables[name] = frame.drop(columns="end") if step == SECOND else frame
    return write(path, area, **tables)


def flat_market(path, first_day=TUESDAY, last_day=None, **tables):
    """Spot prices of 40, no activation, and published bids of 100 MW at 50 and at 80 EUR/MWh."""
    days = first_day - 3 * DAY, last_day or first_day
    defaults = {
        "day_ahead": 40,
        "quarter_hour_prices": 40,
        "afrr_activation": {"pos_mw": 0, "neg_mw": 0},
        "afrr_bids": bid_lists(*days, [(10, 50, 100), (10, 80, 100)]),
    }
    return market(path, *days, **defaults | tables)


def load(path, first_day, last_day=None):
    return DataFolder.open(path).load("de", SCHEMAS, CLOCK.span(first_day, last_day))


def view_at_gate(data, day, foresight=()):
    return View(data, RULES, RULES.gate("afrr", day), frozenset(foresight))


def scenario(strategy="fixed-price", first_day=TUESDAY, last_day=None, template=None, **changes):
    """A template, or a lossless battery of 10 MW and 20 MWh without wear or fees.

    Keys are dotted, with `.` or `__`.
    """
    lossless = {"charge_efficiency": 1, "discharge_efficiency": 1}
    plain = {
        "battery": {"power_mw": 10, "energy_mwh": 20, **lossless},
        "costs": {"charging_fee_eur_mwh": 0},
        "ageing": {"model": "none"},
    }
    keys = {
        "period": {"first_day": first_day, "last_day": last_day or first_day},
        "strategy.name": strategy,
    }
    keys |= {key.replace("__", "."): value for key, value in changes.items()}
    return load_scenario(template_path(template) if template else plain, keys)


def ledger(results):
    """The sum of each item."""
    return summarise(results)["ledger_eur"]
