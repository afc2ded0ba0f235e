from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from bidding.strategies.bid_search import BidProblem, search
from experiments.inputs import load_inputs
from experiments.templates import template_path
from forecasting.acceptance import AcceptanceCurve
from forecasting.blocks import DurationCurve
from markets.view import View

# Accepted with probability 1 - score / 10, and never called: the best price is 5, by hand.
LINEAR = BidProblem(
    volume_mw=5,
    product_h=4,
    weighting_factor=0,
    acceptance=AcceptanceCurve(np.array([0.0, 10]), np.array([1.0, 0])),
    durations=DurationCurve(np.array([50.0, 60]), np.zeros(2)),
    awarded_eur=lambda hours: 0 * hours,
    free_eur=0,
    max_capacity_eur_mw_h=25,
    min_energy_eur_mwh=50,
    max_energy_eur_mwh=5000,
)


def grid_gain_eur(problem):
    """The best of a dense grid in euros, with no use of the search's own coordinates."""
    low, high = problem.min_energy_eur_mwh, problem.max_energy_eur_mwh
    energy = np.union1d(np.geomspace(low, high, 400), np.arange(low, min(high, 250), 0.25))
    capacity = np.linspace(0, problem.max_capacity_eur_mw_h, 501)
    return max(problem.gain_eur(capacity[:, None], energy[None]).max(), 0)


def test_the_optimum_is_found_although_most_prices_are_never_accepted():
    best = search(replace(LINEAR, max_capacity_eur_mw_h=10_000), np.random.default_rng(1))
    assert (best.capacity_eur_mw_h, best.gain_eur) == pytest.approx((5, 50), rel=0.005)


def test_no_bid_where_not_bidding_earns_more():
    assert search(replace(LINEAR, free_eur=201), np.random.default_rng(1)) is None


def test_the_capacity_bound_holds():
    best = search(replace(LINEAR, max_capacity_eur_mw_h=3), np.random.default_rng(1))
    assert best.capacity_eur_mw_h == 3


def test_seed_0_repeats_and_leaves_the_global_generator_alone():
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    assert search(LINEAR, np.random.default_rng(0)) == search(LINEAR, np.random.default_rng(0))
    assert (np.random.get_state()[1] == before).all()  # noqa: NPY002


@pytest.mark.parametrize("example", ["merten-standalone", "merten-wind"])
def test_the_search_is_within_half_a_percent_of_a_grid_on_real_products(real_data, example):
    period = {"first_day": date(2019, 2, 4), "last_day": date(2019, 2, 10)}
    inputs = load_inputs(template_path(example), real_data, {"period": period})
    strategy, close = inputs.scenario.new_strategy(), []
    rulebook = strategy.setup.rulebook
    for day in inputs.days:
        view = View(inputs.data, rulebook, rulebook.gate("afrr", day), strategy.setup.foresight)
        for problem in strategy.day_problems(view, day).problems.values():
            best = search(problem, np.random.default_rng(0))
            close.append((best.gain_eur if best else 0) >= 0.995 * grid_gain_eur(problem) - 0.01)
    assert len(close) == 42
    assert np.mean(close) >= 0.95
