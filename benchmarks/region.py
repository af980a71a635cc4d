"""Times `gridnut region` on generated terrain: python -m benchmarks.region 1e8

Each run is the whole command in a new process, for ten years, with terrain and all output. A tenth
of the cells run on one worker, without and with cell groups. Then a tenth and all of them run with
groups on two workers, which shows the memory of the main process apart from that of a worker.
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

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
SMALL_CELLS = 12_345
SAMPLING_S = 0.2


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


def timed_run(rasters: Path, workers: int, groups: int | None) -> float:
    """Print each stage's time and largest resident memory, and return the seconds in all."""
    out = rasters.with_name("out")
    work = out.with_name("out.work")
    command = [sys.executable, "-m", "gridnut", "region", rasters, "--out", out]
    command += ["--weather", EXAMPLE / "weather.csv", "--workers", str(workers)]
    command += ["--start", "2006-01-01", "--end", "2015-12-31"]
    command += ["--set", f"cell_groups={groups}"] if groups else []
    seconds = dict.fromkeys(("terrain", "simulation", "output"), 0.0)
    peaks_gb, clock = {stage: np.zeros(2) for stage in seconds}, time.perf_counter()
    cpu_before_s = children_cpu_s()
    with tempfile.TemporaryFile("w+") as log:
        run = psutil.Popen(command, stdout=log, stderr=subprocess.STDOUT)
        while run.poll() is None:
            stage = "simulation" if (work / "parts" / "catchments").exists() else "terrain"
            stage = "output" if out.exists() or any(out.parent.glob(".out.*")) else stage
            peaks_gb[stage] = np.maximum(peaks_gb[stage], main_and_worker_gb(run))
            time.sleep(SAMPLING_S)
            seconds[stage] += time.perf_counter() - clock
            clock = time.perf_counter()
        if run.returncode:
            log.seek(0)
            sys.exit(log.read())
    summary = json.loads((out / "summary.json").read_text())
    print(
        f"{float(rasters.name) / 1e6:g} M cells, {summary['catchments']} catchments, "
        f"cell_groups {groups}, workers {workers}: {sum(seconds.values()):.0f} s, "
        f"{children_cpu_s() - cpu_before_s:.0f} s of CPU time"
    )
    for stage, (main_gb, worker_gb) in peaks_gb.items():
        memory = f"{main_gb:.2f} GB in the main process and {worker_gb:.2f} GB in a worker"
        print(f"  {stage}: {seconds[stage]:.0f} s, {memory}", flush=True)
    for folder in (out, work):
        shutil.rmtree(folder)
    return sum(seconds.values())


def children_cpu_s() -> float:
    times = psutil.Process().cpu_times()
    return times.children_user + times.children_system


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
    parser.add_argument("--cell-groups", type=int, default=600, help="in each catchment")
    options = parser.parse_args()
    groups = options.cell_groups
    with tempfile.TemporaryDirectory(dir=options.folder) as scratch:

        def landscape(cells: float) -> Path:
            write_landscape(folder := Path(scratch, f"{cells:.0f}"), cells)
            return folder

        small, tenth = landscape(SMALL_CELLS), landscape(options.cells / 10)
        for setting in (None, groups):  # These fill the cache of compiled code.
            timed_run(small, 1, setting)
        every_s, grouped_s = timed_run(tenth, 1, None), timed_run(tenth, 1, groups)
        print(f"With groups it takes {grouped_s / every_s:.2f} of the time.", flush=True)
        tenth_s = timed_run(tenth, 2, groups)
        whole_s = timed_run(landscape(options.cells), 2, groups)
    print(f"Ten times the cells take {whole_s / tenth_s:.1f} times as long.")


if __name__ == "__main__":
    main()
