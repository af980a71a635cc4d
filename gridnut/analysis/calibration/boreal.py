"""The boreal method's fit: one level for each solute, which scales all of its organic load."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gridnut.analysis.calibration import paper as nutrients
from gridnut.analysis.calibration.objectives import error_of_mean, least, loss
from gridnut.analysis.calibration.tables import Findings
from gridnut.analysis.calibration.targets import Target
from gridnut.analysis.runs import monthly_export_kg_ha
from gridnut.core.compiling.blocks import Array
from gridnut.core.parameters import Parameters
from gridnut.core.solutes import SOLUTES
from gridnut.files.measures.kinds import Measure
from gridnut.model.setup import Setup
from gridnut.model.sites import SITE_KINDS

LOWEST, HIGHEST = 0.02, 50.0
# Samples fix a concentration better than the load, which also rests on the volume of runoff.
VOLUME_SD = 0.1
_LOG_LEVELS = np.linspace(np.log(LOWEST), np.log(HIGHEST), 21)


def key_of(solute: str) -> str:
    return f"organic.{SOLUTES[solute].key}.level"


def fit_levels(
    setup: Setup,
    cuts: list[Measure],
    targets: Mapping[str, Target],
    per_kg_ha: Array,
    findings: Findings,
) -> Parameters:
    """per_kg_ha: what turns each month's load into the quantity that is compared."""
    parameters = setup.parameters
    # The load is a straight line in the level, so two runs stand in for the model.
    levels = [parameters.updated({key_of(name): level for name in targets}) for level in (1, 2)]
    once, twice = (monthly_export_kg_ha(replace(setup, parameters=each), cuts) for each in levels)
    for name, target in targets.items():
        months, n = np.isfinite(target.fitted.to_numpy() + per_kg_ha), list(SOLUTES).index(name)
        organic, rest = (np.array([twice[n] - once[n], 2 * once[n] - twice[n]]) * per_kg_ha)[
            :, months
        ]
        observed, key = target.fitted.to_numpy()[months], key_of(name)
        level = _best_level(rest, organic, observed, findings.method["objective"])
        simulated = np.maximum(rest + level * organic, 0)
        error, both = error_of_mean(simulated, observed), (simulated > 0) & (observed > 0)
        # Few samples leave a level no less certain than it is without any.
        error = min(error, Parameters().flattened()[f"{key}_sd"])
        errors = {"level_sd": np.hypot(error, VOLUME_SD)}
        errors["monthly_sd"] = np.log(observed[both] / simulated[both]).std(ddof=1)
        spread = np.exp(min(1.96 * error * simulated.sum() / (level * organic.sum()), 5))
        findings.add(key, parameters.flattened()[key], level, (level / spread, level * spread))
        if SOLUTES[name].is_nutrient:
            _note_held(name, setup.immobilisation[n], findings)
        parameters = parameters.updated({key.removesuffix(".level"): errors | {"level": level}})
        if not 1.01 * LOWEST < level < HIGHEST / 1.01:
            findings.warnings.append(
                f"The organic level of {name} ended at its bound, {level:.2g}. The model may not "
                "reach the observed level: see the bias."
            )
    return parameters


def _note_held(nutrient: str, immobilisation: Array, findings: Findings) -> None:
    """Programs read these keys of the paper method's fit. Here their intervals are points."""
    for kind, value in zip(SITE_KINDS, immobilisation, strict=True):
        findings.add(nutrients.key_of(nutrient, kind), value, value, (value, value))
    findings.separated[nutrient] = False


def _best_level(rest: Array, organic: Array, observed: Array, objective: str) -> float:
    best = least(lambda log: loss(rest + np.exp(log) * organic, observed, objective), _LOG_LEVELS)
    return float(np.exp(best))
