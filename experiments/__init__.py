"""Scenarios, the backtest, studies and reports."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from experiments.result_files import open_results
    from experiments.runs import bid, demo, run
    from experiments.scenario_file import load_scenario
    from experiments.summary import summarise

__all__ = ["bid", "demo", "load_scenario", "open_results", "run", "summarise"]

# Imported on first use, so that `meritbid --help` loads no numerical library.
_HOMES = {
    "bid": "runs",
    "demo": "runs",
    "load_scenario": "scenario_file",
    "open_results": "result_files",
    "run": "runs",
    "summarise": "summary",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
