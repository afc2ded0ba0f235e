"""The plant's life, from figures that are given: by hand, and by properties."""

from dataclasses import replace
from math import inf

import numpy as np
import pandas as pd
import pytest

from bidding.assets import Battery
from bidding.costs import FIXED_ONLY, Costs
from experiments.results.investment.appraisal import appraise
from experiments.results.investment.cash_flows import Life
from experiments.results.investment.cells import LIFE_SHARES, Fade
from experiments.results.investment.income import EnergyLimits
from experiments.scenario.investment import Investment

CELLS_ALONE = {key: 0 for key in FIXED_ONLY if key.endswith(("_kw", "_kwh", "_rate"))}
ONE_KWH = Battery(power_mw=1, energy_mwh=0.001)
COLUMNS = ["reserve_eur", "trading_eur", "usage_eur", "standing_eur", "discharged_mwh"]
PROPORTIONAL = EnergyLimits(1.0, 1e-6, np.array([1.0]), np.array([1.0]))


def life(costs, cell_years=inf, loss=0.0, plan=None, days=1, **yearly):
    """100 EUR of cells that fade evenly, and an income in proportion to the store."""
    prices = Costs(**CELLS_ALONE | {"cells_eur_kwh": 100, "tax_rate": 0} | costs)
    daily = pd.DataFrame(dict.fromkeys(COLUMNS, 0.0) | yearly, index=range(days))
    fade = Fade(cell_years, loss * LIFE_SHARES)
    return Life(ONE_KWH, prices, Investment(**plan or {}), fade, PROPORTIONAL, daily)


def test_an_investment_by_hand():
    """The cells last the plant's two years, and earn 60 EUR a year on 2 MWh."""
    costs = {"discount_rate": 0.1, "lifetime_years": 2}
    view = appraise(life(costs, 2, trading_eur=60, discharged_mwh=2))
    value, annuity_eur = 60 / 1.1 + 60 / 1.21 - 100, 100 * 0.1 / (1 - 1.1**-2)
    assert view.net_present_value_eur == pytest.approx(value)
    assert view.annuity_eur == pytest.approx(60 - annuity_eur)
    assert view.internal_rate_of_return == pytest.approx((60 + (3600 + 24000) ** 0.5) / 200 - 1)
    assert view.payback_years == pytest.approx(1 + 40 / 60)
    assert view.break_even_cells_eur_kwh == pytest.approx(100 + value)
    assert view.levelised_cost_eur_mwh == pytest.approx(annuity_eur / 2)
    assert view.net_present_value_p50_eur is None


def test_cells_are_replaced_and_their_rest_is_credited():
    table = life({"lifetime_years": 4}, 2.5, trading_eur=10).table()
    assert list(table["cash_flow_eur"]) == pytest.approx([-100, 10, 10, -90, 50])


def test_a_spreadsheet_with_every_key():
    """Cells lose 4 % a year. 8 % are added after year 2, and all are replaced after year 3."""
    plan = {
        "availability": 0.9,
        "marketer_share": 0.1,
        "revenue_path": [1, 0.8],
        "reserve_path": [1, 1, 0.5],
        "cell_price_path": [1, 0.75, 0.5],
        "augment_years": [2],
        "replace_years": [3],
    }
    costs = {"lifetime_years": 4.5, "discount_rate": 0.05, "maintenance_rate": 0.02}
    yearly = dict(zip(COLUMNS, (40, 20, -5, -1, 3), strict=True))
    table = life(costs, 5, 0.2, plan, **yearly).table()
    store = np.array([0.98, 0.94, 0.90 + 0.08 * 0.98, 0.98, 0.95])
    years = np.array([1, 1, 1, 1, 0.5])
    used = 0.9 * store * years
    revenue = used * [60, 48, 32, 32, 32]
    cells = [0, -0.08 * 75, -50, 0, 50 * (1 - 1.5 / 5)]
    flows = 0.9 * revenue - 5 * used - years - 2 * years + cells
    assert list(table["capacity_mwh"]) == pytest.approx([0.001, *store / 1000])
    assert list(table["discharged_mwh"]) == pytest.approx([0, *3 * used])
    assert list(table["revenue_eur"]) == pytest.approx([0, *revenue])
    assert list(table["cash_flow_eur"]) == pytest.approx([-100, *flows])
    assert list(table["present_value_eur"])[1:] == pytest.approx(flows / 1.05 ** np.arange(1, 6))


