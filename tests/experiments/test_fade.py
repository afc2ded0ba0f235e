"""With `ageing.fade`, the store shrinks. Here the cells lose a tenth of it each day."""

import numpy as np
import pytest

from bidding.fcr import fcr_bid
from markets.clock import DAY
from meritbid import AgeingModel, Bid, DayAheadOrders, InputError, Product, Strategy, run, summarise
from tests.crafted import TUESDAY, flat_market, scenario

LAST = TUESDAY + 3 * DAY


class TenthADay(AgeingModel):
    def calendar_rate(self, soc):
        return np.full_like(soc, 0.1 / 86_400)

    def cycle_stress(self, cycles):
        return 0 * cycles.depth

    def loss(self, stress):
        return stress.calendar


class TenthADayIfFull(TenthADay):
    def calendar_rate(self, soc):
        return soc * 0.1 / 86_400


class Idle(Strategy):
    supported_keys = frozenset({"ageing.fade"})


class EmptiesAndFills(Idle):
    def day_ahead(self, situation):
        power_mw = situation.battery.energy_mwh / 2
        return DayAheadOrders(np.repeat([power_mw] * 2 + [-power_mw] * 2 + [0] * 20, 4))


class HoldsFiveMw(Idle):
    reserves = (("afrr", "pos"),)

    def bid(self, market, situation):
        spans = situation.view.rulebook.products(market, situation.day)
        return [Bid(Product(market, "pos", span), 5, 2, 100) for span in spans]


class OffersAllFcr(Idle):
    bids_fcr = True

    def bid_fcr(self, situation):
        return [fcr_bid(situation.view.rulebook.fcr_products(situation.day)[0], 5, 0)]


def fading(strategy, first=TUESDAY, last=LAST, model="TenthADay", **changes):
    ageing = {"model": f"{__name__}:{model}", "fade": True}
    return scenario(f"{__name__}:{strategy}", first, last, ageing=ageing, **changes)


@pytest.mark.parametrize("model", ["TenthADay", "TenthADayIfFull"])
def test_a_full_store_loses_what_no_longer_fits_and_stays_full(tmp_path, model):
    """A day's first gate is on the day before, when the day before that is the last settled."""
    results = run(fading("Idle", model=model), flat_market(tmp_path, last_day=LAST), tmp_path / "o")
    assert results["capacity_mwh"].values == pytest.approx([20, 20, 18, 16])
    assert results["fade_loss_mwh"].values == pytest.approx([0, 0, 2, 2])
    assert results["stored_change_mwh"].values == pytest.approx([0, 0, -2, -2])
    assert results["capacity_loss"].values == pytest.approx([0.1, 0.2, 0.3, 0.4])
    summary = summarise(results)
    assert summary["revenue_eur_mw_year"] == pytest.approx(-4 * 40 / 4 * 365 / 10)
    assert any("past their end of life" in note for note in summary["fallbacks"])
    assert "shrunk to 16 MWh" in (tmp_path / "o" / "report.html").read_text(encoding="utf-8")


def test_a_strategy_that_plans_with_the_day_s_battery_never_deviates(tmp_path):
    results = run(fading("EmptiesAndFills"), flat_market(tmp_path, last_day=LAST))
    assert results["discharge_mw"].values.reshape(4, -1).sum(1) / 4 == pytest.approx(
        [20, 20, 18, 16]
    )
    assert results["ledger_eur"].sel(item="deviation").values == pytest.approx(0, abs=1e-6)


def test_awards_are_backed_by_the_faded_store(tmp_path):
    """18 MWh hold 4.5 of the 5 MW for four hours."""
    results = run(fading("HoldsFiveMw"), flat_market(tmp_path, last_day=LAST))
    assert results["unbacked_mw"].values[::96] == pytest.approx([0, 0, 0.5, 1])


def test_fcr_bids_are_checked_against_the_faded_store(tmp_path):
    """5 MW need 4.6 MWh, and 5 MWh fade to 4.5."""
    days = TUESDAY.replace(year=2021), TUESDAY.replace(year=2021) + 2 * DAY
    data = flat_market(tmp_path, *days, fcr_prices=10, frequency=0)
    with pytest.raises(InputError, match=r"2021-02-07.*allow only 4 MW"):
        run(fading("OffersAllFcr", *days, battery__energy_mwh=5), data)


def test_a_skipped_day_hides_no_loss(tmp_path):
    prices = np.repeat([40] * 5 + [0, 0, 40], 24)
    last = LAST + DAY
    data = flat_market(tmp_path, last_day=last, day_ahead=prices)
    results = run(fading("Idle", last=last, data__missing_days="skip"), data)
    assert results["capacity_mwh"].values == pytest.approx([20, 20, 16])
    assert results["stored_change_mwh"].sum() == pytest.approx(results["stored_mwh"][-1] - 20)


def test_it_is_off_by_default_and_refused_where_no_plan_counts_on_it(tmp_path):
    data = flat_market(tmp_path, last_day=LAST)
    steady = run(fading("Idle"), data, overrides={"ageing.fade": False})
    assert steady["stored_mwh"][-1] == 20
    with pytest.raises(InputError, match=r"ageing\.fade: the strategy control-blocks cannot plan"):
        run(scenario("control-blocks", ageing__fade=True), data)
