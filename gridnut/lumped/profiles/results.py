"""A watershed of soil profiles, fitted and run, as a Dataset of series, budgets and scores."""

from collections.abc import Collection
from typing import Any

import numpy as np
import xarray as xr

from gridnut.core.compiling.blocks import Array
from gridnut.core.dates import DAYS_PER_YEAR
from gridnut.core.errors import InputError
from gridnut.core.scores import scores_by_period
from gridnut.core.variables import VARIABLES, Variable
from gridnut.lumped.profiles.columns import ColumnDays, Surface, run_columns
from gridnut.lumped.profiles.fitting import Calibration, fitted, shares_of
from gridnut.lumped.profiles.parameters import ProfileParameters
from gridnut.lumped.profiles.watershed import Gauge, Watershed, reach_series
from gridnut.lumped.streams.inflows import M3_PER_MM_HA, SERIES
from gridnut.lumped.streams.network import ReachFlows, bed_warnings
from gridnut.lumped.streams.reach import NO3
from gridnut.lumped.streams.reaches import label
from gridnut.model.budgets import Budget

_VARIABLES = {
    **SERIES,
    **VARIABLES,
    "peat_no3_kg": Variable("kg", "The part of the nitrate load that came from drained peat"),
    "share": Variable("1", "The column's share of the area"),
    "column_runoff_mm": Variable("mm", "Runoff from the column"),
    "column_no3_kg_ha": Variable("kg ha-1", "Nitrate N that leaves the column"),
    "water_table_cm": Variable("cm", "Depth of the water table"),
    "observed_discharge_m3_s": Variable("m3 s-1", "Observed discharge"),
    "observed_no3_mg_l": Variable("mg L-1", "Observed concentration of nitrate N"),
}


def profile_results(
    watershed: Watershed, model: Calibration, gauges: list[Gauge], fitting: Array
) -> xr.Dataset:
    shares, parameters, is_peat = model.shares, model.parameters, watershed.is_peat
    run, outflow, series = None, watershed.supplied, dict[str, Any]()
    if outflow is None:
        surface, columns = run = run_columns(watershed.days, parameters)
        outflow = np.array([columns.runoff_mm, columns.no3_kg_ha])
        series["water_table_cm"] = ("column", "time"), columns.water_table_cm
        series["swe_mm"] = "time", surface.swe_mm
        series["soil_temperature_c"] = "time", surface.soil_temperature_c
    series["column_runoff_mm"], series["column_no3_kg_ha"] = (
        (("column", "time"), o) for o in outflow
    )
    mixed = shares @ outflow
    flows = watershed.route(mixed, parameters)
    # The reaches are linear in nitrate, so the load from peat can be routed on its own.
    peat = watershed.route(np.array([mixed[0], (shares * is_peat) @ outflow[1]]), parameters)
    by_reach = reach_series(flows) | {"peat_no3_kg": peat.loads_kg[:, NO3]}
    series |= {name: (("reach", "time"), values) for name, values in by_reach.items()}

    ids, days = watershed.reaches.ids, watershed.dates
    water, nitrogen = _budgets(watershed.with_beds(flows.bed_area_m2), model, mixed, run, flows)
    result = xr.Dataset(series).isel(time=slice(watershed.spinup_days, None))
    result = result.assign_coords(time=days, reach=ids, column=watershed.names).assign(
        {f"observed_{gauge.variable}": ("time", gauge.observed) for gauge in gauges},
    )
    result.coords["peat"], result["share"] = ("column", is_peat), ("column", shares)
    result["water_budget_mm"] = water.to_array("water")
    result["nutrient_budget_kg_ha"] = nitrogen.to_array("nutrient")
    for name, values in result.items():
        values.attrs = _VARIABLES[str(name)].attributes

    mouth, years = result.isel(reach=watershed.reaches.order[-1]), days.size / DAYS_PER_YEAR
    load_kg, peat_kg = (float(mouth[name].sum()) for name in ("no3_kg", "peat_no3_kg"))
    scores = {
        gauge.variable: scores_by_period(
            result[gauge.variable][gauge.reach], gauge.observed, fitting
        )
        for gauge in gauges
        if gauge.samples.size
    }
    summary = {
        "start": f"{days[0]:%Y-%m-%d}",
        "end": f"{days[-1]:%Y-%m-%d}",
        "mouth": label(mouth["reach"].item()),
        "area_ha": float(watershed.areas_ha.sum()),
        "runoff_mm_yr": float(water.outputs["runoff"] / years),
        "no3_export_kg_ha_yr": float(nitrogen.outputs["export"] / years),
        "peat_area_share": float(shares @ is_peat),
        "peat_load_share": peat_kg / load_kg if load_kg else 0.0,
        "shares": result["share"].to_series().round(6).to_dict(),
        "discharge_at": label(ids[gauges[0].reach]),
        "nitrate_at": label(ids[gauges[1].reach]),
        "budget_residual": {"water": water.residual, "n": nitrogen.residual},
        "fit_start": f"{days[fitting][0]:%Y-%m-%d}" if scores else None,
        "fit_end": f"{days[fitting][-1]:%Y-%m-%d}" if scores else None,
        "fitted": {k: v for k, v in parameters.flattened().items() if k in model.fitted},
        "scores": scores,
    }
    return result.assign_attrs(summary=summary, parameters=parameters.model_dump(mode="json"))


