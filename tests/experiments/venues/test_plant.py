"""The plant behind one connection, worked out by hand."""

from datetime import date

import numpy as np
import pytest

from bidding.orders import DayAheadOrders
from bidding.plant import CONNECTION_KEYS
from bidding.strategy import Strategy, StrategySettings
from experiments import bid, import_files, run, summarise
from markets.clock import DAY, HOUR
from meritbid import Bid, ImportOptions, InputError, Product
from tests.crafted import TUESDAY, flat_market, ledger, market, scenario, series

NOON = np.isin(np.arange(24), [11, 12])
NAIVE = {"strategy.price_forecaster": "naive"}


class ScheduleSettings(StrategySettings):
    hourly_mw: list[float] = [0] * 24


class Schedule(Strategy):
    settings_type = ScheduleSettings
    supported_keys = CONNECTION_KEYS

    def day_ahead(self, situation):
        return DayAheadOrders(battery_mw=np.repeat(self.settings.hourly_mw, 4))


def scheduled(hourly_mw, **keys):
    name = f"{__name__}:Schedule"
    return scenario(name, strategy__hourly_mw=np.asarray(hourly_mw, float).tolist(), **keys)


def sunny(path, pv_mw=14 * NOON, last_day=TUESDAY, load_mw=0, **tables):
    site = series(TUESDAY - 3 * DAY, last_day, HOUR, pv_mw=pv_mw, load_mw=load_mw)
    return flat_market(path, last_day=last_day, site=site, **tables)


def test_a_battery_that_stores_what_would_be_curtailed_adds_its_value(tmp_path):
    """14 MW for two hours behind 10 MW. The 8 MWh that are lost alone are sold in the evening."""
    plan = -4 * NOON + 8 * (np.arange(24) == 20)
    site = {"pv_scale": 1, "grid_limit_mw": 10}
    results = run(scheduled(plan, site=site, battery__initial_soc=0), sunny(tmp_path))
    summary = summarise(results)
    assert results["grid_mw"].values[::4] == pytest.approx(10 * NOON + 8 * (np.arange(24) == 20))
    assert (summary["curtailed_alone_mwh"], summary["curtailed_mwh"]) == (8, 0)
    assert (summary["pool_alone_eur"], summary["margin_eur"]) == pytest.approx((800, 320))
    # Without the limit the plant earns the same, only the PV does so by itself.
    costs = [summary[f"connection_cost{part}_eur"] for part in ("", "_alone", "_battery")]
    assert costs == pytest.approx([0, 320, -320])


def test_a_sale_that_displaces_generation_gains_nothing(tmp_path):
    site = {"pv_scale": 1, "grid_limit_mw": 10}
    summary = summarise(run(scheduled(5 * NOON, site=site), sunny(tmp_path)))
    assert summary["curtailed_mwh"] == 18
    assert summary["margin_eur"] == pytest.approx(-10 * 40)  # The energy has left the store.


def test_generation_stops_at_a_negative_price_with_the_battery_and_without(tmp_path):
    data = sunny(tmp_path, day_ahead=np.where(np.arange(24) == 12, -20, 40))
    summary = summarise(run(scheduled([0] * 24, site={"pv_scale": 1}), data))
    assert (summary["curtailed_mwh"], summary["curtailed_alone_mwh"]) == (14, 14)
    assert (summary["pool_alone_eur"], summary["margin_eur"]) == pytest.approx((560, 0))


def test_it_still_serves_the_load_where_the_tariff_outweighs_that_price(tmp_path):
    data = sunny(tmp_path, load_mw=3, day_ahead=-20)
    keys = {"site": {"pv_scale": 1, "load_scale": 1}, "tariff.plant.energy_eur_mwh": 30}
    results = run(scheduled([0] * 24, **keys), data)
    assert results["grid_mw"].values[::4] == pytest.approx(-3.0 * ~NOON)
    assert ledger(results)["tariff_energy"] == pytest.approx(-22 * 3 * 30)
    assert summarise(results)["revenue_eur_mw_year"] == pytest.approx(0)


