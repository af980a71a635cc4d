"""Cells in blocks: the layout that lets the compiler use vector instructions.

A block is a NumPy record with an array of LANES cells for each field. All fields then lie at
constant offsets from one address, so the compiler can see that they do not overlap.
"""

from collections.abc import Callable, Iterable, Mapping
from copy import copy
from functools import cache
from typing import Any, Self, get_type_hints

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridnut.core.balances import declared
from gridnut.core.compiling.decorators import IN_PYTHON, kernel
from gridnut.core.compiling.maths import ZERO
from gridnut.core.solutes import DISSOLVED, NUTRIENTS, SOLUTES

LANES = 4 if IN_PYTHON else 128
CACHE_LINE_BYTES = 64
NUTRIENT_COUNT, DISSOLVED_COUNT, SOLUTE_COUNT = len(NUTRIENTS), len(DISSOLVED), len(SOLUTES)
_AXES = {"nutrient": NUTRIENT_COUNT, "solute": DISSOLVED_COUNT}  # Solids are in no block.

Array = NDArray[Any]


class Groups:
    """Cells that share a lane, and so are simulated once. They must be alike in every field."""

    def __init__(self, cell_count: int, of_cell: Array | None = None) -> None:
        """of_cell: each cell's lane. By default every cell has its own."""
        self.sizes = np.ones(cell_count) if of_cell is None else 1.0 * np.bincount(of_cell)
        self.cell_count, self.count = cell_count, len(self.sizes)
        self.of_cell = of_cell if self.count < cell_count else None
        # In cells, on (block, lane). Spare lanes have none, so that sums leave them out.
        spare = -self.count % LANES
        self.areas = np.pad(self.sizes, (0, spare)).astype(np.float32).reshape(-1, LANES)
        if self.of_cell is not None:
            self._members = np.empty(self.count, np.intp)
            self._members[self.of_cell] = np.arange(cell_count)

    def to_lanes(self, values: Array) -> Array:
        """From a last axis of cells. Values that are by lane, or the same for all, stay."""
        is_by_cell = self.count < self.cell_count == values.shape[-1]
        return values.take(self._members, axis=-1) if is_by_cell else values

    def to_cells(self, values: Array) -> Array:
        """From a last axis of lanes. Values that are by cell stay."""
        if self.of_cell is None or values.shape[-1] == self.cell_count:
            return values
        return values.take(self.of_cell, axis=-1, mode="clip")

    def from_blocks(self, values: Array) -> Array:
        """From (..., block, lane) to one axis of lanes, without the spare ones."""
        return values.reshape(*values.shape[:-2], -1)[..., : self.count]

    def summed(self, of_cells: Array) -> Array:
        """Each lane's sum over its cells."""
        return of_cells if self.of_cell is None else np.bincount(self.of_cell, of_cells)

    def __deepcopy__(self, memo: object) -> Self:
        return self


class Blocks:
    """The fields that the class `layout` annotates, with a lane for each group. Loops take `array`.

    Where all fields are alike, a block also has them as the table `rows`.
    """

    def __init__(self, layout: type, groups: Groups, **fields: ArrayLike) -> None:
        self.layout, self.groups = layout, groups
        self.array = _aligned(_record_type(layout), len(groups.areas))
        self.set(**fields)

    def set(self, **fields: ArrayLike) -> None:
        """From arrays whose last axis is the cell or the lane. Spare lanes repeat the last."""
        for name, given in fields.items():
            values = self.groups.to_lanes(np.atleast_1d(given))
            field = self._field(name)
            whole, rest = divmod(values.shape[-1], LANES)
            field[..., whole:, :] = values[..., -1:, None]
            field[..., :whole, :] = values[..., : whole * LANES].reshape(
                *values.shape[:-1], whole, LANES
            )
            if rest:
                field[..., whole, :rest] = values[..., whole * LANES :]

    def __getitem__(self, name: str) -> Array:
        """A copy of a field, with the cell as its last axis."""
        return self.groups.to_cells(self.by_lane(name))

    def by_lane(self, name: str) -> Array:
        return self.groups.from_blocks(self._field(name).copy())

    def start_from(self, values: Mapping[str, Any]) -> None:
        """Set the stores. One that the values lack starts as it is declared."""
        self.set(**{k: values.get(k, store.start) for k, store in declared(self.layout).items()})

    def stores(self) -> dict[str, Array]:
        return {name: self.by_lane(name) for name in declared(self.layout)}

    def totals(self) -> dict[str, Array]:
        """The stores that have a term in a budget, summed over the cells."""
        with_mass = (name for name, store in declared(self.layout).items() if store.term)
        areas = self.groups.areas.astype(float)
        return {name: (self._field(name) * areas).sum(axis=(-2, -1)) for name in with_mass}

    def _field(self, name: str) -> Array:
        """A view on (..., block, lane)."""
        field = self.array[name]
        return field.transpose(*range(1, field.ndim - 1), 0, -1)

    def __deepcopy__(self, memo: object) -> Self:
        twin = copy(self)
        twin.array = _aligned(self.array.dtype, len(self.array))
        twin.array.view(np.uint8)[:] = self.array.view(np.uint8)
        return twin


def _aligned(record: np.dtype[Any], count: int) -> Array:
    size = count * record.itemsize
    memory = np.zeros(size + CACHE_LINE_BYTES, np.uint8)
    start = -memory.ctypes.data % CACHE_LINE_BYTES
    return memory[start : start + size].view(record)


@cache
def _record_type(layout: type) -> np.dtype[Any]:
    hints = get_type_hints(layout, include_extras=True)
    names, formats = list(hints), []
    for hint in hints.values():
        real, *axes = hint.__metadata__
        formats.append(np.dtype((real, (*(_AXES.get(axis, axis) for axis in axes), LANES))))
    offsets = np.cumsum([0, *(each.itemsize for each in formats[:-1])]).tolist()
    if len(set(formats)) == 1:
        table = np.dtype((formats[0].base, (len(names), *formats[0].shape)))
        names, formats, offsets = [*names, "rows"], [*formats, table], [*offsets, 0]
    return _by_attribute(
        np.dtype({"names": names, "formats": formats, "offsets": offsets}, align=True)
    )


def row_numbers(layout: type, names: Iterable[str]) -> tuple[int, ...]:
    """Where these fields lie in the `rows` of a block. It is -1 for one that the layout lacks."""
    fields = list(get_type_hints(layout))
    return tuple(fields.index(name) if name in fields else -1 for name in names)


def records(fields: np.dtype[Any], *shape: int) -> Array:
    """Zeroed rows for a loop to read and write."""
    return np.zeros(shape, _by_attribute(fields))


def _by_attribute(fields: np.dtype[Any]) -> np.dtype[Any]:
    """Compiled code reads a record's fields as attributes. In Python, only `np.record` does."""
    return np.dtype((np.record, fields)) if IN_PYTHON else fields


def _add(total: float, value: float) -> float:
    return total + value


# A sum vectorises only if its terms may change places. The order is still the same in every run.
add_up: Callable[[float, float], float] = numba.njit(
    forceinline=True, fastmath={"reassoc", "contract", "nsz"}
)(_add)


@kernel
def lane_sum(values: Array) -> float:
    total: float = ZERO
    for i in range(LANES):
        total = add_up(total, values[i])
    return total


@kernel
def area_sum(values: Array, areas: Array) -> float:
    """Over the cells that a block stands for."""
    total: float = ZERO
    for i in range(LANES):
        total = add_up(total, areas[i] * values[i])
    return total
