"""Results in sentences and small tables, for the report and the terminal alike."""

import re
from datetime import date
from math import isnan
from typing import Any

import pandas as pd
import xarray as xr

from bidding.costs import DAYS_PER_YEAR
from experiments.results.investment.appraisal import cost_notes, season_notes
from experiments.results.provenance import fact
from experiments.results.summary import assumptions, summarise
from experiments.studies.bootstrap import BLOCK_DAYS
from experiments.venues.backing import WITHHELD_PAY
from markets.clock import describe_days
from markets.rules import RESERVE_NAMES

INTERVAL_METHOD = (
    f"Intervals cover 95 %, and come from resampling blocks of {BLOCK_DAYS} days. They show how "
    "much the days vary, not how far an assumption may be off."
)
INVESTMENT_METHOD = (
    "Every year of the plant's life has the market of the backtest, unless the scenario sets a "
    "path. Euros are constant and before tax on profit. Income falls as the cells fade, as far as "
    "energy limits it. Worn-out cells are replaced, and what is left of the last ones is credited "
    "at the end. The break-even price is that of the cells, with bids left as they were."
)

_NAMES = {
    "intraday_auction": "Intraday auction IDA1",
    "intraday_auction_2": "Intraday auction IDA2",
    "intraday_auction_3": "Intraday auction IDA3",
    "intraday": "Intraday, continuous",
    "pool_alone": "Plant without the battery",
    "tariff_peak": "Tariff on peak power",
    "stored_energy": "Change in stored energy",
}
_SPELLINGS = RESERVE_NAMES | {"epc": "EPC", "day ahead": "day-ahead"}


def spelled(name: str) -> str:
    """With the markets' names as the field writes them."""
    for plain, usual in _SPELLINGS.items():
        name = name.replace(plain, usual)
    return name


def item_name(item: str) -> str:
    """A ledger item as a reader would write it."""
    name = spelled(_NAMES.get(item, item.replace("_", " ")))
    return name if name.startswith(tuple(RESERVE_NAMES.values())) else name[0].upper() + name[1:]


def euros(amount: float) -> str:
    return f"{round(amount):,} EUR"


def interval_text(low: float, high: float) -> str:
    return "too few days" if isnan(low) else f"{round(low):,} to {round(high):,}"


def cell_text(value: Any) -> str:
    """A table cell, with about four digits that matter."""
    if value is None or (isinstance(value, float) and isnan(value)):
        return ""
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{round(value, 8) + 0.0:.4g}"


def warning_sentences(results: xr.Dataset) -> list[str]:
    """What must be read together with the figures."""
    assumed, joint = assumptions(results), "foresight_differs" in results.attrs
    lead = "Warning, for some or all cases" if joint else "Warning"
    keys_by_planners: dict[str, list[str]] = {}
    for key, planners in assumed["not_planned_with"].items():
        keys_by_planners.setdefault(", ".join(planners), []).append(key)
    return [f"{lead}: {text}." for text in assumed["warnings"]] + [
        f"{lead}: {', '.join(keys)} {'is' if len(keys) == 1 else 'are'} settled, but not planned "
        f"with. Strategies that can plan with {'it' if len(keys) == 1 else 'them'}: {planners}."
        for planners, keys in keys_by_planners.items()
    ]


def assumption_sentences(results: xr.Dataset) -> list[str]:
    assumed, sentences = assumptions(results), []
    if assumed["synthetic_data"]:
        sentences.append(
            "SYNTHETIC DATA: the market is made up, and no figure describes a real one."
        )
    if not (foresight := assumed["foresight"]):
        sentences.append("Foresight: none. Each decision used only what was public at its gate.")
    else:
        named = [] if foresight == "all" else [table for table in foresight if table != "all"]
        tables = " or ".join(filter(None, [", ".join(named), "all tables" * ("all" in foresight)]))
        who = (
            "depending on the case, decisions"
            if fact(results, "foresight_differs")
            else "decisions"
        )
        sentences.append(f"Foresight: {who} saw {tables} before publication.")
    sentences += [f"Stand-in: {text}." for text in assumed["stand_ins"]]
    if skipped := assumed["skipped_days"]:
        days = describe_days(map(date.fromisoformat, skipped))
        sentences.append(f"Left out for lack of data, {len(skipped)} in all: {days}.")
    scope = ", over all cases" * ("foresight_differs" in results.attrs)
    return sentences + [_fallback(what, n, scope) for what, n in assumed["fallbacks"].items()]


