"""The folder that a command writes to. It holds the files of one result, and loses none."""

import json
import logging
import re
import shutil
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

import xarray as xr
from filelock import FileLock

from experiments.results.files import BIDS_FILE, RESULTS_FILE, open_results, stored_attributes
from meritbid._base.errors import InputError
from meritbid._base.files import try_writing

_CASES, _EARLIER = "cases", "earlier"
_PAGE = RESULTS_FILE, "report.html"
_STUDY = *_PAGE, "summary.json", "figures/*.png", "figures/*.pdf"
_FORECAST = *_STUDY, "forecast.csv", "scores.csv"
# The files of each kind of result. The first is one by which it can be told.
_FILES = {
    "run": ("ledger.csv", *_PAGE, "summary.json", "bids.csv", "orders.csv", "cash_flows.csv"),
    "bids": (BIDS_FILE, "bids.csv", "orders.csv"),
    "sweep": ("sweep.csv", *_STUDY, "effects.csv"),
    "comparison": ("compare.csv", *_PAGE),
    "reproduction": ("comparison.csv", *_STUDY, "*.csv"),
    "calibration": ("reliability.csv", *_STUDY, "*.csv"),
    "forecast": ("forecast.csv", *_FORECAST),
    "benchmark": ("forecast.csv", *_FORECAST),
}
_INPUTS = "kind", "name", "scenario", "scenarios", "data_hashes"
_REPLACED = ".replaced"
_CASE = re.compile(r"[0-9a-f]{32}")

_log = logging.getLogger("meritbid")


@dataclass(frozen=True)
class OutputFolder:
    path: Path

    @classmethod
    def of(cls, out: Path | str | None) -> "OutputFolder | None":
        """Once it is certain that results can be written to it. Nothing is created yet."""
        if not out:
            return None
        folder = Path(out)
        try:
            try_writing(next(p for p in (folder, *folder.absolute().parents) if p.exists()))
        except OSError as error:
            raise InputError(
                f"{folder}: results cannot be written there ({error.strerror}). Choose another "
                "--out."
            ) from None
        return cls(folder)

    def cases_of(self, kind: str) -> Path:
        """Where a study keeps its cases while it runs. Another kind of result makes way now."""
        if (kinds := self._kinds()) - {kind}:
            with self._locked():
                self._exchange(self._files_of(kinds), None)
        return self.path / _CASES

    @contextmanager
    def writing(self, results: xr.Dataset, cases: Collection[str] = ()) -> Iterator[Path]:
        """Yields an empty folder for the files of these results, which then take their place.

        `cases` are the keys of the stored cases that belong to them.
        """
        staged = self.path / f".{uuid.uuid4().hex}.part"
        staged.mkdir(parents=True)
        try:
            yield staged
            with self._locked():
                self._take(staged, results.attrs["kind"], cases)
        finally:
            shutil.rmtree(staged, ignore_errors=True)

    @contextmanager
    def _locked(self) -> Iterator[None]:
        with FileLock(lock := self.path / ".results.lock"):
            yield
        with suppress(OSError):
            lock.unlink()

    def _take(self, staged: Path, kind: str, cases: Collection[str]) -> None:
        new, kinds = _within(staged, "**/*"), self._kinds()
        others = [
            file
            for file in _within(self.path, f"{_CASES}/*.nc")
            if _CASE.fullmatch(file.stem) and file.stem not in cases
        ]
        if not (_is_same_work(self.path, staged, kind) and kinds == {kind}):
            in_the_way = [name for name in new if (self.path / name).exists()]
            others += dict.fromkeys([*self._files_of(kinds), *in_the_way])
        try:
            self._exchange(others, staged)
        except OSError as error:
            shutil.rmtree(staged / _REPLACED, ignore_errors=True)
            _move_all([(staged, kept := self._new_folder("unplaced"))])
            raise InputError(
                f"{error.filename}: cannot be replaced ({error.strerror}). Is it open in another "
                f"program? The folder is as it was, and the new results are in {kept}."
            ) from None

    def _kinds(self) -> set[str]:
        """Of the results that are stored. Earlier releases could leave several in one folder."""
        kinds = {"bids"} if _bid_facts(self.path) else set()
        if not any((self.path / name).is_file() for name in (*_PAGE, "summary.json")):
            return kinds
        if kind := stored_attributes(self.path).get("kind"):
            kinds.add(kind)
        own = {name for kind in kinds for name in _FILES.get(kind, ())}
        marks = {kind: names[0] for kind, names in _FILES.items() if names[0] not in own}
        return kinds | {kind for kind, name in marks.items() if (self.path / name).is_file()}

    def _files_of(self, kinds: Collection[str]) -> list[Path]:
        patterns = {pattern for kind in kinds for pattern in _FILES.get(kind, _PAGE)}
        return sorted({file for pattern in patterns for file in _within(self.path, pattern)})

    def _exchange(self, others: list[Path], staged: Path | None) -> None:
        """Move the `others` aside, and the staged files in: all of them, or none."""
        aside = self._new_folder(_EARLIER)
        moves = [(self.path / name, aside / name) for name in _marks_last(others)]
        if staged:
            new = _marks_last(_within(staged, "**/*"))[::-1]
            own = [name for name in new if name not in others and (self.path / name).exists()]
            moves += [(self.path / name, staged / _REPLACED / name) for name in own[::-1]]
            moves += [(staged / name, self.path / name) for name in new]
        _move_all(moves)
        for name in {name.parent for name in others} - {Path()}:
            with suppress(OSError):
                (self.path / name).rmdir()
        if others:
            names = ", ".join(sorted({name.parts[0] for name in others}))
            _log.warning("%s held other work, which is now in %s: %s.", self.path, aside, names)

    def _new_folder(self, parent: str) -> Path:
        stem = f"{datetime.now().astimezone():%Y-%m-%d_%H%M%S}"
        names = (self.path / parent / (stem + f"_{n}" * (n > 1)) for n in count(1))
        return next(name for name in names if not name.exists())


def _within(folder: Path, pattern: str) -> list[Path]:
    return sorted(file.relative_to(folder) for file in folder.glob(pattern) if file.is_file())


def _marks_last(names: list[Path]) -> list[Path]:
    """So that what a kill leaves behind can still be told."""
    return sorted(names, key=lambda name: str(name) in (RESULTS_FILE, BIDS_FILE))


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    done = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            done.append((source.rename(target), source))
    except BaseException:
        for target, source in reversed(done):
            target.rename(source)
        raise


def _bid_facts(folder: Path) -> list[Any]:
    try:
        facts = json.loads((folder / BIDS_FILE).read_bytes())
        return [facts["name"], facts["day"], facts.get("scenario")]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def _is_same_work(folder: Path, staged: Path, kind: str) -> bool:
    """The same scenario on the same data. A day's bids are made again as its results come in."""
    if kind == "bids":
        return _bid_facts(folder) == _bid_facts(staged)
    old, new = stored_attributes(folder), stored_attributes(staged)
    if any(old.get(key) != new.get(key) for key in _INPUTS):
        return False
    try:  # The attributes of a study do not hold all that it was asked.
        return kind == "run" or open_results(folder).equals(open_results(staged))
    except InputError:
        return False
