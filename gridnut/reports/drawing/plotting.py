"""Figures on matplotlib's axes. The marks are drawn apart from the text, which a page sets."""

from typing import Any

import matplotlib
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike, NDArray

from gridnut.core.grid import transform_of
from gridnut.reports.drawing.description import Bars, Chart, Figure, Map, Series
from gridnut.reports.drawing.legends import COLOURS, WATER_COLOUR, colour_of, legend_of, rgb
from gridnut.reports.drawing.pictures import coloured, edges, shown_cells, water_shapes
from gridnut.reports.numbers import number

_RULE_COLOUR = "#e3e8e5"
_ROUND_STEPS = (1, 2, 5, 10)
_THIN_LINE_POINTS = 600


def draw_labelled(figure: Figure, ax: Axes) -> None:
    # Without this, a name between dollar signs would be read as a formula.
    settings: Any = {"text.parse_math": False, "text.usetex": False, "legend.frameon": False}
    with matplotlib.rc_context(settings):
        match figure:
            case Chart():
                _label_chart(figure, ax, chart_marks(figure, ax))
            case Bars():
                _label_bars(figure, ax, bar_marks(figure, ax))
            case Map():
                _map(figure, ax)
        ax.set_title(figure.title, loc="left", fontweight="bold", fontsize=11, parse_math=False)


def is_dates(values: ArrayLike) -> bool:
    return pd.api.types.infer_dtype(np.asarray(values)) in ("datetime64", "datetime", "date")


def chart_marks(chart: Chart, ax: Axes) -> list[Line2D | Patch]:
    """Draw the series and choose the ticks. Returns each series' key for a legend."""
    columns = [series for series in chart.series if series.kind == "columns"]
    keys = [
        _series(series, columns, colour_of(series.colour, turn), ax)
        for turn, series in enumerate(chart.series)
    ]
    if any(is_dates(series.x) for series in chart.series):
        dates = AutoDateLocator(minticks=2, maxticks=6)  # type: ignore[no-untyped-call]
        ax.xaxis_date()
        ax.xaxis.set(major_locator=dates, major_formatter=ConciseDateFormatter(dates))  # type: ignore[no-untyped-call]
    else:
        whole = all(np.all(np.asarray(series.x) % 1 == 0) for series in chart.series)
        ax.xaxis.set_major_locator(MaxNLocator(5, steps=_ROUND_STEPS, integer=whole, min_n_ticks=1))
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=_ROUND_STEPS))
    ax.margins(x=0.03 * any(series.kind in ("columns", "points") for series in chart.series))
    if chart.from_zero and ax.dataLim.ymin >= 0:
        ax.update_datalim([(0, 0)], updatex=False)
        ax.set_ylim(0, 1.05 * ax.dataLim.ymax or 1)
    return keys


def _series(series: Series, columns: list[Series], colour: str, ax: Axes) -> Line2D | Patch:
    x = np.asarray(series.x)
    x = date2num(x) if is_dates(x) else x.astype(float)  # type: ignore[no-untyped-call]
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
        return ax.plot(x, y, "o", color=colour, markersize=4)[0]
    thickness = 1.0 if x.size > _THIN_LINE_POINTS else 1.7
    return ax.plot(x, y, "--" if series.kind == "dashed" else "-", color=colour, lw=thickness)[0]


def _label_chart(chart: Chart, ax: Axes, keys: list[Line2D | Patch]) -> None:
    ax.set_xlabel(chart.x_label, parse_math=False)
    ax.set_ylabel(chart.unit, parse_math=False)
    ax.set_axisbelow(True)
    ax.grid(axis="y", color=_RULE_COLOUR)
    ax.spines[["top", "right"]].set_visible(False)
    if entries := [(key, s.label) for key, s in zip(keys, chart.series, strict=True) if s.label]:
        ax.legend(*zip(*entries, strict=True), fontsize=9)


def bar_marks(bars: Bars, ax: Axes) -> NDArray[np.float64]:
    """Draw the bars from the top down, in rows of one unit. Returns where each ends."""
    values = np.asarray(bars.values, float)
    rows, ends = np.arange(values.size), np.fmax(values, 0)
    names = [bars.colour] if isinstance(bars.colour, str) else bars.colour
    ax.barh(rows, values, 0.7, color=[colour_of(name) for name in names])
    if bars.low is not None and bars.high is not None:
        ax.hlines(rows, np.asarray(bars.low), np.asarray(bars.high), COLOURS["ink"], lw=1.3)
        ends = np.fmax(ends, np.asarray(bars.high))
    ax.axvline(0, color=COLOURS["grey"], linewidth=0.8)
    ax.set_ylim(max(values.size, 1) - 0.5, -0.5)
    return np.asarray(ends)


def _label_bars(bars: Bars, ax: Axes, ends: NDArray[np.float64]) -> None:
    for row, (value, end) in enumerate(zip(np.asarray(bars.values, float), ends, strict=True)):
        ax.annotate(number(value), (end, row), (4, 0), textcoords="offset points", va="center")
    ax.set_yticks(range(ends.size), list(bars.labels), parse_math=False)
    ax.use_sticky_edges = False
    ax.margins(x=0.15)
    ax.set_xlabel(bars.unit, parse_math=False)
    ax.tick_params(left=False)
    ax.spines[["top", "right", "left"]].set_visible(False)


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
