"""The planner's speed: one catchment from files to report, programmes, and 10,000 stands."""

import datetime
import subprocess
import sys
import tempfile
from dataclasses import replace
from time import perf_counter, process_time

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter

import gridnut as gn
from benchmarks.timing import best_seconds, command_inputs, inputs, report
from gridnut.analysis.planner.forecast import Forecast, catchment_forecast
from gridnut.analysis.planner.options import PlanOptions
from gridnut.analysis.planner.problem import problem_of
from gridnut.analysis.planner.solver import least_cost
from gridnut.core.grid import crs_of, grid_coordinates, transform_of
from gridnut.model.preparation import prepare_run

DATES = [datetime.date(year, 1, 1) for year in (2006, 2008, 2010)]
TILES = 11
STANDS = 10_000


def one_catchment() -> None:
    name, source = command_inputs()
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "gridnut", "plan", *source, "--volume", "2000"]
        command += ["--out", f"{scratch}/plan"]
        seconds = best_seconds(lambda: subprocess.run(command, check=True, capture_output=True), 1)
    report(f"gridnut plan, {name}, 2,000 m³", seconds, "s")


def programmes() -> None:
    """Three periods with the usual programmes and buffers, against three periods of clear-cuts."""
    name = "pallas" if inputs("pallas") else "example"
    given = inputs(name)
    request = {"start": "2006-01-01", "end": "2015-12-31", "date": DATES, "volume_m3": [2000] * 3}
    gn.plan(*given, start="2006-01-01", end="2006-12-31", volume_m3=100)  # compiles the model
    seconds = []
    for more in ({}, {"max_loss_percent": 5}):
        started = process_time()
        gn.plan(*given, threads=1, **request, **more)
        seconds.append(process_time() - started)
    report(f"{name}, three periods of clear-cuts, CPU time", seconds[0], "s")
    report("  with programmes and --max-loss 5", seconds[1] / seconds[0], "times as long")


def wide_forecast() -> Forecast:
    """The example side by side as many catchments, with smooth noise so that no two are alike."""
    setup = prepare_run(*gn.open_example(), start="2006-01-01", end="2015-12-31")
    options = PlanOptions(date=DATES, volume_m3=[1] * 3, share=[1, 0.4])
    small = catchment_forecast(setup, options, None)
    rows, columns = np.nonzero(small.grid["land"].values)
    window = (..., slice(rows.min(), rows.max() + 1), slice(columns.min(), columns.max() + 1))

    def tiled(values: np.ndarray) -> np.ndarray:
        return np.tile(values[window], (TILES, TILES))

    maps = {name: v for name, v in small.grid.items() if v.dims[-2:] == ("y", "x")}
    shape = tiled(small.grid["land"].values).shape
    coordinates = grid_coordinates(transform_of(small.grid), shape, crs_of(small.grid))
    grid = xr.Dataset({k: (v.dims, tiled(v.values)) for k, v in maps.items()}, coordinates)
    grid["nutrient"] = small.grid["nutrient"]
    numbers = np.arange(1, TILES**2 + 1).reshape(TILES, TILES)
    grid["catchment_id"] *= np.kron(numbers, np.ones(np.array(shape) // TILES, "int32"))
    noise = gaussian_filter(np.random.default_rng(0).normal(size=(2, *shape)), (0, 5, 5))
    wood, load = np.exp(0.25 * noise / noise.std())
    grid["volume_m3_ha"] *= wood
    cuts = [
        cut._replace(
            per_ha={
                k: (wood if k == "harvested_m3" else load) * tiled(v) for k, v in cut.per_ha.items()
            }
        )
        for cut in small.cuts
    ]
    grid.attrs = small.grid.attrs
    return replace(small, grid=grid, catchments=list(map(str, numbers.flat)), cuts=cuts)


def many_stands() -> None:
    wide = wide_forecast()
    single = replace(wide, dates=DATES[:1], cuts=wide.cuts[:1])
    limits = {"no_neighbours": True, "max_area_share": 0.25, "cap_percent": 20}
    cases = {
        "a volume": (single, {"volume_m3": 400_000}),
        "neighbours, area and a cap per catchment": (single, {"volume_m3": 400_000, **limits}),
        "the same, 3 dates, 2 shares, 2 buffers": (
            wide,
            {"volume_m3": [130_000] * 3, "date": DATES, "buffer_m": [0, 30], **limits},
        ),
    }
    for name, (forecast, options) in cases.items():
        problem = problem_of(forecast, PlanOptions(gap=0.01, **options))
        assert len(problem.stands) >= STANDS
        started = perf_counter()
        solution = least_cost(problem.program, problem.wanted_m3, problem.effort)
        assert solution is not None
        report(f"{len(problem.stands):,} stands, {name}", perf_counter() - started, "s")
        report(f"  gap, with {len(problem.choices):,} choices", 100 * solution.gap, "%")


if __name__ == "__main__":
    one_catchment()
    programmes()
    many_stands()
