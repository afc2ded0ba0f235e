from datetime import date, time

import numpy as np
import pytest

from experiments.backtest import Backtest
from experiments.inputs.loading import load_inputs
from experiments.results.provenance import fact
from experiments.runs import run
from experiments.scenario.templates import template_path
from markets.clock import DAY, HOUR, MINUTE, QUARTER_HOUR
from meritbid._base.errors import InputError
from tests.crafted import series
from tests.dutch import MONDAY, imbalance, lively_market, quiet_market

SCENARIO = template_path("ettenleur")
ONE_DAY = {"period.first_day": MONDAY, "period.last_day": MONDAY, "data.stand_ins": []}
MINUTES = {"strategy.control": "minute"}


def one_day(path, changes=None, out=None):
    return run(SCENARIO, path, out, overrides=ONE_DAY | (changes or {}), jobs=1)


def deliveries(path, changes):
    return list(Backtest(load_inputs(SCENARIO, path, ONE_DAY | changes)).settled_days(1))


def ledger(results, item):
    return float(results["ledger_eur"].sel(item=item).sum())


@pytest.fixture(scope="module")
def lively(tmp_path_factory):
    return lively_market(tmp_path_factory.mktemp("nl"))


@pytest.fixture(scope="module")
def spike(tmp_path_factory):
    """Downward at 10 EUR/MWh from 06:00 to 08:00, upward at 500 at 09:00, and else state 0."""
    state, price = np.zeros(96), np.full(96, 40.0)
    state[24:32], price[24:32], state[36], price[36] = -1, 10, 1, 500
    table = imbalance(MONDAY, MONDAY, state, price - 1, price + 1)
    return quiet_market(tmp_path_factory.mktemp("spike"), imbalance=table)


def test_level_1_by_hand_needs_no_imbalance_prices(tmp_path):
    prices = series(MONDAY, MONDAY, HOUR, price_eur_mwh=[10, 20, *[40] * 21, 100])
    quiet_market(tmp_path, day_ahead=prices).joinpath("nl", "imbalance.parquet").unlink()
    results = one_day(tmp_path, {"strategy.control": "none"})
    # 161 kWh are usable. The first hour stores 100 of them, and the second the rest.
    expected_eur = 0.161 * 0.8 * 100 - (0.1 * 10 + 0.061 * 20) / 0.8
    assert float(results["margin_eur"][0]) == pytest.approx(expected_eur)


def test_level_2_by_hand(spike, tmp_path):
    results = one_day(spike, out=tmp_path)
    # A quarter hour at 400 kW takes 100 kWh from the store.
    assert ledger(results, "imbalance") == pytest.approx(0.08 * 499 - 0.125 * 11)
    assert ledger(results, "deviation") == 0
    assert ledger(results, "site_energy") == pytest.approx(-0.1 * 24 * 40)
    assert float(results["margin_eur"][0]) == pytest.approx(ledger(results, "imbalance"))
    assert "Surplus over the programme" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_money_is_settled_at_real_prices_and_not_those_of_table_4_1(tmp_path):
    sun = series(MONDAY, MONDAY, HOUR, irradiance_w_m2=500)
    quiet_market(tmp_path, weather=sun, imbalance=imbalance(MONDAY, MONDAY, 2, 30, 70))
    tiny = {"battery.power_mw": 1e-9, "battery.charge_power_mw": 1e-9}
    for key, surplus_mwh, price in (("pv_mw", 0.96, 30), ("load_mw", -0.96, 70)):
        results = one_day(tmp_path, tiny | {f"strategy.errors.{key}": 0.04})
        assert ledger(results, "imbalance") == pytest.approx(surplus_mwh * price)
        programme_mwh = (0.186 * 0.85 * 0.5 - 0.1) * 24 - surplus_mwh
        assert ledger(results, "site_energy") == pytest.approx(programme_mwh * 40)
        assert float(results["margin_eur"][0]) == pytest.approx(0, abs=1e-4)


def test_a_wrong_state_misses_the_spike_until_level_3_is_corrected(spike):
    wrong = MINUTES | {"strategy.errors.wrong_state_at": time(9)}
    (missed,) = deliveries(spike, wrong)
    assert not missed.replay.discharge_mw[540:555].any()
    assert missed.series["expected_state"][36] == 0
    (late,) = deliveries(spike, wrong | {"strategy.errors.corrected_after_minutes": 10})
    assert late.replay.discharge_mw[540:555] == pytest.approx([0] * 10 + [0.32] * 5)


def test_level_3_answers_a_real_minute_series_only_once_it_is_metered(tmp_path):
    """In state 2 at 500 EUR/MWh, a shortage is dearer than energy missing in the next period."""
    load_mw, state, price = np.full(1440, 0.02), np.zeros(96), np.full(96, 40.0)
    load_mw[543], state[36], price[36] = 0.05, 2, 500
    load_mw[544:555] -= 0.03 / 11  # The quarter hour's mean is as forecast.
    site = series(MONDAY, MONDAY, MINUTE, load_mw=load_mw)
    quiet_market(tmp_path, site=site, imbalance=imbalance(MONDAY, MONDAY, state, price))
    (day,) = deliveries(tmp_path, MINUTES | {"battery.initial_soc": 0.5})
    assert not day.replay.discharge_mw[:544].any()
    assert day.replay.discharge_mw[544] == pytest.approx(0.15 / 11)
    # What is left is the last minute's difference from the forecast.
    assert day.series["imbalance_mw"][36] == pytest.approx(0.15 / 11 / 15)


