"""Finished cases on disk, each under a hash of its settings, its data and the code."""

import hashlib
import inspect
import json
import sys
import uuid
from functools import cache
from pathlib import Path

import xarray as xr

from bidding.costs import FIXED_ONLY
from experiments.inputs.loading import Inputs
from experiments.results.files import open_results
from experiments.results.provenance import package_versions
from experiments.results.recorder import restated
from experiments.scenario.schema import Scenario
from forecasting.cache import files_digest, source_digest
from meritbid._base.errors import InputError
from meritbid._base.files import atomic
from meritbid._base.packages import PACKAGES, ROOT

# These come before or after a backtest, and cannot change its numbers.
_APART = {"cli", "downloads", "examples", "papers", "readers", "report", "studies"}


@cache
def _code_files() -> list[Path]:
    return sorted(
        file
        for package in PACKAGES
        for file in (ROOT / package).rglob("*")
        if file.suffix in (".py", ".toml") and file.relative_to(ROOT).parts[1] not in _APART
    )


@cache
def code_digest() -> str:
    """A hash of the installed code that a backtest runs, and of the libraries' versions."""
    return files_digest(*_code_files()) + json.dumps(package_versions())


def _own_code(module: str) -> str:
    """Where there is no source to read, as in a notebook, no stored case is trusted."""
    try:
        return inspect.getsource(sys.modules[module])
    except (OSError, TypeError):
        return uuid.uuid4().hex


def case_key(inputs: Inputs) -> str:
    """Equal for cases that operate alike. Names, fixed costs and investment keys may differ."""
    scenario, data = inputs.scenario, inputs.data
    plug_ins = scenario.plug_in_modules
    unread = {"name": True, "investment": True, "costs": set() if plug_ins else set(FIXED_ONLY)}
    parts = [
        code_digest(),
        source_digest(*_code_files()),
        list(map(_own_code, plug_ins)),
        scenario.model_dump(mode="json", exclude=unread),  # type: ignore[arg-type]
        data.digests,
        data.synthetic,
        inputs.stand_ins,
    ]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:32]


class CaseStore:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._last: tuple[str, xr.Dataset] | None = None

    def has(self, key: str) -> bool:
        """A damaged file counts as absent."""
        try:
            self._read(key)
        except InputError:
            return False
        return True

    def put(self, key: str, netcdf: bytes) -> None:
        with atomic(self._folder / f"{key}.nc") as scratch:
            scratch.write_bytes(netcdf)

    def get(self, key: str, scenario: Scenario) -> xr.Dataset:
        return restated(self._read(key), scenario)

    def _read(self, key: str) -> xr.Dataset:
        if not self._last or self._last[0] != key:
            self._last = key, open_results(self._folder / f"{key}.nc")
        return self._last[1]
