"""Observations as daily series, their split into fit and validation, and loads from samples."""

from collections.abc import Sequence
from os import PathLike

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.core.cf import cf_ready, with_nested_attributes
from gridnut.core.compiling.blocks import Array
from gridnut.core.dates import SECONDS_PER_DAY, Date, as_day
from gridnut.core.errors import InputError
from gridnut.core.series import fit_days, observed_days, span
from gridnut.core.solutes import NUTRIENTS, SOLUTES, published
from gridnut.core.variables import VARIABLES
from gridnut.files.observations import read_observations
from gridnut.lumped.streams.inflows import M3_PER_MM_HA
from gridnut.model.processes.nutrients import KG_HA_PER_MM_MG_L, concentration_mg_l
from gridnut.model.weather import complete_weather, covered_period

Observations = xr.Dataset | str | PathLike[str] | Sequence[str | PathLike[str]]
RUNOFF = "runoff"
LONGEST_RUNOFF_GAP_DAYS = 3
FARTHEST_SAMPLE_DAYS = 46  # so that a sample every third month is enough


SUBJECTS = {RUNOFF: "runoff_mm"} | {name: f"{s.key}_mg_l" for name, s in SOLUTES.items()}
TOTALS = ", ".join("total " * solute.is_nutrient + name for name, solute in SOLUTES.items())
_FEWEST_MONTHS_TO_SPLIT = 24


def as_dataset(observations: Observations) -> xr.Dataset:
    if isinstance(observations, xr.Dataset):
        return with_nested_attributes(observations)
    if not isinstance(observations, str | PathLike | list | tuple):
        raise InputError(
            f"The observations must be files or an xarray Dataset on time, as from "
            f"gridnut.read_observations, not a {type(observations).__name__}."
        )
    return read_observations(observations)


def daily_series(observations: xr.Dataset, area_ha: float | None) -> dict[str, pd.Series]:
    """The runoff in mm and each solute in mg/L, as far as they were observed."""
    found = {key: observed_days([observations], name) for key, name in SUBJECTS.items()}
    if area_ha is not None:
        m3 = observed_days([observations], "discharge_m3_s") * SECONDS_PER_DAY
        found[RUNOFF] = found[RUNOFF].combine_first(m3 / (area_ha * M3_PER_MM_HA))
    if not any(map(len, found.values())):
        held = ", ".join(map(str, observations.data_vars)) or "nothing"
        raise InputError(
            f"The observations have no value of runoff, discharge or {TOTALS}. They hold "
            f"{held}. The model gives totals, so nitrate or phosphate alone cannot be fitted."
        )
    return {key: series for key, series in found.items() if len(series)}


def sample_bounds(
    observations: xr.Dataset, observed: dict[str, pd.Series]
) -> tuple[dict[str, pd.Series], dict[str, pd.Series]]:
    """`observed` with the samples that were under a detection limit at 0, and at that limit."""
    least, most = dict(observed), dict(observed)
    for name in observed.keys() & SOLUTES:
        limits = observed_days([observations], f"{SUBJECTS[name]}_detection_limit")
        limits = limits.reindex(observed[name].index)
        least[name], most[name] = observed[name].mask(limits > 0, 0), limits.fillna(observed[name])
    return least, most


def period_around(
    observed: dict[str, pd.Series], weather: xr.Dataset, start: Date | None, end: Date | None
) -> tuple[pd.Timestamp, pd.Timestamp]:
    """By default from 1 January of the year before the observations to their last month."""
    covered = covered_period(weather)
    first = covered[0] if start is None else as_day(start, "The start")
    last = covered[1] if end is None else as_day(end, "The end")
    if pd.offsets.MonthEnd().rollback(last) > covered[1]:  # Drawn years would fit no observation.
        complete_weather(weather, start=first, end=last, latitude_deg=None)
    days = pd.DatetimeIndex(np.unique(np.concatenate([s.index for s in observed.values()])))
    inside = days[(days >= first) & (days <= last)]
    if inside.empty and first <= last:
        what = "the weather" if start is None and end is None else "the run"
        raise InputError(
            f"The observations, {span(days)}, have no day in {what}, {first:%Y-%m-%d} to "
            f"{last:%Y-%m-%d}. Choose a period and weather that cover them."
        )
    if start is None and len(inside):
        year_before = pd.Timestamp(inside[0].year - 1, 1, 1)
        first = max(year_before, pd.offsets.MonthBegin().rollforward(first))
    if end is None and len(inside):
        months = pd.offsets.MonthEnd()
        last = min(months.rollforward(inside[-1]), months.rollback(last))
    return first, last


