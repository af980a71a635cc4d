"""Seeded ensembles of the load. Under the paper method, every member is a full replay."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from scipy.stats import norm, qmc

from gridnut.analysis.intervals import (
    added_error_in,
    drawn_immobilisation,
    errors_in,
    interval,
    labelled_members,
    with_errors,
)
from gridnut.analysis.runs import exports_kg_ha, in_parallel, monthly_export_kg_ha, run_model
from gridnut.core.cf import cf_ready
from gridnut.core.compiling.blocks import Array
from gridnut.core.dates import DAYS_PER_YEAR, Date
from gridnut.core.errors import InputError
from gridnut.core.grid import cell_area_ha
from gridnut.core.parameters import Parameters
from gridnut.core.solutes import NUTRIENTS, by_solute, published
from gridnut.core.variables import VARIABLES, Variable
from gridnut.files.measures.kinds import Measure, Measures, as_measures
from gridnut.model.preparation import prepare_run
from gridnut.model.processes.nutrients import concentration_mg_l
from gridnut.model.setup import Setup
from gridnut.model.sites import SITE_KINDS

if TYPE_CHECKING:
    from distributed import Client

FEWEST_MEMBERS, MOST_MEMBERS = 40, 10_000
_MEMBERS_PER_JOB = 50
_VARIABLES = VARIABLES | {
    "immobilisation": Variable("1", "Share of the released nutrient that microbes keep"),
    "export_kg_ha_yr": Variable("kg ha-1 year-1", "Mean load at the outlet"),
    "monthly_added_kg": Variable("kg", "Load that the measures add in the month"),
    "added_kg": Variable("kg", "Load that the measures add in the run"),
}


def ensemble(
    catchment: xr.Dataset,
    weather: xr.Dataset,
    *,
    start: Date | None = None,
    end: Date | None = None,
    parameters: Parameters | Mapping[str, Any] | None = None,
    harvests: Measures = (),
    measures: Measures = (),
    members: int = 200,
    seed: int = 0,
    threads: int | None = None,
    client: "Client | None" = None,
) -> xr.Dataset:
    """Loads with their errors drawn at random: a calibration's errors, or else the defaults'.

    Returns export_kg_ha, concentration_mg_l and export_kg_ha_yr on `member`, and with measures also
    monthly_added_kg and added_kg. The boreal method gives the same for DOC, as doc_NAME. It keeps
    `immobilisation` fixed, which the paper method draws. NAME_interval is a 95 % interval.

    seed: the same seed gives the same draws, so two ensembles can be subtracted member by member.
    threads: how many cores of this machine to use at most.
    client: a dask client for the paper method's replays. The result depends on neither.
    """
    _check_whole(members, "The number of members", FEWEST_MEMBERS, MOST_MEMBERS)
    _check_whole(seed, "The seed", 0, 2**63)
    cuts = as_measures(harvests, measures)
    setup = prepare_run(catchment, weather, start=start, end=end, parameters=parameters)
    run = run_model(setup, cuts, threads=threads).dataset
    # A scrambled Halton sequence covers the tails evenly. Either method has two errors a solute.
    load = by_solute(run, "export_kg_ha").values
    sequence = qmc.Halton(2 * len(load), seed=np.random.default_rng(seed))
    normals, results = norm.ppf(sequence.random(members)).reshape(members, -1, 2), {}
    if not setup.method.has_replayed_errors:
        draws = np.tile(setup.immobilisation, (members, 1, 1))
        untreated = monthly_export_kg_ha(setup) if cuts else load
        drawn = partial(with_errors, organic=errors_in(setup), normals=normals, seed=seed)
        exports = [drawn(load, untreated, untreated * added_error_in(setup, cuts).monthly_share)]
        if cuts:
            exports.append(drawn(untreated, untreated, np.zeros_like(untreated)))
    else:
        draws = drawn_immobilisation(setup, normals)
        exports = _replayed(setup, [cuts, []] if cuts else [[]], draws, threads, client)
    labels = {"nutrient": list(NUTRIENTS), "site": list(SITE_KINDS)}
    results["immobilisation"] = xr.DataArray(draws, labels, ("member", *labels))
    export, *uncut = (labelled_members(each, setup) for each in exports)

    concentration = concentration_mg_l(export.values, run["monthly_runoff_mm"].values)
    results["export_kg_ha"], results["concentration_mg_l"] = export, export.copy(data=concentration)
    results["export_kg_ha_yr"] = export.sum("month") * DAYS_PER_YEAR / len(setup.days)
    if uncut:
        added_kg = (export - uncut[0]) * setup.cell_count * cell_area_ha(setup.catchment)
        results |= {"monthly_added_kg": added_kg, "added_kg": added_kg.sum("month")}
    results = {name: v.assign_attrs(_VARIABLES[name].attributes) for name, v in results.items()}
    intervals = {f"{name}_interval": interval(values) for name, values in results.items()}
    return cf_ready(
        published(xr.Dataset(results | intervals, attrs=run.attrs | {"seed": int(seed)}))
    )


def _replayed(
    setup: Setup,
    scenarios: list[list[Measure]],
    draws: Array,
    threads: int | None,
    client: "Client | None",
) -> list[Array]:
    """A job simulates the water for itself, which is quicker than to send it between machines."""
    parts = np.array_split(draws, max(len(draws) // _MEMBERS_PER_JOB, 1))
    jobs = [
        partial(exports_kg_ha, harvests=each, immobilisations=list(part))
        for each in scenarios
        for part in parts
    ]
    exports: Array = np.concatenate(in_parallel("Ensemble", jobs, setup, threads, client))
    return np.split(exports, len(scenarios))


def _check_whole(value: object, what: str, lowest: int, highest: int) -> None:
    if not isinstance(value, int | np.integer) or not lowest <= value <= highest:
        raise InputError(
            f"{what} must be a whole number from {lowest} to {highest}, not {value!r}."
        )
