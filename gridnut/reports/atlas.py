"""The contents of a map: its layers, its areas, and the cells, water and outlines to draw."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.reports.drawing import Map

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_OVERVIEW_CELLS = 800
_WATER_MARGIN_CELLS = 3


class Column(NamedTuple):
    """A column with a `solute` is shown only while the reader has chosen that solute."""

    name: str
    heading: str
    solute: str = ""


@dataclass(frozen=True, eq=False)
class Features:
    """Stands, catchments or reaches, with the most important first.

    label: the column that names each. notes: a column of text that is shown under its numbers.
    prominent: a column that is true for those that the map must label first.
    rankings: by solute, values that order the table while it is chosen: highest first, NaN last.
    """

    noun: str
    frame: "GeoDataFrame"
    label: str
    columns: Sequence[Column] = ()
    _: KW_ONLY
    notes: str | None = None
    prominent: str | None = None
    rankings: Mapping[str, pd.Series] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Atlas:
    """The layers, areas and lines of a report's map.

    grid: `land`, `lake` and `water`, and `elevation_m` for the relief.
    layers: maps of cells, or of a column of the `areas`. The first is shown at the start.
    """

    grid: xr.Dataset
    layers: Sequence[Map]
    areas: Features | None = None
    lines: Features | None = None


def overview(grids: xr.Dataset) -> xr.Dataset:
    """A large grid thinned for drawing. Its ditches would be specks, so its only water is lakes."""
    step = overview_step(grids)
    sample = grids.thin(y=step, x=step)
    return sample if step == 1 else sample.assign(water=sample["lake"])


def overview_step(grids: xr.Dataset) -> int:
    return -(-max(grids.sizes["y"], grids.sizes["x"]) // _OVERVIEW_CELLS)


def water_of(grid: xr.Dataset) -> xr.DataArray:
    """The catchment's water, and that just outside it. The neighbours' ditches would distract."""
    near = grid["land"].values | grid["lake"].values
    for _ in range(_WATER_MARGIN_CELLS):
        padded = np.pad(near, 1)
        near = near | padded[2:, 1:-1] | padded[:-2, 1:-1] | padded[1:-1, 2:] | padded[1:-1, :-2]
    return grid["land"].copy(data=near & (grid["water"].values | grid["lake"].values))


def outlet_of(grid: xr.Dataset) -> tuple[float, float] | None:
    """The x and y that the catchment was delineated from, or else of the cell that drains most."""
    if outlet := grid.attrs.get("outlet"):
        return outlet["x"], outlet["y"]
    if "upslope_area_m2" not in grid:
        return None
    drained = np.where(grid["land"].values, grid["upslope_area_m2"].values, -1)
    row, column = np.unravel_index(np.nanargmax(drained), drained.shape)
    return float(grid["x"].values[column]), float(grid["y"].values[row])
