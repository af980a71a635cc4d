"""Areas on a grid, from a file or from shapes in Python: stands, cuts and protected land."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from gridnut.core.grid import Grid, grid_coordinates
from gridnut.files.paths import existing, file_name, is_url, path_of
from gridnut.files.rasters.mosaics import mosaics_of
from gridnut.files.rasters.reading import coverage_warnings, describe, read_raster
from gridnut.files.vectors import (
    NUDGE_M,
    VectorFile,
    areas_of,
    burn,
    describe_vectors,
    frame_of,
    is_vector,
)
from gridnut.files.window import Cells, Window

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


def read_polygons(
    source: Any, window: Window, what: str = "the place", layers: Sequence[str] = ()
) -> tuple["GeoDataFrame", str]:
    """The polygons that reach the window, in its CRS, and their name for messages.

    source: a file of polygons or a raster of their numbers, a GeoDataFrame, GeoJSON, shapely
        geometries or a DataArray.
    what: the name of a source that is no file.
    layers: of a file with several, the first of these that it has is read.
    """
    if (path := path_of(source)) and not is_vector(path):
        grid = grid_coordinates(window.transform, window.shape, window.crs)
        numbers = xr.DataArray(read_raster(path, window, "class").clip(0), grid, ("y", "x"))
        source, what = numbers, file_name(path)
    file = describe_vectors(source, None, layers)
    file = file._replace(layer=what) if file.frame is not None else file
    return polygons_of_file(file, window), file.name


def polygons_of_file(file: VectorFile, window: Window) -> "GeoDataFrame":
    return areas_of(file.read(window.crs, window.bounds), file.name)


def portable_place(source: Any, *, points: bool = False) -> "str | GeoDataFrame":
    """A place as an absolute path or a GeoDataFrame, so that it can be sent to a worker."""
    if (path := path_of(source)) is None:
        return frame_of(source) if points else areas_of(frame_of(source), "The place")
    return path if is_url(path) else str(Path(existing(path)).absolute())


def marked_cells(source: Any, grid: Grid, *, touched: bool = False) -> Cells:
    """The cells of a mask raster, those whose centres lie in polygons, or all that shapes touch."""
    window = Window.of(grid)
    if (path := path_of(source)) and not is_vector(path):
        return read_raster(path, window, "mask") > 0
    if touched:
        shapes = describe_vectors(source).read(window.crs, window.bounds).geometry
        return np.isfinite(burn(shapes, window, all_touched=True))
    return np.isfinite(burn(read_polygons(source, window)[0].geometry, window))


def mask_coverage_warnings(source: Any, land: xr.DataArray, taken_as: str) -> list[str]:
    """Warn if the source is a raster that says nothing about a part of the land."""
    if (path := path_of(source)) is None or is_vector(path):
        return []
    window = Window.of(land)
    mosaics = mosaics_of([describe(path)], window.crs)
    return coverage_warnings(mosaics, file_name(path), window, land.values, taken_as)


def land_cells_in(features: "GeoDataFrame", catchment: xr.Dataset) -> np.ndarray:
    """Pairs of a polygon's row and a land cell whose centre it holds, as two rows of indices."""
    import shapely

    rows, columns = np.nonzero(catchment["land"].values)
    x_m, y_m = catchment["x"].values[columns], catchment["y"].values[rows]
    centres = shapely.points(x_m + NUDGE_M[0], y_m + NUDGE_M[1])
    return np.asarray(shapely.STRtree(centres).query(features.geometry.values, "contains"))
