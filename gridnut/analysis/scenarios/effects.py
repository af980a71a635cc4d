"""Runs scenarios side by side, and finds what each adds to the load of the uncut forest."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.analysis.baseline import Baseline, Members
from gridnut.analysis.columns import COMMITTED, G_PER_KG, PER_HA, PER_M3, YEARLY
from gridnut.analysis.intervals import interval, with_intervals
from gridnut.analysis.runs import in_parallel
from gridnut.core.cf import plain
from gridnut.core.dates import DAYS_PER_YEAR
from gridnut.core.errors import InputError, Problems
from gridnut.core.grid import cell_area_ha
from gridnut.core.solutes import by_solute, of_solute, published, solutes_in, stored_name
from gridnut.core.variables import CATCHMENT, OPTIONAL, WEATHER, Variable
from gridnut.files.measures.kinds import MEASURES, Harvest, Measure, Measures, as_measures

REFERENCE = "Uncut"
_SAME_IN_ALL = {*CATCHMENT, *OPTIONAL, *WEATHER, "distance_to_water_m"}
EFFECTS = {
    "cut_share": Variable("1", "Share of the stand that the heaviest cut takes, 0 if uncut"),
    "cut_buffer_m": Variable("m", "Widest buffer of the cuts in the cell, 0 if uncut"),
    "measure_map": Variable("1", "Measures carried out, as a bit for each kind; 0 if none"),
    "cut_area_ha": Variable("ha", "Area cut"),
    "treated_area_ha": Variable("ha", "Area of all measures"),
    "cut_volume_m3": Variable("m3", "Stem volume cut"),
    "export_kg_ha_yr": Variable("kg ha-1 year-1", "Mean export per hectare of the catchment"),
    "added_kg": Variable("kg", "Export added in the run"),
    "added_percent": Variable("%", "Export added in the run, against the uncut export"),
    "added_kg_yr": Variable("kg year-1", "Export added, as a mean of the run"),
    "committed_kg": Variable("kg", "All that the measures add within the horizon"),
    "committed_kg_ha": Variable("kg ha-1", "Committed load per hectare treated"),
    "committed_g_m3": Variable("g m-3", "Committed load per cubic metre cut"),
    "specific_kg_ha_yr": Variable("kg ha-1 year-1", "Export added per hectare, since its measure"),
    "added_g_m3": Variable("g m-3", "Export added in the run per cubic metre cut"),
    "months_in_year": Variable("1", "Months of this year after the first cut that the run covers"),
    "yearly_export_kg_ha": Variable("kg ha-1", "Export in the year, per hectare of the catchment"),
    "yearly_added_kg": Variable("kg", "Export added in the year"),
    "yearly_specific_kg_ha": Variable("kg ha-1", "Export added in the year per hectare treated"),
    "yearly_added_g_m3": Variable("g m-3", "Export added in the year per cubic metre cut so far"),
}
# The column of each variable in the table, where `{}` is a solute's key.
_COLUMNS = {
    **{name: f"{{}}_{name}" for name in ("export_kg_ha_yr", "added_kg", "added_percent")},
    **{name: f"{{}}_{name}" for name in ("specific_kg_ha_yr", "added_g_m3")},
    "added_kg_yr": YEARLY,
    "committed_kg": COMMITTED,
    "committed_kg_ha": PER_HA,
    "committed_g_m3": PER_M3,
}
if TYPE_CHECKING:
    from distributed import Client


Scenarios = Mapping[str, Measures]
MOST_SCENARIOS = 1000


class ScenarioRun(NamedTuple):
    dataset: xr.Dataset
    measures: Sequence[Measure]
    members: Members | None


def _side_by_side(runs: Mapping[str, ScenarioRun]) -> xr.Dataset:
    """One dataset of the runs, of which the first is the reference, with their `EFFECTS`."""
    reference = runs[REFERENCE].dataset
    each = [run.dataset.variables for run in runs.values()]
    stacked = {
        name: xr.Variable(
            ("scenario", *uncut.dims), np.stack([v[name].data for v in each]), uncut.attrs
        )
        for name, uncut in reference.data_vars.variables.items()
        if name not in _SAME_IN_ALL
    }
    dataset = reference.assign(stacked).assign_coords(scenario=np.array(list(runs), object))
    dataset.attrs = _attributes(runs)
    maps = zip(*(_treated(reference, run.measures) for run in runs.values()), strict=True)
    first, treated, cut, share, buffer_m, kinds = (
        xr.DataArray(np.array(m), dims=("scenario", "y", "x")) for m in maps
    )
    months, cell_ha = dataset.sizes["month"], cell_area_ha(reference)
    cells = [
        np.bincount(each.ravel(), shares.ravel(), months + 1)[:months]
        for each, shares in zip(first.values, treated.values, strict=True)
    ]
    so_far_ha = xr.DataArray(np.cumsum(cells, axis=1) * cell_ha, dims=("scenario", "month"))
    export_kg_ha = by_solute(dataset, "export_kg_ha").sum("month")
    committed_kg = by_solute(dataset, "committed_map_kg_ha").sum(["y", "x"]) * cell_ha
    effects = {
        "cut_share": share,
        "cut_buffer_m": buffer_m,
        "measure_map": kinds,
        "cut_area_ha": cut.sum(["y", "x"]) * cell_ha,
        "treated_area_ha": so_far_ha.isel(month=-1),
        "cut_volume_m3": dataset["harvested_m3"].sum("month"),
        **_totals(export_kg_ha, committed_kg, dataset, so_far_ha),
        **_by_year_after_cut(dataset, so_far_ha),
    }
    if members := [run.members for run in runs.values() if run.members is not None]:
        # Every scenario has the same draws, so its members can be set against the uncut ones.
        drawn = xr.concat([each.export_kg_ha.sum("month") for each in members], "scenario")
        factors = xr.concat([each.committed_factor for each in members], "scenario")
        errors_kg = xr.concat([each.committed_error_kg for each in members], "scenario")
        totals = _totals(drawn, factors * committed_kg + errors_kg, dataset, so_far_ha)
        effects |= {f"{name}_interval": interval(values) for name, values in totals.items()}
    for name, values in effects.items():
        values.attrs = EFFECTS[name.removesuffix("_interval")].attributes
    return dataset.assign(published(xr.Dataset(effects)).data_vars)


def scenario_table(dataset: xr.Dataset) -> pd.DataFrame:
    """A row for each scenario."""
    sizes = "cut_area_ha", "cut_volume_m3", "treated_area_ha"
    columns, bounds = {name: dataset[name].values for name in sizes}, {}
    columns["harvested_m3"] = columns["cut_volume_m3"]
    for solute, name in product(solutes_in(dataset), _COLUMNS):
        column = _COLUMNS[name].format(solute.key)
        columns[column] = of_solute(dataset, name, solute).values
        if stored_name(f"{name}_interval", solute) in dataset:
            both = of_solute(dataset, f"{name}_interval", solute).transpose("bound", ...)
            bounds[f"{column}_low"], bounds[f"{column}_high"] = both.values
    return pd.DataFrame(columns | bounds, dataset.indexes["scenario"])


def yearly_table(dataset: xr.Dataset) -> pd.DataFrame:
    """A row for each scenario and each year from its first cut."""
    rows = pd.MultiIndex.from_product([dataset.indexes[d] for d in ("scenario", "year_after_cut")])
    columns = {"months": dataset["months_in_year"].values.ravel()}
    for solute, name in product(solutes_in(dataset), EFFECTS):
        if name.startswith("yearly_"):
            values = of_solute(dataset, name, solute).values
            columns[name.replace("yearly", solute.key)] = values.ravel()
    return pd.DataFrame(columns, rows).query("months > 0")


def _treated(run: xr.Dataset, measures: Sequence[Measure]) -> tuple[np.ndarray, ...]:
    """Each cell's first month, treated and cut area shares, heaviest cut, buffer and kinds."""
    months = run.indexes["month"]
    first, kinds = np.full(run["land"].shape, months.size), np.zeros(run["land"].shape, "int16")
    share = np.where(run["land"].values, 0.0, np.nan)
    buffer_m = share.astype("float32")
    treated, cut = np.zeros((2, *share.shape))
    for measure in measures:
        cells = (shares := _shares(measure, run)) > 0
        treated = np.maximum(treated, shares)
        if isinstance(measure, Harvest):
            cut = np.maximum(cut, shares)
            buffer_m[cells] = np.maximum(buffer_m[cells], measure.buffer_m)
        first[cells] = np.minimum(first[cells], months.searchsorted(measure.month))
        share[cells] = np.maximum(share[cells], getattr(measure, "share", 0))
        kinds[cells] |= 1 << list(MEASURES).index(measure.kind)
    return first, treated, cut, share, buffer_m, kinds


