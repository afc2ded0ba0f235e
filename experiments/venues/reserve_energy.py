"""The activation of the own aFRR and mFRR bids: in the published merit order, or by a stand-in."""

from datetime import timedelta

import numpy as np

from bidding.bids import MERIT_ORDER_SHARES, Outcome
from bidding.situation import Setup
from experiments.venues.base import Delivery
from markets.activation import MeritOrder, system_activation_mw
from markets.auction import Product
from markets.clock import HOUR
from markets.tables.schema import DAY_AHEAD, DIRECTION_SIGN
from meritbid._base.arrays import Floats
from meritbid._base.errors import InputError

_Activated = tuple[Floats, Floats, timedelta]
"""[own bid, step] of the power, the price that it is paid, and the length of a step."""


class Activator:
    """Activates the own bids in one direction of one reserve on one day, and pays them."""

    def __init__(self, setup: Setup, delivery: Delivery, day: Product) -> None:
        """`day` is that reserve over the whole day."""
        self._setup, self._delivery, self._direction = setup, delivery, day.direction
        self._priced = setup.priced if day.market == "afrr" else None
        data, reserve = delivery.data, (day.span, day.direction)
        self._listed = bool(len(data.rows(f"{day.market}_bids", "energy_price_eur_mwh", *reserve)))
        self._whole = self._priced.whole_day(data, day) if self._priced else None
        # The own bids, the ticks, and [own bid, tick] of the power and of its price.
        self._activated: list[tuple[list[Outcome], slice, Floats, Floats]] = []

    def activate(self, product: Product, outcomes: list[Outcome]) -> None:
        """Enter the bids' activation in the replay, which meets it when it is due."""
        power_mw, paid, step = self._activation(product, outcomes)
        if not power_mw.any():
            return
        replay, day = self._delivery.replay, self._delivery.book.span
        ticks, width = day.steps_of(product.span, replay.tick), step // replay.tick
        power_mw, paid = power_mw.repeat(width, 1), (paid + 0 * power_mw).repeat(width, 1)
        replay.requested_mw[self._direction][ticks] += power_mw.sum(axis=0)
        self._activated.append((outcomes, ticks, power_mw, paid))

    def settle(self) -> None:
        """Only what was delivered is paid."""
        replay = self._delivery.replay
        share, tick_h = replay.delivered_share(self._direction), replay.tick / HOUR
        for outcomes, ticks, power_mw, paid in self._activated:
            for outcome, own_mw, prices_eur_mwh in zip(outcomes, power_mw, paid, strict=True):
                delivered_mw = own_mw * share[ticks]
                outcome.requested_mwh = own_mw.sum() * tick_h
                outcome.activated_mwh = delivered_mw.sum() * tick_h
                outcome.energy_revenue_eur = delivered_mw @ prices_eur_mwh * tick_h

    def _activation(self, product: Product, outcomes: list[Outcome]) -> _Activated:
        setup, delivery, priced = self._setup, self._delivery, self._priced
        data = delivery.data
        order = MeritOrder.of(data, product) if self._listed else None
        if order and not (priced and np.isnan(system_activation_mw(data, product)[0]).any()):
            return _in_merit_order(setup, delivery, product, outcomes, order)
        if priced:
            steps = self._whole.during(product.span) if self._whole else priced.steps(data, product)
            return steps.activated_mw(*_offers(outcomes)), steps.paid_eur_mwh, steps.step
        if setup.reserve_demand_mw is None:
            raise no_list(product, "energy")
        return _in_proportion(delivery, product, outcomes, setup.reserve_demand_mw)


def _offers(outcomes: list[Outcome]) -> tuple[Floats, Floats]:
    """The energy prices and the MW."""
    prices_eur_mwh = np.array([outcome.bid.energy_price_eur_mwh for outcome in outcomes])
    return prices_eur_mwh, np.array([outcome.awarded_mw for outcome in outcomes])


def _in_merit_order(
    setup: Setup, delivery: Delivery, product: Product, outcomes: list[Outcome], order: MeritOrder
) -> _Activated:
    activation_mw, step = system_activation_mw(delivery.data, product)
    prices, volumes_mw = _offers(outcomes)
    power_mw, paid = order.activated_mw(activation_mw, prices, volumes_mw), prices[:, None]
    outline = order.marginal_eur_mwh(MERIT_ORDER_SHARES * order.total_mw)
    for outcome, ahead_mw in zip(outcomes, order.ahead_mw(prices), strict=True):
        outcome.ahead_mw, outcome.merit_order_mw = ahead_mw, order.total_mw
        outcome.merit_order_eur_mwh = outline
    if setup.rulebook.reserve(product.market, delivery.book.day).energy_paid_as_cleared:
        paid = np.maximum(paid, order.cleared_eur_mwh(activation_mw, prices, power_mw))
    return power_mw, paid, step


def _in_proportion(
    delivery: Delivery, product: Product, outcomes: list[Outcome], demand_mw: float
) -> _Activated:
    """It activates awards, and no free bid."""
    activation_mw, step = system_activation_mw(delivery.data, product)
    _, volumes_mw = _offers(outcomes)
    volumes_mw *= min(delivery.book.awarded_mw(product) / volumes_mw.sum(), 1)
    power_mw = volumes_mw[:, None] * np.minimum(activation_mw / demand_mw, 1)
    spot = delivery.data.series(*DAY_AHEAD, product.span, step)
    return power_mw, DIRECTION_SIGN[product.direction] * spot, step


def no_list(product: Product, kind: str) -> InputError:
    return InputError(
        f"{product.market}_bids has no {kind} bids for exactly the {product.direction} product "
        f"from {product.span.start:%H:%M} to {product.span.end:%H:%M} UTC. Import that list, or "
        f"set the product's length in market.{product.market}."
    )
