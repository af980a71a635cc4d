"""Observed runoff, concentrations and snow, to compare or calibrate a run with."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.core.cf import cf_ready
from gridnut.core.dates import SECONDS_PER_DAY, some_days
from gridnut.core.errors import InputError, Problems, counted, some_of
from gridnut.core.solutes import NUTRIENTS, SOLUTES
from gridnut.core.variables import DAILY, Variable
from gridnut.files.quantities.contents import Contents, tables_of
from gridnut.files.quantities.days import as_days, check_no_repeats, steps_per_day, stuck_sensor
from gridnut.files.quantities.qualifiers import checked_for_mixing
from gridnut.files.quantities.readings import Fit, Gathered, Reading, possible, settled_unit
from gridnut.files.quantities.recognition import check_chosen_were_read
from gridnut.files.quantities.registry import CONCENTRATIONS, KINDS, OBSERVED_QUANTITIES, QUANTITIES
from gridnut.files.tables import Hints
from gridnut.files.tables.table import distinct
from gridnut.files.tables.text import TABLE_SUFFIXES, TEXT_SUFFIXES, files_in

MM_PER_M3_S_HA = SECONDS_PER_DAY / 10_000 * 1000
_FLOWS = ("runoff", "discharge")
_NEEDED = ("runoff_mm", "discharge_m3_s", *(f"{SOLUTES[name].key}_mg_l" for name in NUTRIENTS))
_PLAUSIBLE_RUNOFF_MM = (0.02, 20)
OBSERVED = {
    "runoff_mm": DAILY["runoff_mm"]._replace(lowest=0, highest=500),
    "discharge_m3_s": Variable(
        "m3 s-1", "Discharge at the outlet", 0, 50_000, "water_volume_transport_in_river_channel"
    ),
    **{
        each.variable: Variable("mg L-1", each.names[0], 0, 20 * each.typical[1])
        for each in CONCENTRATIONS.values()
    },
    "swe_mm": DAILY["swe_mm"]._replace(lowest=0, highest=5000),
    "snow_depth_cm": DAILY["snow_depth_cm"]._replace(lowest=0, highest=1000),
    "et_mm": DAILY["et_mm"]._replace(lowest=-3, highest=15),
    "soil_temperature_c": DAILY["soil_temperature_c"]._replace(lowest=-50, highest=50),
    "water_table_m": Variable(
        "m", "Depth of the water table below the surface", -2, 20, "water_table_depth"
    ),
}
_TOTAL_CARBON = re.compile("toc|total|kokonais|^organic carbon", re.IGNORECASE)
_LOGGER_STEPS = 4


def read_observations(
    source: str | PathLike[str] | Sequence[str | PathLike[str]],
    *,
    area_ha: float | None = None,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    site: str | None = None,
    needed: Collection[str] = _NEEDED,
) -> xr.Dataset:
    """Read CSV or xlsx tables into a Dataset on the days that have an observation.

    Its variables are those of runoff_mm, discharge_m3_s, n_mg_l, p_mg_l, doc_mg_l, no3_n_mg_l,
    nh4_n_mg_l, mineral_n_mg_l, organic_n_mg_l, po4_p_mg_l, swe_mm, snow_depth_cm, et_mm,
    soil_temperature_c and water_table_m that the files have. A concentration under a detection
    limit counts as half of it, and the limit is kept on that day in NAME_detection_limit.

    area_ha: the area above the gauge, to have both runoff_mm and discharge_m3_s from either.
    columns: what the files leave open: {"discharge": "Weir 2 [L/s]", "where Depth": "0.5"}.
    decimal, date_order: '.' or ',', and 'dmy', 'mdy' or 'ymd', where a table leaves them open.
    site: which sampling site or gauge to read, where a table has several.
    needed: the variables whose faults are errors. Other faulty columns give a warning.
    """
    if area_ha is not None and not 0 < area_ha < np.inf:
        raise InputError(f"The area {area_ha} ha must be over 0.")
    hints = Hints(columns or {}, decimal, date_order, site, "--observed-column")
    hints.check_keys(OBSERVED_QUANTITIES)
    problems, tables, observed = Problems(), [], Gathered()
    readings: list[Reading] = []
    limits: dict[str, pd.Series] = {}
    for path in [source] if isinstance(source, str | PathLike) else source:
        with problems.collecting():
            files = files_in(Path(path).expanduser(), TABLE_SUFFIXES + TEXT_SUFFIXES)
            for table in tables_of(files, OBSERVED_QUANTITIES, hints):
                tables.append(table)
                readings += _readings(Contents(table, OBSERVED_QUANTITIES, _FLOWS))
                observed.warnings += table.warnings
    for quantity, known in OBSERVED_QUANTITIES.items():
        if alike := [reading for reading in readings if reading.quantity == quantity]:
            # A file that holds nothing else must have been given for this.
            others = {reading.file for reading in readings if reading.quantity != quantity}
            is_alone = any(reading.file not in others for reading in alike)
            is_needed = known.variable in needed or is_alone or any(r.is_chosen for r in alike)
            with observed.trying(problems, is_needed=is_needed):
                parts = [_daily_values(reading, observed.warnings) for reading in alike]
                observed.add(parts)
                if quantity in CONCENTRATIONS:
                    limits[known.variable] = pd.concat(_daily_limits(*part[:2]) for part in parts)
    problems.raise_if_any()
    name = ", ".join(table.name for table in tables)
    check_chosen_were_read(hints, readings, [table.name for table in tables])
    if not observed.variables:
        raise InputError(f"{name or 'The list'} has no values: all are empty or marked as missing.")
    if area_ha is not None:
        observed.warnings += _add_other_flow(observed.variables, area_ha, name)
    frame = pd.DataFrame(observed.variables).sort_index()
    if "mineral_n_mg_l" not in frame and {"no3_n_mg_l", "nh4_n_mg_l"} <= {*frame}:
        frame["mineral_n_mg_l"] = frame["no3_n_mg_l"] + frame["nh4_n_mg_l"]
    fields = {key: ("time", frame[key].values, OBSERVED[key].attributes) for key in frame}
    for key, limit in limits.items():
        if len(limit):
            on_days = limit.groupby(level=0).max().reindex(frame.index).values
            attributes = {"units": "mg L-1", "long_name": f"Detection limit of {key}"}
            fields[f"{key}_detection_limit"] = "time", on_days, attributes
    dataset = xr.Dataset(fields, {"time": frame.index}, observed.attributes)
    checksums = {table.name: table.sha256 for table in tables}
    return cf_ready(dataset.assign_attrs(name=name, input_checksums=checksums))


def _readings(contents: Contents) -> list[Reading]:
    """One table's readings, on their dates."""
    table, problems = contents.table, Problems()
    with problems.collecting():
        stamps = contents.timeline.stamps()
    with problems.collecting():
        if not (found := contents.found):
            raise contents.nothing_found("observations", "discharge=NAME [L/s]")
        if table.site_column and len(sites := distinct(table.site_column.cells)) > 1:
            raise InputError(
                f"{table.name} holds several stations ({some_of(sites, 10)}). Choose one with "
                "--site NAME (site in Python and project files). If they are one place, give "
                f"{table.advice('site=none')}."
            )
    problems.raise_if_any()
    first, read = found[0], {each.column for each in found}
    if first.rank >= 0 and not first.known_name and first.stated_unit:
        table.warnings.append(f"{table.name}, '{first.column.name}' was read as {first.quantity}.")
    others = [c for c in contents.series if c not in read and CONCENTRATIONS["n"].unit(c.unit)]
    if unread := [f"'{c.name} [{c.unit}]'" for c in others if c not in table.role("limit")]:
        table.warnings.append(f"{table.name}: these were not read: {some_of(unread, 10)}.")
    readings, days = [], stamps.dt.floor("D")
    for reading in contents.readings():
        when = days if reading.quantity in CONCENTRATIONS else stamps
        reading = checked_for_mixing(contents, reading, when).dated(stamps)
        readings.append(reading)
    return readings


