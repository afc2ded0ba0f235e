"""The results of a backtest as one labelled xarray Dataset."""

import json
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from itertools import chain
from typing import Any

import numpy as np
import xarray as xr

from bidding.bids import MERIT_ORDER_SHARES, Bid, Outcome
from bidding.orders import PlacedOrder
from bidding.strategy import Preparation
from experiments.inputs.loading import Inputs
from experiments.results.plant import with_peak_tariff
from experiments.results.provenance import provenance, with_units
from experiments.results.revenue import stored_value_eur
from experiments.scenario.schema import Scenario
from experiments.venues.base import Delivery
from markets.clock import QUARTER_HOUR, epoch_s
from markets.spot import CONTINUOUS
from meritbid._base.arrays import Floats, Ints

_Columns = dict[str, np.ndarray[Any, Any]]

_ORDERS_AT_ONCE = 200  # So many become columns together.
_OFFERED = (
    "volume_mw",
    "capacity_price_eur_mw_h",
    "energy_price_eur_mwh",
    "acceptance_probability",
    "expected_revenue_eur",
    "expected_gain_eur",
)
_SETTLED = {
    "awarded_mw": "awarded_mw",
    "activated_mwh": "activated_mwh",
    "capacity_revenue_eur": "capacity_revenue_eur",
    "energy_revenue_eur": "energy_revenue_eur",
    "requested_mwh": "requested_mwh",
    "score_eur_mw_h": "score",
    "marginal_score_eur_mw_h": "marginal_score",
    "ahead_mw": "ahead_mw",
    "merit_order_mw": "merit_order_mw",
    "withheld_eur": "withheld_eur",
}
_DAILY = (
    "fixed_eur",
    "pool_alone_eur",
    "band_spread_eur",
    "idle_ageing_eur",
    "capacity_loss",
    "cell_life_used",
)


def instants(seconds: Sequence[int] | Ints) -> np.ndarray[Any, Any]:
    """Epoch seconds as UTC times for xarray, which keeps no zones."""
    return np.array(seconds, "datetime64[s]").astype("datetime64[ns]")


def bids_dataset(bids: Sequence[Bid]) -> xr.Dataset:
    """The columns of `bids.csv` that are known at the gate, along the dimension `bid`."""
    return xr.Dataset({name: ("bid", values) for name, values in _offered(bids).items()})


def _offered(bids: Sequence[Bid]) -> _Columns:
    products = [bid.product for bid in bids]
    markets = [bid.product.market + "-energy" * bid.energy_only for bid in bids]
    return {
        "start": instants([epoch_s(product.span.start) for product in products]),
        "end": instants([epoch_s(product.span.end) for product in products]),
        "market": np.array(markets, str),
        "direction": np.array([product.direction for product in products], str),
    } | {name: np.array([getattr(bid, name) for bid in bids], float) for name in _OFFERED}


def _settled(outcomes: Sequence[Outcome]) -> _Columns:
    return _offered([outcome.bid for outcome in outcomes]) | {
        name: np.array([getattr(o, source) for o in outcomes], float)
        for name, source in _SETTLED.items()
    }


def _joined(dimension: str, days: Sequence[_Columns]) -> dict[str, Any]:
    return {name: (dimension, np.concatenate([own[name] for own in days])) for name in days[0]}


def order_columns(orders: Iterable[PlacedOrder]) -> _Columns:
    """The variables along the dimension `order`. Bids have the names without its prefix.

    Continuous orders that did not fill are left out, as a year can have very many.
    """
    kept = [own for own in orders if own.market != CONTINUOUS or own.filled_mw]
    times = [(own.placed, own.order.span.start, own.order.span.end) for own in kept]
    figures = [
        (own.order.volume_mw, own.order.limit_eur_mwh, own.filled_mw, own.price_eur_mwh)
        for own in kept
    ]
    seconds = {at: epoch_s(at) for at in set(chain(*times))}
    placed, start, end = instants([*map(seconds.__getitem__, chain(*times))]).reshape(-1, 3).T
    volume_mw, limit, filled_mw, price = np.array(figures, float).reshape(-1, 4).T
    return {
        "order_placed": placed,
        "order_start": start,
        "order_end": end,
        "order_market": np.array([own.market for own in kept], str),
        "order_volume_mw": volume_mw,
        "order_limit_eur_mwh": limit,
        "order_filled_mw": filled_mw,
        "order_price_eur_mwh": price,
    }


