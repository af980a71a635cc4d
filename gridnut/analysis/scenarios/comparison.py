"""Scenarios run in parallel, and their comparison with the uncut forest."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import xarray as xr

from gridnut.analysis.baseline import Baseline
from gridnut.analysis.intervals import with_intervals
from gridnut.analysis.runs import in_parallel
from gridnut.analysis.scenarios.effects import (
    REFERENCE,
    ScenarioRun,
    compared,
)
from gridnut.core.errors import InputError, Problems
from gridnut.files.measures.kinds import Measure, Measures, as_measures

if TYPE_CHECKING:
    from distributed import Client


Scenarios = Mapping[str, Measures]
MOST_SCENARIOS = 1000


def compare_scenarios(
    baseline: Baseline,
    scenarios: Mapping[str, list[Measure]],
    intervals: bool,
    threads: int | None,
    client: "Client | None",
) -> xr.Dataset:
    """Every scenario's run on the dimension `scenario`, after the uncut one."""
    runs = {REFERENCE: _run([], intervals, baseline)}
    jobs = [partial(_run, measures, intervals) for measures in scenarios.values()]
    runs |= zip(scenarios, in_parallel("Scenarios", jobs, baseline, threads, client), strict=True)
    return compared(runs)


def checked_scenarios(scenarios: Scenarios, catchment: xr.Dataset) -> dict[str, list[Measure]]:
    example = "{'Old stands': Harvest(catchment.age_yr > 80, '2010-01-01')}"
    if not isinstance(scenarios, Mapping) or not scenarios:
        raise InputError(f"Give one or more scenarios by name, as in {example}.")
    if len(scenarios) > MOST_SCENARIOS:
        raise InputError(f"There are over {MOST_SCENARIOS} scenarios. Run them in several parts.")
    checked, problems = {}, Problems()
    for name, given in scenarios.items():
        if not isinstance(name, str) or not name.strip():
            problems.add(f"The scenario name {name!r} must be some text.")
        try:
            checked[name] = [
                each.changed(where=each.cells(catchment)) for each in as_measures(given)
            ]
        except InputError as error:
            problems.add(f"Scenario '{name}': {error}")
    if checked.pop(REFERENCE, None):
        problems.add(f"'{REFERENCE}' is the name of the reference. Choose another name.")
    problems.raise_if_any()
    return checked


def _run(measures: list[Measure], intervals: bool, baseline: Baseline) -> ScenarioRun:
    run = baseline.run(measures, threads=1)
    if not intervals:
        return ScenarioRun(run, measures, None)
    members = baseline.members(measures, run)
    return ScenarioRun(with_intervals(run, members.export_kg_ha), measures, members)