def _shares(measure: Measure, run: xr.Dataset) -> np.ndarray:
    """Of each cell, what a measure treats. Only the boreal method counts one before the start."""
    months, has_past = run.indexes["month"], run.attrs["summary"]["method"] == "boreal"
    is_done = measure.month in months or (has_past and measure.month < months[0])
    return np.asarray(measure.shares(run, run.attrs["summary"]["method"]) * is_done)


def _added_kg(export_kg_ha: xr.DataArray, area_ha: float) -> xr.DataArray:
    return (export_kg_ha - export_kg_ha.isel(scenario=0, drop=True)) * area_ha


def _per(amount: xr.DataArray, basis: xr.DataArray) -> xr.DataArray:
    return amount / basis.where(basis > 0)


def _totals(
    export_kg_ha: xr.DataArray,
    committed_kg: xr.DataArray,
    dataset: xr.Dataset,
    so_far_ha: xr.DataArray,
) -> dict[str, xr.DataArray]:
    area_ha, volume_m3 = dataset.attrs["summary"]["area_ha"], dataset["harvested_m3"].sum("month")
    added_kg = _added_kg(export_kg_ha, area_ha)
    uncut_kg = export_kg_ha.isel(scenario=0, drop=True) * area_ha
    return {
        "export_kg_ha_yr": export_kg_ha * DAYS_PER_YEAR / dataset.sizes["time"],
        "added_kg": added_kg,
        "added_percent": 100 * _per(added_kg, uncut_kg),
        # A hectare counts from its cut on, so that a late cut is not diluted by the years before.
        "specific_kg_ha_yr": _per(added_kg, so_far_ha.sum("month") / 12),
        "added_g_m3": G_PER_KG * _per(added_kg, volume_m3),
        "added_kg_yr": added_kg * DAYS_PER_YEAR / dataset.sizes["time"],
        "committed_kg": committed_kg,
        "committed_kg_ha": _per(committed_kg, so_far_ha.isel(month=-1)),
        "committed_g_m3": G_PER_KG * _per(committed_kg, volume_m3),
    }


