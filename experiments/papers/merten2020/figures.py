"""The counterparts of Figs. 4-1, 4-6, 5-1 and 5-2."""

import numpy as np
import pandas as pd
import xarray as xr

from experiments.report.charts import Chart, Panel, Trace, chart
from experiments.report.operation import day_chart
from experiments.report.words import item_name
from experiments.results.files import local_times
from experiments.results.summary import plant_of

_EXAMPLE_DAY = "2019-01-08"  # That of Fig. 5-2.


def figures(wind: xr.Dataset) -> list[Chart]:
    """All four show the battery with wind at 2019 costs."""
    return [
        _costs(wind),
        *([_blocks(wind)] if "product" in wind.dims else []),
        _cash_flows(wind),
        day_chart(wind, _EXAMPLE_DAY, "fig-5-2", "Fig. 5-2: operation with wind"),
    ]


def _costs(run: xr.Dataset) -> Chart:
    battery, costs = plant_of(run)
    parts = pd.Series(costs.breakdown_eur(battery)).rename(item_name) / (1 + costs.tax_rate)
    parts["Tax"] = costs.lifetime_eur(battery) - parts.sum()
    parts = parts.sort_values(ascending=False)
    names = [f"{name} ({eur / parts.sum():.0%})" for name, eur in parts.items()]
    title = f"Fig. 4-1: lifetime cost of {battery.power_mw:g} MW and {battery.energy_mwh:g} MWh"
    return chart("fig-4-1", title, "Million EUR", "", Trace("Cost", names, parts / 1e6, "hbars"))


def _blocks(run: xr.Dataset) -> Chart:
    starts = local_times(run, "product").tz_localize(None)
    nearest = int(np.abs(starts - pd.Timestamp(f"{_EXAMPLE_DAY} 08:00")).argmin())
    product, blocks = run.isel(product=nearest), run["block"].values
    price = Trace("Mean energy price", blocks, product["forecast_block_price_eur_mwh"], "marked")
    hours = Trace("Request duration", blocks, product["forecast_block_duration_h"], "marked")
    return Chart(
        "fig-4-6",
        f"Fig. 4-6: forecast merit order for the product from {starts[nearest]:%Y-%m-%d %H:%M}",
        "Block of the merit order",
        [Panel("Energy price, EUR/MWh", [price]), Panel("Request duration, h", [hours])],
    )


def _cash_flows(run: xr.Dataset) -> Chart:
    days, alone, both = run["day"].values, run["pool_alone_eur"], run["cash_flow_eur"]
    traces = [Trace("Wind", days, alone / 1e3), Trace("Wind and battery", days, both / 1e3)]
    added = Trace("The battery's part", days, (both - alone) / 1e3)
    panels = [Panel("Cash flow, 1,000 EUR", traces), Panel("Difference, 1,000 EUR", [added])]
    return Chart("fig-5-1", "Fig. 5-1: cash flow of each day", "Day", panels)
