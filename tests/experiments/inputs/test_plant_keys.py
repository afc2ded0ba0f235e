"""No key of the plant is ignored in silence."""

import json

import pytest
from typer.testing import CliRunner

from experiments import run, summarise, sweep
from experiments.cli import app
from experiments.inputs.plant_keys import unplanned_keys
from experiments.report.words import warning_sentences
from markets import InputError
from meritbid import Strategy
from tests.crafted import flat_market, scenario

POOLED = ["expected-revenue", "fixed-price", "stochastic", "index-rule"]
WITH_HEATER = """
[period]
first_day = 2019-02-05
last_day = 2019-02-05
[battery]
power_mw = 200
energy_mwh = 20
[site]
heater_mw = 1
[strategy]
name = "fixed-price"
"""


def test_a_pool_is_named_where_the_settings_make_no_use_of_it():
    negative = scenario(strategy__direction="neg", pool__solar_mw=1).new_strategy()
    assert "fixed-price with other settings" in unplanned_keys(negative)["pool.solar_mw"]


def test_the_run_goes_on_and_terminal_summary_and_report_say_so(tmp_path):
    data = flat_market(tmp_path)
    (file := tmp_path / "heater.toml").write_text(WITH_HEATER)
    done = CliRunner().invoke(app, list(map(str, ["run", file, "--data", data, "--out", tmp_path])))
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert done.exit_code == 0
    assert summary["not_planned_with"] == {"site.heater_mw": ["fcr-hybrid"]}
    for text in (done.stdout, (tmp_path / "report.html").read_text(encoding="utf-8")):
        assert "site.heater_mw is settled, but not planned with" in text
        assert "can plan with it: fcr-hybrid" in text
        assert "Warning: the battery can trade more than 100 MW" in text
    grid = sweep(file, {"site.heater_mw": [0, 1]}, data, jobs=1)
    assert "for some or all cases: site.heater_mw is settled" in warning_sentences(grid)[-1]
    assert summarise(run(scenario(), data))["not_planned_with"] == {}


def test_a_refusal_names_the_strategies_that_can(tmp_path):
    with pytest.raises(InputError, match=r"grid_limit_mw: .* one that can: .*arbitrage, passive"):
        run(scenario("control-blocks", site__grid_limit_mw=5), flat_market(tmp_path))


class OfTheFirstRelease(Strategy):
    honours = frozenset({"battery.min_soc"})


def test_a_strategy_may_still_call_its_supported_keys_honours(tmp_path):
    own = scenario(f"{__name__}:OfTheFirstRelease", battery__min_soc=0.1)
    assert summarise(run(own, flat_market(tmp_path)))["not_planned_with"] == {}


class Trading(Strategy):
    trades_intraday = True


@pytest.mark.parametrize(
    ("name", "named"),
    [(f"{__name__}:Trading", True), ("arbitrage", False), *((n, False) for n in POOLED)],
)
def test_a_spread_is_named_where_it_is_paid_and_not_planned_with(name, named):
    strategy = scenario(name, market__spread_eur_mwh=2).new_strategy()
    assert ("market.spread_eur_mwh" in unplanned_keys(strategy)) == named
