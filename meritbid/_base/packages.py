"""The top-level packages. Their names are so plain that a user's own file can hide one."""

import sys
import time
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = ("ageing", "bidding", "experiments", "forecasting", "markets", "meritbid")
IMPORTED_AT_S = time.time()


def refuse_hidden_packages() -> None:
    """Raises an ImportError that names each file which Python finds in place of a package."""
    hidden = [
        f"{file} hides meritbid's own package '{name}'. Rename it, or take its folder off "
        "Python's path."
        for name in PACKAGES
        if (file := _found(name)) and file.parent != ROOT / name
    ]
    if hidden:
        raise ImportError(" ".join(hidden))


def _found(name: str) -> Path | None:
    if name in sys.modules:
        origin = getattr(sys.modules[name], "__file__", None)
    else:
        origin = getattr(find_spec(name), "origin", None)
    return Path(origin).resolve() if origin else None
