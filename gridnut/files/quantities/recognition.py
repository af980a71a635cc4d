"""Which columns of a table, or variables of a grid, hold which quantities."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from typing import NamedTuple

import pandas as pd

from gridnut.core.errors import InputError, Problems, suggestion
from gridnut.files.quantities.readings import Reading
from gridnut.files.quantities.registry import QUANTITIES
from gridnut.files.tables import Column
from gridnut.files.tables.headings import Heading, name_key, split_heading, words_of

_LEFT_OUT = "none"


class Found(NamedTuple):
    """`name` is the file's own, and `known_name` the registry's. The units may be ''."""

    quantity: str
    position: int
    name: str
    known_name: str
    stated_unit: str
    usual_unit: str
    rank: float = 0
    rivals: str = ""  # other columns that have as good a claim

    @property
    def has_wrong_unit(self) -> bool:
        return bool(self.stated_unit) and not QUANTITIES[self.quantity].unit(self.stated_unit)

    def reading(self, file: str, values: pd.Series, note: str = "") -> Reading:
        units = self.stated_unit, self.usual_unit
        reading = Reading(self.quantity, file, self.name, self.known_name, *units, values, note)
        fault = (
            f"{file} has {self.quantity} more than once, as '{self.name}' and {self.rivals}. Keep "
            f"one, or choose it with {reading.option} '{self.quantity}=NAME'."
        )
        return replace(reading, fault=fault) if self.rivals else reading


@dataclass(frozen=True)
class Hints:
    """What the user says about the files, where they do not speak for themselves."""

    columns: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None
    date_order: str | None = None
    site: str | None = None

    def check(self, quantities: Collection[str]) -> None:
        quantities = [*quantities, "date", "site"]
        if unknown := [key for key in self.columns if key not in quantities]:
            cause = "is not a quantity that these files can hold."
            raise InputError(*(f"'{k}' {cause} {suggestion(k, quantities)}" for k in unknown))

    def check_used(self, readings: list[Reading], files: str) -> None:
        problems, read = Problems(), {name_key(reading.name) for reading in readings}
        # A long table's readings go by their labels, while a hint may name its column of values.
        used = {"date", "site", *(each.quantity for each in readings if each.is_labelled)}
        for quantity, hint in self.columns.items():
            name = split_heading(hint).name
            is_used = name_key(name) in read or quantity in used
            if name.lower() != _LEFT_OUT and not is_used:
                problems.add(
                    f"{files} has no values under '{name}', which was given as the column of "
                    f"{quantity}. Check its spelling."
                )
        problems.raise_if_any()


def recognise(
    headings: Sequence[Heading | Column],
    quantities: Collection[str],
    hints: Mapping[str, str],
) -> list[Found]:
    """The best column for each quantity. A hint names a column, and may state its unit."""
    candidates = [
        found
        for position, heading in enumerate(headings)
        for found in _hinted(position, heading, quantities, hints)
        or _by_name(position, heading, quantities)
        if found.rank < 0 or found.quantity not in hints
    ]
    # Where other quantities end in F too, it is not Fahrenheit: T_F beside P_F.
    with_f = [found for found in candidates if words_of(found.name)[-1:] == ["f"]]
    if any(found.stated_unit != "°F" for found in with_f):
        is_filled = [
            found for found in with_f if not headings[found.position].unit and found.rank >= 0
        ]
        candidates = [f._replace(stated_unit="") if f in is_filled else f for f in candidates]
    chosen = []
    for quantity in quantities:
        alike = [found for found in candidates if found.quantity == quantity]
        best = [found for found in alike if found.rank == min(each.rank for each in alike)]
        if best:
            chosen.append(best[0]._replace(rivals=" and ".join(f"'{f.name}'" for f in best[1:])))
    return chosen


def _hinted(
    position: int, heading: Heading | Column, quantities: Collection[str], hints: Mapping[str, str]
) -> list[Found]:
    found = []
    for quantity, hint in hints.items():
        name, unit = split_heading(hint)
        if quantity in quantities and name_key(name) == name_key(heading.name):
            bare = Found(quantity, position, heading.name, "", heading.unit, "")
            each = next(_matches(position, heading, quantity), bare)
            each = each._replace(
                stated_unit=unit or each.stated_unit, rank=-1 - (unit == heading.unit)
            )
            forms = [each._replace(quantity=q) for q in quantities if quantity in _names(q)]
            found.append(next((f for f in (each, *forms) if not f.has_wrong_unit), each))
    return found


def _by_name(position: int, heading: Heading | Column, quantities: Collection[str]) -> list[Found]:
    """The one quantity that a heading names best, if any."""
    found = [each for quantity in quantities for each in _matches(position, heading, quantity)]
    # A letter or two mean many things: P is precipitation, pressure or phosphorus, and N a count.
    found = [
        each
        for each in found
        if not (len(each.known_name) <= 2 and each.has_wrong_unit)
        and (each.known_name not in ("n", "p") or each.stated_unit)
    ]
    return sorted(found, key=lambda each: (each.has_wrong_unit, each.rank))[:1]


def _matches(position: int, heading: Heading | Column, quantity: str) -> Iterator[Found]:
    """A known name may have asides and a unit with it, but nothing else: 'daily_rain_mm'."""
    known = QUANTITIES[quantity]
    for stem, rest, demerit in _splits(heading.name):
        if not (entry := _names(quantity).get(stem)):
            continue
        # An F says that gaps were filled, and a concentration may name its element once more.
        is_aside = not rest or rest == "f" or (len(rest) == 1 and known.unit(f"mg {rest}/L"))
        if (ending := known.unit(rest) or "") or is_aside:
            bracketed = known.unit(heading.unit)
            unit = bracketed or ending or heading.unit
            if ending and bracketed and known.units[ending] != known.units[bracketed]:
                unit = f"{ending} or {bracketed}"
            rank, name, usual_unit = entry
            rank += demerit + 0.25 * bool(rest and not ending)
            yield Found(quantity, position, heading.name, name, unit, usual_unit, rank)
            return


@lru_cache(1024)
def _splits(name: str) -> list[tuple[str, str, float]]:
    """The ways to part a heading into a name and an ending. Those without asides rank lower."""
    return [
        (name_key("".join(words[:count])), " ".join(words[count:]), demerit)
        for words, demerit in ((words_of(name), 0), (words_of(name, with_asides=False), 0.5))
        for count in range(min(len(words), 8), 0, -1)
        if words[count:] != ["1"]  # That is a sensor's number, and not a fraction.
    ]


@cache
def _names(quantity: str) -> dict[str, tuple[float, str, str]]:
    """Each name's rank, spelling and usual unit."""
    known = QUANTITIES[quantity]
    names = enumerate(map(split_heading, known.names.split(", ")))
    return {name_key(name): (rank, name, unit or known.usual_unit) for rank, (name, unit) in names}
