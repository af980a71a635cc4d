"""The catchment of an outlet."""

from typing import NamedTuple

import numpy as np

from gridnut.core.errors import InputError
from gridnut.model.terrain.flow import Flow, Mask
from gridnut.model.terrain.layers import STREAM_AREA_M2
from gridnut.model.terrain.paths import drained_cells, first_downstream


class Outlet(NamedTuple):
    """The cell that a point was snapped to, how far it moved, and the D8 area that drains there.

    largest_nearby_m2 is the most that drains through any cell within the snapping radius. Much
    more than area_m2 means that the point lies beside a confluence.
    """

    row: int
    column: int
    distance_m: float
    area_m2: float
    largest_nearby_m2: float


def snap_outlet(
    flow: Flow, cell: tuple[int, int], cell_size_m: float, radius_m: float = 100.0
) -> Outlet:
    """The stream cell nearest to (row, column), so that a point on a tributary stays on it.

    A stream drains over 5 ha. With none within the radius, the cell that drains most is taken.
    """
    rows, columns = np.ogrid[: flow.gap.shape[0], : flow.gap.shape[1]]
    distance_m = np.hypot(rows - cell[0], columns - cell[1]).ravel() * cell_size_m
    within = distance_m <= max(radius_m, 1.5 * cell_size_m)
    nearby = np.flatnonzero(within & ~np.isnan(flow.upslope_area_m2).ravel())
    if not nearby.size:
        raise InputError(
            f"The DEM has no data within {radius_m:g} m of the outlet. Check its coordinates."
        )
    area_m2 = drained_cells(flow)[nearby] * cell_size_m**2
    is_stream = area_m2 >= min(STREAM_AREA_M2, area_m2.max())
    best = np.lexsort((-area_m2, distance_m[nearby], ~is_stream))[0]
    row, column = divmod(int(nearby[best]), flow.gap.shape[1])
    moved_m = float(distance_m[nearby[best]])
    return Outlet(row, column, moved_m, float(area_m2[best]), float(area_m2.max()))


def upstream_cells(flow: Flow, cell: tuple[int, int]) -> Mask:
    """The cells on (y, x) that drain through (row, column), that cell included."""
    outlet = np.zeros(flow.gap.shape, bool)
    outlet[cell] = True
    return outlet.ravel()[first_downstream(flow, outlet)].reshape(outlet.shape)
