"""25 scenarios of ten years, and what branching saves: `python -m benchmarks.scenarios`."""

from collections.abc import Callable
from functools import partial
from time import process_time

import numpy as np
import pandas as pd

import gridnut as gn
from benchmarks.timing import best_seconds, inputs, report
from gridnut.analysis.scenarios.designs import paper_design

START, END = "2006-01-01", "2015-12-31"
ROUNDS, OTHERS = 5, ("runs that do not branch", "the cuts at the start")


def cpu_seconds(function: Callable[[], object]) -> float:
    started = process_time()
    function()
    return process_time() - started


def main() -> None:
    real = inputs("porkkavaara")
    name, (catchment, weather) = ("Porkkavaara", real) if real else ("example", gn.open_example())
    compare = partial(gn.run_scenarios, catchment, weather, start=START, end=END)
    report(f"25 scenarios cut at the start, {name}", best_seconds(compare, 1), "s")

    dates = pd.date_range("2011-01-01", periods=25, freq="2MS")
    design = zip(paper_design(catchment, START).items(), dates, strict=True)
    late = {title: cuts[0].changed(date=date) for (title, cuts), date in design}
    days, period = pd.date_range(START, "2025-12-31"), weather.sel(time=slice(START, END))
    repeated = period.isel(time=np.arange(days.size) % period.sizes["time"]).assign_coords(
        time=days
    )

    def one_by_one(horizon_years: int) -> None:
        """The same work without branching: each run goes from the spin-up to its horizon."""
        horizon = pd.DateOffset(years=horizon_years, days=-1)
        for date, cuts in [(dates[-1], []), *zip(dates, late.values(), strict=True)]:
            end = max(date + horizon, pd.Timestamp(END))
            gn.simulate(catchment, repeated, start=START, end=end, measures=cuts, threads=1)

    for years in (10, 1):
        early = partial(compare, parameters={"horizon_years": years}, threads=1)
        jobs = partial(early, late), partial(one_by_one, years), early
        late_s, *others_s = np.array([[cpu_seconds(job) for job in jobs] for _ in range(ROUNDS)]).T
        report(f"Cut in the last half, horizon {years} years, CPU time", np.median(late_s), "s")
        for what, seconds in zip(OTHERS, others_s, strict=True):
            report(f"  against {what}", np.median(late_s / seconds), "")


if __name__ == "__main__":
    main()
