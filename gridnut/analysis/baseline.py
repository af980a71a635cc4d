"""The untreated run of a catchment, the runs that branch from it, and what their measures add.

A measure's committed load is all that it adds at the outlet within `horizon_years`, and what it has
then set on its way there, less retention. Where the horizon passes the end of the run, the run's
weather repeats.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.analysis.intervals import added_error_in, errors_in, load_members, response_draws
from gridnut.analysis.runs import pool_for, schedule_of
from gridnut.core.compiling.blocks import Array, Groups
from gridnut.core.compiling.decorators import working_clock_s
from gridnut.core.dates import DAYS_PER_YEAR, MONTHS_PER_YEAR, Date
from gridnut.core.errors import InputError
from gridnut.core.grid import cell_area_ha
from gridnut.core.progress import task
from gridnut.core.solutes import SOLUTES, by_solute
from gridnut.core.variables import described
from gridnut.files.measures.kinds import Harvest, Measure, Measures, as_measures
from gridnut.model.forest import Forest
from gridnut.model.measures import Schedule, split_for
from gridnut.model.setup import Setup
from gridnut.model.simulation import Model

_SPANS_YR = (2, 30)  # Work on ditches can change sign, so it is also followed for these years.
_ROUNDING_KG_HA, _ROUNDING_SHARE = 1e-10, 1e-9
_LEAST_TURN = 0.02  # of the largest change
_MOST_CELLS_KEPT = 1_000_000  # in all the states to branch from, which take about 1 GB


class Members(NamedTuple):
    """An ensemble of a treated run. The draws are the same for all runs."""

    export_kg_ha: xr.DataArray  # on (member, solute, month)
    committed_factor: xr.DataArray  # of the committed load, on (member, solute)
    committed_error_kg: xr.DataArray  # added to it after that factor


class Baseline:
    """The untreated run, with copies of the model from which treated runs can branch.

    dates: those of the measures to come. A measure of another date costs a longer run.
    past: measures from before the start, which are part of every run.
    later_years: measures so long after the end still count in the committed load.
    """

    def __init__(
        self,
        setup: Setup,
        dates: Iterable[Date] = (),
        threads: int | None = None,
        past: Measures = (),
        later_years: int = 0,
    ) -> None:
        self.setup, self.threads, self._end = setup, threads, len(setup.months)
        self._horizon = MONTHS_PER_YEAR * setup.parameters.horizon_years
        last = self._end + MONTHS_PER_YEAR * later_years
        self._longer = _with_weather_for(
            setup, last + max(self._horizon, MONTHS_PER_YEAR * max(_SPANS_YR))
        )
        self._scheduled = replace(setup, days=_days_of(setup, last))
        months = {setup.index_of(pd.Timestamp(date)) for date in dates}
        self._months = sorted(month for month in months if 0 <= month < self._end)
        self._past = as_measures(past)
        if late := [each for each in self._past if each.month >= setup.days[0]]:
            raise InputError(
                f"The {late[0].word} of {late[0].month:%Y-%m} is not before the start, "
                f"{setup.days[0]:%Y-%m-%d}, so it is no past measure. Put it in a scenario."
            )
        self._longer = split_for(schedule_of(self._past, setup)[0], self._longer)
        self._states: dict[int, Model] = {}
        self._committed_kg_ha: dict[int, Array] = {}

    @cached_property
    def dataset(self) -> xr.Dataset:
        """The untreated run."""
        started, ends = working_clock_s(), [month + self._horizon for month in self._months]
        room = max(1, _MOST_CELLS_KEPT // self.setup.cell_count)
        starts = {0, *[*self._months[:: 1 + len(ends) // room], *ends][: room - 1]}
        past, warnings = schedule_of(self._past, self.setup)
        for month, model in self._run_to(None, past, {*starts, *ends, self._end}, self.threads):
            if month in starts:
                self._states[month] = self._copy(model)
            if month in ends:
                self._committed_kg_ha[month] = model.loads.transport.committed_kg_ha()
            if month == self._end:
                dataset, nothing = (
                    model.dataset(warnings),
                    0 * model.loads.transport.exported_kg_ha(),
                )
        dataset.attrs["summary"]["simulate_seconds"] = (
            self.setup.seconds + working_clock_s() - started
        )
        return self._with_committed(dataset, nothing)

    def run(self, measures: Sequence[Measure], threads: int | None = None) -> xr.Dataset:
        """The whole period with these measures, and `committed_map_kg_ha`."""
        schedule, warnings = schedule_of(measures, self._scheduled)
        untreated_run = self.dataset  # which leaves the states to branch from
        if not schedule:
            return untreated_run.assign_attrs(
                warnings=[*untreated_run.attrs["warnings"], *warnings]
            )
        threads, ends = threads or self.threads, self._horizon_ends(schedule)
        horizon_yr = self.setup.parameters.horizon_years
        spans_yr = _SPANS_YR if any(each.without_ditches for each in measures) else ()
        all_ends = {
            years: (ends + MONTHS_PER_YEAR * (years - horizon_yr)).clip(0)
            for years in sorted({horizon_yr, *spans_yr})
        }
        untreated = self._untreated_kg_ha(set(np.unique([*all_ends.values()]).tolist()), threads)
        committed = {years: np.zeros_like(next(iter(untreated.values()))) for years in all_ends}
        # The copies have the groups of the untreated run, and so serve only where those will do.
        can_branch = split_for(schedule, self._longer) is self._longer
        if (first := self._state_before(min(schedule)) if can_branch else None) is None:
            schedule = schedule_of([*self._past, *measures], self._scheduled)[0]
        for month, model in self._run_to(first, schedule, {*untreated, self._end}, threads):
            if month in untreated:
                added = model.loads.transport.committed_kg_ha() - untreated[month]
                added[np.abs(added) < _ROUNDING_KG_HA + _ROUNDING_SHARE * untreated[month]] = 0
                for years, last in all_ends.items():
                    committed[years][:, last == month] = added[:, last == month]
            if month == self._end:
                dataset = model.dataset(warnings)
        dataset.attrs["warnings"] += _changes_of_sign(committed, cell_area_ha(self.setup.catchment))
        dataset.attrs["summary"]["warnings"] = list(dataset.attrs["warnings"])
        return self._with_committed(dataset, committed[horizon_yr])

    def added_maps(self, measures: Sequence[Measure]) -> xr.Dataset:
        """What the measures add, by the cell that it comes from."""
        run = self.run(measures)
        return self._as_maps(run, self._added(run))

    def forest(self) -> Forest:
        """The stands at the start, with the past cuts. Any of its cells can be cut alone."""
        if self.setup.groups.of_cell is not None:
            apart = replace(self.setup, groups=Groups(self.setup.cell_count))
            return Baseline(apart, (), self.threads, self._past).forest()
        past = schedule_of(self._past, self.setup)[0]
        ((_, model),) = self._run_to(self._state_before(0), past, {0}, self.threads)
        return model.land.forest

    def hot_spot_maps(
        self, date: Date, share: float = 1.0, again: Sequence[Date] = (), **settings: Any
    ) -> xr.Dataset:
        """What cutting each cell would add, so that a sum over any part is close to its simulation.

        The maps come from cutting all the land, as cells meet only in the groundwater. That also
        lifts the water under every cell, which changes the load of wet ground. A second run cuts
        a chequerboard, and so shows half of that change in each cell. The boreal method charges
        it to the cells that cause it, by the water that they no longer evaporate.

        again: dates on which the cut is repeated. settings: its other fields.
        """
        land = self.setup.catchment["land"]
        cuts = [Harvest(land, each, share, **settings) for each in (date, *again)]
        run = self.run(cuts)
        added = self._added(run)
        freed_mm = (self.dataset["et_map_mm_yr"] - run["et_map_mm_yr"]).fillna(0).clip(0).values
        if self.setup.method.has_groundwater_attribution and freed_mm.any():
            # Counted from the land, so that a margin round it changes nothing.
            is_cut = (
                np.indices(land.shape).sum(axis=0) - np.argwhere(land.values)[0].sum()
            ) % 2 == 0
            half = self._added(self.run([c.changed(where=land.copy(data=is_cut)) for c in cuts]))
            received = 2 * np.where(is_cut, added - half, half)
            caused = np.nansum(received, axis=(-2, -1), keepdims=True) * freed_mm / freed_mm.sum()
            added += caused - received
        return self._as_maps(run, added)

    def members(self, measures: Sequence[Measure], run: xr.Dataset | None = None) -> Members:
        """The ensemble of measures with dates among `dates`. `run` is theirs, if it is at hand."""
        setup = self.setup
        if not setup.method.has_replayed_errors:
            members = load_members(setup, measures, run=run, untreated=self.dataset)
            factors, normals = response_draws(errors_in(setup))
            yearly_kg_ha = by_solute(self.dataset, "export_map_kg_ha_yr").sum(["y", "x"]).values
            sd_yr = added_error_in(self._scheduled, measures).committed_yr
            errors_kg = normals * sd_yr * yearly_kg_ha * cell_area_ha(setup.catchment)
            one = members.isel(month=0, drop=True)
            return Members(members, one.copy(data=factors), one.copy(data=errors_kg))
        within = [each for each in measures if setup.index_of(each.month) < self._end]
        last = max((setup.index_of(each.month) for each in within), default=0) + self._horizon
        members = self._members_to(last, within) if within else self._untreated_members
        added = (members - self._untreated_members).isel(month=slice(last)).sum("month")
        usual = added.median("member")
        relative = (added / usual.where(usual != 0)).fillna(1)
        return Members(members.isel(month=slice(self._end)), relative, 0 * relative)

    @cached_property
    def _untreated_members(self) -> xr.DataArray:
        return self._members_to(max(self._months, default=0) + self._horizon, [])

    def _members_to(self, month: int, measures: Sequence[Measure]) -> xr.DataArray:
        days = _days_of(self.setup, max(month, self._end))
        return load_members(replace(self._longer, days=days), measures)

    def _added(self, run: xr.Dataset) -> Array:
        """The yearly load and the committed load, each on (solute, y, x)."""
        names = "export_map_kg_ha_yr", "committed_map_kg_ha"
        return np.array(
            [by_solute(run, k).values - by_solute(self.dataset, k).values for k in names]
        )

    def _as_maps(self, run: xr.Dataset, added: Array) -> xr.Dataset:
        (yearly, committed), wood = added, run["harvested_map_m3_ha"].values
        wood_m3_ha, years = np.where(wood > 0, wood, np.nan), len(self.setup.days) / DAYS_PER_YEAR
        maps = {
            "added_map_kg_ha_yr": yearly,
            "added_map_kg_m3": yearly * years / wood_m3_ha,
            "committed_map_kg_ha": committed,
            "committed_map_kg_m3": committed / wood_m3_ha,
        }
        kept = run[["harvested_map_m3_ha"]].assign_coords(nutrient=run["nutrient"])
        return kept.assign(described(maps, "y", "x"))

    def _horizon_ends(self, schedule: Schedule) -> Array:
        """The end of the horizon of each cell's last measure, or else of the last of all."""
        ends = np.full(self.setup.cell_count, max(schedule))
        for month in sorted(schedule):
            for treatment in schedule[month]:
                ends[treatment.cells] = month
        return np.asarray(np.maximum(ends + self._horizon, 0))

    def _untreated_kg_ha(self, months: set[int], threads: int | None) -> dict[int, Array]:
        if unknown := months - self._committed_kg_ha.keys():
            for month, model in self._run_to(
                self._state_before(min(unknown)), {}, unknown, threads
            ):
                self._committed_kg_ha[month] = model.loads.transport.committed_kg_ha()
        return {month: self._committed_kg_ha[month] for month in months}

    def _state_before(self, month: int) -> Model | None:
        earlier = [each for each in self._states if each <= month]
        return self._copy(self._states[max(earlier)]) if earlier else None

    def _copy(self, model: Model) -> Model:
        shared = self._longer, *vars(self._longer).values()
        return deepcopy(model, {id(each): each for each in shared})

    def _run_to(
        self, model: Model | None, schedule: Schedule, stops: set[int], threads: int | None
    ) -> Iterator[tuple[int, Model]]:
        """Runs a model, or a new one, and gives it at the start of each of these months."""
        setup = model.land.setup if model else split_for(schedule, self._longer)
        with pool_for(setup, threads) as pool:
            model = model or Model(setup, pool)
            with task("Simulating", max(stops) - model.month) as advance:
                for stop in sorted(stops):
                    while model.month < stop:
                        model.step(schedule, pool)
                        advance()
                    yield stop, model

    def _with_committed(self, dataset: xr.Dataset, kg_ha: Array) -> xr.Dataset:
        dataset.update(described({"committed_map_kg_ha": self.setup.on_grid(kg_ha)}, "y", "x"))
        dataset.attrs["horizon_years"] = self.setup.parameters.horizon_years
        return dataset


