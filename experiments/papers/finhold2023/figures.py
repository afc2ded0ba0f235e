"""The counterparts of Figs. 3 and 5 to 13."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from experiments.papers.finhold2023 import accounts
from experiments.papers.finhold2023.findings import Runs
from experiments.papers.finhold2023.published import (
    CLUSTERED,
    FIXED_PENALTIES,
    FIXED_SPLITS,
    POWER_MW,
    Variant,
)
from experiments.report.charts import Chart, Panel, Trace, chart
from forecasting.activation.durations import real_durations
from markets.auction import Product
from markets.clock import DAY, HOUR
from markets.rules import Rulebook
from markets.tables.folder import DataFolder

SUMMER_MONTHS = range(4, 10)
_FIG_3_DAYS, _FIG_5_DAYS, _FIG_10_DAYS = 12, 14, 7
_FIG_5_START, _FIG_10_START = (5, 3), (9, 1)
_FIG_12_EUR_MWH = 95.0


def forecast_figure(run: xr.Dataset) -> Chart:
    days = _from(run, _FIG_5_START)[:_FIG_5_DAYS]
    times = accounts.local(run)
    shown = times.normalize().isin(days)
    whole = run["forecast_day_ahead_eur_mwh"].sel(day=days[0]).values[: len(days) * (DAY // HOUR)]
    traces = (
        Trace("Realised", times[shown], run["day_ahead_eur_mwh"].values[shown], colour=3),
        Trace(
            "Forecast for the next day",
            times[shown],
            accounts.first_day_forecast(run)[shown],
            colour=0,
        ),
        Trace(
            "First 14-day forecast",
            pd.date_range(days[0], periods=len(whole), freq=HOUR),
            whole,
            "dashed",
            colour=5,
        ),
    )
    return chart(
        "fig-05", "Fig. 5: day-ahead prices and their forecasts", "Day", "EUR/MWh", *traces
    )


def study_figures(study: str, runs: Runs, folder: DataFolder) -> list[Chart]:
    """`study` goes into each name and title."""
    run, free = runs[CLUSTERED], [*FIXED_PENALTIES, CLUSTERED]
    realised = accounts.realised_eur(run)
    errors = accounts.expected_eur(run) - realised
    charts = [
        _acceptance(run),
        Chart("fig-06", "Fig. 6: profit of the free splits", "Day", [_profits(runs, free)]),
        Chart("fig-07", "Fig. 7: level of the free splits", "Day", [_levels(runs, free)]),
        _boxes("fig-08", "Fig. 8: daily profit", realised.assign(total=realised.sum(axis=1))),
        _boxes("fig-09", "Fig. 9: expected less realised daily profit", errors),
        *_splits(run),
        _durations(run, folder),
        Chart(
            "fig-13",
            "Fig. 13: profit and level of the fixed splits",
            "Day",
            [_profits(runs, FIXED_SPLITS), _levels(runs, FIXED_SPLITS, named=False)],
        ),
    ]
    slug = study.replace(",", "").replace(" ", "-")
    return [replace(c, name=f"{c.name}-{slug}", title=f"{c.title} ({study})") for c in charts]


def _from(run: xr.Dataset, start: tuple[int, int]) -> pd.DatetimeIndex:
    """The run's days from this month and day on, or all if it does not have that day."""
    days = run.indexes["day"]
    return days[np.argmax((days.month == start[0]) & (days.day == start[1])) :]


def _acceptance(run: xr.Dataset) -> Chart:
    accepted = run["forecast_pos_acceptance"]
    # Days without bids have no forecast.
    accepted = accepted[int(accepted.values.any(axis=(1, 2)).argmax()) :]
    accepted, levels = accepted[:_FIG_3_DAYS], accepted["score_level_eur_mw_h"].values
    chances = accepted.values.reshape(-1, len(levels))
    starts = pd.date_range(
        accepted["day"].values[0], periods=len(chances), freq=DAY / accepted.shape[1]
    )
    highest = -np.diff(chances, axis=1, append=0.0)
    traces = [
        Trace(f"{level:g} EUR/MW/h", starts.values, highest[:, i], "bars")
        for i, level in enumerate(levels)
        if highest[:, i].any()
    ]
    title = "Fig. 3: chance that a level is the highest accepted for positive aFRR"
    return chart("fig-03", title, "Product", "Probability", *traces, stacked=True)


