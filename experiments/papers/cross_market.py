"""Our own study: the strategy `stochastic` against its benchmarks. No figure of it is published."""

from collections.abc import Iterator, Mapping
from datetime import date
from math import isnan, nan
from typing import Any

import pandas as pd
import xarray as xr

from experiments.papers.base import Compared, Conclusion, Evaluation, Paper
from experiments.report.charts import Chart, Trace, chart
from experiments.report.page import Section
from experiments.report.words import INTERVAL_METHOD, euros, interval_text
from experiments.results.provenance import fact
from experiments.results.summary import unbacked_share
from experiments.scenario.loading import load_scenario
from experiments.scenario.schema import Scenario
from experiments.scenario.templates import template_path
from experiments.studies.bootstrap import mean_interval, ratio_interval
from experiments.studies.hindsight import hindsight

_Runs = Mapping[str, xr.Dataset]

_PAPER = {"strategy": {"name": "expected-revenue"}}
_SKILL = {"ageing.calendar": False}
_WITH_FCR = {
    "period.first_day": date(2019, 7, 1),
    "data.stand_ins": [{"for": "frequency.deviation_mhz", "year": 2024}],
}
# Each step opens more markets than the one before.
_ADDITIONS = {
    "paper's markets": ["afrr-pos", "intraday"],
    "+ negative aFRR": ["afrr-neg"],
    "+ day-ahead": ["day-ahead"],
    "+ mFRR": ["mfrr-pos", "mfrr-neg"],
    "+ FCR": ["fcr"],
}
_SINGLES_2019 = (
    ["afrr-neg", "intraday"],
    ["mfrr-pos", "intraday"],
    ["mfrr-neg", "intraday"],
    ["intraday"],
    ["day-ahead"],
)
_RESERVES_2024 = ("fcr", "afrr-pos", "afrr-neg")
_SINGLES_2024 = (
    *([name] for name in (*_RESERVES_2024, "day-ahead")),
    *([name, "day-ahead"] for name in _RESERVES_2024),
)
_MAIN_2019, _MAIN_2024 = "2019 + day-ahead", "2024 all markets"
_ASSUMED = (
    "Settings were chosen on data up to 2019-03-31, and those of the acceptance model up to 2022.",
    "Two settings on drift and on the index rule were set with the first 14 days of 2024 in view.",
    "Unless they say otherwise, cases of 2019 leave out calendar ageing, so idling wins nothing.",
    "A reserve market alone cannot make up for its calls, so it is also shown with a spot market.",
    "FCR starts on 2019-07-01. What it adds is measured on those days alone.",
    INTERVAL_METHOD,
)


def _only(year: int, markets: list[str]) -> str:
    return f"{year} only {' and '.join(markets)}"


class CrossMarket(Paper):
    title = "One stochastic strategy across markets"

    def cases(self) -> dict[str, Scenario]:
        early: dict[str, dict[str, Any]] = {"expected-revenue": _PAPER | _SKILL}
        markets: list[str] = []
        for name, added in _ADDITIONS.items():
            markets = markets + added
            early[name] = (
                _SKILL | {"strategy.markets": markets} | (_WITH_FCR if "fcr" in added else {})
            )
        early |= {
            "averse to risk": _SKILL | {"strategy.risk_aversion": 0.5},
            "index rule": _SKILL | {"strategy": {"name": "index-rule"}},
            "all ageing": {},
            "all ageing, expected-revenue": _PAPER,
            "all ageing, idling empty": {
                "battery.initial_soc": 0,
                # No price pays for such a fee, so it never charges.
                "costs.charging_fee_eur_mwh": 1e5,
                "strategy": {"name": "arbitrage", "price_forecaster": "naive"},
            },
        }
        cases = {
            f"2019 {n}": load_scenario(template_path("stochastic"), c) for n, c in early.items()
        }
        cases[_MAIN_2024] = load_scenario(template_path("stochastic-2024"))
        rule = {"name": "index-rule", "markets": ["afrr-pos", "afrr-neg", "day-ahead"]}
        cases["2024 index rule"] = load_scenario(cases[_MAIN_2024], {"strategy": rule})
        for year, main, singles in (
            (2019, _MAIN_2019, _SINGLES_2019),
            (2024, _MAIN_2024, _SINGLES_2024),
        ):
            for own in singles:
                cases[_only(year, own)] = load_scenario(cases[main], {"strategy.markets": own})
        return cases

    def evaluate(self, runs: _Runs) -> Evaluation:
        margins = {name: run["margin_eur"] for name, run in runs.items()}
        bounds = {
            name: hindsight(fact(runs[name], "scenario"), self.folder.path)
            for name in (_MAIN_2019, _MAIN_2024)
        }
        table, additions = _case_table(runs), _addition_table(margins)
        compared = [
            Compared("cases", "Margin", str(name), nan, eur, "EUR/day")
            for name, eur in zip(table["case"], table["margin, EUR a day"], strict=True)
        ]
        for name, bound in bounds.items():
            whole, without = (
                float(bound[v].sum() / bound["days"].sum())
                for v in ("margin_eur", "margin_without_spike_eur")
            )
            note = f"Without {bound.attrs['spike']}."
            compared += [
                Compared("hindsight", "Bound", name, nan, whole, "EUR/day"),
                Compared(
                    "hindsight", "Bound without its spike", name, nan, without, "EUR/day", note
                ),
            ]
        return Evaluation(
            compared,
            [*_findings_2019(runs, margins), *_findings_2024(margins, bounds[_MAIN_2024])],
            [
                Section("What each addition brings", [additions, _cumulative(margins, 2019)]),
                Section("Today's rules", [_cumulative(margins, 2024)]),
                Section("All cases", [table]),
            ],
            {"cases": table, "additions": additions},
            _ASSUMED,
        )


