"""D8 directions and D-infinity upslope area, by pysheds' kernels."""

import numpy as np
from numpy.typing import ArrayLike

from gridnut.core.cache import cached_arrays
from gridnut.core.progress import announce
from gridnut.model.terrain.conditioning import BURN_DEPTH_M, bare_surface, drained_surface
from gridnut.model.terrain.flow import (
    Floats,
    Flow,
    Integers,
    Layers,
    Mask,
    as_elevation,
    as_water,
    neighbour_offsets,
)
from gridnut.model.terrain.pysheds_kernels import pysheds_kernels

_CODES = (1, 2, 3, 4, 5, 6, 7, 8)  # clockwise from north; 0 is no direction
_ROUNDING_M = 0.001
_INNER = np.s_[1:-1, 1:-1]


def derive_flow(elevation_m: ArrayLike, cell_size_m: float, water: ArrayLike | None = None) -> Flow:
    """The flow on a DEM with NaN for no data. Mapped water is lowered first, to guide it."""
    elevation = as_elevation(elevation_m)
    mapped = as_water(water, elevation)
    return Flow(**cached_arrays(_flow_arrays, elevation, float(cell_size_m), mapped))


def _flow_arrays(elevation_m: Floats, cell_size_m: float, water: Mask) -> Layers:
    announce("Deriving the flow from the DEM. The first time, this compiles for some seconds.")
    framed = np.pad(elevation_m, 1, constant_values=np.nan)
    bare, lakes = bare_surface(framed, cell_size_m, np.pad(water, 1))
    flow = flow_on(drained_surface(bare, lakes), lakes, cell_size_m)
    breached = water & (bare[_INNER] < elevation_m - BURN_DEPTH_M - _ROUNDING_M)
    return flow._replace(breached=breached)._asdict()


def flow_on(
    surface: Floats, lakes: Mask, cell_size_m: float, given_cells: Floats | None = None
) -> Flow:
    """The flow inside the frame of a conditioned surface.

    given_cells: the upslope area, in cells, where it is known from beyond the grid; else NaN.
    """
    missing = np.isnan(surface)
    given = np.full(surface.shape, np.nan)
    given[_INNER] = np.nan if given_cells is None else given_cells
    upslope_cells = _dinf_upslope_cells(_with_high_frame(surface), missing, given)[_INNER]
    cells = np.flatnonzero(~missing[_INNER])
    return Flow(
        downstream=receivers(d8_codes(surface)),
        order=cells[np.argsort(-surface[_INNER].ravel()[cells])],
        upslope_area_m2=np.where(missing[_INNER], np.nan, upslope_cells * cell_size_m**2),
        gap=(missing | lakes)[_INNER],
    )


def d8_codes(surface: Floats) -> Integers:
    """The direction of each cell inside the frame."""
    steepest = pysheds_kernels()._d8_flowdir_numba
    codes: Integers = steepest(
        _with_high_frame(surface), 1.0, 1.0, _CODES, np.isnan(surface), 0, 0, 0
    )
    return codes[_INNER].astype(np.int8)


def _with_high_frame(surface: Floats) -> Floats:
    """Raise the nodata cells, so that an edge cell drains inwards if it can."""
    missing = np.isnan(surface)
    return np.where(missing, surface.max(where=~missing, initial=0) + 1, surface)


def receivers(codes: Integers) -> Integers:
    """The flat index of the cell that each cell drains to, from D8 codes."""
    steps = np.append(0, neighbour_offsets(codes.shape[1]))
    downstream: Integers = steps[codes].ravel()
    downstream += np.arange(codes.size)
    return downstream


def _dinf_upslope_cells(surface: Floats, missing: Mask, given: Floats) -> Floats:
    """The result takes the place of `given`."""
    pysheds = pysheds_kernels()
    angles = pysheds._dinf_flowdir_numba(surface, 1.0, 1.0, np.nan, -1.0, -2.0)
    first, second, first_share, second_share = pysheds._angle_to_d8_numba(angles, _CODES, missing)
    del angles  # to spare memory
    first = receivers(first)
    second = receivers(second)
    # Rounding in the angle can send 1e-16 of the flow uphill, and a loop stalls the accumulation.
    heights = surface.ravel()
    first = np.where(heights[first] < heights, first, second)
    second = np.where(heights[second] < heights, second, first)
    is_given = ~np.isnan(given).ravel()
    first_share.flat[is_given[first]] = second_share.flat[is_given[second]] = 0
    donors = np.bincount(first, minlength=first.size).astype(np.uint8)
    donors += np.bincount(second, minlength=first.size).astype(np.uint8)
    cells: Floats = pysheds._dinf_accumulation_iter_numba(
        np.nan_to_num(given, copy=False, nan=1),
        first,
        second,
        donors,
        np.flatnonzero(donors == 0),
        first_share,
        second_share,
    )
    return cells
