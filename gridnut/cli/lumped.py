"""`gridnut streams`, `profiles` and `snowmelt`: the commands that need no rasters."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from gridnut.cli import options
from gridnut.cli.options import DateOrder, Decimal, End, Out, ParameterFile, Set, Start
from gridnut.cli.results import (
    AreaHa,
    FitEnd,
    FitStart,
    Reaches,
    Site,
    Station,
    parameter_changes,
    run_and_write,
)

_fit_option = partial(options.option, panel="Fitting")


def streams_command(
    inflows: Annotated[
        Path, typer.Argument(metavar="INFLOWS", help="A table of daily inflows, or a run's folder.")
    ],
    reaches: Reaches = None,
    reach: Annotated[
        str | None, typer.Option(metavar="ID", help="Where an inflow that names no reach enters.")
    ] = None,
    monthly: Annotated[bool, typer.Option("--monthly", help="Write months, not days.")] = False,
    out: options.Out = None,
    weather: options.Weather = None,
    station: Station = None,
    column: options.Column = None,
    decimal: options.Decimal = None,
    date_order: options.DateOrder = None,
    changes: options.Set = None,
    parameter_file: options.ParameterFile = None,
) -> None:
    """Route daily inflows or a run's outlet down stream reaches, with denitrification."""
    from gridnut.api.lumped import route_streams
    from gridnut.files.lumped.inflows import read_inflows
    from gridnut.files.lumped.series import read_reaches
    from gridnut.files.tables.providers import parted
    from gridnut.files.weather import read_weather
    from gridnut.reports.streams import write_streams

    form: dict[str, Any] = {"decimal": decimal, "date_order": date_order}
    columns = options.key_values(column, "--column")
    # A choice that names no file is for the weather, if there is any.
    own, columns = parted(columns, inflows, reaches) if weather else (columns, {})
    run_and_write(
        partial(route_streams, reach=reach, step="month" if monthly else "day"),
        write_streams,
        out or Path("gridnut-streams"),
        [inflows, reaches, parameter_file, *(weather or ())],
        parameters=lambda: parameter_changes(parameter_file, changes),
        reaches=lambda: (
            reaches and read_reaches(reaches, decimal=decimal, columns=parted(own, reaches)[0])
        ),
        inflows=lambda: read_inflows(inflows, columns=own, **form),
        weather=lambda: (
            read_weather(weather, columns=columns, station=station, **form) if weather else None
        ),
    )


def profiles_command(
    weather: Annotated[
        list[str], typer.Argument(metavar="WEATHER...", help="Daily temperature and precipitation.")
    ],
    area_ha: AreaHa = None,
    reaches: Reaches = None,
    latitude: Annotated[float | None, typer.Option(metavar="DEGREES", help="North is +.")] = None,
    start: options.Start = None,
    end: options.End = None,
    out: options.Out = None,
    series: Annotated[
        Path | None,
        typer.Option("--column-series", metavar="FILE", help="Columns from another model."),
    ] = None,
    share: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN=SHARE", help="A known share of the area. Can be repeated."),
    ] = None,
    observed: Annotated[
        list[Path] | None, _fit_option("--observed", "FILE", "Discharge or nitrate. Repeatable.")
    ] = None,
    site: Site = None,
    discharge_at: Annotated[
        str | None, _fit_option("--discharge-at", "ID", "The gauged reach, if not the mouth.")
    ] = None,
    nitrate_at: Annotated[
        str | None, _fit_option("--nitrate-at", "ID", "The sampled reach, if not the mouth.")
    ] = None,
    fit_start: FitStart = None,
    fit_end: FitEnd = None,
    from_fit: Annotated[
        Path | None,
        _fit_option("--from-fit", "DIR", "Take an earlier run's shares and parameters."),
    ] = None,
    station: Station = None,
    column: options.Column = None,
    decimal: options.Decimal = None,
    date_order: options.DateOrder = None,
    changes: options.Set = None,
    parameter_file: options.ParameterFile = None,
) -> None:
    """Model a watershed's discharge and nitrate as a mix of mineral and drained peat columns."""
    from gridnut.api.lumped import soil_profiles
    from gridnut.files.lumped.profiles import observation_sets, read_columns
    from gridnut.files.lumped.series import open_run, read_reaches
    from gridnut.files.tables.providers import parted
    from gridnut.files.weather import read_weather
    from gridnut.lumped.profiles.parameters import ProfileParameters
    from gridnut.reports.profiles import write_profiles

    form: dict[str, Any] = {"decimal": decimal, "date_order": date_order}
    own, columns = parted(options.key_values(column, "--column"), reaches, series, *observed or ())
    earlier = open_run(from_fit, "profiles").attrs if from_fit else {}
    fitted = ProfileParameters.of(earlier["parameters"]).flattened() if earlier else {}
    model = partial(soil_profiles, area_ha=area_ha, latitude_deg=latitude, start=start, end=end)
    model = partial(model, discharge_at=discharge_at, nitrate_at=nitrate_at)
    run_and_write(
        partial(model, fit_start=fit_start, fit_end=fit_end),
        write_profiles,
        out or Path("gridnut-profiles"),
        [*weather, reaches, series, *(observed or ()), from_fit, parameter_file],
        parameters=lambda: fitted | parameter_changes(parameter_file, changes),
        shares=lambda: (
            options.key_values(share, "--share") or earlier.get("summary", {}).get("shares")
        ),
        weather=lambda: read_weather(weather, columns=columns, station=station, **form),
        reaches=lambda: reaches and read_reaches(reaches, decimal=decimal, columns=own),
        columns=lambda: series and read_columns(series, columns=own, **form),
        observations=lambda: observation_sets(observed or [], own, site=site, **form),
    )


def snowmelt_command(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="SOURCE",
            help="A table of discharge, precipitation and snow surveys, or a run's folder.",
        ),
    ],
    area_ha: AreaHa = None,
    start: Start = None,
    end: End = None,
    out: Out = None,
    fit: Annotated[
        bool,
        typer.Option(
            "--fit",
            help="Fit to the stream's samples; write parameters.toml.",
            rich_help_panel="Fitting",
        ),
    ] = False,
    fit_start: FitStart = None,
    fit_end: FitEnd = None,
    column: options.Column = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    changes: Set = None,
    parameter_file: ParameterFile = None,
) -> None:
    """Follow nitrate from the snowpack through the soil to the stream, in each spring's melt."""
    from gridnut.api.lumped import snowmelt_nitrate
    from gridnut.files.lumped.melts import read_measurements
    from gridnut.reports.snowmelt import write_snowmelt

    model = partial(snowmelt_nitrate, area_ha=area_ha, start=start, end=end)
    run_and_write(
        partial(model, fit=fit, fit_start=fit_start, fit_end=fit_end),
        write_snowmelt,
        out or Path("gridnut-snowmelt"),
        [source, parameter_file],
        parameters=lambda: parameter_changes(parameter_file, changes),
        source=lambda: read_measurements(
            source,
            columns=options.key_values(column, "--column"),
            decimal=decimal,
            date_order=date_order,
        ),
    )
