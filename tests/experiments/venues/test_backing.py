"""Capacity is paid only as far as it is backed, and bids keep to the market's rules."""

from datetime import date
from math import nan

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bidding import Bid, DayAheadOrders, Strategy, StrategySettings
from bidding.registry import STRATEGIES
from bidding.reserve_limits import FullActivation
from experiments import bid, run, summarise
from markets import InputError, Product
from markets.clock import DAY, MINUTE, QUARTER_HOUR
from tests.crafted import TUESDAY, bid_lists, flat_market, ledger, scenario, series

LATER = date(2024, 2, 6)


class BlindSettings(StrategySettings):
    blocks_mw: list[float] = [5] * 6
    direction: str = "pos"
    sale_mw: list[float] = [0]
    band_mw: float = 0
    intraday: bool = False


class Blind(Strategy):
    """Bids at 8 EUR/MW/h and trades, whatever the battery's state."""

    settings_type = BlindSettings

    @property
    def reserves(self):
        return [("afrr", self.settings.direction)]

    @property
    def trades_intraday(self):
        return self.settings.intraday

    def bid(self, market, situation):
        spans, way = self.setup.rulebook.products(market, situation.day), self.settings.direction
        pairs = zip(spans, self.settings.blocks_mw, strict=True)
        return [Bid(Product(market, way, span), mw, 8, 60) for span, mw in pairs if mw]

    def day_ahead(self, situation):
        return DayAheadOrders(np.resize(self.settings.sale_mw, 96), self.settings.band_mw)


@pytest.fixture(autouse=True)
def blind(monkeypatch):
    monkeypatch.setitem(STRATEGIES, "blind", Blind)


def unbacked_mw(path, first=TUESDAY, last=None, tables=None, **changes):
    results = run(
        scenario("blind", first, last, **changes), flat_market(path, first, last, **tables or {})
    )
    assert ledger(results)["withheld_pay"] == pytest.approx(-8 * results["unbacked_mw"].sum() / 4)
    return results["unbacked_mw"].values


@pytest.mark.parametrize(("direction", "soc"), [("pos", 0), ("neg", 1)])
def test_a_battery_that_cannot_deliver_is_not_paid(tmp_path, direction, soc):
    useless = scenario("blind", strategy__direction=direction, battery__initial_soc=soc)
    results = run(useless, flat_market(tmp_path), tmp_path / "out")
    assert (ledger(results)["afrr_capacity"], ledger(results)["withheld_pay"]) == (960, -960)
    assert (summarise(results)["unbacked_share"], summarise(results)["margin_eur"]) == (1, 0)
    assert pd.read_csv(tmp_path / "out" / "bids.csv")["capacity_revenue_eur"].sum() == 960
    assert "100 % of the awarded capacity was not backed" in (
        tmp_path / "out" / "report.html"
    ).read_text("utf-8")


def test_the_hold_shrinks_to_the_end_of_the_sale_which_may_lie_in_the_next_day(tmp_path):
    """10 MWh hold 2.5 MW for four hours, and all 5 MW for the last two."""
    found = unbacked_mw(tmp_path, last=TUESDAY + DAY, battery__initial_soc=0.5)
    left_h = np.minimum(np.arange(192, 0, -1) / 4, 4)
    assert found == pytest.approx(np.maximum(5 - 10 / left_h, 0))


def test_only_the_mw_that_are_sold_on_are_held_into_the_next_block(tmp_path):
    """At 02:00, 5 MW for two hours and 1 MW for two more take 12 MWh, and 4 MW take 10."""
    found = unbacked_mw(tmp_path, battery__initial_soc=0.5, strategy__blocks_mw=[5, 1, 0, 0, 0, 0])
    assert (found[8], *found[16:]) == pytest.approx([1] + [0] * 80)


@pytest.mark.parametrize(("intraday", "missing_mw"), [(True, 0), (False, 2.5)])
def test_one_hour_is_enough_only_with_intraday_recharging(tmp_path, intraday, missing_mw):
    changes = {"battery__initial_soc": 0.5, "data__energy_stand_in": "proportional"}
    assert unbacked_mw(tmp_path, LATER, strategy__intraday=intraday, **changes)[0] == missing_mw


def test_power_that_is_sold_again_backs_nothing(tmp_path):
    big = {"battery__energy_mwh": 100, "strategy__sale_mw": [8] * 4 + [-8] * 4}
    assert unbacked_mw(tmp_path, **big)[:8] == pytest.approx([3] * 4 + [0] * 4)


