"""The catchments' series and budgets, gathered and averaged over the region's land."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.parameters import Parameters
from gridnut.regional.parts import MEMBERS, UNTREATED, read_series
from gridnut.regional.workers import Workers
from gridnut.simulation.intervals import with_errors, with_intervals
from gridnut.solutes import SOLUTES, by_solute, stored_name

# The series that each catchment also keeps for itself, since the streams take them.
OWN_SERIES = {"runoff_mm", "air_temperature_c", "organic_export_kg_ha"} | {
    stored_name("export_kg_ha", solute) for solute in SOLUTES.values()
}
# These are added up. All else is a mean over the land.
_SUMS = {"cells", "harvested_m3", "simulate_seconds"} | {
    f"{land}_ha" for land in ("area", "harvested", "drained", "peatland")
}
_RUNOFF = {"time": "runoff_mm", "month": "monthly_runoff_mm"}
_PARTS_IN_A_TASK = 32  # fixed, so that the sums do not depend on the workers


class _Batch(NamedTuple):
    """Some parts' weighted sums by variable, and their own series and summaries by id."""

    sums: dict[str, Any]
    weights: dict[str, Any]
    own: dict[int, dict[str, Any]]
    summaries: dict[int, dict[str, Any]]


def gather(
    parts: Mapping[int, Path], ids: pd.Index, parameters: Parameters, workers: Workers
) -> tuple[xr.Dataset, pd.DataFrame]:
    """The region's series with their summary, and each catchment's figures. The failed get NaN."""
    region, items = read_series(next(iter(parts.values()))), list(parts.items())
    groups = [items[k : k + _PARTS_IN_A_TASK] for k in range(0, len(items), _PARTS_IN_A_TASK)]
    batches = workers.all(_added_up, list(map(str, region)), groups, "Adding up the catchments")
    sums = {name: sum(batch.sums[name] for batch in batches) for name in batches[0].sums}
    weights = {name: sum(batch.weights[name] for batch in batches) for name in sums}
    summaries = {number: each for batch in batches for number, each in batch.summaries.items()}
    own = {
        f"catchment_{name}": region[name].expand_dims(catchment=ids.to_numpy()) * np.nan
        for name in sorted(OWN_SERIES & region.keys())
    }
    for number, kept in chain.from_iterable(batch.own.items() for batch in batches):
        for name, values in kept.items():
            own[f"catchment_{name}"].values[number - 1] = values
    with np.errstate(invalid="ignore"):
        region = region.copy(data={n: sums[n] / (1 if n in _SUMS else weights[n]) for n in sums})
    for name, series in own.items():
        region[name] = series.assign_attrs(region[name.removeprefix("catchment_")].attrs)
    figures = pd.DataFrame(summaries.values(), pd.Index(summaries))
    region.attrs = {"summary": _summary(region, figures)}
    return _with_intervals(region, parameters), figures.reindex(ids)


def _added_up(names: list[str], parts: list[tuple[int, Path]]) -> _Batch:
    batch = _Batch(dict.fromkeys(names, 0.0), dict.fromkeys(names, 0.0), {}, {})
    for number, path in parts:
        part = read_series(path)
        batch.summaries[number] = part.attrs["summary"]
        batch.own[number] = {name: part.variables[name].values for name in OWN_SERIES & {*names}}
        for name in names:
            values = part.variables[name].values
            weight = np.where(np.isnan(values), 0, 1 if name in _SUMS else _weight(part, name))
            batch.sums[name] += np.nan_to_num(values) * weight
            batch.weights[name] += weight
    return batch


def _with_intervals(region: xr.Dataset, parameters: Parameters) -> xr.Dataset:
    """All catchments share the ensemble's draws, so their errors add up, and do not cancel."""
    export = by_solute(region, "export_kg_ha")
    if UNTREATED in region:
        values = with_errors(export.values, region[UNTREATED].values, parameters.organic)
    elif MEMBERS in region:
        values = region[MEMBERS].values
    else:
        return region
    members = export.expand_dims(member=len(values)).copy(data=values)
    members.attrs = region["export_kg_ha"].attrs
    return with_intervals(region.drop_dims("solute"), members)


def _weight(part: xr.Dataset, name: str) -> Any:
    """The land, but for a concentration the runoff, and for the water table the peatland."""
    cells, variable = part.attrs["summary"]["cells"], part.variables[name]
    if name.endswith("_mg_l"):
        return cells * part.variables[_RUNOFF[str(variable.dims[-1])]].values
    return part.attrs["summary"]["peatland_ha"] if name == "water_table_m" else cells


def _summary(region: xr.Dataset, figures: pd.DataFrame) -> dict[str, Any]:
    summary = {k: v for k, v in region.attrs["summary"].items() if isinstance(v, str)}
    for key, values in figures.select_dtypes("number").items():
        total = values.sum() if key in _SUMS else np.average(values, weights=figures["cells"])
        summary[key] = total.item()
    water, solutes = region["water_budget_mm"], by_solute(region, "nutrient_budget_kg_ha")
    residuals = {"water": residual(water, "water").item()} | by_key(residual(solutes, "nutrient"))
    return summary | {"budget_residual": residuals, "measures": _measures(figures["measures"])}


def _measures(by_catchment: Iterable[list[dict[str, Any]]]) -> list[dict[str, Any]]:
    """Those that differ only in their area become one."""
    areas_ha: dict[Any, float] = defaultdict(float)
    for measure in chain.from_iterable(by_catchment):
        areas_ha[tuple(pair for pair in measure.items() if pair[0] != "area_ha")] += measure[
            "area_ha"
        ]
    merged = [dict(settings, area_ha=area_ha) for settings, area_ha in areas_ha.items()]
    return sorted(merged, key=lambda measure: measure["date"])


def residual(budget: xr.DataArray, prefix: str) -> xr.DataArray:
    """What a budget leaves unexplained, as a share of its inputs."""
    is_input, term = budget[f"{prefix}_role"] == "input", f"{prefix}_term"
    came, went = budget.where(is_input).sum(term), budget.where(~is_input).sum(term)
    return (abs(came - went) / came.where(came > 0)).fillna(0)


def by_key(values: xr.DataArray) -> dict[str, float]:
    """One number for each solute, as in summary.json."""
    return {SOLUTES[name].key: value for name, value in values.to_series().items()}
