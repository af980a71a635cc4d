"""Inputs of the soil profiles: the area, gauges, area shares, and another model's columns."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.core.compiling.blocks import Array
from gridnut.core.dates import SECONDS_PER_DAY, Date
from gridnut.core.errors import InputError, Problems, suggestion
from gridnut.core.series import consecutive_days, observed_days, span, within_range
from gridnut.files.lumped.inflows import INFLOW_QUANTITIES
from gridnut.files.lumped.series import Source, checked_area_ha, daily_series, read_reaches
from gridnut.files.observations import read_observations
from gridnut.files.tables.providers import parted
from gridnut.lumped.profiles.watershed import Gauge, Watershed
from gridnut.lumped.streams.inflows import M3_PER_MM_HA, SERIES
from gridnut.lumped.streams.reaches import MOUTH
from gridnut.model.processes.nutrients import KG_HA_PER_MM_MG_L
from gridnut.model.weather import complete_weather

MOST_COLUMNS = 50
LARGEST_RUN = 5_000_000  # reaches times days
_ROUNDING = 0.011
_GAUGED = ("discharge_m3_s", "runoff_mm", "no3_n_mg_l")
_NITRATE = ("no3_mg_l", "no3_n_mg_l")


def reach_table(
    area_ha: float | None, reaches: pd.DataFrame | Source | None, days: int
) -> pd.DataFrame:
    if (area_ha is None) == (reaches is None):
        raise InputError(
            "Give either the watershed's area (--area-ha, area_ha=) or a table of reaches with "
            "their areas (--reaches, reaches=)."
        )
    if reaches is None:
        outlet = {"reach": "outlet", "downstream": "", "length_m": 0}
        return pd.DataFrame([outlet]).assign(area_ha=checked_area_ha(area_ha))
    if len(table := read_reaches(reaches)) * days > LARGEST_RUN:
        raise InputError(
            f"{len(table):,} reaches over {days:,} days are more than the limit of "
            f"{LARGEST_RUN:,} reach-days. Merge reaches, or shorten the period."
        )
    return table


def read_columns(source: object, **form: Any) -> xr.Dataset:
    """A table with a row for each day and column, or a Dataset on `column` and `time`."""
    wanted = {name: INFLOW_QUANTITIES[name] for name in ("runoff_mm", "no3_kg_ha", "no3_mg_l")}
    series = daily_series(source, wanted, SERIES, ("column", "profile"), **form)
    return series.assign_attrs({"source": "The column data"} | series.attrs)


def column_outflow(series: xr.Dataset, days: pd.DatetimeIndex) -> xr.DataArray:
    """Runoff in mm and nitrate in kg/ha, on (2, column, day)."""
    source = series.attrs["source"]
    if not days.isin(covered := consecutive_days(series, source)).all():
        raise InputError(f"{source} covers {span(covered)}. Move the start and the end inside it.")
    needed = ("runoff_mm", "no3_kg_ha" if "no3_kg_ha" in series else "no3_mg_l")
    if any(name not in series or {*series[name].dims} != {"column", "time"} for name in needed):
        raise InputError(
            f"{source} needs runoff_mm, and no3_kg_ha or no3_mg_l, for each day and `column`."
        )
    if series.sizes["column"] > MOST_COLUMNS:
        raise InputError(f"{source} has more than {MOST_COLUMNS} columns. Merge similar ones.")
    series = series.sel(time=days).transpose("column", "time", ...)
    if "no3_mg_l" in needed:
        series["no3_mg_l"] = series["no3_mg_l"].where(series["runoff_mm"] != 0, 0.0)
    runoff_mm, no3 = (within_range(series[name], SERIES[name], source) for name in needed)
    no3_kg_ha = no3 * runoff_mm * KG_HA_PER_MM_MG_L if "no3_mg_l" in needed else no3
    dims = ("outflow", "column", "time")
    return xr.DataArray([runoff_mm, no3_kg_ha], {"column": series["column"].values}, dims)


def completed_weather(
    weather: xr.Dataset,
    supplied: xr.Dataset | None,
    latitude_deg: float | None,
    start: Date | None,
    end: Date | None,
) -> xr.Dataset:
    """The weather of the run. Supplied columns set its period, and need no radiation."""
    if supplied is not None:
        covered = consecutive_days(supplied, supplied.attrs["source"])
        start, end = start or covered[0], end or covered[-1]
        return complete_weather(weather, start=start, end=end, latitude_deg=None)
    if latitude_deg is None or not -90 <= latitude_deg <= 90:
        raise InputError(
            "Give the watershed's latitude, from -90 to 90 degrees (--latitude, latitude_deg=). "
            "Radiation is estimated or checked with it."
        )
    weather = complete_weather(weather, start=start, end=end, latitude_deg=latitude_deg)
    # The columns do not use humidity, so a warning that it was estimated is dropped.
    warnings = [warning for warning in weather.attrs["warnings"] if "no humidity" not in warning]
    return weather.assign_attrs(warnings=warnings)


def observation_sets(
    observations: object, columns: Mapping[str, str] | None = None, **form: Any
) -> list[xr.Dataset]:
    sets = []
    for given in observations if isinstance(observations, list | tuple) else [observations]:
        if isinstance(given, str | PathLike):
            given = read_observations(
                given, needed=_GAUGED, columns=parted(columns or {}, given)[0], **form
            )
        sets.append(daily_series(given, {}, {}))
        if not {*_GAUGED, *_NITRATE} & {*sets[-1].data_vars}:
            raise InputError(
                f"The observations ({sets[-1].attrs.get('name', 'a Dataset')}) have neither "
                "discharge nor nitrate. Give discharge_m3_s, runoff_mm or no3_n_mg_l."
            )
    return sets


def gauges_of(sets: Sequence[xr.Dataset], watershed: Watershed, *places: object) -> list[Gauge]:
    """The discharge gauge and the nitrate gauge. `places` are their reaches; None is the mouth."""
    reaches, days = watershed.reaches, watershed.dates
    mouths = reaches.ids[reaches.downstream == MOUTH]
    if mouths.size > 1:
        raise InputError(
            f"{reaches.source} has {mouths.size} mouths, and a watershed has one. Leave "
            "downstream empty for its last reach only."
        )
    named = [mouths[0] if place is None else place for place in places]
    at = reaches.positions(named, "The place of the observations").tolist()
    if not (upstream_ha := reaches.accumulated(watershed.areas_ha)[at]).all():
        raise InputError(f"{reaches.source}: no land drains to the observed reach. Check area_ha.")
    by_runoff = observed_days(sets, "runoff_mm") * upstream_ha[0] * M3_PER_MM_HA / SECONDS_PER_DAY
    discharge = observed_days(sets, "discharge_m3_s").combine_first(by_runoff)
    return [
        Gauge("discharge_m3_s", at[0], discharge.reindex(days).to_numpy()),
        Gauge("no3_mg_l", at[1], observed_days(sets, *_NITRATE).reindex(days).to_numpy()),
    ]


def given_shares(shares: Mapping[str, Any], names: list[str]) -> Array:
    """Shares by name, in the order of the columns. A column that is not named has none."""
    problems, values = Problems(), np.zeros(len(names))
    for name, text in shares.items():
        share = np.nan
        with suppress(TypeError, ValueError):
            share = float(text)
        if name not in names:
            problems.add(f"There is no column '{name}'. {suggestion(str(name), names)}")
        elif not 0 <= share <= 1:
            problems.add(f"The share of {name} is {text!r}. Give a number from 0 to 1.")
        else:
            values[names.index(name)] = share
    problems.raise_if_any()
    if abs(values.sum() - 1) > _ROUNDING:
        raise InputError(f"The shares sum to {values.sum():g}. Make them sum to 1.")
    return np.asarray(values / values.sum())
