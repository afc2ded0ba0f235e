"""Our model of activation: from bid lists where they are published, and else from the stand-in."""

from datetime import date
from functools import cached_property

import numpy as np

from forecasting.activation.base import ActivationForecast, ActivationModel
from forecasting.activation.curve import DurationCurve
from forecasting.activation.past import (
    ActivationHistory,
    ListedDays,
    PricedDays,
    ProportionalDays,
    energy_slots,
)
from forecasting.activation.prices import ActivatedPrices, price_distribution
from forecasting.activation.real import real_priced
from forecasting.activation.shares import (
    BIN_MW,
    BLOCKS,
    PRICES_EUR_MWH,
    damped_lists,
    expected_exceedance,
    expected_shares,
    highest_shares,
    real_exceedance,
    shares_behind,
)
from forecasting.archive import Archive
from forecasting.cache import Arrays
from forecasting.history import by_day
from markets.activation import energy_price_column
from markets.clock import DAY, MINUTE, QUARTER_HOUR, STEP_H
from markets.tables.coverage import Need
from markets.tables.schema import DIRECTION_SIGN
from markets.view import View
from meritbid._base.arrays import Floats, mean_of

_MIN_DAYS = 2


class RecentActivation(ActivationModel):
    """What foresight shows of the day itself is used."""

    @cached_property
    def history(self) -> ActivationHistory:
        return ActivationHistory(self.market, self.direction, self.priced, self.proportional_mw)

    @cached_property
    def _archive(self) -> Archive:
        settings = self.market, self.direction, self.priced, self.proportional_mw
        return Archive(self, self.history.needs(), *settings)

    @property
    def _column(self) -> tuple[str, str]:
        return f"{self.market}_activation", f"{self.direction}_mw"

    def needs(self) -> list[Need]:
        foreseen = Need.history(*self._column, 0, 0).or_else(Need("afrr_setpoint", "setpoint_mw"))
        return self.history.needs() + [foreseen] * bool(self.priced)

    def forecast(self, view: View, day: date, spot_eur_mwh: Floats) -> ActivationForecast | None:
        if (past := self.history.before(view, day)) is None:
            return None
        if isinstance(past, PricedDays):
            return self._real(view, day) or self._from_prices(view, day, past, spot_eur_mwh)
        if isinstance(past, ListedDays):
            return self._from_lists(view, day, past)
        return self._in_proportion(view, day, past, spot_eur_mwh)

    def _exceedance(self, view: View, day: date, past_mw: Floats) -> Floats | None:
        width = DAY // (view.rulebook.reserve(self.market, day).energy_product_minutes * MINUTE)
        if self._column[0] in view.foresight:
            real_mw = by_day(view, *self._column, day, day)[0]
            if np.isfinite(real_mw).any():
                return real_exceedance(real_mw, width)
        if np.isfinite(past_mw).all(axis=1).sum() < _MIN_DAYS:
            return None
        return expected_exceedance(past_mw, width)

    def _listed_shares(self, view: View, day: date, past: ListedDays) -> Arrays:
        """[product on the dial, price]. No array without enough history."""
        if (exceedance := self._exceedance(view, day, past.activation_mw)) is None:
            return ()
        ahead_mw, ages = past.ahead_mw, past.ages_days
        if not ages.any():
            return [shares_behind(exceedance, ahead_mw[0])]
        if self._column[0] in view.foresight:
            return [expected_shares(shares_behind(exceedance, ahead_mw), ages)]
        own_days_mw = past.activation_mw[-ages]
        each = shares_behind(exceedance, damped_lists(exceedance, own_days_mw, ahead_mw))
        return [np.minimum(expected_shares(each, ages), highest_shares(own_days_mw, ahead_mw))]

    def _from_lists(self, view: View, day: date, past: ListedDays) -> ActivationForecast | None:
        made = self._archive.recall(view, day, lambda: self._listed_shares(view, day, past))
        if not made:
            return None
        spans, shares = view.rulebook.energy_products(self.market, day), made[0]
        curves = [
            DurationCurve(PRICES_EUR_MWH, own * span.hours)
            for span, own in zip(spans, shares[past.slots], strict=True)
        ]
        rules = view.rulebook.reserve(self.market, day)
        return ActivationForecast(spans, curves, rules.energy_paid_as_cleared)

    def _in_proportion(
        self, view: View, day: date, past: ProportionalDays, spot_eur_mwh: Floats
    ) -> ActivationForecast | None:
        def arrays() -> Arrays:
            if (exceedance := self._exceedance(view, day, past.activation_mw)) is None:
                return ()
            return [np.minimum((exceedance / past.demand_mw).sum(axis=1) * BIN_MW, 1)]

        if not (made := self._archive.recall(view, day, arrays)):
            return None
        spans, whole = view.rulebook.energy_products(self.market, day), view.clock.span(day)
        paid_eur_mwh = DIRECTION_SIGN[self.direction] * spot_eur_mwh
        curves = [
            DurationCurve.step(
                mean_of(paid_eur_mwh[whole.steps_of(span, QUARTER_HOUR)]), share * span.hours
            )
            for span, share in zip(
                spans, made[0][energy_slots(view, self.market, day)], strict=True
            )
        ]
        return ActivationForecast(spans, curves, paid_as_cleared=True, proportional=True)

    def _real(self, view: View, day: date) -> ActivationForecast | None:
        if not self.priced or energy_price_column(self.direction)[0] not in view.foresight:
            return None
        return real_priced(view, view.rulebook, self.direction, day, self.priced)

    def _from_prices(
        self, view: View, day: date, past: PricedDays, spot_eur_mwh: Floats
    ) -> ActivationForecast | None:
        known = np.isfinite(past.prices_eur_mwh + past.reached_shares)
        if known[:-1].any(axis=1).sum() < _MIN_DAYS:
            return None

        def arrays() -> Arrays:
            made = price_distribution(past)
            return np.array([made.level_eur_mwh, made.slope]), made.shares

        line, shares = self._archive.recall(view, day, arrays)
        found, whole = ActivatedPrices(float(line[0]), float(line[1]), shares), view.clock.span(day)
        hours = list(found.shares * STEP_H)
        blocks = view.clock.slots(day, QUARTER_HOUR) * BLOCKS // known.shape[1]
        by_step = [
            DurationCurve(found.prices_eur_mwh(past.sign * spot), hours[block])
            for spot, block in zip(spot_eur_mwh, blocks, strict=True)
        ]
        spans = view.rulebook.energy_products(self.market, day)
        parts = (by_step[whole.steps_of(span, QUARTER_HOUR)] for span in spans)
        curves = [own[0] if len(own) == 1 else DurationCurve.joined(own, 1.0) for own in parts]
        return ActivationForecast(spans, curves, paid_as_cleared=True)
