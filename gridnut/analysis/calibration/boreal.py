"""The boreal method's fit: a level for each solute, weighed between its samples and its default.

The level scales the organic load. Where much of a nutrient is mineral, it scales that part too.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from math import hypot
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.interpolate import make_interp_spline

from gridnut.analysis.calibration import paper
from gridnut.analysis.calibration.objectives import loss, minimise
from gridnut.analysis.calibration.posterior import Estimate, posterior
from gridnut.analysis.calibration.tables import Findings
from gridnut.analysis.calibration.targets import FEWEST_MONTHS, Target
from gridnut.analysis.intervals import local_errors
from gridnut.analysis.runs import monthly_export_kg_ha, run_model
from gridnut.core.compiling.blocks import Array
from gridnut.core.errors import InputError
from gridnut.core.parameters import Parameters
from gridnut.core.solutes import NUTRIENTS, SOLUTES
from gridnut.files.measures.kinds import Measure
from gridnut.model.processes.nutrients import KG_HA_PER_MM_MG_L
from gridnut.model.setup import Setup
from gridnut.model.sites import SITE_KINDS

# Samples fix a concentration better than the load, which also rests on the volume of runoff.
VOLUME_SD = 0.1
_MINERAL_DRIFT_SD = 0.5  # An assumption: nitrate can halve or double from one decade to the next.
_FEWEST_FOR_A_SCORE = 3
_MUCH_MINERAL = 1 / 3  # of the load
_LOG_FACTORS = np.linspace(np.log(0.02), np.log(50), 21)
# The load is a straight line in the organic level. The mineral part bends where all of it escapes.
_ORGANIC_NODES, _MINERAL_NODES = (1, 2), (0.5, 1, 2, 4, 8, 16)


def key_of(solute: str) -> str:
    return f"organic.{SOLUTES[solute].key}.level"


def _mineral_key(nutrient: str) -> str:
    return f"nutrients.{SOLUTES[nutrient].key}.mineral_level"


def fit_levels(
    setup: Setup,
    measures: list[Measure],
    targets: Mapping[str, Target],
    per_kg_ha: Array,
    findings: Findings,
) -> Parameters:
    """per_kg_ha: what turns each month's load into the quantity that is compared."""
    given, prior = setup.parameters.flattened(), _without_earlier_fit(setup, targets)
    start, beyond = prior.flattened(), setup.error_terms["extrapolation_sd"]
    untreated = run_model(replace(setup, parameters=prior)).dataset
    rich = _mineral_shares(untreated)
    keys = {
        name: [key_of(name), *([_mineral_key(name)] if name in rich else [])] for name in targets
    }

    def export_kg_ha(factor: float) -> Array:
        changes = {key: factor * start[key] for own in keys.values() for key in own}
        return monthly_export_kg_ha(replace(setup, parameters=prior.updated(changes)), measures)

    nodes = _MINERAL_NODES if rich else _ORGANIC_NODES
    compared = np.array([export_kg_ha(factor) for factor in nodes]) * per_kg_ha
    errors = local_errors(prior.organic, setup.error_terms).each
    changes: dict[str, Any] = {}
    for name, target in targets.items():
        n = list(SOLUTES).index(name)
        months = target.fitted_months(compared[nodes.index(1), n])
        if months.empty:
            raise InputError(f"The model exports no {name} in the sampled months. Check the run.")
        is_used = setup.months.isin(months.index)
        curve = _Curve(nodes, compared[:, n, is_used], 1 / per_kg_ha[is_used])
        best = curve.best(months, findings.method["objective"])
        if findings.method["compare"] == "concentrations":
            simulated_mm = pd.Series(1 / (KG_HA_PER_MM_MG_L * per_kg_ha), setup.months)
            best = _as_far_as_loads_agree(best, target.gauged_mm[months.index], simulated_mm)
        estimate = posterior(months, best, errors[n].level_sd, errors[n].monthly_sd)
        factors, drift_sd = curve.factors(estimate), _MINERAL_DRIFT_SD * rich.get(name, 0)
        for key in keys[name]:
            low, level, high = start[key] * factors
            findings.add(key, given[key], level, (low, high))
            changes[key] = level
        changes[key_of(name).removesuffix(".level")] = {
            "level_sd": min(hypot(estimate.sd, VOLUME_SD, drift_sd), errors[n].level_sd),
            "monthly_sd": estimate.monthly_sd,
            "calibrated_in": tuple(setup.place),
            "calibrated_extrapolation_sd": beyond,
        }
        findings.warnings += _doubts(name, factors[1], months["is_censored"].mean())
        if name in NUTRIENTS:
            _note_immobilisation(name, setup.immobilisation[n], findings)
    return prior.updated(changes)


