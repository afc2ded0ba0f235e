"""What really happened to a bid on a day, in the form of a forecast."""

from datetime import date

import numpy as np

from forecasting.activation.base import ActivationForecast
from forecasting.activation.curve import DurationCurve
from markets.activation import MeritOrder, PricedActivation, system_activation_mw
from markets.auction import Product
from markets.clock import HOUR, QUARTER_HOUR
from markets.rules import ReserveMarket, Rulebook
from markets.tables.data import Source
from markets.tables.schema import Direction


def real_listed(
    source: Source, rulebook: Rulebook, market: ReserveMarket, direction: Direction, day: date
) -> ActivationForecast | None:
    """For a small bid in the published lists. None if a list or any activation is unknown."""
    spans, curves = rulebook.energy_products(market, day), []
    for span in spans:
        if not (curve := listed_durations(source, Product(market, direction, span))):
            return None
        curves.append(curve)
    return ActivationForecast(spans, curves, rulebook.reserve(market, day).energy_paid_as_cleared)


def listed_durations(source: Source, product: Product) -> DurationCurve | None:
    """What happened in an energy product; None if its list or its activation is unknown."""
    if not (order := MeritOrder.of(source, product)):
        return None
    activation_mw = system_activation_mw(source, product)[0]
    if np.isnan(activation_mw).any():
        return None
    return DurationCurve.of(order, activation_mw, product.span.hours)


def real_priced(
    source: Source, rulebook: Rulebook, direction: Direction, day: date, priced: PricedActivation
) -> ActivationForecast | None:
    """As the stand-in "priced" settles it. None if the source shows no activation of the day."""
    whole, spans = source.clock.span(day), rulebook.energy_products("afrr", day)
    products = (Product("afrr", direction, span) for span in spans)
    at_once = priced.whole_day(source, Product("afrr", direction, whole))
    hours, paid = [], []
    for own in [at_once] if at_once else (priced.steps(source, product) for product in products):
        width = QUARTER_HOUR // own.step
        hours.append(own.shares.reshape(-1, width).sum(axis=1) * (own.step / HOUR))
        paid.append(own.paid_eur_mwh[::width])
    activated_h, paid_eur_mwh = np.concatenate(hours), np.concatenate(paid)
    if not (activated_h.any() or paid_eur_mwh.any()):
        return None
    steps = (whole.steps_of(span, QUARTER_HOUR) for span in spans)
    curves = [DurationCurve.up_to(paid_eur_mwh[at], activated_h[at]) for at in steps]
    return ActivationForecast(spans, curves, paid_as_cleared=True)
