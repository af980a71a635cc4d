"""The substances that streams carry, and their daily inflows from a simulated catchment."""

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.core.compiling.blocks import Array
from gridnut.core.dates import SECONDS_PER_DAY
from gridnut.core.grid import cell_size_m
from gridnut.core.solutes import SOLUTES, Solute, of_solute, solutes_in
from gridnut.core.variables import WEATHER, Variable

KG_PER_M3_MG_L = 1e-3
M3_PER_MM_HA = 10.0
NITROGEN_FORMS = {"no3": "nitrate N", "nh4": "ammonium N", "organic_n": "organic N"}
_BROOK_WIDTH_M = 1.0
# Hack's law: the main stream of a basin of 100 ha, and how it grows with the area.
_HACK_LENGTH_M, _HACK_EXPONENT = 1270.0, 0.6


CARRIED = NITROGEN_FORMS | {solute.key: solute.word for solute in SOLUTES.values()}
FORMS = tuple(key for key in CARRIED if key != "n")
SERIES = {
    "discharge_m3_s": Variable("m3 s-1", "Discharge", 0, 1e6),
    "runoff_mm": Variable("mm", "Runoff", 0, 1000),
    "groundwater_m3_s": Variable("m3 s-1", "Groundwater flow, which is not routed", 0, 1e6),
    "air_temperature_c": WEATHER["air_temperature_c"],
}
for _key, _name in CARRIED.items():
    SERIES[f"{_key}_kg"] = Variable("kg", f"Load of {_name}", 0, 1e10)
    SERIES[f"{_key}_kg_ha"] = Variable("kg ha-1", f"Load of {_name}", 0, 1000)
    SERIES[f"{_key}_mg_l"] = Variable("mg L-1", f"Concentration of {_name}", 0, 1000)


def ratio(amount: Array, whole: Array, otherwise: float = np.nan) -> Array:
    """`amount / whole`, and `otherwise` where the whole is 0."""
    quotient = np.full(np.broadcast(amount, whole).shape, otherwise, float)
    np.divide(amount, whole, out=quotient, where=whole > 0)
    return quotient


def mg_l(load_kg: Array, water_m3: Array) -> Array:
    """The concentration, which is NaN where no water flows."""
    return ratio(load_kg, water_m3 * KG_PER_M3_MG_L)


def land_inflows(land: xr.Dataset) -> xr.Dataset:
    """Daily inflows. Where the land has only monthly loads, they follow the runoff within a month.

    `land` holds a run's runoff_mm, air_temperature_c and loads, each with a dimension `inflow`. It
    also has area_ha on (inflow), and the coordinate `reach` that each inflow enters.
    """
    runoff_mm = np.asarray(land["runoff_mm"].transpose("inflow", "time"), float)
    area_ha = land["area_ha"].to_numpy().astype(float)[:, None]
    month = pd.factorize(land.indexes["time"].to_period("M"))[0]
    days_in_month = np.bincount(month)
    monthly_mm = np.add.reduceat(runoff_mm, days_in_month.cumsum() - days_in_month, axis=1)
    dry = monthly_mm[:, month] == 0
    weight = ratio(runoff_mm, monthly_mm[:, month], 0.0) + dry / days_in_month[month]

    def daily_kg(variable: str, solute: Solute) -> Array:
        if f"daily_{variable}" in land:
            by_day = of_solute(land, f"daily_{variable}", solute).transpose("inflow", "time")
            return np.asarray(by_day.to_numpy() * area_ha)
        by_month = of_solute(land, variable, solute).transpose("inflow", "month")
        return np.asarray((by_month.to_numpy() * area_ha)[:, month] * weight)

    daily = {"discharge_m3_s": runoff_mm * area_ha * M3_PER_MM_HA / SECONDS_PER_DAY}
    daily |= {f"{solute.key}_kg": daily_kg("export_kg_ha", solute) for solute in solutes_in(land)}
    if "organic_export_kg_ha" in land:
        daily["organic_n_kg"] = np.minimum(
            daily_kg("organic_export_kg_ha", SOLUTES["N"]), daily["n_kg"]
        )
    inflows = xr.Dataset({name: (("inflow", "time"), values) for name, values in daily.items()})
    inflows["air_temperature_c"] = land["air_temperature_c"]
    return inflows.assign_coords(land["area_ha"].coords).assign_attrs(land.attrs)


def outlet_inflows(run: xr.Dataset) -> xr.Dataset:
    """The outlet of one run as the only inflow."""
    loads = [
        name for name in run if str(name).endswith("export_kg_ha") and "x" not in run[name].dims
    ]
    land = run[["runoff_mm", "air_temperature_c", *loads]].reset_coords(drop=True)
    land = land.assign(area_ha=run.attrs["summary"]["area_ha"])
    land = land.expand_dims(inflow=[run.attrs.get("name") or "catchment"])
    land.attrs = {key: run.attrs[key] for key in ("name", "synthetic") if key in run.attrs}
    return land_inflows(land)


def own_reach(run: xr.Dataset, width_m: float | None) -> pd.DataFrame:
    """A run's streams, and lakes that it has not counted, as one reach with a bed in each cell."""
    size_m, strip_m = cell_size_m(run), _BROOK_WIDTH_M if width_m is None else width_m
    lake_cells = 0 if "water_retention_kg_ha" in run else int(run["lake"].sum())
    across_m = lake_cells * size_m + int((run["water"] & run["land"]).sum()) * strip_m
    length_m = _HACK_LENGTH_M * (run.attrs["summary"]["area_ha"] / 100) ** _HACK_EXPONENT
    outlet = {"reach": "outlet", "downstream": "", "length_m": length_m}
    return pd.DataFrame([outlet]).assign(bed_area_m2=across_m * size_m)
