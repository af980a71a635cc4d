"""A window: a rectangle of raster cells. Its lattice is its grid, continued without end."""

from collections.abc import Iterator
from math import ceil, floor, isfinite, sqrt
from typing import Any, NamedTuple

import numpy as np
from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS

from gridnut.core.grid import Grid, crs_of, transform_of
from gridnut.files.projections import transformer

Values = NDArray[np.float64]
Cells = NDArray[np.bool_]
Bounds = tuple[float, float, float, float]
Slices = tuple[slice, slice]

# Lattices that differ by less than this share of a cell differ by rounding alone.
TOLERANCE_CELLS = 1e-3


class Window(NamedTuple):
    transform: Affine
    shape: tuple[int, int]
    crs: CRS

    @classmethod
    def of(cls, grid: Grid) -> "Window":
        return cls(transform_of(grid), (grid.sizes["y"], grid.sizes["x"]), crs_of(grid))

    @property
    def cell_size_m(self) -> float:
        return sqrt(abs(self.transform.determinant))

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def bounds(self) -> Bounds:
        """West, south, east and north."""
        rows, columns = self.shape
        x, y = zip(*(self.point(r, c) for r in (0, rows) for c in (0, columns)), strict=True)
        return min(x), min(y), max(x), max(y)

    def bounds_in(self, crs: CRS) -> Bounds:
        if crs == self.crs:
            return self.bounds
        return transformer(self.crs, crs).transform_bounds(*self.bounds)

    def point(self, row: float, column: float) -> tuple[float, float]:
        """The x and y of a position counted in cells from the first corner."""
        t = self.transform
        return t.a * column + t.b * row + t.c, t.d * column + t.e * row + t.f

    def position(self, x: float, y: float) -> tuple[float, float]:
        """The row and column of a point, with their fractions."""
        t = self.transform
        east, north, area = x - t.c, y - t.f, t.determinant
        return (t.a * north - t.d * east) / area, (t.e * east - t.b * north) / area

    def holds(self, x: float, y: float) -> bool:
        row, column = self.position(x, y)
        return 0 <= row < self.shape[0] and 0 <= column < self.shape[1]

    def part(self, rows: slice, columns: slice) -> "Window":
        """The cells of these rows and columns, which may reach outside the window."""
        t = self.transform
        x, y = self.point(rows.start, columns.start)
        shape = (int(rows.stop - rows.start), int(columns.stop - columns.start))
        return Window(Affine(t.a, t.b, float(x), t.d, t.e, float(y)), shape, self.crs)

    def grown(self, cells: int) -> "Window":
        """The window with this many more cells on every side."""
        return self.part(*(slice(-cells, size + cells) for size in self.shape))

    def covering(self, bounds: Bounds) -> "Window":
        """The smallest window on this lattice that covers the bounds."""
        if not all(map(isfinite, bounds)):
            return self.part(slice(0, 0), slice(0, 0))
        west, south, east, north = bounds
        corners = [self.position(x, y) for x in (west, east) for y in (south, north)]
        spans = [
            slice(floor(min(axis) + TOLERANCE_CELLS), ceil(max(axis) - TOLERANCE_CELLS))
            for axis in zip(*corners, strict=True)
        ]
        return self.part(*spans)

    def around(self, cells: Cells) -> "Window":
        """The smallest part that holds the true cells, of which there must be some."""
        rows, columns = np.flatnonzero(cells.any(axis=1)), np.flatnonzero(cells.any(axis=0))
        return self.part(slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1))

    def shares_lattice(self, other: "Window") -> bool:
        """Whether the other window's cells are whole cells of this one's lattice."""
        rows, columns = other.shape
        corners = [(0, 0), (rows, 0), (0, columns)]
        found = np.array([self.position(*other.point(*corner)) for corner in corners])
        misfit = np.abs(found - found[0].round() - corners).max()
        return bool(misfit < TOLERANCE_CELLS) and self.crs == other.crs

    def slices(self, other: "Window") -> Slices:
        """The rows and columns that a window on the same lattice takes up in this one."""
        row, column = (round(start) for start in self.position(*other.point(0, 0)))
        return slice(row, row + other.shape[0]), slice(column, column + other.shape[1])

    def overlap(self, other: "Window") -> "Window":
        """The cells shared with a window on the same lattice; there may be none."""
        own = zip(self.slices(other), self.shape, strict=True)
        spans = ((max(span.start, 0), min(span.stop, size)) for span, size in own)
        return self.part(*(slice(start, max(start, stop)) for start, stop in spans))

    def joined(self, other: "Window") -> "Window":
        """The smallest window that holds this one and another on the same lattice."""
        spans = zip(self.slices(other), self.shape, strict=True)
        return self.part(*(slice(min(span.start, 0), max(span.stop, n)) for span, n in spans))

    def moved(self, values: NDArray[Any], target: "Window") -> NDArray[Any]:
        """The values copied onto another window of this lattice, padded with NaN or False."""
        moved = np.full(target.shape, False if values.dtype == bool else np.nan)
        shared = self.overlap(target)
        if shared.size:
            moved[target.slices(shared)] = values[self.slices(shared)]
        return moved

    def pieces(self, side: int) -> Iterator["Window"]:
        """The window cut into squares of at most this many cells a side."""
        rows, columns = self.shape
        for row in range(0, rows, side):
            for column in range(0, columns, side):
                last_row, last_column = min(row + side, rows), min(column + side, columns)
                yield self.part(slice(row, last_row), slice(column, last_column))

    def place(self, cells: Cells) -> str:
        """Where one of the true cells lies, for a message."""
        found = np.argwhere(cells)
        x, y = self.point(*(found[len(found) // 2] + 0.5))
        return f"x {x:.0f}, y {y:.0f}"

    def extent(self) -> str:
        """The bounds, for a message."""
        west, south, east, north = (f"{round(edge, 4):.8g}" for edge in self.bounds)
        return f"x {west} to {east}, y {south} to {north}"
