"""The task of a catchment: read its maps and weather, and simulate it unless that is done."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from functools import reduce
from pathlib import Path
from typing import Any, Literal, NamedTuple

import xarray as xr

from gridnut.analysis.baseline import Baseline
from gridnut.analysis.intervals import load_members, with_intervals
from gridnut.analysis.region.basins import Terrain
from gridnut.analysis.region.inputs import RegionInputs, masked_grid
from gridnut.analysis.region.layout import Place
from gridnut.analysis.region.workers import Workers
from gridnut.analysis.region.workspace import (
    MEMBERS,
    UNTREATED,
    checksum,
    has_other_version,
    is_sound,
    read_series,
    write_archive,
    write_part,
)
from gridnut.analysis.runs import run_model
from gridnut.core.errors import InputError
from gridnut.core.grid import cell_area_ha, transform_of
from gridnut.core.solutes import by_solute
from gridnut.files.measures.kinds import Measure, measures_within
from gridnut.files.window import Cells, Window
from gridnut.model.setup import Setup, prepare_run

# Ten years of a 1 km grid over such a block take about 100 MB.
_BLOCK_M = 30_000


def share_out_weather(inputs: RegionInputs, places: Sequence[Place], workers: Workers) -> None:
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
        with suppress(InputError):  # The catchment's own task meets it again, and fails alone.
            write_archive(source.at(masked_grid(place.window, land)), _file(inputs, place))


def shared_out_weather(inputs: RegionInputs, place: Place) -> xr.Dataset | None:
    file = _file(inputs, place)
    return read_series(file) if inputs.weather.grids and file.exists() else None


def _file(inputs: RegionInputs, place: Place) -> Path:
    return inputs.workspace.place("weather", place.name, "days")


class Done(NamedTuple):
    """`how` is 'kept' from an earlier run, 'changed' since one, or 'new'."""

    part: Path
    how: Literal["kept", "changed", "new"]
    setup_checksum: str
    is_treated: bool
    warnings: list[str]
    provenance: dict[str, Any]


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


def run_catchment(inputs: RegionInputs, place: Place) -> Done:
    weather = shared_out_weather(inputs, place)
    setup = set_up(inputs, place.terrain, place.window, place.cells(), weather)
    measures = [
        *inputs.project.measures(setup.catchment, missing_ok=True),
        *measures_within(inputs.measures, setup.catchment),
    ]
    untreated = setup_checksum(setup)
    treatments = (
        checksum([each.settings, each.month, each.warnings], each.cells(setup.catchment).values)
        for each in measures
    )
    key = checksum(
        untreated, setup.warnings, inputs.options.hot_spots, inputs.has_intervals, *treatments
    )
    part = inputs.workspace.place("catchments", place.name, key)
    how: Any = "kept" if is_sound(part) else "changed" if has_other_version(part) else "new"
    if how == "kept":
        run = read_series(part)
    else:
        run = _simulated(inputs, setup, measures)
        write_part(run, part)
    warnings = run.attrs["summary"]["warnings"]
    return Done(part, how, untreated, bool(measures), warnings, dict(setup.provenance))


def setup_checksum(setup: Setup) -> str:
    """Of the values themselves, so that no change escapes it, and no other redoes the work."""
    settings = [setup.parameters.model_dump(mode="json"), setup.days[0], setup.days[-1]]
    place = [transform_of(setup.catchment)[:6], setup.longitude_deg, setup.latitude_deg]
    weather = (setup.forcing, setup.lead_in)
    return checksum(
        [settings, place, setup.normals],
        setup.catchment["land"].values,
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
    if inputs.has_intervals and setup.parameters.is_boreal:
        untreated = baseline.dataset if baseline else run
        if measures and not baseline:
            untreated = run_model(setup, threads=1).dataset
        members = load_members(setup, measures, run=run, untreated=untreated)
        run = run.assign({UNTREATED: by_solute(untreated, "export_kg_ha").variable})
    elif inputs.has_intervals:
        members = load_members(setup, measures)
        run = run.assign({MEMBERS: members.variable})
    if inputs.has_intervals:
        summary["intervals"] = with_intervals(run, members).attrs["summary"]["intervals"]
    if baseline:
        maps = baseline.hot_spot_maps(setup.days[0])
        maps["harvested_map_m3_ha"].attrs["long_name"] = "Stem volume that a clear-cut would give"
        run = run.assign(maps.rename(harvested_map_m3_ha="clear_cut_map_m3_ha"))
    return run.assign_attrs(summary=summary)
