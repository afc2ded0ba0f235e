"""The balance at the grid connection, as numbers. `optimisation/connection.py` has it in Pyomo.

    grid = battery + generation - load,    -import + down <= grid <= export - up

Generation can be curtailed. `up` and `down` are the reserve that is held. Its room is kept free
beforehand: generation that made way only on activation would leave the grid's flow as it was.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from math import inf
from typing import Any, Self

import numpy as np

from bidding.tariff import Charges
from markets.tables.schema import Direction
from meritbid._base.arrays import Floats

_TIE_EUR_MWH = 1e-7  # Generation that gains nothing and loses nothing runs.


@dataclass(frozen=True)
class Connection:
    """What the battery finds at the connection in each step, as expected or as it happened."""

    site_mw: Floats
    pool_mw: Floats
    """Their generation before curtailment. The pool has meters of its own, and pays no tariff."""
    unsure_mw: Floats
    """The part of both that reserve may not count on."""
    load_mw: Floats
    export_mw: Floats
    import_mw: Floats
    """The limits, infinite without one."""
    charges: Charges
    reserve_limit_mw: float = inf
    peak_mw: float = inf
    """The most that the plant's meter is to draw."""

    def __getitem__(self, steps: slice) -> Self:
        return self._with({name: values[steps] for name, values in self._series.items()})

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """One after the other."""
        series = {
            name: np.concatenate([p._series[name] for p in parts]) for name in parts[0]._series
        }
        return parts[0]._with(series)

    def split(self, parts: int) -> Self:
        """With each step cut into so many."""
        return self._with({name: values.repeat(parts) for name, values in self._series.items()})

    def _with(self, series: Mapping[str, Any]) -> Self:
        return replace(self, **series)

    @property
    def is_known(self) -> bool:
        return not any(np.isnan(values).any() for values in self._series.values())

    @property
    def _series(self) -> dict[str, Floats]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: own for name, own in values.items() if isinstance(own, np.ndarray)}

    @property
    def generation_mw(self) -> Floats:
        return self.site_mw + self.pool_mw

    @property
    def most_mw(self) -> Floats:
        """The battery's highest power into the grid, with all generation curtailed."""
        return self.export_mw + self.load_mw

    @property
    def least_mw(self) -> Floats:
        """Its lowest, with none curtailed. Above 0, the load needs the battery's help."""
        return self.load_mw - self.site_mw - np.minimum(self.pool_mw + self.import_mw, self.peak_mw)

    @property
    def width_mw(self) -> Floats:
        """How far the grid's flow can move, and so the most reserve up and down together."""
        return self.export_mw + self.import_mw

    def room_mw(self, direction: Direction) -> Floats:
        """What flows in this direction whatever the weather, while the battery trades nothing."""
        if direction == "pos":
            return self.export_mw
        return np.clip(-self.least_mw - self.unsure_mw, 0, self.width_mw)

    def reserve_mw(self, direction: Direction) -> Floats:
        """The most that can be offered, FCR included. It must fit between the two limits."""
        most_mw = np.minimum(self.export_mw + self.import_mw, self.reserve_limit_mw)
        return np.minimum(self.room_mw(direction), most_mw)

    def importing(self, most_mw: Floats | float) -> Self:
        return replace(self, import_mw=np.minimum(self.import_mw, most_mw))

    def without_grid_charging(self) -> Self:
        """The grid then serves only the load that generation cannot."""
        return self.importing(np.maximum(self.load_mw - self.generation_mw, 0))

    def merged(self, edges: Sequence[int]) -> Self:
        """The means of longer steps between these edges."""
        series, firsts = self[: edges[-1]]._series, edges[:-1]
        return self._with(
            {n: np.add.reduceat(v, firsts) / np.diff(edges) for n, v in series.items()}
        )

    def generation_range_mw(
        self, battery_mw: Floats | float, up_mw: Floats | float = 0.0, down_mw: Floats | float = 0.0
    ) -> tuple[Floats, Floats]:
        """The least and the most generation beside the battery's trades and its reserve.

        The limits come first, then the room for positive reserve, then that for negative.
        """
        rest_mw = self.load_mw - battery_mw
        floor_mw, ceiling_mw = (
            np.clip(rest_mw + limit_mw, 0, self.generation_mw)
            for limit_mw in (-self.import_mw, self.export_mw)
        )
        most_mw = np.clip(rest_mw + self.export_mw - up_mw, floor_mw, ceiling_mw)
        return np.clip(rest_mw - self.import_mw + down_mw, floor_mw, most_mw), most_mw

    def site_range_mw(
        self,
        range_mw: tuple[Floats, Floats],
        pool_mw: tuple[Floats, Floats],
        others_mw: Floats | float,
    ) -> tuple[Floats, Floats]:
        """The site's part of that range, beside the least and the most that the pool generates.

        `others_mw` is what else the meter sees. No curtailment raises its draw above the peak.
        """
        most_mw = np.clip(range_mw[1] - pool_mw[0], 0, self.site_mw)
        least_mw = np.maximum(range_mw[0] - pool_mw[1], self.load_mw - others_mw - self.peak_mw)
        return np.clip(least_mw, 0, most_mw), most_mw

    def best_site_mw(
        self,
        price_eur_mwh: Floats,
        others_mw: Floats,
        range_mw: tuple[Floats, Floats],
        spread_eur_mwh: float,
    ) -> Floats:
        """What earns most within the range. That is an end of it, or where a flow turns round."""
        bends_mw = (mw.clip(*range_mw) for mw in (self.load_mw, self.load_mw - others_mw))
        tried_mw = np.array([*range_mw, *bends_mw])
        eur_h = (price_eur_mwh + _TIE_EUR_MWH) * tried_mw - self._tariff_eur_h(others_mw, tried_mw)
        eur_h -= spread_eur_mwh * np.abs(tried_mw - self.load_mw)
        best_mw: Floats = np.take_along_axis(tried_mw, eur_h.argmax(axis=0)[None], axis=0)[0]
        return best_mw

    def value_eur_h(
        self,
        price_eur_mwh: Floats,
        battery_mw: Floats | float = 0.0,
        up_mw: Floats | float = 0.0,
        down_mw: Floats | float = 0.0,
    ) -> Floats:
        """What the best generation earns beside the battery, less the tariff at the meter.

        Plans count the tariff on all charging as part of their fee, so it is given back here. The
        last axis of each argument is the steps.
        """
        least_mw, most_mw = total_mw = self.generation_range_mw(battery_mw, up_mw, down_mw)
        pool_mw = 0 * self.pool_mw, self.pool_mw
        low_mw, high_mw = self.site_range_mw(total_mw, pool_mw, battery_mw - down_mw)
        wanted_mw, best_eur_h = np.where(price_eur_mwh >= 0, most_mw, least_mw), np.array(-inf)
        own_use_mw = self.load_mw - battery_mw
        # The best is an end of the range, or where the meter's flow or the pool's output turns.
        for tried_mw in (low_mw, high_mw, own_use_mw, least_mw, most_mw - self.pool_mw):
            site_mw = np.clip(tried_mw, low_mw, high_mw)
            all_mw = site_mw + np.clip(wanted_mw - site_mw, *pool_mw)
            eur_h = price_eur_mwh * all_mw - self._tariff_eur_h(battery_mw, site_mw)
            best_eur_h = np.maximum(best_eur_h, eur_h)
        value_eur_h: Floats = best_eur_h + self.charges.energy_eur_mwh * np.maximum(-battery_mw, 0)
        return value_eur_h

    def _tariff_eur_h(self, others_mw: Floats | float, site_mw: Floats) -> Floats:
        return self.charges.energy_eur_h(others_mw + site_mw - self.load_mw)
