"""Overwriting all that is published after an instant changes no decision up to that instant.

A strategy joins by being registered. If it needs other keys or other data than the synthetic
German market, it has an entry in `SPECIAL`.
"""

from dataclasses import replace
from datetime import date, time

import numpy as np
import pytest

from bidding.registry import STRATEGIES
from bidding.situation import Situation
from experiments.backtest import Backtest
from experiments.inputs.loading import load_inputs
from markets.clock import DAY, epoch_s
from markets.tables.table import Table
from tests import austria, dutch

FIRST, LAST = date(2019, 4, 1), date(2019, 4, 2)
BASE = {
    "period": {"first_day": FIRST, "last_day": LAST},
    "battery": {"power_mw": 30, "energy_mwh": 20},
    "costs": {"preset": "2025"},
}
POOL = {"pool.wind_onshore_mw": 100, "pool.lignite_mw": 50}
ROLLING = {
    "battery.energy_mwh": 2000,
    "ageing.model": "none",
    "strategy.level_penalty_eur_mwh_h": "clustered",
}

# name: function of (empty folder, synthetic market) that gives (data folder, changed keys)
SPECIAL = {
    "expected-revenue": lambda _, synthetic: (synthetic, POOL),
    "fixed-price": lambda _, synthetic: (synthetic, POOL | {"strategy.energy_price_eur_mwh": 55}),
    "arbitrage": lambda _, synthetic: (synthetic, {"ageing.model": "none"}),
    "passive-balancing": lambda folder, _: (dutch.lively_market(folder), dutch.WITHOUT_FORESIGHT),
    "rolling-horizon": lambda _, synthetic: (synthetic, ROLLING),
    "fcr-hybrid": lambda folder, _: (austria.noisy_market(folder), austria.HYBRID),
    "control-blocks": lambda _, synthetic: (synthetic, austria.CONTROL_BLOCKS),
}

# Written out here, and not taken from the product: when tomorrow's values come out, at the latest.
RELEASES = {
    "fcr_prices": time(8, 30),
    "afrr_bids": time(9),
    "afrr_capacity": time(9),
    "mfrr_bids": time(11),
    "mfrr_capacity": time(11),
    "exaa_eur_mwh": time(11),
    "day_ahead": time(13),
    "auction_eur_mwh": time(15, 30),
    "generation_forecast": time(18),
}
UNCHANGED = ("direction", "regulation_state")


def overwritten(data, now):
    rng, clock, tables = np.random.default_rng(0), data.clock, {}
    today = clock.day_of(now)
    for name, table in data.tables.items():
        table, columns = table.during(data.span), {}
        for column, values in table.columns.items():
            hidden_from = now
            if release := RELEASES.get(column, RELEASES.get(name)):
                hidden_from = clock.at(today + DAY * (2 if clock.at(today, release) < now else 1))
            later = (table.start_s >= epoch_s(hidden_from)) & (column not in UNCHANGED)
            columns[column] = np.where(later, values * rng.uniform(0.2, 3, len(values)), values)
        tables[name] = Table(table.start_s, table.end_s, columns)
    return replace(data, tables=tables)


def decisions(inputs):
    """The time, name and answer of each question that the backtest puts to the strategy."""
    backtest, asked = Backtest(inputs), []

    def spy(name, method):
        def call(*arguments):
            answer = method(*arguments)
            for situation in (a for a in arguments if isinstance(a, Situation)):
                with np.printoptions(threshold=10**6, precision=12):
                    asked.append((situation.view.now, name, repr(answer)))
            return answer

        return call

    kind = type(backtest.strategy)
    for name in dir(kind):
        if "situation" in getattr(getattr(kind, name), "__annotations__", {}) and name[0] != "_":
            setattr(backtest.strategy, name, spy(name, getattr(backtest.strategy, name)))
    list(backtest.settled_days(1))
    return asked


def changed_before(inputs):
    """The instants at which overwriting changes a decision that was already made."""
    real = decisions(inputs)
    clock, last = inputs.data.clock, inputs.days[-1]
    eve = clock.span(last - DAY)
    often = ("intraday", "bid_energy", "balance")
    gates = {now for now, name, _ in real if eve.start <= now < eve.end and name not in often}
    assert real
    leaks = []
    for cut in [*sorted(gates)[:5], clock.at(last, time(12))]:
        other = decisions(replace(inputs, data=overwritten(inputs.data, cut)))
        if [d for d in other if d[0] <= cut] != [d for d in real if d[0] <= cut]:
            leaks.append(cut)
    return leaks


def inputs_for(name, folder, synthetic, **more):
    data, changes = SPECIAL[name](folder, synthetic) if name in SPECIAL else (synthetic, {})
    return load_inputs(BASE, data, {"strategy.name": name} | changes | more)


@pytest.mark.parametrize("name", STRATEGIES)
@pytest.mark.slow
def test_no_decision_depends_on_what_came_later(name, tmp_path, synthetic_data):
    assert changed_before(inputs_for(name, tmp_path, synthetic_data)) == []


def test_the_check_notices_foresight(tmp_path, synthetic_data):
    assert changed_before(inputs_for("arbitrage", tmp_path, synthetic_data, foresight="all"))
