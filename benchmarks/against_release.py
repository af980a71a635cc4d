"""Times `simulate` beside an earlier release, on the same work, with the two taking turns.

    git worktree add ../release 511ce92
    python -m benchmarks.against_release ../release

Each lives in a process of its own, on one thread. The figure is the median ratio of CPU times.
"""

import json
import os
import statistics
import subprocess
import sys
from pathlib import Path

from benchmarks.timing import SHARED, report

ROUNDS = int(os.environ.get("ROUNDS", "15"))
# It uses only what every release with the boreal method offers.
WORKER = """
import functools, json, sys, time
import gridnut as gn

@functools.cache
def inputs(folder):
    catchment = gn.open_catchment(f"{folder}/rasters", crs="EPSG:3067")
    return catchment, gn.read_weather(f"{folder}/weather.csv")

for line in sys.stdin:
    folder, parameters, drained = json.loads(line)
    catchment, weather = inputs(folder)
    if drained:
        forested_peat = catchment.site_main_class.isin([2, 3])
        catchment = catchment.assign(ditch_spacing_m=45.0 * forested_peat.where(forested_peat))
    started = time.process_time()
    gn.simulate(
        catchment, weather, start="2006-01-01", end="2015-12-31", parameters=parameters, threads=1
    )
    print(time.process_time() - started, flush=True)
"""
VARIANTS = {
    "paper method": ({"method": "paper"}, False),
    "boreal method": ({}, False),
    "boreal method, forested peat drained": ({}, True),
}


def worker_in(checkout: Path) -> subprocess.Popen:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    return subprocess.Popen([sys.executable, "-c", WORKER], cwd=checkout, env=environment, **pipes)


def seconds(worker: subprocess.Popen, *job: object) -> float:
    print(json.dumps(job), file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def main(release: str) -> None:
    with worker_in(Path(release).resolve()) as old, worker_in(Path(__file__).parents[1]) as new:
        for name in ("porkkavaara", "pallas"):
            folder = str(SHARED.resolve() / "data" / name)
            for variant, job in VARIANTS.items():
                _, *rounds = (
                    [seconds(each, folder, *job) for each in (old, new)] for _ in range(ROUNDS + 1)
                )
                ratio = statistics.median(now / before for before, now in rounds)
                report(f"{name}, {variant}, per the release", ratio, "×")


if __name__ == "__main__":
    main(sys.argv[1]) if sys.argv[1:] else sys.exit(__doc__)
