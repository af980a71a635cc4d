"""Following a D8 flow network: paths to water, drained areas, and an outlet's catchment."""

from typing import NamedTuple

import numpy as np

from gridnut.core.compiling import compiled
from gridnut.core.errors import InputError
from gridnut.model.terrain.flow import STREAM_AREA_M2, Floats, Flow, Integers, Mask


class Network(NamedTuple):
    """As in a `Flow`, for nodes that need not lie on a grid."""

    downstream: Integers
    order: Integers


def step_cells(flow: Flow) -> Floats:
    """The length of each cell's step downstream, in cells: 1, √2, or 0 at an outlet."""
    rows, columns = flow.gap.shape
    next_row, next_column = np.divmod(flow.downstream.reshape(rows, columns), columns)
    row, column = np.ogrid[:rows, :columns]
    lengths: Floats = np.sqrt((next_row != row).astype(np.float64) + (next_column != column))
    return lengths.ravel()


def first_downstream(flow: Flow | Network, stops: Mask) -> Integers:
    """For each cell, by flat index, the first of the stops on its path, or else its outlet."""
    ends = np.arange(flow.downstream.size)
    _copy_upstream(ends, _cut_at(flow, stops), flow.order)
    return ends


def paths_to_water(flow: Flow, water: Mask) -> tuple[Floats, Integers]:
    """The path's length in cells and the water cell it reaches, -1 if it leaves the data first."""
    stops = water | flow.gap
    ends = first_downstream(flow, stops)
    lengths = np.where(stops.ravel(), 0.0, step_cells(flow))
    _sum_upstream(lengths, _cut_at(flow, stops), flow.order)
    reached = np.where(water.ravel()[ends], ends, -1)
    return lengths.reshape(water.shape), reached.reshape(water.shape)


def drained_cells(flow: Flow | Network, counted: Floats | Integers | None = None) -> Floats:
    """How many cells drain through each cell by D8, itself included, by flat index."""
    cells = np.ones(flow.downstream.size) if counted is None else counted.ravel().astype(np.float64)
    _sum_downstream(cells, flow.downstream, flow.order)
    return cells


def least_on_path(flow: Flow | Network, stops: Mask, values: Floats) -> Floats:
    """For each cell, by flat index, the least value from it down to the first of the stops."""
    least = values.flatten()
    _least_upstream(least, _cut_at(flow, stops), flow.order)
    return least


def _cut_at(flow: Flow | Network, stops: Mask) -> Integers:
    return np.where(stops.ravel(), np.arange(stops.size), flow.downstream)


@compiled
def _copy_upstream(values: Integers, downstream: Integers, order: Integers) -> None:
    for cell in order[::-1]:
        values[cell] = values[downstream[cell]]


@compiled
def _least_upstream(values: Floats, downstream: Integers, order: Integers) -> None:
    for cell in order[::-1]:
        values[cell] = min(values[cell], values[downstream[cell]])


@compiled
def _sum_upstream(values: Floats, downstream: Integers, order: Integers) -> None:
    for cell in order[::-1]:
        if downstream[cell] != cell:
            values[cell] += values[downstream[cell]]


@compiled
def _sum_downstream(values: Floats, downstream: Integers, order: Integers) -> None:
    for cell in order:
        if downstream[cell] != cell:
            values[downstream[cell]] += values[cell]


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
