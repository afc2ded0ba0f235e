"""What a chart shows, apart from how it is drawn. Reports and image files both start from this."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000", "#999999")
HEAT_COLOURS = "cividis"

Kind = Literal[
    "line", "dashed", "steps", "points", "marked", "bars", "hbars", "box", "band", "heat"
]


@dataclass(frozen=True)
class Trace:
    """One series.

    "marked" is a line with points. "hbars" has its categories in `x`, like "bars". A "box"
    summarises `y` for each category in `x`. A "band" fills from `y` up to `z`. A "heat" map has
    a row of `z` for each `y`, and its name labels the colour scale.
    """

    name: str
    x: Any
    y: Any
    kind: Kind = "line"
    z: Any = None
    colour: int | None = None
    """An index into `COLOURS`. By default each name in a chart gets the next one."""


@dataclass(frozen=True)
class Panel:
    y_label: str
    """With the unit."""
    traces: Sequence[Trace]
    log: bool = False
    stacked: bool = False
    """Bars stand on one another rather than side by side."""
    y_range: tuple[float, float] | None = None


@dataclass(frozen=True)
class Chart:
    """Panels above one another, with one x axis."""

    name: str
    """Names its files."""
    title: str
    x_label: str
    panels: Sequence[Panel]

    def style(self, trace: Trace) -> tuple[str, int]:
        """A trace's colour, and how often the colours have run out before it."""
        names = list(dict.fromkeys(t.name for panel in self.panels for t in panel.traces))
        number = names.index(trace.name) if trace.colour is None else trace.colour
        return COLOURS[number % len(COLOURS)], number // len(COLOURS)


def chart(name: str, title: str, x_label: str, y_label: str, *traces: Trace, **panel: Any) -> Chart:
    """A chart of one panel."""
    return Chart(name, title, x_label, [Panel(y_label, traces, **panel)])
