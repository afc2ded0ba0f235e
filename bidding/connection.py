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

    generation_mw: Floats
    """Of site and pool, before curtailment."""
    firm_mw: Floats
    """The part of it that reserve may count on."""
    metered_share: Floats
    """The site's part of it. The pool has meters of its own, which the tariff does not touch."""
    load_mw: Floats
    export_mw: Floats
    import_mw: Floats
    """The limits, infinite without one."""
    charges: Charges
    reserve_limit_mw: float = inf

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
    def most_mw(self) -> Floats:
        """The battery's highest power into the grid, with all generation curtailed."""
        return self.export_mw + self.load_mw

    @property
    def least_mw(self) -> Floats:
        """Its lowest, with none curtailed. Above 0, the load needs the battery's help."""
        return self.load_mw - self.generation_mw - self.import_mw

    def room_mw(self, direction: Direction) -> Floats:
        """What flows in this direction whatever the weather, while the battery trades nothing."""
        if direction == "pos":
            return self.export_mw
        return np.maximum(self.import_mw + self.firm_mw - self.load_mw, 0)

    def reserve_mw(self, direction: Direction) -> Floats:
        """The most reserve that can be offered, FCR included."""
        return np.minimum(self.room_mw(direction), self.reserve_limit_mw)

    def importing(self, most_mw: Floats | float) -> Self:
        return replace(self, import_mw=np.minimum(self.import_mw, most_mw))

    def without_grid_charging(self) -> Self:
        """The grid then serves only the load that generation cannot."""
        return self.importing(np.maximum(self.load_mw - self.generation_mw, 0))

    def merged(self, edges: Sequence[int]) -> Self:
        """In longer steps between these edges. A steady power in one fits in each of its parts."""
        part, firsts = self[edges[0] : edges[-1]], np.subtract(edges[:-1], edges[0])
        means = {
            name: np.add.reduceat(values, firsts) / np.diff(edges)
            for name, values in part._series.items()
        }
        load_mw, generation_mw = means["load_mw"], means["generation_mw"]
        means["export_mw"] = np.minimum.reduceat(part.most_mw, firsts) - load_mw
        means["import_mw"] = load_mw - generation_mw - np.maximum.reduceat(part.least_mw, firsts)
        unsure_mw = np.maximum.reduceat(part.generation_mw - part.firm_mw, firsts)
        means["firm_mw"] = np.maximum(generation_mw - unsure_mw, 0)
        return self._with(means)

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

    def best_generation_mw(
        self,
        price_eur_mwh: Floats,
        battery_mw: Floats | float,
        range_mw: tuple[Floats, Floats],
        spread_eur_mwh: float = 0.0,
    ) -> Floats:
        """What earns most within the range. That is an end of it, or where a flow turns round."""
        own_use_mw = (self.load_mw - battery_mw) / np.maximum(self.metered_share, 1e-9)
        bends_mw = (mw.clip(*range_mw) for mw in (self.load_mw, own_use_mw))
        tried_mw = np.array(np.broadcast_arrays(*range_mw, *bends_mw, price_eur_mwh)[:-1])
        eur_h = self._earned_eur_h(price_eur_mwh + _TIE_EUR_MWH, battery_mw, tried_mw)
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
        range_mw = self.generation_range_mw(battery_mw, up_mw, down_mw)
        best_mw = self.best_generation_mw(price_eur_mwh, battery_mw, range_mw)
        counted_eur_h = self.charges.energy_eur_mwh * np.maximum(-battery_mw, 0)
        return self._earned_eur_h(price_eur_mwh, battery_mw, best_mw) + counted_eur_h

    def _earned_eur_h(
        self, price_eur_mwh: Floats, battery_mw: Floats | float, generation_mw: Floats
    ) -> Floats:
        metered_mw = battery_mw + self.metered_share * generation_mw - self.load_mw
        return price_eur_mwh * generation_mw - self.charges.energy_eur_h(metered_mw)