def with_wide_errors(fitted: Setup, given: Setup, failed: list[str]) -> Parameters:
    """The fitted parameters, where a level that failed is less certain than it was before."""
    before = local_errors(_without_earlier_fit(given, failed).organic, given.error_terms)
    after, changes = fitted.parameters.organic, dict[str, float]()
    for name, old, new in zip(SOLUTES, before.each, after.each, strict=False):
        if name in failed:
            changes[f"{key_of(name)}_sd"] = np.hypot(old.level_sd, np.log(new.level / old.level))
    return fitted.parameters.updated(changes)


def _without_earlier_fit(setup: Setup, solutes: Iterable[str]) -> Parameters:
    """A fit to this catchment is no prior for another, since its samples would count twice."""
    defaults, changes = Parameters().flattened(), dict[str, Any]()
    for name in solutes:
        section = key_of(name).removesuffix("level")
        if setup.place.is_same(getattr(setup.parameters.organic, SOLUTES[name].key).calibrated_in):
            keys = [section + key for key in ("level", "level_sd", "monthly_sd", "calibrated_in")]
            keys += [_mineral_key(name)] * (name in NUTRIENTS)
            changes |= {key: defaults[key] for key in keys}
    return setup.parameters.updated(changes)


def _mineral_shares(run: xr.Dataset) -> dict[str, float]:
    """The mineral share of the load, for the nutrients of which much is mineral."""
    loads = run[["organic_export_kg_ha", "export_kg_ha"]].sum("month").to_pandas()
    shares = 1 - loads["organic_export_kg_ha"] / loads["export_kg_ha"]
    return dict(shares[shares > _MUCH_MINERAL])


def _as_far_as_loads_agree(best: float, gauged_mm: pd.Series, simulated_mm: pd.Series) -> float:
    """Where the model's runoff is off, concentrations and loads ask for different levels.

    The smaller change is taken, or none if they point opposite ways, so that neither gets worse.
    """
    gauged_mm = gauged_mm.dropna()
    if len(gauged_mm) < FEWEST_MONTHS or not gauged_mm.any():
        return best
    for_loads = best + np.log(gauged_mm.sum() / simulated_mm[gauged_mm.index].sum())
    return float(np.median([0, best, for_loads]))


class _Curve:
    """The sampled months against a factor on the level, from runs at a few factors.

    to_load: what turns each month's value into its load.
    """

    def __init__(self, nodes: tuple[float, ...], values: Array, to_load: Array) -> None:
        self._at, self._to_load = make_interp_spline(nodes, values, k=1), to_load

    def _log_change(self, log_factor: float) -> float:
        """Of the load."""
        changed, usual = self._at([np.exp(log_factor), 1]) @ self._to_load
        return float(np.log(max(changed / usual, 1e-9)))

    def best(self, months: pd.DataFrame, objective: str) -> float:
        """The logarithm of the change in the load that suits the measured months best."""
        is_measured = ~months["is_censored"].to_numpy()
        observed, to_load = months["observed"].to_numpy()[is_measured], self._to_load[is_measured]
        if not observed.size:
            return 0.0

        def misfit(log_factor: float) -> float:
            simulated = self._at(np.exp(log_factor))[is_measured]
            # The slope is that of the summed loads, so that months of little flow do not set it.
            if objective == "slope" or observed.size < _FEWEST_FOR_A_SCORE:
                return abs(float(simulated @ to_load / (observed @ to_load)) - 1)
            return loss(simulated, observed, objective)

        return self._log_change(minimise(misfit, _LOG_FACTORS))

    def factors(self, estimate: Estimate) -> Array:
        """On the level: for the low end of the estimate's 95 % interval, its mean and its top."""
        logs = np.linspace(_LOG_FACTORS[0], _LOG_FACTORS[-1], 801)
        wanted = estimate.mean + 1.96 * estimate.sd * np.array([-1, 0, 1])
        return np.asarray(np.exp(np.interp(wanted, list(map(self._log_change, logs)), logs)))


def _doubts(solute: str, factor: float, censored_share: float) -> list[str]:
    doubts = []
    if censored_share > 1 / 3:
        doubts.append(
            f"In {100 * censored_share:.0f} % of the fitted months, {solute} was under its "
            "detection limit. They tell the fit only that it was lower."
        )
    if abs(np.log(factor)) > 0.95 * _LOG_FACTORS[-1]:
        doubts.append(
            f"The level of {solute} ended at its bound. The model may not reach the observed "
            "level: see the bias."
        )
    return doubts


def _note_immobilisation(nutrient: str, immobilisation: Array, findings: Findings) -> None:
    """Programs read these keys of the paper method's fit. Here the values stay as they were."""
    for kind, value in zip(SITE_KINDS, immobilisation, strict=True):
        findings.add(paper.key_of(nutrient, kind), value, value, (value, value))
    findings.separated[nutrient] = False