def _profits(runs: Runs, variants: Sequence[Variant]) -> Panel:
    daily = {variant: runs[variant]["cash_flow_eur"].to_series() for variant in variants}
    traces = [Trace(v.label, eur.index, eur.cumsum() / 1e6) for v, eur in daily.items()]
    return Panel("Profit, million EUR", traces)


def _levels(runs: Runs, variants: Sequence[Variant], *, named: bool = True) -> Panel:
    """At the end of each day. Without names the panel has no legend, but keeps its colours."""
    levels = {v: accounts.level_mwh(runs[v]).resample(DAY).last() for v in variants}
    traces = [
        Trace(v.label if named else "", mwh.index, mwh, colour=i)
        for i, (v, mwh) in enumerate(levels.items())
    ]
    return Panel("Level, MWh", traces)


def _boxes(name: str, title: str, daily_eur: pd.DataFrame) -> Chart:
    long = daily_eur.melt()
    trace = Trace("Day", long["variable"].to_numpy(str), long["value"] / 1e3, "box")
    return chart(name, f"{title} of {CLUSTERED.label}", "Market", "1,000 EUR", trace)


def _split(label: str, x: Sequence[str], reserve_mw: np.ndarray) -> Panel:
    shares = {"aFRR": reserve_mw, "Day-ahead": POWER_MW - reserve_mw}
    return Panel(label, [Trace(name, x, mw, "bars") for name, mw in shares.items()], stacked=True)


def _splits(run: xr.Dataset) -> list[Chart]:
    share_mw = accounts.reserve_share_mw(run)
    length = DAY / share_mw.shape[1]
    names = [f"{k * length // HOUR:02}-{(k + 1) * length // HOUR:02}" for k in share_mw]
    week = share_mw.loc[_from(run, _FIG_10_START)[:_FIG_10_DAYS]]
    starts = pd.date_range(week.index[0], periods=week.size, freq=length).values
    summer = share_mw.index.month.isin(SUMMER_MONTHS)
    seasons = {
        "All days": share_mw,
        "Apr to Sep": share_mw[summer],
        "Oct to Mar": share_mw[~summer],
    }
    means = [_split(f"{n}, MW", names, mw.mean().values) for n, mw in seasons.items() if len(mw)]
    of = f"split of {CLUSTERED.label}"
    return [
        Chart(
            "fig-10a",
            f"Fig. 10: {of} in one week",
            "Product",
            [_split("MW", starts, week.values.ravel())],
        ),
        Chart("fig-10b", f"Fig. 10: mean {of}", "Product", means[:1]),
        Chart("fig-11", f"Fig. 11: mean {of} by season", "Product", means[1:]),
    ]


def _durations(run: xr.Dataset, folder: DataFolder) -> Chart:
    rulebook, days = Rulebook.of("de"), run.indexes["day"].date
    tables = ["afrr_bids", "afrr_activation", "afrr_setpoint"]
    data = folder.load("de", tables, rulebook.clock.span(days[0], days[-1]))
    starts, hours = [], []
    for day in days:
        for span in rulebook.products("afrr", day):
            curve = real_durations(data, rulebook, Product("afrr", "pos", span), day)
            starts.append(span.start.astimezone(rulebook.clock.zone).replace(tzinfo=None))
            hours.append(curve.hours_at(np.array([_FIG_12_EUR_MWH]))[0] if curve else np.nan)
    title = f"Fig. 12: time for which positive energy at {_FIG_12_EUR_MWH:g} EUR/MWh was called"
    trace = Trace("Duration", pd.DatetimeIndex(starts), hours, "points")
    return chart("fig-12", title, "Product", "Hours", trace)
