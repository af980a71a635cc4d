"""The stream as a mix of soil water and groundwater, and the melts' budgets."""

from typing import Any

import numpy as np
import xarray as xr

from gridnut.core.compiling.blocks import Array
from gridnut.core.scores import all_scores, scores_by_period
from gridnut.core.search import Found
from gridnut.core.variables import Variable
from gridnut.lumped.snowmelt.melt import STOCKS, MeltDays, Melts, run_melt
from gridnut.lumped.snowmelt.parameters import SnowmeltParameters
from gridnut.lumped.streams.inflows import mg_l
from gridnut.model.budgets import Budget

_VARIABLES = {
    "flow_m3": Variable("m3", "Stream flow in the day"),
    "soil_flow_m3": Variable("m3", "The part of it that came through the soil"),
    "melt_m3": Variable("m3", "Meltwater"),
    "rain_m3": Variable("m3", "Rain"),
    "soil_water_m3": Variable("m3", "Water in the soil"),
    "melted_percent": Variable("percent", "The part of the pack that has melted by the evening"),
    "first_meltwater_mg_l": Variable("mg L-1", "Nitrate N in the day's first meltwater"),
    "meltwater_mg_l": Variable("mg L-1", "Nitrate N in all the day's meltwater"),
    "infiltration_mg_l": Variable("mg L-1", "Nitrate N in meltwater and rain together"),
    "pack_kg": Variable("kg", "Nitrate N in the snowpack"),
    "observed_mg_l": Variable("mg L-1", "Observed nitrate N in the stream"),
    "stream_no3_n_mg_l": Variable("mg L-1", "Nitrate N in the stream, with two stocks"),
    "melt": Variable("1", "The number of the melt, from 1"),
    "stream_mg_l": Variable("mg L-1", "Nitrate N in the stream"),
    "stream_kg": Variable("kg", "Nitrate N load of the stream"),
    "mobile_kg": Variable("kg", "Mobile nitrate N in the soil"),
    "stored_kg": Variable("kg", "Stored nitrate N in the soil"),
    "flush_kg": Variable("kg", "From the stored stock to the mobile one"),
    "to_storage_kg": Variable("kg", "From the mobile stock to the stored one"),
    "water_budget_m3": Variable("m3", "Water budget of the melts, by term"),
    "nutrient_budget_kg": Variable("kg", "Nitrate N budget of the melts, by term"),
}


def snowmelt_results(
    melts: Melts, given: SnowmeltParameters, found: Found | None, is_fitted: Array
) -> xr.Dataset:
    """Run every melt from the same initial state, and gather the series, budgets and summary.

    found: the fit, if one was made on the days of `is_fitted`.
    """
    given = given.updated(found.values) if found else given
    runs = [np.stack([run_melt(melt, given, n) for n in STOCKS], axis=1) for melt in melts.each]
    # Both on (stocks, day): the fluxes and end-of-day storages, and their daily change.
    days = MeltDays._make(np.concatenate([run[..., 1:] for run in runs], axis=-1))
    change = MeltDays._make(np.concatenate([np.diff(run) for run in runs], axis=-1))

    daily = {
        name: melts.joined(name) for name in ("flow_m3", "melt_m3", "rain_m3", "observed_mg_l")
    }
    daily |= {name: values[0] for name, values in days._asdict().items()}
    by_stocks = {"stream_mg_l": mg_l(days.stream_kg, daily["flow_m3"])}
    for name in ("stream_kg", "mobile_kg", "stored_kg", "flush_kg", "to_storage_kg"):
        by_stocks[name] = getattr(days, name)
    released_kg, soaking_m3 = -change.pack_kg[0], daily["melt_m3"] + daily["rain_m3"]
    daily["meltwater_mg_l"] = mg_l(released_kg, daily["melt_m3"])
    daily["infiltration_mg_l"] = mg_l(released_kg + daily["rain_kg"], soaking_m3)
    daily["stream_no3_n_mg_l"] = by_stocks["stream_mg_l"][-1]
    daily["melt"] = np.repeat(np.arange(len(runs)) + 1, list(map(len, melts.dates)))
    result = xr.Dataset(
        {name: ("time", daily[name]) for name in _VARIABLES if name in daily},
        {"time": melts.days.rename("time"), "stocks": list(STOCKS)},
    ).assign({name: (("stocks", "time"), values) for name, values in by_stocks.items()})

    entering = {"melt": daily["melt_m3"].sum(), "rain": daily["rain_m3"].sum()}
    entering["groundwater"] = (daily["flow_m3"] - daily["soil_flow_m3"]).sum()
    water = Budget(
        entering, {"stream": daily["flow_m3"].sum()}, {"soil": change.soil_water_m3[0].sum()}
    )
    nitrate = [_budget(days, change, soil) for soil in range(len(STOCKS))]
    result["water_budget_m3"] = water.to_array("water")
    arrays = [budget.to_array("nutrient") for budget in nitrate]
    result["nutrient_budget_kg"] = xr.concat(arrays, "stocks", coords="minimal")
    for name, variable in _VARIABLES.items():
        result[name].attrs = variable.attributes

    summary = {
        "start": f"{melts.days[0]:%Y-%m-%d}",
        "end": f"{melts.days[-1]:%Y-%m-%d}",
        "area_ha": melts.each[0].area_ha,
        "melts": len(runs),
        "pack_kg": float(sum(MeltDays._make(run).pack_kg[0, 0] for run in runs)),
        "pack_mg_l": [given.pack_concentration(melt.pack_mg_l) for melt in melts.each],
        "fitted": found.values if found else {},
        **{
            key: _pulse_summary(result.sel(stocks=count), is_fitted)
            for count, key in STOCKS.items()
        },
        "budget_residual": {"water": water.residual, "n": max(b.residual for b in nitrate)},
    }
    warnings = melts.warnings + (found.doubts("the melts") if found else [])
    if short := np.count_nonzero(days.unmet_m3[0]):
        warnings.append(
            f"The soil ran out of water on {short} days, and groundwater made up the flow. Check "
            "the area and the unit of discharge, or raise soil_water_mm."
        )
    parameters = given.model_dump(mode="json")
    return result.assign_attrs(summary=summary, parameters=parameters, warnings=warnings)


def _budget(days: MeltDays, change: MeltDays, soil: int) -> Budget:
    entering = {
        "snowpack": -change.pack_kg,
        "rain": days.rain_kg,
        "groundwater": days.groundwater_kg,
    }
    kept = {"mobile_stock": change.mobile_kg, "stored_stock": change.stored_kg}
    roles = (entering, {"stream": days.stream_kg}, kept)
    return Budget(*({name: kg[soil].sum() for name, kg in terms.items()} for terms in roles))


def _pulse_summary(result: xr.Dataset, is_fitted: Array) -> dict[str, Any]:
    simulated, observed = result["stream_mg_l"], result["observed_mg_l"]
    pulse: dict[str, Any] = {
        "load_kg": float(result["stream_kg"].sum()),
        "peak_mg_l": float(simulated.fillna(0).max()),
        "peak_date": f"{simulated.fillna(0).to_series().idxmax():%Y-%m-%d}",
    }
    if observed.notnull().any():
        pulse["scores"] = all_scores(simulated, observed)
        pulse["scores_by_period"] = scores_by_period(simulated, observed, is_fitted)
    return pulse
