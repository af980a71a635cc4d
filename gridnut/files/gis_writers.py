"""Writers of Cloud Optimized GeoTIFFs and GeoPackages."""

import re
import sqlite3
from collections.abc import Hashable
from contextlib import closing
from functools import partial
from itertools import product
from math import isqrt
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import rasterio
import rasterio.shutil
import xarray as xr
from numpy.typing import NDArray
from rasterio._err import CPLE_BaseError
from rasterio.windows import Window

from gridnut import __version__
from gridnut.core.grid import crs_label, crs_of, transform_of
from gridnut.files.folders import as_os_error

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

NODATA = -9999
_TILE_CELLS = 512
_CELLS_IN_MEMORY = 4_000_000
# GDAL would otherwise keep tiles in up to 5 % of the machine's memory, whatever a worker may use.
_CACHE_BYTES = 64_000_000
_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_RESERVED_COLUMNS = ("fid", "geom")
# The table in which QGIS looks for a layer's default style.
_STYLES = """CREATE TABLE IF NOT EXISTS layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT, f_table_catalog TEXT, f_table_schema TEXT,
    f_table_name TEXT, f_geometry_column TEXT, styleName TEXT, styleQML TEXT, styleSLD TEXT,
    useAsDefault BOOLEAN, description TEXT, owner TEXT, ui TEXT, update_time DATETIME)"""


def write_raster(
    values: xr.DataArray, path: Path, title: str, unit: str, *, categories: bool = False
) -> None:
    """Write one band, named by the title. Lazy values are read piece by piece."""
    path.parent.mkdir(parents=True, exist_ok=True)
    dtype, resampling = ("int32", "mode") if categories else ("float32", "average")
    # A higher level of compression takes longer, and makes a map of loads no smaller.
    options = {"compress": "deflate", "level": 1, "resampling": resampling, "bigtiff": "if_safer"}
    write_draft = partial(_write_tiles, values.transpose("y", "x"), title, unit, dtype)
    # GDAL writes this format only as a copy of a finished raster. On a full disk it prints errors
    # of its own, and may leave a cut-off file without raising. So a map that fits is made in
    # memory, and a larger one is checked.
    with rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES):
        if values.size <= _CELLS_IN_MEMORY:
            with rasterio.MemoryFile() as draft, rasterio.MemoryFile() as finished:
                write_draft(draft.name)
                rasterio.shutil.copy(draft.name, finished.name, driver="COG", **options)
                path.write_bytes(finished.getbuffer())
            return
        with TemporaryDirectory(dir=path.parent) as folder, as_os_error(CPLE_BaseError):
            write_draft(tiles := Path(folder, "draft.tif"))
            _check_tiles(tiles)
            rasterio.shutil.copy(tiles, path, driver="COG", **options)
            _check_tiles(path)


def _check_tiles(path: Path) -> None:
    """Raise an OSError unless every tile lies within the file."""
    size = path.stat().st_size
    with rasterio.open(path) as raster:
        for (row, column), _ in raster.block_windows(1):
            start, length = (
                int(raster.get_tag_item(f"BLOCK_{item}_{column}_{row}", "TIFF", 1) or 0)
                for item in ("OFFSET", "SIZE")
            )
            if not 0 < start < start + length <= size:
                raise OSError(f"{path.name} was cut short, perhaps by a full disk")


def xml_text(text: str) -> str:
    """The text without the characters that XML cannot hold."""
    return _NOT_IN_XML.sub(" ", text)


