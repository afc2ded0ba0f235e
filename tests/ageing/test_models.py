import numpy as np
import pytest

from ageing import capacity_loss
from ageing.cell import Cell
from ageing.model import Stress
from ageing.naumann import Naumann
from ageing.rainflow import Cycles
from ageing.registry import ageing_model
from ageing.schmalstieg import Schmalstieg
from ageing.xu import Xu

DAY_S = 86_400
NAMES = ["xu", "naumann", "schmalstieg"]


@pytest.mark.parametrize(
    ("model", "days", "soc", "celsius", "percent"),
    [
        ("xu", 365, 0.5, 25, 5.788),
        ("xu", 3650, 0.5, 25, 17.286),
        ("naumann", 365, 0.5, 25, 4.252),
        ("naumann", 365, 1.0, 40, 9.430),
        ("schmalstieg", 365, np.interp(3.699, [3.63, 3.70], [0.3, 0.5]), 35, 5.108),
    ],
)
def test_calendar_check_values(model, days, soc, celsius, percent):
    loss = capacity_loss(
        [soc] * (days + 1), DAY_S, model, temperature_c=celsius, early_loss=model == "xu"
    )
    assert 100 * loss == pytest.approx(percent, abs=0.001)


def test_xu_depth_stress_and_end_of_life():
    depth = np.array([0.1, 0.5, 0.8, 1.0])
    stress = Xu(25).cycle_stress(Cycles(depth, np.full(4, 0.5), np.ones(4), np.ones(4)))
    np.testing.assert_allclose(stress, [3.1178e-6, 1.3311e-5, 2.9798e-5, 5.8824e-5], rtol=1e-4)
    assert Xu(early_loss=True).loss(Stress(0.163924)) == pytest.approx(0.2, abs=1e-6)
    assert Xu().loss(Stress(0.1, 0.1)) == pytest.approx(1 - np.exp(-0.2))


def cycled(model, middle, depth, cycles):
    cell = Cell(model, calendar=False)
    cell.add(np.resize([middle - depth / 2, middle + depth / 2], 2 * cycles + 1), 3600 * depth)
    return 100 * model.loss(cell.stress)


@pytest.mark.parametrize("depth", [0.0001, 0.01, 0.05])
def test_xu_wears_a_mwh_in_tiny_cycles_as_at_the_smallest_fitted_depth(depth):
    tiny = cycled(Xu(25), 0.5, depth, round(1 / depth))
    assert tiny == pytest.approx(100 * 10 * 3.1178e-6, rel=1e-4)


def test_cycle_check_values():
    # 1,000 full equivalent cycles, and 2,150 Ah.
    assert cycled(Naumann(), 0.5, 0.8, 1250) == pytest.approx(5.693, abs=0.001)
    assert cycled(Schmalstieg(), 0.49714, 0.5, 1000) == pytest.approx(13.02, abs=0.005)


@pytest.mark.parametrize("model", NAMES)
def test_an_idle_year_ages_the_same_at_any_step(model):
    losses = [capacity_loss(np.full(525_600 // m + 1, 0.7), 60 * m, model) for m in (60, 15, 5)]
    assert losses == pytest.approx([losses[0]] * 3)


@pytest.mark.parametrize("name", NAMES)
def test_a_profile_ages_the_same_whole_and_in_days(name):
    soc = np.clip(0.5 + np.random.default_rng(0).normal(0, 0.05, 961).cumsum(), 0, 1)
    model = ageing_model(name, 20)
    cell = Cell(model)
    for start in range(0, 960, 96):
        cell.add(soc[start : start + 97], 900)
    assert model.loss(cell.stress) == pytest.approx(capacity_loss(soc, 900, name))


@pytest.mark.parametrize("model", NAMES)
def test_degenerate_profiles(model):
    assert capacity_loss([], 900, model) == capacity_loss([0.5], 900, model) == 0
    assert 0 < capacity_loss([0.5, 0.5], 900, model) < capacity_loss([0.2, 0.8], 900, model)


def test_life_goes_evenly_although_capacity_goes_fast_at_first():
    model = Naumann(25)
    year = Stress(0.04252**2)
    assert model.life_used(year, 0.2) == pytest.approx((0.04252 / 0.2) ** 2)
    assert model.life_used(Stress(year.calendar / 365), 0.2) * 365 == pytest.approx(
        model.life_used(year, 0.2)
    )


@pytest.mark.parametrize("soc", [[0, 50], [0.5, np.nan]])
def test_percentages_and_gaps_are_refused(soc):
    with pytest.raises(ValueError, match="fractions"):
        capacity_loss(soc, 900)
