"""The report of one backtest."""

from pathlib import Path

import pandas as pd
import xarray as xr

from experiments.report.bids import bid_sections
from experiments.report.charts import Chart, Kind, Trace, chart
from experiments.report.investment import investment_parts
from experiments.report.operation import day_picker
from experiments.report.page import Page, Section, write_page
from experiments.report.plant import plant_sentences
from experiments.report.words import (
    euros,
    item_name,
    ledger_table,
    revenue_table,
    run_answer,
)
from experiments.results.provenance import fact
from experiments.results.summary import daily_gain_eur, summarise


def write_run_report(results: xr.Dataset, out: Path) -> None:
    write_page(run_page(results), results, out)


def run_page(results: xr.Dataset) -> Page:
    summary, scenario = summarise(results), fact(results, "scenario")
    days, market = summary["days"], scenario["market"]
    deviations = f"{market['deviation_eur_mwh']:g} EUR/MWh worse than the spot price"
    if "imbalance_mw" in results:
        deviations = "at the imbalance price"
    spread = ""
    if spread_eur_mwh := market.get("spread_eur_mwh"):
        spread = f" A continuous trade is {spread_eur_mwh:g} EUR/MWh worse than the index."
    sections = [
        Section("Where the money came from", [ledger_table(results), *_money(results)]),
        Section("Revenue by market", [revenue_table(results)]),
        Section("The plant and its connection", plant_sentences(results)),
        *bid_sections(results),
        Section("Ageing", _ageing(results)),
        Section("Investment", investment_parts(results)),
        Section("A day's operation", [day_picker(results)]),
    ]
    return Page(
        title=summary["name"],
        answer=run_answer(results),
        figures=[
            (euros(summary["revenue_eur_mw_year"]), "revenue per MW and year"),
            (euros(summary["margin_eur"] / days), "margin a day"),
            (euros(summary["cash_flow_eur"] / days), "cash flow a day"),
            (f"{summary['cycles_per_day']:.2f}", "full cycles a day"),
            (f"{summary['undelivered_mwh']:,.1f} MWh", "of reserve not delivered"),
            (f"{100 * summary['unbacked_share']:.1f} %", "of awards not backed"),
        ],
        assumed=[
            "Other bidders and spot prices do not react to the battery.",
            f"Reserve that is not delivered costs {market['undelivered_eur_mwh']:,g} EUR/MWh. "
            f"Other deviations settle {deviations}.{spread}",
            f"Costs start from the preset {scenario['costs']['preset']}. Cells age by the model "
            f"{scenario['ageing']['model']} at {scenario['ageing']['temperature_c']:g} C"
            f"{'' if scenario['ageing']['calendar'] else ', by their cycles alone'}.",
        ],
        sections=[section for section in sections if section.parts],
    )


def _money(results: xr.Dataset) -> list[Chart]:
    days = results["day"].values
    gain_eur = daily_gain_eur(results)
    kind: Kind = "marked" if len(days) < 32 else "line"
    means = (results["ledger_eur"].mean("day")).to_series().rename(item_name)
    if pool_eur := float(results["pool_alone_eur"].mean()):
        # The pool's own sales would dwarf all that the battery does.
        spot = means.index.str.startswith(
            ("Day-ahead", "Intraday", "Deviation", "Site", "Imbalance")
        )
        means = pd.concat(
            [
                pd.Series({"Trades, less those without it": means[spot].sum() - pool_eur}),
                means[~spot],
            ]
        )
    means = means[means.abs() >= 0.005].sort_values(ascending=False)
    gains, costs = (means.where(own, 0) for own in (means > 0, means < 0))
    return [
        chart(
            "ledger",
            "What the battery earned and cost",
            "EUR a day",
            "",
            Trace("Income", means.index, gains, "hbars"),
            Trace("Cost", means.index, costs, "hbars"),
            stacked=True,
        ),
        chart(
            "margin",
            "Cumulative margin",
            "Day",
            "EUR",
            Trace("Margin", days, results["margin_eur"].cumsum().values, kind),
            Trace("After all ageing and fixed costs", days, gain_eur.cumsum().values, kind),
        ),
    ]


def _ageing(results: xr.Dataset) -> list[str | Chart]:
    summary = summarise(results)
    if not summary["capacity_loss"]:
        return []
    life = summary["cell_life_years"]
    text = f"The cells lost {100 * summary['capacity_loss']:.3g} % of their capacity."
    if "capacity_mwh" in results:
        text += f" By the last day, the store had shrunk to {results['capacity_mwh'][-1]:.4g} MWh."
    loss = Trace("Capacity lost", results["day"].values, 100 * results["capacity_loss"].values)
    return [
        text + (f" Used like this, they last {life:,.1f} years." if life else ""),
        chart("ageing", "Capacity lost", "Day", "% of the first capacity", loss),
    ]
