"""Rasters onto a window of the model grid. Only the part under the window is read."""

from collections.abc import Callable, Iterable, Sequence
from os import PathLike, fspath
from typing import Literal

import numpy as np
from rasterio.enums import Resampling
from rasterio.warp import reproject

from gridnut.core.errors import InputError
from gridnut.files.archives import is_zip, members
from gridnut.files.paths import OTHER_FORMAT, RASTER_SUFFIXES, existing, file_name, suffix_of
from gridnut.files.rasters.cubes import CUBE_SUFFIXES, describe_variable
from gridnut.files.rasters.files import RasterFile, describe_raster
from gridnut.files.rasters.mosaics import Mosaic, mosaics_of
from gridnut.files.window import Cells, Values, Window

# A "surface" is smooth. "lines" is a mask whose marks must survive on a coarser grid.
Kind = Literal["surface", "amount", "class", "mask", "lines"]
Decode = Callable[[Values], Values]

# Where these appear they mean no data, whether or not the file says so.
NODATA_CODES = (-99999, -32768, -32767, -9999, -999, 32767, 65535, 2**31 - 1, -(2**31), 2**32 - 1)
_SOURCE_CELLS_A_SIDE = 2048
_CLEARLY_COARSER = 1.5
MOST_UNCOVERED_SHARE = 0.02
_TO_COARSER_CELLS = {
    "surface": Resampling.average,
    "amount": Resampling.average,
    "class": Resampling.mode,
    "mask": Resampling.mode,
    "lines": Resampling.max,
}
_TO_SIMILAR_CELLS = {"surface": Resampling.bilinear, "amount": Resampling.average}


def read_raster(path: str | PathLike[str], window: Window, kind: Kind = "amount") -> Values:
    """A file's values on the window, NaN where it has none. A mask comes as 0 and 1.

    A file with no CRS is taken to be in the window's.
    """
    mosaics = mosaics_of([describe(fspath(path))], window.crs)
    if kind in ("mask", "lines"):
        return np.nan_to_num(read_mosaics(mosaics, window, kind, as_mask))
    return read_mosaics(mosaics, window, kind, without_nodata)


def describe(path: str, band: int | None = None, variable: str | None = None) -> RasterFile:
    """The header of a raster in any format, also inside a ZIP file."""
    if is_zip(existing(path)):
        inside = members(path, tuple(set(RASTER_SUFFIXES) - {".txt"}))
        if len(inside) != 1:
            cause = f"holds {len(inside)} rasters. Unpack it, and give one of them."
            raise InputError(f"{file_name(path)} {cause if inside else f'is {OTHER_FORMAT}'}")
        path = inside[0]
    if suffix_of(path) in CUBE_SUFFIXES:
        return describe_variable(path, variable)
    return describe_raster(path, band)


def is_code(stored: Values, codes: Iterable[float]) -> Cells:
    """As `np.isin`, without a pass for each code that lies beyond all the values."""
    lowest, highest = (end.reduce(stored, None, initial=np.nan) for end in (np.fmin, np.fmax))
    return np.isin(stored, [code for code in codes if lowest <= code <= highest])


def without_nodata(stored: Values) -> Values:
    return np.where(is_code(stored, NODATA_CODES), np.nan, stored)


def as_mask(stored: Values) -> Values:
    """1 for every value except 0 and nodata. -1 and 255 are nodata if other marks exist."""
    values = without_nodata(stored)
    marked = ~np.isnan(values) & (values != 0)
    for marks in (marked & (values > 0) & (values != 255), marked & (values != 255)):
        if marks.any():
            return np.asarray(marks, np.float64)
    return np.asarray(marked, np.float64)


def read_mosaics(mosaics: Iterable[Mosaic], window: Window, kind: Kind, decode: Decode) -> Values:
    """Decoded values on the window. Later mosaics fill the gaps of earlier ones."""
    values = np.full(window.shape, np.nan)
    is_mask = kind in ("mask", "lines")
    for mosaic in mosaics:
        if mosaic.window.shares_lattice(window):
            found = decode(mosaic.read(window, must_agree=not is_mask))
        else:
            found = _resampled(mosaic, window, kind, decode)
        values = np.fmax(values, found) if is_mask else np.where(np.isnan(values), found, values)
    return values


def _resampled(mosaic: Mosaic, window: Window, kind: Kind, decode: Decode) -> Values:
    """Resample in pieces, so that a fine raster under a wide window does not fill the memory."""
    ratio = window.cell_size_m / mosaic.cell_size_m(window.crs)
    methods = _TO_COARSER_CELLS if ratio > _CLEARLY_COARSER else _TO_SIMILAR_CELLS
    method = methods.get(kind, Resampling.nearest)
    values = np.full(window.shape, np.nan)
    for piece in window.pieces(max(1, int(_SOURCE_CELLS_A_SIDE / max(ratio, 1)))):
        source = mosaic.window.covering(piece.bounds_in(mosaic.window.crs))
        if source.size and mosaic.tiles_in(source):
            source = source.grown(2)
            # Codes are settled first: an average of a value and a code means nothing.
            stored = decode(mosaic.read(source, must_agree=kind not in ("mask", "lines")))
            found = _warped(stored, source, piece, method)
            if kind == "surface" and method == Resampling.average and np.isnan(stored).any():
                # Otherwise a sliver of data would claim a whole cell, and the area would grow.
                covered = _warped(np.isfinite(stored).astype(np.float64), source, piece, method)
                found[covered < 0.5] = np.nan
            values[window.slices(piece)] = found
    return values


def _warped(values: Values, source: Window, target: Window, method: Resampling) -> Values:
    warped = np.full(target.shape, np.nan)
    reproject(
        values,
        warped,
        src_transform=source.transform,
        src_crs=source.crs.to_wkt(),
        src_nodata=np.nan,
        dst_transform=target.transform,
        dst_crs=target.crs.to_wkt(),
        dst_nodata=np.nan,
        resampling=method,
        # GDAL otherwise sizes its kernel from the windows, so results would depend on them.
        XSCALE=1,
        YSCALE=1,
    )
    return warped


def coverage_warnings(
    mosaics: Sequence[Mosaic], label: str, window: Window, needed: Cells, taken_as: str
) -> list[str]:
    """Warn where a mask says nothing, since that would pass for 'not marked'.

    Beyond its sheets it says nothing. So does nodata, if it also has cells that are 0.
    """
    if not mosaics or not needed.any():
        return []
    values = read_mosaics(mosaics, window, "mask", without_nodata)
    is_covered = ~np.isnan(values)
    if not (values[needed] == 0).any() and not is_covered[needed].all():
        for tile in (tile for mosaic in mosaics for tile in mosaic.tiles_under(window)):
            sheet = window.overlap(window.covering(tile.window.bounds_in(window.crs)))
            is_covered[window.slices(sheet)] = True
    if (missing := needed & ~is_covered).sum() <= MOST_UNCOVERED_SHARE * needed.sum():
        return []
    return [
        f"{label} has no data for {missing.sum() * window.cell_size_m**2 / 1e4:.1f} ha "
        f"({missing.sum() / needed.sum():.0%}), as at {window.place(missing)}. That land is taken "
        f"as {taken_as}. Check whether a sheet is missing."
    ]
