"""Changing several files of a folder together: all of them or none, and one writer at a time."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from meritbid._base.errors import InputError
from meritbid._base.files import try_writing

_LOCK, _SCRATCH, _UNDO = ".lock", ".scratch", ".undo"
_WAS_ABSENT = ".absent"
_PATIENCE_S = 1800


@contextmanager
def transaction(folder: Path) -> Iterator[Path]:
    """Yield an empty folder, whose files replace their namesakes in `folder` on success."""
    staged = folder / _SCRATCH / "new"
    with _locked(folder):
        try:
            _roll_back(folder)
            staged.mkdir(parents=True)
            yield staged
            _commit(folder, staged)
        finally:
            _roll_back(folder)


def recover(folder: Path) -> None:
    """Wait for a commit that is under way, and undo one whose process was killed."""
    if (folder / _UNDO).exists():
        with _locked(folder):
            _roll_back(folder)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try_writing(folder)  # On Windows, the lock would take a refusal for another holder.
        with FileLock(folder / _LOCK, timeout=_PATIENCE_S):
            yield
    except Timeout:
        raise InputError(f"{folder}: another import is still writing. Try again later.") from None
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be written ({error.strerror or error}). "
            "Name a folder that you can write to, on a disk with room."
        ) from None


def _files(root: Path) -> list[Path]:
    return sorted(path.relative_to(root) for path in root.rglob("*") if path.is_file())


def _commit(folder: Path, staged: Path) -> None:
    """While the undo folder exists the change has not happened; moving it away commits."""
    if not (names := _files(staged)):
        return
    kept = folder / _SCRATCH / "old"
    for name in names:
        with (staged / name).open("rb+") as file:
            os.fsync(file.fileno())
        (kept / name).parent.mkdir(parents=True, exist_ok=True)
        if not (folder / name).exists():
            (kept / f"{name}{_WAS_ABSENT}").touch()
            continue
        try:
            (kept / name).hardlink_to(folder / name)
        except OSError:
            shutil.copy2(folder / name, kept / name)
    kept.rename(folder / _UNDO)
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        (staged / name).replace(folder / name)
    (folder / _UNDO).rename(kept)


def _roll_back(folder: Path) -> None:
    if (undo := folder / _UNDO).exists():
        for name in _files(undo):
            if name.suffix == _WAS_ABSENT:
                (folder / name.with_suffix("")).unlink(missing_ok=True)
                with suppress(OSError):
                    (folder / name).parent.rmdir()
            else:
                (undo / name).replace(folder / name)
        shutil.rmtree(undo)
    shutil.rmtree(folder / _SCRATCH, ignore_errors=True)
