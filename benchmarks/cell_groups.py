"""Times Pallas with and without `cell_groups`, in turns, and says how far their results differ."""

import statistics
import time

import gridnut as gn
from benchmarks.timing import inputs, report

PERIOD = {"start": "2006-01-01", "end": "2015-12-31"}
COUNTS, ROUNDS = (600, 1700), 9
_SALEABLE_M3_HA = 40


def cpu_seconds(catchment, weather, count: int | None) -> float:
    started = time.process_time()
    gn.simulate(catchment, weather, parameters={"cell_groups": count}, threads=1, **PERIOD)
    return time.process_time() - started


def main() -> None:
    given = inputs("pallas") or inputs("example")
    _, *rounds = ([cpu_seconds(*given, n) for n in (None, *COUNTS)] for _ in range(ROUNDS + 1))
    exact = gn.hot_spots(*given, **PERIOD)
    stands, export = exact.stands[["geometry"]], exact.dataset["export_map_kg_ha_yr"][0]
    sums = exact.sums(stands)
    has_wood = sums["cut_volume_m3"] > _SALEABLE_M3_HA * sums["land_ha"]
    for k, count in enumerate(COUNTS, 1):
        near = gn.hot_spots(*given, parameters={"cell_groups": count}, **PERIOD)
        difference = 100 * (near.dataset["export_map_kg_ha_yr"][0] - export) / export.mean()
        ratios = near.sums(stands)["added_n_kg_committed"] / sums["added_n_kg_committed"]
        errors = 100 * (ratios[has_wood] - 1).abs()
        report(
            f"{count} groups: times as fast", statistics.median(r[0] / r[k] for r in rounds), "×"
        )
        report("  N at the outlet", float(difference.mean()), "%")
        report("  mean error of the map of N", float(abs(difference).mean()), "%")
        report("  median error of a stand's added N", errors.median(), "%")
        report("  stands within 5 %", 100 * (errors < 5).mean(), "%")


if __name__ == "__main__":
    main()
