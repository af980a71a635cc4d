"""Variables of NetCDF files and Zarr stores as rasters.

They are read with xarray, since GDAL misses the CRS that xarray users save in a Zarr store.
"""

import warnings
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS
from pyproj.exceptions import CRSError

from gridnut.core.errors import InputError, suggestion
from gridnut.files.paths import file_name, is_url, suffix_of, unreadable
from gridnut.files.projections import DEGREES, crs_from_wkt
from gridnut.files.rasters.files import RasterFile, north_up
from gridnut.files.window import Slices

CUBE_SUFFIXES = (".nc", ".nc4", ".zarr")
_Y_NAMES = ("y", "lat", "latitude", "northing", "north")
_X_NAMES = ("x", "lon", "longitude", "easting", "east")


@dataclass(frozen=True)
class CubeVariable(RasterFile):
    def _stored(self, slices: Slices) -> NDArray[Any]:
        with _opened(self.path) as cube:
            variable = cube[self.band]
            axes = _axes(variable)
            part = variable.isel(dict(zip(axes, slices, strict=True))).transpose(..., *axes)
            return part.values.reshape(part.shape[-2:])


def cube_variables(path: str) -> list[str]:
    """The variables that hold one map each."""
    with _opened(path) as cube:
        return [str(name) for name, variable in cube.data_vars.items() if _axes(variable)]


def describe_variable(path: str, name: str | None = None) -> CubeVariable:
    """The header of the named variable, or of the only one."""
    names = cube_variables(path)
    if not names:
        raise InputError(
            f"{file_name(path)} holds no single map with x and y coordinates. Save one, with "
            "dimensions named y and x."
        )
    if name not in names and (name or len(names) > 1):
        raise InputError(
            f"{file_name(path)}: name one of its variables with `layer` under [layers] in a "
            f"project file. {suggestion(name or '', names)}"
        )
    with _opened(path) as cube:
        variable = cube[name or names[0]]
        y, x = (variable[axis].values.astype(np.float64) for axis in _axes(variable))
        dy, dx = _step(y, path), _step(x, path)
        stored = Affine(dx, 0, x[0] - dx / 2, 0, dy, y[0] - dy / 2)
        transform, south_first = north_up(stored, y.size)
        attrs = {**variable.encoding, **variable.attrs}
        nodata = attrs.get("_FillValue", attrs.get("missing_value", attrs.get("nodata")))
        return CubeVariable(
            path=path,
            band=str(variable.name),
            transform=transform,
            shape=(y.size, x.size),
            crs=_crs(cube, variable),
            nodata=None if nodata is None else float(np.ravel(nodata)[0]),
            south_first=south_first,
            gain=float(attrs.get("scale_factor", 1)),
            offset=float(attrs.get("add_offset", 0)),
            unit=str(attrs.get("units", "")),
        )


def _axes(variable: xr.DataArray) -> tuple[Hashable, ...]:
    """The y and x dimensions, if the variable is a single map of numbers."""
    long = {str(name).lower(): name for name, size in variable.sizes.items() if size > 1}
    y, x = (next((long[n] for n in names if n in long), None) for names in (_Y_NAMES, _X_NAMES))
    is_map = len(long) == 2 and y in variable.coords and x in variable.coords
    return (y, x) if is_map and variable.dtype.kind in "biuf" else ()


def _step(centres: NDArray[np.float64], path: str) -> float:
    step = float(centres[-1] - centres[0]) / (centres.size - 1)
    # Coordinates saved as float32 are off by up to half a metre.
    if not np.abs(np.diff(centres) - step).max() < 0.3 * abs(step):
        raise InputError(
            f"{file_name(path)} has unevenly spaced coordinates. Resample it to a regular grid."
        )
    return step


def _crs(cube: xr.Dataset, variable: xr.DataArray) -> CRS | None:
    """CF's grid mapping, or the attributes that GDAL and others write in Zarr."""
    for name in (variable.attrs.get("grid_mapping"), "spatial_ref", "crs"):
        with suppress(CRSError, KeyError):
            return crs_from_wkt(CRS.from_cf(cube[name].attrs).to_wkt())
    for attrs in (variable.attrs, cube.attrs):
        if found := attrs.get("_CRS", attrs.get("crs", attrs.get("proj:code"))):
            return crs_from_wkt(found.get("wkt") if isinstance(found, dict) else str(found))
    y = variable[_axes(variable)[0]]
    return DEGREES if "degree" in str(y.attrs.get("units")) and abs(y).max() <= 90 else None


@contextmanager
def _opened(path: str) -> Iterator[xr.Dataset]:
    is_zarr = suffix_of(path) == ".zarr"
    location = path
    if is_url(path):
        from gridnut.files.web import zarr_store  # slow to import

        location = zarr_store(path) if is_zarr else f"{path}#mode=bytes"
    try:
        with warnings.catch_warnings():
            # These concern the store's layout, such as metadata that is not consolidated.
            warnings.simplefilter("ignore")
            cube = xr.open_dataset(
                location,
                engine="zarr" if is_zarr else "netcdf4",
                mask_and_scale=False,
                decode_times=False,
                decode_timedelta=False,
                cache=False,
            )
        with cube:
            yield cube
    except InputError:
        raise
    except Exception as error:  # Each codec and transport has error types of its own.
        raise unreadable(path, error, "Zarr" if is_zarr else "NetCDF") from None