def fit_part(values: pd.Series, fit_start: Date | None, fit_end: Date | None, fewest: int) -> Array:
    """Which of a series' days or months are fitted. The rest are the validation.

    Without dates, about a third of the observed years is held apart, at the end, if there are two
    years or more and the `fewest` values are left.
    """
    dates, seen = values.index, values.dropna().index
    if fit_start is not None or fit_end is not None:
        return fit_days(dates, fit_start, fit_end)
    months = seen.to_period("M")
    count = (months[-1] - months[0]).n + 1 if len(seen) else 0
    if count >= _FEWEST_MONTHS_TO_SPLIT:
        first_held = (months[-1] + 1 - 12 * round(count / 36)).start_time
        if (seen < first_held).sum() >= fewest:
            return np.asarray(dates < first_held)
    return np.ones(len(dates), bool)


def observed_loads(observations: Observations, *, area_ha: float | None = None) -> xr.Dataset:
    """Daily runoff times the concentration, interpolated between samples, summed by month.

    Returns monthly_runoff_mm, export_kg_ha and the flow-weighted concentration_mg_l. A month is NaN
    if the runoff has a gap of over 3 days in it, or if one of its days is over 46 from a sample.

    area_ha: the area above the gauge, needed where the observations give discharge.
    """
    if area_ha is not None and not 0 < area_ha < np.inf:
        raise InputError(f"The area {area_ha} ha must be over 0.")
    dataset = as_dataset(observations)
    observed = daily_series(dataset, area_ha)
    if RUNOFF not in observed or len(observed) == 1:
        raise InputError(
            f"Loads need samples of {TOTALS}, and daily runoff or else discharge and "
            f"area_ha. The observations hold {', '.join(map(str, dataset.data_vars))}."
        )
    count = max(index for index, s in enumerate(SOLUTES, 1) if s in {*observed, *NUTRIENTS})
    loads = monthly_loads(observed, list(SOLUTES)[:count])
    if loads["export_kg_ha"].isnull().all():
        spans = "; ".join(f"{name} {span(series.index)}" for name, series in observed.items())
        raise InputError(f"No whole month has both runoff and samples near it: {spans}.")
    return cf_ready(published(loads).assign_attrs(warnings=list(dataset.attrs.get("warnings", ()))))


def monthly_loads(observed: dict[str, pd.Series], solutes: list[str]) -> xr.Dataset:
    gauged = observed[RUNOFF].index
    days = pd.date_range(gauged[0].replace(day=1), gauged[-1] + pd.offsets.MonthEnd(0), unit="ns")
    runoff_mm = _without_short_gaps(observed[RUNOFF].reindex(days))
    mg_l = [_between_samples(observed[n], days) if n in observed else np.nan for n in solutes]
    firsts = np.flatnonzero(days.day == 1)
    monthly_mm = np.add.reduceat(runoff_mm, firsts)
    export = np.array([np.add.reduceat(KG_HA_PER_MM_MG_L * runoff_mm * c, firsts) for c in mg_l])
    values = {
        "monthly_runoff_mm": monthly_mm,
        "export_kg_ha": export,
        "concentration_mg_l": concentration_mg_l(export, monthly_mm),
    }
    variables = {
        name: (("solute", "month")[-data.ndim :], data, VARIABLES[name].attributes)
        for name, data in values.items()
    }
    return xr.Dataset(variables, {"solute": solutes, "month": days[firsts]})


def _without_short_gaps(runoff_mm: pd.Series) -> np.ndarray:
    missing = runoff_mm.isna()
    gap_days = missing.groupby((~missing).cumsum()).transform("sum")
    filled = runoff_mm.interpolate(limit_area="inside")
    return np.asarray(filled.mask(missing & (gap_days > LONGEST_RUNOFF_GAP_DAYS)))


def _between_samples(samples: pd.Series, days: pd.DatetimeIndex) -> np.ndarray:
    """Before the first sample and after the last, its value is kept."""
    reach = pd.Timedelta(days=FARTHEST_SAMPLE_DAYS)
    is_near = samples.reindex(days, method="nearest", tolerance=reach).notna()
    sampled = (samples.index - days[0]).days
    return np.where(is_near, np.interp(np.arange(days.size), sampled, samples), np.nan)
