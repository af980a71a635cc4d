"""The reach table, checked and put in order from the headwaters down."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.core.compiling.blocks import Array
from gridnut.core.errors import InputError, Problems, some_of, suggestion
from gridnut.core.series import within_range
from gridnut.core.variables import Variable

MOUTH = -1
_NO_REACH = ("", "-1", "-", "0", "na", "n/a", "nan", "<na>", "none", "null", "-9999")

REACH_COLUMNS = {
    "length_m": Variable("m", "Length of the reach", 0, 1e7),
    "bed_area_m2": Variable("m2", "Area of the stream bed, lakes included", 0, 1e12),
    "width_m": Variable("m", "Mean width of the bed", 0, 1e5),
    "lake_area_m2": Variable("m2", "Lakes and other mapped water surfaces on the reach", 0, 1e12),
    "lake_length_m": Variable("m", "The part of the length that runs through them", 0, 1e7),
    "area_ha": Variable("ha", "Land that drains straight to the reach", 0, 1e9),
    "velocity_a": Variable("m s-1", "Velocity at a discharge of 1 m3/s", 1e-6, 10),
    "velocity_b": Variable("1", "Exponent of discharge in the velocity", 0, 0.9),
    "routing_n": Variable("1", "Shape of the gamma response", 0.1, 20),
    "routing_k_days": Variable("day", "Time scale of the gamma response", 0, 100),
}


@dataclass(frozen=True)
class Reaches:
    """The network's links and the reach table's numeric columns, which are NaN where empty.

    downstream: the row of the reach below each reach, or MOUTH.
    order: the rows from the headwaters down, each after all the reaches that feed it.
    """

    ids: Array
    downstream: Array
    order: Array
    columns: dict[str, Array]
    source: str

    def value(self, column: str, reach: int, default: float = 0.0) -> float:
        given = float(self.columns[column][reach])
        return default if np.isnan(given) else given

    def positions(self, ids: Iterable[Any], source: str) -> Array:
        """The table rows of these reach ids. `source` is the input that gave them, for errors."""
        position = {label(reach): index for index, reach in enumerate(self.ids)}
        labels = [label(reach) for reach in ids]
        if unknown := [name for name in dict.fromkeys(labels) if name not in position]:
            hint = suggestion(unknown[0], position) if len(position) <= 20 else "Add it there."
            raise InputError(f"{source}: {_reaches_are(unknown)} not in {self.source}. {hint}")
        return np.array([position[name] for name in labels], dtype=np.intp)

    def areas_ha(self, positions: Array) -> Array:
        """The land that drains straight to these reaches, for series that are per hectare."""
        areas_ha = self.columns["area_ha"][positions]
        if lacking := [label(reach) for reach in self.ids[positions[np.isnan(areas_ha)]]]:
            raise InputError(
                f"{self.source}: {_reaches_are(lacking)} without area_ha, which runoff in mm and "
                "loads per hectare need. Give the land that drains straight to each reach, or 0."
            )
        return areas_ha

    def accumulated(self, values: Array) -> Array:
        """The sum of the values over each reach and all the reaches upstream of it."""
        sums = values.copy()
        for reach in self.order[self.downstream[self.order] != MOUTH]:
            sums[self.downstream[reach]] += sums[reach]
        return sums

    def mouths(self) -> Array:
        """The mouth that each reach drains to."""
        mouth = np.arange(self.ids.size)
        for reach in self.order[::-1]:
            if self.downstream[reach] != MOUTH:
                mouth[reach] = mouth[self.downstream[reach]]
        return mouth


def label(reach: Any) -> str:
    """A reach's id as text. pandas turns 3 into 3.0 in a column with a gap, so that is undone."""
    text = str(reach).strip()
    whole = text.removesuffix(".0")
    return whole if whole.lstrip("-").isdigit() else text


def checked_reaches(table: pd.DataFrame) -> Reaches:
    source = table.attrs.get("source", "the reach table")
    if "reach" not in table and table.index.name == "reach":
        table = table.reset_index()
    if missing := [name for name in ("reach", "downstream", "length_m") if name not in table]:
        raise InputError(f"{source} lacks the columns {', '.join(missing)}. Add them.")
    if table.empty:
        raise InputError(f"{source} has no rows. Give at least one reach.")
    labels = [label(reach) for reach in table["reach"]]
    problems, columns = Problems(), {}
    for name, values in table.reindex(columns=list(REACH_COLUMNS)).items():
        with suppress(ValueError, TypeError):
            values = pd.to_numeric(values).astype(float)
        column = xr.DataArray(values.to_numpy(), {"reach": labels}, name=name)
        with problems.collecting():
            columns[name] = within_range(
                column, REACH_COLUMNS[name], source, gaps=name != "length_m"
            )
    with problems.collecting():
        downstream = _downstream(labels, [label(reach) for reach in table["downstream"]], source)
        order = _headwaters_first(downstream, labels, source)
    problems.raise_if_any()
    ids = table["reach"].to_numpy() if table["reach"].dtype.kind in "iu" else np.array(labels)
    return Reaches(ids, downstream, order, columns, source)


def _downstream(labels: list[str], below: list[str], source: str) -> Array:
    position = {name: index for index, name in enumerate(labels)}
    problems = []
    if unnamed := [row for row, name in enumerate(labels, 1) if name in ("", "nan", "None")]:
        problems.append(f"{source}: row {unnamed[0]} has no reach id. Name every reach.")
    elif twice := {name: 0 for index, name in enumerate(labels) if position[name] != index}:
        problems.append(f"{source}: {_reaches_are(list(twice))} listed twice. Give each one row.")
    unlisted = [name for name in dict.fromkeys(below) if name not in position]
    if unknown := [name for name in unlisted if name.lower() not in _NO_REACH]:
        problems.append(
            f"{source}: {_reaches_are(unknown)} named as downstream but not listed. Add a row, or "
            "leave downstream empty at a mouth."
        )
    if problems:
        raise InputError(*problems)
    return np.array([position.get(name, MOUTH) for name in below], dtype=np.intp)


def _headwaters_first(downstream: Array, labels: list[str], source: str) -> Array:
    """The routing order. It is depth first, so that few daily series are in memory at once."""
    above: list[list[int]] = [[] for _ in range(downstream.size + 1)]
    for reach, below in enumerate(downstream):
        above[below].append(reach)
    order, waiting = [], above[MOUTH]
    while waiting:
        order.append(waiting.pop())
        waiting += above[order[-1]]
    if stranded := sorted(set(range(downstream.size)) - set(order)):
        raise InputError(
            f"{source}: {_reaches_are([labels[reach] for reach in stranded])} in or above a "
            "loop, and never drain to a mouth. Correct the downstream column, and leave it empty "
            "at a mouth."
        )
    return np.array(order[::-1], dtype=np.intp)


def _reaches_are(names: Sequence[str]) -> str:
    """The subject of a message, such as "reach 'a' is" or "reaches 'a', 'b' are"."""
    shown = some_of((f"'{name[:40]}'" for name in names), 5)
    return f"reach {shown} is" if len(names) == 1 else f"reaches {shown} are"
