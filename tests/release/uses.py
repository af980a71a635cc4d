"""What a user of the first release did with the example, in Python and on the command line."""

import contextlib
import io

import numpy as np
import pandas as pd
import typer

import gridnut as gn
from gridnut.cli import app, main
from tests.release.describing import arguments_of, names_in

EXAMPLE = gn.example_folder()
HARVESTS = EXAMPLE / "harvests.geojson"
PERIOD = ["--start", "2006-01-01", "--end", "2009-12-31"]
# Some of the region's catchments lie outside the range that the regression was fitted to.
IMMOBILISATION = [
    f"--set=nutrients.{nutrient}.immobilisation_{site}={value}"
    for nutrient in "np"
    for site, value in (("mineral", 0.9), ("peat", 0.87))
]
CALIBRATION = [EXAMPLE, *PERIOD[:3], "2007-12-31", "--observed", "observed.csv"]
COMMANDS = {
    "run": [
        EXAMPLE,
        *PERIOD,
        "--harvest",
        HARVESTS,
        "--save-state",
        "--monthly-fields",
        "--netcdf",
    ],
    "scenarios": [EXAMPLE, *PERIOD, "--harvest", HARVESTS, "--stands", HARVESTS],
    "plan": [EXAMPLE, *PERIOD, "--volume", 3000, "--buffer", 10],
    "calibrate": [*CALIBRATION, "--fit", "N", "--fit", "P"],
    "calibrate m": [*CALIBRATION, "--fit", "hydrology.m_mm"],
    "region": [EXAMPLE / "region.toml", *PERIOD[:3], "2006-12-31", "--workers", 1, *IMMOBILISATION],
}


def run_command(name, folder, *options, commands=COMMANDS):
    """Run one of the commands in a folder, and return its folder of results."""
    write_observations(folder / "observed.csv")
    arguments = [name.split()[0], *commands[name], *options, "--out", name]
    with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stopped:
            assert not stopped.code
    return folder / name


def write_observations(path):
    """A made-up stream with a spring flood and an autumn one, sampled every tenth day."""
    days = pd.date_range("2006-01-01", "2007-12-31", name="date")
    day = days.day_of_year.to_numpy()
    floods = 4 * np.exp(-(((day - 125) / 18) ** 2)) + 1.2 * np.exp(-(((day - 290) / 40) ** 2))
    season = np.where(day % 10 == 5, 1 + 0.3 * np.cos(day / 58), np.nan)
    columns = {"runoff_mm": 0.2 + floods, "n_mg_l": 0.4 * season, "p_mg_l": 0.012 * season}
    pd.DataFrame(columns, days).round(5).to_csv(path)
    return path


def interface(objects):
    functions = {name: getattr(gn, name) for name in gn.__all__}
    del functions["Parameters"]
    return {
        "functions": {name: arguments_of(function) for name, function in functions.items()},
        "commands": _flags(),
        "parameters": {"keys": list(gn.Parameters().flattened())},
        "returned": {
            name: names_in(thing) for name, thing in objects.items() if name != "open_state"
        },
    }


def _flags():
    """Of each command: its arguments, and its options with whether they take and repeat a value."""

    def kind(option):
        return "flag" if getattr(option, "is_flag", False) else "value"

    return {
        name: [
            f"{flag} {each}"
            for option in command.params
            for flag in (*option.opts, *option.secondary_opts)
            for each in (kind(option), *["repeated"] * option.multiple)
        ]
        for name, command in typer.main.get_command(app).commands.items()
    }


def returned_objects(folder):
    """What each public function returns, for a corner of the example."""
    whole, weather = gn.open_example()
    catchment = whole.isel(y=slice(50, 90), x=slice(80, 120))
    year = {"start": "2006-01-01", "end": "2006-12-31", "parameters": {"spinup_years": 1}}
    harvest = gn.Harvest(catchment["age_yr"] > 60, "2006-03-01")
    observed = gn.read_observations(write_observations(folder / "observed.csv"))
    options = {"harvests": harvest, "monthly_fields": True, "intervals": True}
    run = gn.simulate(catchment, weather, **options, **year)
    run.save(folder / "run", state=True)
    calibrations = [
        gn.calibrate(part, weather, observed, fit=["N", "P"], **year)
        for part in (catchment.isel(y=slice(first, first + 20)) for first in (0, 10, 20))
    ]
    region = gn.run_region(
        EXAMPLE / "region.toml",
        folder / "region",
        catchment_km2=4,
        hot_spots=True,
        workers=1,
        **year,
    )
    return {
        "open_catchment": gn.open_catchment(EXAMPLE / "catchment.zarr"),
        "read_weather": weather,
        "read_observations": observed,
        "observed_loads": gn.observed_loads(observed),
        "Harvest": harvest,
        "Parameters": gn.Parameters(),
        "InputError": gn.InputError("A problem."),
        "simulate": run,
        "open_result": gn.open_result(folder / "run"),
        "open_state": gn.open_state(folder / "run"),
        "transport_loads": gn.transport_loads(run.dataset),
        "run_scenarios": gn.run_scenarios(catchment, weather, {"Old": harvest}, **year),
        "hot_spots": gn.hot_spots(catchment, weather, **year),
        "plan": gn.plan(catchment, weather, volume_m3=300, **year),
        "calibrate": calibrations[0],
        "refit_regression": gn.refit_regression(calibrations),
        "ensemble": gn.ensemble(catchment, weather, harvests=harvest, members=40, **year),
        "run_region": region,
        "inflows": region.inflows(),
        "route_streams": gn.route_streams(region.folder / "network.csv", region.inflows()),
        "soil_profiles": gn.soil_profiles(
            weather, area_ha=5000, latitude_deg=63.2, end="2005-12-31"
        ),
        "snowmelt_nitrate": gn.snowmelt_nitrate(run),
    }
