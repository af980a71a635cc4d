"""Observed runoff, concentrations and snow, to compare or calibrate a run with."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.core.cf import cf_ready
from gridnut.core.dates import SECONDS_PER_DAY
from gridnut.core.errors import InputError, Problems, some_of
from gridnut.core.solutes import NUTRIENTS, SOLUTES
from gridnut.files.observations.mixtures import check_one_series, check_one_site
from gridnut.files.observations.values import OBSERVED, daily_limits, daily_values
from gridnut.files.quantities.contents import Contents, tables_of
from gridnut.files.quantities.readings import Gathered, Reading
from gridnut.files.quantities.recognition import Hints
from gridnut.files.quantities.registry import CONCENTRATIONS, OBSERVED_QUANTITIES
from gridnut.files.tables.text import TABLE_SUFFIXES, TEXT_SUFFIXES, files_in

MM_PER_M3_S_HA = SECONDS_PER_DAY / 10_000 * 1000
_FLOWS = ("runoff", "discharge")
_NEEDED = ("runoff_mm", "discharge_m3_s", *(f"{SOLUTES[name].key}_mg_l" for name in NUTRIENTS))
_PLAUSIBLE_RUNOFF_MM = (0.02, 20)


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
    columns: names and units that are not recognised: {"discharge": "Weir 2 [L/s]"}.
    decimal, date_order: '.' or ',', and 'dmy', 'mdy' or 'ymd', where a table leaves them open.
    site: which sampling site or gauge to read, where a table has several.
    needed: the variables whose faults are errors. Other faulty columns give a warning.
    """
    if area_ha is not None and not 0 < area_ha < np.inf:
        raise InputError(f"The area {area_ha} ha must be over 0.")
    hints = Hints(columns or {}, decimal, date_order, site)
    hints.check(OBSERVED_QUANTITIES)
    problems, tables, observed = Problems(), [], Gathered()
    readings: list[Reading] = []
    limits: dict[str, pd.Series] = {}
    for path in [source] if isinstance(source, str | PathLike) else source:
        with problems.collecting():
            files = files_in(Path(path).expanduser(), TABLE_SUFFIXES + TEXT_SUFFIXES)
            for table in tables_of(files, OBSERVED_QUANTITIES, hints):
                tables.append(table)
                readings += _readings(Contents(table, OBSERVED_QUANTITIES, hints, _FLOWS))
                observed.warnings += table.warnings
    for quantity, known in OBSERVED_QUANTITIES.items():
        if alike := [reading for reading in readings if reading.quantity == quantity]:
            # A file that holds nothing else must have been given for this.
            others = {reading.file for reading in readings if reading.quantity != quantity}
            is_alone = any(reading.file not in others for reading in alike)
            is_needed = known.variable in needed or quantity in hints.columns or is_alone
            with observed.trying(problems, is_needed=is_needed):
                parts = [daily_values(reading, observed.warnings) for reading in alike]
                observed.add(parts)
                if quantity in CONCENTRATIONS:
                    limits[known.variable] = pd.concat(daily_limits(*part[:2]) for part in parts)
    problems.raise_if_any()
    name = ", ".join(table.name for table in tables)
    hints.check_used(readings, name)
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
        days = contents.timeline.days()
    with problems.collecting():
        if not (found := contents.found):
            raise InputError(
                f"{table.name} has no observations that gridnut recognises. {table.listing} Name "
                "them as 'runoff [mm]', 'discharge [L/s]' or 'total_n [µg/L]', or say which is "
                "which: --observed-column 'discharge=NAME [L/s]' (columns in Python)."
            )
        check_one_site(contents)
    problems.raise_if_any()
    first, read = found[0], {each.position for each in found}
    if first.rank >= 0 and not first.known_name and first.stated_unit:
        table.warnings.append(f"{table.name}, '{first.name}' was read as {first.quantity}.")
    others = [heading for index, heading in enumerate(contents.headings) if index not in read]
    if unread := [f"'{n} [{unit}]'" for n, unit in others if CONCENTRATIONS["n"].unit(unit)]:
        table.warnings.append(f"{table.name}: these were not read: {some_of(unread, 10)}.")
    stamps = contents.timeline.with_times(days)
    readings = [check_one_series(contents, reading, days) for reading in contents.readings()]
    return [
        replace(
            r,
            values=r.values.set_axis(stamps[r.values.index]),
            detection_limits=r.detection_limits.set_axis(days[list(r.detection_limits.index)]),
        )
        for r in readings
    ]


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
