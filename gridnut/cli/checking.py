"""The work of `gridnut check`. It is a module of its own so that --help loads quickly."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import xarray as xr

from gridnut.analysis.runs import schedule_of
from gridnut.cli.options import print_warnings
from gridnut.core.dates import DAYS_PER_YEAR
from gridnut.core.errors import InputError, counted, some_of
from gridnut.core.grid import cell_area_ha, cell_size_m, centroid_lon_lat, crs_of
from gridnut.core.parameters import Parameters
from gridnut.files.measures.rules import scenarios_from
from gridnut.files.project.opening import Findings, Project
from gridnut.files.projections import crs_label
from gridnut.files.rasters.drainage import drainage_text
from gridnut.files.rasters.layer_files import recognised_files
from gridnut.files.rasters.sources import find_sources, record
from gridnut.files.stores import store_kind
from gridnut.files.toml import checked
from gridnut.model.preparation import prepare_run

_COLUMNS = {"layer": "read as", "source": "from", "unit": "unit in file", "note": ""}
_WIDEST_COLUMN = 48


def check_project(project: Project) -> None:
    has_weather = bool(project.options.weather)
    is_region = _is_region(project)
    findings = project.examine(with_catchment=not is_region, with_weather=has_weather)
    warnings: list[str] = []
    if is_region:
        with findings.problems.collecting():
            warnings += _check_region_layers(project)
    elif findings.catchment is not None:
        _print_catchment(findings.catchment)
    else:
        _print_recognised_files(project.source)
    if findings.weather is not None:
        _print_weather(findings.weather)
    elif not has_weather:
        print("Weather: none was given, so it was not checked. Add --weather FILE.\n")
    read = [each for each in (findings.catchment, findings.weather) if each is not None]
    warnings += [warning for dataset in read for warning in dataset.attrs.get("warnings", ())]
    with findings.problems.collecting():
        warnings += _check_run(project, findings)
    _check_tables(project, findings)
    print_warnings(warnings)
    findings.problems.raise_if_any()
    advice = f" Read the {counted(len(set(warnings)), 'warning')} above." if warnings else ""
    print(f"No problems found.{advice}")


def _is_region(project: Project) -> bool:
    """Whether the project is a region, which is too large to open as one catchment."""
    given = project.options.model_fields_set
    return given & {"region", "outlet", "boundary"} == {"region"} and not store_kind(project.source)


def _check_region_layers(project: Project) -> list[str]:
    sources = find_sources(project.source, **project.catchment_options)
    rows, columns = sources.window.shape
    size = f"{columns:,} × {rows:,} cells of {sources.window.cell_size_m:g} m"
    _print_records(f"Region: {size}; the layers' values were not read", sources.records)
    return list(sources.warnings)


def _print_recognised_files(source: str) -> None:
    records = []
    with suppress(InputError):  # These problems are listed already.
        for layer, found in recognised_files(Path(source)).items():
            files = some_of((each.stem for each in found), 1)
            records.append(record(layer, files, found[0].match.spelling.unit))
    _print_records("Catchment: not usable yet", records)


def _print_catchment(catchment: xr.Dataset) -> None:
    cells = int(catchment["land"].sum())
    east, north = centroid_lon_lat(catchment["land"])
    title = (
        f"Catchment: {cells * cell_area_ha(catchment):,.1f} ha of land in {cells:,} cells of "
        f"{cell_size_m(catchment):g} m, {crs_label(crs_of(catchment))}, at {north:.2f}° N "
        f"{east:.2f}° E"
    )
    _print_records(title, catchment.attrs.get("layers", []))
    print(f"Drained: {drainage_text(catchment)}\n")


def _print_weather(weather: xr.Dataset) -> None:
    days = weather.indexes["time"]
    facts = [f"{days[0].date()} to {days[-1].date()}"]
    if "air_temperature_c" in weather:
        facts.append(f"mean {float(weather['air_temperature_c'].mean()):.1f} °C")
    if "precipitation_mm" in weather:
        facts.append(f"{float(weather['precipitation_mm'].mean()) * DAYS_PER_YEAR:,.0f} mm a year")
    _print_records(f"Weather: {', '.join(facts)}", weather.attrs["layers"])


def _print_records(title: str, records: Sequence[Mapping[str, str]]) -> None:
    rows = [_COLUMNS, *records] if records else []
    widths = {key: max((len(row[key]) for row in rows), default=0) for key in _COLUMNS}
    print(title)
    for row in rows:
        cells = (row[key].ljust(min(width, _WIDEST_COLUMN)) for key, width in widths.items())
        print("  " + "  ".join(cells).rstrip())
    print(flush=True)


def _check_run(project: Project, findings: Findings) -> list[str]:
    """Set up a run without simulating it, and return its warnings."""
    catchment, weather, parameters, measures, problems = findings
    if problems.found or catchment is None or weather is None:
        return [warning for measure in measures for warning in measure.warnings]
    setup = prepare_run(
        catchment, weather, start=project.start, end=project.end, parameters=parameters
    )
    print(f"Period: {setup.days[0].date()} to {setup.days[-1].date()}")
    print(f"Method: {setup.parameters.method}")
    defaults = Parameters(method=setup.parameters.method).flattened()
    for key, value in setup.parameters.flattened().items():
        if value != defaults[key]:
            print(f"Parameter: {key} = {value}")
    schedule, warnings = schedule_of(measures, setup)
    for _, treatments in sorted(schedule.items()):
        for word in dict.fromkeys(each.measure.word for each in treatments):
            alike = [each for each in treatments if each.measure.word == word]
            area_ha = np.any([each.cells for each in alike], axis=0).sum() * cell_area_ha(catchment)
            print(f"{word.capitalize()}: {area_ha:,.1f} ha on {alike[0].measure.month.date()}")
    return [*setup.warnings, *warnings]


def _check_tables(project: Project, findings: Findings) -> None:
    """Check the project's tables for scenarios, regions, plans and calibration."""
    options, catchment, problems = project.options, findings.catchment, findings.problems
    if options.scenarios and catchment is not None:
        with problems.collecting():
            tables, folder = options.scenarios, project.folder
            named = scenarios_from(
                tables,
                catchment,
                folder=folder,
                origin="[[scenarios]]",
                parameters=project.usable_parameters(),
            )
            print(f"Scenarios: {', '.join(named)}")
    if options.region:
        from gridnut.analysis.region.options import region_options

        with problems.collecting():
            region_options(project, {}, problems)
    if options.plan:
        from gridnut.analysis.planner.options import PlanOptions

        with problems.collecting():
            checked(PlanOptions, options.plan, "[plan]")
    if options.calibration:
        from gridnut.analysis.calibration.settings import settings_of

        with problems.collecting():
            if (settings := settings_of(project, observed=None)).observed:
                _print_records("Observations", settings.observations(project).attrs["layers"])
