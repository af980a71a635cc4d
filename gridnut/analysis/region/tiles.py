"""Layers on a large grid, kept on disk tile by tile, so that no process ever holds a whole one."""

import uuid
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from gridnut.files.window import Cells, Window
from gridnut.model.terrain.flow import Integers, Layers

TILE_SIDE_CELLS = 1500
# How far a tile's task looks into its neighbours.
HALO_CELLS = 128


@dataclass(frozen=True)
class Tiles:
    """`window` in squares of `side` cells. Each layer of each tile is a file in `folder`."""

    folder: Path
    window: Window
    side: int

    @classmethod
    def on(cls, window: Window, folder: Path) -> "Tiles":
        longest = max(window.shape)
        return cls(folder, window, -(-longest // -(-longest // TILE_SIDE_CELLS)))

    @property
    def pieces(self) -> list[Window]:
        return list(self.window.pieces(self.side))

    def around(self, tile: Window, cells: int) -> Window:
        return self.window.overlap(tile.grown(cells))

    def write(self, tile: Window, source: Window, layers: Layers) -> None:
        """Store the tile's part of layers that lie on `source`. It is safe to repeat."""
        for name, values in layers.items():
            self.save(tile, name, values.reshape(source.shape)[source.slices(tile)])

    def save(self, tile: Window, name: str, values: NDArray[Any]) -> None:
        """Store any array that belongs to a tile."""
        draft = self.folder / f".{uuid.uuid4().hex}.npy"
        np.save(draft, np.ascontiguousarray(values))  # NumPy would write a slice value by value.
        draft.replace(self._file(name, *(span.start for span in self.window.slices(tile))))

    def load(self, tile: Window, name: str) -> NDArray[Any]:
        corner = (span.start for span in self.window.slices(tile))
        return np.asarray(np.load(self._file(name, *corner)))

    def read(self, window: Window, name: str) -> NDArray[Any]:
        """A layer on a window that overlaps the grid. Beyond the grid it is NaN, or else 0."""
        starts = (
            range(span.start // self.side * self.side, span.stop, self.side)
            for span in self.window.slices(self.window.overlap(window))
        )
        pieces = {at: np.load(self._file(name, *at), mmap_mode="r") for at in product(*starts)}
        dtype = next(iter(pieces.values())).dtype
        values = np.full(window.shape, np.nan if dtype.kind == "f" else 0, dtype)
        for (row, column), piece in pieces.items():
            rows, columns = piece.shape
            tile = self.window.part(slice(row, row + rows), slice(column, column + columns))
            shared = tile.overlap(window)
            values[window.slices(shared)] = piece[tile.slices(shared)]
        return values

    def names(self) -> list[str]:
        return [path.name.partition(".")[0] for path in self.folder.glob("*.0.0.npy")]

    def remove(self, names: Iterable[str]) -> None:
        for name in names:
            for path in self.folder.glob(f"{name}.*.npy"):
                path.unlink()

    def cell_numbers(self, window: Window, cells: Integers) -> Integers:
        """From flat indices in a window to those in the whole grid."""
        rows, columns = np.divmod(cells, window.shape[1])
        top, left = (span.start for span in self.window.slices(window))
        return np.asarray((rows + top) * self.window.shape[1] + columns + left)

    def numbers_at(self, cells: Integers) -> Integers:
        """The place in `pieces` of each cell's tile, from flat indices in the whole grid."""
        rows, columns = np.divmod(cells, self.window.shape[1])
        across = -(-self.window.shape[1] // self.side)
        return np.asarray(rows // self.side * across + columns // self.side)

    def widened_to_patches(
        self, tile: Window, marked: Callable[[Window], Cells], most_cells: int
    ) -> tuple[Window, bool]:
        """The tile, widened to hold the patches of marked cells that touch it, and whether it does.

        A patch that reaches the edge of the grid has no other end to look for.
        """
        near, window = self.around(tile, 1), self.around(tile, HALO_CELLS)
        while window.shape != self.window.shape:
            patches, _ = ndimage.label(marked(window), np.ones((3, 3)))
            # Only a patch on the rim can reach farther.
            rim = patches[window.slices(near)]
            numbers = np.setdiff1d(np.append(rim[[0, -1]], rim[:, [0, -1]]), [0])
            renumbered = np.zeros(patches.max() + 1, np.int32)
            renumbered[numbers] = np.arange(numbers.size) + 1
            needed = near
            for spans in ndimage.find_objects(renumbered[patches]):
                box = window.part(*spans).grown(1)
                if self.window.overlap(box).shape == box.shape:
                    needed = needed.joined(box)
            if window.joined(needed).shape == window.shape:
                return needed, True
            wider = self.window.overlap(_widened_towards(window, needed, 2 * HALO_CELLS))
            if wider.size > most_cells:
                return window, False
            window = wider
        return window, True

    def _file(self, name: str, row: int, column: int) -> Path:
        return self.folder / f"{name}.{row}.{column}.npy"


def _widened_towards(window: Window, needed: Window, cells: int) -> Window:
    """Widen only the sides where `needed` sticks out, so that a long lake adds only a strip."""
    spans = zip(window.slices(needed), window.shape, strict=True)
    return window.part(*(slice(-cells * (s.start < 0), n + cells * (s.stop > n)) for s, n in spans))
