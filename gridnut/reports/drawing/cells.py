"""The geometry of a map: the cells that are shown, and the lines of water and outlines."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

_MARGIN_CELLS = 3
_LARGEST_SIDE_CELLS = 1000
_LARGEST_SIDE_WITH_WATER_LINES = 500

Mask = NDArray[np.bool_]
Lines = NDArray[np.float64]  # (line, end, [column, row]), in cells from the north-west corner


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
