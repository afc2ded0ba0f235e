"""TOML as people type and paste it. Only lines that TOML rejects are mended, and none by guess."""

import re
import tomllib
import unicodedata
from typing import Any, TypeVar, cast

T = TypeVar("T")

_QUOTES = str.maketrans("\u201c\u201d\u201e\u2018\u2019\u2212", '"""\'\'-')
_ASSIGNMENT = re.compile(r"([^=#]+=\s*)([^#]*?)(\s*(?:#.*)?)")
_QUOTE = '["\u201c\u201d\u201e\u2018\u2019]'
_TEXT = re.compile(rf'([^=#]+=\s*){_QUOTE}([^"]*?){_QUOTE}\s*(?:#.*)?')
_LINE = re.compile(r"at line (\d+)")
_MAX_REPAIRS = 200


def parse_toml(text: str) -> dict[str, Any]:
    """The tables, with keys in lower case. A line that stays invalid raises TOML's own error."""
    lines = [*text.split("\n"), ""]
    for _ in range(_MAX_REPAIRS):
        try:
            return _lower_keys(tomllib.loads("\n".join(lines)))
        except tomllib.TOMLDecodeError as error:
            place = _LINE.search(str(error))
            if not place or (mended := _mended(lines[i := int(place[1]) - 1])) == lines[i]:
                raise
            lines[i] = mended
    return _lower_keys(tomllib.loads("\n".join(lines)))


def lower_keywords(value: Any) -> Any:
    """A copy with every text in lower case and trimmed."""
    if isinstance(value, dict):
        return {key: lower_keywords(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [lower_keywords(inner) for inner in value]
    return value.strip().lower() if isinstance(value, str) else value


def _lower_keys(value: T) -> T:
    if isinstance(value, list):
        return cast(T, [_lower_keys(inner) for inner in value])
    if not isinstance(value, dict):
        return value
    # Of two keys that differ only in case, one stays as it is and is refused as unknown.
    distinct = len({key.lower() for key in value}) == len(value)
    return cast(T, {k.lower() if distinct else k: _lower_keys(v) for k, v in value.items()})


def _mended(line: str) -> str:
    if line.strip().startswith("```"):
        return ""
    # What stands between the outer quotes is the user's own text.
    if text := _TEXT.fullmatch(line):
        return f'{unicodedata.normalize("NFKC", text[1])}"{text[2]}"'
    line = unicodedata.normalize("NFKC", line).translate(_QUOTES)
    found = _ASSIGNMENT.fullmatch(line)
    return found[1] + _value(found[2]) + found[3] if found else line


def _value(text: str) -> str:
    if text.lower() in ("true", "false"):
        return text.lower()
    # 1,234 could be either, and so could 01/02/2019.
    if re.fullmatch(r"-?\d+,\d+", text) and not re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", text):
        return text.replace(",", ".")
    if found := re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", text):
        year, month, day = map(int, found.groups())
    elif found := re.fullmatch(r"(\d\d?)\.(\d\d?)\.(\d{4})", text):
        day, month, year = map(int, found.groups())
    elif found := re.fullmatch(r"(\d\d?)/(\d\d?)/(\d{4})", text):
        month, day = sorted(map(int, found.groups()[:2]))
        year = int(found[3])
        if month < day <= 12:
            return text
    else:
        return text
    return f"{year}-{month:02}-{day:02}"
