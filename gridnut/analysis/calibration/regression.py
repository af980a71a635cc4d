"""Defaults for ungauged catchments, from the user's own calibrated ones.

Under the paper method that is Table 3 of Laurén et al. (2021), refitted. Under the boreal method it
is the geometric mean of each organic level.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import stdtr

from gridnut.analysis.calibration import boreal as organic
from gridnut.analysis.calibration import paper as nutrients
from gridnut.analysis.calibration.tables import fitted_parameters
from gridnut.core.errors import InputError
from gridnut.core.parameters import Parameters
from gridnut.core.solutes import NUTRIENTS, SOLUTES
from gridnut.model.sites import SITE_KINDS

PREDICTORS = ("conifer", "bog", "poor")
_KEYS = {
    "paper": {f"{n.lower()}_{k}": nutrients.key_of(n, k) for n in NUTRIENTS for k in SITE_KINDS},
    "boreal": {f"{solute.key}_level": organic.key_of(name) for name, solute in SOLUTES.items()},
}
_LEAST_FREEDOM = 2
_LEAST_SPREAD = 0.01  # of a share, apart from what the other predictors explain
_ENOUGH_CATCHMENTS = 12  # as Table 3 has


@dataclass(frozen=True, eq=False, repr=False)
class RegressionRecord:
    """table: a row of coefficients and errors for each value. catchments: what was fitted."""

    table: pd.DataFrame
    catchments: pd.DataFrame
    warnings: tuple[str, ...]
    method: str = "paper"

    @property
    def parameters(self) -> Parameters:
        """The defaults with the new regression, for ungauged catchments of the same kind."""
        changes: dict[str, object] = {"method": self.method}
        for value, row in self.table[["constant", *PREDICTORS, "rmse"]].iterrows():
            if self.method == "paper":
                changes[_regression_key(value)] = row.to_dict()
            else:
                key, error = _KEYS["boreal"][value], np.hypot(row["rmse"], organic.VOLUME_SD)
                changes |= {key: row["constant"], f"{key}_sd": error}
        return Parameters.of(changes)


def fit_regression(fits: list[xr.Dataset]) -> RegressionRecord:
    """fits: the datasets of calibrations, one for each catchment."""
    method, *others = {fitted_parameters(fit).method for fit in fits} or {"boreal"}
    if others:
        raise InputError("Some calibrations have the paper method, and some the boreal. Keep one.")
    keys = _KEYS[method]
    listed = _KEYS["paper"] | keys
    catchments = pd.DataFrame(
        [_row(fit, listed) for fit in fits], columns=["name", "cells", *PREDICTORS, *listed]
    )
    if (again := catchments.duplicated(["cells", *PREDICTORS])).any():
        name = catchments["name"][again].iloc[0]
        raise InputError(f"The catchment '{name}' is given twice. Keep one calibration of each.")
    defaults = Parameters.of({"method": method}).flattened()
    rows, warnings = {}, _doubts(fits, defaults)
    for value in keys:
        known = catchments.dropna(subset=[value])
        if len(known) <= _LEAST_FREEDOM:
            warnings.append(f"{value} is calibrated in {len(known)} catchments: the default stays.")
        elif method == "paper":
            terms = tuple(t for t in PREDICTORS if defaults[f"{_regression_key(value)}.{t}"])
            rows[value] = _fitted(known, value, _usable(known, value, terms, warnings))
        else:
            rows[value] = _fitted(np.log(known[[value]]), value, [])
            rows[value]["constant"] = np.exp(rows[value]["constant"])
    if not rows:
        raise InputError(
            f"A regression needs {_LEAST_FREEDOM + 1} or more catchments in which a solute "
            f"was calibrated, and there are {catchments[list(keys)].count().max()}."
        )
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("value")
    return RegressionRecord(table, catchments, tuple(warnings), method)


def _regression_key(value: str) -> str:
    return f"nutrients.{value.replace('_', '.')}_regression"


def _row(fit: xr.Dataset, keys: dict[str, str]) -> dict[str, object]:
    summary = fit.attrs["summary"]
    fitted = {v: summary["fitted"].get(key, {}).get("after", np.nan) for v, key in keys.items()}
    place = {"name": fit.attrs["name"], "cells": summary["cells"]}
    return {**place, **summary["make_up"], **fitted}


def _doubts(fits: list[xr.Dataset], defaults: dict[str, object]) -> list[str]:
    doubts = []
    if len(fits) < _ENOUGH_CATCHMENTS:
        doubts.append(
            f"With only {len(fits)} catchments, the RMSE and the intervals made from it are "
            "themselves uncertain."
        )
    judged = (fit.attrs["summary"].get("verdicts", {}) for fit in fits)
    if failed := sum("failed" in verdicts.values() for verdicts in judged):
        doubts.append(f"{failed} of the calibrations failed their validation. Leave them out.")
    tied = sum(not all(fit.attrs["summary"]["separated"].values()) for fit in fits)
    if tied and defaults["method"] == "paper":
        doubts.append(
            f"In {tied} of the catchments the observations did not separate peat from mineral "
            "soil, so the difference between the two partly repeats the earlier regression."
        )
    if any(fit.attrs.get("synthetic") for fit in fits):
        doubts.append("Some of the catchments are synthetic, and describe no real place.")
    # Another choice of scheme shifts the level that a fit must make up for.
    used = [item for fit in fits for item in fitted_parameters(fit).flattened().items()]
    if changed := sorted({k for k, v in used if isinstance(v, str | bool) and v != defaults[k]}):
        doubts.append(
            f"Some calibrations changed {', '.join(changed)}. The regression holds only for runs "
            "that do the same, and its parameter file does not set them."
        )
    return doubts


def _usable(
    known: pd.DataFrame, value: str, terms: tuple[str, ...], warnings: list[str]
) -> list[str]:
    usable: list[str] = []
    for term in terms:
        design, shares = _design(known, usable), known[term].to_numpy()
        own_spread = np.std(shares - design @ np.linalg.lstsq(design, shares)[0])
        if own_spread >= _LEAST_SPREAD and len(known) - design.shape[1] > _LEAST_FREEDOM:
            usable.append(term)
        else:
            warnings.append(f"{value}: the catchments are too few or too alike to fit '{term}'.")
    return usable


def _design(known: pd.DataFrame, terms: list[str]) -> np.ndarray:
    return np.column_stack([np.ones(len(known)), known[terms]])


def _fitted(known: pd.DataFrame, value: str, terms: list[str]) -> dict[str, float]:
    """Ordinary least squares. The RMSE counts the degrees of freedom that the fit used."""
    design, values = _design(known, terms), known[value].to_numpy()
    inverse, freedom = np.linalg.pinv(design), len(known) - design.shape[1]
    coefficients = inverse @ values
    variance = np.sum((values - design @ coefficients) ** 2) / freedom
    errors = np.sqrt(variance * np.sum(inverse**2, axis=1))
    chances = 2 * stdtr(freedom, -np.abs(coefficients) / np.maximum(errors, 1e-300))
    names = ["constant", *terms]
    return {
        **dict.fromkeys(["constant", *PREDICTORS], 0.0),
        **dict(zip(names, coefficients.tolist(), strict=True)),
        "rmse": float(np.sqrt(variance)),
        "adjusted_r2": 1 - variance / values.var(ddof=1) if terms and np.ptp(values) else 0.0,
        "catchments": len(known),
        **{
            f"{term}_p": chances[names.index(term)] if term in terms else np.nan
            for term in PREDICTORS
        },
    }
