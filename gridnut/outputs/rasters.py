"""Maps as Cloud Optimized GeoTIFFs."""

import re
from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil
import xarray as xr
from rasterio.windows import Window

from gridnut import __version__
from gridnut.grid import crs_of, transform_of

NODATA = -9999
_TILE_CELLS = 512
_CELLS_IN_MEMORY = 16_000_000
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
    with (
        rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES),
        rasterio.MemoryFile() as draft,
        rasterio.MemoryFile() as finished,
    ):
        _write_tiles(values.transpose("y", "x"), draft.name, title, unit, dtype)
        rasterio.shutil.copy(draft.name, finished.name, driver="COG", **options)
        path.write_bytes(finished.getbuffer())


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