def _by_year_after_cut(dataset: xr.Dataset, so_far_ha: xr.DataArray) -> dict[str, xr.DataArray]:
    """Year 1 is the twelve months from a scenario's first cut, or from the start if it has none."""
    month = xr.DataArray(np.arange(dataset.sizes["month"]), dims="month")
    first_cut = xr.DataArray((so_far_ha.values > 0).argmax(axis=1), dims="scenario")
    year = (-first_cut + month) // 12 + 1
    numbers = np.arange(1, int(year.max()) + 1)
    in_year = year == xr.DataArray(numbers, {"year_after_cut": numbers})
    months_in_year = in_year.sum("month")

    def sums(monthly: xr.DataArray) -> xr.DataArray:
        return (monthly * in_year).sum("month").where(months_in_year > 0)

    def at_end(so_far: xr.DataArray) -> xr.DataArray:
        return (so_far * in_year).max("month")

    export_kg_ha = by_solute(dataset, "export_kg_ha")
    added_kg = sums(_added_kg(export_kg_ha, dataset.attrs["summary"]["area_ha"]))
    cut_so_far_m3 = so_far_ha.copy(data=dataset["harvested_m3"].values.cumsum(axis=1))
    return {
        "months_in_year": months_in_year,
        "yearly_export_kg_ha": sums(export_kg_ha),
        "yearly_added_kg": added_kg,
        "yearly_specific_kg_ha": _per(added_kg, at_end(so_far_ha)),
        "yearly_added_g_m3": G_PER_KG * _per(added_kg, at_end(cut_so_far_m3)),
    }


def _attributes(runs: Mapping[str, ScenarioRun]) -> dict[str, object]:
    """The uncut run's attributes, with each scenario's own summary and warnings."""
    attrs = runs[REFERENCE].dataset.attrs
    warnings, scenarios = list(attrs["warnings"]), {}
    for name, (run, measures, _) in runs.items():
        own = [warning for warning in run.attrs["warnings"] if warning not in attrs["warnings"]]
        warnings += [f"Scenario '{name}': {warning}" for warning in own]
        exports = (f"{solute.key}_export_kg_ha_yr" for solute in solutes_in(run))
        keys = "runoff_mm_yr", *exports, "budget_residual"
        described = [_described(measure, run) for measure in measures]
        harvests = [each for each in described if each["kind"] == Harvest.kind]
        scenarios[name] = {key: run.attrs["summary"][key] for key in keys}
        scenarios[name] |= {k: v for k, v in run.attrs["summary"].items() if k == "limits"}
        scenarios[name] |= {"measures": described, "harvests": harvests}
    summary = attrs["summary"] | {"scenarios": scenarios, "warnings": warnings}
    return attrs | {"summary": summary, "warnings": warnings}


def _described(measure: Measure, run: xr.Dataset) -> dict[str, object]:
    area_ha = float(_shares(measure, run).sum()) * cell_area_ha(run)
    place = {"buffer_m": measure.buffer_m, "area_ha": area_ha}
    return dict(plain(measure.settings | {"date": measure.month} | place))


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
    return _side_by_side(runs)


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
                each.changed(where=each.place(catchment)) for each in as_measures(given)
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
