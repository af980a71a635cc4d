"""What a figure shows, apart from how it is drawn. All text is plain text."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import xarray as xr
from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False)
class Series:
    """Values against numbers or dates, with a gap at NaN.

    low, high: an interval, drawn as a band around a line and as whiskers otherwise.
    colour: a name in `colours.COLOURS` or "#rrggbb"; by default the next in turn.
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

    palette: a name in `colours.PALETTES`.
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
