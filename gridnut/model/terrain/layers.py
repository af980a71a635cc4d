"""The terrain layers of a catchment: upslope area, slope, wetness, and the way to water."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridnut.core.cache import cached_arrays
from gridnut.model.terrain.flow import (
    STREAM_AREA_M2,
    Floats,
    Flow,
    Integers,
    Layers,
    Mask,
    as_elevation,
    as_water,
)

LOWEST_DERIVED_TANGENT = 0.001


def terrain_layers(
    elevation_m: ArrayLike,
    cell_size_m: float,
    water: ArrayLike | None = None,
    upslope_area_m2: ArrayLike | None = None,
    slope_deg: ArrayLike | None = None,
) -> Layers:
    """`water` and the terrain variables of a catchment, which are NaN where the DEM is.

    `breached` marks where water was led through a bank, and `dammed` where its line breaks at one.
    Supplied layers are used wherever they are not NaN. Without any mapped water, streams are the
    cells that drain over 5 ha, or failing that the one cell that drains the most.
    """
    elevation = as_elevation(elevation_m)
    mapped = as_water(water, elevation)
    area, slope = (
        np.full(elevation.shape, np.nan) if layer is None else np.asarray(layer, np.float64)
        for layer in (upslope_area_m2, slope_deg)
    )
    return cached_arrays(_derive_layers, elevation, float(cell_size_m), mapped, area, slope)


def _derive_layers(
    elevation_m: Floats, cell_size_m: float, water: Mask, area: Floats, slope: Floats
) -> Layers:
    # These are slow to import, and a run that finds its layers in the cache does not need them.
    from gridnut.model.terrain.breaching import gaps_at_banks
    from gridnut.model.terrain.directions import derive_flow

    flow = derive_flow(elevation_m, cell_size_m, water)
    banks: dict[str, Any] = {
        "breached": flow.breached,
        "dammed": gaps_at_banks(elevation_m, water, cell_size_m),
    }
    return layers_on(flow, elevation_m, cell_size_m, water, area, slope) | banks


def layers_on(
    flow: Flow, elevation_m: Floats, cell_size_m: float, water: Mask, area: Floats, slope: Floats
) -> Layers:
    """As `terrain_layers`, for a flow that is already derived, and without the cache."""
    wetness = wetness_layers(elevation_m, cell_size_m, flow, area, slope)
    streams = water if water.any() else derived_streams(wetness["upslope_area_m2"])
    return wetness | water_layers(elevation_m, cell_size_m, flow, streams)


def wetness_layers(
    elevation_m: Floats, cell_size_m: float, flow: Flow, area_m2: Floats, slope_deg: Floats
) -> Layers:
    """Upslope area, slope and TWI. The last two arguments are supplied values, or NaN."""
    area = np.where(np.isnan(area_m2), flow.upslope_area_m2, area_m2)
    area[area <= 0] = cell_size_m**2
    tangent = np.maximum(local_gradient(elevation_m, cell_size_m), LOWEST_DERIVED_TANGENT)
    slope = np.where(np.isnan(slope_deg), np.degrees(np.arctan(tangent)), slope_deg)
    area[np.isnan(elevation_m)] = slope[np.isnan(elevation_m)] = np.nan
    # A supplied slope can be 0. Its TWI is then very large but finite, and the cap takes it.
    tangent = np.maximum(np.tan(np.radians(slope)), np.finfo(float).eps)
    return {
        "upslope_area_m2": area,
        "slope_deg": slope,
        "twi": np.log(area / cell_size_m / tangent),
    }


def derived_streams(upslope_area_m2: Floats) -> Mask:
    streams = upslope_area_m2 > STREAM_AREA_M2
    streams.flat[np.nanargmax(upslope_area_m2)] = True
    return streams


def water_layers(elevation_m: Floats, cell_size_m: float, flow: Flow, water: Mask) -> Layers:
    """The distance and the drop to water, along the flow path and in a straight line."""
    from scipy.ndimage import distance_transform_edt  # slow to import; a warm run skips both

    from gridnut.model.terrain.paths import paths_to_water

    def route(name: str, cells: Floats, end: Integers) -> Layers:
        distance_m, drop_m = cells * cell_size_m, elevation_m - elevation_m.ravel()[end]
        drop_m[np.isnan(drop_m)] = 0
        distance_m[np.isnan(elevation_m)] = drop_m[np.isnan(elevation_m)] = np.nan
        return {f"{name}_distance_m": distance_m, f"{name}_drop_m": drop_m}

    path_cells, reached = paths_to_water(flow, water)
    straight_cells, nearest = distance_transform_edt(~water, return_indices=True)
    nearest = np.ravel_multi_index(tuple(nearest), water.shape)
    lost = reached < 0
    path_cells[lost], reached[lost] = straight_cells[lost], nearest[lost]
    layers = {"water": water} | route("straight_line", straight_cells, nearest)
    del straight_cells, nearest  # to spare memory
    return layers | route("flow_path", path_cells, reached)


def local_gradient(elevation_m: Floats, cell_size_m: float) -> Floats:
    """tan β by Horn's method, with one-sided differences beside nodata."""
    framed = np.pad(elevation_m, 1, constant_values=np.nan)
    gradient: Floats = np.hypot(_rise_per_column(framed), _rise_per_column(framed.T).T)
    return gradient / cell_size_m


def _rise_per_column(framed: Floats) -> Floats:
    steps = np.diff(framed, axis=1)

    def weighted_sum(values: Floats) -> Floats:
        pairs = values[:, :-1] + values[:, 1:]
        return pairs[:-2] + 2 * pairs[1:-1] + pairs[2:]

    known = np.isfinite(steps).astype(np.float64)
    return weighted_sum(np.nan_to_num(steps)) / np.maximum(weighted_sum(known), 1)
