"""Finding a class by name. A name like "my_models:Mine" is a user's own class in that module."""

from collections.abc import Mapping
from importlib import import_module
from inspect import isabstract
from typing import Any, TypeVar, cast

from meritbid._base.errors import InputError, suggest

T = TypeVar("T")


def own_module(name: str) -> str | None:
    """The module that a plug-in's name refers to. None for any other text."""
    module, _, attribute = name.partition(":")
    return module if all(p.isidentifier() for p in (*module.split("."), attribute)) else None


def find_class(name: str, known: Mapping[str, type[T]], base: type[Any], what: str) -> type[T]:
    """`what` says in a message what kind of thing was asked for."""
    if name in known:
        return known[name]
    if not (module := own_module(name)):
        own = "Name your own like my_module:MyClass."
        raise InputError(f"there is no {what} '{name}'. {suggest(name, known)} {own}")
    try:
        found = getattr(import_module(module), name.partition(":")[2], None)
    except (ImportError, SyntaxError) as error:
        raise InputError(
            f"'{name}' cannot be imported ({error}). Install its module, or put its folder on "
            "PYTHONPATH."
        ) from None
    if not (isinstance(found, type) and issubclass(found, base)) or isabstract(found):
        methods = ", ".join(sorted(getattr(base, "__abstractmethods__", ())))
        raise InputError(
            f"'{name}' must be a class that derives from meritbid."
            f"{base.__name__}{f' and defines {methods}' * bool(methods)}."
        )
    return cast(type[T], found)
