"""One quantity as one file gives it: its unit settled, its values checked and joined to others."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from enum import IntEnum

import pandas as pd

from gridnut.core.dates import some_days
from gridnut.core.errors import InputError, Problems
from gridnut.files.quantities.registry import OFFSETS, QUANTITIES, WEATHER_QUANTITIES

_MISSING_CODES = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -99999, -32767, -32768)
# These can be real values in some units, so they mark a gap only where they are impossible.
_LARGE_MISSING_CODES = (99.99, 999, 999.9, 9999, 9999.9, 99999, 32767, 65535)
Range = Sequence[float]


class Fit(IntEnum):
    """How well values suit their quantity, when they are read in some unit."""

    IMPOSSIBLE = 0
    POSSIBLE = 1
    TYPICAL = 2

    @classmethod
    def of(cls, value: float, possible: Range, typical: Range | None = None) -> "Fit":
        return cls(sum(low <= value <= high for low, high in (possible, typical or possible)))


@dataclass(frozen=True)
class Reading:
    """`values` have no NaN. `name` is the file's, and `known_name` the registry's."""

    quantity: str
    file: str
    name: str
    known_name: str
    stated_unit: str
    usual_unit: str
    values: pd.Series
    note: str = ""
    # What was repaired, or why it could not be read. Both matter only if the reading is used.
    warnings: Sequence[str] = ()
    fault: str = ""
    checksum: str = ""  # of its table
    is_chosen: bool = False  # the user has named its column
    steps: pd.Series | int = 1  # how many values each day's is the mean of
    calendar: str = "standard"
    step_type: str = ""  # 'accum' or 'instant' for a weather model's raw steps, or 'daily'
    # Only for the values that were marked as under a limit, and in their unit.
    detection_limits: pd.Series = field(default_factory=lambda: pd.Series(dtype=float))

    @property
    def label(self) -> str:
        return f"{self.file}, '{self.name}'"

    @property
    def variable(self) -> str:
        return QUANTITIES[self.quantity].variable

    @property
    def option(self) -> str:
        return "--column" if self.quantity in WEATHER_QUANTITIES else "--observed-column"

    @property
    def is_summed(self) -> bool:
        """Whether a day's value is the sum of its steps, as far as the file says."""
        known = QUANTITIES[self.quantity]
        return known.is_amount(known.unit(self.stated_unit or self.usual_unit) or "")

    def dated(self, stamps: pd.Series) -> "Reading":
        """The reading on dates in place of line numbers. Lines that `stamps` lacks are left out."""
        values, limits = (
            series[series.index.isin(stamps.index)]
            for series in (self.values, self.detection_limits)
        )
        return replace(
            self,
            values=values.set_axis(pd.DatetimeIndex(stamps.loc[values.index])),
            detection_limits=limits.set_axis(pd.DatetimeIndex(stamps.loc[limits.index]).floor("D")),
        )

    def scaled(self, unit: str) -> pd.Series:
        known = QUANTITIES[self.quantity]
        values = self.values * self.steps if known.is_amount(unit) else self.values
        return values * known.units[unit] + OFFSETS.get(unit, 0)


def without_missing_codes(values: pd.Series, unit: str = "") -> pd.Series:
    codes = _MISSING_CODES[1:] if "0.1" in unit else _MISSING_CODES  # -99 tenths is a frost.
    is_code = values.round(2).isin(codes) | (values.abs() > 1e19)
    return values[~is_code & values.notna()]


