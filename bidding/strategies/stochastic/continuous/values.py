"""The value of stored energy over a day, by stochastic dynamic programming.

    V[t](e, b, k) = max over e' of cash(p[t, k], e' - e) + W[t](e', b - max(e - e', 0), k)
    W[t](e, b, k) = sum over k' of T[k, k'] V[t + 1](e, b, k')

e is the stored energy, on a grid over the corridor that the awards leave. b is the energy that the
cap on cycles still allows to be drawn on the day. k is the bin of the price's error, which lingers
as a Markov chain T. A limit order answers the price without seeing it, so e' may depend on k.
The cash includes what a trade does to the plant at the connection: curtailment and tariffs.
"""

from dataclasses import dataclass
from functools import cache
from math import inf
from typing import NamedTuple

import numpy as np
from numpy import uint64
from scipy.special import ndtr, ndtri

from bidding.assets import Battery
from bidding.connection import Connection
from bidding.strategies.stochastic.limits import Limits
from bidding.strategies.stochastic.tuning import TUNING
from forecasting.intraday import BIN_EDGES
from markets.clock import STEP_H
from meritbid._base.arrays import Floats
from meritbid._base.kernels import inlined, kernel

_MOVES = 3  # Tried in each direction, in equal parts of the largest.
_PLANT_POINTS = 8  # The powers in each direction at which the plant is valued.


class TradeCosts(NamedTuple):
    """What turns a price at the grid into money for a MWh in the store."""

    charge_efficiency: float
    discharge_efficiency: float
    spread_eur_mwh: float
    fee_eur_mwh: float
    wear_eur_mwh: float
    calendar_eur_mwh: float
    """For each MWh that stays in the store for a step."""
    beyond_cap_eur_mwh: float


@dataclass(frozen=True)
class StoredValue:
    """W of each step, and V at the start of the first step that was solved."""

    corridor: Limits
    top_mwh: float
    """The top of the grid of b. With a grid of one point there is no cap."""
    after_eur: Floats
    """[step, e, b, k]"""
    start_eur: Floats
    """[e, k], with the whole cap left."""

    @classmethod
    def of(
        cls,
        battery: Battery,
        costs: TradeCosts,
        corridor: Limits,
        prices_eur_mwh: Floats,
        end_eur: Floats,
        *,
        cap_mwh: float = inf,
        first_step: int = 0,
        connection: Connection | None = None,
    ) -> "StoredValue":
        """`prices_eur_mwh` is [step, k], and `end_eur` is V at the day's end, as [e, k]."""
        budgets = 1 if cap_mwh == inf else TUNING.cap_states
        top_mwh = 1.0 if cap_mwh == inf else max(cap_mwh, 1e-6)
        value_eur = end_eur[:, None].repeat(budgets, axis=1)
        after_eur = np.zeros((len(prices_eur_mwh), *value_eur.shape))
        steps, shares = np.arange(len(after_eur))[:, None], np.linspace(0, 1, len(end_eur))
        low_mwh, high_mwh = corridor.low_mwh[steps], corridor.high_mwh[steps]
        states_mwh = low_mwh + (high_mwh - low_mwh) * shares
        lost_mwh = battery.standing_loss_mw(states_mwh) * STEP_H
        moves_mwh = np.array(
            np.broadcast_arrays(*corridor.moves_mwh(battery, steps, states_mwh), lost_mwh)
        )
        plant = _plant_table(battery, connection, corridor, prices_eur_mwh - costs.spread_eur_mwh)
        edges_mwh = corridor.low_mwh, corridor.high_mwh
        chain = transitions(TUNING.price_persistence).T.copy()
        _sweep(
            first_step,
            prices_eur_mwh,
            chain,
            edges_mwh,
            moves_mwh,
            plant,
            top_mwh,
            costs,
            value_eur,
            after_eur,
        )
        return cls(corridor, top_mwh, after_eur, value_eur[:, -1])

    def worth_eur(
        self, step: int, idle_mwh: float, allowed_mwh: float, power_mw: Floats, costs: TradeCosts
    ) -> Floats:
        """[power, k]: W after a step at each of these powers, less their wear and fees.

        `idle_mwh` is e if the battery rests in that step, and `allowed_mwh` is b.
        """
        grid = self.corridor.low_mwh.item(step + 1), self.corridor.high_mwh.item(step + 1)
        state = float(idle_mwh), float(allowed_mwh)
        worth_eur: Floats = _worth(
            self.after_eur[step], *grid, self.top_mwh, *state, power_mw, STEP_H, costs
        )
        return worth_eur


