"""Geometry of a model grid: square cells on (y, x), y descending, the CRS in `spatial_ref`."""

from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
import pyproj
import rasterio
import rioxarray  # noqa: F401 (it gives every grid the accessor `rio`)
import xarray as xr
from affine import Affine
from pyproj import CRS, Transformer

from gridnut.core.errors import InputError

M2_PER_HA = 10_000.0
Grid = xr.Dataset | xr.DataArray


def grid_coordinates(transform: Affine, shape: tuple[int, int], crs: CRS) -> xr.Coordinates:
    """Coordinates y, x and spatial_ref, in the form that rioxarray and GDAL read."""
    rows, columns = shape
    y_m = transform.f + transform.e * (np.arange(rows) + 0.5)
    x_m = transform.c + transform.a * (np.arange(columns) + 0.5)
    geotransform = " ".join(repr(float(term)) for term in transform.to_gdal())
    reference = {**crs_attributes(crs), "GeoTransform": geotransform}
    axes = {
        name: (name, metres, _axis_attributes(name)) for name, metres in (("y", y_m), ("x", x_m))
    }
    return xr.Coordinates({**axes, "spatial_ref": ((), 0, reference)})


@lru_cache
def crs_attributes(crs: CRS) -> dict[str, Any]:
    """GDAL and pyproj each have a database, and may not know the other's words for an EPSG code.

    So `crs_wkt` is in pyproj's words, and `spatial_ref`, which rioxarray reads first, in GDAL's.
    """
    return {**crs.to_cf(), "spatial_ref": gdal_crs(crs).to_wkt()}


def gdal_crs(crs: CRS) -> rasterio.CRS:
    with suppress(rasterio.errors.CRSError), rasterio.Env():
        if (label := crs_label(crs)).startswith("EPSG:"):
            return rasterio.CRS.from_string(label)
    return rasterio.CRS.from_wkt(crs.to_wkt())


def crs_label(crs: CRS) -> str:
    authority = crs.to_json_dict().get("id")
    return f"{authority['authority']}:{authority['code']}" if authority else crs.name


def by_its_code(crs: CRS) -> CRS:
    """A CRS that names its EPSG code, in pyproj's words, so that equal ones compare equal."""
    with suppress(pyproj.exceptions.CRSError):
        if (label := crs_label(crs)).startswith("EPSG:"):
            return CRS.from_user_input(label)
    return crs


def _axis_attributes(name: str) -> dict[str, str]:
    return {"units": "m", "axis": name.upper(), "standard_name": f"projection_{name}_coordinate"}


def crs_of(grid: Grid) -> CRS:
    return _parsed(_wkt_of(grid))


@lru_cache
def _parsed(wkt: str) -> CRS:
    return by_its_code(CRS.from_wkt(wkt))


def _wkt_of(grid: Grid) -> str:
    if "spatial_ref" not in grid.coords or "crs_wkt" not in grid["spatial_ref"].attrs:
        raise InputError(
            "The grid has no CRS. Open it with gridnut.open_catchment, or set one with "
            "rioxarray: grid.rio.write_crs('EPSG:3067')."
        )
    return str(grid["spatial_ref"].attrs["crs_wkt"])


def cell_size_m(grid: Grid) -> float:
    for axis in ("x", "y"):
        if grid.sizes[axis] > 1:
            centres = grid[axis].values
            return float(abs(centres[-1] - centres[0]) / (centres.size - 1))
    return float(grid["spatial_ref"].attrs["GeoTransform"].split()[1])


def cell_area_ha(grid: Grid) -> float:
    return cell_size_m(grid) ** 2 / M2_PER_HA


def transform_of(grid: Grid) -> Affine:
    """The affine transform, from the coordinates, so that it is right for a cropped grid too."""
    size_m = cell_size_m(grid)
    west, north = grid["x"].values[0] - size_m / 2, grid["y"].values[0] + size_m / 2
    return Affine(size_m, 0.0, float(west), 0.0, -size_m, float(north))


def centroid_lon_lat(cells: xr.DataArray) -> tuple[float, float]:
    """Longitude and latitude, in degrees, of the centroid of the true cells."""
    rows, columns = np.nonzero(cells.transpose("y", "x").values)
    longitude, latitude = _to_degrees(_wkt_of(cells)).transform(
        cells["x"].values[columns].mean(), cells["y"].values[rows].mean()
    )
    return float(longitude), float(latitude)


@lru_cache
def _to_degrees(wkt: str) -> Transformer:
    return Transformer.from_crs(wkt, "EPSG:4326", always_xy=True)
