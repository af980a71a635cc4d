"""The drainage network of a DEM, and the array types of this package."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridnut.core.errors import InputError

Floats = NDArray[np.float64]
Integers = NDArray[np.signedinteger[Any]]
Mask = NDArray[np.bool_]
Layers = dict[str, NDArray[Any]]
STREAM_AREA_M2 = 50_000.0  # the upslope area at which a derived stream begins


def neighbour_offsets(columns: int) -> Integers:
    """Steps in a flat index to the eight neighbours, clockwise from north."""
    north, south = -columns, columns
    return np.array([north, north + 1, 1, south + 1, south, south - 1, -1, north - 1], np.int64)


class Flow(NamedTuple):
    """A drainage network. Cells are numbered by their flat index, row by row.

    downstream: the D8 neighbour that each cell drains to; itself at an outlet and without data.
    order: the cells that carry flow, each before the one it drains to.
    upslope_area_m2: D-infinity, the cell itself included, on (y, x).
    gap: on (y, x), outside the data or in a nodata lake. Flow crosses a lake that can spill.
    breached: on (y, x), where mapped water was led through a bank.
    """

    downstream: Integers
    order: Integers
    upslope_area_m2: Floats
    gap: Mask
    breached: Mask | bool = False


def as_elevation(elevation_m: ArrayLike) -> Floats:
    elevation = np.ascontiguousarray(elevation_m, np.float64)
    known = np.isfinite(elevation)
    if not known.any():
        raise InputError("The DEM has no data in this area. Check its extent and its CRS.")
    return np.where(known, elevation, np.nan)


def as_water(water: ArrayLike | None, elevation: Floats) -> Mask:
    return np.zeros(elevation.shape, bool) if water is None else np.ascontiguousarray(water, bool)
