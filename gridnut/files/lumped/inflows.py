"""Daily inflows to the streams, read, checked and turned into water and loads by form."""

from typing import Any

import numpy as np
import xarray as xr

from gridnut.core.compiling.blocks import Array
from gridnut.core.dates import SECONDS_PER_DAY
from gridnut.core.errors import InputError, Problems
from gridnut.core.series import within_range
from gridnut.core.solutes import SOLUTES
from gridnut.files.lumped.series import daily_series
from gridnut.lumped.streams.inflows import (
    CARRIED,
    FORMS,
    KG_PER_M3_MG_L,
    M3_PER_MM_HA,
    NITROGEN_FORMS,
    SERIES,
)
from gridnut.lumped.streams.network import Inflows
from gridnut.lumped.streams.parameters import StreamParameters
from gridnut.lumped.streams.reaches import Reaches

INFLOW_QUANTITIES = {
    "discharge_m3_s": "discharge",
    "runoff_mm": "runoff",
    "groundwater_m3_s": "groundwater",
    "air_temperature_c": "air_temperature",
} | {
    f"{key}_{unit}": {"no3": "no3_n", "nh4": "nh4_n"}.get(key, key) + kind
    for key in CARRIED
    for unit, kind in (("mg_l", ""), ("kg", "_load"), ("kg_ha", "_yield"))
}
# Rounding may leave total N below the sum of its forms by this fraction.
_ROUNDING = 1e-6


def read_inflows(source: object, **form: Any) -> xr.Dataset:
    """Read daily inflows. A table has a row for each day and reach."""
    return daily_series(source, INFLOW_QUANTITIES, SERIES, ("reach", "reach_id"), **form)


def by_inflow(inflows: xr.Dataset, reaches: Reaches, reach: object = None) -> xr.Dataset:
    """The series on the dimension `inflow`, with the `reach` that each one enters."""
    inflows = inflows.assign_attrs({"source": "The inflow data"} | inflows.attrs)
    if "reach" in inflows and reach is not None:
        raise InputError(f"{inflows.attrs['source']} already names its reaches. Leave out --reach.")
    if "inflow" in inflows.dims and "reach" in inflows:
        return inflows.set_coords("reach")
    if "reach" in inflows.indexes:
        ids = inflows["reach"].to_numpy()
        return inflows.rename(reach="inflow").assign_coords(reach=("inflow", ids))
    if "reach" in inflows:
        reach = inflows["reach"].to_numpy()
    elif reach is None:
        reach = _default_reaches(inflows, reaches)
    inflows = inflows.drop_vars("reach", errors="ignore")
    ids = np.atleast_1d(np.asarray(reach))
    if "inflow" not in inflows.dims:
        inflows = inflows.expand_dims(inflow=ids)
    return inflows.assign_coords(reach=("inflow", np.broadcast_to(ids, inflows.sizes["inflow"])))


def _default_reaches(inflows: xr.Dataset, reaches: Reaches) -> object:
    """Where an inflow enters if it names no reach: all if per hectare, else the one headwater."""
    totals = {"inflow", "discharge_m3_s", *(f"{key}_kg" for key in CARRIED)}
    if "runoff_mm" in inflows and not totals & {*inflows.variables}:
        return reaches.ids
    headwaters = np.setdiff1d(np.arange(reaches.ids.size), reaches.downstream)
    if headwaters.size > 1:
        raise InputError(
            f"{reaches.source} has {headwaters.size} headwater reaches, and the inflow names "
            "none. Give the inflows a reach column, or name the reach with --reach (reach=)."
        )
    return reaches.ids[headwaters[0]]


