"""Loops that numba compiles, and the cache that spares later processes the wait.

Compiled code is run as it is read. So it is kept only in a folder that no other user can write,
and never in `$MERITBID_CACHE`, which people share, or beside the source.
"""

import hashlib
import inspect
import os
import stat
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import config
from numba.core.caching import FunctionCache, NullCache
from platformdirs import user_cache_path

from meritbid._base.files import try_writing, write_text

F = TypeVar("F", bound=Callable[..., Any])

_SUM = "sha256"


def kernel(function: F) -> F:
    """Compile on first use. All code and constants that it uses must stand in its own file."""
    dispatcher: Any = numba.njit(nogil=True)(function)
    if not config.DISABLE_JIT:  # type: ignore[attr-defined]
        dispatcher._cache = _KernelCache(function)
    return cast(F, dispatcher)


def inlined(function: F) -> F:
    """A part of a kernel in the same file, which is compiled and cached within that."""
    return cast(F, numba.njit(inline="always")(function))


class _KernelCache(NullCache):
    """numba's own cache, with a folder for each version, signature and kind of processor.

    Each folder has one entry, so processes that write it at once write the same. A cache that fails
    only costs time.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        # Taken at the import, as the file may be edited while this process runs.
        self._source = _source(function.__module__)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if entry := self._entry(sig, target_context.codegen()):
            with suppress(Exception):
                # numba checks nothing, and would run damaged code.
                folder = Path(entry.cache_path)
                if _checksum(folder) == (folder / _SUM).read_text(encoding="utf-8"):
                    return entry.load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if entry := self._entry(sig, cres.codegen):
            with suppress(Exception):
                entry.flush()
                entry.save_overload(sig, cres)
                write_text((folder := Path(entry.cache_path)) / _SUM, _checksum(folder))

    def _entry(self, signature: Any, codegen: Any) -> Any:
        root = private_folder(user_cache_path("meritbid") / "kernels")
        if not (root and self._source):
            return None
        versions = sys.version, numba.__version__, np.__version__
        about = self._source, self._function.__name__, signature, codegen.magic_tuple(), versions
        folder = root / hashlib.sha256(repr(about).encode()).hexdigest()[:24]
        settings: Any = config
        usual, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)
        try:
            try_writing(root)  # numba's own test would hang on Windows.
            entry = FunctionCache(self._function)
        except (OSError, RuntimeError):
            return None
        finally:
            settings.CACHE_DIR = usual
        # Where numba cannot write, it turns to other places.
        return entry if Path(entry.cache_path).is_relative_to(folder) else None


def _checksum(folder: Path) -> str:
    files = sorted(folder.glob("*.nb[ic]"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


@cache
def _source(module: str) -> str:
    try:
        return inspect.getsource(sys.modules[module])
    except (OSError, TypeError):
        return ""


def private_folder(path: Path) -> Path | None:
    """The folder, made if need be. None if another user could have put anything into it."""
    try:
        path.parent.mkdir(0o700, parents=True, exist_ok=True)
        path.mkdir(0o700, exist_ok=True)
        path = path.resolve()
        own, *above = (folder.stat() for folder in (path, *path.parents))
    except OSError:
        return None
    if sys.platform == "win32":  # A user's local application data is private there.
        return path
    if own.st_uid != os.getuid() or own.st_mode & (stat.S_IRWXG | stat.S_IRWXO):
        return None
    return path if all(map(_keeps_entries, above)) else None


def _keeps_entries(folder: os.stat_result) -> bool:
    """Whether no other user can swap what the folder holds.

    Its group counts as the user alone if it is the one that many systems give each user.
    """
    own_group = folder.st_gid == os.getgid() == os.getuid()
    shared = folder.st_mode & (stat.S_IWOTH | (0 if own_group else stat.S_IWGRP))
    return folder.st_uid in (0, os.getuid()) and (not shared or bool(folder.st_mode & stat.S_ISVTX))