@pytest.mark.parametrize("control", ["quarter-hour", "minute"])
def test_limits_hold_in_every_minute_through_a_clock_change(lively, control):
    changes = {"period.first_day": date(2019, 3, 31), "site.minute_noise": 0.05}
    days = deliveries(lively, changes | {"strategy.control": control, "site.load_scale": 4.5})
    for replay, flows in ((day.replay, day.flows) for day in days):
        assert np.abs(flows.grid_mw).max() == pytest.approx(0.4)
        assert replay.charge_mw.max() == pytest.approx(0.125)
        assert 0.25 < replay.discharge_mw.max() <= 0.32
        assert not (replay.charge_mw * replay.discharge_mw).any()
        assert np.abs(replay.energy_mwh / 0.23 - 0.55).max() == pytest.approx(0.35)
        stored_mwh = (0.8 * replay.charge_mw - replay.discharge_mw / 0.8) / 60
        assert np.diff(replay.energy_mwh) == pytest.approx(stored_mwh, abs=1e-9)
    assert days[1].replay.energy_mwh[0] == days[0].replay.energy_mwh[-1]


def test_minute_noise_is_seeded_labelled_and_keeps_each_quarter_hour(spike):
    noisy = {"site.minute_noise": 0.1, "strategy.control": "none"}
    first, again, other = (deliveries(spike, noisy | {"seed": s})[0].flows for s in (0, 0, 1))
    assert (first.site_mw == again.site_mw).all()
    assert (first.site_mw != other.site_mw).all()
    assert first.site_mw.std() == pytest.approx(0.01)
    assert first.site_mw.reshape(-1, 15).mean(axis=1) == pytest.approx(-0.1)
    assert "synthetic" in fact(one_day(spike, noisy), "stand_ins")[0]


def test_knowing_more_earns_more(lively):
    def margin_eur(changes):
        plain = {"strategy.training_days": 20, "strategy.planning_prices": "settlement"}
        return float(one_day(lively, plain | changes)["margin_eur"].sum())

    perfect_eur = margin_eur({})
    assert margin_eur({"strategy.errors.state_accuracy": 1}) == pytest.approx(perfect_eur)
    assert margin_eur({"strategy.errors.state_accuracy": 0.3}) < 0.6 * perfect_eur
    assert 0 < margin_eur({"foresight": []}) < perfect_eur


def test_the_horizon_ends_before_a_day_that_is_left_out(tmp_path):
    days = MONDAY, MONDAY + 2 * DAY
    table = imbalance(*days, [-1] * 8 + [1] * 8, [5] * 8 + [200] * 8).drop(100)
    changes = {"period.last_day": days[1], "data.missing_days": "skip"}
    results = one_day(quiet_market(tmp_path, *days, imbalance=table), changes)
    assert results["margin_eur"].values == pytest.approx([6 * 0.161 * (0.8 * 200 - 5 / 0.8)] * 2)


def test_an_earlier_date_stands_in_for_a_gap_in_the_same_year(tmp_path):
    site = series(MONDAY - 7 * DAY, MONDAY - 6 * DAY, QUARTER_HOUR, load_mw=[0.01] * 99 + [9] * 93)
    stand_in = {"for": "site.load_mw", "year": 2019, "days_earlier": 7}
    changes = {"data.stand_ins": [stand_in], "strategy.control": "none"}
    results = one_day(quiet_market(tmp_path, site=site), changes)
    assert results["load_mw"].values == pytest.approx(0.05)
    assert "7 days earlier" in fact(results, "stand_ins")[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"foresight": ["day_ahead", "site", "weather"]}, "imbalance.*too little history"),
        ({"foresight": [], "strategy.errors.state_accuracy": 0.9}, 'Add "imbalance" to foresight'),
        ({"strategy.errors.state_accuracy": 90}, "less than or equal to 1"),
        ({"strategy.errors.wrong_state_at": "09:10"}, "must start a quarter hour"),
        ({"strategy.errors.corrected_after_minutes": 10}, "needs wrong_state_at"),
        ({"strategy.errors.pv_mw": 0.02, "site.pv_mw": 0}, "has no PV"),
        ({"strategy.errors.load_mw": 0.02, "strategy.control": "none"}, "no effect"),
        ({"strategy.errors.laod_mw": 0.02}, "load_mw"),
        ({"pool.solar_mw": 1}, r"\[site\]"),
        ({"battery.self_discharge_per_day": 0.01}, "cannot plan with it"),
    ],
)
def test_bad_settings_are_named(spike, changes, message):
    with pytest.raises(InputError, match=message):
        one_day(spike, changes)