def _fallback(description: str, count: int, scope: str) -> str:
    """A description like "auctions without bids: cause. Remedy" is told as "No bids in ..."."""
    if found := re.fullmatch(r"(.+?)s without (?:a bid|bids): (.+)", description):
        return f"No bids in {count:,} {found[1]}{'s' * (count != 1)}{scope}: {found[2]}."
    return f"Fallback{scope}: {count:,} {description}."


def run_answer(results: xr.Dataset, *, value_of_sample: bool = False) -> list[str]:
    """What was earned, against which baseline, and whether it pays."""
    summary = summarise(results)
    days, margin_eur = summary["days"], summary["margin_eur"]
    gain_eur, sample = summary["gain_eur"], summary["investment"]["seasonal_sample"]
    pooled = summary["pool_alone_eur"] != 0
    baseline = "the same plant with " * pooled + "a battery that idles half full"
    sentences = [
        f"From {summary['first_day']} to {summary['last_day']}, {summary['strategy']} made a "
        f"margin of {euros(margin_eur)} ({euros(margin_eur / days)} a day) against {baseline}.",
        _revenue_sentence(summary),
        f"After all ageing and fixed costs the battery {'gains' if gain_eur > 0 else 'loses'} "
        f"{euros(abs(gain_eur) / days)} a day{' for its plant' * pooled}.",
        investment_verdict(results, with_value=value_of_sample or not sample),
    ]
    if round(withheld_eur := -summary["ledger_eur"].get(WITHHELD_PAY, 0.0)):
        sentences.append(
            f"{100 * summary['unbacked_share']:.3g} % of the awarded capacity was not backed by "
            f"power or energy, which cost {euros(withheld_eur)} in withheld pay."
        )
    return sentences


def investment_verdict(results: xr.Dataset, *, with_value: bool = True) -> str:
    value = [_value_sentences(results)] if with_value else []
    return " ".join([*season_notes(results["day"]), *value, *cost_notes(results)])


def _value_sentences(results: xr.Dataset) -> str:
    view, scenario = summarise(results)["investment"], fact(results, "scenario")
    value_eur, plan = view["net_present_value_eur"], scenario.get("investment", {})
    like = "this sample" if view["seasonal_sample"] else "this"
    paths = " but for the scenario's paths" * any(map(plan.get, ("revenue_path", "reserve_path")))
    verdict = (
        f"If every year's market were like {like}{paths}, the investment would "
        f"{'pay' if value_eur > 0 else 'not pay'}: with fading cells, its net present value at "
        f"{100 * scenario['costs']['discount_rate']:g} % is {euros(value_eur)}."
    )
    if view["net_present_value_p90_eur"] is None:
        return verdict
    low, high = (euros(view[f"net_present_value_{level}_eur"]) for level in ("p90", "p10"))
    return (
        f"{verdict} Resampled weeks give {low} (P90) to {high} (P10), which covers no change in "
        "the market."
    )


def _revenue_sentence(summary: dict[str, Any]) -> str:
    days = summary["days"]
    scaled = f", scaled up from {days} day{'s' * (days != 1)}" * (days < DAYS_PER_YEAR)
    return (
        f"Its revenue is {euros(summary['revenue_eur_mw_year'])} per MW and year{scaled}, before "
        f"fees, tariffs, ageing and fixed costs, at {summary['cycles_per_day']:.2f} full cycles a "
        "day."
    )


def revenue_table(results: xr.Dataset) -> pd.DataFrame:
    summary = summarise(results)
    parts = summary["revenue_by_market_eur_mw_year"]
    rows = {item_name(part): eur for part, eur in parts.items() if round(eur)}
    eur = pd.Series(rows | {"Revenue": summary["revenue_eur_mw_year"]})
    return pd.DataFrame({"Part": eur.index, "EUR per MW and year": eur.round()})


def ledger_table(results: xr.Dataset) -> pd.DataFrame:
    summary = summarise(results)
    rows = {item_name(item): eur for item, eur in summary["ledger_eur"].items() if round(eur, 2)}
    rows["Cash flow"] = summary["cash_flow_eur"]
    if summary["pool_alone_eur"]:
        rows[item_name("pool_alone")] = summary["pool_alone_eur"]
    spread_eur = round(summary.get("band_spread_eur", 0.0), 2)
    spread = {"Of that, from selling the pool's band intraday": spread_eur}
    rows |= spread if spread_eur > 0 else {}
    rows["Margin"] = summary["margin_eur"]
    rows |= spread if spread_eur < 0 else {}
    eur = pd.Series(rows)
    table = {"Item": eur.index, "EUR": eur.round(), "EUR a day": (eur / summary["days"]).round(1)}
    return pd.DataFrame(table)
