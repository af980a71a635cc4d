"""The work folder, where each catchment's task leaves its part of the result.

A part appears by one rename, so it is whole or absent, and a part with the right name is current.
"""

import json
import os
import shutil
import uuid
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

import numpy as np
import xarray as xr
from filelock import FileLock, Timeout

from gridnut.core.cache import digest
from gridnut.core.cf import plain
from gridnut.core.errors import InputError
from gridnut.core.variables import CATCHMENT, OPTIONAL

_MARKER = "gridnut-work.txt"
_EXPLANATION = "gridnut region resumes from this folder. You can delete it when no run is going.\n"
# What a region's intervals come from: under the boreal method the export without the measures
# and the error of either sign in what they add, and under the paper method an ensemble's exports.
UNTREATED, ADDED_SD, MEMBERS = "untreated_kg_ha", "added_sd_kg_ha", "members_kg_ha"
PARTS_IN_MEMORY = 32
# Of the catchment's own layers, a region keeps those that its report and the planner use.
_LEFT_OUT = (CATCHMENT | OPTIONAL).keys() - {
    "elevation_m",
    "volume_m3_ha",
    "age_yr",
    "site_main_class",
    "fertility_class",
    "soil_class",
    "straight_line_distance_m",
}


def checksum(*inputs: object) -> str:
    """A checksum of the inputs and of gridnut's own source."""
    return digest(Path(__file__).parents[2], *inputs)


@dataclass(frozen=True)
class Workspace:
    """The folder OUT.work."""

    folder: Path

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Lock the folder, so that one run uses it at a time."""
        folder = self.folder
        if folder.is_file() or (any(folder.glob("*")) and not (folder / _MARKER).is_file()):
            raise InputError(
                f"The run needs {folder} for its parts, but gridnut did not write what is there. "
                "Move it, or choose another output folder."
            )
        lock = FileLock(folder / "lock")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            (folder / _MARKER).write_text(_EXPLANATION, encoding="utf-8")
            lock.acquire(blocking=False)
        except Timeout:
            raise InputError(f"Another run is using {folder}. Wait for it, or stop it.") from None
        except OSError as error:
            raise InputError(f"Cannot write {folder}: {error}. Choose another place.") from None
        try:
            yield
        finally:
            lock.release()
            if not (folder / "parts").exists():
                remove(folder)

    def place(self, kind: str, name: str, key: str) -> Path:
        """Where a part belongs. Each name has a folder, so that no folder is listed often."""
        if not (self.folder / _MARKER).is_file():
            raise InputError(
                f"A worker cannot see {self.folder}. The inputs and the output must be on a file "
                "system that all workers share, under the same path."
            )
        return self.folder / "parts" / kind / name / key

    def keep_only(self, current: Collection[Path]) -> None:
        """Remove the parts of earlier inputs, and what killed workers left half written."""
        for path in set(self.folder.glob("parts/*/*/*")) - set(current):
            remove(path)


def has_other_version(part: Path) -> bool:
    return any(other != part for other in part.parent.glob("[!.]*"))


def remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


@contextmanager
def atomic_path(part: Path) -> Iterator[Path]:
    """Yield a path for a file or a folder, which becomes `part` once it is safely on disk."""
    part.parent.mkdir(parents=True, exist_ok=True)
    draft = part.with_name(f".{uuid.uuid4().hex}")
    try:
        yield draft
        for path in draft.glob("[!.]*") if draft.is_dir() else [draft]:
            with path.open("r+b") as file:
                os.fsync(file.fileno())
        try:
            draft.replace(part)
        except OSError:
            if not part.exists():  # else a worker that dask gave up on has finished it first
                raise
    finally:
        remove(draft)


def write_part(run: xr.Dataset, path: Path) -> None:
    """Store a catchment's run. Its maps keep only the land, on the dimension `cell`."""
    land = run["land"].values
    cells = np.flatnonzero(land)
    maps = {
        name: (
            (*grid.dims[:-2], "cell"),
            grid.values.reshape(*grid.shape[:-2], -1).take(cells, -1).astype(_cell_type(name)),
            grid.attrs,
        )
        for name, grid in run.variables.items()
        if {"y", "x"} <= set(grid.dims) and name not in _LEFT_OUT
    }
    part = (
        run.drop_dims(["y", "x"])
        .drop_vars("spatial_ref")
        .assign(maps | {"land": (("y", "x"), land)})
    )
    part.attrs = {"summary": run.attrs["summary"]}
    write_archive(part, path)


