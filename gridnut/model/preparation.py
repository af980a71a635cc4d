"""Checks a run's inputs, and makes its `Setup`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.core.cf import with_nested_attributes
from gridnut.core.compiling.blocks import Array
from gridnut.core.compiling.decorators import working_clock_s
from gridnut.core.dates import Date, as_day, end_of_first_year
from gridnut.core.errors import InputError
from gridnut.core.grid import cell_size_m, centroid_lon_lat
from gridnut.core.parameters import Parameters
from gridnut.core.parameters.earlier import UNKNOWN_CATCHMENT
from gridnut.core.solutes import SOLUTES
from gridnut.model import climate, grouping, normals, sites
from gridnut.model.fitted_range import (
    late_climate,
    range_warnings,
)
from gridnut.model.future import check_last_day, continued, spread_between_draws
from gridnut.model.setup import METHODS, Setup
from gridnut.model.state import check_start, next_day, saved_order, saved_values, with_method_of
from gridnut.model.transport import paths_of
from gridnut.model.weather import WeatherRecord, covered_period

_INVENTORY_HOLDS_YR = 5


def whole_months(
    weather: xr.Dataset, start: Date | None, end: Date | None, warnings: list[str]
) -> pd.DatetimeIndex:
    """The days of the run. Dates inside a month move inward; missing ones are the weather's."""
    if start is None or end is None:
        covered = covered_period(weather)
    asked_first = covered[0] if start is None else as_day(start, "The start")
    asked_last = covered[1] if end is None else as_day(end, "The end")
    if asked_last < asked_first:
        whose = "" if start and end else "The weather covers {:%Y-%m-%d} to {:%Y-%m-%d}. "
        raise InputError(
            f"The run would start on {asked_first:%Y-%m-%d}, after its end on "
            f"{asked_last:%Y-%m-%d}. {whose and whose.format(*covered)}Choose a later end."
        )
    check_last_day(asked_last)
    first = pd.offsets.MonthBegin().rollforward(asked_first)
    last = pd.offsets.MonthEnd().rollback(asked_last)
    if last < first:
        raise InputError(
            f"{asked_first:%Y-%m-%d} to {asked_last:%Y-%m-%d} holds no whole month, and nutrients "
            "move by months. Start on a month's first day and end on a month's last."
        )
    if (start is not None and first != asked_first) or (end is not None and last != asked_last):
        warnings.append(
            f"Nutrients move by whole months, so the run covers {first:%Y-%m-%d} to "
            f"{last:%Y-%m-%d} in place of {asked_first:%Y-%m-%d} to {asked_last:%Y-%m-%d}."
        )
    return pd.date_range(first, last, unit="ns")


def _as_in_memory(given: Any) -> Any:
    return with_nested_attributes(given) if isinstance(given, xr.Dataset) else given


def prepare_run(
    catchment: xr.Dataset,
    weather: xr.Dataset,
    *,
    start: Date | None = None,
    end: Date | None = None,
    parameters: Parameters | Mapping[str, Any] | None = None,
    state: xr.Dataset | None = None,
) -> Setup:
    started = working_clock_s()
    catchment, weather, state = map(_as_in_memory, (catchment, weather, state))
    warnings: list[str] = []
    parameters = Parameters.of(parameters)
    if state is not None:
        parameters = with_method_of(state, parameters, warnings)
    catchment = sites.on_grid(catchment)
    by_site = METHODS[parameters.method].has_peat_hydrology
    order = sites.order_of(catchment, by_site, saved_order(state))
    cells = sites.land_cells(catchment, order)
    longitude_deg, latitude_deg = centroid_lon_lat(catchment["land"])
    paths = paths_of(cells, cell_size_m(catchment), parameters)
    saved = {} if state is None else saved_values(state, catchment, paths, order)

    warnings += _outside_finland(cells, longitude_deg, latitude_deg, parameters)
    days = whole_months(weather, next_day(saved) if saved and not start else start, end, warnings)
    if saved:
        check_start(saved, days[0], warnings)
    spinup_years = 0 if saved else parameters.spinup_years
    record = continued(WeatherRecord(weather), days[0], days[-1], parameters.future)
    has_history = METHODS[parameters.method].has_history
    past_years = spinup_years if has_history else 0
    spin_up = climate.earlier_forcing(record, days[0], past_years, parameters, latitude_deg)
    years = normals.yearly_climate(record, parameters.season) if has_history else {}
    first = normals.at_start(years, days[0], saved, parameters.stands)
    needs_a_year = len(spin_up) < spinup_years or not first.is_known
    complete = record.completed(days[0], _last_day_needed(record, days, needs_a_year), latitude_deg)
    forcing = climate.as_forcing(complete, parameters, latitude_deg)
    if not first.is_known:
        first = first.or_else(normals.means_of(forcing, days[:1] if has_history else days))
    yearly_normals = normals.through(first, years, days, parameters.stands)

    immobilisation = sites.immobilisation(
        cells, parameters.nutrients, saved.get("immobilisation"), warnings
    )
    age_yr = 0 if saved else _inventory_age_yr(catchment, days[0].year, parameters, warnings)
    cells["inventory_age_yr"] = np.full(len(order), float(age_yr))
    groups, means = grouping.grouped(cells, parameters, saved)
    if means:
        warnings.append(
            f"Like cells were simulated as one, with cell_groups = {parameters.cell_groups}. "
            "Totals are near those of a full run, but single cells of the maps are less exact."
        )
    needs_lead_in = not saved and days[0].month > 1
    first_day = days[0] - pd.Timedelta(days=len(spin_up))
    warnings = [*catchment.attrs.get("warnings", ()), *complete.warnings, *warnings]
    setup = Setup(
        catchment=catchment,
        cells=cells,
        groups=groups,
        group_means=means,
        order=order,
        longitude_deg=longitude_deg,
        latitude_deg=latitude_deg,
        paths=paths,
        parameters=parameters,
        immobilisation=immobilisation,
        days=days,
        forcing=forcing,
        lead_in=climate.earlier_this_year(record, first_day) if needs_lead_in else forcing[:0],
        spin_up=spin_up,
        yearly_normals=yearly_normals,
        has_measured_rain=climate.has_measured_rain(complete, parameters),
        saved=saved,
        spinup_years=spinup_years,
        warnings=tuple(dict.fromkeys(warnings)),
        weather_sd=spread_between_draws(record.dataset, days),
        late_climate=late_climate(record, days[-1], parameters.season),
        provenance=_provenance(catchment.attrs, weather.attrs),
        seconds=working_clock_s() - started,
    )
    return replace(setup, warnings=(*setup.warnings, *_beyond_the_fits(setup)))