def settled_unit(reading: Reading, fit: Callable[[str], Fit], warnings: list[str]) -> str:
    """The stated or usual unit if the values allow it; else the only common unit that fits them."""
    key, known = reading.quantity, QUANTITIES[reading.quantity]
    stated = known.unit(reading.stated_unit) if reading.stated_unit else ""
    if stated is None:
        raise InputError(
            f"{reading.label}: '{reading.stated_unit}' is not a unit of {key}. Use one of "
            f"{', '.join(list(known.units)[:7])}, or leave the column out with "
            f"{reading.option} {key}=none."
        )
    expected = stated or reading.usual_unit
    if expected and fit(expected):
        return expected
    fits = {unit: fit(unit) for unit in known.guessed_units}
    least = Fit.TYPICAL if expected or Fit.TYPICAL in fits.values() else Fit.POSSIBLE
    fitting = [unit for unit in fits if fits[unit] >= least]
    if "°C" in fitting:
        fitting = ["°C"]  # Any such values would also be possible as °F.
    if (hourly := f"{expected}/h") in known.units and fit(hourly) == Fit.TYPICAL:
        # Means of hourly sums come from weather models, which give metres. 24 is close to an inch.
        others = [unit for unit in fitting if unit != "kg/m²/s"]
        fitting = [hourly, *others] if expected == "m" else [*others, hourly]
    elif len(fitting) == 1 and not stated:
        warnings.append(
            f"{reading.label} states no unit. Its values fit {fitting[0]}, so it was read as "
            f"{key} in {fitting[0]}. If that is wrong, state the unit in brackets after the name."
        )
        return fitting[0]
    values = f"values from {reading.values.min():g} to {reading.values.max():g}"
    if expected:
        ways = " or ".join(_described(reading, unit) for unit in fitting)
        doubt = f"They fit {ways}." if fitting else "Is it the right column?"
        cause = f": {values} are not possible for {key} in {expected}. {doubt}"
    else:
        units = ", ".join(fitting or list(known.units)[:5])
        cause = f" states no unit, and its {values} do not tell it ({units})."
    example = f"{reading.name} [{fitting[0] if fitting else 'UNIT'}]"
    raise InputError(
        f"{reading.label}{cause} State the unit in the header, as '{example}', or with "
        f"{reading.option} '{key}={example}' (columns in Python and project files)."
    )


def _described(reading: Reading, unit: str) -> str:
    what = f"{unit}, as if each were a mean of hourly sums" if unit.endswith("/h") else unit
    if reading.variable != "precipitation_mm":
        return what
    times = "× 24 = " * unit.endswith("/h")
    return f"{what} ({times}{reading.scaled(unit).mean() * 365:,.0f} mm a year)"


def possible(reading: Reading, unit: str, values: pd.Series, is_impossible: pd.Series) -> pd.Series:
    """The converted values, without the impossible ones that are codes for a gap."""
    is_code = reading.values.round(2).isin(_LARGE_MISSING_CODES)
    if len(wrong := reading.values[is_impossible & ~is_code]):
        raise InputError(
            f"{reading.label}: {wrong.iloc[0]:g} {unit} is not possible for {reading.quantity} "
            f"({some_days(wrong.index)}). Correct the values, or leave them empty if they are "
            "missing. If the unit is wrong, state it in the header, in brackets."
        )
    return values[~is_impossible].dropna()


@dataclass
class Gathered:
    """Daily variables, with where they came from and what was repaired."""

    variables: dict[str, pd.Series] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    sources: dict[tuple[str, str, str, str], list[str]] = field(default_factory=dict)

    @contextmanager
    def trying(self, problems: Problems, *, is_needed: bool) -> Iterator[None]:
        """A fault in what is needed is a problem. Anything else is left out, with a warning."""
        others = Problems()
        with (problems if is_needed else others).collecting():
            yield
        self.warnings += [f"A column that is not needed was left out. {p}" for p in others.found]

    def add(self, parts: list[tuple[Reading, str, pd.Series]]) -> None:
        """Readings of one quantity, with their units and daily values. Overlaps must agree."""
        first = parts[0][0]
        # A long table may give a day's value in two units, which need not quite agree.
        origins = [reading.checksum or str(index) for index, (reading, _, _) in enumerate(parts)]
        by_file = pd.concat([values for _, _, values in parts], keys=origins)
        joined = by_file.groupby(level=[1, 0]).mean().droplevel(1)
        is_repeat = joined.index.duplicated()
        if len(clashes := joined.index[is_repeat & (joined.diff().abs() > 1e-6)].unique()):
            files = [reading.file for reading, _, values in parts if clashes[0] in values.index]
            raise InputError(
                f"{' and '.join(files)} give different {first.variable} on {some_days(clashes)}. "
                "Keep each day in one file only."
            )
        if len(joined := joined[~is_repeat]):
            had = self.variables.get(first.variable)
            self.variables[first.variable] = joined if had is None else had.combine_first(joined)
        for reading, unit, _ in parts:
            self.warnings += reading.warnings
            source = (first.variable, reading.name, unit, reading.note)
            self.sources.setdefault(source, []).append(reading.file)

    @property
    def attributes(self) -> dict[str, object]:
        layers = [
            {"layer": layer, "source": f"{file_range(files)}: {name}", "unit": unit, "note": note}
            for (layer, name, unit, note), files in self.sources.items()
        ]
        return {"warnings": list(dict.fromkeys(self.warnings)), "layers": layers}


def file_range(files: list[str]) -> str:
    return ", ".join(files) if len(files) <= 3 else f"{files[0]} to {files[-1]}"
