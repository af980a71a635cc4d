"""Where water runs on a DEM."""

import hashlib
import json
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridnut.core.errors import InputError
from gridnut.core.machine import cache_folder
from gridnut.core.progress import announce

Floats = NDArray[np.float64]
Integers = NDArray[np.signedinteger[Any]]
Mask = NDArray[np.bool_]
Layers = dict[str, NDArray[Any]]
LARGEST_ENTRY_BYTES = 100e6
LARGEST_CACHE_BYTES = 1e9


def neighbour_offsets(columns: int) -> Integers:
    """Steps in a flat index to the eight neighbours, clockwise from north."""
    north, south = -columns, columns
    return np.array([north, north + 1, 1, south + 1, south, south - 1, -1, north - 1], np.int64)


def remembered(name: str, derive: Callable[[], Layers], *inputs: NDArray[Any] | float) -> Layers:
    """What `derive` returns, which must depend on the inputs alone."""
    entry = cache_folder("terrain") / f"{name}-{digest(Path(__file__).parent, *inputs)}.npz"
    with suppress(OSError, ValueError, EOFError, BadZipFile), entry.open("rb") as file:
        layers = dict(np.load(file, allow_pickle=False))
        entry.touch()
        return layers
    layers = derive()
    if sum(layer.nbytes for layer in layers.values()) <= LARGEST_ENTRY_BYTES:
        with suppress(OSError):  # a full disk costs only the next run's time
            _store(layers, entry)
    return layers


def digest(package: Path, *inputs: object) -> str:
    """A checksum of a package's source, of arrays by their bytes and of all else by its JSON."""
    found = hashlib.sha256(_source_digest(package))
    for each in inputs:
        if isinstance(each, np.ndarray):
            found.update(f"{each.dtype}{each.shape}".encode())
            found.update(np.ascontiguousarray(each).reshape(-1).view(np.uint8).data)
        else:
            found.update(json.dumps(each, sort_keys=True, default=str).encode())
    return found.hexdigest()[:24]


@cache
def _source_digest(package: Path) -> bytes:
    return hashlib.sha256(b"".join(map(Path.read_bytes, sorted(package.rglob("*.py"))))).digest()


def _store(layers: dict[str, Any], entry: Path) -> None:
    partial = entry.with_name(f"partial-{uuid.uuid4().hex}.npz")
    np.savez(partial, **layers)
    partial.replace(entry)
    entries = {path: path.stat() for path in entry.parent.glob("*.npz")}
    kept_bytes = 0
    for path in sorted(entries, key=lambda path: -entries[path].st_mtime):
        kept_bytes += entries[path].st_size
        if kept_bytes > LARGEST_CACHE_BYTES:
            path.unlink()


class Flow(NamedTuple):
    """A drainage network. Cells are numbered by their flat index, row by row.

    downstream: the D8 neighbour that each cell drains to; itself at an outlet and without data.
    order: the cells that carry flow, each before the one it drains to.
    upslope_area_m2: D-infinity, the cell itself included, on (y, x).
    gap: on (y, x), outside the data or in a nodata lake. Flow crosses a lake that can spill.
    """

    downstream: Integers
    order: Integers
    upslope_area_m2: Floats
    gap: Mask


def derive_flow(elevation_m: ArrayLike, cell_size_m: float, water: ArrayLike | None = None) -> Flow:
    """The flow on a DEM with NaN for no data. Mapped water is lowered first, to guide it."""
    elevation = as_elevation(elevation_m)
    mapped = as_water(water, elevation)

    def derive() -> Layers:
        announce("Deriving the flow from the DEM. The first time, this compiles for some seconds.")
        from gridnut.model.terrain.directions import (
            flow_arrays,  # slow to import; a warm run skips it
        )

        return flow_arrays(elevation, float(cell_size_m), mapped)

    return Flow(**remembered("flow", derive, elevation, float(cell_size_m), mapped))


def as_elevation(elevation_m: ArrayLike) -> Floats:
    elevation = np.ascontiguousarray(elevation_m, np.float64)
    known = np.isfinite(elevation)
    if not known.any():
        raise InputError("The DEM has no data in this area. Check its extent and its CRS.")
    return np.where(known, elevation, np.nan)


def as_water(water: ArrayLike | None, elevation: Floats) -> Mask:
    return np.zeros(elevation.shape, bool) if water is None else np.ascontiguousarray(water, bool)