def plant_eur(
    connection: Connection, limits: Limits, steps: slice, prices_eur_mwh: Floats, power_mw: Floats
) -> Floats:
    """[power, k, step]: what the plant earns beside the battery. The prices are [step, k]."""
    reserve_mw = limits.held_up_mw[steps], limits.held_down_mw[steps]
    return STEP_H * connection[steps].value_eur_h(
        prices_eur_mwh.T, power_mw[:, None, None], *reserve_mw
    )


def _plant_table(
    battery: Battery, connection: Connection | None, limits: Limits, prices_eur_mwh: Floats
) -> tuple[Floats, float, float]:
    """[step, change, k], and the largest fall and rise of the store, between which changes run."""
    fall_mwh = -battery.stored_mwh(battery.power_mw, STEP_H)
    rise_mwh = battery.stored_mwh(-battery.max_charge_mw, STEP_H)
    if not connection:
        return np.zeros((0, 0, 0)), fall_mwh, rise_mwh
    shares = np.linspace(-1, 1, 2 * _PLANT_POINTS + 1)
    power_mw = -shares * np.where(shares < 0, battery.power_mw, battery.max_charge_mw)
    table_eur = plant_eur(connection, limits, slice(None), prices_eur_mwh, power_mw)
    return np.ascontiguousarray(table_eur.transpose(2, 0, 1)), fall_mwh, rise_mwh


def state_count(battery: Battery) -> int:
    """The points of the grid of e: more for a store that takes longer to fill."""
    steps = (battery.highest_mwh - battery.lowest_mwh) / battery.power_mw / STEP_H
    return int(np.clip(np.ceil(TUNING.states_per_step * steps), 8, 96)) + 1


@cache
def transitions(persistence: float) -> Floats:
    """T[k, k'], where the errors' normal scores follow a first-order autoregression."""
    within = ndtri(BIN_EDGES[:-1, None] + np.diff(BIN_EDGES)[:, None] * (np.arange(50) + 0.5) / 50)
    below = ndtr((ndtri(BIN_EDGES) - persistence * within[..., None]) / np.sqrt(1 - persistence**2))
    chances: Floats = np.diff(below, axis=-1).mean(axis=1)
    return chances


@inlined
def _place(value: float, low: float, high: float, points: int) -> tuple[int, int, float]:
    """The two points of an even grid around a value, and the weight of the second."""
    place = min(max((value - low) / max(high - low, 1e-9), 0.0), 1.0) * (points - 1)
    first = int(place)
    return first, min(first + 1, points - 1), place - first


@kernel
def _worth(
    table: Floats,
    low: float,
    high: float,
    top: float,
    idle: float,
    allowed: float,
    powers: Floats,
    hours: float,
    costs: TradeCosts,
) -> Floats:
    found = np.empty((len(powers), table.shape[2]))
    for n, power in enumerate(powers):
        bought, drawn = max(-power, 0) * hours, max(power, 0) * hours / costs.discharge_efficiency
        change = bought * costs.charge_efficiency - drawn
        cost = costs.wear_eur_mwh * drawn + costs.calendar_eur_mwh * change
        cost += costs.fee_eur_mwh * bought
        i, j, x = _place(idle + change, low, high, table.shape[0])
        b, c, y = _place(allowed - drawn, 0.0, top, table.shape[1])
        for k in range(table.shape[2]):
            lower = (1 - x) * table[i, b, k] + x * table[j, b, k]
            upper = (1 - x) * table[i, c, k] + x * table[j, c, k]
            found[n, k] = (1 - y) * lower + y * upper - cost
    return found


