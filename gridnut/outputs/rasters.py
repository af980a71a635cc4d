"""Maps as Cloud Optimized GeoTIFFs."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np
import rasterio
import rasterio.shutil
import xarray as xr
from rasterio.windows import Window

from gridnut import __version__
from gridnut.grid import crs_of, transform_of

NODATA = -9999
_TILE_CELLS = 512
_DRAFT = "draft.tif"
_CELLS_IN_MEMORY = 4_000_000
# GDAL would otherwise keep tiles in up to 5 % of the machine's memory, whatever a worker may use.
_CACHE_BYTES = 64_000_000
_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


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
    """Through Python, since GDAL cannot open every name that a folder may have."""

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
