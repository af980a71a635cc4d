"""The finished catchments as one result: series, loads at the mouths, tables and warnings."""

from functools import reduce
from operator import or_
from typing import Any

import geopandas
import pandas as pd
import xarray as xr

from gridnut.analysis.region.inputs import RegionInputs, recipe_of
from gridnut.analysis.region.layout import Layout
from gridnut.analysis.region.totals import gather, mouth_residuals, with_streams
from gridnut.analysis.region.workers import Workers, failure_notes, listed, merged_warnings
from gridnut.analysis.region.workspace import checksum
from gridnut.core.grid import grid_coordinates
from gridnut.core.solutes import of_solute, solutes_in
from gridnut.files.window import Window
from gridnut.lumped.streams.reaches import checked_reaches
from gridnut.lumped.streams.results import reach_table

# The causes by name, under `failed` for catchments and `failed_basins` for basins.
Failures = dict[str, dict[str, str]]


def join(
    inputs: RegionInputs,
    layout: Layout,
    done: pd.DataFrame,
    failures: Failures,
    workers: Workers,
) -> tuple[xr.Dataset, pd.DataFrame]:
    """The region, with nothing on its y and x yet, and each catchment's summary.

    done: the fields of `Done`, by the catchments' ids.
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
    sources = [inputs.landscape.attrs, *done["provenance"]]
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
    warnings = [
        *failure_notes("basin", failures["failed_basins"]),
        *failure_notes("catchment", failures["failed"]),
        *inputs.warnings,
        *layout.warnings,
        *merged_warnings("catchment", done["warnings"].rename(names).to_dict()),
    ]
    sound = (basin for basin in inputs.basins if basin.name not in failures["failed_basins"])
    drawn = {o.name for b in sound for o in b.outlines if o.name and o.basin == b.number}
    if empty := sorted(drawn - set(names)):
        warnings.append(f"No land of the region is left to {listed('polygon', empty)}.")
    wanted = inputs.measures or inputs.project.measure_tables or inputs.project.options.harvest
    if wanted and not done["is_treated"].any():
        warnings.append("The measures treat no land in the region. Check their place and CRS.")
    return warnings


def catchment_table(
    table: geopandas.GeoDataFrame, figures: pd.DataFrame, region: xr.Dataset
) -> geopandas.GeoDataFrame:
    below = region["reach_downstream"].sel(reach=table["name"].to_numpy(str)).values
    keys = {solute: f"{solute.key}_export_kg_ha_yr" for solute in solutes_in(region)}
    found = table[["name", "area_ha", "geometry"]].assign(downstream=below)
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


def reach_features(
    table: geopandas.GeoDataFrame, network: pd.DataFrame, routed: xr.Dataset, failures: Failures
) -> geopandas.GeoDataFrame:
    """A reach is complete when no catchment at or above it failed."""
    found = reach_table(routed)
    failed = found["reach"].isin(failures["failed"]).to_numpy(int)
    lacking = checked_reaches(network).accumulated(failed)
    found["complete"] = (lacking == 0) & (not failures["failed_basins"])
    courses = table.set_index("name")["course"].reindex(found["reach"]).to_numpy()
    return geopandas.GeoDataFrame(found, geometry=courses, crs=table.crs)