def _changes_of_sign(committed_kg_ha: Mapping[int, Array], cell_ha: float) -> list[str]:
    """A warning for each solute that measures add in one span of years and save in another."""
    warnings, totals_kg = [], cell_ha * np.sum([*committed_kg_ha.values()], axis=-1)
    for solute, kg in zip(SOLUTES, totals_kg.T, strict=False):
        changes = np.diff(kg, prepend=0)
        if min(changes.max(), -changes.min()) > _LEAST_TURN * np.abs(changes).max():
            spans = zip(committed_kg_ha, kg, strict=True)
            figures = ", ".join(f"{float(f'{v:.2g}'):+g} kg in {years} years" for years, v in spans)
            warnings.append(
                f"The yearly effect on {solute} changes sign with time, so its sum depends on the "
                f"span. It is {figures}."
            )
    return warnings


def _days_of(setup: Setup, months: int) -> pd.DatetimeIndex:
    return pd.date_range(setup.days[0], setup.days[0] + pd.DateOffset(months=months))[:-1]


def _with_weather_for(setup: Setup, months: int) -> Setup:
    """The last whole years of the weather repeat, or all of it if it holds less than a year."""
    days, known = _days_of(setup, months), len(setup.forcing)
    years = (known + 1) // 365
    rows = np.arange(max(len(days), known))
    while (rows >= known).any():
        earlier = (days[0] + pd.to_timedelta(rows, "D") - pd.DateOffset(years=years) - days[0]).days
        rows = np.where(rows < known, rows, np.maximum(earlier, 0) if years else rows % known)
    forcing = setup.forcing[rows]
    forcing["day_of_year"][: len(days)] = days.day_of_year
    return replace(setup, forcing=forcing)
