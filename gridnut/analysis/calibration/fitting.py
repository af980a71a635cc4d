"""Calibration: first the water balance against runoff, then the solutes against samples."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.analysis.calibration import objectives, water
from gridnut.analysis.calibration.boreal import fit_levels, with_wide_errors
from gridnut.analysis.calibration.observed import (
    RUNOFF,
    Observations,
    as_dataset,
    daily_series,
    period_around,
    sample_bounds,
)
from gridnut.analysis.calibration.paper import fit_nutrients, usual_concentrations
from gridnut.analysis.calibration.tables import (
    Findings,
    calibration_dataset,
)
from gridnut.analysis.calibration.targets import (
    COMPARED,
    Target,
    check_enough,
    check_size,
    on_run,
    targets_of,
)
from gridnut.analysis.calibration.verdict import verdicts
from gridnut.analysis.intervals import load_members, with_intervals
from gridnut.analysis.runs import daily_runoff_mm, run_model
from gridnut.core.cf import cf_ready
from gridnut.core.compiling.blocks import Array
from gridnut.core.dates import Date
from gridnut.core.errors import InputError, Problems, suggestion
from gridnut.core.grid import cell_area_ha
from gridnut.core.parameters import Parameters
from gridnut.core.search import Ranges
from gridnut.core.solutes import SOLUTES, by_solute
from gridnut.files.measures.kinds import Measure
from gridnut.model.preparation import prepare_run
from gridnut.model.processes.nutrients import concentration_mg_l
from gridnut.model.setup import Setup
from gridnut.model.sites import on_grid

_SOLUTE_FITS = {"boreal": fit_levels, "paper": fit_nutrients}


def fit_model(
    catchment: xr.Dataset,
    weather: xr.Dataset,
    observations: Observations,
    *,
    start: Date | None,
    end: Date | None,
    parameters: Parameters,
    measures: list[Measure],
    fit: str | Sequence[str] | None,
    fit_start: Date | None,
    fit_end: Date | None,
    method: dict[str, str],
) -> xr.Dataset:
    """The runs before and after the fit, beside the observations. See `gridnut.calibrate`."""
    given, compare = as_dataset(observations), method["compare"]
    solutes, ranges = _chosen(fit, parameters, method)
    observed = daily_series(given, _gauged_area_ha(on_grid(catchment)))
    first, last = period_around(observed, weather, start, end)
    prepare = partial(prepare_run, catchment, weather, start=first, end=last)
    setup = unfitted = prepare(parameters=parameters)
    before = run_model(setup, measures).dataset

    table = on_run(observed, before)
    bounds = [on_run(each, before) for each in sample_bounds(given, observed)]
    targets = targets_of([table, *bounds], compare, fit_start, fit_end)
    method["model"] = parameters.method
    findings = Findings(method, list(given.attrs.get("warnings", ())))
    asked = [RUNOFF] * bool(ranges) + solutes if fit is not None else None
    subjects = _with_enough(asked, observed, targets, setup.days, compare, findings)
    findings.warnings += _checked_sizes(
        subjects, _detected(table, bounds[0]), before, setup, measures
    )

    def runoff_mm(tried: Parameters) -> Array:
        return daily_runoff_mm(prepare(parameters=tried), measures)

    if RUNOFF in subjects:
        ranges = ranges or dict([water.range_of(water.TOPMODEL_M, parameters)])
        parameters = water.fit_water(runoff_mm, parameters, targets[RUNOFF], ranges, findings)
        setup = prepare(parameters=parameters)
    if sampled := {name: targets[name] for name in SOLUTES if name in subjects}:
        per_kg_ha = np.ones(len(setup.months))
        if compare == "concentrations":
            monthly_mm = run_model(setup, measures).dataset["monthly_runoff_mm"].values
            per_kg_ha = concentration_mg_l(per_kg_ha, monthly_mm)
        fit_solutes = _SOLUTE_FITS[parameters.method]
        setup = prepare(parameters=fit_solutes(setup, measures, sampled, per_kg_ha, findings))

    after = run_model(setup, measures).dataset
    findings.warnings[:0] = after.attrs["warnings"]

    def result(setup: Setup) -> xr.Dataset:
        run = after.assign_attrs(parameters=setup.parameters.model_dump(mode="json"))
        run = with_intervals(run, load_members(setup, measures, run=run))
        return calibration_dataset(before, run, table, targets, findings, given.attrs)

    dataset = result(setup)
    judged = verdicts(dataset, {subject: targets[subject] for subject in subjects})
    failed = [name for name in sampled if judged[name] == "failed"]
    if failed and not setup.method.has_replayed_errors:
        dataset = result(replace(setup, parameters=with_wide_errors(setup, unfitted, failed)))
    dataset.attrs["summary"]["verdicts"] = judged
    return cf_ready(dataset)


def _detected(table: xr.Dataset, least: xr.Dataset) -> xr.Dataset:
    """Without the months whose samples were all under a detection limit, which have no size."""
    mg_l = table["concentration_mg_l"]
    return table.assign(concentration_mg_l=mg_l.where((least[mg_l.name] > 0) | (mg_l == 0)))


def _chosen(
    fit: str | Sequence[str] | None, parameters: Parameters, method: Mapping[str, str]
) -> tuple[list[str], Ranges]:
    """The solutes and the water parameters that were asked for. The method is checked too."""
    problems, solutes = Problems(), []
    ranges: dict[str, tuple[float, float]] = {}
    known = (objectives.OBJECTIVES, COMPARED, water.OBJECTIVES)
    for (option, value), choices in zip(method.items(), known, strict=True):
        if value not in list(choices):
            problems.add(f"The {option} cannot be {value!r}. {suggestion(str(value), choices)}")
    choices = [fit] if isinstance(fit, str) else [str(choice) for choice in fit or ()]
    if fit is not None and not choices:
        problems.add(f"Nothing was chosen to fit. Choose a solute or {water.TOPMODEL_M}.")
    for choice in choices:
        if named := [s.name for s in SOLUTES.values() if s.key == choice.strip().lower()]:
            solutes += named
        else:
            with problems.collecting():
                ranges.update([water.range_of(choice, parameters)])
    problems.raise_if_any()
    return solutes, ranges


def _gauged_area_ha(catchment: xr.Dataset) -> float | None:
    cells = np.count_nonzero(catchment["land"].values | catchment["lake"].values)
    return cells * cell_area_ha(catchment) or None


def _with_enough(
    asked: list[str] | None,
    observed: dict[str, pd.Series],
    targets: Mapping[str, Target],
    days: pd.DatetimeIndex,
    compare: str,
    findings: Findings,
) -> list[str]:
    """Those of runoff and the solutes that have enough observations to be fitted.

    Too few are an error for one that was asked for, and otherwise a warning.
    """
    problems, subjects = Problems(), []
    for subject in dict.fromkeys(asked or observed):
        with problems.collecting():
            if subject not in targets:
                raise InputError(f"The paper method has no {subject}. The boreal method has.")
            check_enough(subject, targets[subject], observed.get(subject), days, compare)
            subjects.append(subject)
    if asked or not subjects:
        problems.raise_if_any()
    findings.warnings += [f"Not fitted: {problem}" for problem in problems.found]
    for subject in subjects:
        if outside := int((~observed[subject].index.isin(days)).sum()):
            findings.warnings.append(
                f"{outside} of the {len(observed[subject])} observations of {subject} lie outside "
                "the run, and were not used."
            )
    unchecked = [s for s in subjects if targets[s].observed.count() == targets[s].fitted.count()]
    if unchecked:
        findings.warnings.append(
            f"No observation of {' or '.join(unchecked)} was held apart, so its scores show how "
            "well the model was fitted, not how well it predicts."
        )
    return subjects


def _checked_sizes(
    subjects: list[str], table: xr.Dataset, run: xr.Dataset, setup: Setup, measures: list[Measure]
) -> list[str]:
    """Check for wrong units. Runoff is checked even if not fitted, as the observed loads use it."""
    problems, warnings = Problems(), []
    with problems.collecting():
        warnings += check_size(RUNOFF, table["runoff_mm"].values, run["runoff_mm"].values)
    usual = by_solute(run, "concentration_mg_l").values
    if setup.method.has_replayed_errors and set(subjects) - {RUNOFF}:
        usual = usual_concentrations(setup, measures)
    for name, seen, model in zip(SOLUTES, table["concentration_mg_l"].values, usual, strict=False):
        with problems.collecting():
            warnings += check_size(name, seen, model) if name in subjects else []
    problems.raise_if_any()
    return warnings
