"""Writers of Cloud Optimized GeoTIFFs and GeoPackages."""

import re
import sqlite3
from collections.abc import Hashable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
import pandas as pd
import rasterio
import rasterio.shutil
import xarray as xr
from numpy.typing import NDArray
from rasterio.windows import Window

from gridnut import __version__
from gridnut.core.grid import crs_label, crs_of, transform_of
from gridnut.files.folders import as_os_error

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

NODATA = -9999
_TILE_CELLS = 512
_DRAFT = "draft.tif"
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
    """Write one band, named by the title. Lazy values are read in strips."""
    path.parent.mkdir(parents=True, exist_ok=True)
    dtype, resampling = ("int32", "mode") if categories else ("float32", "average")
    options = {"compress": "deflate", "resampling": resampling, "bigtiff": "if_safer"}
    # GDAL writes this format only as a copy of a finished raster. Both are made in memory, since
    # on a full disk GDAL prints errors of its own, and may leave a cut-off file without raising.
    with rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES):
        # The draft waits on disk, so that the two are never in memory together.
        with _saved_as(path) as draft:
            _write_tiles(values.transpose("y", "x"), draft, title, unit, dtype)
        with _saved_as(path) as finished, _reopened(path) as tiles:
            rasterio.shutil.copy(tiles, finished, driver="COG", **options)


@contextmanager
def _saved_as(path: Path) -> Iterator[str]:
    """The name of a file in GDAL's memory, which is saved when the block ends."""
    with rasterio.MemoryFile() as file:
        yield file.name
        path.write_bytes(file.getbuffer())


def _reopened(path: Path) -> rasterio.DatasetReader:
    """Open a raster through Python, since GDAL cannot open every path."""

    def opener(name: str, mode: str = "rb") -> BinaryIO:
        if name != _DRAFT:
            raise FileNotFoundError(name)
        return path.open("rb")

    return rasterio.open(_DRAFT, driver="GTiff", opener=opener)


def xml_text(text: str) -> str:
    """The text without the characters that XML cannot hold."""
    return _NOT_IN_XML.sub(" ", text)


def _write_tiles(values: xr.DataArray, path: str, title: str, unit: str, dtype: str) -> None:
    rows, columns = values.shape
    grid = {"crs": crs_of(values).to_wkt(), "transform": transform_of(values)}
    tiles = {"tiled": True, "blockxsize": _TILE_CELLS, "blockysize": _TILE_CELLS}
    layout = {**tiles, "compress": "zstd", "zstd_level": 1, "bigtiff": "if_safer"}
    strip_rows = _TILE_CELLS * max(_CELLS_IN_MEMORY // (columns * _TILE_CELLS), 1)
    with rasterio.open(
        path, "w", "GTiff", columns, rows, 1, dtype=dtype, nodata=NODATA, **grid, **layout
    ) as raster:
        raster.descriptions = [xml_text(title)]
        raster.units = [unit]
        raster.update_tags(TIFFTAG_SOFTWARE=f"gridnut {__version__}")
        for top in range(0, rows, strip_rows):
            strip = np.asarray(values[top : top + strip_rows].values, float)
            strip = np.where(np.isfinite(strip), strip, NODATA).astype(dtype)
            raster.write(strip, 1, window=Window(0, top, columns, len(strip)))


@as_os_error(RuntimeError)
def write_geopackage(features: "GeoDataFrame", path: Path, layer: str) -> dict[Hashable, str]:
    """Write the features as a layer, and return each column's name in it.

    A second call with the same path adds another layer.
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
