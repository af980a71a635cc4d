"""The models that need no rasters, as users call them: on files, tables, Datasets or runs."""

from collections.abc import Mapping
from typing import Any, Literal

import pandas as pd
import xarray as xr

from gridnut.core.dates import Date
from gridnut.core.errors import InputError
from gridnut.core.parameters import Section
from gridnut.core.series import consecutive_days, fit_days, span
from gridnut.files.lumped import profiles
from gridnut.files.lumped.inflows import by_inflow, checked_inflows, read_inflows
from gridnut.files.lumped.melts import melts_of, read_measurements
from gridnut.files.lumped.series import Source, checked_area_ha, read_reaches, with_provenance
from gridnut.lumped.profiles.parameters import ProfileParameters
from gridnut.lumped.profiles.results import run_profiles
from gridnut.lumped.profiles.watershed import Watershed
from gridnut.lumped.snowmelt.fitting import fit_melts
from gridnut.lumped.snowmelt.parameters import SnowmeltParameters
from gridnut.lumped.snowmelt.results import snowmelt_results
from gridnut.lumped.streams.inflows import outlet_inflows, own_reach
from gridnut.lumped.streams.network import Network
from gridnut.lumped.streams.parameters import StreamParameters
from gridnut.lumped.streams.reaches import checked_reaches
from gridnut.lumped.streams.results import network_results
from gridnut.model.weather import complete_weather


def route_streams(
    reaches: pd.DataFrame | Source | None,
    inflows: object,
    *,
    reach: str | int | None = None,
    weather: xr.Dataset | None = None,
    parameters: StreamParameters | Mapping[str, Any] | None = None,
    step: Literal["day", "month"] = "day",
) -> xr.Dataset:
    """Route daily inflows down the reaches, with nitrification and denitrification on the way.

    reaches: a table, or its file, with `reach`, `downstream` and `length_m`. None takes the
        streams and lakes of the run that is given as `inflows`.
    inflows: daily discharge with loads or concentrations, as a file or as a Dataset on `time` and
        `reach`; or the result of `simulate`, or its folder. Each enters at the head of its reach.
    reach: where inflows enter that do not name a reach; by default the only headwater.
    weather: gives the air temperature, in place of that in the inflows.
    parameters: changes to the defaults, such as {"denitrification": "mass_transfer"}.
    step: that of the result's series. The reaches always run day by day.

    Returns discharge, loads and concentrations at the foot of every reach, what each inflow
    delivers to its mouth, and the budgets. `attrs["summary"]` has the headline figures.
    """
    settings, series = StreamParameters.of(parameters), read_inflows(inflows)
    if "export_kg_ha" in series and "summary" in series.attrs:
        reaches = own_reach(series, settings.width_m) if reaches is None else reaches
        series = outlet_inflows(series)
    if reaches is None:
        raise InputError("Daily inflows need a reach table. Give it with --reaches (reaches).")
    table = read_reaches(reaches)
    checked = checked_reaches(table)
    series = by_inflow(series, checked, reach)
    days = consecutive_days(series, series.attrs["source"])
    if weather is not None:
        weather = complete_weather(weather, start=days[0], end=days[-1], latitude_deg=None)
        series = series.assign(air_temperature_c=("time", weather["air_temperature_c"].data))
    network = Network(checked, checked_inflows(series, checked, settings), settings)
    routed = network_results(network, days, series["inflow"].to_numpy(), step)
    return with_provenance(routed, series, table, weather)


