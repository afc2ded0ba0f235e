"""Prints docs/scenario.md from the schema. `make reference` runs it."""

import json
import re
from collections.abc import Iterator
from typing import Annotated, Literal, get_args, get_origin

from pydantic import BaseModel

from bidding.costs import PRESETS
from bidding.registry import DEFAULT_STRATEGY, STRATEGIES
from experiments.scenario.schema import Scenario
from markets.rules import RULE_TYPES

HEAD = f"""# Scenario reference

<!-- Made by `make reference` from the schema. Change the docstrings, not this page. -->

A scenario is a TOML file, and `meritbid new` prints one. Unknown keys are refused.
`strategy.name` chooses the strategy, by default `{DEFAULT_STRATEGY}`, and so that table's keys.
"""
_BOUNDS = {"gt": "above", "ge": "from", "lt": "below", "le": "up to"}


def _inside(kind) -> Iterator:
    yield kind
    if get_origin(kind) is not Literal:
        for part in get_args(kind)[: 1 if get_origin(kind) is Annotated else None]:
            yield from _inside(part)


def _table_type(field):
    kinds = _inside(field.annotation)
    return next((k for k in kinds if isinstance(k, type) and issubclass(k, BaseModel)), None)


def tables(path="", model=Scenario) -> Iterator[tuple[str, type[BaseModel]]]:
    """Each table's dotted path and its model. A strategy's path has its name in brackets."""
    yield path, model
    for name, field in model.model_fields.items():
        own = f"{path}.{name}".lstrip(".")
        if own == "strategy":
            for strategy, kind in STRATEGIES.items():
                yield from tables(f"strategy[{strategy}]", kind.settings_type)
        elif path == "market" and name in RULE_TYPES:
            yield own, RULE_TYPES[name]
        elif inner := _table_type(field):
            yield from tables(own, inner)


def keys(path, model) -> dict:
    return {
        field.alias or name: field
        for name, field in model.model_fields.items()
        if not _table_type(field) and not (path == "market" and name in RULE_TYPES)
    }


def choices(field) -> list:
    return [v for k in _inside(field.annotation) if get_origin(k) is Literal for v in get_args(k)]


def _default(path, name, field) -> str:
    if path.removeprefix("market.") in RULE_TYPES:
        return "by date"
    if path == "costs" and name in PRESETS["2019"]:
        return " or ".join(f"{preset[name]:g}" for preset in PRESETS.values())
    if field.is_required():
        return "required"
    if field.default_factory or field.default is None:
        return ""
    return f"`{json.dumps(field.default, default=str)}`"


def _allowed(field) -> str:
    limits = [
        f"{word} {value:,.10g}" if isinstance(value, int | float) else f"{word} {value}"
        for entry in field.metadata
        for name, word in _BOUNDS.items()
        if (value := getattr(entry, name, None)) is not None
    ]
    numbers = ["numbers"] * (bool(choices(field)) and "float" in str(field.annotation))
    return ", ".join([*numbers, *(f"`{json.dumps(choice)}`" for choice in choices(field)), *limits])


def page() -> str:
    lines, first_path = [HEAD], {}
    for path, model in tables():
        title = re.sub(r"\[(.*)\](.*)", r"\2 of \1", path)
        lines.append(f"## {title or 'Top level'}\n")
        if first_path.setdefault(model, title) != title:
            lines.append(f"The keys of {first_path[model]}.\n")
            continue
        lines.append(" ".join((model.__doc__ or "").split()) + "\n")
        rows = [
            f"| `{name}` | {_default(path, name, field)} | {_allowed(field)} | "
            f"{' '.join((field.description or '').split())} |"
            for name, field in keys(path, model).items()
            if not (path.startswith("strategy") and name == "name")
        ]
        if rows:
            lines += ["| Key | Default | Allowed | Meaning |", "|---|---|---|---|", *rows, ""]
    return "\n".join(lines)


if __name__ == "__main__":
    print(page(), end="")
