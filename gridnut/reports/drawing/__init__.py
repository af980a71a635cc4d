"""Figures are described as data, in plain text, and matplotlib draws them from that."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Literal

import xarray as xr
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Sheet

_PANEL_INCHES = (5.6, 3.9)
_WIDE_INCHES = (10.0, 2.8)


@dataclass(frozen=True, eq=False)
class Series:
    """Values against numbers or dates, with a gap at NaN.

    low, high: an interval, drawn as a band around a line and as whiskers otherwise.
    colour: a name in `legends.COLOURS` or "#rrggbb"; by default the next in turn.
    """

    label: str
    x: ArrayLike
    y: ArrayLike
    _: KW_ONLY
    kind: Literal["line", "dashed", "points", "columns"] = "line"
    low: ArrayLike | None = None
    high: ArrayLike | None = None
    colour: str | None = None


@dataclass(frozen=True, eq=False)
class Chart:
    """Series on common axes. `unit` is that of y, and a `wide` chart fills a report's width."""

    title: str
    unit: str
    series: Sequence[Series]
    _: KW_ONLY
    x_label: str = ""
    from_zero: bool = True
    wide: bool = False
    caption: str = ""


@dataclass(frozen=True, eq=False)
class Bars:
    """A horizontal bar for each label, with its value and perhaps its interval."""

    title: str
    unit: str
    labels: Sequence[str]
    values: ArrayLike
    _: KW_ONLY
    low: ArrayLike | None = None
    high: ArrayLike | None = None
    colour: str | Sequence[str] = "green"
    caption: str = ""


@dataclass(frozen=True, eq=False)
class Map:
    """Values on (y, x), with nothing drawn at NaN. In an atlas, also a named column of its areas.

    palette: a name in `legends.PALETTES`.
    classes: {value: (label, colour)} for categories. Other maps get classes from their values.
    breaks: limits between classes, for maps that should share a legend (`legends.class_breaks`).
    water, outline: masks on the same grid, the first drawn in blue and the second as a dark line.
    blank_label: what the land without a value is, for the legend.
    """

    title: str
    unit: str
    values: xr.DataArray
    _: KW_ONLY
    palette: str = "green"
    classes: Mapping[int, tuple[str, str]] | None = None
    breaks: Sequence[float] | None = None
    water: xr.DataArray | None = None
    outline: xr.DataArray | None = None
    outline_label: str = "Cut"
    blank_label: str = ""


Figure = Chart | Bars | Map


def draw(figure: Figure, ax: "Axes | None" = None) -> "Axes":
    """Draw on the axes, or on those of a new pyplot figure."""
    from gridnut.reports.drawing.plotting import draw_on_axes

    if ax is None:
        return draw_panels([figure]).axes[0]
    draw_on_axes(figure, ax)
    return ax


def draw_panels(figures: Sequence[Figure], *, columns: int = 2) -> "Sheet":
    """Draw the figures in rows on a new pyplot figure. Wide charts stand one above the other."""
    from matplotlib import pyplot

    wide = all(isinstance(figure, Chart) and figure.wide for figure in figures)
    columns = 1 if wide else min(columns, len(figures))
    rows = -(-len(figures) // columns)
    width, height = _WIDE_INCHES if wide else _PANEL_INCHES
    sheet = pyplot.figure(figsize=(width * columns, height * rows), layout="constrained")
    for place, figure in enumerate(figures, start=1):
        draw(figure, sheet.add_subplot(rows, columns, place))
    return sheet
