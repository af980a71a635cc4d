"""Each catchment's task: read its maps and weather and simulate it, or set it up again later."""

import json
import sys
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import reduce
from os import PathLike
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeVar

import geopandas
import xarray as xr

from gridnut.analysis.baseline import Baseline
from gridnut.analysis.intervals import added_error_in, load_members, yearly_intervals
from gridnut.analysis.region.basins import Terrain, prepare_basins
from gridnut.analysis.region.inputs import RegionInputs, inputs_from, masked_grid
from gridnut.analysis.region.layout import Place
from gridnut.analysis.region.mosaic import GEOPACKAGE, open_region_store
from gridnut.analysis.region.workers import Failure, Workers
from gridnut.analysis.region.workspace import (
    ADDED_SD,
    MEMBERS,
    UNTREATED,
    checksum,
    has_other_version,
    is_intact,
    read_series,
    write_archive,
    write_part,
)
from gridnut.analysis.runs import run_model
from gridnut.core.cf import plain
from gridnut.core.errors import InputError
from gridnut.core.grid import cell_area_ha, transform_of
from gridnut.core.solutes import by_solute
from gridnut.files.measures.kinds import Measure, measures_within
from gridnut.files.window import Cells, Window
from gridnut.model.preparation import prepare_run
from gridnut.model.setup import Setup

# Ten years of a 1 km grid over such a block take about 100 MB.
_BLOCK_M = 30_000
Returned = TypeVar("Returned")
_CHANGED = "The inputs of {} have changed since. Run `gridnut region` again."