class Recorder:
    """Keeps what the results need of each settled day, and lets its ticks go."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self._days: list[date] = []
        self._starts_s: list[Ints] = []
        self._ledgers: list[dict[str, float]] = []
        self._series: list[dict[str, Floats]] = []
        self._daily: list[dict[str, float]] = []
        self._bids: list[_Columns] = []
        self._merit_orders: list[Floats | None] = []
        self._orders: list[_Columns] = []
        self._placed: list[PlacedOrder] = []
        self._forecasts: list[xr.Dataset] = []

    def add(self, delivery: Delivery, preparation: Preparation) -> None:
        book, replay = delivery.book, delivery.replay
        self._days.append(book.day)
        self._starts_s.append(book.span.starts_s(QUARTER_HOUR))
        self._ledgers.append(delivery.ledger_eur)
        self._series.append(delivery.series)
        before_mwh = replay.energy_mwh[0] + delivery.fade_loss_mwh
        daily = {name: getattr(delivery, name) for name in _DAILY} | {
            "undelivered_mwh": replay.undelivered_mwh,
            "stored_change_mwh": replay.energy_mwh[-1] - before_mwh,
        }
        if self._inputs.scenario.ageing.fade:
            daily["capacity_mwh"] = delivery.battery.energy_mwh
            daily["fade_loss_mwh"] = delivery.fade_loss_mwh
        if self._inputs.scenario.tariff.in_use:
            daily["tariff_alone_eur"] = delivery.tariff_alone_eur
        self._daily.append(daily)
        outcomes = sorted(book.outcomes, key=lambda outcome: outcome.bid.product.span.start)
        if outcomes or not self._bids:
            self._bids.append(_settled(outcomes))
        self._merit_orders += [outcome.merit_order_eur_mwh for outcome in outcomes]
        self._placed += book.orders
        if len(self._placed) > _ORDERS_AT_ONCE:
            self._orders.append(order_columns(self._placed))
            self._placed.clear()
        if preparation.forecasts is not None:
            self._forecasts.append(preparation.forecasts)

    def results(self, fallbacks: Mapping[str, int]) -> xr.Dataset:
        variables, coordinates = _joined("bid", self._bids), dict[str, Any]()
        if (variables["merit_order_mw"][1] > 0).any():
            unknown = np.full(len(MERIT_ORDER_SHARES), np.nan)
            prices = np.array([unknown if own is None else own for own in self._merit_orders])
            variables["merit_order_eur_mwh"] = ("bid", "merit_order_share"), prices
            coordinates["merit_order_share"] = MERIT_ORDER_SHARES
        variables |= _joined("order", [*self._orders, order_columns(self._placed)])
        items = list(dict.fromkeys(item for ledger in self._ledgers for item in ledger))
        coordinates |= {
            "day": np.array(self._days, "datetime64[ns]"),
            "item": items,
            "time": instants(np.concatenate(self._starts_s)),
        }
        amounts_eur = [[ledger.get(item, 0.0) for item in items] for ledger in self._ledgers]
        variables["ledger_eur"] = ("day", "item"), np.array(amounts_eur) + 0.0  # No "-0.0".
        for name in self._daily[0]:
            variables[name] = "day", [daily[name] for daily in self._daily]
        for name in dict.fromkeys(name for series in self._series for name in series):
            # A power that a day does not record was not there. A price is unknown.
            absent = 0.0 if name.endswith("_mw") else np.nan
            pairs = zip(self._series, self._starts_s, strict=True)
            parts = [s[name] if name in s else np.full(len(at), absent) for s, at in pairs]
            variables[name] = "time", np.concatenate(parts)
        results = xr.Dataset(variables, coordinates)
        results.attrs = provenance("run", self._inputs) | {"fallbacks": json.dumps(fallbacks)}
        if eur_mw_year := self._inputs.scenario.tariff.plant.get("peak_eur_mw_year"):
            results = with_peak_tariff(results, eur_mw_year)
        results["pool_alone_eur"] += pools_spread_eur(results)
        results["cash_flow_eur"] = results["ledger_eur"].sum("item", skipna=False)
        results["margin_eur"] = margin_eur(results)
        if self._forecasts:
            along = next(iter(self._forecasts[0].dims))
            results = results.merge(xr.concat(self._forecasts, along, join="outer"))
        return with_units(results)


def pools_spread_eur(results: xr.Dataset) -> xr.DataArray:
    """The pool's part of each day's spread on the band, which it could have had without a battery.

    It would not hold a band back at a loss, though. So a net loss over the period is the battery's,
    in equal parts on all days.
    """
    return results["band_spread_eur"] - min(float(results["band_spread_eur"].mean()), 0)


def margin_eur(results: xr.Dataset) -> xr.DataArray:
    """What the strategy adds each day, against a pool whose battery idles half full.

    Fixed costs are left out. Energy that is left in the store or taken from it counts at the
    period's mean day-ahead price.
    """
    baseline_eur = results["pool_alone_eur"] - results["idle_ageing_eur"] - results["fixed_eur"]
    return results["cash_flow_eur"] - baseline_eur + stored_value_eur(results)


def restated(results: xr.Dataset, scenario: Scenario) -> xr.Dataset:
    """The results for a scenario that differs from theirs only in its name and its fixed costs."""
    ledger_eur, fixed_eur = results["ledger_eur"].copy(), results["fixed_eur"].copy()
    for item, eur in scenario.costs.fixed_eur_day(scenario.battery).items():
        fixed_eur += ledger_eur.sel(item=item, drop=True) + eur
        ledger_eur.loc[:, item] = -eur
    cash_flow_eur = ledger_eur.sum("item", skipna=False, keep_attrs=True)
    tables = json.dumps(scenario.model_dump(mode="json", by_alias=True))
    changed = results.assign(
        ledger_eur=ledger_eur, fixed_eur=fixed_eur, cash_flow_eur=cash_flow_eur
    )
    return changed.assign_attrs(name=scenario.name, scenario=tables)
