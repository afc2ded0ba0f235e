"""The reserve blocks: what is offered at the gate, and what each plan then holds."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from bidding.optimisation.modelling import pyo
from bidding.strategies.stochastic.model.context import PlanContext


def add_offers(offers: pyo.Block, given: pyo.Block) -> None:
    """The first stage, which all plans share: a bid curve for each product i of the auction.

        0 <= o[i, k] <= max_offer[i, k]                      o is `offer_mw`, k a price step
        min_total[i] <= sum_k o[i, k] <= max_total[i]        `total`
        r[i] = sum_k won[s, i, k] o[i, k], in each plan s    `awards`

    `given` holds the `OfferInputs`. `awards` gains its rows as the plans are added.
    """
    offers.offer_mw = pyo.Var(
        given.max_offer_mw.index_set(), bounds=lambda _, i, k: (0, given.max_offer_mw[i, k])
    )
    offers.total_mw = pyo.Var(
        given.max_total_mw.index_set(),
        bounds=lambda _, i: (given.min_total_mw[i], given.max_total_mw[i]),
    )
    offers.total = pyo.Constraint(
        offers.total_mw.index_set(), rule=lambda b, i: b.total_mw[i] == sum(b.offer_mw[i, :])
    )
    offers.awards = pyo.ConstraintList()


def over_price_steps(offers: pyo.Block, weights: pyo.Param, plan: int) -> list[Any]:
    """For each product of the auction, the weighted sum of its offers."""
    sums: list[Any] = [0] * len(offers.total_mw)
    for (i, k), offer_mw in offers.offer_mw.items():
        sums[i] += weights[plan, i, k] * offer_mw
    return sums


def add_reserve(plan: pyo.Block, day: PlanContext, open_activation_mw: Mapping[int, Any]) -> None:
    """The reserve r[j] that a plan holds in each product j, and its mean activation a[j].

        min[j] <= r[j] <= max[j]       r is `held_mw`
        0 <= g[t] <= support[t]        g is `pooled_mw`, the part that the pool backs
        a[j] = share[j] r[j]           `activation`; a is `activated_mw`
        value = sum_j value[j] r[j]    `value_eur`, of the auctions still to come

    In the auction at hand, a[j] follows from the offers, and is in `open_activation_mw`.
    """
    given, products = day.given.reserve, range(len(day.grid.products))
    plan.reserve = block = pyo.Block()
    block.held_mw = pyo.Var(products, bounds=lambda _, j: (given.min_mw[j], given.max_mw[j]))
    block.pooled_mw = pyo.Var(
        range(day.grid.steps), bounds=lambda _, t: (0, day.given.site.support_mw[t])
    )
    block.activated_mw = pyo.Var(products)

    def activation(b: pyo.Block, j: int) -> Any:
        of_award_mw = given.activated_share[j] * b.held_mw[j]
        return b.activated_mw[j] == open_activation_mw.get(j, of_award_mw)

    block.activation = pyo.Constraint(products, rule=activation)
    block.value_eur = pyo.Expression(
        expr=sum(given.value_eur_mw[j] * block.held_mw[j] for j in products)
    )