def read_gridded_weather(inputs: RegionInputs, places: Sequence[Place], workers: Workers) -> None:
    if inputs.weather.grids:
        blocks = defaultdict(list)
        for place in places:
            x_m, y_m = place.window.point(0, 0)
            blocks[x_m // _BLOCK_M, y_m // _BLOCK_M].append(place)
        workers.all(_read_block, inputs, list(blocks.values()), "Reading the weather")


def _read_block(inputs: RegionInputs, places: list[Place]) -> None:
    box = reduce(Window.joined, (place.window for place in places))
    source = inputs.weather.within(masked_grid(box, True))
    for place in places:
        land = place.cells() & ~place.terrain.tiles.read(place.window, "lake")
        _file(inputs, place).unlink(missing_ok=True)
        with suppress(InputError):  # The catchment's own task will report it.
            write_archive(source.at(masked_grid(place.window, land)), _file(inputs, place))


def stored_weather(inputs: RegionInputs, place: Place) -> xr.Dataset | None:
    file = _file(inputs, place)
    return read_series(file) if inputs.weather.grids and file.exists() else None


def _file(inputs: RegionInputs, place: Place) -> Path:
    return inputs.workspace.place("weather", place.name, "days")


class FinishedCatchment(NamedTuple):
    """`part` is its file. `how` is 'kept' from an earlier run, 'changed' since one, or 'new'.

    provenance: as JSON, which most catchments have in common.
    """

    part: Path
    how: Literal["kept", "changed", "new"]
    setup_checksum: str
    is_treated: bool
    warnings: list[str]
    provenance: str

    def interned(self) -> "FinishedCatchment":
        """With its texts in memory only once for all catchments."""
        warnings = list(map(sys.intern, self.warnings))
        return self._replace(warnings=warnings, provenance=sys.intern(self.provenance))


def set_up(
    inputs: RegionInputs,
    terrain: Terrain,
    window: Window,
    inside: Cells,
    weather: xr.Dataset | None = None,
) -> Setup:
    layers = {name: terrain.tiles.read(window, name) for name in terrain.tiles.names()}
    cells = inputs.landscape.catchment(window, inside, layers)
    weather = inputs.weather.at(cells) if weather is None else weather
    period = {"start": inputs.days[0], "end": inputs.days[-1]}
    return prepare_run(cells, weather, **period, parameters=inputs.parameters)


def run_catchments(
    inputs: RegionInputs, places: Sequence[Place], workers: Workers
) -> list[FinishedCatchment | Failure]:
    results = workers.in_turn(run_catchment, inputs, places, "Simulating the catchments")
    return [each if isinstance(each, Failure) else each.interned() for each in results]


def run_catchment(inputs: RegionInputs, place: Place) -> FinishedCatchment:
    weather = stored_weather(inputs, place)
    setup = set_up(inputs, place.terrain, place.window, place.cells(), weather)
    measures = [
        *inputs.project.measures(setup.catchment, missing_ok=True),
        *measures_within(inputs.measures, setup.catchment),
    ]
    untreated = setup_checksum(setup)
    treatments = (
        checksum(
            [each.settings, each.month, each.warnings, each.buffer_m],
            each.place(setup.catchment).values,
        )
        for each in measures
    )
    key = checksum(
        untreated, setup.warnings, inputs.options.hot_spots, inputs.has_intervals, *treatments
    )
    part = inputs.workspace.place("catchments", place.name, key)
    how: Any = "kept" if is_intact(part) else "changed" if has_other_version(part) else "new"
    if how == "kept":
        run = read_series(part)
    else:
        run = _simulated(inputs, setup, measures)
        write_part(run, part)
    warnings, provenance = run.attrs["summary"]["warnings"], json.dumps(plain(setup.provenance))
    return FinishedCatchment(part, how, untreated, bool(measures), warnings, provenance)


def setup_checksum(setup: Setup) -> str:
    """A checksum of the values that the model reads, so it changes only if the result would."""
    settings = [setup.parameters.model_dump(mode="json"), setup.days[0], setup.days[-1]]
    place = [transform_of(setup.catchment)[:6], setup.longitude_deg, setup.latitude_deg]
    weather = (setup.forcing, setup.lead_in)
    return checksum(
        [settings, place, setup.normals],
        *(
            setup.catchment[k].values
            for k in ("land", "lake", "lake_depth_m")
            if k in setup.catchment
        ),
        *(setup.cells[name] for name in sorted(setup.cells)),
        *(days[name] for days in weather for name in days.dtype.names or ()),
    )


def _simulated(inputs: RegionInputs, setup: Setup, measures: list[Measure]) -> xr.Dataset:
    baseline = Baseline(setup, setup.days[:1], 1) if inputs.options.hot_spots else None
    if baseline and not measures:
        run = baseline.dataset
    else:
        run = run_model(setup, measures, threads=1).dataset
    summary = run.attrs["summary"] | {
        "peatland_ha": int(setup.is_peatland.sum()) * cell_area_ha(setup.catchment)
    }
    if inputs.has_intervals and not setup.method.has_replayed_errors:
        untreated = baseline.dataset if baseline else run
        if measures and not baseline:
            untreated = run_model(setup, threads=1).dataset
        members = load_members(setup, measures, run=run, untreated=untreated)
        background = by_solute(untreated, "export_kg_ha").variable
        added_sd = background * added_error_in(setup, measures).monthly_share
        run = run.assign({UNTREATED: background, ADDED_SD: added_sd})
    elif inputs.has_intervals:
        members = load_members(setup, measures)
        run = run.assign({MEMBERS: members.variable})
    if inputs.has_intervals:
        summary["intervals"] = yearly_intervals(members, setup.days.size)
    if baseline:
        maps = baseline.hot_spot_maps(setup.days[0])
        maps["harvested_map_m3_ha"].attrs["long_name"] = "Stem volume that a clear-cut would give"
        run = run.assign(maps.rename(harvested_map_m3_ha="clear_cut_map_m3_ha"))
    return run.assign_attrs(summary=summary)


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
    """Run a job on the untreated set-up of some catchments of a finished region, by their ids.

    The input files must not have moved or changed.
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
    # Another version derives other values from the same files, so compare only the files.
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
