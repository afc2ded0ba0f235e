"""The report of one backtest."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from experiments.provenance import fact
from experiments.report.charts import Chart, Kind, Trace, chart
from experiments.report.operation import day_picker
from experiments.report.page import Page, Section, write_page
from experiments.report.words import euros, item_name, ledger_table, run_answer
from experiments.result_files import local_times
from experiments.summary import daily_gain_eur, summarise


def write_run_report(results: xr.Dataset, out: Path) -> None:
    write_page(run_page(results), results, out)


def run_page(results: xr.Dataset) -> Page:
    summary, scenario = summarise(results), fact(results, "scenario")
    days, market = summary["days"], scenario["market"]
    sections = [
        Section("Where the money came from", [ledger_table(results), *_money(results)]),
        Section("Bids", list(_bids(results))),
        Section("Ageing", _ageing(results)),
        Section("A day's operation", [day_picker(results)]),
    ]
    return Page(
        title=summary["name"],
        answer=run_answer(results),
        figures=[
            (euros(summary["margin_eur"] / days), "margin a day"),
            (euros(summary["cash_flow_eur"] / days), "cash flow a day"),
            (f"{summary['full_cycles'] / days:.2f}", "full cycles a day"),
            (f"{summary['undelivered_mwh']:,.1f} MWh", "of reserve not delivered"),
        ],
        assumed=[
            "Other bidders and spot prices do not react to the battery.",
            f"Reserve that is not delivered costs {market['undelivered_eur_mwh']:,g} EUR/MWh. "
            f"Other deviations settle {market['deviation_eur_mwh']:g} EUR/MWh worse than the "
            "spot price.",
            f"Costs start from the preset {scenario['costs']['preset']}. Cells age by the model "
            f"{scenario['ageing']['model']} at {scenario['ageing']['temperature_c']:g} C.",
        ],
        sections=[section for section in sections if section.parts],
    )


def _money(results: xr.Dataset) -> list[Chart]:
    days = results["day"].values
    gain_eur = daily_gain_eur(results)
    kind: Kind = "marked" if len(days) < 32 else "line"
    return [
        chart(
            "margin",
            "Cumulative margin",
            "Day",
            "EUR",
            Trace("Margin", days, results["margin_eur"].cumsum().values, kind),
            Trace("After all ageing and fixed costs", days, gain_eur.cumsum().values, kind),
        )
    ]


def _bids(results: xr.Dataset) -> Iterator[str | pd.DataFrame | Chart]:
    names = [name for name, values in results.data_vars.items() if values.dims == ("bid",)]
    bids = results[names].to_dataframe().assign(at=local_times(results, "start").tz_localize(None))
    bids = bids[bids["capacity_price_eur_mw_h"].notna()]
    if bids.empty:
        return
    yield (
        "A bid is awarded if its score is below that of the dearest published bid. The score is "
        "the capacity price, plus the weighted energy price while the mixed price applied."
    )
    groups = bids.groupby(["market", "direction"])
    yield pd.DataFrame(
        {
            "Market": f"{item_name(market)} {direction}",
            "Bids": len(own),
            "Mean MW": own["volume_mw"].mean(),
            "Expected awarded, %": 100 * own["acceptance_probability"].mean(),
            "Awarded, %": 100 * (own["awarded_mw"] > 0).mean(),
        }
        for (market, direction), own in groups
    )
    for (market, direction), own in groups:
        won, lost = own[own["awarded_mw"] > 0], own[own["awarded_mw"] == 0]
        products = own.drop_duplicates("start")
        marginal = products["marginal_score_eur_mw_h"]
        # One spike would flatten all other points.
        spiky = marginal.min() > 0 and marginal.max() > 20 * marginal.median()
        yield chart(
            f"bids-{market}-{direction}",
            f"Own bids against the marginal price, {item_name(market)} {direction}",
            "Start of the product",
            "Score, EUR per MW and hour",
            Trace("Marginal published bid", products["at"], marginal, colour=7),
            Trace("Awarded", won["at"], won["score_eur_mw_h"], "points", colour=0),
            Trace("Lost", lost["at"], lost["score_eur_mw_h"], "points", colour=1),
            log=bool(spiky and np.all(own["score_eur_mw_h"] > 0)),
        )


def _ageing(results: xr.Dataset) -> list[str | Chart]:
    summary = summarise(results)
    if not summary["capacity_loss"]:
        return []
    life = summary["cell_life_years"]
    text = f"The cells lost {100 * summary['capacity_loss']:.3g} % of their capacity."
    loss = Trace("Capacity lost", results["day"].values, 100 * results["capacity_loss"].values)
    return [
        text + (f" Used like this, they last {life:,.1f} years." if life else ""),
        chart("ageing", "Capacity lost", "Day", "% of the first capacity", loss),
    ]
