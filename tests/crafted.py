"""Small markets written out in full, so that a test can work its figures out by hand."""

from datetime import date

import numpy as np
import pandas as pd

from experiments import load_scenario, summarise
from markets.clock import DAY, HOUR, QUARTER_HOUR, SECOND, Clock, days_between
from markets.rules import Rulebook
from markets.tables.folder import DataFolder
from markets.tables.schema import SCHEMAS
from markets.view import View

CLOCK = Clock("de")
RULES = Rulebook(CLOCK)
TUESDAY = date(2019, 2, 5)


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


def flat_market(path, first_day=TUESDAY, last_day=None, **tables):
    """Spot prices of 40, no requests, and published bids of 100 MW at 50 and at 80 EUR/MWh."""
    first_day, last_day = first_day - 3 * DAY, last_day or first_day
    defaults = {
        "day_ahead": series(first_day, last_day, HOUR, price_eur_mwh=40),
        "quarter_hour_prices": series(first_day, last_day, QUARTER_HOUR, continuous_eur_mwh=40),
        "afrr_activation": series(first_day, last_day, QUARTER_HOUR, pos_mw=0, neg_mw=0),
        "afrr_bids": bid_lists(first_day, last_day, [(10, 50, 100), (10, 80, 100)]),
    }
    return write(path, **defaults | tables)


def load(path, first_day, last_day=None):
    return DataFolder.open(path).load("de", SCHEMAS, CLOCK.span(first_day, last_day))


def view_at_gate(data, day, foresight=()):
    return View(data, RULES, RULES.gate("afrr", day), frozenset(foresight))


def scenario(strategy="fixed-price", first_day=TUESDAY, last_day=None, **changes):
    """A lossless battery of 10 MW and 20 MWh without wear or fees. Keys are dotted with `__`."""
    tables = {
        "period": {"first_day": first_day, "last_day": last_day or first_day},
        "battery": {
            "power_mw": 10,
            "energy_mwh": 20,
            "charge_efficiency": 1,
            "discharge_efficiency": 1,
        },
        "costs": {"charging_fee_eur_mwh": 0},
        "ageing": {"model": "none"},
        "strategy": {"name": strategy},
    }
    return load_scenario(tables, {key.replace("__", "."): v for key, v in changes.items()})


def ledger(results):
    """The sum of each item."""
    return summarise(results)["ledger_eur"]