def test_activated_energy_counts_as_still_there_for_the_time_of_the_hold(tmp_path):
    """5 MWh are called in the day's last hour, and never bought back."""
    last = TUESDAY + DAY
    activation = series(
        TUESDAY, last, QUARTER_HOUR, pos_mw=[0] * 92 + [200] * 4 + [0] * 96, neg_mw=0
    )
    found = unbacked_mw(tmp_path, last=last, tables={"afrr_activation": activation})
    assert found[: 96 + 13] == pytest.approx(0)
    assert found[96 + 13 : 96 + 18] == pytest.approx(np.array([1, 2, 3, 4, 4]) * 1.25 / 4)


@pytest.mark.parametrize(("wind_mw", "backed_mw"), [(50, 24), (6, 9.75), (0, 5)])
def test_the_band_backs_as_far_as_it_is_generated(tmp_path, wind_mw, backed_mw):
    """For 50 minutes the 20 MWh are alone, and for the other 190 the band helps."""
    changes = {
        "pool": {"wind_onshore_mw": 100, "national_wind_onshore_mw": 100},
        "foresight": ["generation"],
        "battery__power_mw": 30,
        "strategy__blocks_mw": [25] * 6,
        "strategy__band_mw": 25,
        "strategy__intraday": True,
    }
    wind = series(TUESDAY, TUESDAY, QUARTER_HOUR, wind_onshore_mw=wind_mw)
    assert unbacked_mw(tmp_path, tables={"generation": wind}, **changes)[0] == pytest.approx(
        25 - backed_mw
    )


STEPS = st.lists(st.integers(0, 12).map(float), min_size=16, max_size=16).map(np.array)


@given(STEPS, STEPS, st.floats(0, 30), st.sampled_from([0.25, 1, 2.1, 4]))
def test_what_is_holdable_survives_a_full_request_minute_by_minute(
    sold_mw, support_mw, mwh, hold_h
):
    def lasts(held_mw):
        left_mwh = mwh
        for minute in range(round(60 * hold_h)):
            held_mw = min(held_mw, sold_mw[minute // 15])
            left_mwh -= max(held_mw - support_mw[minute // 15] * (minute >= 50), 0) / 60
        return left_mwh >= -1e-9

    held_mw = FullActivation(sold_mw, support_mw, hold_h, 35 * MINUTE).holdable_mw(mwh)
    assert lasts(held_mw)
    assert held_mw == sold_mw[0] or not lasts(held_mw + 1e-3)


def test_no_award_exceeds_the_demand_where_only_the_marginal_price_is_known(tmp_path):
    prices = bid_lists(LATER, LATER, [(10, nan, 1)]).rename(
        columns={"capacity_price_eur_mw_h": "marginal_eur_mw_h"}
    )[["start", "end", "direction", "marginal_eur_mw_h"]]
    earlier = bid_lists(LATER - DAY, LATER - DAY, [(10, 50, 100)])
    data = flat_market(tmp_path, LATER, afrr_capacity=prices, afrr_bids=earlier)
    huge = {"battery__power_mw": 5000, "battery__energy_mwh": 10_000}
    results = run(scenario(first_day=LATER, data__energy_stand_in="proportional", **huge), data)
    assert results["reserve_pos_mw"].values == pytest.approx(2000)
    assert len(summarise(results)["warnings"]) == 2


def test_an_energy_bid_as_large_as_its_award_is_held_to_the_price_cap(tmp_path, monkeypatch):
    day = date(2021, 6, 1)
    monkeypatch.setattr(Blind, "bid_energy", lambda _, product, __: [Bid(product, 5, nan, 10_000)])
    with pytest.raises(InputError, match=r"10000 EUR/MWh is beyond the cap of 9999\.99"):
        run(scenario("blind", day), flat_market(tmp_path, day))


@pytest.mark.parametrize(
    "name", ["expected-revenue", "stochastic", "index-rule", "rolling-horizon"]
)
def test_strategies_bid_in_whole_cents(synthetic_data, name):
    quick = {
        "strategy__price_forecaster": "naive",
        "battery__energy_mwh": 200,
        "battery__initial_soc": 0.5,
    }
    if name == "expected-revenue":
        quick["strategy__duration_model"] = "smoothed"
    bids = bid(scenario(name, **quick), date(2019, 4, 2), synthetic_data)
    cents = 100 * np.append(bids["capacity_price_eur_mw_h"], bids["energy_price_eur_mwh"])
    assert len(cents) > 0
    assert cents == pytest.approx(cents.round(), abs=1e-6)
