"""The chart of a day's operation, after Fig. 5-2 of Merten et al. 2020."""

from dataclasses import replace

import numpy as np
import xarray as xr

from experiments.report.charts import Chart, Panel, Trace
from experiments.report.page import DayPicker
from experiments.results.files import local_times
from markets.clock import STEP_H

# For each panel, the series that it shows if the run has them.
PANELS = {
    "Stored, MWh": {"stored_mwh": "Stored energy"},
    "Reserve, MW": {
        "reserve_pos_mw": "Awarded, positive",
        "delivered_pos_mw": "Delivered, positive",
        "reserve_neg_mw": "Awarded, negative",
        "delivered_neg_mw": "Delivered, negative",
        "fcr_mw": "FCR awarded",
        "fcr_pos_mw": "FCR delivered, positive",
        "fcr_neg_mw": "FCR delivered, negative",
        "unbacked_mw": "Not backed",
    },
    "Battery sales, MW": {
        "day_ahead_mw": "Battery, day-ahead",
        "intraday_auction_mw": "Battery, IDA1",
        "intraday_auction_2_mw": "Battery, IDA2",
        "intraday_auction_3_mw": "Battery, IDA3",
        "intraday_mw": "Battery, continuous",
    },
    "Pool, MW": {
        "generation_mw": "Generation",
        "pool_day_ahead_mw": "Pool, day-ahead",
        "pool_intraday_mw": "Pool, intraday",
        "pool_recharge_mw": "Recharging from the pool",
    },
    "Imbalance, MW": {"imbalance_mw": "Surplus over the programme"},
    "Site, MW": {"load_mw": "Load", "pv_mw": "PV", "wind_mw": "Wind", "heater_mw": "Heater"},
    "Connection, MW": {"grid_mw": "Into the grid", "curtailed_mw": "Curtailed"},
    "Price, EUR/MWh": {
        "day_ahead_eur_mwh": "Day-ahead price",
        "intraday_auction_eur_mwh": "IDA1 price",
        "intraday_auction_2_eur_mwh": "IDA2 price",
        "intraday_auction_3_eur_mwh": "IDA3 price",
        "intraday_eur_mwh": "Continuous index",
        "own_energy_price_eur_mwh": "Own energy price, positive reserve",
        "surplus_eur_mwh": "Surplus price",
        "shortage_eur_mwh": "Shortage price",
    },
}


def day_picker(results: xr.Dataset) -> DayPicker:
    """Opens on the day on which the battery discharged most."""
    series = results.assign(own_energy_price_eur_mwh=("time", _own_energy_price(results)))
    battery_mw = results["discharge_mw"] - results["charge_mw"]
    if "grid_mw" in results and np.allclose(results["grid_mw"], battery_mw):
        series = series.drop_vars("grid_mw")  # The battery has the connection to itself.
    panels = []
    for label, names in PANELS.items():
        traces = [
            Trace(
                text, [], series[name].values, "line" if name == "stored_mwh" else "steps", None, i
            )
            for i, (name, text) in enumerate(names.items())
            if name in series and (name == "stored_mwh" or series[name].fillna(0).any())
        ]
        panels += [Panel(label, traces)] if traces else []
    dates = np.asarray(local_times(results, "time").tz_localize(None), "datetime64[D]")
    days, starts, counts = np.unique(dates, return_index=True, return_counts=True)
    busiest = days[np.add.reduceat(results["discharge_mw"].values, starts).argmax()]
    return DayPicker(
        Chart("operation", "Operation", "Hours since local midnight", panels),
        {str(d): (int(i), int(i + n)) for d, i, n in zip(days, starts, counts, strict=True)},
        str(busiest),
    )


def day_chart(results: xr.Dataset, day: str, name: str, title: str) -> Chart:
    """One day, or the picker's first if the run does not have that day."""
    picker = day_picker(results)
    day = day if day in picker.days else picker.first_shown
    steps = slice(*picker.days[day])
    hours = np.arange(steps.stop - steps.start + 1) * STEP_H

    def cut(trace: Trace) -> Trace:
        y = trace.y[steps]
        if trace.kind == "steps":
            return replace(trace, x=hours, y=np.append(y, y[-1]))
        return replace(trace, x=hours[1:], y=y)

    panels = [replace(p, traces=list(map(cut, p.traces))) for p in picker.chart.panels]
    return Chart(name, f"{title}, {day}", picker.chart.x_label, panels)


def _own_energy_price(results: xr.Dataset) -> np.ndarray:
    """In each quarter hour, that of the cheapest awarded bid for positive reserve."""
    times = results["time"].values
    prices = np.full(len(times), np.nan)
    live = ((results["awarded_mw"] > 0) & (results["direction"] == "pos")).values
    first, stop = (times.searchsorted(results[edge].values[live]) for edge in ("start", "end"))
    for a, b, price in zip(first, stop, results["energy_price_eur_mwh"].values[live], strict=True):
        prices[a:b] = np.fmin(prices[a:b], price)
    return prices