def test_without_grid_charging_a_purchase_gets_only_the_surplus(tmp_path):
    keys = {"site": {"pv_scale": 0.5, "load_scale": 1, "grid_charging": False}}
    results = run(scheduled([-5] * 24, battery__initial_soc=0, **keys), sunny(tmp_path, load_mw=3))
    assert results["charge_mw"].values[::4] == pytest.approx(4 * NOON)
    assert results["grid_mw"].values[::4] == pytest.approx(-3.0 * ~NOON)


def test_reserve_has_its_room_before_it_is_activated(tmp_path):
    """5 MW are held, so PV may feed 5 MW. Activation then comes on top of that."""
    data = sunny(tmp_path, afrr_activation={"pos_mw": 500 * (np.arange(96) == 45), "neg_mw": 0})
    keys = {"site": {"pv_scale": 1, "grid_limit_mw": 10}, "strategy.energy_price_eur_mwh": 0}
    results = run(scenario(strategy__volume_mw=5, **keys), data)
    assert results["grid_mw"].values[44:47] == pytest.approx([5, 10, 5])
    assert results["curtailed_mw"].values[44:47] == pytest.approx(9)
    assert summarise(results)["undelivered_mwh"] == summarise(results)["unbacked_share"] == 0


def test_reserve_whose_room_the_weather_takes_loses_its_pay(tmp_path):
    """The plan counts on 14 MW of PV to charge from. On the day, there are 2 MW."""
    data = sunny(tmp_path, pv_mw=np.repeat([14, 14, 14, 2], 24))
    strategy = {"name": "fixed-price", "direction": "neg", "volume_mw": 5}
    keys = {"site": {"pv_scale": 1, "grid_charging": False}, "battery.initial_soc": 0}
    given = scenario(**keys, **{f"strategy.{k}": v for k, v in strategy.items()})
    assert summarise(run(given, data))["unbacked_share"] == pytest.approx(3 / 5)


class BothWays(Schedule):
    reserves = (("afrr", "pos"), ("afrr", "neg"))

    def bid(self, market, situation):
        spans = situation.view.rulebook.products(market, situation.day)
        volumes = {"pos": 5, "neg": 9}
        return [
            Bid(Product(market, way, s), mw, 0, 0) for way, mw in volumes.items() for s in spans
        ]


@pytest.mark.parametrize(
    ("limit", "delivered_mw"),
    [
        ({"grid_limit_mw": 5}, 5),
        ({"grid_limit_mw": 5, "grid_charging": False}, 0),
        ({"reserve_limit_mw": 2}, 2),
    ],
)
def test_reserve_beyond_the_connections_room_is_not_delivered(tmp_path, limit, delivered_mw):
    """Behind 5 MW, the room for 5 MW up stops the PV, and only the grid can feed the rest."""
    data = sunny(tmp_path, afrr_activation={"pos_mw": 0, "neg_mw": 500 * (np.arange(96) == 45)})
    site = {"pv_scale": 1, "measure_connection_cost": False} | limit
    results = run(scenario(f"{__name__}:BothWays", site=site, battery__initial_soc=0.5), data)
    assert results["delivered_neg_mw"].values[45] == pytest.approx(delivered_mw)
    assert not results["grid_overload_mw"].any()


def test_pool_and_site_share_the_limit_and_the_site_gives_way(tmp_path):
    wind = series(TUESDAY - 5 * DAY, TUESDAY, HOUR, wind_onshore_mw=600)
    pool = {"wind_onshore_mw": 10, "national_wind_onshore_mw": 1000}
    keys = {"pool": pool, "site": {"pv_scale": 1, "grid_limit_mw": 10}}
    results = run(scheduled([0] * 24, **keys), sunny(tmp_path, generation=wind))
    assert results["grid_mw"].values[::4] == pytest.approx(6 + 4 * NOON)
    assert [ledger(results)[item] for item in ("day_ahead", "site_energy", "deviation")] == (
        pytest.approx([24 * 6 * 40, 2 * 4 * 40, 0])
    )
    assert "smoother" in summarise(results)["stand_ins"][0]


def test_a_pool_offers_no_more_than_the_limit(tmp_path):
    wind = series(TUESDAY - 5 * DAY, TUESDAY, HOUR, wind_onshore_mw=600)
    keys = {"pool": {"wind_onshore_mw": 10, "national_wind_onshore_mw": 1000}}
    results = run(
        scheduled([0] * 24, site__export_limit_mw=4, **keys), sunny(tmp_path, generation=wind)
    )
    assert results["pool_day_ahead_mw"].values == pytest.approx(4)
    assert ledger(results)["deviation"] == 0


