"""The user's settings for layers: the [layers] table of a project file, or `layers=`."""

import glob
import re
from collections.abc import Mapping
from numbers import Real
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import xarray as xr
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from gridnut.core.errors import InputError, Problems, suggestion
from gridnut.core.variables import LAND_USES, SOIL_CLASSES
from gridnut.files.archives import temporary_folder
from gridnut.files.paths import is_url, path_of
from gridnut.files.rasters.catalogue import LAYERS


class Override(BaseModel):
    """docs/rasters.md explains the keys. With no `file`, they apply to the recognised files."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    file: tuple[str, ...] = ()
    layer: str | None = None
    band: int | None = Field(None, ge=1)
    field: str | None = None
    crs: str | int | None = None
    scale: float | None = Field(None, gt=0)
    classes: dict[str | float, str | float] | None = None
    nodata: float | None = None
    fill: float | None = None
    value: float | None = None
    year: int | None = Field(None, ge=1900, le=2200)
    shapes: Any = None  # in place of a file
    ignore: bool = False


def parse_overrides(layers: Mapping[str, Any] | None) -> dict[str, Override]:
    if not isinstance(layers, Mapping | None):
        raise InputError('[layers] must be a table, with lines such as elevation = "dem.tif".')
    problems, overrides = Problems(), {}
    for name, entry in (layers or {}).items():
        with problems.collecting():
            overrides[name] = _parsed(name, entry)
    problems.raise_if_any()
    return overrides


def anchored(layers: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The table with its relative paths made relative to a folder."""
    tables = {name: _as_table(name, entry) for name, entry in layers.items()}
    for table in tables.values():
        if isinstance(table.get("file"), list):
            table["file"] = [_from_folder(file, folder) for file in table["file"]]
    return tables


def matching_paths(pattern: str) -> list[str]:
    """The files that a path, URL or pattern names. Only * is special, since names may hold [ ]."""
    if is_url(pattern):
        return [pattern]
    path = Path(pattern).expanduser().absolute()
    if path.exists():
        return [str(path)]
    escaped = "*".join(glob.escape(part) for part in str(path.relative_to(path.anchor)).split("*"))
    found = sorted(map(str, Path(path.anchor).glob(escaped))) if "*" in pattern else []
    if not found:
        raise InputError(f"[layers] names {pattern}, but there is no such file. Check the path.")
    return found


def _from_folder(file: Any, folder: Path) -> Any:
    is_path = isinstance(file, str) and not is_url(file)
    return str(folder / Path(file).expanduser()) if is_path else file


def _as_table(name: str, entry: Any) -> dict[str, Any]:
    if isinstance(entry, bool):
        return {"value": 0} if name == "ditch_spacing" and not entry else {"ignore": not entry}
    if name in ("soil", "land_use") and isinstance(entry, str):
        entry = (SOIL_CLASSES if name == "soil" else LAND_USES).get(entry.lower(), entry)
    if isinstance(entry, str) and re.fullmatch(r"\d+(\.\d+)?", entry) and not Path(entry).exists():
        entry = float(entry)
    if isinstance(entry, Real):
        return {"value": entry}
    if isinstance(entry, xr.DataArray):
        entry = _saved(entry, name)
    is_geojson = isinstance(entry, Mapping) and "type" in entry
    parts = entry if isinstance(entry, list | tuple) else [entry]
    if is_geojson or not (isinstance(entry, Mapping) or all(map(path_of, parts))):
        return {"shapes": entry}
    table = dict(entry) if isinstance(entry, Mapping) else {"file": entry}
    if "file" in table:
        files = table["file"] if isinstance(table["file"], list | tuple) else [table["file"]]
        table["file"] = [fspath(file) if isinstance(file, PathLike) else file for file in files]
    return table


def _saved(grid: xr.DataArray, name: str) -> Path:
    """Save a DataArray as a file, so that it is resampled and checked like any other layer."""
    if set(grid.dims) != {"y", "x"} or not {"y", "x"} <= set(grid.coords):
        raise InputError(f"The layer {name} must be a DataArray with the coordinates y and x.")
    file = temporary_folder() / f"given {name}.tif"
    values = grid.transpose("y", "x").astype(float).drop_attrs(deep=False)
    values.rio.to_raster(file, recalc_transform=True)
    return file


def _parsed(name: str, entry: Any) -> Override:
    if name not in LAYERS:
        raise InputError(f"[layers] has no layer '{name}'. {suggestion(str(name), LAYERS)}")
    try:
        override = Override.model_validate(_as_table(name, entry))
    except ValidationError as error:
        raise InputError(*(_explained(name, dict(fault)) for fault in error.errors())) from None
    if override.value is not None and (override.file or name in ("elevation", "mask")):
        raise InputError(f"[layers] {name}: remove `value`, since the layer comes from a file.")
    if LAYERS[name].unit == "class" and ((override.value or 0) % 1 or (override.fill or 0) % 1):
        raise InputError(f"[layers] {name} is a class. Give a whole number.")
    return override


def _explained(name: str, fault: dict[str, Any]) -> str:
    key = str(fault["loc"][0])
    if fault["type"] == "extra_forbidden":
        return f"[layers] {name} has no setting '{key}'. {suggestion(key, Override.model_fields)}"
    return f"[layers] {name}: {key} = {fault['input']!r} cannot be used. {fault['msg']}."
