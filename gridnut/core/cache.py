"""A disk cache for arrays that are slow to compute, such as a catchment's flow directions."""

import hashlib
import inspect
import json
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridnut.core.machine import cache_folder, source_checksum

Arrays = dict[str, NDArray[Any]]
LARGEST_ENTRY_BYTES = 100e6
LARGEST_CACHE_BYTES = 1e9


def cached_arrays(compute: Callable[..., Arrays], *inputs: NDArray[Any] | float) -> Arrays:
    """`compute(*inputs)`, read from the cache if it has been computed by this code before."""
    key = digest(Path(inspect.getfile(compute)).parent, *inputs)
    entry = cache_folder("terrain") / f"{compute.__name__}-{key}.npz"
    # A missing or damaged entry is computed again. Damage raises errors of many types.
    with suppress(Exception), entry.open("rb") as file:
        arrays = dict(np.load(file, allow_pickle=False))
        entry.touch()
        return arrays
    arrays = compute(*inputs)
    if sum(array.nbytes for array in arrays.values()) <= LARGEST_ENTRY_BYTES:
        with suppress(OSError):  # A full disk costs only the next run's time.
            _store(arrays, entry)
    return arrays


def digest(package: Path, *inputs: object) -> str:
    """A checksum of a package's source, of arrays by their bytes and of all else by its JSON."""
    found = hashlib.sha256(source_checksum(package).encode())
    for each in inputs:
        if isinstance(each, np.ndarray):
            found.update(f"{each.dtype}{each.shape}".encode())
            found.update(np.ascontiguousarray(each).reshape(-1).view(np.uint8).data)
        else:
            found.update(json.dumps(each, sort_keys=True, default=str).encode())
    return found.hexdigest()[:24]


def _store(arrays: dict[str, Any], entry: Path) -> None:
    partial = entry.with_name(f"partial-{uuid.uuid4().hex}.npz")
    np.savez(partial, **arrays)
    partial.replace(entry)
    entries = {path: path.stat() for path in entry.parent.glob("*.npz")}
    kept_bytes = 0
    for path in sorted(entries, key=lambda path: -entries[path].st_mtime):
        kept_bytes += entries[path].st_size
        if kept_bytes > LARGEST_CACHE_BYTES:
            path.unlink()
