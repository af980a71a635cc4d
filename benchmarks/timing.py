"""What the benchmarks share: their inputs, their clock and the form of their output."""

import os
from collections.abc import Callable
from pathlib import Path
from time import perf_counter

import xarray as xr

import gridnut as gn
from gridnut.files.example import example_folder

SHARED = Path(os.environ.get("GRIDNUT_SHARED", Path(__file__).resolve().parents[2] / "shared"))


def inputs(name: str) -> tuple[xr.Dataset, xr.Dataset] | None:
    """The catchment and weather of 'example', 'porkkavaara' or 'pallas'; None where absent."""
    if name == "example":
        return gn.open_example()
    folder = SHARED / "data" / name
    if not folder.is_dir():
        return None
    catchment = gn.open_catchment(folder / "rasters", crs="EPSG:3067")
    return catchment, gn.read_weather(folder / "weather.csv")


def command_inputs() -> tuple[str, list[object]]:
    """A name, and the arguments for ten years of Porkkavaara, or else of the example."""
    folder = SHARED.resolve() / "data" / "porkkavaara"
    if not folder.is_dir():
        return "the example", [example_folder()]
    files = [folder / "rasters", "--weather", folder / "weather.csv", "--crs", "EPSG:3067"]
    return "Porkkavaara", [*files, "--start", "2006-01-01", "--end", "2015-12-31"]


def best_seconds(
    function: Callable[[], object], repeats: int = 3, warm_up: Callable[[], object] | None = None
) -> float:
    """The shortest of several calls, after one that warms the caches."""
    (warm_up or function)()
    times = []
    for _ in range(repeats):
        started = perf_counter()
        function()
        times.append(perf_counter() - started)
    return min(times)


def report(what: str, value: float, unit: str) -> None:
    print(f"{what:<60}{value:>10.4g} {unit}", flush=True)
