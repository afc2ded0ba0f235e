"""Drawing a chart with plotly, for the report."""

import html
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from experiments.report.charts import HEAT_COLOURS, Chart, Trace

_DASHES = ("solid", "dot", "dashdot")
_MODES = {"points": "markers", "marked": "lines+markers"}


def _text(text: str) -> str:
    """Plotly reads tags in labels."""
    return html.escape(text, quote=False)


def _values(values: Any) -> Any:
    array = np.asarray(values)
    if array.dtype.kind == "M":
        return np.datetime_as_string(array, "m").tolist()
    if array.dtype.kind in "OUS":
        return [_text(str(value)) for value in array]
    return array.astype(np.float32)


def _drawn(trace: Trace, colour: str, lap: int) -> list[Any]:
    x, y = _values(trace.x), _values(trace.y)
    if trace.kind == "heat":
        bar = {"title": {"text": _text(trace.name), "side": "right"}}
        heat = go.Heatmap(x=x, y=y, z=_values(trace.z), colorscale=HEAT_COLOURS, colorbar=bar)
        return [heat.update(texttemplate="%{z:,.4~r}")]
    if trace.kind == "bars":
        return [go.Bar(x=x, y=y, marker_color=colour)]
    if trace.kind == "hbars":
        return [go.Bar(x=y, y=x, marker_color=colour, orientation="h")]
    if trace.kind == "box":
        return [go.Box(x=x, y=y, marker={"color": colour, "size": 3})]
    if trace.kind == "band":
        edge = {"mode": "lines", "line": {"width": 0}, "x": x}
        shade = f"rgba{(*bytes.fromhex(colour[1:]), 0.25)}"
        top = go.Scatter(y=_values(trace.z), fill="tonexty", fillcolor=shade, **edge)
        return [go.Scatter(y=y, **edge), top]
    line = {
        "color": colour,
        "width": 1.6,
        "shape": "hv" if trace.kind == "steps" else "linear",
        "dash": "dash" if trace.kind == "dashed" else _DASHES[lap % len(_DASHES)],
    }
    marker = {"color": colour, "size": 4 if len(y) > 200 else 7}
    return [go.Scatter(x=x, y=y, mode=_MODES.get(trace.kind, "lines"), line=line, marker=marker)]


def figure(chart: Chart, label: str = "") -> go.Figure:
    """`label` marks synthetic or stand-in data, so that a saved image keeps the mark."""
    rows = len(chart.panels)
    drawing = make_subplots(rows, 1, shared_xaxes=True, vertical_spacing=0.04)
    drawing.update_xaxes(title_text=_text(chart.x_label), row=rows)
    height, listed = 200 + 190 * rows, set()
    for row, panel in enumerate(chart.panels, 1):
        drawing.update_yaxes(title_text=_text(panel.y_label), range=panel.y_range, row=row)
        if panel.log:
            drawing.update_yaxes(type="log", row=row)
        if panel.stacked:
            drawing.update_layout(barmode="relative")
        for trace in panel.traces:
            parts = _drawn(trace, *chart.style(trace))
            for part in parts:
                shown = part is parts[-1] and trace.name not in listed and trace.kind != "heat"
                part.update(name=_text(trace.name), legendgroup=trace.name, showlegend=shown)
                drawing.add_trace(part, row=row, col=1)
            listed.add(trace.name)
            if trace.kind == "hbars":
                drawing.update_yaxes(type="category", autorange="reversed", row=row)
                height = max(height, 170 + 26 * len(trace.x))
            elif np.asarray(trace.x).dtype.kind in "OUS":
                drawing.update_xaxes(type="category", row=row)
            if trace.kind == "heat":
                drawing.update_yaxes(type="category", row=row)
    return drawing.update_layout(
        template="simple_white",
        title={"text": _text(chart.title + f" ({label})" * bool(label)), "font_size": 15, "x": 0},
        height=height,
        showlegend=len(listed) > 1,
        margin={"l": 70, "r": 20, "t": 50, "b": 50},
        separators=".,",
    ).update_yaxes(showgrid=True, automargin=True, exponentformat="none", separatethousands=True)