def _beyond_the_fits(setup: Setup) -> list[str]:
    """Warnings where the defaults, the growth curves or a calibration were fitted to other land."""
    parameters = setup.parameters
    of_growth = normals.outside_growth_curves(setup.yearly_normals, parameters.stands)
    if not setup.method.has_fitted_range:
        return of_growth
    warnings = range_warnings(setup.conditions, parameters.uncertainty, of_growth)
    borrowed = [
        name
        for name, solute in zip(SOLUTES, parameters.organic.each, strict=False)
        if solute.calibrated_in not in (None, UNKNOWN_CATCHMENT)
        and not setup.place.is_same(solute.calibrated_in)
    ]
    if borrowed:
        warnings.append(
            f"The parameters were calibrated in another catchment, for {', '.join(borrowed)}. "
            "They shift the loads here, but do not narrow their intervals."
        )
    return warnings


def _inventory_age_yr(
    catchment: xr.Dataset, start_year: int, parameters: Parameters, warnings: list[str]
) -> int:
    """The years that the stands grow from their inventory to the start."""
    year = int(catchment.attrs.get("inventory_year") or start_year)
    age_yr = max(start_year - year, 0) * METHODS[parameters.method].has_history
    if abs(start_year - year) > _INVENTORY_HOLDS_YR:
        taken = "They are taken as the forest at the start. Use an inventory nearer to it."
        grown = "They have been grown to the start. Give the cuts since then as measures."
        warnings.append(
            f"The stand maps describe {year}, and the run starts in {start_year}. "
            f"{grown if age_yr else taken}"
        )
    return age_yr


def _last_day_needed(record: WeatherRecord, days: pd.DatetimeIndex, a_year: bool) -> pd.Timestamp:
    year_end = end_of_first_year(days)
    if not a_year or year_end <= days[-1]:
        return days[-1]
    first, last = record.covered
    if first <= days[0] and days[-1] <= last < year_end:
        raise InputError(
            f"The spin-up and the climate normals need twelve months of weather, to "
            f"{year_end:%Y-%m-%d}, but it ends on {last:%Y-%m-%d}. Start earlier, or set "
            "spinup_years to 0 and give stands.degree_days and stands.summer_temperature_c."
        )
    return year_end


def _outside_finland(
    cells: Mapping[str, Array], longitude_deg: float, latitude_deg: float, parameters: Parameters
) -> list[str]:
    ground, elevation_m = parameters.ground_vegetation, cells["elevation_m"]
    ranges: dict[str, tuple[Any, tuple[float, float], str]] = {
        "latitude": (latitude_deg, ground.latitude_range_deg, "°"),
        "longitude": (longitude_deg, ground.longitude_range_deg, "°"),
        "elevation": (elevation_m, ground.elevation_range_m, " m"),
    }
    outside = [
        f"{name} {lowest:g} to {highest:g}{unit}"
        for name, (values, (lowest, highest), unit) in ranges.items()
        if np.min(values) < lowest or np.max(values) > highest
    ]
    warnings = []
    if outside:
        warnings.append(
            f"The catchment reaches outside the range of the ground-vegetation fits "
            f"({', '.join(outside)}). The nearest values within it are used."
        )
    if latitude_deg < 0:
        warnings.append(
            "The catchment lies south of the equator, but the model's seasons are northern. "
            "Check its CRS."
        )
    return warnings


def _provenance(catchment: Mapping[Any, Any], weather: Mapping[Any, Any]) -> dict[str, Any]:
    return {
        "name": catchment.get("name", ""),
        **({"outlet": catchment["outlet"]} if "outlet" in catchment else {}),
        "synthetic": bool(catchment.get("synthetic") or weather.get("synthetic")),
        "layers": [*catchment.get("layers", ()), *weather.get("layers", ())],
        "input_checksums": catchment.get("input_checksums", {})
        | weather.get("input_checksums", {}),
    }
