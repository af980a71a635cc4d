"""Transport as a stage of its own, on xarray and dask."""

from collections.abc import Mapping
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from gridnut.core.cf import cf_ready, with_nested_attributes
from gridnut.core.compiling.blocks import Array
from gridnut.core.dates import DAYS_PER_YEAR
from gridnut.core.errors import InputError
from gridnut.core.grid import cell_size_m
from gridnut.core.parameters import Parameters
from gridnut.core.solutes import NUTRIENTS, by_solute, published
from gridnut.core.variables import VARIABLES
from gridnut.model.processes.nutrients import KG_HA_PER_MM_MG_L
from gridnut.model.transport import LoadTransport, path_layers, paths_of

_LOADS = ("cell_drainage_load_kg_ha", "cell_surface_load_kg_ha")
_ORGANIC = "cell_organic_export_kg_ha"
_WATER = ("monthly_runoff_mm", "groundwater_volume_mm")
_YEAR_BEFORE = ("spinup_drainage_load_kg_ha", "spinup_runoff_mm", "spinup_groundwater_volume_mm")
_MOST_VALUES_IN_A_CHUNK = 32_000_000


def transport_loads(
    loads: xr.Dataset, *, parameters: Parameters | Mapping[str, Any] | None = None
) -> xr.Dataset:
    """Carry each cell's monthly loads to the outlet: delay, retention and the groundwater store.

    loads: as in the dataset of `simulate(..., monthly_fields=True)`. It needs
        `cell_drainage_load_kg_ha` and `cell_surface_load_kg_ha` on (nutrient, month, y, x),
        `monthly_runoff_mm` and `groundwater_volume_mm` on month, and the catchment's layers. If
        it has the `spinup_*` variables they fill the stores, which otherwise start empty. The
        boreal method's `cell_organic_export_kg_ha` and its `doc_` twin reach the outlet at once.
    parameters: changes to those in `loads.attrs`, or else to the defaults.

    Returns `export_kg_ha` and `concentration_mg_l` at the outlet, and each cell's share of that
    load by month (`cell_export_kg_ha`) and as a mean (`export_map_kg_ha_yr`). Chunked loads give
    a lazy result, with one task for each chunk of cells.
    """
    loads = with_nested_attributes(loads)
    if not isinstance(parameters, Parameters):
        parameters = Parameters.of(loads.attrs.get("parameters")).updated(parameters or {})
    _check(loads, parameters)
    loads = _in_chunks_of_cells(loads.sel(nutrient=list(NUTRIENTS)))
    year_before = [loads[name] for name in _YEAR_BEFORE if name in loads]
    cell_export = (
        xr.apply_ufunc(
            _carry,
            *(loads[name] for name in (*_LOADS, "land", *path_layers(parameters))),
            *year_before[:1],
            input_core_dims=[["month", "nutrient"]] * 2
            + [[]] * 4
            + [["spinup_month", "nutrient"]] * len(year_before[:1]),
            output_core_dims=[["month", "nutrient"]],
            kwargs={
                "water": [loads[name].values for name in _WATER],
                "water_before": [series.values for series in year_before[1:]],
                "cell_m": cell_size_m(loads),
                "parameters": parameters,
            },
            dask="parallelized",
            output_dtypes=[float],
        )
        .transpose("nutrient", "month", "y", "x")
        .rename(nutrient="solute")
    )
    if _ORGANIC in loads:
        organic = by_solute(loads, _ORGANIC).transpose("solute", "month", "y", "x")
        cell_export = organic + cell_export.reindex(solute=organic["solute"], fill_value=0)

    export, runoff_mm = cell_export.mean(["y", "x"]), loads["monthly_runoff_mm"]
    years = float(loads["month"].dt.days_in_month.sum()) / DAYS_PER_YEAR
    results = {
        "export_kg_ha": export,
        "concentration_mg_l": export / (KG_HA_PER_MM_MG_L * runoff_mm.where(runoff_mm > 0)),
        "cell_export_kg_ha": cell_export,
        "export_map_kg_ha_yr": cell_export.sum("month", skipna=False) / years,
    }
    described = {
        k: v.drop_attrs(deep=False).assign_attrs(VARIABLES[k].attributes)
        for k, v in results.items()
    }
    return cf_ready(published(xr.Dataset(described)))


def _check(loads: xr.Dataset, parameters: Parameters) -> None:
    needed = {
        **dict.fromkeys(_LOADS, ("nutrient", "month", "y", "x")),
        **dict.fromkeys(_WATER, ("month",)),
        **dict.fromkeys(("land", *path_layers(parameters)), ("y", "x")),
    }
    if _YEAR_BEFORE[0] in loads:
        needed |= dict.fromkeys(_YEAR_BEFORE[1:], ("spinup_month",))
    missing = [
        f"{name} on ({', '.join(dims)})"
        for name, dims in needed.items()
        if name not in loads or set(loads[name].dims) != set(dims)
    ]
    advice = "A run with monthly_fields=True has them in the right form."
    if missing:
        raise InputError(f"The loads lack {'; '.join(missing)}. {advice}")
    months = loads["month"].values
    consecutive = months.dtype.kind == "M" and (np.diff(months.astype("M8[M]")).astype(int) == 1)
    if not np.all(consecutive) or not set(NUTRIENTS) <= set(loads["nutrient"].values):
        raise InputError(
            f"The loads need consecutive months as dates, and {', '.join(NUTRIENTS)}. {advice}"
        )


def _in_chunks_of_cells(loads: xr.Dataset) -> xr.Dataset:
    """A cell's months depend on each other, so a task needs all of them."""
    chunks = loads[_LOADS[0]].chunksizes or loads[_LOADS[1]].chunksizes
    if not chunks:
        return loads.compute()
    whole = [dim for dim in ("nutrient", "month", "spinup_month") if dim in loads.dims]
    rows, columns = max(chunks["y"]), max(chunks["x"])
    values_in_a_row = columns * prod(loads.sizes[dim] for dim in ("nutrient", "month"))
    rows = min(rows, max(1, _MOST_VALUES_IN_A_CHUNK // values_in_a_row))
    return loads.chunk({**dict.fromkeys(whole, -1), "y": rows, "x": columns})


def _carry(
    drainage_kg_ha: Array,
    surface_kg_ha: Array,
    land: Array,
    *layers: Array,
    water: list[Array],
    water_before: list[Array],
    cell_m: float,
    parameters: Parameters,
) -> Array:
    """One chunk, on (y, x, month, nutrient). `layers` may end with the year before's loads."""
    land, export_kg_ha = land > 0, np.full(drainage_kg_ha.shape, np.nan)

    def of_cells(loads_kg_ha: Array) -> Array:
        cells = np.ascontiguousarray(np.moveaxis(loads_kg_ha[land], 0, -1), float)
        if not np.isfinite(cells).all():
            raise InputError("The loads are missing in some land cells. Fill them, with 0 if none.")
        return cells

    ground = {name: v[land] for name, v in zip(path_layers(parameters), layers, strict=False)}
    transport = LoadTransport(paths_of(ground, cell_m, parameters))
    if water_before:
        transport.start_from_year(of_cells(layers[-1]), *water_before)
    months = zip(of_cells(drainage_kg_ha), of_cells(surface_kg_ha), *water, strict=True)
    for month, loads_and_water in enumerate(months):
        transport.forget_exports()
        transport.step(*loads_and_water)
        export_kg_ha[land, month] = transport.exported_kg_ha().T
    return export_kg_ha
