"""Times `simulate` in ns per cell and day: as built, for AVX2, without vectors, and in NumPy.

Each build runs in a process of its own, since numba reads its settings at import.
"""

import json
import os
import resource
import subprocess
import sys
from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

import gridnut as gn
from benchmarks import numpy_baseline
from benchmarks.timing import best_seconds, inputs, report
from gridnut.core.grid import centroid_lon_lat, crs_of, grid_coordinates, transform_of

CASES = ("example", "porkkavaara", "pallas", "example×10", "example×100")
TILES = {"10": (2, 5), "100": (10, 10)}
BUILDS = {
    "gridnut": {},
    "AVX2": {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""},
    "no vectors": {"NUMBA_LOOP_VECTORIZE": "0"},
}
TEN_YEARS, SPIN_UP_DAYS = {"start": "2006-01-01", "end": "2015-12-31"}, 2 * 365
ONE_YEAR = {"start": "2006-01-01", "end": "2006-12-31"}
AS_THE_BASELINE = {"method": "paper", "spinup_years": 0, "stands.canopy_growth": False}
AGREEMENT_MM = 0.01


def case(name: str) -> tuple[xr.Dataset, xr.Dataset] | None:
    place, _, times = name.partition("×")
    if (found := inputs(place)) is None or not times:
        return found
    small, weather = found
    layers = {
        key: (("y", "x"), np.tile(layer.values, TILES[times])) for key, layer in small.items()
    }
    shape = layers["land"][1].shape
    return xr.Dataset(layers, grid_coordinates(transform_of(small), shape, crs_of(small))), weather


def _repeats(cells: int) -> int:
    return min(max(500_000 // cells, 2), 30)


def simulate_ns(catchment: xr.Dataset, weather: xr.Dataset, threads: int = 1) -> float:
    cells = int(catchment["land"].sum())
    period, days = (TEN_YEARS, 3652) if cells < 100_000 else (ONE_YEAR, 365)
    seconds = best_seconds(
        lambda: gn.simulate(catchment, weather, threads=threads, **period),
        repeats=_repeats(cells),
        warm_up=lambda: gn.simulate(*inputs("example"), **ONE_YEAR),
    )
    return 1e9 * seconds / (cells * (days + SPIN_UP_DAYS))


def first_year_mm(catchment: xr.Dataset, weather: xr.Dataset) -> list[float]:
    run = gn.simulate(catchment, weather, parameters=AS_THE_BASELINE, **ONE_YEAR)
    return run["runoff_mm"].values.tolist()


def baseline(catchment: xr.Dataset, weather: xr.Dataset) -> tuple[float, np.ndarray]:
    """One year of the daily loop alone."""
    year = weather.sel(time=ONE_YEAR["start"][:4]).to_dataframe()
    latitude_deg, cells = centroid_lon_lat(catchment["land"])[1], int(catchment["land"].sum())
    run = partial(numpy_baseline.daily_runoff_mm, catchment, year, latitude_deg)
    seconds = best_seconds(run, _repeats(cells) // 3 + 1, warm_up=lambda: None)
    return 1e9 * seconds / (cells * len(year)), run()


def in_new_process(settings: dict[str, str], *arguments: str) -> dict:
    command = [sys.executable, "-m", "benchmarks.speed", "--one", *arguments]
    return json.loads(subprocess.check_output(command, env=os.environ | settings))


def one(what: str, name: str) -> dict:
    if what == "memory":
        catchment, weather = case("example×10")[0], inputs("example")[1]
        days = xr.date_range("1950-01-01", f"{1949 + int(name)}-12-31")
        weather = weather.isel(time=np.arange(days.size) % 1461).assign_coords(time=days)
        gn.simulate(catchment, weather)
        return {"peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024}
    found = case(name)
    return {"ns": simulate_ns(*found), "runoff_mm": first_year_mm(*found)}


def compare_builds(name: str, catchment: xr.Dataset, weather: xr.Dataset) -> Iterator[float]:
    """Yields how far each build's daily runoff is from the baseline's."""
    print(f"{name}, {int(catchment['land'].sum()):,} cells")
    numpy_ns, expected_mm = baseline(catchment, weather)
    report("  NumPy baseline, daily loop only", numpy_ns, "ns")
    for build, settings in BUILDS.items():
        timed = in_new_process(settings, "speed", name)
        report(f"  {build}", timed["ns"], "ns")
        yield float(np.abs(timed["runoff_mm"] - expected_mm).max())
    report("  gridnut on two threads", simulate_ns(catchment, weather, threads=2), "ns")


def main(names: list[str]) -> None:
    # First, since a new process starts with the peak of this one.
    for years in ("5", "50"):
        peak_mb = in_new_process({}, "memory", years)["peak_mb"]
        report(f"Peak memory of example×10 over {years} years", peak_mb, "MB")
    cases = ((name, found) for name in names or CASES if (found := case(name)))
    worst_mm = max(gap for name, found in cases for gap in compare_builds(name, *found))
    report("Largest difference from the baseline's daily runoff", worst_mm, "mm")
    sys.exit("The builds and the baseline disagree." if worst_mm > AGREEMENT_MM else 0)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        print(json.dumps(one(*sys.argv[2:])))
    else:
        main(sys.argv[1:])
