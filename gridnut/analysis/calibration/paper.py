"""The paper method's fit: each nutrient's immobilisation on mineral soil and on peat.

The two mostly trade off against each other, so they are searched along two other directions from
the regression's values. The *level* changes the load fastest, and the observations alone set it.
The *split* moves load between mineral soil and peat, and is pulled toward the regression by its
error. Both are counted in the regression's standard errors.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import stdtrit

from gridnut.analysis.calibration import objectives
from gridnut.analysis.calibration.tables import Findings
from gridnut.analysis.calibration.targets import Target
from gridnut.analysis.runs import exporter, run_model
from gridnut.core.compiling.blocks import Array
from gridnut.core.errors import InputError
from gridnut.core.parameters import Parameters
from gridnut.core.progress import task
from gridnut.core.solutes import NUTRIENTS
from gridnut.files.measures.kinds import Measure
from gridnut.model import sites
from gridnut.model.setup import Setup
from gridnut.model.sites import SITE_KINDS

LOWEST, HIGHEST, USUAL = 0.5, 1.0, 0.9
_GROUND = {"mineral": "mineral soil", "peat": "peat"}


# Closer together toward 1, where the export bends most.
_NODES = HIGHEST - (HIGHEST - LOWEST) * np.linspace(1, 0, 21) ** 1.5
_LEAST_REGRESSION_SD, _GREATEST_SD = 0.005, 0.25
_LEVELS, _SPLITS = np.sinh(np.linspace(-8, 8, 25)), np.sinh(np.linspace(-3.5, 3.5, 11))
_SEPARATED_VARIANCE = 0.5


class Fit(NamedTuple):
    """The immobilisation and its standard error, on mineral soil and on peat."""

    values: Array
    sd: Array
    correlation: float
    is_separated: bool


def export_responses(export_at: Callable[[Array], Array]) -> Array:
    """kg/ha on (nutrient, SITE_KINDS, node, month). After these replays, a fit needs no model."""
    shape = (len(NUTRIENTS), len(SITE_KINDS))
    half_of_rest, curves = export_at(np.full(shape, HIGHEST)) / 2, []
    with task("Replaying the nutrients", len(SITE_KINDS) * _NODES.size) as advance:
        for is_varied in np.eye(len(SITE_KINDS), dtype=bool):
            for node in _NODES:
                curves.append(export_at(np.where(is_varied, np.full(shape, node), HIGHEST)))
                advance()
    parts = np.reshape(curves, (len(SITE_KINDS), _NODES.size, len(NUTRIENTS), -1)) - half_of_rest
    return np.asarray(np.moveaxis(parts, 2, 0))


class Curves:
    """A monthly series as the sum of a curve in the mineral value and one in the peat value."""

    def __init__(self, response: Array) -> None:
        self._curves = [PchipInterpolator(_NODES, part) for part in response]

    def __call__(self, values: Array) -> Array:
        return np.asarray(self._curves[0](values[0]) + self._curves[1](values[1]))

    def slopes(self, values: Array) -> Array:
        """The derivatives on (month, SITE_KINDS), taken just under 1, where a curve may be flat."""
        inside = np.minimum(values, _NODES[-2])
        return np.column_stack([c(v, 1) for c, v in zip(self._curves, inside, strict=True)])


def fit_immobilisation(
    response: Array, observed: Array, objective: str, regression: Array, regression_sd: Array
) -> Fit:
    model, scale = Curves(response), np.maximum(regression_sd, _LEAST_REGRESSION_SD)
    centre = np.clip(regression, LOWEST, HIGHEST)
    steepest = model.slopes(centre).sum(axis=0) * scale
    angle = np.arctan2(*np.abs(steepest[::-1]))
    along, across = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])

    def values_at(level: float, split: float) -> Array:
        return np.asarray(
            np.clip(centre + scale * (level * along + split * across), LOWEST, HIGHEST)
        )

    def best_at(split: float) -> Array:
        return values_at(
            objectives.minimise(lambda level: loss(values_at(level, split)), _LEVELS), split
        )

    def loss(values: Array) -> float:
        return objectives.loss(model(values), observed, objective)

    values = best_at(0)
    # A slope is one number, and says nothing of the split.
    if objective != "slope":
        months = observed.size / _persistence(model(values), observed)
        values = best_at(
            objectives.minimise(lambda u: months * np.log(loss(best_at(u))) + u**2, _SPLITS)
        )
    pull = across / scale
    covariance = _covariance(model, values, observed, pull, objective == "slope")
    sd = np.sqrt(np.diag(covariance))
    correlation = float(np.clip(covariance[0, 1] / sd.prod(), -1, 1))
    is_separated = bool(pull @ covariance @ pull < _SEPARATED_VARIANCE)
    return Fit(values, np.minimum(sd, _GREATEST_SD), correlation, is_separated)


def _persistence(simulated: Array, observed: Array) -> float:
    errors = (observed - simulated) / np.maximum(simulated + observed, 1e-30)
    return objectives.months_per_independent(errors)


def _variance_inflation(simulated: Array, observed: Array) -> float:
    """The factor on a variance for errors that persist, and that are known from few months."""
    months = _persistence(simulated, observed)
    freedom = max(observed.size / months - 1, 2)
    return months * float(stdtrit(freedom, 0.975) / 1.96) ** 2


def _covariance(
    model: Curves, values: Array, observed: Array, pull: Array, by_slope: bool
) -> Array:
    """The covariance of the two values, by the sandwich estimator, as errors grow with the load.

    pull: the direction of the split, per standard error of the regression.
    """
    simulated, slopes = model(values), model.slopes(values)
    size = simulated if simulated.any() else observed
    weights = size**2 / np.mean(size**2)
    if by_slope:
        slopes = np.outer(size, size @ slopes) / (size @ size)
    variance = np.sum((observed - simulated) ** 2) / (observed.size - 1)
    variance = max(variance * _variance_inflation(simulated, observed), 1e-8 * np.mean(size**2))
    prior = np.outer(pull, pull) + np.eye(len(SITE_KINDS)) / _GREATEST_SD**2
    bread = np.linalg.inv(slopes.T @ slopes / variance + prior)
    return np.asarray(bread @ ((slopes.T * weights) @ slopes / variance + prior) @ bread)


def key_of(nutrient: str, kind: str) -> str:
    return f"nutrients.{nutrient.lower()}.immobilisation_{kind}"


def usual_concentrations(setup: Setup, measures: list[Measure]) -> Array:
    """On (nutrient, month), with the paper's starting value: a yardstick for the samples' unit."""
    usual = replace(setup, immobilisation=np.full_like(setup.immobilisation, USUAL))
    return run_model(usual, measures).dataset["concentration_mg_l"].values


def fit_nutrients(
    setup: Setup,
    measures: list[Measure],
    targets: Mapping[str, Target],
    per_kg_ha: Array,
    findings: Findings,
) -> Parameters:
    parameters, responses = setup.parameters, export_responses(exporter(setup, measures))
    unset = parameters.updated({key_of(n, kind): None for n in NUTRIENTS for kind in SITE_KINDS})
    regression = sites.immobilisation(setup.cells, unset.nutrients, None)
    for nutrient, target in targets.items():
        n, observed = NUTRIENTS.index(nutrient), target.fitted.to_numpy()
        months = np.isfinite(observed + per_kg_ha)
        response = (responses[n] * per_kg_ha)[..., months]
        if not response.any():
            raise InputError(
                f"The model exports no {nutrient} in the sampled months. Check the run."
            )
        section = parameters.nutrients.each[n]
        sd = np.array([section.mineral_regression.rmse, section.peat_regression.rmse])
        objective = findings.method["objective"]
        fit = fit_immobilisation(response, observed[months], objective, regression[n], sd)
        changes = {"correlation": fit.correlation}
        for kind, value, error in zip(SITE_KINDS, fit.values, fit.sd, strict=True):
            changes |= {f"immobilisation_{kind}": value, f"{kind}_sd": error}
        parameters = parameters.updated({f"nutrients.{nutrient.lower()}": changes})
        _note(nutrient, fit, setup, findings)
    if tied := [nutrient for nutrient, apart in findings.separated.items() if not apart]:
        findings.warnings.append(
            f"The samples do not separate peat from mineral soil for {' and '.join(tied)}. They "
            "set the total, and its split between the two follows the regression."
        )
    return parameters


def _note(nutrient: str, fit: Fit, setup: Setup, findings: Findings) -> None:
    before = setup.immobilisation[NUTRIENTS.index(nutrient)]
    is_present = [not setup.is_peatland.all(), setup.is_peatland.any()]
    for k, kind in enumerate(SITE_KINDS):
        if not is_present[k]:
            findings.warnings.append(
                f"The catchment has no {_GROUND[kind]}, so the regression's value is kept for it."
            )
            continue
        value = fit.values[k]
        low, high = np.clip(value + 1.96 * fit.sd[k] * np.array([-1, 1]), 0, 1)
        findings.add(key_of(nutrient, kind), before[k], value, (low, high))
        if not LOWEST < value < HIGHEST:
            findings.warnings.append(
                f"The immobilisation of {nutrient} on {_GROUND[kind]} ended at its bound, "
                f"{value:g}. The model may not reach the observed level: see the bias."
            )
    if all(is_present):
        findings.separated[nutrient] = fit.is_separated
