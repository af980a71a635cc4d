"""Draws a figure with matplotlib, on a notebook's axes or as SVG for a report."""

import io
import re
import textwrap
import warnings
from collections.abc import Iterable
from functools import partial
from typing import Any

import matplotlib.figure
import matplotlib.style
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike, NDArray

from gridnut.core.grid import transform_of
from gridnut.reports.drawing import Bars, Chart, Figure, Map, Series
from gridnut.reports.drawing.cells import edges, shown_cells, water_shapes
from gridnut.reports.drawing.legends import (
    COLOURS,
    WATER_COLOUR,
    colour_of,
    coloured,
    legend_of,
    rgb,
)
from gridnut.reports.numbers import estimate, interval, number, round_numbers

_GRID_COLOUR = "#e3e8e5"
_ROUND_STEPS = (1, 2, 5, 10)
_THIN_LINE_POINTS = 600
_LONGEST_LABEL_LINES = 4
_BROAD_EMS = 40
# Without these, a name between dollar signs would be read as a formula.
_PLAIN_TEXT: Any = {"text.parse_math": False, "text.usetex": False, "legend.frameon": False}
_POINTS_PER_INCH = 72  # A point of the SVG is a pixel of the page.
_TEXT_PX, _LINE_PX, _CHART_HEIGHT_PX = 13, 16, 185
_PAGE_STYLE: Any = {
    **_PLAIN_TEXT,
    "svg.fonttype": "none",  # The text stays text, which can be searched and copied.
    "font.size": _TEXT_PX,
    "text.color": COLOURS["ink"],
    "axes.edgecolor": COLOURS["grey"],
    **dict.fromkeys(("xtick.color", "ytick.color", "axes.labelcolor"), "#56635d"),
}


def draw_on_axes(figure: Figure, ax: Axes) -> None:
    with matplotlib.rc_context(_PLAIN_TEXT):
        match figure:
            case Chart():
                if legend := _chart(figure, ax):
                    ax.legend(legend.keys(), legend.values(), fontsize=9)
                ax.set_ylabel(figure.unit, parse_math=False)
            case Bars():
                _bars(figure, ax)
                ax.set_xlabel(figure.unit, parse_math=False)
            case Map():
                _map(figure, ax)
        ax.set_title(figure.title, loc="left", fontweight="bold", fontsize=11, parse_math=False)


