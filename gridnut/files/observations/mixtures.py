"""Keeping different sites, depths or methods from being taken for one series."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gridnut.core.errors import InputError, some_of
from gridnut.files.quantities.contents import Contents
from gridnut.files.quantities.marks import is_flag
from gridnut.files.quantities.readings import Reading
from gridnut.files.quantities.registry import CONCENTRATIONS
from gridnut.files.tables.layout import is_value
from gridnut.files.tables.sites import site_column, sites_in

_CHOOSE = "Choose one with --site NAME (site in Python and project files)"
_MOST_GROUPS, _FEWEST_ROWS = 12, 3
# How far apart the groups' medians must be, if they are of the same days, or of different days.
_RATIO_TO_REFUSE, _RATIO_TO_WARN = 1.25, 1.5


def check_one_site(contents: Contents) -> None:
    table = contents.table
    column = site_column(table, contents.hints.columns.get("site"))
    if column and len(sites := sites_in(np.array(column.cells)[contents.rows].tolist())) > 1:
        raise InputError(
            f"{table.name} holds several stations ({some_of(sites, 10)}). {_CHOOSE}. If they "
            "are one place, give --observed-column site=none."
        )


def check_one_series(contents: Contents, reading: Reading, days: pd.DatetimeIndex) -> Reading:
    """Whatever a column is called, it may sort the samples into groups at different levels."""
    if reading.quantity not in CONCENTRATIONS or contents.hints.columns.get("site") == "none":
        return reading
    values, read = reading.values, {found.position for found in contents.found}
    for position, column in enumerate(contents.table.columns):
        labels = np.array(column.texts)[values.index]
        if not 2 <= len(names := sites_in(labels.tolist())) <= _MOST_GROUPS or position in read:
            continue
        if is_flag(column) or contents.timeline.is_part(column):
            continue
        groups = values.groupby(labels).agg(["median", "size", "nunique"]).drop("", errors="ignore")
        groups = groups[groups["size"] >= _FEWEST_ROWS]
        is_copy = (groups["nunique"] == 1).all() and all(map(is_value, names))
        if len(groups) < 2 or groups["size"].sum() < 0.8 * len(values) or is_copy:
            continue
        lowest, highest = groups["median"].min(), groups["median"].max()
        what = (
            f"{reading.label} seems to mix several series: its median goes from {lowest:g} to "
            f"{highest:g} between the groups of '{column.heading}' ({some_of(names)}). {_CHOOSE}"
        )
        shares_days = days[values.index].duplicated(keep=False).mean() > 0.5
        if shares_days and highest > _RATIO_TO_REFUSE * lowest:
            return replace(reading, fault=f"{what}, or give --observed-column site=none.")
        if highest > _RATIO_TO_WARN * lowest:
            return replace(reading, warnings=[*reading.warnings, f"{what}, if they are sites."])
    return reading
