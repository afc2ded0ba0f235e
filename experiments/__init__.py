"""Scenarios, the backtest, studies and reports."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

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

# Imported on first use, so that `meritbid --help` loads no numerical library.
_HOMES = {
    "ImportOptions": "markets.readers.options",
    "check_data": "markets.inventory",
    "fetch_tables": "markets.downloads.fetching",
    "import_files": "markets.readers.importing",
    "fetch_for": "data_needs",
    "bid": "runs",
    "calibrate": "forecasts.calibration",
    "compare": "studies.compare",
    "demo": "runs",
    "forecast_benchmark": "forecasts.benchmark",
    "forecast_day_ahead": "forecasts.day_ahead",
    "hindsight": "studies.hindsight",
    "load_scenario": "scenario_file",
    "open_results": "result_files",
    "reproduce": "papers.reproduce",
    "run": "runs",
    "summarise": "summary",
    "sweep": "studies.sweep",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    home = _HOMES[name]
    return getattr(
        import_module(home if home.startswith("markets.") else f"{__name__}.{home}"), name
    )


def __dir__() -> list[str]:
    return __all__