def as_svgs(figure: Chart | Bars, widths_px: Iterable[int], key: str) -> list[str]:
    """An <svg> element for each width, without the title and the unit, which the page gives.

    key: any text that no other figure on the page has. It keeps the drawings' ids apart.
    """
    svgs = []
    with matplotlib.style.context(["default", _PAGE_STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The browser's fonts are used.
        sheet = matplotlib.figure.Figure(dpi=_POINTS_PER_INCH, frameon=False)
        ax = sheet.add_subplot()
        if isinstance(figure, Chart):
            label = partial(_label_chart, figure, ax, _chart(figure, ax))
        else:
            _bars(figure, ax)
            label = partial(_label_bars, figure, ax)
        for width_px in widths_px:
            height_px = label(width_px // _TEXT_PX)
            sheet.set_size_inches(width_px / _POINTS_PER_INCH, height_px / _POINTS_PER_INCH)
            ConstrainedLayoutEngine().execute(sheet)  # Set on the figure, it would draw twice.
            matplotlib.rcParams["svg.hashsalt"] = f"{key} {width_px}"
            svg = io.StringIO()
            sheet.savefig(svg, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Type")))
            svgs.append("<svg" + svg.getvalue().partition("<svg")[2])
    return svgs


def _label_chart(chart: Chart, ax: Axes, legend: dict[Line2D | Patch, str], ems: int) -> int:
    """Fit the text under a chart to a width in ems. Returns the height that it needs, px."""
    ax.set_xlabel(_wrapped(chart.x_label, ems * 4 // 5))
    height_px = _CHART_HEIGHT_PX + _LINE_PX * len(ax.get_xlabel().splitlines())
    if not legend:
        return height_px
    labels = [_wrapped(label, ems - 4) for label in legend.values()]
    columns = max(3 * ems // 2 // (max(map(len, labels)) + 5), 1)
    ax.figure.legends.clear()
    ax.figure.legend(legend.keys(), labels, loc="outside lower left", ncols=columns, borderpad=0)
    rows = -(-len(labels) // columns)
    return height_px + rows * (_LINE_PX * _most_lines(labels) + 6)


def _label_bars(bars: Bars, ax: Axes, ems: int) -> int:
    """Fit the bars' labels to a width in ems. Returns the height that they need, px."""
    labels = [_wrapped(label, ems * 3 // 4) for label in bars.labels]
    ax.set_yticklabels(labels)
    for value in ax.texts:  # Its interval stands under it only where the figure is narrow.
        gap = "\n" if ems < _BROAD_EMS else " "
        value.set_text(re.sub(r"\s\(", f"{gap}(", value.get_text()))
    lines = _most_lines([*labels, *(value.get_text() for value in ax.texts)])
    return 10 + max(len(labels), 1) * (lines * _LINE_PX + 8)


def _wrapped(text: str, letters: int) -> str:
    return textwrap.fill(text, letters, max_lines=_LONGEST_LABEL_LINES, placeholder="…")


def _most_lines(labels: list[str]) -> int:
    return 1 + max((label.count("\n") for label in labels), default=0)


def _tick_label(value: float, _: float) -> str:
    return round_numbers([value])[0]


def _is_dates(values: ArrayLike) -> bool:
    return pd.api.types.infer_dtype(np.asarray(values)) in ("datetime64", "datetime", "date")


def _chart(chart: Chart, ax: Axes) -> dict[Line2D | Patch, str]:
    """Draw the series and the axes. Returns the symbols and the labels of a legend."""
    columns = [series for series in chart.series if series.kind == "columns"]
    legend = {
        _series(series, columns, colour_of(series.colour, turn), ax): series.label
        for turn, series in enumerate(chart.series)
    }
    if any(_is_dates(series.x) for series in chart.series):
        dates = AutoDateLocator(minticks=2, maxticks=6)  # type: ignore[no-untyped-call]
        ax.xaxis_date()
        ax.xaxis.set(major_locator=dates, major_formatter=ConciseDateFormatter(dates))  # type: ignore[no-untyped-call]
    else:
        whole = all(np.all(np.asarray(series.x) % 1 == 0) for series in chart.series)
        ax.xaxis.set_major_locator(MaxNLocator(4, steps=_ROUND_STEPS, integer=whole, min_n_ticks=1))
        ax.xaxis.set_major_formatter(_tick_label)
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=_ROUND_STEPS))
    ax.yaxis.set_major_formatter(_tick_label)
    ax.margins(x=0.03 * any(series.kind in ("columns", "points") for series in chart.series))
    if chart.from_zero and ax.dataLim.ymin >= 0:
        ax.update_datalim([(0, 0)], updatex=False)
        ax.set_ylim(0, 1.05 * ax.dataLim.ymax or 1)
    ax.set_xlabel(chart.x_label, parse_math=False)
    ax.set_axisbelow(True)
    ax.grid(axis="y", color=_GRID_COLOUR)
    ax.tick_params(left=False)
    ax.spines[["top", "right", "left"]].set_visible(False)
    return {symbol: label for symbol, label in legend.items() if label}


def _series(series: Series, columns: list[Series], colour: str, ax: Axes) -> Line2D | Patch:
    x = np.asarray(series.x)
    x = date2num(x) if _is_dates(x) else x.astype(float)  # type: ignore[no-untyped-call]
    y = np.asarray(series.y, float)
    if series in columns:  # they stand side by side
        width = 0.8 * min(np.diff(np.unique(x)), default=1.0) / len(columns)
        x = x + width * (columns.index(series) - (len(columns) - 1) / 2)
    if series.low is not None and series.high is not None:
        low, high = np.asarray(series.low, float), np.asarray(series.high, float)
        if series.kind in ("columns", "points"):
            ax.vlines(x, low, high, color=COLOURS["ink"], linewidth=1, zorder=3)
        else:
            ax.fill_between(x, low, high, color=colour, alpha=0.22, linewidth=0)
    if series in columns:
        ax.bar(x, y, width, color=colour)
        return Patch(color=colour)
    if series.kind == "points":
        return ax.plot(x, y, "o", color=colour, markersize=5)[0]
    thickness = 1.0 if x.size > _THIN_LINE_POINTS else 1.7
    return ax.plot(x, y, "--" if series.kind == "dashed" else "-", color=colour, lw=thickness)[0]


def _bars(bars: Bars, ax: Axes) -> None:
    """Draw the bars from the top down, with their labels on the left and values on the right."""
    values = np.asarray(bars.values, float)
    rows, texts = np.arange(values.size), [number(value) for value in values]
    names = [bars.colour] if isinstance(bars.colour, str) else bars.colour
    ax.barh(rows, values, 0.7, color=[colour_of(name) for name in names])
    if bars.low is not None and bars.high is not None:
        lows, highs = np.asarray(bars.low), np.asarray(bars.high)
        ax.hlines(rows, lows, highs, COLOURS["ink"], lw=1.3)
        for row in np.flatnonzero(lows <= highs).tolist():
            bounds = lows[row], highs[row]
            texts[row] = f"{estimate(values[row], *bounds)}\n({interval(*bounds)})"
    ax.axvline(0, color=COLOURS["grey"], linewidth=0.8)
    ax.set_ylim(max(values.size, 1) - 0.5, -0.5)
    beside = ax.get_yaxis_transform()
    for row, text in enumerate(texts):
        ax.annotate(text, (1, row), (4, 0), beside, "offset points", va="center")
    ax.set_yticks(rows, list(bars.labels), parse_math=False)
    ax.set_xticks([])
    ax.tick_params(left=False)
    ax.spines[:].set_visible(False)


def _map(figure: Map, ax: Axes) -> None:
    """The axes are in the grid's coordinates, so that users can draw their own layers on top."""
    cells = shown_cells(figure.values.notnull())
    values, legend = figure.values.isel(cells).transpose("y", "x"), legend_of(figure)

    def mask(grid: xr.DataArray | None) -> NDArray[np.bool_]:
        return np.zeros(values.shape, bool) if grid is None else grid.isel(cells).values > 0

    image = coloured(values, figure)
    filled, water_lines = water_shapes(mask(figure.water), values.notnull().values)
    image[filled] = (*rgb(WATER_COLOUR), 255)
    cell = transform_of(values)
    corner, size = np.array([cell.c, cell.f]), np.array([cell.a, cell.e])
    east, south = corner + size * values.shape[::-1]
    ax.imshow(image, extent=(cell.c, east, south, cell.f), interpolation="nearest")

    keys: list[tuple[Line2D | Patch, str]] = [(Patch(color=e.colour), e.label) for e in legend]
    for lines, cells_of, colour, label in (
        (water_lines, figure.water, WATER_COLOUR, "Water"),
        (edges(mask(figure.outline)), figure.outline, COLOURS["ink"], figure.outline_label),
    ):
        if mask(cells_of).any():
            segments = list(corner + size * lines)
            ax.add_collection(LineCollection(segments, color=colour, lw=1.1, capstyle="round"))
            keys.append((Line2D([], [], color=colour), label))
    beside: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "alignment": "left"}
    handles, labels = zip(*keys, strict=True)
    ax.legend(handles, labels, title=figure.unit, fontsize=9, **beside)
    _scale_bar(ax, east - cell.c, cell.f - south)
    ax.set_axis_off()


def _scale_bar(ax: Axes, width_m: float, height_m: float) -> None:
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

    bar_m = MaxNLocator(7, steps=_ROUND_STEPS).tick_values(0, width_m)[1]
    label = f"{bar_m / 1000:g} km" if bar_m >= 1000 else f"{bar_m:g} m"
    under = {"bbox_to_anchor": (0, 0), "bbox_transform": ax.transAxes, "frameon": False}
    thick_m = height_m / 120
    ax.add_artist(
        AnchoredSizeBar(ax.transData, bar_m, label, "upper left", size_vertical=thick_m, **under)
    )