@kernel
def _sweep(
    first_step: int,
    prices: Floats,
    chain: Floats,
    edges: tuple[Floats, Floats],
    moves: Floats,
    plant: tuple[Floats, float, float],
    top: float,
    costs: TradeCosts,
    value: Floats,
    after: Floats,
) -> None:
    """Backwards through the steps. `value` is V, and `after` receives W. `chain` is T turned.

    `moves` is [fall, rise or standing loss, step, e], and `plant` is from `_plant_table`.
    """
    (low, high), (states, budgets, bins), (table, fall, rise) = edges, value.shape, plant
    # b and k run along one axis, so that the inner loops are long enough to be vectorised.
    # Its indices are unsigned, so that they need not look out for indices from the end.
    width, row, cap_step = uint64(budgets * bins), uint64(bins), top / max(budgets - 1, 1)
    rates, beside = np.empty((2, width)), np.zeros((max(table.shape[1], 1), width))
    v, later = value.reshape(states, -1), np.zeros(width + row)
    for t in range(len(prices) - 1, first_step - 1, -1):
        np.dot(value.reshape(-1, bins), chain, after[t].reshape(-1, bins))
        w = after[t].reshape(states, -1)
        for k in range(bins):
            sold = (prices[t, k] - costs.spread_eur_mwh) * costs.discharge_efficiency
            bought = prices[t, k] + costs.spread_eur_mwh + costs.fee_eur_mwh
            sale, purchase = sold - costs.wear_eur_mwh, bought / costs.charge_efficiency
            for at in range(k, budgets * bins, bins):
                rates[0, at], rates[1, at] = purchase, sale
                for point in range(table.shape[1]):
                    beside[point, at] = table[t, point, k]
        value.fill(-np.inf)
        for state in range(states):
            e = low[t] + (high[t] - low[t]) * state / (states - 1)
            e -= moves[2, t, state]
            least = min(max(low[t + 1], e - moves[0, t, state]), e + moves[1, t, state])
            most = max(min(high[t + 1], e + moves[1, t, state]), least)
            near = min(max(e, least), most)
            for move in range(-_MOVES * (least < near), _MOVES * (most > near) + 1):
                to = near + move / _MOVES * (near - least if move < 0 else most - near)
                drawn, sells, cost = e - to, uint64(to < e), costs.calendar_eur_mwh * to
                i, j, x = _place(to, low[t + 1], high[t + 1], states)
                # Cash does not depend on b, so it can be added before the cap moves.
                for n in range(width):
                    later[n] = (1 - x) * w[i, n] + x * w[j, n] + drawn * rates[sells, n] - cost
                if len(table):
                    i, j, x = _place(-drawn / (fall if sells else rise), -1, 1, len(beside))
                    for n in range(width):
                        later[n] += (1 - x) * beside[i, n] + x * beside[j, n]
                # The cap falls by `spent` points of its grid, less a share y of one.
                points = min(drawn / cap_step, budgets) if sells and budgets > 1 else 0.0
                spent = int(np.ceil(points))
                y, first = spent - points, uint64(spent * bins)
                for budget in range(spent):
                    fine = costs.beyond_cap_eur_mwh * (drawn - budget * cap_step)
                    own = uint64(budget * bins)
                    for n in range(row):
                        v[state, own + n] = max(v[state, own + n], later[n] - fine)
                for n in range(width - first):
                    total = (1 - y) * later[n] + y * later[n + row]
                    v[state, first + n] = max(v[state, first + n], total)
