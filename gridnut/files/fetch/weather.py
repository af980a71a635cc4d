"""Daily weather: the cells of yearly national grids, or a service's series for one point."""

from functools import partial, reduce
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rasterio
import xarray as xr

from gridnut.files.fetch.catalogue import Request, Source
from gridnut.files.fetch.client import Client, NoDataError, SourceError, TransientError
from gridnut.files.paths import suffix_of
from gridnut.files.projections import parse_crs

_AXES = {
    **dict.fromkeys(("x", "lon", "longitude", "easting"), "x"),
    **dict.fromkeys(("y", "lat", "latitude", "northing"), "y"),
    "time": "time",
}
_LARGEST_VALUE = 1e19


def save_grid(source: Source, request: Request, client: Client, file: Path) -> None:
    """One year's file, which is downloaded whole, since NetCDF cannot be read by byte ranges."""
    crs = parse_crs(source.crs) if source.crs else request.crs
    west, south, east, north = request.bounds_in(crs)

    address = source.filled(source.address)

    def read() -> xr.DataArray:
        with client.downloaded(address) as path:
            try:
                is_geotiff = suffix_of(address) in (".tif", ".tiff")
                with _bands_as_days(path, source) if is_geotiff else _netcdf(path) as grid:
                    field = _field(grid, source, path)
                    x, y = _near(field["x"], west, east), _near(field["y"], south, north)
                    return field.isel(x=x, y=y).load()
            except (OSError, ValueError, RuntimeError):
                raise TransientError("it cannot be read as a grid") from None

    field = client.retrying(read)
    values = field.transpose("time", "y", "x").to_numpy().astype(np.float32)
    values[~(np.abs(values) < _LARGEST_VALUE)] = np.nan
    values[values == source.zero] = 0
    if np.isnan(values).all():
        raise NoDataError("it has no data in this area")
    _check_days(field.indexes["time"], request)
    axes = {name: field[name].to_numpy() for name in ("time", "y", "x")}
    attributes = {"units": source.unit, "grid_mapping": "spatial_ref"}
    variables = {
        source.gives: (tuple(axes), values, attributes),
        "spatial_ref": ((), 0, crs.to_cf()),
    }
    xr.Dataset(variables, axes).to_netcdf(file, engine="netcdf4")


def save_series(source: Source, request: Request, client: Client, file: Path) -> None:
    address = source.filled(source.address, **request.placeholders)
    table = client.page(address, partial(_series, source))
    if table.isna().all(axis=None):
        raise NoDataError("it has no data for this place")
    _check_days(table.index, request)
    table.to_csv(file, index_label="date")


def check_series(source: Source, request: Request, client: Client) -> None:
    client.page(source.filled(source.address, **request.placeholders), partial(_series, source))


def _netcdf(path: Path) -> xr.Dataset:
    return xr.open_dataset(path, engine="netcdf4", decode_timedelta=False)


def _bands_as_days(path: Path, source: Source) -> xr.Dataset:
    """A GeoTIFF whose first band is 1 January."""
    with rasterio.open(path, driver="GTiff") as file:
        values = file.read(masked=True).astype(np.float32).filled(np.nan)
        x = file.transform.c + file.transform.a * (np.arange(file.width) + 0.5)
        y = file.transform.f + file.transform.e * (np.arange(file.height) + 0.5)
    axes = {"time": pd.date_range(f"{source.year}-01-01", periods=len(values)), "y": y, "x": x}
    return xr.Dataset({source.layer or source.name: (tuple(axes), values)}, axes)


def _field(grid: xr.Dataset, source: Source, path: Path) -> xr.DataArray:
    """The file's one variable on time, y and x, or the one that the source names as its layer."""
    fields = [
        field.rename({name: _AXES[str(name).lower()] for name in field.dims})
        for key, field in grid.data_vars.items()
        if sorted(_AXES.get(str(name).lower(), "") for name in field.dims) == ["time", "x", "y"]
        and source.layer.lower() in ("", str(key).lower())
    ]
    if len(fields) != 1 or not isinstance(fields[0].indexes.get("time"), pd.DatetimeIndex):
        raise SourceError("it does not hold exactly one daily grid. Name its variable with `layer`")
    # The classic format is not compressed, and gives zeros for a part that is cut off.
    with path.open("rb") as file:
        is_classic = file.read(3) == b"CDF"
    if is_classic and path.stat().st_size < fields[0].size * fields[0].encoding["dtype"].itemsize:
        raise TransientError("the file is cut short")
    return fields[0]


def _near(axis: xr.DataArray, lowest: float, highest: float) -> np.ndarray:
    """The cells over a span, and their neighbours, which tell a reader the size of a cell."""
    reach = 1.5 * np.abs(np.diff(axis)).max(initial=0)
    return np.flatnonzero((axis > lowest - reach) & (axis < highest + reach))


def _series(source: Source, reply: Any) -> pd.DataFrame:
    def at(keys: str) -> Any:
        steps = [int(key) if key.isdecimal() else key for key in keys.split(".")]
        return reduce(lambda part, step: part[step], steps, reply)

    days = pd.to_datetime([day[:10] for day in at(source.fields["date"])], format="%Y-%m-%d")
    return pd.DataFrame(
        {name: at(keys) for name, keys in source.columns.items()}, days, dtype=float
    )


def _check_days(days: pd.DatetimeIndex, request: Request) -> None:
    missing = pd.date_range(request.start, request.end).difference(days.normalize())
    if len(missing):
        raise SourceError(f"it lacks days from {missing[0]:%Y-%m-%d} to {missing[-1]:%Y-%m-%d}")
