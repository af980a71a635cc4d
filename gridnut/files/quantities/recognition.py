"""Which columns of a table, or variables of a grid, hold which quantities."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple

import pandas as pd

from gridnut.core.errors import Problems, some_of
from gridnut.files.quantities.readings import Reading
from gridnut.files.quantities.registry import KINDS, QUANTITIES
from gridnut.files.tables import Column
from gridnut.files.tables import Hints as Hints
from gridnut.files.tables.headings import name_key, split_heading, words_of

_CHOSEN = -1  # the rank of a column that the user has named


class Found(NamedTuple):
    """A column and its quantity. `known_name` is the registry's, and the units may be ''."""

    quantity: str
    column: Column
    known_name: str = ""
    stated_unit: str = ""
    usual_unit: str = ""
    rank: float = 0  # the lowest is the best
    rivals: Sequence[Column] = ()  # other columns that have as good a claim

    @property
    def has_wrong_unit(self) -> bool:
        return bool(self.stated_unit) and not QUANTITIES[self.quantity].unit(self.stated_unit)

    def reading(self, file: str, values: pd.Series, note: str = "") -> Reading:
        name, units = self.column.name, (self.stated_unit, self.usual_unit)
        reading = Reading(self.quantity, file, name, self.known_name, *units, values, note)
        is_instant = self.column.meaning.endswith("instantaneous")
        reading = replace(reading, is_chosen=self.rank <= _CHOSEN, step_type="instant" * is_instant)
        if not self.rivals:
            return reading
        names = [
            f"'{each.name}'" + f" (#{each.number})" * (self.rivals[0].name == name)
            for each in (self.column, *self.rivals)
        ]
        fault = (
            f"{file} has {self.quantity} more than once, as {some_of(names, 10)}. Keep one, or "
            f"choose it with {reading.option} '{self.quantity}=NAME'."
        )
        return replace(reading, fault=fault)


def recognise(
    columns: Sequence[Column], quantities: Collection[str], hints: Mapping[str, str]
) -> list[Found]:
    """The best column for each quantity, or all the groups of a long table's best substance.

    hints: by quantity, the name of its column, which may state its unit.
    """
    candidates = [
        found
        for column in columns
        for found in _as_chosen(column, quantities, hints) or _by_name(column, quantities)
        if found.rank <= _CHOSEN or found.quantity not in hints
    ]
    # Where other quantities end in F too, it is not Fahrenheit: T_F beside P_F.
    with_f = [found for found in candidates if words_of(found.column.name)[-1:] == ["f"]]
    if any(found.stated_unit != "°F" for found in with_f):
        unstated = [found for found in with_f if not found.column.unit and found.rank > _CHOSEN]
        candidates = [f._replace(stated_unit="") if f in unstated else f for f in candidates]
    chosen = []
    for quantity in quantities:
        alike = [found for found in candidates if found.quantity == quantity]
        best = [found for found in alike if found.rank == min(each.rank for each in alike)]
        if all(f.column.is_group and f.known_name == best[0].known_name for f in best):
            chosen += best
        else:
            chosen.append(best[0]._replace(rivals=[found.column for found in best[1:]]))
    return chosen


def check_chosen_were_read(hints: Hints, readings: list[Reading], files: Collection[str]) -> None:
    hints.check_files(files)
    problems = Problems()
    for file, quantity, hint in hints.entries():
        name = split_heading(hint).name
        # A choice of runoff may turn out to be one of discharge, by its unit.
        alike = [
            r for r in readings if r.is_chosen and quantity in (r.quantity, *_names(r.quantity))
        ]
        if quantity in QUANTITIES and name.lower() != "none" and not alike:
            problems.add(
                f"{file or some_of(files)} has no values under '{name}', which was given as the "
                f"column of {quantity}. Check its spelling."
            )
    problems.raise_if_any()


def is_named_by(column: Column, quantity: str, hint: str) -> bool:
    return column.is_named(hint) or replace(column, name=_plain(column.name, quantity)).is_named(
        hint
    )


def _as_chosen(
    column: Column, quantities: Collection[str], hints: Mapping[str, str]
) -> list[Found]:
    found = []
    for quantity, hint in hints.items():
        if quantity in quantities and is_named_by(column, quantity, hint):
            each = _match(column, quantity) or Found(quantity, column, stated_unit=column.unit)
            unit = split_heading(hint).unit
            # A long table's rows keep their own units.
            if unit and not (column.is_group and QUANTITIES[quantity].unit(column.unit)):
                each = each._replace(stated_unit=unit)
            each = each._replace(rank=_CHOSEN - (unit == column.unit and not column.is_group))
            forms = [each._replace(quantity=q) for q in quantities if quantity in _names(q)]
            found.append(next((f for f in (each, *forms) if not f.has_wrong_unit), each))
    if len(found) > 1:
        # Files may have the same heading over different quantities.
        fitting = [f for f in found if f.known_name or QUANTITIES[f.quantity].unit(column.unit)]
        return fitting or found
    return found


def _by_name(column: Column, quantities: Collection[str]) -> list[Found]:
    """The one quantity that a heading names best, if any."""
    # A letter or two mean many things: P is precipitation, pressure or phosphorus, and N a count.
    found = [
        each
        for quantity in quantities
        if (each := _match(column, quantity))
        and not (len(each.known_name) <= 2 and each.has_wrong_unit)
        and (each.known_name not in ("n", "p") or each.stated_unit)
    ]
    return sorted(found, key=lambda each: (each.has_wrong_unit, each.rank))[:1]


def _match(column: Column, quantity: str) -> Found | None:
    """A known name may have words such as 'daily' and a unit with it, but nothing else."""
    known = QUANTITIES[quantity]
    name, usual_unit = split_heading(column.meaning) if column.meaning else (column.name, "")
    for stem, rest, demerit in _splits(name) + _splits(_plain(name, quantity)):
        if not (entry := _names(quantity).get(stem)):
            continue
        # An F says that gaps were filled, and a concentration may name its element once more.
        is_aside = not rest or rest == "f" or (len(rest) == 1 and known.unit(f"mg {rest}/L"))
        if (ending := known.unit(rest) or "") or is_aside:
            bracketed = known.unit(column.unit)
            unit = bracketed or ending or column.unit
            if ending and bracketed and known.units[ending] != known.units[bracketed]:
                unit = f"{ending} or {bracketed}"
            rank, known_name, known_unit = entry
            rank += demerit + 0.25 * bool(rest and not ending)
            return Found(quantity, column, known_name, unit, usual_unit or known_unit, rank)
    return None


def _plain(name: str, quantity: str) -> str:
    """Filtering a sample does not change what is dissolved in it anyway."""
    is_dissolved = quantity in KINDS["dissolved"]
    return re.sub(r"(?i)\b(dissolved|filtered)\b", "", name) if is_dissolved else name


@lru_cache(4096)
def _splits(name: str) -> list[tuple[str, str, float]]:
    """The ways to part a heading into a name and an ending. Dropping words ranks it lower."""
    return [
        (name_key("".join(words[:count])), " ".join(words[count:]), demerit)
        for words, demerit in ((words_of(name), 0), (words_of(name, with_asides=False), 0.5))
        for count in range(min(len(words), 12), 0, -1)
        if words[count:] != ["1"]  # That is a sensor's number, and not a fraction.
    ]


@cache
def _names(quantity: str) -> dict[str, tuple[float, str, str]]:
    """Each name's rank, spelling and usual unit."""
    known = QUANTITIES[quantity]
    names = enumerate(map(split_heading, known.names))
    return {name_key(name): (rank, name, unit or known.usual_unit) for rank, (name, unit) in names}
