"""Figures for a page. matplotlib draws the marks and finds the ticks, and the page sets the text.

The drawing then stretches to any width while the text keeps its size, which an image's would not.
"""

import io
from typing import Any

import matplotlib
import matplotlib.figure
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from gridnut.reports.drawing import plotting
from gridnut.reports.drawing.description import Bars, Chart
from gridnut.reports.drawing.legends import colour_of
from gridnut.reports.numbers import interval, number, round_numbers

_INCHES = (12, 3)  # the widest that a page shows, so that simplified lines lose nothing
# Whatever the user has set, the axes must fill the drawing. The salt makes pages repeatable.
_SETTINGS: Any = {"savefig.bbox": "standard", "svg.hashsalt": "gridnut"}


def page_values(figure: Chart | Bars) -> dict[str, Any]:
    """What the macros of templates/figures.html need."""
    with matplotlib.rc_context(_SETTINGS):
        sheet = matplotlib.figure.Figure(_INCHES, frameon=False, layout="none")  # type: ignore[arg-type]
        ax = sheet.add_axes((0, 0, 1, 1))
        ax.set_axis_off()
        values = _chart(figure, ax) if isinstance(figure, Chart) else _bars(figure, ax)
        drawing = io.StringIO()
        sheet.savefig(drawing, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Type")))
    # The drawing holds no text, so nothing of the user's is in it.
    svg = drawing.getvalue().partition("<svg")[2]
    stretching = Markup(f'<svg preserveAspectRatio="none" aria-hidden="true"{svg}')
    return values | {"figure": figure, "svg": stretching}


def _chart(chart: Chart, ax: Axes) -> dict[str, Any]:
    plotting.chart_marks(chart, ax)
    for dots in [line for line in ax.lines if line.get_marker() == "o"]:
        # The round ends of a line without length stay round where the page stretches the chart.
        x, y = np.asarray(dots.get_xydata()).T
        ax.vlines(x, y, y, color=dots.get_color(), linewidth=7, capstyle="round", zorder=3)
        dots.remove()
    for marks in (*ax.lines, *ax.collections):
        marks.set_clip_on(False)
    legend = [(s.kind, colour_of(s.colour, turn), s.label) for turn, s in enumerate(chart.series)]
    has_dates = any(plotting.is_dates(series.x) for series in chart.series)
    return {
        "kind": "chart",
        "legend": [entry for entry in legend if entry[2]],
        "x_ticks": _ticks(ax.xaxis, ax.get_xlim(), dates=has_dates),
        "y_ticks": _ticks(ax.yaxis, ax.get_ylim(), dates=False),
    }


def _ticks(axis: Axis, ends: tuple[float, float], *, dates: bool) -> list[tuple[str, str]]:
    """Each tick's place along the axis, and its label."""
    ticks = [tick for tick in axis.get_majorticklocs() if ends[0] <= tick <= ends[1]]
    labels = axis.get_major_formatter().format_ticks(ticks) if dates else round_numbers(ticks)
    places = (f"{(tick - ends[0]) / (ends[1] - ends[0]):.2%}" for tick in ticks)
    return list(zip(places, labels, strict=True))


def _bars(bars: Bars, ax: Axes) -> dict[str, Any]:
    plotting.bar_marks(bars, ax)
    ax.margins(x=0.01)
    values = np.asarray(bars.values, float)
    lows, highs = (np.nan * values if v is None else np.asarray(v) for v in (bars.low, bars.high))
    rows = [
        {"label": label, "value": number(value), "interval": low <= high and interval(low, high)}
        for label, value, low, high in zip(bars.labels, values, lows, highs, strict=True)
    ]
    return {"kind": "bars", "rows": rows}
