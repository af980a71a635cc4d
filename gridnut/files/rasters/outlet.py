"""Delineating the catchment of an outlet. The DEM window grows until the catchment fits."""

from collections.abc import Sequence
from math import isfinite
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from gridnut.core.errors import InputError
from gridnut.core.grid import M2_PER_HA
from gridnut.core.progress import task
from gridnut.files.projections import DEGREES, Point, crs_label, moved
from gridnut.files.rasters.area import Area, refuse_too_large, refuse_too_wide
from gridnut.files.rasters.relief import Topography, read_topography
from gridnut.files.rasters.sources import Sources
from gridnut.files.window import Cells, Window
from gridnut.model.terrain.directions import derive_flow
from gridnut.model.terrain.flow import STREAM_AREA_M2, Flow
from gridnut.model.terrain.layers import local_gradient
from gridnut.model.terrain.paths import Outlet, snap_outlet, upstream_cells

SNAP_RADIUS_M = 100.0
_LEAST_MARGIN_CELLS = 96
_CONFLUENCE_RATIO = 1.5
_WHAT = "The catchment of the outlet"
_EIGHT_NEIGHBOURS = np.ones((3, 3), bool)


class Delineation(NamedTuple):
    area: Area
    outlet: dict[str, float]
    warnings: list[str]
    wanted: Window  # What a DEM must cover to show that the catchment is whole.


def delineate(
    sources: Sources, outlet: str | Sequence[float], *, most_window_cells: int | None = None
) -> Delineation:
    """The catchment of an outlet. `most_window_cells` replaces the usual size limits."""
    extent, size_m = sources.window, sources.window.cell_size_m
    limits = extent.grown(int(SNAP_RADIUS_M / size_m) + 1)
    point = _on_the_grid(parse_outlet(outlet), limits, sources)
    row, column = (int(place // 1) for place in extent.position(*point))
    start = extent.part(slice(row, row + 1), slice(column, column + 1))
    window = limits.overlap(start.grown(2 * _LEAST_MARGIN_CELLS))
    with task("Delineating the catchment"):
        while True:
            if most_window_cells is None:
                refuse_too_wide(window, _WHAT)
            elif window.size > most_window_cells:
                raise InputError(
                    f"{_WHAT} spreads over more than {most_window_cells:,} cells, which do not "
                    "fit the memory. Give it as a --boundary instead."
                )
            topography = read_topography(sources, window)
            flow = derive_flow(topography.elevation_m, size_m, topography.water)
            rows, columns = window.slices(start)
            snapped = snap_outlet(flow, (rows.start, columns.start), size_m, SNAP_RADIUS_M)
            inside = upstream_cells(flow, (snapped.row, snapped.column))
            if most_window_cells is None:
                refuse_too_large(inside.sum(), window, _WHAT)
            box = window.around(_with_adjoining_flats(inside, topography, snapped, size_m))
            margin = max(_LEAST_MARGIN_CELLS, max(box.shape) // 8)
            if window.joined(limits.overlap(box.grown(margin))).shape == window.shape:
                break
            window = window.joined(limits.overlap(box.grown(3 * margin)))
    x, y = window.point(snapped.row + 0.5, snapped.column + 0.5)
    found = {"x": x, "y": y, "snap_distance_m": snapped.distance_m}
    found["area_ha"] = snapped.area_m2 / M2_PER_HA
    warnings = _snap_warnings(snapped, (x, y)) + _edge_warnings(inside, flow, window)
    return Delineation(Area.of(window, inside), found, warnings, box.grown(margin))


def parse_outlet(outlet: str | Sequence[float]) -> Point:
    try:
        parts = (
            outlet.strip("()[] ").replace(",", " ").split() if isinstance(outlet, str) else outlet
        )
        x, y = (float(part) for part in parts)
        if isfinite(x) and isfinite(y):
            return x, y
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"The outlet '{outlet}' is not a point. Give x,y in the rasters' CRS, such as "
        "604850,7083300, or longitude,latitude, such as 29.13,63.86."
    )


def _on_the_grid(given: Point, limits: Window, sources: Sources) -> Point:
    def placed(point: Point) -> Point | None:
        if not limits.holds(*point) and abs(point[0]) <= 180 and abs(point[1]) <= 90:
            point = moved(point, DEGREES, limits.crs)
        return point if limits.holds(*point) else None

    if point := placed(given):
        return point
    x, y = (f"{value:.10g}" for value in given)
    fix = f"Give east before north: {y},{x}." if placed(given[::-1]) else "Check its coordinates."
    raise InputError(
        f"The outlet {x},{y} lies outside {sources.layers['elevation'].label}, which covers "
        f"{sources.window.extent()} in {crs_label(limits.crs)}. {fix}"
    )


def _with_adjoining_flats(
    inside: Cells, topography: Topography, outlet: Outlet, cell_size_m: float
) -> Cells:
    """The catchment with the lakes and flats that adjoin it.

    A lake that the window cuts seems to drain to the window's edge, so it must fit too.
    """
    elevation_m = topography.elevation_m
    level = topography.lake | (local_gradient(elevation_m, cell_size_m) == 0)
    level &= elevation_m > elevation_m[outlet.row, outlet.column]
    near = ndimage.binary_dilation(inside, _EIGHT_NEIGHBOURS)
    return np.asarray(ndimage.binary_propagation(inside, _EIGHT_NEIGHBOURS, near | level))


def _snap_warnings(outlet: Outlet, point: Point) -> list[str]:
    area_ha, warnings = outlet.area_m2 / M2_PER_HA, []
    if outlet.distance_m:
        warnings.append(
            f"The outlet was moved {outlet.distance_m:.0f} m to x {point[0]:.0f}, "
            f"y {point[1]:.0f}, where {area_ha:.1f} ha drain."
        )
    if outlet.largest_nearby_m2 > _CONFLUENCE_RATIO * outlet.area_m2:
        warnings.append(
            f"The outlet drains {area_ha:.1f} ha and lies beside a confluence, below which "
            f"{outlet.largest_nearby_m2 / M2_PER_HA:.1f} ha drain. Move it if you meant that one."
        )
    if outlet.area_m2 < STREAM_AREA_M2:
        warnings.append(
            f"No stream runs within {SNAP_RADIUS_M:g} m of the outlet, and only {area_ha:.1f} ha "
            "drain to it. Check its coordinates."
        )
    return warnings


def _edge_warnings(inside: Cells, flow: Flow, window: Window) -> list[str]:
    beyond = ndimage.binary_dilation(np.isnan(flow.upslope_area_m2), border_value=1)
    # The outlet itself may well lie on the edge.
    if np.count_nonzero(at_edge := inside & beyond) <= 3:
        return []
    return [
        f"The catchment reaches the edge of the DEM in {at_edge.sum()} cells, as at "
        f"{window.place(at_edge)}, so a part of it may be missing. Give a DEM that reaches further."
    ]