def _add_other_flow(series: dict[str, pd.Series], area_ha: float, file: str) -> list[str]:
    if "runoff_mm" in series:
        series.setdefault("discharge_m3_s", series["runoff_mm"] * area_ha / MM_PER_M3_S_HA)
    elif "discharge_m3_s" in series:
        series["runoff_mm"] = series["discharge_m3_s"] * MM_PER_M3_S_HA / area_ha
        lowest, highest = _PLAUSIBLE_RUNOFF_MM
        if not lowest <= (mean_mm := series["runoff_mm"].mean()) <= highest:
            return [
                f"{file}: the discharge is {mean_mm:.3g} mm a day over {area_ha:,.0f} ha, where 1 "
                "is usual. Check its unit, and that the gauge is at this catchment's outlet."
            ]
    return []


def _daily_values(reading: Reading, warnings: list[str]) -> tuple[Reading, str, pd.Series]:
    """The reading by days, the file's unit, and the variable's values."""
    if reading.fault:
        raise InputError(reading.fault)
    known, limits = QUANTITIES[reading.quantity], OBSERVED[reading.variable]
    reading = _by_day(_signed(reading, warnings), warnings)

    def fit(unit: str) -> Fit:
        values = reading.scaled(unit)[reading.values > 0]
        return Fit.of(values.median(), known.typical) if len(values) else Fit.TYPICAL

    unit = settled_unit(reading, fit, warnings)
    if reading.known_name in KINDS["ions"] and " " not in unit and "mol" not in unit:
        element = reading.quantity[-1].upper()
        warnings.append(f"{reading.label} was read as the mass of {element}, not of the whole ion.")
    if reading.quantity == "doc" and _TOTAL_CARBON.search(reading.name):
        warnings.append(f"{reading.label} is total organic carbon. It was taken as all dissolved.")
    values = reading.scaled(unit)
    values = possible(reading, unit, values, ~values.between(limits.lowest, limits.highest))
    warnings += stuck_sensor(reading)
    if reading.quantity in ("n", "p", "doc") and len(zeros := values.index[values == 0]):
        warnings.append(
            f"{reading.label} is exactly 0 on {some_days(zeros)}. It was used as it is. Write a "
            "value under a detection limit as <5, and leave a missing one empty."
        )
    days = values.index
    if reading.quantity == "runoff" and len(days) > 2 and (days.day == 1).all():
        raise InputError(f"{reading.label} has one value a month. Give runoff for each day.")
    return reading, unit, values.groupby(days).mean()


