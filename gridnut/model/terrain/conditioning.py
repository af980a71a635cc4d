"""Turns a DEM into a surface on which every cell drains: holes, depressions and flats resolved."""

from heapq import heapify, heappop, heappush

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

from gridnut.core.compiling import compiled
from gridnut.model.terrain.breaching import breached
from gridnut.model.terrain.flow import Floats, Integers, Mask, neighbour_offsets
from gridnut.model.terrain.pysheds_kernels import pysheds_kernels

LARGEST_HOLE_M2 = 10_000.0  # a larger gap inside the data is taken for a lake
BURN_DEPTH_M = 1.0  # a ditch's depth: enough to guide the flow, too little to cut a divide
HIGHEST_LAKE_RISE_M = 2.0  # a nodata lake that must rise more to spill has no outflow
# Elevations are rounded to millimetres, so the steepest tilt of a flat stays under one step.
_DECIMALS = 3
_TILT_M = 4e-9
_WIDEST_FLAT_CELLS = 65_000
_EIGHT_NEIGHBOURS = np.ones((3, 3), bool)


def drained_surface(surface: Floats, lakes: Mask) -> Floats:
    """A bare surface with its depressions filled and its flats tilted. Water leaves it at NaN."""
    filled = _fill_depressions(surface)
    if (closed := closed_lakes(surface, filled, lakes)).any():
        filled = _fill_depressions(np.where(closed, np.nan, surface))
    return tilt_flats(filled)


def bare_surface(elevation_m: Floats, cell_size_m: float, water: Mask) -> tuple[Floats, Mask]:
    """The DEM with holes bridged and water lowered, and the cells of its nodata lakes.

    The grid must have a frame of NaN.
    """
    gaps, _ = ndimage.label(np.isnan(elevation_m), _EIGHT_NEIGHBOURS)
    inside = (gaps > 0) & (gaps != gaps[0, 0])
    large = np.bincount(gaps.ravel()) * cell_size_m**2 > LARGEST_HOLE_M2
    lakes = inside & large[gaps]
    surface = bridge_holes(elevation_m, inside & ~lakes)
    surface = breached(surface, water, cell_size_m)
    surface[water] -= BURN_DEPTH_M
    _level_lakes(surface, gaps, lakes)
    return surface.round(_DECIMALS), lakes


def closed_lakes(surface: Floats, filled: Floats, lakes: Mask) -> Mask:
    """The lakes that have no outflow."""
    return lakes & (filled > surface + HIGHEST_LAKE_RISE_M)


def bridge_holes(elevation_m: Floats, holes: Mask) -> Floats:
    """Each cell of a hole becomes the mean of its four neighbours, so a slope runs on across it."""
    surface = elevation_m.copy()
    cells = np.flatnonzero(holes)
    if cells.size:
        around = cells[:, None] + neighbour_offsets(holes.shape[1])[::2]
        unknown = holes.flat[around]
        pairs = np.nonzero(unknown)[0], np.searchsorted(cells, around[unknown])
        links = sparse.csr_array((np.ones(pairs[0].size), pairs), (cells.size, cells.size))
        rim_m = np.nansum(surface.flat[around], axis=1)
        surface.flat[cells] = spsolve(4 * sparse.eye_array(cells.size, format="csr") - links, rim_m)
    return surface


def _level_lakes(surface: Floats, gaps: Integers, lakes: Mask) -> None:
    """Each nodata lake takes the height of its lowest shore."""
    if lakes.any():
        shore_m = ndimage.minimum_filter(np.nan_to_num(surface, nan=np.inf), size=3)
        level_m = np.full(gaps.max() + 1, np.inf)
        np.minimum.at(level_m, gaps[lakes], shore_m[lakes])
        surface[lakes] = level_m[gaps[lakes]]


def _fill_depressions(surface: Floats) -> Floats:
    # pysheds floods only from the outer edge, which drowns a valley that ends in a closed lake.
    return flood(surface, np.flatnonzero(shore_cells(surface)))[0]


def shore_cells(surface: Floats) -> Mask:
    """The cells beside missing data, where water can leave the grid."""
    missing = np.isnan(surface)
    return np.asarray(ndimage.maximum_filter(missing, size=3) & ~missing)


def flood(surface: Floats, outlets: Integers) -> tuple[Floats, Integers]:
    """Each cell's spill level, and by flat index the outlet that it spills to."""
    filled, outlet = surface.copy(), np.arange(surface.size)
    offsets = neighbour_offsets(surface.shape[1])
    _priority_flood(filled.ravel(), np.isnan(surface).ravel(), outlet, outlets, offsets)
    return filled, outlet


@compiled
def _priority_flood(
    surface: Floats, reached: Mask, outlet: Integers, outlets: Integers, offsets: Integers
) -> None:
    """Raises every cell to its spill level (Barnes et al. 2014, algorithm 2)."""
    shore = [(surface[cell], cell) for cell in outlets]
    heapify(shore)
    for cell in outlets:
        reached[cell] = True
    while shore:
        level, lowest = heappop(shore)
        flooded = [lowest]
        while flooded:
            cell = flooded.pop()
            for offset in offsets:
                neighbour = cell + offset
                if not reached[neighbour]:
                    reached[neighbour], outlet[neighbour] = True, outlet[cell]
                    if surface[neighbour] <= level:
                        surface[neighbour] = level
                        flooded.append(neighbour)
                    else:
                        heappush(shore, (surface[neighbour], neighbour))


def tilt_flats(filled: Floats) -> Floats:
    """Tilts flats towards their outlets and away from higher ground, as pysheds' resolve_flats."""
    pysheds = pysheds_kernels()
    cells = np.flatnonzero(~np.isnan(filled))
    surface = np.nan_to_num(filled, nan=np.nanmin(filled) - 1)
    flats, drains, below_a_slope = pysheds._par_get_candidates_numba(surface, cells)
    labels, count = ndimage.label(flats, _EIGHT_NEIGHBOURS)
    cells = cells[~drains.flat[cells]]
    high_edges = pysheds._par_get_high_edge_cells_numba(cells, drains, below_a_slope, labels)
    low_edges = pysheds._par_get_low_edge_cells_numba(cells, surface, drains, labels, count)
    away = pysheds._grad_from_higher_numba(high_edges, flats, labels, count, _WIDEST_FLAT_CELLS)
    towards = pysheds._grad_towards_lower_numba(low_edges, flats, surface, _WIDEST_FLAT_CELLS)
    tilted: Floats = filled + _TILT_M * (2.0 * towards + away)
    return tilted