def checked_inflows(inflows: xr.Dataset, reaches: Reaches, parameters: StreamParameters) -> Inflows:
    """Check a Dataset from `by_inflow`, and convert it to daily m³ of water and kg of each form."""
    source, problems, given = inflows.attrs["source"], Problems(), {}
    if "discharge_m3_s" not in inflows and "runoff_mm" not in inflows:
        problems.add(f"{source} has no discharge. Add discharge_m3_s or runoff_mm.")
    if "air_temperature_c" not in inflows and parameters.water_temperature_c is None:
        problems.add(
            f"{source} has no air_temperature_c, and the rates depend on it. Add it, give "
            "--weather, or set the parameter water_temperature_c."
        )
    for name in (name for name in SERIES if name in inflows):
        with problems.collecting():
            given[name] = _on_inflow_and_day(inflows, name, source)
    with problems.collecting():
        reach = reaches.positions(inflows["reach"].to_numpy(), source)
    problems.raise_if_any()

    if "discharge_m3_s" in given:
        water_m3 = given["discharge_m3_s"] * SECONDS_PER_DAY
    else:
        water_m3 = given["runoff_mm"] * M3_PER_MM_HA * reaches.areas_ha(reach)[:, None]
    loads, nothing = {}, np.broadcast_to(0.0, water_m3.shape)
    for key in CARRIED:
        if f"{key}_kg" in given:
            loads[key] = given[f"{key}_kg"]
        elif f"{key}_kg_ha" in given:
            loads[key] = given[f"{key}_kg_ha"] * reaches.areas_ha(reach)[:, None]
        elif f"{key}_mg_l" in given:
            loads[key] = given[f"{key}_mg_l"] * water_m3 * KG_PER_M3_MG_L
    if "n" in loads:
        loads |= _forms_of_total(loads, parameters, source)
    # The nutrients are always carried, and other solutes up to the last that is given.
    carried = {*loads, *(solute.key for solute in SOLUTES.values() if solute.is_nutrient)}
    count = max(index for index, form in enumerate(FORMS, 1) if form in carried)
    loads_kg = [loads.get(form, nothing) for form in FORMS[:count]]
    groundwater = given.get("groundwater_m3_s")
    groundwater_m3 = None if groundwater is None else groundwater * SECONDS_PER_DAY
    return Inflows(
        reach, water_m3, loads_kg, given.get("air_temperature_c", nothing), groundwater_m3
    )


def _on_inflow_and_day(inflows: xr.Dataset, name: str, source: str) -> Array:
    series = inflows[name]
    if others := set(map(str, series.dims)) - {"inflow", "time"}:
        raise InputError(f"{source}: {name} has the dimension {min(others)}. Use time and reach.")
    series = series.transpose("inflow", "time", missing_dims="ignore")
    values = within_range(series, SERIES[name], source)
    shape = (inflows.sizes["inflow"], inflows.sizes["time"])
    return np.broadcast_to(values[:, None] if series.dims == ("inflow",) else values, shape)


def _forms_of_total(
    loads: dict[str, Array], given: StreamParameters, source: str
) -> dict[str, Array]:
    """Split total N into nitrate, ammonium and organic N.

    Where nitrate or ammonium is given, the rest is organic. Otherwise the parameters' shares apply.
    """
    total = loads["n"]
    no3, nh4, organic = (
        loads.get(form, np.broadcast_to(0.0, total.shape)) for form in NITROGEN_FORMS
    )
    if excess := np.count_nonzero(no3 + nh4 + organic > total * (1 + _ROUNDING)):
        raise InputError(
            f"{source}: the forms of nitrogen sum to more than total N in {excess} values. "
            "Give nitrate and ammonium as nitrogen (NO3-N, NH4-N), in the unit of total N."
        )
    if not loads.keys() & NITROGEN_FORMS:
        no3, nh4 = given.no3_share * total, given.nh4_share * total
    elif not loads.keys() & {"no3", "nh4"}:
        mineral = np.maximum(total - organic, 0)
        nh4 = mineral * given.nh4_share / (given.no3_share + given.nh4_share or 1)
        no3 = mineral - nh4
    return {"no3": no3, "nh4": nh4, "organic_n": np.maximum(total - no3 - nh4, 0)}
