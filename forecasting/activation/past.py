"""The merit orders, activations and prices of recent days, and what a bid would have got."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from forecasting.activation.shares import BIN_MW, NEVER_MW, PRICES_EUR_MWH
from forecasting.history import RecentDays, is_settled
from markets.activation import MeritOrder, PricedActivation, energy_price_column
from markets.auction import Product
from markets.clock import DAY, HOUR, MINUTE, days_between
from markets.rules import ReserveMarket
from markets.tables.coverage import Need
from markets.tables.schema import DAY_AHEAD, DIRECTION_SIGN, Direction
from markets.view import View
from meritbid._base.arrays import Floats, Ints

ACTIVATION_DAYS, PRICE_DAYS, MERIT_ORDER_DAYS = 180, 120, 14


@dataclass(frozen=True)
class ListedDays:
    """Where bid lists are published."""

    activation_mw: Floats
    """[day, quarter hour of the dial] up to D-1, NaN where unknown."""
    ahead_mw: Floats
    """[list, energy product on the dial, price]: the MW ahead in recent lists, the newest last."""
    ages_days: Ints
    """Of each list. That of the day itself, which only foresight shows, is 0."""
    slots: Ints
    """The place of each of the day's energy products on the dial."""

    def shares(self, product: int, price: int, spot_eur_mwh: float, days: slice) -> Floats:
        """[day, quarter hour] for a bid at this one of `PRICES_EUR_MWH`, in the newest list."""
        ahead_mw = self.ahead_mw[-1, self.slots[product], price]
        shares: Floats = np.clip((self.activation_mw[days] - ahead_mw) / BIN_MW, 0, 1)
        return shares


@dataclass(frozen=True)
class ProportionalDays:
    """Under the stand-in "proportional"."""

    activation_mw: Floats
    demand_mw: float

    def shares(self, product: int, price: int, spot_eur_mwh: float, days: slice) -> Floats:
        return np.minimum(self.activation_mw[days] / self.demand_mw, 1)


@dataclass(frozen=True)
class PricedDays:
    """Under the stand-in "priced". Arrays are [day, quarter hour of the dial], up to D-1."""

    prices_eur_mwh: Floats
    """NaN without demand."""
    spot_eur_mwh: Floats
    """Negated for negative reserve, so that activated prices rise with it."""
    reached_shares: Floats
    """What is activated of a bid that the price reaches. NaN where the price is not known."""
    sign: float

    def paid_eur_mwh(self, spot_eur_mwh: float, days: slice) -> Floats:
        """Each price, at its distance from the spot price, on a day with this spot price."""
        return self.prices_eur_mwh[days] - self.spot_eur_mwh[days] + self.sign * spot_eur_mwh

    def shares(self, product: int, price: int, spot_eur_mwh: float, days: slice) -> Floats:
        reached = self.paid_eur_mwh(spot_eur_mwh, days) >= PRICES_EUR_MWH[price]
        shares: Floats = self.reached_shares[days] * reached
        return shares


PastDays = ListedDays | ProportionalDays | PricedDays