def _budgets(
    watershed: Watershed,
    model: Calibration,
    mixed: Array,
    run: tuple[Surface, ColumnDays] | None,
    flows: ReachFlows,
) -> tuple[Budget, Budget]:
    """The water and nitrogen budgets per hectare, from the end of the spin-up.

    Their inputs are precipitation and deposition, or the outflow of the user's own columns.
    """
    first, mouth = watershed.spinup_days, watershed.reaches.order[-1]
    area_ha, before = float(watershed.areas_ha.sum()), None
    if first:
        before = watershed.route(mixed[:, :first], model.parameters)

    def in_streams(name: str) -> float:
        return float(getattr(flows, name).sum() - np.sum(getattr(before, name, 0))) / area_ha

    def total(daily: Array) -> float:
        return float(daily[first:].sum())

    def change(store: Array) -> float:
        return float(store[-1] - (store[first - 1] if first else 0))

    water_in, nitrogen_in = {"column_runoff": total(mixed[0])}, {"column_leaching": total(mixed[1])}
    water_out = {"runoff": total(flows.water_m3[mouth]) / (area_ha * M3_PER_MM_HA)}
    water_kept = {"groundwater_and_streams": in_streams("stored_m3") / M3_PER_MM_HA}
    nitrogen_out = {"export": total(flows.loads_kg[mouth, NO3]) / area_ha}
    nitrogen_out["stream_denitrification"] = in_streams("denitrified_kg")
    nitrogen_kept = {"groundwater_and_streams": in_streams("stored_kg")}
    if run:
        surface, soil = run[0], ColumnDays._make(model.shares @ daily for daily in run[1])
        water_in = {"precipitation": total(watershed.days.precipitation_mm)}
        water_in["snowfall_correction"] = total(surface.gauge_correction_mm)
        water_out["evapotranspiration"] = total(soil.et_mm + surface.snow_evaporation_mm)
        water_kept |= {"snow": change(surface.swe_mm), "soil": change(soil.water_gain_mm)}
        nitrogen_in = {"deposition": total(soil.deposition_kg_ha)}
        nitrogen_in["mineralisation"] = total(soil.mineralisation_kg_ha)
        nitrogen_out["uptake"] = total(soil.uptake_kg_ha)
        nitrogen_out["soil_denitrification"] = total(soil.denitrification_kg_ha)
        nitrogen_kept["soil"] = change(soil.soil_n_kg_ha)
    return Budget(water_in, water_out, water_kept), Budget(nitrogen_in, nitrogen_out, nitrogen_kept)


def run_profiles(
    watershed: Watershed,
    gauges: list[Gauge],
    fitting: Array,
    shares: Array | None,
    parameters: ProfileParameters,
    held: Collection[str],
) -> xr.Dataset:
    """Fit to the gauges of discharge and nitrate on the `fitting` days, and run all days."""
    held = {*held, "shares"} if shares is not None else held
    fit_gauges = [gauge.within(fitting) for gauge in gauges]
    first = Calibration(_first_shares(watershed.is_peat, shares, parameters.peat_share), parameters)
    model = fitted(watershed, first, fit_gauges, held)
    warnings = _warnings(watershed, model, held, bool(fit_gauges[1].samples.size))
    result = profile_results(watershed, model, gauges, fitting)
    return result.assign_attrs(warnings=[*model.warnings, *warnings])


def _first_shares(is_peat: Array, given: Array | None, peat_share: float | None) -> Array:
    shares = shares_of(np.ones(is_peat.size), is_peat, peat_share)[0] if given is None else given
    if peat_share is None or np.allclose(
        [shares @ is_peat, shares.sum()], [peat_share, 1], 0, 0.01
    ):
        return shares
    if given is None:
        raise InputError(
            f"peat_share is {peat_share:g}, but the columns are not of both kinds. Put 'peat' in "
            "the names of the drained peat columns only, or leave peat_share out."
        )
    raise InputError(
        f"The shares give peat {shares @ is_peat:g} of the area, but peat_share is "
        f"{peat_share:g}. Set peat_share=none, or correct the shares."
    )


def _warnings(
    watershed: Watershed, model: Calibration, held: Collection[str], sampled: bool
) -> list[str]:
    parameters = model.parameters
    warnings = bed_warnings(watershed.reaches, parameters.streams)
    if "shares" not in {*held, *model.fitted}:
        warnings.append("No discharge was fitted and no shares were given, so shares are even.")
    elif "shares" in model.fitted and parameters.peat_share is None:
        warnings.append(
            "The share of drained peat was fitted to the hydrograph, which fixes it poorly. Set "
            "peat_share from a soil map."
        )
    if not watershed.is_peat.any():
        warnings.append("No column has 'peat' in its name, so none counts as drained peat.")
    if watershed.supplied is None and not (sampled or any("factors." in key for key in held)):
        warnings.append("No nitrate was fitted, so the nitrogen rates are only starting values.")
    if parameters.spinup_years and not watershed.spinup_days:
        warnings.append("The run is shorter than a year, so it starts without a spin-up.")
    return warnings
