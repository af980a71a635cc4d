"""The finish that every Dataset gets before a user sees it: CF metadata and plain attributes."""

import datetime
import json
import math
import os
from collections.abc import Mapping
from contextlib import suppress
from numbers import Number, Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from gridnut.core.grid import crs_attributes, crs_of

_TIME_AXES = ("time", "month")
_TIME_ENCODING = {"units": "days since 1970-01-01", "dtype": "float64", "_FillValue": None}


def plain(content: Any) -> Any:
    """The content in types that strict JSON has. NaN and infinity become None."""
    if isinstance(content, np.datetime64):
        return str(content)
    if isinstance(content, np.ndarray | np.generic):
        return plain(content.tolist())
    if isinstance(content, Mapping):
        return {str(key): plain(value) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return [plain(value) for value in content]
    if isinstance(content, float) and not math.isfinite(content):
        return None
    if isinstance(content, datetime.date):
        return content.isoformat().removesuffix("T00:00:00")
    return os.fspath(content) if isinstance(content, os.PathLike) else content


class _WrittenAsJson:
    """An attribute that is an ordinary dict or list in memory, and JSON text in a NetCDF file.

    xarray has no hook for encoding attributes. It admits only texts, lists, arrays and numbers,
    and its writers then ask each for its array. So this class is registered as a number, and its
    array is the text. Unlike a subclass of Dataset, that also survives `merge` and `resample`.
    """

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(json.dumps(plain(self), ensure_ascii=False), dtype)


class JsonDict(_WrittenAsJson, dict[str, Any]):
    pass


class JsonList(_WrittenAsJson, list[Any]):
    pass


Number.register(_WrittenAsJson)


def cf_ready(dataset: xr.Dataset) -> xr.Dataset:
    """The same data, with CF's time axes and grid mapping, and fit for `.to_netcdf()`.

    Call it last: a dict that is put into the attributes later is not converted.
    """
    ready = dataset.copy()
    ready.attrs = {key: _storable(_nested(key, value)) for key, value in dataset.attrs.items()}
    ready.attrs["Conventions"] = "CF-1.8"
    for name, variable in ready.variables.items():
        _fit_to_cf(str(name), variable)
    if "spatial_ref" in ready.coords:
        _map_the_grid(ready)
    axes = [axis for axis in _TIME_AXES if isinstance(ready.indexes.get(axis), pd.DatetimeIndex)]
    for axis in axes:
        ready.variables[axis].attrs |= {"standard_name": "time", "axis": "T"}
    # Bounds need a dimension of their own, which would double the rows of `to_dataframe()`.
    is_one_table = any(each.ndim == len(ready.dims) for each in ready.variables.values())
    return ready if is_one_table or not axes else _with_bounds(ready, axes)


def _fit_to_cf(name: str, variable: xr.Variable) -> None:
    """Give a variable a long name, and a type in the file that CF 1.8 allows."""
    if not name.endswith("_bounds") and "standard_name" not in variable.attrs:
        variable.attrs.setdefault("long_name", name.replace("_", " ").capitalize())
    if variable.dtype.kind in "OU":
        variable.encoding["dtype"] = "S1"
    elif variable.dtype.kind == "M":
        variable.encoding = dict(_TIME_ENCODING)
    elif variable.dtype.kind == "u" or variable.dtype == np.int64:
        variable.encoding["dtype"] = "int32"
    if variable.dims == (name,) and variable.dtype.kind == "f":
        variable.encoding["_FillValue"] = None


def with_nested_attributes(dataset: xr.Dataset) -> xr.Dataset:
    """A Dataset that may have been through a NetCDF file, with its dicts and lists back."""
    return dataset.assign_attrs({key: _nested(key, value) for key, value in dataset.attrs.items()})


def _nested(name: str, value: Any) -> Any:
    if isinstance(value, str) and name != "name" and value.startswith(("{", "[")):
        with suppress(ValueError):
            return json.loads(value)
    # NetCDF gives a list of one text back as that text, and an empty list as an array.
    if name in ("warnings", "layers") and isinstance(value, str | np.ndarray):
        return np.atleast_1d(value).tolist()
    return value


def _storable(value: Any) -> Any:
    if isinstance(value, Mapping):
        return JsonDict(value)
    if isinstance(value, list) and not all(isinstance(each, str | Real) for each in value):
        return JsonList(value)
    return int(value) if isinstance(value, bool | np.bool_) else value


def _with_bounds(dataset: xr.Dataset, axes: list[str]) -> xr.Dataset:
    summary, bounds = dataset.attrs.get("summary", {}), {}
    for axis in axes:
        steps, name = dataset.variables[axis], f"{axis}_bounds"
        unit: Any = "M" if "month" in (axis, summary.get("step")) else "D"
        ends = steps.values.astype(f"datetime64[{unit}]") + np.timedelta64(1, unit)
        if "step" in summary:  # Routed streams, whose last month may be cut short.
            ends = np.minimum(ends, np.datetime64(summary["end"]) + np.timedelta64(1, "D"))
        edges = np.column_stack([steps.values, ends.astype(steps.dtype)])
        bounds[name] = xr.Variable((axis, "nv"), edges, encoding=_TIME_ENCODING)
        steps.attrs["bounds"] = name
    return dataset.assign_coords(bounds)


def _map_the_grid(dataset: xr.Dataset) -> None:
    reference = dataset.variables["spatial_ref"].attrs
    if "crs_wkt" in reference:  # An older store spells its CRS for only one library.
        reference |= crs_attributes(crs_of(dataset))
    for variable in dataset.variables.values():
        if {"y", "x"} <= set(variable.dims):
            variable.encoding.pop("grid_mapping", None)
            variable.attrs["grid_mapping"] = "spatial_ref"
