"""Shapes that a user holds in Python: geometries, GeoJSON, GeoDataFrames and masks."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from gridnut.core.errors import InputError
from gridnut.core.grid import crs_of, transform_of

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


def frame_of(shapes: Any) -> "GeoDataFrame":
    """The shapes as a GeoDataFrame, which has a CRS only where they name one."""
    from geopandas import GeoDataFrame, GeoSeries
    from pyproj.exceptions import CRSError
    from shapely.errors import ShapelyError

    if isinstance(shapes, xr.DataArray):
        return _outlines(shapes)
    try:
        if isinstance(shapes, GeoDataFrame):
            return shapes.set_geometry(shapes.geometry)
        if isinstance(shapes, GeoSeries):
            return GeoDataFrame(geometry=shapes)
        shapes = json.loads(shapes) if isinstance(shapes, str) else _as_mapping(shapes)
        is_one = isinstance(shapes, Mapping)
        crs = shapes["crs"]["properties"]["name"] if is_one and shapes.get("crs") else None
        parts = map(_as_mapping, shapes.get("features", [shapes]) if is_one else shapes)
        features = [
            {"properties": {}, **(part if part["type"] == "Feature" else {"geometry": part})}
            for part in parts
        ]
        frame = GeoDataFrame.from_features(features) if features else GeoDataFrame(geometry=[])
        return frame.set_crs(crs) if crs else frame
    except (AttributeError, LookupError, TypeError, ValueError, CRSError, ShapelyError):
        raise InputError(
            f"{' '.join(repr(shapes).split()):.60} is not a place. Give a file, a mask such as "
            "catchment.age_yr > 80, shapely geometries, GeoJSON or a GeoDataFrame."
        ) from None


def geojson_of(shapes: Any) -> dict[str, Any]:
    """The geometries in a form that can be stored with a result."""
    frame = frame_of(shapes)
    crs = frame.crs and {"type": "name", "properties": {"name": frame.crs.to_wkt()}}
    return {**json.loads(frame.geometry.to_json(drop_id=True)), "crs": crs}


def _as_mapping(shape: Any) -> Any:
    return getattr(shape, "__geo_interface__", shape)


def _outlines(grid: xr.DataArray) -> "GeoDataFrame":
    """A polygon for each patch of a mask, or for each number of a map of stands."""
    from rasterio.features import shapes

    if set(grid.dims) != {"y", "x"}:
        raise InputError("A mask must be a DataArray on (y, x), such as catchment.age_yr > 80.")
    grid = grid.transpose("y", "x").sortby("y", ascending=False)
    numbers = grid.fillna(0).values.astype(np.int32)
    found = shapes(numbers, numbers != 0, transform=transform_of(grid))
    frame = frame_of(
        {"type": "Feature", "geometry": shape, "properties": {"id": int(number)}}
        for shape, number in found
    ).set_crs(crs_of(grid))
    return frame.dissolve("id", as_index=False) if numbers.max() > 1 else frame[["geometry"]]
