"""Measures from a mask, from polygons, or from a NutSpaFHy scenario folder."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.core.dates import Date, as_day
from gridnut.core.errors import InputError, some_of
from gridnut.core.grid import cell_area_ha
from gridnut.files.archives import is_zip, members, unpacked
from gridnut.files.measures.kinds import Harvest, Measure
from gridnut.files.measures.polygons import polygon_measures
from gridnut.files.measures.settings import kind_named, make_measure, model_of
from gridnut.files.paths import file_name, path_of
from gridnut.files.polygons import mask_coverage_warnings
from gridnut.files.rasters.reading import as_mask, read_raster
from gridnut.files.toml import checked
from gridnut.files.vectors import is_vector
from gridnut.files.window import Window

_DATED_MASK = re.compile(r"((?:19|20|21)\d\d)(0[1-9]|1[0-2]).*")
_MASK_SUFFIXES = (".asc", ".dat", ".tif", ".tiff")


def read_harvests(
    source: Any,
    catchment: xr.Dataset,
    *,
    date: Date | None = None,
    share: float | None = None,
    buffer_m: float = 0.0,
    layer: str | None = None,
    date_field: str | None = None,
    missing_ok: bool = False,
    **settings: Any,
) -> list[Harvest]:
    """Read a mask raster, polygons, forest-use declarations or a NutSpaFHy scenario folder.

    source: a file, or polygons as a GeoDataFrame, GeoJSON or shapely geometries.
    date, share: for every cut, in place of what the file says. A mask needs a date.
        Of declarations, only the thinnings take `share`, and without it they are left out.
    buffer_m: cells nearer than this to water stay uncut.
    layer: the layer to read, where a vector file has several.
    date_field: the polygons' field of dates, if gridnut does not know its name.
    missing_ok: the file covers a wider area, so cuts outside the catchment are no fault.
    settings: the other fields of a `Harvest`.
    """
    settings |= {"date": date, "share": share, "buffer_m": buffer_m or None, "layer": layer}
    settings |= {"date_field": date_field, "missing_ok": missing_ok}
    found = read_measures(source, catchment, kind=Harvest.kind, **settings)
    return [measure for measure in found if isinstance(measure, Harvest)]


def read_measures(
    source: Any,
    catchment: xr.Dataset,
    *,
    kind: str | None = None,
    date: Date | None = None,
    layer: str | None = None,
    date_field: str | None = None,
    missing_ok: bool = False,
    **settings: Any,
) -> list[Measure]:
    """As `read_harvests`, for measures of any kind.

    kind: such as "harvest". Polygons may name their own, in a field `kind`.
    settings: the fields of that kind of measure, in place of the polygons' fields of those names.
    """
    kind = kind_named(kind) if kind else None
    settings = checked(model_of(kind), settings, "The options").model_dump(exclude_none=True)
    day = None if date is None else as_day(date, "The date")
    if kind == Harvest.kind:  # It is whole without a file's fields, so it can be checked first.
        make_measure(kind, catchment["land"], "2000-01-01", settings)
    if (path := path_of(source)) is None or is_vector(path):
        return polygon_measures(
            source, catchment, kind, layer, day, settings, missing_ok, date_field
        )
    if is_zip(path) and any(_DATED_MASK.match(Path(m).name) for m in members(path, _MASK_SUFFIXES)):
        path = unpacked(path)
    is_folder = Path(path).is_dir() and Path(path).suffix.lower() != ".zarr"
    measures, inside = [], []
    for mask, own_day in (_dated_masks(Path(path)) if is_folder else {path: None}).items():
        cells, warnings = _read_mask(mask, catchment, missing_ok)
        if kind is None:
            raise InputError(f"{file_name(mask)} is a mask, which names no measure. Give `kind`.")
        if not (when := day or own_day):
            raise InputError(
                f"{file_name(mask)} is a mask, which has no date. Give one: --harvest-date "
                "2010-01-01, or `date` in Python and in project files."
            )
        measures.append(make_measure(kind, cells, when, settings).changed(warnings=warnings))
        inside += measures[-1:] if (cells & catchment["land"]).any() else []
    if not (inside or missing_ok):
        raise InputError(
            f"{file_name(path)} marks no cell in the catchment, so it lies outside it or is "
            f"empty. The catchment is at {Window.of(catchment).extent()}. Check the file's place "
            "and CRS, and that the marked cells are neither 0 nor nodata."
        )
    return inside if missing_ok else measures


def _dated_masks(folder: Path) -> dict[str, pd.Timestamp | None]:
    """The masks of a NutSpaFHy folder, each cut at the end of the month in its name."""
    files = [file for file in sorted(folder.glob("[!.]*")) if file.suffix.lower() in _MASK_SUFFIXES]
    dated = {file: match for file in files if (match := _DATED_MASK.fullmatch(file.name))}
    undated = [file.name for file in files if file not in dated]
    if undated or not files:
        cause = f"holds {some_of(undated, 5)}, with no date" if files else "holds no masks"
        raise InputError(
            f"The harvest folder {folder} {cause}. Each mask's name must begin with the year and "
            "month of its cut, as in 201312_cut.asc. For a single file, give that file's path."
        )
    return {
        str(file): pd.Timestamp(int(match[1]), int(match[2]), 1) + pd.DateOffset(months=1)
        for file, match in dated.items()
    }


def _read_mask(
    path: str, catchment: xr.Dataset, missing_ok: bool
) -> tuple[xr.DataArray, tuple[str, ...]]:
    window, land = Window.of(catchment), catchment["land"]
    marked = read_raster(path, window, "mask") > 0
    values = read_raster(path, window, "class")
    warnings = []
    marks = np.unique(values[(as_mask(values) > 0) & marked & land.values])
    if marks.size > 1 or (marks < 1).any():
        warnings.append(
            f"{file_name(path)} holds values from {marks[0]:g} to {marks[-1]:g}. It is read as a "
            "mask: every cell that is not 0 or nodata is treated alike."
        )
    if (outside := np.count_nonzero(marked & ~land.values)) and not missing_ok:
        warnings.append(
            f"{file_name(path)} marks {outside * cell_area_ha(land):.2f} ha or more outside the "
            "catchment's land. That part is left out."
        )
    if not missing_ok:
        warnings += mask_coverage_warnings(path, land, "untreated")
    return land.copy(data=marked), tuple(warnings)