def _case_table(runs: _Runs) -> pd.DataFrame:
    def row(name: str, run: xr.Dataset) -> dict[str, Any]:
        daily, requested_mwh = run["margin_eur"].to_series(), float(run["requested_mwh"].sum())
        return {
            "case": name,
            "days": len(daily),
            "margin, EUR a day": daily.mean(),
            "interval": interval_text(*mean_interval(daily)),
            "worst fifth of days, EUR": daily.nsmallest(max(len(daily) // 5, 1)).mean(),
            "cash flow, EUR a day": float(run["cash_flow_eur"].mean()),
            "undelivered, %": 100 * float(run["undelivered_mwh"].sum()) / (requested_mwh or nan),
            "not backed, %": 100 * (unbacked_share(run) or 0.0),
        }

    return pd.DataFrame(row(name, run) for name, run in runs.items())


def _addition_table(margins: Mapping[str, xr.DataArray]) -> pd.DataFrame:
    rows, before = [], margins["2019 expected-revenue"]
    for name in _ADDITIONS:
        own = margins[f"2019 {name}"]
        gain = (own - before).to_series()  # On the days that both have.
        rows.append((name, float(own.mean()), gain.mean(), interval_text(*mean_interval(gain))))
        before = own
    return pd.DataFrame(
        rows, columns=["step", "margin, EUR a day", "gain on the step before", "interval"]
    )


def _times(claim: str, own: xr.DataArray, other: xr.DataArray, name: str) -> Conclusion:
    ours, theirs = float(own.mean()), float(other.mean())
    low, high = ratio_interval(own, other)
    ratio = f"{ours / theirs:.2f} times" if theirs > 0 else "no ratio"
    spread = f" (interval {low:.2f} to {high:.2f})" if not isnan(low) else ""
    evidence = (
        f"{euros(ours)} a day against {euros(theirs)} for {name}: {ratio}{spread}. The difference "
        f"has the interval {interval_text(*mean_interval(own - other))}."
    )
    return Conclusion(claim, ours > theirs, evidence)


def _findings_2019(runs: _Runs, margins: Mapping[str, xr.DataArray]) -> Iterator[Conclusion]:
    paper, main = margins["2019 expected-revenue"], margins[_MAIN_2019]
    claim = "2019, in the paper's markets: more than expected-revenue"
    yield _times(claim, margins["2019 paper's markets"], paper, "expected-revenue")
    claim = "2019, with both aFRR directions and the spot markets: more than expected-revenue"
    yield _times(claim, main, paper, "expected-revenue")
    best = _best(margins, ["2019 paper's markets", *(_only(2019, m) for m in _SINGLES_2019)])
    for name in (best, "2019 index rule"):
        yield _times(f"2019: more than {name[5:]}", main, margins[name], name[5:])
    for other in ("expected-revenue", "idling empty"):
        own, theirs = (runs[f"2019 all ageing{end}"]["cash_flow_eur"] for end in ("", f", {other}"))
        gain = own - theirs
        evidence = (
            f"It gains {euros(float(gain.mean()))} a day ({interval_text(*mean_interval(gain))})."
        )
        yield Conclusion(
            f"2019, with all ageing: a higher cash flow than {other}",
            bool(gain.sum() > 0),
            evidence,
        )
    shares = _case_table({n: r for n, r in runs.items() if n.startswith("2019")})["undelivered, %"]
    worst = shares.fillna(0).max()
    evidence = f"The most in any case is {worst:.3f} %."
    yield Conclusion(
        "2019: under 0.1 % of requested energy is not delivered", bool(worst < 0.1), evidence
    )


def _findings_2024(margins: Mapping[str, xr.DataArray], bound: xr.Dataset) -> Iterator[Conclusion]:
    main = margins[_MAIN_2024]
    for size, what in (
        (1, "the best single market"),
        (2, "the best reserve market with day-ahead"),
    ):
        best = _best(margins, [_only(2024, m) for m in _SINGLES_2024 if len(m) == size])
        yield _times(f"2024: more than {what}", main, margins[best], best[5:])
    yield _times("2024: more than the index rule", main, margins["2024 index rule"], "the rule")
    max_eur = float(bound["margin_eur"].sum()) / len(main)
    low, high = (100 * eur / max_eur for eur in mean_interval(main))
    spread = f" (interval {low:.0f} to {high:.0f} %)" if not isnan(low) else ""
    share = float(main.mean()) / max_eur
    evidence = f"It reaches {100 * share:.0f} %{spread} of {euros(max_eur)} a day."
    yield Conclusion("2024: less than the hindsight optimum", share < 1, evidence)


def _best(margins: Mapping[str, xr.DataArray], names: list[str]) -> str:
    return max(names, key=lambda name: float(margins[name].sum()))


def _cumulative(margins: Mapping[str, xr.DataArray], year: int) -> Chart:
    left_out = ("all ageing", "averse", "2019 only")
    traces = [
        Trace(name[5:], own["day"].values, own.cumsum().values / 1e3)
        for name, own in margins.items()
        if name.startswith(str(year)) and not any(words in name for words in left_out)
    ]
    return chart(f"margin-{year}", f"Cumulative margin in {year}", "Day", "1,000 EUR", *traces)
