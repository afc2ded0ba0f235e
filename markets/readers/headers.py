"""Column names without their accidents of spelling, and the units in them."""

import re
import unicodedata
from dataclasses import dataclass

_SQUARE = re.compile(r"\[([^\]]*)\]")
_ROUND = re.compile(r"\(((?:[^()]|\([^()]*\))*)\)")
_UNIT = re.compile(r"(?<![^\W\d_])([kmg]?wh?|m?hz|eur|ct)(?![^\W\d_])|€|°", re.IGNORECASE)


def key_of(text: str) -> str:
    """Lower-case letters and digits alone; the signs (+) and (-) become "pos" and "neg"."""
    plain = unicodedata.normalize("NFKD", text).casefold()
    return re.sub(r"[^a-z0-9]", "", plain.replace("(+)", "pos").replace("(-)", "neg"))


def looks_like_unit(text: str) -> bool:
    return bool(_UNIT.search(text))


@dataclass(frozen=True, eq=False)
class Header:
    """A column's name as written, the key of what stands before its unit, and the unit."""

    text: str
    key: str
    unit: str | None

    @classmethod
    def of(cls, text: str) -> "Header":
        text = " ".join(text.split())
        bracket = _SQUARE.search(text) or next(
            (found for found in _ROUND.finditer(text) if looks_like_unit(found[1])), None
        )
        if not bracket:
            return cls(text, key_of(text), None)
        return cls(text, key_of(text[: bracket.start()]), bracket[1].strip())

    @property
    def words(self) -> list[str]:
        """Also those of HourEnd and hour_end."""
        return re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", self.text)

    @property
    def whole(self) -> str:
        """With what a row of units adds."""
        return self.text if not self.unit or self.unit in self.text else f"{self.text} {self.unit}"

    def with_unit_from(self, cell: str) -> "Header":
        """The header completed by its cell in a row of units."""
        if self.unit or not (key_of(cell) or looks_like_unit(cell)):
            return self
        return Header(self.text, self.key, Header.of(cell).unit or cell)
