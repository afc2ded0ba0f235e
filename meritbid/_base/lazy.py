"""A package's public names, imported on first use, so that `meritbid --help` answers at once."""

import ast
import inspect
import sys
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any

from meritbid._base.garbage import lasting_objects_set_aside
from meritbid._base.packages import refuse_hidden_packages


def lazy_names(package: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """The package's `__getattr__` and `__dir__`, for what it imports under `TYPE_CHECKING`."""

    def find(name: str) -> Any:
        module = sys.modules[package]
        if name not in module.__all__:
            raise AttributeError(f"module '{package}' has no attribute '{name}'")
        refuse_hidden_packages()
        with lasting_objects_set_aside():
            found = getattr(import_module(_homes(package)[name]), name)
        setattr(module, name, found)
        return found

    def names() -> list[str]:
        return sorted({*vars(sys.modules[package]), *sys.modules[package].__all__})

    return find, names


@cache
def _homes(package: str) -> dict[str, str]:
    nodes = ast.walk(ast.parse(inspect.getsource(sys.modules[package])))
    imports = [node for node in nodes if isinstance(node, ast.ImportFrom)]
    return {alias.name: str(node.module) for node in imports for alias in node.names}
