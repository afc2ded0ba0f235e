"""The bid search against building and solving the Pyomo model for each sample of CMA-ES."""

from dataclasses import replace
from datetime import date
from unittest.mock import patch

import numpy as np
import pyomo.environ as pyo

from benchmarks.harness import report, synthetic_market, timed
from bidding.optimisation.bid_search import search
from bidding.strategies.expected_revenue.award_values import exact_search
from bidding.strategies.expected_revenue.model import awarded_model
from experiments.inputs.loading import load_inputs
from experiments.scenario.templates import template_path
from markets.clock import DAY
from markets.view import View

DAY_BID = date(2019, 2, 20)


class PlainPrograms:
    """Stands in for `Programs`: builds each model anew, and solves through Pyomo's interface."""

    def __init__(self, setup):
        costs = setup.costs.charging_fee_eur_mwh, setup.spread_eur_mwh, setup.undelivered_eur_mwh
        self.fixed = setup.battery, "pos", *costs

    def of(self, steps):
        self.model = awarded_model(*self.fixed, steps)
        return self

    def solve(self, **parameters):
        for name, values in parameters.items():
            for entry, value in zip(
                self.model.component(name).values(), np.ravel(values), strict=True
            ):
                entry.value = float(value)
        pyo.SolverFactory("appsi_highs").solve(self.model)
        variables = self.model.component_objects(pyo.Var)
        return {v.name: np.array([entry.value for entry in v.values()]) for v in variables}


def main():
    with synthetic_market(DAY_BID - 70 * DAY, DAY_BID) as data:
        period = {"period": {"first_day": DAY_BID, "last_day": DAY_BID}}
        inputs = load_inputs(template_path("demo"), data, period)
    strategy = inputs.scenario.new_strategy()
    view = View(inputs.data, strategy.setup.rulebook, strategy.setup.rulebook.gate("afrr", DAY_BID))

    def fast():
        problems = strategy.day_problems(view, DAY_BID).problems.values()
        return [exact_search(search, problem, [0]) for problem in problems]

    problems = list(strategy.day_problems(view, DAY_BID).problems.values())
    fast()  # Forecasts are fitted and models are built once for a whole run.
    quick, quick_s = timed(fast)

    def plainly(problem):
        def awarded_eur(hours):
            if len(hours) > 100:  # The scan for a starting point is left to the fast way.
                return problem.awarded_eur(hours)
            return np.array(list(map(problem.awarded_eur.exact_eur, hours)))

        return search(replace(problem, awarded_eur=awarded_eur), np.random.default_rng(0))

    with patch.object(strategy._awarded, "programs", PlainPrograms(strategy.setup)):
        plain, plain_s = timed(lambda: list(map(plainly, problems)))
    gains = [sum(best.gain_eur for best in bests if best) for bests in (quick, plain)]
    np.testing.assert_allclose(*gains, rtol=0.02)
    detail = (
        f"{1e3 * quick_s / len(quick):.0f} ms against {1e3 * plain_s / len(plain):.0f} ms each; "
        f"expected gains {gains[0]:.2f} and {gains[1]:.2f} EUR."
    )
    report("Bid search", plain_s / quick_s, detail)


if __name__ == "__main__":
    main()
