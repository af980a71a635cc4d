"""Plans simulated in full, catchment by catchment."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import find_objects

from gridnut.analysis.baseline import Baseline
from gridnut.analysis.columns import COMMITTED, YEARLY, wood_and_loads
from gridnut.analysis.intervals import added_error, interval, local_errors, response_draws
from gridnut.analysis.planner.forecast import Cut, Forecast
from gridnut.analysis.planner.problem import Problem
from gridnut.core.compiling.blocks import Array
from gridnut.core.dates import DAYS_PER_YEAR
from gridnut.core.grid import cell_area_ha
from gridnut.core.parameters import Parameters
from gridnut.core.progress import task
from gridnut.core.solutes import SOLUTES
from gridnut.files.measures.kinds import Harvest, Measure

Cuts = Sequence[Measure]
Sums = tuple[dict[str, float], list[str]]  # of a run in one catchment, and its warnings


class Trial(NamedTuple):
    """amounts: the wood and the loads, in a row for each catchment and a last for the whole."""

    amounts: pd.DataFrame
    warnings: Sequence[str] = ()

    @property
    def total(self) -> pd.Series:
        return self.amounts.iloc[-1]


def cut_cells(problem: Problem, taken: Array) -> Iterator[tuple[Cut, float, Array]]:
    """Each cut and buffer that a plan uses, with the cells that are cut wholly or in part."""
    forecast, chosen = problem.forecast, problem.choices.table[taken > 0].query("stand >= 0")
    cuts = {(cut.period, cut.programme.share, cut.programme.name): cut for cut in forecast.cuts}
    for buffer_m, buffered in chosen.groupby("buffer_m"):
        allowed = problem.cuttable & (forecast.beyond(buffer_m) > 0)
        for key, own in buffered.groupby(["period", "share", "programme"]):
            cells = np.isin(problem.stands.labels, own["stand"] + 1)
            yield cuts[key], buffer_m, cells & allowed & forecast.felled(cuts[key])


def harvests_of(problem: Problem, taken: Array) -> list[Harvest]:
    """The plan as a harvest for each date, share and buffer, with the programmes' later cuts."""
    land, cells = problem.forecast.grid["land"], defaultdict[Any, Any](bool)
    for (period, programme, _), buffer_m, own in cut_cells(problem, taken):
        for date in programme.dates(problem.forecast.dates[period]):
            cells[date, programme.share, buffer_m, programme.preparation] |= own
    return [
        Harvest(land.copy(data=where), date, share, buffer_m, preparation=preparation)
        for (date, share, buffer_m, preparation), where in sorted(cells.items())
    ]


def simulated(problem: Problem, simulator: "Simulator", *plans: Array) -> list[Trial]:
    """The plans' cuts are simulated, and what their structures catch is predicted."""
    trials = simulator.trials(*(harvests_of(problem, taken) for taken in plans))
    for (amounts, _), taken in zip(trials, plans, strict=True):
        if problem.options.programmes:  # The volume is that of the first cuts, in any run.
            amounts["harvested_m3"] = problem.by_place("harvested_m3") @ taken
        for name in problem.choices.table.filter(like="caught_"):
            amounts[name.removeprefix("caught_")] -= problem.by_place(name) @ taken
    return trials


def predicted(problem: Problem, taken: Array) -> Trial:
    """A plan's wood and loads as sums of the maps, with no simulation."""
    names = ["harvested_m3", *problem.forecast.loads]
    return Trial(pd.DataFrame({name: problem.by_place(name) @ taken for name in names}))