def test_worn_out_cells_make_room_for_no_more_than_the_first_capacity():
    """The tenth that was added in year 2 has 9 % left in year 4, so 91 % are bought then."""
    table = life({"lifetime_years": 5}, 4, 0.2, {"augment_years": [2]}).table()
    assert list(table["new_cells_eur"]) == pytest.approx([0, 0, -10, 0, -91, 0])
    assert table["residual_eur"].sum() == pytest.approx(10 * 1 / 4 + 91 * 3 / 4)


def random_life(seed):
    rng = np.random.default_rng(seed)
    years = rng.integers(1, 8, size=(2, rng.integers(3))).tolist()
    plan = {
        "availability": rng.uniform(0.8, 1),
        "marketer_share": rng.uniform(0, 0.2),
        "revenue_path": rng.uniform(0.6, 1.2, rng.integers(30)).tolist(),
        "reserve_path": rng.uniform(0, 1, rng.integers(5)).tolist(),
        "cell_price_path": rng.uniform(0.5, 1, rng.integers(5)).tolist(),
        "augment_years": years[0],
        "replace_years": years[1],
    }
    costs = {
        "lifetime_years": rng.uniform(8, 25),
        "discount_rate": rng.uniform(0, 0.1),
        "maintenance_rate": 0.01,
        "epc_eur_kwh": 50,
    }
    means = (30, rng.choice([-10, 30]), -2, -1, 5)
    yearly = {n: m * rng.uniform(0.5, 1.5, 30) for n, m in zip(COLUMNS, means, strict=True)}
    limits = EnergyLimits(1, rng.uniform(1, 8), rng.uniform(0.5, 1.2, 3), np.full(3, 1 / 3))
    return replace(life(costs, rng.uniform(3, 30), 0.2, plan, 30, **yearly), limits=limits)


@pytest.mark.parametrize("seed", range(12))
def test_properties_of_any_life(seed):
    own = random_life(seed)
    view, table = appraise(own), own.table()
    discounts = (1 + own.costs.discount_rate) ** -table.index.to_numpy()
    parts = table.loc[:, "revenue_eur":"residual_eur"]
    assert parts.sum(axis=1) @ discounts == pytest.approx(view.net_present_value_eur)
    assert table["capacity_mwh"].between(0.0008, 0.001 + 1e-12).all()
    levels = [getattr(view, f"net_present_value_p{p}_eur") for p in (90, 50, 10)]
    assert levels[0] < view.net_present_value_eur < levels[2]
    assert levels == sorted(levels)

    at_cost = parts.assign(
        revenue_eur=view.levelised_cost_eur_mwh * table["discharged_mwh"], marketer_eur=0
    )
    assert at_cost.sum(axis=1) @ discounts == pytest.approx(0, abs=1e-9)

    price = {"cells_eur_kwh": view.break_even_cells_eur_kwh}
    even = replace(own, costs=own.costs.model_copy(update=price))
    assert appraise(even).net_present_value_eur == pytest.approx(0, abs=1e-6)

    fades = (Fade(own.fade.life_years, loss * LIFE_SHARES) for loss in (0, 0.1, 0.2, 0.4))
    bare = replace(own, plan=own.plan.model_copy(update={"augment_years": []}))
    values = [appraise(replace(bare, fade=fade)).net_present_value_eur for fade in fades]
    assert values == sorted(values, reverse=True)


def test_fade_does_not_cure_a_loss():
    table = life({"lifetime_years": 2}, 5, 0.2, reserve_eur=10, trading_eur=-30).table()
    assert list(table["revenue_eur"]) == pytest.approx([0, -20, -20])


def test_neutral_keys_change_nothing():
    plain = replace(random_life(0), plan=Investment())
    ones = dict.fromkeys(("revenue_path", "reserve_path", "cell_price_path"), [1.0] * 3)
    assert appraise(replace(plain, plan=Investment(**ones))) == appraise(plain)


def test_the_spread_of_resampled_weeks_is_that_of_a_mean():
    """Of independent days, 80 % of the means lie within 1.28 standard errors."""
    days = np.random.default_rng(1).normal(500, 100, 700)
    view = appraise(life({"lifetime_years": 1}, days=700, trading_eur=days))
    width_eur = view.net_present_value_p10_eur - view.net_present_value_p90_eur
    assert width_eur == pytest.approx(2 * 1.28 * 100 / 700**0.5, rel=0.15)
    assert view.net_present_value_p50_eur == pytest.approx(days.mean(), abs=0.5)