def write_archive(dataset: xr.Dataset, path: Path) -> None:
    arrays: dict[str, Any] = {
        str(name): variable.values.astype(str) if variable.dtype == object else variable.values
        for name, variable in dataset.variables.items()
    }
    labels = {name: (variable.dims, variable.attrs) for name, variable in dataset.variables.items()}
    header = {"labels": labels, "coordinates": list(dataset.coords), "attrs": dataset.attrs}
    with atomic_path(path) as draft, draft.open("wb") as file:
        np.savez(file, header=json.dumps(plain(header)).encode(), **arrays)


def _cell_type(name: Any) -> str:
    """Loads stay in double precision, so that the maps sum to the outlet's."""
    return "int8" if name.endswith("_class") else "float64" if "_kg_" in name else "float32"


def read_series(path: Path) -> xr.Dataset:
    """A part's series and budgets, without its maps."""
    with np.load(path, allow_pickle=False) as archive:
        header = json.loads(archive["header"].item())
        series = _variables(archive, header["labels"], on_cells=False)
    coordinates = {name: series.pop(name) for name in header["coordinates"] if name in series}
    return xr.Dataset(series, coordinates, header["attrs"])


def series_of_parts(parts: Sequence[Path | None], like: xr.DataArray) -> xr.Variable:
    """A series of each part by catchment, read in batches as it is used. A missing part is NaN."""

    def read(rows: range) -> np.ndarray:
        values = np.full((len(rows), *like.shape), np.nan)
        for place, row in enumerate(rows):
            if path := parts[row]:
                with np.load(path, allow_pickle=False) as archive:
                    values[place] = archive[like.name]
        return values

    values = lazy_rows(read, (len(parts), *like.shape), PARTS_IN_MEMORY).astype(like.dtype)
    return xr.Variable(("catchment", *like.dims), values, like.attrs)


def lazy_rows(read: Callable[[range], np.ndarray], shape: tuple[int, ...], together: int) -> Any:
    """A dask array of floats, of which `together` rows are read at a time."""
    import dask.array

    def block(block_info: Any) -> np.ndarray:
        return read(range(*block_info[None]["array-location"][0]))

    chunks = dask.array.core.normalize_chunks((together, *shape[1:]), shape)
    meta = np.empty((0,) * len(shape))
    return dask.array.map_blocks(block, name=uuid.uuid4().hex, chunks=chunks, meta=meta)


def read_cells(path: Path) -> tuple[np.ndarray, dict[str, xr.Variable]]:
    """The land on the catchment's window, and the values of those cells, row by row."""
    with np.load(path, allow_pickle=False) as archive:
        labels = json.loads(archive["header"].item())["labels"]
        return archive["land"], _variables(archive, labels, on_cells=True)


def _variables(archive: Any, labels: dict[str, Any], *, on_cells: bool) -> dict[str, xr.Variable]:
    return {
        name: xr.Variable(dims, archive[name], attributes)
        for name, (dims, attributes) in labels.items()
        if ("cell" in dims) == on_cells and "x" not in dims
    }


def is_intact(path: Path) -> bool:
    try:
        with ZipFile(path) as archive:
            return archive.testzip() is None
    except (OSError, BadZipFile, EOFError, ValueError, RuntimeError):
        return False
