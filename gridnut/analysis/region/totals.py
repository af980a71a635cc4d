"""The finished catchments as one result: series, budgets, loads at the mouths and tables."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import reduce
from itertools import chain
from operator import or_
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.analysis.intervals import local_errors, with_errors, with_intervals
from gridnut.analysis.region.inputs import RegionInputs, recipe_of
from gridnut.analysis.region.layout import Layout
from gridnut.analysis.region.workers import Workers, failure_notes, listed, merged_warnings
from gridnut.analysis.region.workspace import (
    ADDED_SD,
    MEMBERS,
    PARTS_IN_MEMORY,
    UNTREATED,
    checksum,
    read_series,
    series_of_parts,
)
from gridnut.core.errors import InputError
from gridnut.core.grid import grid_coordinates
from gridnut.core.parameters import Parameters
from gridnut.core.solutes import SOLUTES, by_solute, of_solute, published, solutes_in, stored_name
from gridnut.core.variables import Variable
from gridnut.files.window import Window
from gridnut.lumped.streams.inflows import land_inflows
from gridnut.lumped.streams.reaches import checked_reaches, label
from gridnut.lumped.streams.results import reach_table
from gridnut.model.fitted_range import OUTSIDE

# The series that each catchment also keeps for itself, since the streams take them.
OWN_SERIES = {"runoff_mm", "air_temperature_c", "organic_export_kg_ha"} | {
    stored_name("export_kg_ha", solute) for solute in SOLUTES.values()
}
# These are added up. All else is a mean over the land.
_SUMS = {"cells", "cell_groups", "harvested_m3", "simulate_seconds"} | {
    f"{land}_ha" for land in ("area", "harvested", "drained", "peatland")
}
_RUNOFF = {"time": "runoff_mm", "month": "monthly_runoff_mm"}
_MOST_SUMMING_TASKS = 8  # fixed, so that the sums do not depend on the workers
_DERIVED_COLUMNS = ["length_m", "lake_length_m", "lake_area_m2"]
_DELIVERED_SHARE = Variable("1", "The share of the export that gets to the mouth")
# The causes by name, under `failed` for catchments and `failed_basins` for basins.
Failures = dict[str, dict[str, str]]


class _Batch(NamedTuple):
    """Some parts' weighted sums by variable, and their summaries by id."""

    sums: dict[str, Any]
    weights: dict[str, Any]
    summaries: pd.DataFrame