class ActivationHistory:
    """Reads the days before a delivery day. An instance serves one data set."""

    def __init__(
        self,
        market: ReserveMarket,
        direction: Direction,
        priced: PricedActivation | None,
        proportional_mw: float | None,
    ) -> None:
        self._market: ReserveMarket = market
        self._direction: Direction = direction
        self._priced, self._proportional_mw = priced if market == "afrr" else None, proportional_mw
        self._bids = f"{market}_bids", "energy_price_eur_mwh"
        self._activation = RecentDays(f"{market}_activation", f"{direction}_mw", ACTIVATION_DAYS)
        self._prices = RecentDays(*energy_price_column(direction), PRICE_DAYS)
        self._spot = RecentDays(*DAY_AHEAD, PRICE_DAYS)
        self._ahead: dict[date, Floats] = {}
        self._last: tuple[View, date, PastDays | None] | None = None

    def needs(self) -> list[Need]:
        columns = self._activation, *([self._prices, self._spot] if self._priced else [])
        bids = Need.history(*self._bids, MERIT_ORDER_DAYS + 1, 0, self._direction)
        return [bids, *(own.need() for own in columns)]

    def before(self, view: View, day: date) -> PastDays | None:
        """In the form in which the day is likely to be settled. None without lists or stand-in."""
        if not self._last or self._last[:2] != (view, day):
            self._last = view, day, self._read(view, day)
        return self._last[2]

    def _read(self, view: View, day: date) -> PastDays | None:
        orders, activation_mw = self._orders(view, day), self._activation.before(view, day)
        # Lists that have stopped coming are of use only where nothing stands in for them.
        oldest = 0 if self._bids[0] in view.foresight else 2
        current = min(orders, default=np.inf) <= oldest
        if self._priced and not current:
            return self._priced_days(view, day, self._priced, activation_mw[-PRICE_DAYS:])
        if self._proportional_mw and not current:
            return ProportionalDays(activation_mw, self._proportional_mw)
        if not orders:
            return None
        ahead_mw, ages = np.array(list(orders.values())), np.array(list(orders))
        return ListedDays(activation_mw, ahead_mw, ages, energy_slots(view, self._market, day))

    def _priced_days(
        self, view: View, day: date, priced: PricedActivation, activation_mw: Floats
    ) -> PricedDays:
        prices, spot = self._prices.before(view, day), self._spot.before(view, day)
        # Where the activation has stopped coming, the day will be settled at the usual share too.
        if np.isnan(activation_mw[-2]).all():
            activation_mw = np.full_like(activation_mw, np.nan)
        # After a day's last price, no demand cannot be told from what is not public yet.
        seen = np.logical_or.accumulate(np.isfinite(prices)[:, ::-1], axis=1)[:, ::-1]
        seen[:-1] = seen[:-1, :1]
        shares = np.where(seen & np.isfinite(spot), priced.share(activation_mw), np.nan)
        sign = DIRECTION_SIGN[self._direction]
        return PricedDays(prices, sign * spot, shares, sign)

    def _orders(self, view: View, day: date) -> dict[int, Floats]:
        """The MW ahead by a list's age in days, the newest last. The day's own is the only one."""
        if not np.isnan((own := self._ahead_mw(view, day))[0, 0]):
            return {0: own}
        rulebook, found = view.rulebook, {}
        regime, first = rulebook.reserve(self._market, day).regime, day - MERIT_ORDER_DAYS * DAY
        self._ahead = {d: mw for d, mw in self._ahead.items() if d >= first}
        for past in days_between(first, day - DAY):
            if rulebook.reserve(self._market, past).regime != regime:
                continue
            if not is_settled(view, past):
                ahead_mw = self._ahead_mw(view, past)
            elif past in self._ahead:
                ahead_mw = self._ahead[past]
            else:
                ahead_mw = self._ahead[past] = self._ahead_mw(view, past)
            if ahead_mw.shape == own.shape and not np.isnan(ahead_mw[0, 0]):
                found[(day - past).days] = ahead_mw
        return found

    def _ahead_mw(self, view: View, day: date) -> Floats:
        """[energy product on the dial, price], NaN unless all the day's lists are public."""
        length = view.rulebook.reserve(self._market, day).energy_product_minutes * MINUTE
        rows, width = [], DAY // length
        for span in view.rulebook.energy_products(self._market, day):
            if not (order := MeritOrder.of(view, Product(self._market, self._direction, span))):
                return np.broadcast_to(np.nan, (width, len(PRICES_EUR_MWH)))
            ahead_mw = order.ahead_mw(PRICES_EUR_MWH)
            rows.append(np.where(ahead_mw < order.total_mw, ahead_mw, NEVER_MW))
        distances = np.abs(energy_slots(view, self._market, day) - np.arange(width)[:, None])
        dial: Floats = np.array(rows)[distances.argmin(axis=1)]
        return dial


def energy_slots(view: View, market: ReserveMarket, day: date) -> Ints:
    """The place of each energy product on a dial of 24 hours."""
    length = view.rulebook.reserve(market, day).energy_product_minutes * MINUTE
    return view.clock.slots(day, length) if length <= HOUR else np.arange(DAY // length)
