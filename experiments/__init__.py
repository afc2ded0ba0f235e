"""Scenarios, the backtest, studies and reports."""

from typing import TYPE_CHECKING

from meritbid._base.lazy import lazy_names

if TYPE_CHECKING:
    from experiments.inputs.data_needs import fetch_for
    from experiments.papers.reproduce import reproduce
    from experiments.results.files import open_results
    from experiments.results.summary import summarise
    from experiments.runs import bid, demo, run
    from experiments.scenario.loading import load_scenario
    from experiments.studies.compare import compare
    from experiments.studies.forecasts.benchmark import forecast_benchmark
    from experiments.studies.forecasts.calibration import calibrate
    from experiments.studies.forecasts.day_ahead import forecast_day_ahead
    from experiments.studies.hindsight import hindsight
    from experiments.studies.sweep import sweep
    from markets.downloads.fetching import fetch_tables
    from markets.readers.importing import import_files
    from markets.readers.options import ImportOptions
    from markets.tables.inventory import check_data

__all__ = [
    "ImportOptions",
    "bid",
    "calibrate",
    "check_data",
    "compare",
    "demo",
    "fetch_for",
    "fetch_tables",
    "forecast_benchmark",
    "forecast_day_ahead",
    "hindsight",
    "import_files",
    "load_scenario",
    "open_results",
    "reproduce",
    "run",
    "summarise",
    "sweep",
]

__getattr__ = lazy_names(
    __name__,
    {
        "ImportOptions": "markets.readers.options",
        "bid": "experiments.runs",
        "calibrate": "experiments.studies.forecasts.calibration",
        "check_data": "markets.tables.inventory",
        "compare": "experiments.studies.compare",
        "demo": "experiments.runs",
        "fetch_for": "experiments.inputs.data_needs",
        "fetch_tables": "markets.downloads.fetching",
        "forecast_benchmark": "experiments.studies.forecasts.benchmark",
        "forecast_day_ahead": "experiments.studies.forecasts.day_ahead",
        "hindsight": "experiments.studies.hindsight",
        "import_files": "markets.readers.importing",
        "load_scenario": "experiments.scenario.loading",
        "open_results": "experiments.results.files",
        "reproduce": "experiments.papers.reproduce",
        "run": "experiments.runs",
        "summarise": "experiments.results.summary",
        "sweep": "experiments.studies.sweep",
    },
)
