"""A disk cache of arrays, keyed by content: the inputs, the code and the libraries behind them."""

import hashlib
import io
import os
import time
import uuid
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from platformdirs import user_cache_path
from threadpoolctl import ThreadpoolController

from meritbid._base.arrays import Floats
from meritbid._base.files import atomic
from meritbid._base.packages import IMPORTED_AT_S

Arrays = Sequence[NDArray[Any]]

_FOLDERS = 256  # One for each first byte of a key.
_LIBRARIES = ("cma", "holidays", "numpy", "scikit-learn", "scipy", "statsmodels", "tzdata")


def cache_folder() -> Path:
    """`$MERITBID_CACHE`, or else the user's cache folder."""
    return Path(os.environ.get("MERITBID_CACHE") or user_cache_path("meritbid"))


def files_digest(*paths: Path) -> str:
    """A hash of these files, and of the code and packaged data in these folders."""
    sha = hashlib.sha256()
    for file in _files(paths):
        sha.update(file.read_bytes().replace(b"\r\n", b"\n"))  # As git checks it out on Windows.
    return sha.hexdigest()


@cache
def source_digest(*paths: Path) -> str:
    """The same, for the code that runs in this process.

    If a file has changed since the import, that code is unknown, and gets a hash of its own.
    """
    digest = files_digest(*paths)
    changed = any(IMPORTED_AT_S < file.stat().st_mtime <= time.time() for file in _files(paths))
    return uuid.uuid4().hex if changed else digest


def _files(paths: Sequence[Path]) -> Iterator[Path]:
    for path in paths:
        yield from sorted([*path.rglob("*.py"), *path.rglob("*.toml")]) if path.is_dir() else [path]


@cache
def _environment() -> str:
    return repr([version(name) for name in _LIBRARIES])


def content_key(*parts: NDArray[np.generic] | str) -> str:
    """A hash of arrays and texts. Among them must be the `source_digest` of the code at work."""
    sha = hashlib.sha256(_environment().encode())
    for part in parts:
        if isinstance(part, str):
            sha.update(f"{len(part)}:{part}".encode())
        else:
            sha.update(f"{part.dtype}{part.shape}".encode() + part.tobytes())
    return sha.hexdigest()


def cached(kind: str, key: str, compute: Callable[[], Floats]) -> Floats:
    """The stored array, or else the computed one. A cache that fails only costs time."""
    return cached_arrays(kind, key, lambda: [compute()])[0]


def cached_arrays(kind: str, key: str, compute: Callable[[], Arrays], *, most: int = 0) -> Arrays:
    """The same for any number of arrays.

    Give `most` for a kind that depends on the asset, and so would grow with each case of a study.
    Beyond about that many entries, the oldest go.
    """
    file = cache_folder().joinpath(kind, key[:2], f"{key}.npz")
    # The zip container has a checksum, so a damaged entry is computed again, never believed.
    with (
        suppress(OSError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile),
        zipfile.ZipFile(file) as archive,
    ):
        members = (io.BytesIO(archive.read(name)) for name in archive.namelist())
        count, *stored = (np.lib.format.read_array(own, allow_pickle=False) for own in members)
        if count.tolist() == len(stored):
            return stored
    # Threads would sum in another order, and training magnifies the last digit.
    with _thread_pools().limit(limits=1):
        arrays = compute()
    with suppress(OSError), atomic(file) as scratch:
        np.savez(scratch, np.array(len(arrays)), *arrays)
        if most:
            others = sorted(file.parent.glob("[!.]*.npz"), key=lambda own: -own.stat().st_mtime)
            for old in others[max(most // _FOLDERS - 1, 0) :]:
                old.unlink(missing_ok=True)
    return arrays


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
