"""The functions behind the commands `run`, `bid` and `demo`."""

import json
import os
import tempfile
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import xarray as xr
from threadpoolctl import threadpool_limits

from experiments.backtest import Backtest, backtest
from experiments.inputs.loading import load_inputs
from experiments.preparation import worker_count
from experiments.report.run import write_run_report
from experiments.results.files import bids_table, output_folder, write_csv, write_json, write_run
from experiments.results.provenance import data_label, provenance, with_units
from experiments.results.recorder import bids_dataset
from experiments.results.summary import assumptions, summarise
from experiments.scenario.loading import ScenarioLike, load_scenario
from experiments.scenario.templates import template_path
from markets.clock import DAY
from markets.synthetic import write_synthetic_market

_DEMO_HISTORY = 134 * DAY  # The seeded market, and so the demo's figures, depend on its length.


def run(
    scenario: ScenarioLike,
    data: Path | str | None = None,
    out: Path | str | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
) -> xr.Dataset:
    """Backtest a scenario on a data folder, and write the result files to `out` if it is given."""
    workers, folder = worker_count(jobs), output_folder(out) if out else None
    results = backtest(load_inputs(scenario, data, overrides), workers)
    if folder:
        write_run(results, summarise(results), folder)
        write_run_report(results, folder)
    return results


def bid(
    scenario: ScenarioLike,
    day: date | str,
    data: Path | str | None = None,
    out: Path | str | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """One day's bids from what is known at its gates, for a battery at `initial_soc`."""
    folder = output_folder(out) if out else None
    changes = {**(overrides or {}), "period": {"first_day": day, "last_day": day}}
    inputs = load_inputs(scenario, data, changes, settled=False)
    with threadpool_limits(1):
        test = Backtest(inputs)
        bids = with_units(bids_dataset(test.first_bids()))
    bids.attrs = provenance("bids", inputs) | {"fallbacks": json.dumps(test.strategy.fallbacks)}
    if folder:
        write_csv(folder / "bids.csv", bids_table(bids), data_label(bids))
        summary = {"name": inputs.scenario.name, "day": day, "bids": bids.sizes["bid"]}
        write_json(folder / "bids.json", summary | assumptions(bids))
    return bids


def demo(out: Path | str | None = None) -> xr.Dataset:
    """The full method on a seeded synthetic market, or on real days if `$MERITBID_DATA` is set."""
    scenario = load_scenario(template_path("demo"))
    if os.environ.get("MERITBID_DATA"):
        return run(scenario, out=out)
    with tempfile.TemporaryDirectory() as folder:
        period = scenario.period
        write_synthetic_market(Path(folder), period.first_day - _DEMO_HISTORY, period.last_day)
        return run(scenario, folder, out)