def soil_profiles(
    weather: xr.Dataset,
    *,
    area_ha: float | None = None,
    reaches: pd.DataFrame | Source | None = None,
    latitude_deg: float | None = None,
    start: Date | None = None,
    end: Date | None = None,
    observations: object = None,
    discharge_at: str | int | None = None,
    nitrate_at: str | int | None = None,
    fit_start: Date | None = None,
    fit_end: Date | None = None,
    columns: xr.Dataset | Source | None = None,
    shares: Mapping[str, float] | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Daily discharge and nitrate of a watershed, and the part of the load from drained peat.

    area_ha, reaches: the watershed's area, or a reach table with each reach's own `area_ha`.
    latitude_deg: for radiation; not needed with `columns`.
    observations: discharge, nitrate or both, as files or Datasets, one or a list. Shares and
        routing are fitted to the discharge, and then the nitrogen rates to the nitrate.
    discharge_at, nitrate_at: the reaches where they were observed; by default the mouth.
    fit_start, fit_end: the days to fit on. Observations outside them are only scored.
    columns: runoff and nitrate of columns from another model, in place of gridnut's ten.
    shares: the columns' shares of the area, such as {"mineral_90": 0.7, "peat_170": 0.3}.
    parameters: changes to the defaults. A fit leaves these, and given shares, as they are.

    `attrs["summary"]` has the headline figures, shares and scores, and `attrs["parameters"]` the
    parameters after the fit.
    """
    settings = ProfileParameters.of(parameters)
    observed = [] if observations is None else profiles.observation_sets(observations)
    supplied = None if columns is None else profiles.read_columns(columns)
    weather = profiles.completed_weather(weather, supplied, latitude_deg, start, end)
    days = weather.indexes["time"]
    table = profiles.reach_table(area_ha, reaches, days.size)
    own = None if supplied is None else profiles.column_outflow(supplied, days)
    watershed = Watershed.of(checked_reaches(table), weather, own, settings.spinup_years)
    gauges = profiles.gauges_of(observed, watershed, discharge_at, nitrate_at)
    fitting = fit_days(days, fit_start, fit_end)
    if observed and not any(gauge.within(fitting).samples.size for gauge in gauges):
        raise InputError(
            f"No observation is on a day that is both in the run, {span(days)}, and in the fit. "
            "Move the start and the end of the run, or those of the fit."
        )
    areas = None if shares is None else profiles.given_shares(shares, watershed.names)
    result = run_profiles(watershed, gauges, fitting, areas, settings, _keys(parameters))
    return with_provenance(
        result, weather.assign_attrs(name="Watershed"), table, *observed, supplied
    )


def snowmelt_nitrate(
    source: object,
    *,
    area_ha: float | None = None,
    start: Date | None = None,
    end: Date | None = None,
    parameters: SnowmeltParameters | Mapping[str, Any] | None = None,
    fit: bool = False,
    fit_start: Date | None = None,
    fit_end: Date | None = None,
) -> xr.Dataset:
    """Daily nitrate N in the meltwater, the soil and the stream through each spring's snowmelt.

    source: daily discharge and precipitation, snow surveys and any samples, as a file, a DataFrame
        or a Dataset; or the result of `simulate`, or its folder.
    area_ha: the catchment's area. A run knows its own.
    start, end: the days to use. Of more than 120, each winter's melt is taken.
    parameters: changes to the defaults, such as {"pack_mg_l": 0.8}. A fit leaves these alone.
    fit: fit the soil and the groundwater to the stream's samples. `attrs["parameters"]` has them.
    fit_start, fit_end: the days to fit on. Samples outside them are only scored.

    The soil is run both with one stock of nitrate and with two, on the dimension `stocks`.
    """
    settings, series = SnowmeltParameters.of(parameters), read_measurements(source)
    area_ha = series.attrs.get("summary", {}).get("area_ha") if area_ha is None else area_ha
    melts = melts_of(series, checked_area_ha(area_ha), start, end)
    if not fit and (fit_start or fit_end):
        raise InputError(
            "A period to fit on was given, but no fit was asked for. Add --fit (fit=)."
        )
    fitting = fit_days(melts.days, fit_start, fit_end) & bool(fit)
    found = fit_melts(melts, fitting, settings, _keys(parameters)) if fit else None
    return with_provenance(snowmelt_results(melts, settings, found, fitting), series)


def _keys(changes: Section | Mapping[str, Any] | None) -> set[str]:
    """The dotted keys that are set, whether they are written so or as nested tables."""
    table = changes.model_dump(exclude_defaults=True) if isinstance(changes, Section) else changes
    return {key.strip() for key in pd.json_normalize(dict(table or {}))}
