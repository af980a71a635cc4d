"""Raster tiles read as one mosaic, and the choice of the model grid's CRS and origin."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from math import dist, isclose, isfinite, sqrt

import numpy as np
from affine import Affine
from pyproj import CRS

from gridnut.core.errors import InputError
from gridnut.files.projections import DEGREES, coincide, is_true_to_scale, moved, utm_crs
from gridnut.files.rasters.files import RasterFile
from gridnut.files.window import Values, Window

_MOST_DISAGREEING_SHARE = 0.05
DEFAULT_CELL_SIZE_M = 16.0
CELL_SIZES_M = (0.5, 1000.0)


@dataclass(frozen=True, eq=False)
class Mosaic:
    """Tiles on one lattice. `spans` has each one's first and end row and column in `window`."""

    window: Window
    tiles: tuple[RasterFile, ...]
    spans: np.ndarray

    def cell_size_m(self, crs: CRS) -> float:
        """The size of a cell in the middle, in the metres of a CRS."""
        row, column = (size / 2 for size in self.window.shape)
        corners = [(row, column), (row + 1, column), (row, column + 1)]
        first, down, right = (moved(self.window.point(*c), self.window.crs, crs) for c in corners)
        return sqrt(dist(first, down) * dist(first, right))

    def tiles_in(self, window: Window) -> list[RasterFile]:
        """The tiles that reach into a window on the mosaic's lattice."""
        rows, columns = self.window.slices(window)
        top, bottom, left, right = self.spans.T
        within = (top < rows.stop) & (bottom > rows.start)
        within &= (left < columns.stop) & (right > columns.start)
        return [self.tiles[index] for index in np.flatnonzero(within)]

    def tiles_under(self, window: Window) -> list[RasterFile]:
        """The tiles that reach into a window of any lattice and CRS."""
        return self.tiles_in(self.window.covering(window.bounds_in(self.window.crs)))

    def read(self, window: Window, *, must_agree: bool = True) -> Values:
        """The stored values of a window on the mosaic's lattice, NaN where there are none."""
        values = np.full(window.shape, np.nan)
        for index, tile in enumerate(tiles := self.tiles_in(window)):
            part = tile.window.overlap(window)
            old, new = values[window.slices(part)], tile.read(part)
            if index == 0:
                old[...] = new
                continue
            is_old, is_new = _is_measured(old), _is_measured(new)
            both = is_old & is_new
            if must_agree and _disagree(old[both], new[both]):
                other = next(t for t in tiles if t.window.overlap(part).size)
                raise InputError(
                    f"{other.name} and {tile.name} give different values for the same cells, "
                    f"as at {part.place(both)}. Remove one, or name the right one under "
                    "[layers] in a project file."
                )
            np.copyto(old, new, where=np.isnan(old) | (is_new & (~is_old | (old == 0))))
        return values


def mosaics_of(files: Iterable[RasterFile], crs: CRS) -> tuple[Mosaic, ...]:
    """Group files by lattice. A file with no CRS, or an equivalent of `crs`, is given `crs`."""
    groups: list[list[RasterFile]] = []
    for file in files:
        if file.crs is None or coincide(file.crs, crs, file.centre):
            file = replace(file, crs=crs)
        alike = (group for group in groups if group[0].window.shares_lattice(file.window))
        if not (group := next(alike, [])):
            groups.append(group)
        group.append(file)
    return tuple(map(_mosaic, groups))


def _mosaic(tiles: list[RasterFile]) -> Mosaic:
    window = reduce(Window.joined, (tile.window for tile in tiles))
    slices = (window.slices(tile.window) for tile in tiles)
    spans = [(rows.start, rows.stop, columns.start, columns.stop) for rows, columns in slices]
    return Mosaic(window, tuple(tiles), np.array(spans))


def _is_measured(values: Values) -> np.ndarray:
    """True where a value is data, and not a code that pads a map sheet."""
    return np.asarray((values > -999) & ~np.isin(values, (32766, 32767, 65535)))


def _disagree(first: Values, second: Values) -> bool:
    differing = np.count_nonzero(~np.isclose(first, second, rtol=0.01))
    return bool(differing > _MOST_DISAGREEING_SHARE * first.size)


def checked_cell_size(cell_size_m: float | None) -> float:
    size_m = DEFAULT_CELL_SIZE_M if cell_size_m is None else cell_size_m
    if not isinstance(size_m, int | float) or not CELL_SIZES_M[0] <= size_m <= CELL_SIZES_M[1]:
        raise InputError(
            f"The cell size {cell_size_m} cannot be used. Give it in metres, from "
            f"{CELL_SIZES_M[0]:g} to {CELL_SIZES_M[1]:g}."
        )
    return float(size_m)


def commonest_crs(files: Sequence[RasterFile]) -> CRS | None:
    declared = Counter(file.crs for file in files if file.crs)
    return max(declared, key=lambda crs: (crs.is_projected, declared[crs]), default=None)


def looks_like_degrees(file: RasterFile) -> bool:
    x, y = file.centre
    return bool(abs(file.transform.a) < 0.02 and abs(x) <= 360 and abs(y) <= 90)


def grid_crs(files: Sequence[RasterFile], wanted: CRS | None) -> CRS:
    """The first CRS in true metres of: the user's, the layers', and the local UTM zone."""
    first = files[0]
    assert first.crs is not None
    longitude, latitude = moved(first.centre, first.crs, DEGREES)
    if not isfinite(longitude) or abs(latitude) > 90:
        raise InputError(
            f"The coordinates of {first.name} ({first.window.extent()}) do not fit its CRS, "
            f"{first.crs.name}. Give the right one with --crs, or with `crs` under [layers]."
        )
    for crs in (wanted, *(crs for crs, _ in Counter(file.crs for file in files).most_common())):
        if crs and is_true_to_scale(crs, moved(first.centre, first.crs, crs)):
            return crs
    return utm_crs(longitude, latitude)


def model_lattice(windows: Sequence[Window], crs: CRS, cell_size_m: float) -> Window:
    """One cell of the model grid, aligned with most layers. `windows` has one for each layer."""
    upright = [w for w in windows if w.crs == crs and w.transform.b == w.transform.d == 0]
    fitting = [w for w in upright if isclose(w.transform.a, cell_size_m, rel_tol=1e-4)]
    west = north = 0.0
    if voters := fitting or upright:
        best = max(voters, key=lambda window: sum(map(window.shares_lattice, voters))).transform
        # Rounding takes away the noise that a GIS leaves in a corner's coordinates.
        west, north = round(best.c, 4), round(best.f, 4)
        if not fitting:
            west, north = round(west % best.a, 4), round(north % -best.e, 4)
    return Window(Affine(cell_size_m, 0, west, 0, -cell_size_m, north), (1, 1), crs)