class Simulator:
    """Simulates plans. It caches runs, since two plans are the same in most catchments."""

    def __init__(self, forecast: Forecast) -> None:
        self._forecast = forecast
        self._windows = find_objects(forecast.grid["catchment_id"].values)
        self._known: dict[Hashable, Sums] = {}

    def trials(self, *plans: Cuts) -> list[Trial]:
        parts = [dict(self._parts(plan)) for plan in plans]
        new: dict[int, dict[Hashable, Cuts]] = {}
        for key, measures in (item for part in parts for item in part.items()):
            if key not in self._known:
                new.setdefault(key[0], {})[key] = measures
        jobs = {number: partial(_runs, list(own.values())) for number, own in new.items()}
        for number, runs in self._run(jobs, "Simulating the plans").items():
            self._known |= zip(new[number], runs, strict=True)
        return [self._trial({key[0] - 1: self._known[key] for key in part}) for part in parts]

    def interval(self, plan: Cuts, trial: Trial) -> pd.DataFrame:
        """The 95 % intervals of a simulated plan's loads. All catchments share the draws."""
        if self._forecast.counted == COMMITTED:
            total = trial.total[self._forecast.loads]
            members = pd.DataFrame(self._drawn(plan, total.to_numpy()), columns=total.index)
        else:
            parts = self._parts(plan)
            jobs = {key[0]: partial(_members, own, self._known[key][0]) for key, own in parts}
            members = sum(self._run(jobs, "Finding the intervals").values())
        return interval(xr.DataArray(members, dims=("member", "load"))).to_pandas()

    def _drawn(self, plan: Cuts, loads: Array) -> Array:
        """The boreal method's members of the yearly loads and then of the committed ones."""
        grid, summary = self._forecast.grid, self._forecast.grid.attrs["summary"]
        parameters = Parameters.of(grid.attrs["parameters"])
        months = pd.period_range(summary["start"], summary["end"], freq="M")
        treated = (
            (
                (each.month.to_period("M") - months[0]).n,
                each,
                int(each.place(grid).sum()) / summary["cells"],
            )
            for each in plan
        )
        error = added_error(treated, len(months), parameters)
        yearly_kg_ha = [summary[f"{solute.key}_export_kg_ha_yr"] for solute in SOLUTES.values()]
        shares = error.monthly_share.mean(), error.committed_yr
        sd_kg = summary["area_ha"] * np.outer(shares, yearly_kg_ha).ravel()
        factors, normals = response_draws(local_errors(parameters.organic, summary))
        return np.asarray(np.tile(factors, 2) * loads + normals * sd_kg)

    def _run(self, jobs: dict[int, Any], title: str) -> dict[int, Any]:
        return self._forecast.on_catchments(jobs, title) if jobs else {}

    def _parts(self, plan: Cuts) -> Iterator[tuple[tuple[Any, ...], Cuts]]:
        """The measures in each catchment, under a key that starts with its id."""
        grid = self._forecast.grid[["land", "catchment_id"]]
        plan = [measure.changed(where=measure.place(grid)) for measure in plan]
        ids = (np.unique(grid["catchment_id"].values[each.where.values]) for each in plan)
        for number in sorted({int(number) for each in ids for number in each}):
            near = grid.isel(dict(zip("yx", self._windows[number - 1], strict=True)))
            near["land"] = near["land"] & (near["catchment_id"] == number)
            own = [m.changed(where=part) for m in plan if (part := m.place(near)).any()]
            marks = ((m.month, m.buffer_m, str(m.settings), m.where.values.tobytes()) for m in own)
            yield (number, *marks), own

    def _trial(self, runs: dict[int, Sums]) -> Trial:
        columns = ["harvested_m3", *self._forecast.loads]
        rows = pd.DataFrame([amounts for amounts, _ in runs.values()], list(runs), columns, float)
        rows = rows.reindex(range(len(self._forecast.catchments)), fill_value=0.0)
        rows.loc[len(rows)] = rows.sum()
        return Trial(rows, [each for _, warnings in runs.values() for each in warnings])


def _runs(plans: list[Cuts], baseline: Baseline) -> list[Sums]:
    runs, uncut = [], baseline.dataset
    with task("Simulating", len(plans)) as advance:
        for plan in plans:
            maps = baseline.added_maps(plan)
            amounts = {
                k: np.nansum(v) * cell_area_ha(uncut) for k, v in wood_and_loads(maps).items()
            }
            warnings = [w for w in maps.attrs["warnings"] if w not in uncut.attrs["warnings"]]
            runs.append((amounts, warnings))
            advance()
    return runs


def _members(plan: Cuts, amounts: dict[str, float], baseline: Baseline) -> pd.DataFrame:
    setup, loads = baseline.setup, {}
    area_ha = setup.cell_count * cell_area_ha(setup.catchment)
    members = baseline.members(plan)
    added_kg_ha = (members.export_kg_ha - baseline.members([]).export_kg_ha).sum("month")
    added_kg_yr = added_kg_ha * area_ha * DAYS_PER_YEAR / len(setup.days)
    for name in added_kg_ha["solute"].values:
        yearly, committed = (each.format(SOLUTES[name].key) for each in (YEARLY, COMMITTED))
        loads[yearly] = added_kg_yr.sel(solute=name).values
        loads[committed] = amounts[committed] * members.committed_factor.sel(solute=name).values
    return pd.DataFrame(loads)
