"""The Dataset of a calibration, and the tables made from it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.analysis.calibration.observed import RUNOFF
from gridnut.analysis.calibration.targets import Target, compared_series
from gridnut.core.parameters import Parameters
from gridnut.core.scores import all_scores, slope
from gridnut.core.solutes import of_solute, published, solutes_in

CLEARLY_WORSE = 0.1  # in NSE, or in the bias as a share
_OF_SOLUTES = (
    ("concentration_mg_l", "concentration", "mg/L"),
    ("export_kg_ha", "load", "kg/ha a month"),
)


@dataclass
class Findings:
    """What the fits add to the summary as they go.

    fitted: by parameter, its value before and after, and its interval.
    separated: by nutrient, whether the samples told peat from mineral soil.
    """

    method: dict[str, str]
    warnings: list[str]
    fitted: dict[str, dict[str, float]] = field(default_factory=dict)
    separated: dict[str, bool] = field(default_factory=dict)

    def add(self, key: str, before: float, after: float, bounds: tuple[float, float]) -> None:
        values = map(float, (before, after, *bounds))
        self.fitted[key] = dict(zip(("before", "after", "low", "high"), values, strict=True))


class Compared(NamedTuple):
    """One observed series, with the model before and after."""

    label: str
    unit: str
    solute: str | None
    values: xr.Dataset  # observed, before, after, is_fitted, and for solutes low and high


def calibration_dataset(
    before: xr.Dataset,
    after: xr.Dataset,
    observed: xr.Dataset,
    targets: Mapping[str, Target],
    findings: Findings,
    observed_attrs: Mapping[Any, Any],
) -> xr.Dataset:
    """NAME is the calibrated model, beside uncalibrated_NAME and observed_NAME."""
    sources = {
        "": compared_series(after),
        "uncalibrated_": compared_series(before),
        "observed_": observed,
    }
    dataset = xr.Dataset(
        {f"{p}{name}": source[name] for p, source in sources.items() for name in source}
    )
    dataset["day_is_fitted"] = "time", targets[RUNOFF].is_fitted
    dataset["month_is_fitted"] = (
        ("solute", "month"),
        [targets[s].is_fitted for s in observed["solute"].values],
    )
    intervals = {name: after[name].variable for name in after if "_interval" in str(name)}
    dataset = published(dataset).assign(intervals).assign_coords(bound=after["bound"].values)

    warnings = list(dict.fromkeys([*findings.warnings, *_made_worse(score_table(dataset))]))
    keys = ["runoff_mm_yr", *(f"{solute.key}_export_kg_ha_yr" for solute in solutes_in(after))]
    summary = after.attrs["summary"] | {
        "uncalibrated": {key: before.attrs["summary"][key] for key in keys},
        "method": findings.method,
        "fitted": findings.fitted,
        "separated": findings.separated,
        "warnings": warnings,
    }
    del summary["simulate_seconds"]
    return dataset.assign_attrs(
        after.attrs,
        summary=summary,
        warnings=warnings,
        layers=[*after.attrs["layers"], *observed_attrs.get("layers", ())],
        input_checksums=after.attrs["input_checksums"] | observed_attrs.get("input_checksums", {}),
    )


def _made_worse(scores: pd.DataFrame) -> Iterator[str]:
    bias = scores["bias"].unstack("model", sort=False)
    for (series, period), (before, after) in bias[["before", "after"]].iterrows():
        if period == "validation" and abs(after) > abs(before) + CLEARLY_WORSE:
            yield (
                f"The fit made the {series} worse in the validation: it is off by {after:+.0%}, "
                f"and was by {before:+.0%}. Check the fitted years' samples, or keep the defaults."
            )


def comparisons(dataset: xr.Dataset) -> Iterator[Compared]:
    """Each series that has observations."""
    roles = {"observed": "observed_{}", "before": "uncalibrated_{}", "after": "{}"}
    for label, unit, name in (
        ("Daily", "day", "runoff_mm"),
        ("Monthly", "month", "monthly_runoff_mm"),
    ):
        values = xr.Dataset({role: dataset[form.format(name)] for role, form in roles.items()})
        (step,) = values.dims
        values["is_fitted"] = step, dataset["day_is_fitted"].sel(time=values[step].values).values
        if values["observed"].notnull().any():
            yield Compared(f"{label} runoff", f"mm a {unit}", None, values)
    roles |= {"is_fitted": "month_is_fitted", "interval": "{}_interval"}
    for solute, (name, label, unit) in product(solutes_in(dataset), _OF_SOLUTES):
        found = {
            role: of_solute(dataset, form.format(name), solute) for role, form in roles.items()
        }
        bounds = found.pop("interval").to_dataset("bound")
        if found["observed"].notnull().any():
            values = xr.Dataset(found).assign(bounds)
            yield Compared(f"{solute.name} {label}", unit, solute.name, values)


def score_table(dataset: xr.Dataset) -> pd.DataFrame:
    """A row for each series, period (fit, validation) and model (before, after)."""
    rows = []
    for label, _, _, values in comparisons(dataset):
        is_fitted = values["is_fitted"].values
        for period, chosen in (("fit", is_fitted), ("validation", ~is_fitted)):
            observed = values["observed"].values[chosen]
            for model in ("before", "after") * bool(np.isfinite(observed).any()):
                simulated = values[model].values[chosen]
                scores = all_scores(simulated, observed) | {"slope": slope(simulated, observed)}
                rows.append({"series": label, "period": period, "model": model} | scores)
    table = pd.DataFrame(rows).set_index(["series", "period", "model"])
    return table[["count", "nse", "kge", "rmse", "bias", "slope"]]


def series_tables(dataset: xr.Dataset) -> dict[str, pd.DataFrame]:
    """The observed series with the model beside them, by the name of their file."""
    tables: dict[str, pd.DataFrame] = {}
    for label, unit, solute, values in comparisons(dataset):
        (step,) = values.dims
        file = "fit_daily" if step == "time" else "fit_monthly"
        table = tables.setdefault(file, pd.DataFrame({"date": values[step].values}))
        name = label.lower().replace(" ", "_") if solute else RUNOFF
        ending = "_" + unit.split()[0].lower().replace("/", "_")
        for role, column in values.items():
            table[f"{name}_{role}{ending * (role != 'is_fitted')}"] = column.values
    return tables


def fitted_parameters(calibration: xr.Dataset) -> Parameters:
    # Those that were stored without a method are from before there were two.
    return Parameters.of({"method": "paper"} | calibration.attrs["parameters"])


def parameter_table(calibration: xr.Dataset) -> pd.DataFrame:
    return pd.DataFrame(calibration.attrs["summary"]["fitted"]).T.rename_axis("parameter")
