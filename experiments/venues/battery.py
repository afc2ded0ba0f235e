"""What the battery itself costs: penalties, fees, ageing and its fixed costs."""

from typing import Any

import numpy as np

from bidding.strategy import Strategy
from experiments.scenario.schema import Scenario
from experiments.venues.base import Delivery, Venue
from markets.clock import HOUR, QUARTER_HOUR, SECOND


class BatteryCosts(Venue):
    """Keeps the cells' history, so it settles days in their order."""

    def __init__(self, scenario: Scenario, strategy: Strategy[Any]) -> None:
        super().__init__(scenario, strategy)
        self._cell = self.setup.wear.new_cell()
        self._fixed_eur = self.setup.costs.fixed_eur_day(self.setup.battery)
        self._seconds = self._life_used = self._idle_eur = 0.0

    def settle(self, delivery: Delivery) -> None:
        book, replay, setup = delivery.book, delivery.replay, self.setup
        tick_h = replay.tick / HOUR
        if activated := replay.is_activated:
            delivery.post("undelivered", -setup.undelivered_eur_mwh * replay.undelivered_mwh)
        fee_eur = self.scenario.costs.charging_fee_eur_mwh * replay.charge_mw.sum() * tick_h
        delivery.post("charging_fee", -fee_eur)
        self._age(delivery)
        for item, eur in self._fixed_eur.items():
            delivery.post(item, -eur)
        delivery.fixed_eur += sum(self._fixed_eur.values())

        means = replay.quarter_hour_means
        delivery.series |= {
            "stored_mwh": replay.energy_mwh[:: QUARTER_HOUR // replay.tick][1:].copy(),
            "charge_mw": means(replay.charge_mw),
            "discharge_mw": means(replay.discharge_mw),
        }
        for direction, reserve_mw in book.reserve_mw.items():
            if np.count_nonzero(reserve_mw) or (activated and replay.requested_mw[direction].any()):
                delivery.series |= {
                    f"reserve_{direction}_mw": reserve_mw,
                    f"requested_{direction}_mw": means(replay.requested_mw[direction]),
                    f"delivered_{direction}_mw": means(replay.delivered_mw[direction]),
                }

    def _age(self, delivery: Delivery) -> None:
        replay, wear = delivery.replay, self.setup.wear
        soc = (replay.energy_mwh / delivery.battery.energy_mwh).clip(0, 1)
        self._cell.add(soc, replay.tick / SECOND)
        self._seconds += delivery.book.span.count(SECOND)
        stress = self._cell.stress
        # Open cycles are counted anew each day, which must never hand wear back.
        delivery.cell_life_used = max(wear.life_used(stress), self._life_used)
        idle_eur = wear.idle_cost_eur(self._seconds)
        delivery.post("ageing", wear.cells_eur * (self._life_used - delivery.cell_life_used))
        delivery.idle_ageing_eur = idle_eur - self._idle_eur
        delivery.capacity_loss = wear.model.loss(stress)
        if wear.fades and self._life_used > 1:
            self.strategy.count_fallback(
                "days on cells past their end of life: a run does not replace them"
            )
        self._life_used, self._idle_eur = delivery.cell_life_used, idle_eur