def _write_tiles(values: xr.DataArray, title: str, unit: str, dtype: str, path: str | Path) -> None:
    rows, columns = values.shape
    grid = {"crs": crs_of(values).to_wkt(), "transform": transform_of(values)}
    tiles = {"tiled": True, "blockxsize": _TILE_CELLS, "blockysize": _TILE_CELLS}
    layout = {**tiles, "compress": "zstd", "zstd_level": 1, "bigtiff": "if_safer"}
    side = _TILE_CELLS * max(isqrt(_CELLS_IN_MEMORY) // _TILE_CELLS, 1)
    with rasterio.open(
        path, "w", "GTiff", columns, rows, 1, dtype=dtype, nodata=NODATA, **grid, **layout
    ) as raster:
        raster.descriptions = [xml_text(title)]
        raster.units = [unit]
        raster.update_tags(TIFFTAG_SOFTWARE=f"gridnut {__version__}")
        for top, left in product(range(0, rows, side), range(0, columns, side)):
            piece = np.asarray(values[top : top + side, left : left + side].values, float)
            piece = np.where(np.isfinite(piece), piece, NODATA).astype(dtype)
            raster.write(piece, 1, window=Window(left, top, *piece.shape[::-1]))


@as_os_error(RuntimeError)
def write_geopackage(
    features: "GeoDataFrame", path: Path, layer: str, *, append: bool = False
) -> dict[Hashable, str]:
    """Write the features as a layer, and return each column's name in it.

    A second call with the same path adds another layer, or with `append` more features to it.
    """
    import pyogrio.raw

    # A GeoPackage keeps these names for itself, and compares names without regard to case.
    taken, names = set(_RESERVED_COLUMNS), {}
    for column in features.columns.drop(features.geometry.name):
        name = str(column)
        while name.lower() in taken:
            name += "_"
        taken.add(name.lower())
        names[column] = name
    path.parent.mkdir(parents=True, exist_ok=True)
    kinds = {kind.removeprefix("Multi") for kind in features.geom_type.dropna()} or {"Polygon"}
    label = crs_label(features.crs)
    pyogrio.raw.write(
        path,
        features.geometry.force_2d().to_wkb().to_numpy(),
        [_field(features[column]) for column in names],
        list(names.values()),
        [features[column].isna().to_numpy() for column in names],
        layer=layer,
        append=append,
        driver="GPKG",
        geometry_type=f"Multi{kinds.pop()}" if len(kinds) == 1 else "Unknown",
        promote_to_multi=True,
        # By its code where it has one, since pyogrio has a database of its own.
        crs=label if label.startswith("EPSG:") else features.crs.to_wkt(),
        # Version 1.2, since the GDAL in long-term releases of QGIS warns about newer ones.
        dataset_options={"VERSION": "1.2"},
    )
    return names


def _field(column: pd.Series) -> NDArray[Any]:
    """A column's values. Dates, which results hold as text, become a field of dates."""
    if column.dtype.kind in "biuf":
        return np.asarray(column.fillna(column.dtype.type(0)).to_numpy(column.dtype.type))
    if column.dtype.kind == "M":
        return np.asarray(column.dt.tz_localize(None).to_numpy("datetime64[ms]"))
    texts = column.astype(object).map(str, na_action="ignore")
    dates = pd.to_datetime(texts, format="%Y-%m-%d", errors="coerce")
    are_dates = dates.count() == texts.count() > 0
    return np.asarray(dates.to_numpy("datetime64[D]") if are_dates else texts.to_numpy(object))


@as_os_error(sqlite3.OperationalError)
def add_style(path: Path, layer: str, qml: str) -> None:
    """Store a layer's QGIS style in its GeoPackage."""
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(_STYLES)
        database.execute(
            "INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, "
            "f_geometry_column, styleName, styleQML, useAsDefault) "
            "VALUES ('', '', ?, 'geom', ?, ?, 1)",
            (layer, layer, qml),
        )


def polygons_of(labels: xr.DataArray, column: str = "id") -> "GeoDataFrame":
    """One multipolygon for each whole number over 0 on the grid. A mask gives one, labelled 1."""
    import geopandas
    import shapely
    from rasterio.features import shapes

    numbers = np.nan_to_num(labels.transpose("y", "x").values).astype("int32")
    parts: dict[int, list[shapely.Polygon]] = {}
    for outline, number in shapes(numbers, numbers > 0, transform=transform_of(labels)):
        parts.setdefault(int(number), []).append(shapely.geometry.shape(outline))
    geometry = [shapely.MultiPolygon(parts[number]) for number in sorted(parts)]
    return geopandas.GeoDataFrame({column: sorted(parts)}, geometry=geometry, crs=crs_of(labels))
