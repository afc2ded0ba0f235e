"""Scenarios, the backtest, studies and reports."""

from typing import TYPE_CHECKING

from markets.lazy import lazy_names

if TYPE_CHECKING:
    from experiments.data_needs import fetch_for
    from experiments.forecasts.benchmark import forecast_benchmark
    from experiments.forecasts.calibration import calibrate
    from experiments.forecasts.day_ahead import forecast_day_ahead
    from experiments.papers.reproduce import reproduce
    from experiments.result_files import open_results
    from experiments.runs import bid, demo, run
    from experiments.scenario_file import load_scenario
    from experiments.studies.compare import compare
    from experiments.studies.hindsight import hindsight
    from experiments.studies.sweep import sweep
    from experiments.summary import summarise
    from markets.downloads.fetching import fetch_tables
    from markets.inventory import check_data
    from markets.readers.importing import import_files
    from markets.readers.options import ImportOptions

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
        "calibrate": "experiments.forecasts.calibration",
        "check_data": "markets.inventory",
        "compare": "experiments.studies.compare",
        "demo": "experiments.runs",
        "fetch_for": "experiments.data_needs",
        "fetch_tables": "markets.downloads.fetching",
        "forecast_benchmark": "experiments.forecasts.benchmark",
        "forecast_day_ahead": "experiments.forecasts.day_ahead",
        "hindsight": "experiments.studies.hindsight",
        "import_files": "markets.readers.importing",
        "load_scenario": "experiments.scenario_file",
        "open_results": "experiments.result_files",
        "reproduce": "experiments.papers.reproduce",
        "run": "experiments.runs",
        "summarise": "experiments.summary",
        "sweep": "experiments.studies.sweep",
    },
)
