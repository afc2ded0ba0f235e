from dataclasses import replace

import numpy as np
import pytest
from sklearn.linear_model import Ridge

from forecasting.imbalance import STATES, ImbalanceForecaster, _fit, realised
from markets.clock import DAY, HOUR, MINUTE, QUARTER_HOUR, Span, epoch_s
from markets.rules import Rulebook
from markets.tables.folder import DataFolder
from markets.tables.table import Table
from markets.view import View
from meritbid._base.errors import InputError
from tests.crafted import CLOCK
from tests.dutch import MONDAY, imbalance, lively_market, quiet_market

START = CLOCK.at(MONDAY)


def load(path, days_before=40):
    span = CLOCK.span(MONDAY - days_before * DAY, MONDAY + DAY)
    return DataFolder.open(path).load("nl", ["imbalance", "day_ahead"], span)


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return load(lively_market(tmp_path_factory.mktemp("nl"), MONDAY - 40 * DAY))


def forecasts(data, instants, delay_minutes=15, foresight=()):
    rules = Rulebook.of("nl", {"spot": {"imbalance_delay_minutes": delay_minutes}})
    forecaster = ImbalanceForecaster(View(data, rules, START, frozenset(foresight)), 40, 4)
    return [forecaster.forecast(View(data, rules, t, frozenset(foresight)), 4) for t in instants]


@pytest.mark.parametrize(("delay_minutes", "moves"), [(0, 1), (15, 2), (20, 3), (1440, 97)])
def test_it_learns_the_odds_of_a_markov_chain(data, delay_minutes, moves):
    instants = [START + i * QUARTER_HOUR for i in range(96)]
    upward = [o.probability[0, 2] for o in forecasts(data, instants, delay_minutes)]
    seen = START - moves * QUARTER_HOUR
    was_upward = realised(data, Span(seen, seen + DAY))[0] == 1
    exact = 0.8**moves * was_upward + (1 - 0.8**moves) * 0.4
    assert np.abs(upward - exact).mean() < 0.08


def test_it_learns_the_prices_of_each_state(data):
    found = forecasts(data, [START + i * HOUR for i in range(24)])
    surplus = np.mean([o.surplus_eur_mwh for o in found], axis=(0, 1))
    shortage = np.mean([o.shortage_eur_mwh for o in found], axis=(0, 1))
    assert surplus == pytest.approx([10, 40, 100, 10], abs=8)
    assert shortage == pytest.approx([10, 40, 100, 100], abs=12)


@pytest.mark.parametrize("foresight", [(), ("imbalance",)])
@pytest.mark.parametrize("delay_minutes", [0, 15, 1440])
def test_it_reads_the_last_published_period_and_no_later_one(data, delay_minutes, foresight):
    def outlook_if_changed_from(instant):
        table = data.tables["imbalance"]
        later = table.start_s >= epoch_s(instant)
        columns = {name: np.where(later, 2.0, values) for name, values in table.columns.items()}
        tables = {**data.tables, "imbalance": Table(table.start_s, table.end_s, columns)}
        return repr(forecasts(replace(data, tables=tables), [START], delay_minutes, foresight))

    hidden, real = START - delay_minutes * MINUTE, outlook_if_changed_from(START + 9 * DAY)
    assert outlook_if_changed_from(hidden) == real
    assert outlook_if_changed_from(hidden - QUARTER_HOUR) != real


def test_the_regression_is_that_of_scikit_learn():
    rng = np.random.default_rng(0)
    features, spreads = rng.normal(3, [1, 5, 20], (500, 3)), rng.normal(9, 9, (500, 2))
    states = rng.choice(STATES, 500)[:, None] == STATES
    fitted = np.c_[features, np.ones(500)] @ _fit(features, states, spreads)
    scaled, upward = (features - features.mean(0)) / features.std(0), states[:, 2]
    assert fitted[:, :4] == pytest.approx(Ridge(100).fit(scaled, states).predict(scaled), abs=1e-6)
    expected = Ridge(100).fit(scaled[upward], spreads[upward]).predict(scaled)
    assert fitted[:, [6, 10]] == pytest.approx(expected, abs=1e-5)


def test_a_constant_history_with_a_gap_is_forecast_as_it_is(tmp_path):
    days = MONDAY - 20 * DAY, MONDAY + DAY
    table = imbalance(*days, 1, 55).drop(range(1850, 1918))
    (forecast,) = forecasts(load(quiet_market(tmp_path, *days, imbalance=table)), [START])
    assert forecast.probability[:, 2] == pytest.approx(1)
    assert forecast.expected(forecast.surplus_eur_mwh) == pytest.approx(55)


def test_an_unknown_state_is_refused(tmp_path):
    data = load(quiet_market(tmp_path, imbalance=imbalance(MONDAY, MONDAY, [1, 3], 40)))
    with pytest.raises(InputError, match=r"regulation_state is 3 at 2019-03-31T22:15"):
        realised(data, CLOCK.span(MONDAY))
