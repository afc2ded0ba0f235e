"""The folder that a command writes to. It holds the files of one result, and loses none."""

import filecmp
import logging
import re
import shutil
import uuid
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from pathlib import Path

from filelock import FileLock

from experiments.results.files import RESULTS_FILE
from experiments.results.kinds import FILES, kinds_in
from meritbid._base.errors import InputError
from meritbid._base.files import try_writing

_CASES = "cases"
_KEY = re.compile(r"[0-9a-f]{32}")
_PATIENCE_S = 600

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

    def cases_of(self, kind: str, keys: Collection[str]) -> Path:
        """Where a study keeps its cases while it runs. Other work makes way for them now."""
        stored = {file.stem for file in self._cases()}
        if self.path.exists() and (kinds_in(self.path) != {kind} or stored != set(keys)):
            with self._locked():
                self._exchange([*self._results(), *self._cases(but=keys)])
        return self.path / _CASES

    @contextmanager
    def writing(self, keys: Collection[str] = ()) -> Iterator[Path]:
        """Yields an empty folder for the files of one result, which then take their place.

        `keys` are those of the stored cases that belong to it.
        """
        with self._locked():
            (staged := self.path / f".{uuid.uuid4().hex}.part").mkdir()
            try:
                yield staged
                self._take(staged, keys)
            finally:
                shutil.rmtree(staged, ignore_errors=True)

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """One command at a time, so that any unfinished files are those of one that was killed."""
        self.path.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.path / ".results.lock", _PATIENCE_S)
        with suppress(OSError, NotImplementedError):  # Not every file system has locks.
            lock.acquire()
            for left in self.path.glob(".*.part"):
                if _KEY.fullmatch(left.stem[1:]):
                    shutil.rmtree(left, ignore_errors=True)
        try:
            yield
        finally:
            lock.release()
            with suppress(OSError):
                Path(lock.lock_file).unlink()

    def _cases(self, but: Collection[str] = ()) -> list[Path]:
        stored = _within(self.path, f"{_CASES}/*.nc")
        return [file for file in stored if _KEY.fullmatch(file.stem) and file.stem not in but]

    def _results(self) -> list[Path]:
        patterns = {pattern for kind in kinds_in(self.path) for pattern in FILES[kind]}
        return sorted({file for pattern in patterns for file in _within(self.path, pattern)})

    def _take(self, staged: Path, keys: Collection[str]) -> None:
        """The same work gives the same bytes. So what differs is other work, or a user's edit."""
        new = _within(staged, "**/*")
        there = [name for name in new if (self.path / name).exists()]
        same = [name for name in there if _is_same(self.path / name, staged / name)]
        others = self._cases(but=keys)
        if len(same) < len(there) or not kinds_in(self.path) <= kinds_in(staged):
            others += dict.fromkeys([*self._results(), *there])
            same = []
        try:
            self._exchange(others, [(staged / n, self.path / n) for n in new if n not in same])
        except InputError as error:
            _move_all([(staged, kept := self._new_folder("unplaced"))])
            raise InputError(f"{error} The new results are in {kept}.") from None

    def _exchange(self, others: list[Path], arrivals: Sequence[tuple[Path, Path]] = ()) -> None:
        """Move the `others` aside, and the arrivals in: all of them, or none."""
        aside = self._new_folder("earlier")
        # In this order, what a kill leaves behind can still be told.
        others = sorted(others, key=lambda name: name.name == RESULTS_FILE)
        arrivals = sorted(arrivals, key=lambda move: move[0].name != RESULTS_FILE)
        try:
            _move_all([*((self.path / name, aside / name) for name in others), *arrivals])
        except OSError as error:
            raise InputError(
                f"{error.filename}: cannot be moved ({error.strerror}). Is it open in another "
                "program? The folder is as it was."
            ) from None
        finally:
            inner = {name.parent for name in others} - {Path()}
            emptied = (top / name for top in (self.path, aside) for name in inner)
            for folder in (*emptied, aside, aside.parent) if others else ():
                with suppress(OSError):
                    folder.rmdir()
        if others:
            names = ", ".join(sorted({name.parts[0] for name in others}))
            _log.warning("%s held other work, which is now in %s: %s.", self.path, aside, names)

    def _new_folder(self, parent: str) -> Path:
        stem = f"{datetime.now().astimezone():%Y-%m-%d_%H%M%S}"
        names = (self.path / parent / (stem + f"_{n}" * (n > 1)) for n in count(1))
        return next(name for name in names if not name.exists())


def _within(folder: Path, pattern: str) -> list[Path]:
    return sorted(file.relative_to(folder) for file in folder.glob(pattern) if file.is_file())


def _is_same(old: Path, new: Path) -> bool:
    try:
        return filecmp.cmp(old, new, shallow=False)
    except OSError:
        return False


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
