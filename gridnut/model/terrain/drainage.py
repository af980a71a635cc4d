"""The way of water through a catchment, and the depth to water, from its own layers."""

import numpy as np
import xarray as xr

from gridnut.core.grid import cell_size_m
from gridnut.model.terrain.flow import Floats, Integers, Mask
from gridnut.model.terrain.paths import Network, drained_cells, first_downstream

CHANNEL_AREA_M2 = 20_000.0  # the upslope area at which water stands at the surface in a usual year
_BANK_M = 0.1  # so that a stream at the lowest shore of a lake runs into it
_LEAST_BASIN_SHARE = 0.1  # of the largest


def patches(cells: Mask) -> Integers:
    """Numbers from 1 for the groups of cells that touch, and 0 elsewhere."""
    from scipy.ndimage import label  # SciPy is slow to import, and most runs do without it.

    return np.asarray(label(cells, np.ones((3, 3)))[0])


def nearest_of(cells: Mask) -> tuple[Floats, Integers]:
    """How many cells away the nearest of these cells is, and its flat index."""
    from scipy.ndimage import distance_transform_edt

    away, nearest = distance_transform_edt(~cells, return_indices=True)
    return away, np.ravel_multi_index(tuple(nearest), cells.shape)


def network_of(catchment: xr.Dataset) -> Network:
    """Where each cell drains, by flat index. All of a lake drains to the cell at its outflow."""
    from scipy.ndimage import minimum, minimum_filter

    from gridnut.model.terrain.directions import derive_flow

    land, lake, water = (catchment[name].values for name in ("land", "lake", "water"))
    elevation_m, lakes = np.where(land, catchment["elevation_m"], np.inf), patches(lake)
    if lake.any():
        shores_m = minimum(minimum_filter(elevation_m, size=3), lakes, range(1, lakes.max() + 1))
        levels_m = np.minimum(shores_m, elevation_m[land].max()) - _BANK_M
        elevation_m[lake] = levels_m[lakes[lake] - 1]
    flow = derive_flow(elevation_m, cell_size_m(catchment), (water & land) | lake)
    in_lakes = flow.order[lake.ravel()[flow.order]]
    outflows = np.zeros(lakes.max() + 1, np.intp)
    outflows[lakes.flat[in_lakes]] = in_lakes  # The last cell of each lake stays.
    downstream, outflow = flow.downstream.copy(), outflows[lakes.flat[in_lakes]]
    downstream[in_lakes] = np.where(in_lakes == outflow, downstream[in_lakes], outflow)
    return _without_leaks(Network(downstream, flow.order), lake)


def _without_leaks(network: Network, lake: Mask) -> Network:
    """Hollows on the divide seem to drain out of the catchment. They join the basin beside them."""
    downstream, order = network
    ends = first_downstream(network, np.zeros(lake.size, bool))
    sizes = drained_cells(network)[ends]
    is_main = (sizes >= _LEAST_BASIN_SHARE * sizes.max()) | np.isin(ends, ends[lake.ravel()])
    is_main &= np.isin(np.arange(lake.size), order)
    leaking = order[~is_main[order]]
    downstream[ends[leaking]] = nearest_of(is_main.reshape(lake.shape))[1].flat[ends[leaking]]
    return Network(downstream, np.append(leaking, order[is_main[order]]))


def depth_to_water_m(catchment: xr.Dataset) -> Floats:
    """The least sum of slope × distance to water or to a channel, with NaN off the land."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import dijkstra

    land, tangent = catchment["land"].values, np.tan(np.radians(catchment["slope_deg"].values))
    is_wet = catchment["water"].values | (catchment["upslope_area_m2"].values >= CHANNEL_AREA_M2)
    is_open = np.pad(land | is_wet, 1).ravel()
    rise_m = np.pad(np.nan_to_num(tangent) * cell_size_m(catchment), 1).ravel()
    columns, cells = land.shape[1] + 2, np.flatnonzero(is_open)
    neighbours = cells + np.array([[1], [columns], [columns - 1], [columns + 1]])
    step, cell = np.nonzero(is_open[neighbours])
    ends = cells[cell], neighbours[step, cell]
    costs = np.sqrt(1 + (step > 1)) * (rise_m[ends[0]] + rise_m[ends[1]]) / 2
    graph = coo_array((costs, np.array(ends, np.int32)), shape=(is_open.size,) * 2).tocsr()
    sources = np.flatnonzero(np.pad(is_wet, 1))
    depth_m = dijkstra(graph, directed=False, indices=sources, min_only=True)
    depth_m = depth_m.reshape(-1, columns)[1:-1, 1:-1]
    return np.where(land & np.isfinite(depth_m), depth_m, np.nan)


def share_beyond(catchment: xr.Dataset, width_m: float) -> Floats:
    """The share of each cell that lies further from water than this.

    A stream runs through the middle of its cell, and a lake's shore along the edge of its cell.
    """
    half_m = cell_size_m(catchment) / 2
    distance_m = catchment["straight_line_distance_m"].values
    if (lake := catchment["lake"].values).any():
        distance_m = np.minimum(distance_m, np.abs(2 * nearest_of(lake)[0] - 1) * half_m)
    nearest_m, farthest_m = np.maximum(distance_m - half_m, 0), distance_m + half_m
    return np.asarray(np.nan_to_num((farthest_m - width_m) / (farthest_m - nearest_m)).clip(0, 1))