def gather(
    parts: Mapping[int, Path], ids: pd.Index, parameters: Parameters, workers: Workers
) -> tuple[xr.Dataset, pd.DataFrame]:
    """The region's series with their summary, and each catchment's figures. The failed get NaN."""
    region, items = read_series(next(iter(parts.values()))), list(parts.items())
    size = max(PARTS_IN_MEMORY, -(-len(items) // _MOST_SUMMING_TASKS))
    groups = [items[k : k + size] for k in range(0, len(items), size)]
    batches = workers.all(_sum_parts, list(map(str, region)), groups, "Adding up the catchments")
    sums = {name: sum(batch.sums[name] for batch in batches) for name in batches[0].sums}
    weights = {name: sum(batch.weights[name] for batch in batches) for name in sums}
    with np.errstate(invalid="ignore"):
        region = region.copy(data={n: sums[n] / (1 if n in _SUMS else weights[n]) for n in sums})
    for name in sorted(OWN_SERIES & region.keys()):
        series = series_of_parts([parts.get(number) for number in ids], region[name])
        region[f"catchment_{name}"] = series
    region = region.assign_coords(catchment=ids.to_numpy())
    figures = pd.concat(batch.summaries for batch in batches)
    region.attrs = {
        "summary": _summary(region, figures),
        "parameters": parameters.model_dump(mode="json"),
    }
    return _with_intervals(region, parameters), figures.reindex(ids)


def _sum_parts(names: list[str], parts: list[tuple[int, Path]]) -> _Batch:
    sums: dict[str, Any] = dict.fromkeys(names, 0.0)
    weights, summaries = sums.copy(), []
    for _, path in parts:
        part = read_series(path)
        summary = part.attrs["summary"]
        summaries.append(
            {k: v for k, v in summary.items() if k == "intervals" or not isinstance(v, dict | str)}
        )
        for name in names:
            values = part.variables[name].values
            is_known = ~np.isnan(values)
            weight = np.where(is_known, 1 if name in _SUMS else _weight(part, name), 0)
            sums[name] += np.where(is_known, values, 0) * weight
            weights[name] += weight
    return _Batch(sums, weights, pd.DataFrame(summaries, [number for number, _ in parts]))


def _with_intervals(region: xr.Dataset, parameters: Parameters) -> xr.Dataset:
    """All catchments share the ensemble's draws, so their errors add up, and do not cancel."""
    export = by_solute(region, "export_kg_ha")
    if UNTREATED in region:
        organic = local_errors(parameters.organic, region.attrs["summary"])
        loads = export.values, region[UNTREATED].values, region[ADDED_SD].values
        values = with_errors(*loads, organic)
    elif MEMBERS in region:
        values = region[MEMBERS].values
    else:
        return region
    members = export.expand_dims(member=len(values)).copy(data=values)
    members.attrs = region["export_kg_ha"].attrs
    return with_intervals(region.drop_dims("solute"), members)


def _weight(part: xr.Dataset, name: str) -> Any:
    """The weight in a mean: land area, runoff for concentrations, peatland for water table."""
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
    """The catchments' measures, with those that differ only in area added together."""
    areas_ha: dict[Any, float] = defaultdict(float)
    for measure in chain.from_iterable(by_catchment):
        settings = tuple(pair for pair in measure.items() if pair[0] != "area_ha")
        areas_ha[settings] += measure["area_ha"]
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


def reach_network(
    catchments: pd.DataFrame, given: pd.DataFrame | None, *, with_lakes: bool
) -> pd.DataFrame:
    """A reach for each catchment, under its name. The user's rows change these, or add others.

    with_lakes: false where the catchments' runs have counted them.
    """
    names = catchments["name"]
    table = catchments[_DERIVED_COLUMNS].set_index(pd.Index(names, name="reach"))
    if not with_lakes:
        table["length_m"] = (table["length_m"] - table["lake_length_m"]).clip(0)
        table[["lake_length_m", "lake_area_m2"]] = 0.0
    table.insert(0, "downstream", [names.get(below, "") for below in catchments["downstream"]])
    if given is None:
        return table.reset_index()
    rows = given.set_index(given["reach"].map(label)).drop(columns="reach")
    if rows.index.has_duplicates:
        twice = rows.index[rows.index.duplicated()][0]
        raise InputError(f"{given.attrs['source']} has reach '{twice}' twice. Give each one row.")
    if "downstream" in rows:
        rows["downstream"] = rows["downstream"].map(label)
    merged = rows.combine_first(table).reindex(table.index.union(rows.index, sort=False))
    merged = merged[list(dict.fromkeys([*table, *rows]))].rename_axis("reach").reset_index()
    merged["downstream"] = merged["downstream"].fillna("")
    merged.attrs = given.attrs
    try:
        checked_reaches(merged)
    except InputError as error:
        hint = f"The catchments' reaches have their names, such as '{names.iloc[0]}'."
        raise InputError(*(f"{problem} {hint}" for problem in error.problems)) from None
    return merged


def catchment_inflows(region: xr.Dataset) -> xr.Dataset:
    """What `route_streams` takes: the daily flow and loads of the catchments that were run."""
    kept = (name for name in (*OWN_SERIES, "area_ha") if f"catchment_{name}" in region)
    land = xr.Dataset({name: region[f"catchment_{name}"] for name in kept})
    done = region["catchment_complete"].values
    names = region["catchment_name"].values[done].astype(str)
    land = land if done.all() else land.isel(catchment=done)  # which would copy every series
    land = land.reset_coords(drop=True).rename(catchment="inflow")
    land = land.assign_coords(inflow=names, reach=("inflow", names))
    land.attrs = {key: region.attrs[key] for key in ("name", "synthetic")}
    return land_inflows(land.compute(scheduler="synchronous"))


def with_streams(region: xr.Dataset, routed: xr.Dataset) -> xr.Dataset:
    """The region with a monthly routing's results: `reach_*`, and what each catchment delivers."""
    names = ("delivered_kg_yr", "mouth_share", "inflow_kg_yr")
    own = xr.Dataset({n: by_solute(routed, n).assign_attrs(routed[n].attrs) for n in names})
    own["delivered_share"] = own["delivered_kg_yr"] / own["inflow_kg_yr"]
    own["delivered_share"].attrs = _DELIVERED_SHARE.attributes
    own = own.drop_vars("inflow_kg_yr").reindex(inflow=region["catchment_name"].values)
    own = published(own.rename({name: f"catchment_{name}" for name in own}))
    found = {name: own[name].rename(inflow="catchment").variable for name in own}
    reaches = routed.drop_dims(["inflow", "water_term", "nutrient_term"]).reset_coords()
    reaches = reaches.rename({name: f"reach_{name}" for name in reaches.data_vars})
    return region.assign(found).assign(reaches.rename(time="month").data_vars)


def mouth_residuals(region: xr.Dataset, routed: xr.Dataset) -> dict[str, float]:
    """What the land and the streams together leave unexplained, as a share of the land's inputs."""
    land = by_solute(region, "nutrient_budget_kg_ha") * region.attrs["summary"]["area_ha"]
    streams = by_solute(routed, "nutrient_budget_kg")
    sinks = streams.isel(nutrient_term=streams["nutrient_role"] != "input")
    terms = [land.drop_sel(nutrient_term="export").sel(solute=sinks["solute"]), sinks]
    return by_key(residual(xr.concat(terms, "nutrient_term"), "nutrient"))


def join(
    inputs: RegionInputs,
    layout: Layout,
    done: pd.DataFrame,
    failures: Failures,
    workers: Workers,
) -> tuple[xr.Dataset, pd.DataFrame]:
    """The region, with nothing on its y and x yet, and each catchment's summary.

    done: the fields of `FinishedCatchment`, by the catchments' ids.
    """
    table = layout.table
    region, figures = gather(done["part"].to_dict(), table.index, inputs.parameters, workers)
    window = inputs.landscape.frame(reduce(Window.joined, (t.box for t in layout.terrains)))
    region = region.assign_coords(grid_coordinates(window.transform, window.shape, window.crs))
    checksums = done["setup_checksum"].reindex(table.index, fill_value="")
    region = region.assign(
        catchment_name=("catchment", table["name"].to_numpy(str)),
        catchment_area_ha=("catchment", table["area_ha"].to_numpy(), {"units": "ha"}),
        catchment_complete=("catchment", table.index.isin(done.index)),
        catchment_basin=("catchment", [place.terrain.basin for place in layout.places]),
        catchment_checksum=("catchment", checksums.to_numpy(str)),
    ).assign_attrs(_attributes(inputs, done))
    region.attrs["warnings"] = _warnings(inputs, layout, done, failures)
    kept, changed = (int((done["how"] == how).sum()) for how in ("kept", "changed"))
    region.attrs["summary"] |= failures | {
        "complete": not any(failures.values()),
        "catchments": len(table),
        "failed_area_ha": float(table["area_ha"].drop(done.index).sum()),
        "work": {"simulated": len(done) - kept, "kept": kept, "changed": changed},
    }
    return region, figures


def with_routing(region: xr.Dataset, routed: xr.Dataset) -> xr.Dataset:
    """The region with the results of routing its catchments down the streams."""
    warnings = region.attrs["warnings"] + routed.attrs["warnings"]
    region = with_streams(region, routed)
    region.attrs["warnings"] = list(dict.fromkeys(warnings))
    region.attrs["input_checksums"] |= routed.attrs["input_checksums"]
    region.attrs["summary"] |= {
        "streams": {k: v for k, v in routed.attrs["summary"].items() if k != "warnings"},
        "cells_to_mouth_residual": mouth_residuals(region, routed),
        "warnings": region.attrs["warnings"],
    }
    return region


def _attributes(inputs: RegionInputs, done: pd.DataFrame) -> dict[str, Any]:
    sources = [
        inputs.landscape.attrs,
        *map(json.loads, done["provenance"].drop_duplicates(keep="last")),
    ]
    layers = {(r["layer"], r["source"]): r for each in sources for r in each.get("layers", ())}
    first_day = f"{inputs.days[0]:%Y-%m-%d}"
    return {
        "name": inputs.landscape.attrs["name"],
        "synthetic": any(source.get("synthetic") for source in sources),
        "layers": list(layers.values()),
        "input_checksums": reduce(or_, (each.get("input_checksums", {}) for each in sources)),
        "code_checksum": checksum(),
        "treated": bool(done["is_treated"].any()),
        "parameters": inputs.parameters.model_dump(mode="json"),
        "stream_parameters": inputs.streams.model_dump(mode="json"),
        "hot_spots": {"date": first_day, "share": 1.0} if inputs.options.hot_spots else {},
        "horizon_years": inputs.parameters.horizon_years,
        "recipe": recipe_of(inputs),
    }


def _warnings(
    inputs: RegionInputs, layout: Layout, done: pd.DataFrame, failures: Failures
) -> list[str]:
    names = layout.table["name"]
    own = done["warnings"].rename(names).to_dict()
    outside = {name: text for name, texts in own.items() for text in texts if OUTSIDE in text}
    others = {name: [text for text in texts if OUTSIDE not in text] for name, texts in own.items()}
    warnings = [
        *failure_notes("basin", failures["failed_basins"]),
        *failure_notes("catchment", failures["failed"]),
        *inputs.warnings,
        *layout.warnings,
        *merged_warnings("catchment", others),
    ]
    if outside:  # One warning for all, from the catchment that is outside in the most ways.
        shown = max(outside, key=lambda name: len(outside[name]))
        example = f" (the figures are those of {shown})" * (len(outside) > 1)
        warnings.append(f"In {listed('catchment', list(outside))}{example}: {outside[shown]}")
    sound = (basin for basin in inputs.basins if basin.name not in failures["failed_basins"])
    drawn = {o.name for b in sound for o in b.outlines if o.name and o.basin == b.number}
    if empty := sorted(drawn - set(names)):
        warnings.append(f"No land of the region is left to {listed('polygon', empty)}.")
    wanted = inputs.measures or inputs.project.measure_tables or inputs.project.options.harvest
    if wanted and not done["is_treated"].any():
        warnings.append("The measures treat no land in the region. Check their place and CRS.")
    return warnings


def catchment_table(table: pd.DataFrame, figures: pd.DataFrame, region: xr.Dataset) -> pd.DataFrame:
    below = region["reach_downstream"].sel(reach=table["name"].to_numpy(str)).values
    keys = {solute: f"{solute.key}_export_kg_ha_yr" for solute in solutes_in(region)}
    found = table[["name", "area_ha"]].assign(downstream=below)
    found = found.join(figures[["runoff_mm_yr", *keys.values(), "harvested_m3"]])
    for solute, key in keys.items():
        found[f"{solute.key}_export_kg_yr"] = found[key] * found["area_ha"]
        for name in ("delivered_kg_yr", "mouth_share"):
            found[f"{solute.key}_{name}"] = of_solute(region, f"catchment_{name}", solute).values
        if "intervals" in figures:
            bounds = figures["intervals"].str[key]
            found[f"{key}_low"], found[f"{key}_high"] = bounds.str[0], bounds.str[1]
    return found.assign(
        complete=region["catchment_complete"].values,
        error=[region.attrs["summary"]["failed"].get(name, "") for name in table["name"]],
        warnings=figures["warnings"].str.join(" ").fillna(""),
    ).reset_index()


def routed_reaches(network: pd.DataFrame, routed: xr.Dataset, failures: Failures) -> pd.DataFrame:
    """A reach is complete when no catchment at or above it failed."""
    found = reach_table(routed)
    failed = found["reach"].isin(failures["failed"]).to_numpy(int)
    lacking = checked_reaches(network).accumulated(failed)
    return found.assign(complete=(lacking == 0) & (not failures["failed_basins"]))
