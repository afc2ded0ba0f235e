"""What the strategies share that offer aFRR in one direction and operate as Merten et al. do."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property

import numpy as np

from bidding.assets import BATTERY_DETAILS, Battery
from bidding.bids import Bid
from bidding.dispatch import Dispatcher
from bidding.offer_day import OfferDay
from bidding.optimisation.trading import Trader
from bidding.orders import DayAheadOrders, IntradayOrders
from bidding.plant import CONNECTION_KEYS
from bidding.pool import POOL_KEYS
from bidding.reach import connection_rooms_mw, path_towards_mwh, restorable_mwh
from bidding.reserve_limits import (
    delivery_hours,
    derated_capacity_mw,
    headroom_mwh,
    pool_capacity_mw,
    standalone_capacity_mw,
)
from bidding.site import CONNECTION_LIMITS
from bidding.situation import SPREAD, Situation
from bidding.strategy import S, Strategy
from bidding.tariff import PEAK
from bidding.wear import FADE
from markets.auction import whole_mw
from markets.clock import QUARTER_HOUR, STEP_H
from markets.rules import ReserveMarket
from markets.tables.coverage import Need
from markets.tables.schema import Direction
from meritbid._base.arrays import Floats

_LIMITING = BATTERY_DETAILS | CONNECTION_LIMITS | {FADE, PEAK}
_AWAY = "bids cut because the battery starts away from its target"
_SMALLER = "bids cut to the day's faded store or planned peak"


class ReserveHolder(Strategy[S], ABC):
    """Starts each awarded product at `target_mwh`, and trades intraday between them."""

    supported_keys = BATTERY_DETAILS | CONNECTION_KEYS | POOL_KEYS | {SPREAD, FADE}

    @property
    def planned_keys(self) -> frozenset[str]:
        return self.supported_keys if self.direction == "pos" else self.supported_keys - POOL_KEYS

    @property
    @abstractmethod
    def direction(self) -> Direction: ...

    @abstractmethod
    def wanted_mwh(self, battery: Battery) -> float:
        """The state that its settings ask for, in the store of a day."""

    def target_mwh(self, battery: Battery) -> float:
        return restorable_mwh(battery, self.wanted_mwh(battery))

    @property
    def reserves(self) -> Sequence[tuple[ReserveMarket, Direction]]:
        return [("afrr", self.direction)]

    @property
    def trades_intraday(self) -> bool:
        return True

    def needs(self) -> list[Need]:
        intraday = Need("quarter_hour_prices", self.setup.intraday_column, on_delivery=False)
        return [*self._dispatcher.prices.planning_needs(self.setup.foresight), intraday]

    @property
    def trader_type(self) -> type[Trader]:
        return Trader

    @cached_property
    def trader(self) -> Trader:
        setup = self.setup
        costs_eur_mwh = setup.costs.charging_fee_eur_mwh, setup.wear.cycle_eur_mwh
        return self.trader_type(setup.battery, *costs_eur_mwh, setup.solver, setup.spread_eur_mwh)

    @cached_property
    def _dispatcher(self) -> Dispatcher:
        return Dispatcher(self.setup, self.trader, self.target_mwh)

    def day_ahead(self, situation: Situation) -> DayAheadOrders:
        return self._dispatcher.day_ahead(situation)

    def intraday(self, situation: Situation, step: int) -> IntradayOrders:
        return self._dispatcher.intraday(situation, step)

    def lasting_hours(self, hold_hours: float) -> float:
        """An offer must last for the rule's time, and until a trade can restore the state.

        That trade runs against the reserve's direction, so all power that way is free for it. Only
        what is stored is sold, so negative reserve also needs room for the losses. A hold that
        the scenario sets is taken as it is.
        """
        battery, rules_set = self.setup.battery, dict(self.setup.rulebook.overrides)
        if "hold_hours" in dict(rules_set.get("afrr", ())):
            return hold_hours
        round_trip = battery.charge_efficiency * battery.discharge_efficiency
        kept = round_trip if self.direction == "neg" else 1
        return max(hold_hours, delivery_hours(self.setup.lead_time) / kept)

    def largest_offer_mw(self, day: OfferDay, steps: slice, stored_mwh: float) -> float:
        """For the product of these quarter hours: whole MW, or 0 if that is below a bid."""
        rules, lead_time = self.setup.rulebook.reserve("afrr", day.day), self.setup.lead_time
        hours, up = self.lasting_hours(rules.hold_hours), self.direction == "pos"
        battery, support_mw = day.battery, day.support_mw[steps]
        restoring_mw = day.restoring_mw(self.direction)[steps]
        most_mw, load_mw = day.reserve_mw(self.direction)[steps].min(), day.load_mw[steps].max()

        def capacity_mw(power_mw: float, energy_mwh: float) -> float:
            power_mw = max(min(power_mw - up * load_mw, most_mw), 0)
            if up and self.setup.pool.installed_mw:
                band_mw = np.minimum(support_mw, restoring_mw)
                offer_mw = pool_capacity_mw(power_mw, energy_mwh, hours, lead_time, band_mw)
            else:
                offer_mw = standalone_capacity_mw(power_mw, energy_mwh, hours)
            # What trades cannot restore as fast as it is activated must last through the product.
            product_h = len(restoring_mw) * STEP_H
            lasting_mw = pool_capacity_mw(power_mw, energy_mwh, product_h, lead_time, restoring_mw)
            return min(offer_mw, max(lasting_mw, restoring_mw.min()))

        offer_mw = derated_capacity_mw(battery, stored_mwh, self.direction, hours, capacity_mw)
        offer_mw = whole_mw(offer_mw, rules)
        return offer_mw if offer_mw >= rules.min_total_mw else 0.0

    def too_small_note(self, day: date) -> str:
        """Why `largest_offer_mw` is 0, in words that follow a count."""
        battery, rules = self.setup.battery, self.setup.rulebook.reserve("afrr", day)
        smallest_mw = max(rules.min_total_mw, rules.bid_step_mw)
        target_mwh = self.target_mwh(battery)
        power_mw = battery.derated_mw(np.array(target_mwh))[self.direction == "neg"]
        usable_mwh = headroom_mwh(battery, target_mwh, self.direction)
        limited = self.setup.plant_keys & _LIMITING
        return (
            f"products without a bid: the smallest bid is {smallest_mw:g} MW for "
            f"{self.lasting_hours(rules.hold_hours):.3g} h, and the battery has "
            f"{power_mw:g} MW and {usable_mwh:.3g} MWh for it. Choose a larger battery"
        ) + f", or check {', '.join(sorted(limited))}" * bool(limited)

    def within_reach(self, bids: list[Bid], situation: Situation) -> list[Bid]:
        """Cut bids to the day's store, and to the state that the battery can have by then.

        An award holds the battery to its state, so the first one limits those after it too.
        """
        day, book = OfferDay.at_gate(self.setup, situation), situation.book
        target_mwh = self.target_mwh(day.battery)
        path_mwh = self._path_mwh(situation, target_mwh)[-book.steps - 1 :]
        kept: list[Bid] = []
        for bid in bids:
            steps = book.steps_of(bid.product.span)
            first = book.steps_of(kept[0].product.span).start if kept else steps.start
            held_mwh = path_mwh[first : steps.stop + 1]
            stored_mwh = held_mwh[np.abs(held_mwh - target_mwh).argmax()]
            max_mw = self.largest_offer_mw(day, steps, stored_mwh)
            if max_mw >= bid.volume_mw:
                kept.append(bid)
                continue
            self.count_fallback(_SMALLER if stored_mwh == target_mwh else _AWAY)
            if max_mw:
                scaled = "volume_mw", "expected_gain_eur", "expected_revenue_eur"
                share = max_mw / bid.volume_mw
                kept.append(replace(bid, **{n: round(getattr(bid, n) * share, 9) for n in scaled}))
        return kept

    def _path_mwh(self, situation: Situation, target_mwh: float) -> Floats:
        """From now to the day's end. Without a day under way, the battery waits for this one."""
        rooms_mw = []
        for book in situation.books.values():
            connection = self.setup.connection(replace(situation, book=book))
            over = max(-((book.span.start - situation.view.now) // QUARTER_HOUR), 0)
            rooms_mw.append(connection_rooms_mw(connection, book.steps)[over:])
        return path_towards_mwh(
            situation.battery, situation.energy_mwh, target_mwh, np.concatenate(rooms_mw)
        )
