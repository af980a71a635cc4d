"""Times `gridnut region` on generated terrain: python -m benchmarks.region 1e8

Each run is the whole command in a new process, for ten years, with terrain and all output. It runs
a tenth of the cells on two workers and on one, and then all of them on two. With --cell-groups it
instead runs all the cells on one worker, without and with groups.
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
import rasterio
from affine import Affine
from rasterio.windows import Window
from scipy import fft

from gridnut.files.example import example_folder

CELL_M = 16.0
EXAMPLE = example_folder()
ROUGHNESS_PERIOD_CELLS = 2000
STRIP_ROWS = 256


class Timing(NamedTuple):
    seconds: float
    largest_gb: float


def roughness_m(side: int) -> np.ndarray:
    """Ground with many hollows, whose opposite edges match, so that it can be repeated."""
    frequency = np.hypot(fft.fftfreq(side)[:, None], fft.rfftfreq(side))
    noise = np.random.default_rng(0).normal(size=(side, side))
    rough = fft.irfft2(fft.rfft2(noise) / (frequency**2 + 400**-2) ** 1.1, (side, side))
    return rough * 0.035 * CELL_M / np.hypot(*np.gradient(rough)).mean()


def write_landscape(folder: Path, cells: float) -> None:
    """One broad valley, under the example's streams, soils and stands in mirrored repeats."""
    side = round(cells**0.5)
    transform = Affine(CELL_M, 0, 480_000, 0, -CELL_M, 7_120_000)
    grid = {"height": side, "width": side, "transform": transform, "crs": "EPSG:3067"}
    layout = {"driver": "GTiff", "count": 1, "tiled": True, "compress": "zstd", "zstd_level": 1}
    folder.mkdir()
    for path in (EXAMPLE / "rasters").glob("*.tif"):
        with rasterio.open(path) as source:
            pattern = np.pad(source.read(1), (0, source.width), "symmetric")
        if path.stem == "dem":
            pattern = roughness_m(min(side, ROUGHNESS_PERIOD_CELLS)).astype("float32")
        with rasterio.open(folder / path.name, "w", dtype=pattern.dtype, **layout, **grid) as file:
            for top in range(0, side, STRIP_ROWS):
                rows, columns = np.arange(top, min(top + STRIP_ROWS, side)), np.arange(side)
                strip = pattern.take(rows, 0, mode="wrap").take(columns, 1, mode="wrap")
                if path.stem == "dem":
                    rise = 0.002 * (side - rows[:, None]) + 0.003 * np.abs(columns - side / 2)
                    strip += 120 + CELL_M * rise
                file.write(strip, 1, window=Window(0, top, side, rows.size))


def timed_run(rasters: Path, workers: int, *options: str) -> Timing:
    """Memory is the largest resident size of any one process, sampled four times a second."""
    out = rasters.with_name("out")
    work = out.with_name("out.work")
    command = [sys.executable, "-m", "gridnut", "region", rasters, "--out", out]
    command += ["--weather", EXAMPLE / "weather.csv", "--workers", str(workers)]
    command += ["--start", "2006-01-01", "--end", "2015-12-31", *options]
    seconds = dict.fromkeys(("terrain", "simulation", "output"), 0.0)
    peaks_gb, clock = {stage: np.zeros(2) for stage in seconds}, time.perf_counter()
    with tempfile.TemporaryFile("w+") as log:
        run = psutil.Popen(command, stdout=log, stderr=subprocess.STDOUT)
        while run.poll() is None:
            stage = "simulation" if (work / "parts" / "catchments").exists() else "terrain"
            stage = "output" if out.exists() or any(out.parent.glob(".out.*")) else stage
            peaks_gb[stage] = np.maximum(peaks_gb[stage], main_and_worker_gb(run))
            time.sleep(0.25)
            seconds[stage] += time.perf_counter() - clock
            clock = time.perf_counter()
        if run.returncode:
            log.seek(0)
            sys.exit(log.read())
    summary = json.loads((out / "summary.json").read_text())
    print(
        f"{float(rasters.name) / 1e6:g} M cells, {summary['catchments']} catchments, "
        f"{workers} workers: {sum(seconds.values()) / 60:.1f} min",
    )
    for stage, (main_gb, worker_gb) in peaks_gb.items():
        memory = f"{main_gb:.2f} GB in the main process and {worker_gb:.2f} GB in a worker"
        print(f"  {stage}: {seconds[stage]:.0f} s, {memory}", flush=True)
    for folder in (out, work):
        shutil.rmtree(folder)
    return Timing(sum(seconds.values()), np.max(list(peaks_gb.values())))


def main_and_worker_gb(run: psutil.Popen) -> tuple[float, float]:
    try:
        workers = [each.memory_info().rss for each in run.children(recursive=True)]
        return run.memory_info().rss / 1e9, max(workers, default=0) / 1e9
    except psutil.Error:
        return 0.0, 0.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cells", type=float, help="the size of the largest run")
    parser.add_argument("--folder", help="for scratch files: about 250 bytes a cell")
    parser.add_argument("--cell-groups", type=int, help="the groups in each catchment")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.folder) as scratch:

        def landscape(cells: float) -> Path:
            write_landscape(folder := Path(scratch, f"{cells:.0f}"), cells)
            return folder

        timed_run(landscape(1e4), 1)  # fills the cache of compiled code
        if options.cell_groups:
            rasters, setting = landscape(options.cells), f"cell_groups={options.cell_groups}"
            every, grouped = timed_run(rasters, 1), timed_run(rasters, 1, "--set", setting)
            print(f"With groups it takes {grouped.seconds / every.seconds:.2f} of the time.")
            return
        tenth = landscape(options.cells / 10)
        two, one = timed_run(tenth, 2), timed_run(tenth, 1)
        print(f"Two workers are {one.seconds / two.seconds:.2f} times as fast as one.", flush=True)
        whole = timed_run(landscape(options.cells), 2)
    print(f"Ten times the cells take {whole.seconds / two.seconds:.1f} times as long.")
    print(f"The largest process took {whole.largest_gb:.2f} GB.")


if __name__ == "__main__":
    main()
