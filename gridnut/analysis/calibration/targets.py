"""The observations on the run's days or months, and checks of their number and size."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.analysis.calibration.observed import RUNOFF, fit_part, monthly_loads
from gridnut.core.compiling.blocks import Array
from gridnut.core.dates import Date
from gridnut.core.errors import InputError
from gridnut.core.series import span
from gridnut.core.solutes import NUTRIENTS, SOLUTES, by_solute

COMPARED = {"concentrations": "concentration_mg_l", "loads": "export_kg_ha"}
FEWEST_DAYS, FEWEST_MONTHS = 90, 6
_OPEN_SHARE = 0.2
# Times the model's mean, either way: where to warn, and where to refuse.
_DOUBTFUL = {RUNOFF: (1.25, 4.0)} | dict.fromkeys(SOLUTES, (5.0, 40.0))


class Target(NamedTuple):
    """What is fitted to. The series are on all the run's days or months, with NaN in the gaps."""

    observed: pd.Series  # A sample under a detection limit counts as half of the limit.
    is_fitted: Array
    least: pd.Series  # with such samples at 0
    most: pd.Series  # with them at the limit
    gauged_mm: pd.Series  # the observed runoff of each month

    @property
    def is_censored(self) -> pd.Series:
        """Whether detection limits leave the value open by more than a laboratory's own error."""
        return self.most - self.least > _OPEN_SHARE * self.observed

    @property
    def fitted(self) -> pd.Series:
        return self.observed.where(self.is_fitted)

    def fitted_months(self, simulated: Array) -> pd.DataFrame:
        """The fitted months in which both the samples and the model have some of the solute."""
        bounds = {"least": self.least, "most": self.most, "is_censored": self.is_censored}
        months = pd.DataFrame({"observed": self.fitted, "simulated": simulated, **bounds})
        return months[(months["observed"] > 0) & months["simulated"].between(0, np.inf, "neither")]


def compared_series(run: xr.Dataset) -> xr.Dataset:
    """The part of a run that can be observed, on `solute`."""
    loads = {name: by_solute(run, name) for name in COMPARED.values()}
    return run[["runoff_mm", "monthly_runoff_mm"]].assign(loads).reset_coords(drop=True)


def on_run(observed: dict[str, pd.Series], run: xr.Dataset) -> xr.Dataset:
    """The observations in the shape of `compared_series`. A month has its samples' mean."""
    table = xr.full_like(compared_series(run), np.nan)
    solutes = table["solute"].values.tolist()
    if RUNOFF in observed:
        table["runoff_mm"][:] = observed[RUNOFF].reindex(run.indexes["time"]).to_numpy()
        loads = monthly_loads(observed, solutes).reindex(month=run.indexes["month"])
        for name in ("monthly_runoff_mm", "export_kg_ha"):
            table[name][:] = loads[name].values
    for solute in observed.keys() & solutes:
        means = observed[solute].resample("MS").mean().reindex(run.indexes["month"])
        table["concentration_mg_l"].loc[solute] = means.to_numpy()
    return table


def targets_of(
    tables: Sequence[xr.Dataset], compare: str, fit_start: Date | None, fit_end: Date | None
) -> dict[str, Target]:
    """tables: from `on_run`, of the observations and of their lower and upper bounds."""
    values, least, most = (
        {RUNOFF: table["runoff_mm"].to_series(), **table[COMPARED[compare]].to_pandas().T}
        for table in tables
    )
    gauged_mm, targets = tables[0]["monthly_runoff_mm"].to_series(), {}
    for name, observed in values.items():
        is_fitted = fit_part(observed, fit_start, fit_end, _fewest(name))
        targets[name] = Target(observed, is_fitted, least[name], most[name], gauged_mm)
    return targets


def _fewest(subject: str) -> int:
    return FEWEST_DAYS if subject == RUNOFF else FEWEST_MONTHS


def check_enough(
    subject: str, target: Target, given: pd.Series | None, days: pd.DatetimeIndex, compare: str
) -> None:
    """`given` holds the subject's observations as they came, also those outside the run."""
    name = (
        "runoff or discharge" if subject == RUNOFF else "total " * (subject in NUTRIENTS) + subject
    )
    if given is None:
        raise InputError(f"The observations have no {name}. Add a file that has it.")
    if not given.index.isin(days).any():
        raise InputError(
            f"The observations of {name}, {span(given.index)}, have no day in the run, "
            f"{span(days)}."
        )
    values = target.fitted.dropna()
    if len(values) < _fewest(subject):
        counted = "days of runoff" if subject == RUNOFF else f"months of {subject} {compare}"
        advice = "Give more observations, or a longer period."
        if len(values) < target.observed.count():
            advice = f"They cover {span(given.index)}: move the start or the end of the fit."
        elif subject != RUNOFF and compare == "loads":
            advice = "A load needs the month's daily runoff too. Add it, or compare concentrations."
        raise InputError(
            f"The fit has {len(values)} {counted}, which is too few: it needs "
            f"{_fewest(subject)}. {advice}"
        )
    if not values.any() or (subject == RUNOFF and values.nunique() == 1):
        raise InputError(f"The observed {name} is {values.iloc[0]:g} throughout. Check the file.")


def check_size(subject: str, observed: Array, simulated: Array) -> list[str]:
    """Refuses a mean that only a wrong unit explains, and warns of one that is far off."""
    both = np.isfinite(observed + simulated)
    if not simulated[both].any():
        return []
    seen, modelled = observed[both].mean(), simulated[both].mean()
    factor = max(seen / modelled, modelled / seen) if seen > 0 else np.inf
    doubtful, impossible = _DOUBTFUL[subject]
    if subject == RUNOFF:
        facts = f"The observed runoff is {seen:.3g} mm a day, and the model's {modelled:.3g}."
        units = "mm a day, L/s, m³/s or L/s/km²"
        doubt = (
            "Topmodel's m changes the timing, not the volume. Check the precipitation, and that "
            "the gauge drains this area."
        )
    else:
        facts = f"The observed {subject} is {seen:.3g} mg/L, and the model's about {modelled:.2g}."
        units = "mg/L or µg/L"
        doubt = "Check the unit, and whether fields or other sources feed the stream."
    if factor > impossible:
        raise InputError(
            f"{facts} That looks like the wrong unit ({units}), or another catchment's data. "
            "State the unit in the column's header."
        )
    return [f"{facts} {doubt}"] if factor > doubtful else []
