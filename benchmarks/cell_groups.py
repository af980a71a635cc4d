"""Times Pallas with and without `cell_groups`, in turns, and says how far their results differ.

With NUMBA_CPU_NAME=haswell and NUMBA_CPU_FEATURES= it times the code for processors with AVX2.
"""

import statistics
import time

import gridnut as gn
from benchmarks.timing import inputs, report
from gridnut.core.solutes import DISSOLVED

PERIOD = {"start": "2006-01-01", "end": "2015-12-31"}
COUNTS, ROUNDS = (600, 1700), 15
_SALEABLE_M3_HA = 40


def cpu_seconds(catchment, weather, count: int | None, years: int) -> float:
    period = {"start": f"{2016 - years}-01-01", "end": PERIOD["end"]}
    started = time.process_time()
    gn.simulate(catchment, weather, parameters={"cell_groups": count}, threads=1, **period)
    return time.process_time() - started


def speeds(given, years: int) -> None:
    _, *rounds = (
        [cpu_seconds(*given, count, years) for count in (None, *COUNTS)] for _ in range(ROUNDS + 1)
    )
    for k, count in enumerate(COUNTS, 1):
        ratio = statistics.median(each[0] / each[k] for each in rounds)
        report(f"{count} groups, {years} years: times as fast", ratio, "×")


def errors(given, count: int) -> None:
    choices = [{"parameters": {"cell_groups": each}, **PERIOD} for each in (None, count)]
    exact, near = (gn.simulate(*given, **each) for each in choices)
    export = exact["export_map_kg_ha_yr"][0]
    difference = 100 * (near["export_map_kg_ha_yr"][0] - export) / export.mean()
    squared = float(((near["runoff_mm"] - exact["runoff_mm"]) ** 2).mean())
    report(f"{count} groups: N at the outlet", float(difference.mean()), "%")
    report("  mean error of the map of N", float(abs(difference).mean()), "%")
    report("  NSE of the daily runoff", 1 - squared / float(exact["runoff_mm"].var()), "")
    spots = [gn.hot_spots(*given, **each) for each in choices]
    exact, near = (each.sums(spots[0].stands[["geometry"]]) for each in spots)
    has_wood = exact["cut_volume_m3"] > _SALEABLE_M3_HA * exact["land_ha"]
    for name in DISSOLVED:
        column = f"added_{name.lower()}_kg_committed"
        percent = 100 * (near[column] / exact[column] - 1)[has_wood].abs()
        report(f"  stands whose added {name} is within 5 %", 100 * (percent < 5).mean(), "%")
        report("    the largest error", percent.max(), "%")


def main() -> None:
    pallas = inputs("pallas")
    given = pallas or inputs("example")
    for years in (10, 30) if pallas else (10,):
        speeds(given, years)
    for count in COUNTS:
        errors(given, count)


if __name__ == "__main__":
    main()
