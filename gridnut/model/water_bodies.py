"""Lakes, ponds and wetlands: which lie below each cell, what they retain, and lakes' outflow.

Each lies at one cell of the drainage network, a lake at its outflow. They form a tree, so a cell
needs to know only the first one on its path.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from gridnut.core.compiling import compiled
from gridnut.core.compiling.blocks import Array
from gridnut.core.grid import M2_PER_HA, cell_size_m
from gridnut.core.parameters import Parameters
from gridnut.model.processes.groundwater import MM_PER_M
from gridnut.model.processes.protection import lake_passing, structure_passing, usual_depth_m
from gridnut.model.terrain.drainage import nearest_of, patches
from gridnut.model.terrain.paths import Network, drained_cells, first_downstream

STRUCTURES = ("pond", "wetland")
_RIVER_RATIO = 1.5
_LEAST_RUNOFF_MM = 1.0  # a year


class WaterBodies(NamedTuple):
    """Arrays by water body, from upstream down. The last entry stands for the outlet."""

    first: Array  # by land cell: the first body on its path
    below: Array  # the next body
    upstream_m2: Array
    lake_m2: Array
    lake_m3: Array
    structure_m2: Mapping[str, Array]

    def passing(self, runoff_mm_yr: float, parameters: Parameters) -> Array:
        """The share of what enters each body that gets to the outlet, as in `lake_passing`."""
        inflow_m3 = self.upstream_m2 * max(runoff_mm_yr, _LEAST_RUNOFF_MM) / MM_PER_M
        shares = lake_passing(self.lake_m2, self.lake_m3, inflow_m3, parameters.lakes)
        for kind, area_m2 in self.structure_m2.items():
            shares *= structure_passing(area_m2, inflow_m3, getattr(parameters, kind))
        return self._to_outlet(shares, np.multiply)

    @property
    def mixing_mm(self) -> Array:
        """The runoff that renews the water of the lakes from each body to the outlet."""
        return self._to_outlet(MM_PER_M * self.lake_m3 / self.upstream_m2, np.add)

    def _to_outlet(self, values: Array, join: np.ufunc) -> Array:
        for body in range(len(self.below) - 2, -1, -1):
            values[..., body] = join(values[..., body], values[..., self.below[body]])
        return values


def water_bodies(
    catchment: xr.Dataset,
    network: Network,
    places: Array,
    parameters: Parameters,
    structure_m2: Mapping[str, Array],
) -> WaterBodies:
    """places: the flat indices of the land cells. structure_m2: by kind, the area at each."""
    land, cell_m2 = catchment["land"].values, cell_size_m(catchment) ** 2
    lake_m2, lake_m3 = _lakes_at_outflows(catchment, network, parameters)
    on_grid = {kind: np.bincount(places, m2, land.size) for kind, m2 in structure_m2.items()}
    is_body = lake_m2 + sum(on_grid.values()) > 0
    cells = network.order[is_body[network.order]]
    numbers = np.full(land.size, cells.size)
    numbers[cells] = np.arange(cells.size)
    first, next_cell = numbers[first_downstream(network, is_body)], network.downstream[cells]
    below = np.where(next_cell == cells, cells.size, first[next_cell])
    upstream_m2 = cell_m2 * np.append(drained_cells(network, land)[cells].clip(1), places.size)
    # In a region, a river may bring more water than this whole catchment gives.
    river_m2 = np.zeros(cells.size + 1)
    np.maximum.at(river_m2, first[places], catchment["upslope_area_m2"].values.flat[places])
    is_river = river_m2 > _RIVER_RATIO * cell_m2 * np.count_nonzero(land | catchment["lake"].values)
    return WaterBodies(
        first[places],
        np.append(below, cells.size),
        np.where(is_river, river_m2, upstream_m2),
        np.append(lake_m2[cells], 0),
        np.append(lake_m3[cells], 0),
        {kind: np.append(area_m2[cells], 0) for kind, area_m2 in on_grid.items()},
    )


def _lakes_at_outflows(
    catchment: xr.Dataset, network: Network, parameters: Parameters
) -> tuple[Array, Array]:
    """Each lake's area and volume at the cell of its outflow, by flat index."""
    lake, cell_m2 = catchment["lake"].values, cell_size_m(catchment) ** 2
    cells = np.flatnonzero(lake)
    next_cell = network.downstream[cells]
    outflows = np.where(lake.flat[next_cell], next_cell, cells)
    area_m2 = cell_m2 * np.bincount(outflows, minlength=lake.size)
    depth_m = usual_depth_m(area_m2[outflows], parameters.lakes)
    if "lake_depth_m" in catchment:
        given_m = catchment["lake_depth_m"].values.flat[cells]
        depth_m = np.where(given_m > 0, given_m, depth_m)
    return area_m2, cell_m2 * np.bincount(outflows, depth_m, lake.size)


def structure_areas_m2(
    catchment: xr.Dataset, network: Network, cells: Array, area_m2: float | None, m2_ha: float
) -> Array:
    """On the grid: the area of a structure for each patch of cells, at the stream that it takes.

    area_m2: of each. None sizes it at `m2_ha` per hectare upstream, and 0 gives it its patch.
    """
    land, cell_m2 = catchment["land"].values, cell_size_m(catchment) ** 2
    to_stream, stream = nearest_of(catchment["water"].values & land)
    upstream_ha = drained_cells(network, land) * cell_m2 / M2_PER_HA
    numbers, areas_m2 = patches(cells), np.zeros(land.shape)
    for number in range(1, numbers.max() + 1):
        patch = numbers == number
        touched = stream[patch & (to_stream == to_stream[patch].min())]
        at = touched[upstream_ha[touched].argmax()]
        usual_m2 = m2_ha * upstream_ha[at] if area_m2 is None else cell_m2 * patch.sum()
        areas_m2.flat[at] += area_m2 or usual_m2
    return areas_m2


class LakeLevels:
    """Each lake is a linear reservoir, whose outflow rises with its level."""

    def __init__(self, bodies: WaterBodies, rise_m: float, saved: Mapping[str, Any]) -> None:
        self._below, count = bodies.below, len(bodies.below)
        self._own_share = np.bincount(bodies.first, minlength=count) / len(bodies.first)
        self._delay_days = rise_m * MM_PER_M * bodies.lake_m2 / bodies.upstream_m2
        held_mm = saved.get("held_in_lakes_mm", ())
        self.held_mm = np.array(held_mm if len(held_mm) == count else np.zeros(count))

    def outflow_mm(self, runoff_mm: Array) -> Array:
        """The daily runoff at the outlet, from that of the land."""
        inflow_mm = np.outer(self._own_share, runoff_mm)
        _route(inflow_mm, self._below, self._delay_days, self.held_mm)
        return np.asarray(inflow_mm[-1])


@compiled
def _route(inflow_mm: Array, below: Array, delay_days: Array, held_mm: Array) -> None:
    for lake in range(len(below) - 1):
        for day in range(inflow_mm.shape[1]):
            held_mm[lake] += inflow_mm[lake, day]
            outflow_mm = held_mm[lake] / (1 + delay_days[lake])
            held_mm[lake] -= outflow_mm
            inflow_mm[below[lake], day] += outflow_mm
