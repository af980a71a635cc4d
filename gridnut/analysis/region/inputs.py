"""All that a region needs, opened and checked before any long work."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.analysis.region.landscape import Landscape, open_landscape
from gridnut.analysis.region.options import RegionOptions, region_options
from gridnut.analysis.region.outlines import Basin, plan_basins
from gridnut.analysis.region.workspace import Workspace
from gridnut.core.errors import InputError, Problems
from gridnut.core.grid import grid_coordinates
from gridnut.core.parameters import Parameters
from gridnut.core.variables import CATCHMENT
from gridnut.files.folders import check_destination
from gridnut.files.lumped.series import read_reaches
from gridnut.files.measures.kinds import Measure
from gridnut.files.project import Project
from gridnut.files.project.opening import check_weather
from gridnut.files.project.options import Options
from gridnut.files.toml import checked
from gridnut.files.weather.source import WeatherSource
from gridnut.files.window import Cells, Window
from gridnut.lumped.streams.parameters import StreamParameters
from gridnut.model.preparation import whole_months
from gridnut.model.setup import METHODS

_TARGETS = {"area_ha", "volume_m3"}
_MAP_KEYS = {"source", "crs", "outlet", "boundary", "cell_size"}
_WEATHER_KEYS = {"weather", "station", "columns", "decimal", "date_order"}
_LAYOUT_KEYS = {"catchment_km2", "catchments", "basins"}
_PROBE_SHARES = (0.5, 0.2, 0.8)


class RegionInputs(NamedTuple):
    project: Project
    options: RegionOptions
    out: Path
    paths: list[Path]
    landscape: Landscape
    basins: list[Basin]
    weather: WeatherSource
    days: pd.DatetimeIndex
    parameters: Parameters
    streams: StreamParameters
    reaches: pd.DataFrame | None
    measures: Sequence[Measure]  # beside those of the project
    warnings: list[str]

    @property
    def has_intervals(self) -> bool:
        """Under the paper method intervals take an ensemble of runs, so they are off by default."""
        asked = self.options.intervals
        return not METHODS[self.parameters.method].has_replayed_errors if asked is None else asked

    @property
    def workspace(self) -> Workspace:
        return Workspace(Path(f"{self.out}.work"))


def open_inputs(
    project: Project, out: Path, given: Mapping[str, Any], measures: Sequence[Measure] = ()
) -> RegionInputs:
    """The inputs, or one InputError with all their problems and those of the output folder."""
    project, problems = _with_full_paths(project), Problems()
    problems.found += project.option_problems
    options = region_options(project, given, problems)
    paths = project.input_paths + options.files
    found: dict[str, Any] = {"project": project, "options": options, "paths": paths}
    openers: dict[str, Callable[[], Any]] = {
        # A region that is only reopened gives no options, and writes nothing.
        "out": lambda: check_destination(out, inputs=paths) if given else out.resolve(),
        "parameters": project.parameters,
        "streams": lambda: StreamParameters.of(options.streams),
        "reaches": lambda: read_reaches(options.reaches) if options.reaches else None,
        "weather": project.weather_source,
        "landscape": lambda: open_landscape(project),
    }
    for name, opener in openers.items():
        with problems.collecting():
            found[name] = opener()
    warnings: list[str] = []
    if landscape := found.get("landscape"):
        with problems.collecting():
            found["basins"], notes = plan_basins(
                landscape.extent, options, bounded=landscape.bounded
            )
            warnings += [*landscape.attrs["warnings"], *notes]
        with problems.collecting():
            _check_measures(project, landscape.extent)
        if "weather" in found and "basins" in found:
            with problems.collecting():
                found["days"] = _period(project, found["weather"], found["basins"], warnings)
    problems.raise_if_any()
    return RegionInputs(**found, measures=measures, warnings=[*project.warnings(), *warnings])


def recipe_of(inputs: RegionInputs) -> dict[str, Any]:
    """What `inputs_from` needs to open the same uncut catchments again."""
    options = inputs.project.options.model_dump(
        include=_MAP_KEYS | _WEATHER_KEYS, exclude_none=True
    )
    return options | {
        "layers": inputs.project.catchment_options.get("layers", {}),
        "parameters": inputs.parameters.model_dump(mode="json"),
        "start": inputs.days[0],
        "end": inputs.days[-1],
        "region": inputs.options.model_dump(include=_LAYOUT_KEYS, exclude_none=True),
    }


def inputs_from(recipe: Mapping[str, Any], out: Path) -> RegionInputs:
    options = checked(Options, recipe, f"The recipe in {out}")
    parameters = {"method": "paper"} | options.parameters  # Older regions name no method.
    return open_inputs(Project(None, options, (parameters,), ()), out, {})


def _with_full_paths(project: Project) -> Project:
    """The project with absolute paths, since a worker has another working directory."""
    options = project.options.model_copy(update={"source": project.source})
    options = options.model_copy(update=options.given(Path.cwd()))
    return replace(project, file=project.file and project.file.absolute(), options=options)


def _probe(window: Window, row_share: float, column_share: float) -> xr.Dataset:
    """A catchment of one cell, to try the files on."""
    row, column = int(row_share * window.shape[0]), int(column_share * window.shape[1])
    cell = window.part(slice(row, row + 1), slice(column, column + 1))
    return masked_grid(cell, True, CATCHMENT)


def masked_grid(
    window: Window, cells: Cells | bool, names: Iterable[str] = ("land",)
) -> xr.Dataset:
    layers = dict.fromkeys(names, (("y", "x"), np.broadcast_to(cells, window.shape)))
    return xr.Dataset(layers, grid_coordinates(window.transform, window.shape, window.crs))


def _check_measures(project: Project, extent: Window) -> None:
    if any(_TARGETS & table.keys() for table in project.measure_tables):
        raise InputError(
            "[[harvests]]: in a region, area_ha and volume_m3 would be cut in every catchment. "
            "Leave them out, or choose the stands with `gridnut plan` and give those as a file."
        )
    project.measures(_probe(extent, 0.5, 0.5), missing_ok=True)


def _period(
    project: Project, source: WeatherSource, basins: list[Basin], warnings: list[str]
) -> pd.DatetimeIndex:
    """The days of the run. A catchment whose own weather lacks them fails later by itself."""
    places = product(basins[:: max(len(basins) // 3, 1)], _PROBE_SHARES, _PROBE_SHARES)
    errors = []
    for basin, *shares in places:
        try:
            weather = source.at(_probe(basin.window, *shares))
            days = whole_months(weather, project.start, project.end, warnings)
            check_weather(weather, days[0], days[-1])
        except InputError as error:
            errors.append(error)
        else:
            return days
    raise errors[0]
