"""A finished region's catchments, set up again for further runs."""

from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import NamedTuple, TypeVar

import geopandas
import xarray as xr

from gridnut.analysis.region.basins import Terrain, prepare_basins
from gridnut.analysis.region.catchments import set_up, setup_checksum
from gridnut.analysis.region.inputs import RegionInputs, inputs_from
from gridnut.analysis.region.mosaic import GEOPACKAGE, open_region_store
from gridnut.analysis.region.workers import Failure, Workers
from gridnut.analysis.region.workspace import checksum
from gridnut.core.errors import InputError
from gridnut.files.window import Window
from gridnut.model.setup import Setup

Returned = TypeVar("Returned")
_CHANGED = "The inputs of {} have changed since. Run `gridnut region` again."


class _Reopened(NamedTuple):
    inputs: RegionInputs
    stored: xr.Dataset
    terrains: Mapping[int, Terrain | Failure | None]


def on_catchments(
    out: str | PathLike[str],
    jobs: Mapping[int, Callable[[Setup], Returned]],
    workers: Workers,
    title: str,
) -> dict[int, Returned]:
    """By catchment id, what its job gives for its untreated set-up.

    The inputs must be where and what they were.
    """
    stored, folder = open_region_store(out), Path(out).expanduser().absolute()
    inputs = inputs_from(stored.attrs["recipe"], folder)
    numbers = sorted(set(stored["catchment_basin"].sel(catchment=list(jobs)).values))
    basins = [basin for basin in inputs.basins if basin.number in numbers]
    bounds = geopandas.read_file(folder / GEOPACKAGE, layer="catchments").set_index("id").bounds
    items = [(number, tuple(bounds.loc[number]), job) for number, job in jobs.items()]
    with inputs.workspace.in_use():
        terrains = prepare_basins(inputs, basins, workers)
        reopened = _Reopened(inputs, stored, dict(zip(numbers, terrains, strict=False)))
        return dict(zip(jobs, workers.all(_run_job, reopened, items, title), strict=True))


def _run_job(
    reopened: _Reopened,
    item: tuple[int, tuple[float, float, float, float], Callable[[Setup], Returned]],
) -> Returned:
    (inputs, stored, terrains), (number, bounds, job) = reopened, item
    changed = InputError(_CHANGED.format(inputs.out))
    own, grid = stored.sel(catchment=number), Window.of(stored)
    if not isinstance(terrain := terrains.get(int(own["catchment_basin"])), Terrain):
        raise changed
    box = grid.covering(bounds)
    near = stored.isel(dict(zip("yx", grid.slices(box), strict=True)))
    cells = near["catchment_id"].values == number
    land = cells & near["land"].values
    window = terrain.with_margin(box.around(land))
    setup = set_up(inputs, terrain, window, box.moved(cells, window))
    # Another gridnut derives other values from the same files, so only the files can be compared.
    if stored.attrs.get("code_checksum") == checksum():
        is_same = setup_checksum(setup) == own["catchment_checksum"].item()
    else:
        files = inputs.landscape.attrs.get("input_checksums", {}).copy()
        files |= {} if inputs.weather.depends_on_place else setup.provenance["input_checksums"]
        is_same = setup.cell_count == land.sum()
        is_same &= files.items() <= stored.attrs["input_checksums"].items()
    if not is_same:
        raise changed
    return job(setup)