def _daily_limits(reading: Reading, unit: str) -> pd.Series:
    """The detection limit in mg/L, on the days on which every sample was under one."""
    limits = replace(reading, values=reading.detection_limits).scaled(unit).groupby(level=0)
    samples = reading.values.groupby(level=0).size().reindex(limits.size().index)
    return limits.mean()[limits.size() == samples]


def _signed(reading: Reading, warnings: list[str]) -> Reading:
    """Without what cannot be negative, and with a depth that grows downwards."""
    values = reading.values
    if reading.quantity == "snow_depth":
        values = values.replace(-1, 0.0)  # FMI's mark for bare ground.
    if reading.quantity == "water_table" and values.median() < 0:
        warnings.append(f"{reading.label} is mostly negative, so that was taken as below ground.")
        values = -values
    if OBSERVED[reading.variable].lowest == 0 and (negative := int((values < 0).sum())):
        warnings.append(f"{reading.label}: {counted(negative, 'negative value')} taken as missing.")
        values = values[values >= 0]
    return replace(reading, values=values)


def _by_day(reading: Reading, warnings: list[str]) -> Reading:
    """A logger's readings become whole days. Samples and visits keep their day, to be averaged."""
    values, is_sampled = reading.values, reading.quantity in CONCENTRATIONS
    if not is_sampled:
        # A long table repeats the flow in each row of a sample.
        values = values[~values.reset_index().duplicated().to_numpy()]
        check_no_repeats(reading := replace(reading, values=values))
    days = values.index.floor("D")
    if len(repeated := days[days.duplicated()].unique().sort_values()):
        if reading.is_summed or (not is_sampled and steps_per_day(values) >= _LOGGER_STEPS):
            return as_days(reading)
        shown = some_days(repeated)
        warnings.append(f"{reading.label}: several values a day were averaged ({shown}).")
    return replace(reading, values=values.set_axis(days))