def test_the_peak_is_billed_on_every_day_of_its_year(tmp_path):
    """The load peaks at 8 MW on the last day of 2018, and at 5 MW on the first of 2019."""
    first, last = date(2018, 12, 30), date(2019, 1, 1)
    load = np.where(np.arange(72) == 30, 8, np.where(np.arange(72) == 60, 5, 2))
    data = market(tmp_path, first, last, day_ahead=40, site=series(first, last, HOUR, load_mw=load))
    keys = {"tariff": {"plant": {"peak_eur_mw_year": 36_500}, "planned_peak_mw": 6}}
    given = scheduled([0] * 24, first_day=first, last_day=last, site__load_scale=1, **keys)
    results = run(given, data)
    assert results["ledger_eur"].sel(item="tariff_peak").values == pytest.approx([-600, -600, -500])
    assert results["tariff_alone_eur"].values == pytest.approx([800, 800, 500])
    # The battery gives 2 MWh beyond its plan, which settle 10 EUR/MWh below the price.
    assert summarise(results)["margin_eur"] == pytest.approx(400 - 20)
    assert summarise(results)["revenue_eur_mw_year"] == pytest.approx(-20 / 3 * 36.5)


@pytest.mark.parametrize(("eur_mw_day", "peak_mw"), [(100, 10), (130, 0)])
def test_the_planned_peak_is_raised_only_where_it_pays(tmp_path, eur_mw_day, peak_mw):
    """A MW buys 2 MWh a day at 20 and sells them at 80, so it is worth 120 EUR a day."""
    data = market(tmp_path, TUESDAY - 8 * DAY, TUESDAY, day_ahead=[20] * 2 + [80] * 22)
    keys = {"tariff.plant.peak_eur_mw_year": 365 * eur_mw_day, "battery.initial_soc": 0}
    summary = summarise(run(scenario("arbitrage", **NAIVE, **keys), data))
    assert summary["peak_mw"] == pytest.approx(peak_mw)
    assert summary["margin_eur"] == pytest.approx(peak_mw * 20)


def test_own_series_go_from_a_file_to_bids_and_a_backtest(tmp_path):
    rows = [f"2019-02-05T{h:02}:00+01:00,{14_000 * NOON[h]},{[10, 6][h == 12]}" for h in range(24)]
    (tmp_path / "park.csv").write_text("\n".join(["time,PV [kW],Cap [MW]", *rows]))
    data, columns = flat_market(tmp_path / "data"), ("pv_mw=PV", "export_limit_mw=Cap")
    import_files([tmp_path / "park.csv"], data, ImportOptions(table="site", columns=columns))
    given = scenario("arbitrage", site={"pv_scale": 1, "export_limit_mw": "series"}, **NAIVE)
    summary = summarise(run(given, data))
    assert summary["curtailed_alone_mwh"] == 4 + 8
    assert any("none of its past" in note for note in summary["fallbacks"])
    assert "none of its past" in bid(given, TUESDAY, data).attrs["fallbacks"]


def test_a_peak_cannot_be_planned_without_a_past(tmp_path):
    keys = {"site.load_scale": 1, "tariff.plant.peak_eur_mw_year": 1}
    with pytest.raises(InputError, match=r"or set tariff\.planned_peak_mw"):
        run(scheduled([0] * 24, **keys), market(tmp_path, TUESDAY, day_ahead=40, site=2))


def test_a_battery_that_may_not_charge_at_all_is_warned(tmp_path):
    results = run(scheduled([0] * 24, site__grid_charging=False), flat_market(tmp_path))
    assert "cannot charge" in summarise(results)["warnings"][0]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"site.export_limit_mw": [5, 5]}, "list of 24"),
        ({"site.import_limit_mw": -1}, "number from 0"),
        ({"site.import_limit_mw": "limit.csv"}, '"series"'),
        ({"tariff.planned_peak_mw": 3}, "needs plant.peak_eur_mw_year"),
        ({"tariff.heater.peak_eur_mw_year": 3}, "plant's meter"),
    ],
)
def test_a_limit_that_cannot_be_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        scenario(**keys)
