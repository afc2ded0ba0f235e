"""The commented scenarios that ship with the package."""

from pathlib import Path

from meritbid._base.errors import InputError, suggest


def _folder() -> Path:
    """A wheel holds them inside the package `experiments`, and a checkout beside it."""
    here = Path(__file__).parents[1]
    return here / "examples" if (here / "examples").is_dir() else here.parent / "examples"


def template_names() -> list[str]:
    return sorted(path.stem for path in _folder().glob("*.toml"))


def template_path(name: str) -> Path:
    if name not in (names := template_names()):
        raise InputError(f"There is no template '{name}'. {suggest(name, names)}")
    return _folder() / f"{name}.toml"
