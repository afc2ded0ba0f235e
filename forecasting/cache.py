"""A disk cache of arrays, keyed by content: the inputs, the code and the libraries behind them."""

import hashlib
import os
import zipfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from platformdirs import user_cache_path

from meritbid._base.arrays import Floats
from meritbid._base.files import atomic

_LIBRARIES = ("numpy", "scipy", "statsmodels")


def cache_folder() -> Path:
    """`$MERITBID_CACHE`, or else the user's cache folder."""
    return Path(os.environ.get("MERITBID_CACHE") or user_cache_path("meritbid"))


@cache
def source_digest(*paths: Path) -> str:
    """A hash of these files, and of the code and packaged data in these folders."""
    sha = hashlib.sha256()
    for path in paths:
        found = sorted([*path.rglob("*.py"), *path.rglob("*.toml")]) if path.is_dir() else [path]
        for file in found:
            sha.update(file.read_bytes())
    return sha.hexdigest()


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
    file = cache_folder() / kind / key[:2] / f"{key}.npz"
    # The zip container has a checksum, so a damaged entry is computed again, never believed.
    with (
        suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile),
        zipfile.ZipFile(file) as archive,
        archive.open("values.npy") as member,
    ):
        stored: Floats = np.lib.format.read_array(member, allow_pickle=False)
        return stored
    values = compute()
    with suppress(OSError), atomic(file) as scratch:
        np.savez(scratch, values=values)
    return values
