"""The contents of a map: its layers, its areas, and the cells, water and outlines to draw."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gridnut.reports.drawing import Map

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_OVERVIEW_CELLS = 800
_WATER_MARGIN_CELLS = 3
_MARGIN_CELLS = 3
_LARGEST_SIDE_CELLS = 1000
_LARGEST_SIDE_WITH_WATER_LINES = 500

Mask = NDArray[np.bool_]
Lines = NDArray[np.float64]  # (line, end, [column, row]), in cells from the north-west corner


class Column(NamedTuple):
    """A column with a `solute` is shown only while the reader has chosen that solute."""

    name: str
    heading: str
    solute: str = ""


@dataclass(frozen=True, eq=False)
class Features:
    """Stands, catchments or reaches, with the most important first.

    label: the column that names each. notes: a column of text that is shown under its numbers.
    """

    noun: str
    frame: "GeoDataFrame"
    label: str
    columns: Sequence[Column] = ()
    _: KW_ONLY
    notes: str | None = None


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
    step = -(-max(grids.sizes["y"], grids.sizes["x"]) // _OVERVIEW_CELLS)
    sample = grids.thin(y=step, x=step)
    return sample if step == 1 else sample.assign(water=sample["lake"])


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


def shown_cells(known: xr.DataArray) -> dict[str, slice]:
    """The bounding box of the true cells as slices for `isel`, which thin a large box."""
    box = {}
    for dim, other in ("yx", "xy"):
        places = np.flatnonzero(known.any(other).values)
        first, last = places[[0, -1]] if places.size else (0, known.sizes[dim])
        box[dim] = max(first - _MARGIN_CELLS, 0), last + 1 + _MARGIN_CELLS
    step = -(-max(stop - start for start, stop in box.values()) // _LARGEST_SIDE_CELLS)
    return {dim: slice(*ends, step) for dim, ends in box.items()}


def water_shapes(water: Mask, land: Mask) -> tuple[Mask, Lines]:
    """The cells to fill as water, and lines through the rest.

    Land cells with a stream carry the highest loads, so their colour must stay in sight.
    """
    lined = water & land & (max(water.shape) <= _LARGEST_SIDE_WITH_WATER_LINES)
    padded = np.pad(water, 1)
    rows, columns = np.nonzero(lined)
    centres = np.column_stack([columns, rows]) + 0.5
    lines = []
    for down, right in np.ndindex(3, 3):
        joined = padded[rows + down, columns + right]
        if down != 1 and right != 1:
            joined &= ~padded[rows + down, columns + 1] & ~padded[rows + 1, columns + right]
        halfway = np.array([right - 1, down - 1]) / 2
        lines.append(np.stack([centres[joined], centres[joined] + halfway], axis=1))
    return water & ~lined, np.concatenate(lines)


def edges(mask: Mask) -> Lines:
    """The straight stretches of the boundary between true and false cells."""

    def level_stretches(cells: Mask) -> Lines:
        boundary = np.diff(np.pad(cells, 1), axis=0).astype("int8")
        ends = np.argwhere(np.diff(boundary, axis=1))
        return ends[:, ::-1].reshape(-1, 2, 2).astype(float)

    return np.concatenate([level_stretches(mask), level_stretches(mask.T)[..., ::-1]])
