"""The shape of a multi-market plan: its steps, its reserve products, and the energy they hold."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bidding.assets import Battery
from meritbid._base.arrays import Floats


@dataclass(frozen=True)
class Slot:
    """A reserve product, over the steps from `first` up to `stop`."""

    first: int
    stop: int
    up: bool
    down: bool
    """FCR is called both ways."""
    hold_h: float
    power_factor: float = 1.0
    least_h: float = 0.0
    """Held to its end all the same: for how long calls go on before a trade can answer them."""
    is_open: bool = False
    """Its auction is the one being decided."""


@dataclass(frozen=True)
class Layout:
    step_h: tuple[float, ...]
    slots: tuple[Slot, ...]
    alone_h: float | None = None
    """With a pool: how long the battery serves a request before the pool takes over."""

    @property
    def steps(self) -> int:
        return len(self.step_h)

    @cached_property
    def active(self) -> Floats:
        """[slot, step]: 1 where the slot is delivered."""
        t = np.arange(self.steps)
        return np.array([(s.first <= t) & (t < s.stop) for s in self.slots], float).reshape(
            -1, self.steps
        )

    @cached_property
    def up(self) -> Floats:
        return np.where(np.array([slot.up for slot in self.slots], bool)[:, None], self.active, 0)

    @cached_property
    def down(self) -> Floats:
        return np.where(np.array([slot.down for slot in self.slots], bool)[:, None], self.active, 0)

    @cached_property
    def own_hold_h(self) -> Floats:
        """[slot, step, start or end]: the part of its hold that lies within the slot itself."""
        edges_h = np.cumsum([0, *self.step_h])
        ends_h = np.column_stack([edges_h[:-1], edges_h[1:]])
        holds = np.zeros((len(self.slots), self.steps, 2))
        for hold, slot, active in zip(holds, self.slots, self.active, strict=True):
            hours = np.minimum(edges_h[slot.stop] - ends_h, slot.hold_h)
            hold += np.maximum(hours, slot.least_h) * active[:, None]
        return holds

    @cached_property
    def later_hold_h(self) -> Floats:
        """The same for the rest, which is owed only for MW sold in the next product too."""
        whole_h = np.array([slot.hold_h for slot in self.slots])[:, None] * self.active
        later_h: Floats = np.maximum(whole_h[..., None] - self.own_hold_h, 0)
        return later_h

    def hold_h(self, sold_on: Floats) -> Floats:
        """[slot, step, start or end]: for how long a full call must be possible.

        `sold_on` is the share of each slot's MW that is sold in the next product too.
        """
        hold_h: Floats = self.own_hold_h + sold_on[:, None, None] * self.later_hold_h
        return hold_h

    @cached_property
    def pooled(self) -> Floats:
        """[slot, step]: 1 where a pool can back the slot."""
        return self.up * (1 - self.down) * (self.alone_h is not None)

    def relief_h(self, sold_on: Floats) -> Floats:
        """[step, start or end]: the hold that a MW of the pool's support saves."""
        if self.alone_h is None:
            return np.zeros((self.steps, 2))
        holds_h = np.where(self.pooled[..., None], self.hold_h(sold_on), np.inf)
        least_h = holds_h.min(axis=0, initial=np.inf)
        relief_h: Floats = np.where(np.isinf(least_h), 0, least_h - self.alone_h)
        return relief_h

    def band_mwh(
        self, battery: Battery, held_mw: Floats, sold_on: Floats, covered_mw: Floats
    ) -> tuple[Floats, Floats]:
        """[step, start or end]: the lowest and highest stored energy that can deliver `held_mw`."""
        up_mwh, down_mwh = (
            np.einsum("j,jt,jte->te", held_mw, side, self.hold_h(sold_on))
            for side in (self.up, self.down)
        )
        up_mwh -= self.relief_h(sold_on) * np.reshape(covered_mw, (-1, 1))
        return (
            battery.lowest_mwh + up_mwh / battery.discharge_efficiency,
            battery.highest_mwh - down_mwh * battery.charge_efficiency,
        )

    def power_use(self, recharge_share: float) -> tuple[Floats, Floats]:
        """[slot, step]: the discharging and the charging power that a MW held sets aside.

        Beside its own, that is power to recharge while it is called.
        """
        factors = np.array([slot.power_factor for slot in self.slots])[:, None]
        return (
            self.up * factors + recharge_share * self.down * (1 - self.up),
            self.down * factors + recharge_share * self.up * (1 - self.down),
        )


def step_means(quarter_hours: Floats, widths: Sequence[int]) -> Floats:
    """The mean over each step along the last axis, for steps of so many quarter hours."""
    starts = np.cumsum([0, *widths[:-1]])
    means: Floats = np.add.reduceat(quarter_hours, starts, axis=-1) / np.asarray(widths)
    return means
