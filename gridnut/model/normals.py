"""The climate normals: the degree days and the summer temperature of a usual year."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gridnut.core.compiling.blocks import Array
from gridnut.core.dates import ONE_DAY, end_of_first_year
from gridnut.core.errors import InputError
from gridnut.core.parameters.forest import Stands
from gridnut.core.parameters.water import Season
from gridnut.model.weather import WeatherRecord

_SUMMER_MONTHS = range(5, 11)
_DAYS_IN_MONTH = (31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_IS_SUMMER = np.isin(range(1, 13), _SUMMER_MONTHS)
_LEAST_DAYS_IN_MONTH, _SETTLED_YEARS = 20, 10


class Normals(NamedTuple):
    degree_days: float
    summer_temperature_c: float


def means_of(forcing: Array, days: pd.DatetimeIndex) -> Normals:
    """The means of the run's whole calendar years, or else of its first twelve months."""
    dates = pd.date_range(days[0], periods=len(forcing))
    first_year, last_year = (
        days[0].year + (days[0].month > 1),
        days[-1].year - (days[-1].month < 12),
    )
    years = last_year - first_year + 1
    if years > 0:
        used = (dates.year >= first_year) & (dates.year <= last_year)
    else:
        used = dates <= end_of_first_year(days)
    summer_c = forcing["air_temperature_c"][used & dates.month.isin(_SUMMER_MONTHS)].mean()
    return Normals(float(forcing["degree_days"][used].sum() / max(years, 1)), float(summer_c))


def yearly_climate(record: WeatherRecord, season: Season) -> dict[int, Normals]:
    """Each calendar year of the weather that has temperatures for most of every month."""
    first_year, last_year = record.days[0].year, record.days[-1].year
    one_month = np.timedelta64(1, "M")
    months = np.arange(f"{first_year}-01", f"{last_year + 1}-02", one_month, dtype="M8[M]")
    edges = (months - record.days.values[0].astype("M8[D]")).astype(int)
    margins = -edges[0], edges[-1] - len(record.days)
    air_c = np.pad(record.series["air_temperature_c"], margins, constant_values=np.nan)
    is_known = np.isfinite(air_c)
    days, air, warmth = (
        np.add.reduceat(np.where(is_known, each, 0), edges[:-1] - edges[0]).reshape(-1, 12)
        for each in (1, air_c, np.maximum(air_c - season.degree_day_base_c, 0))
    )
    earlier = record.dataset.attrs.get("earlier_climate", {})  # from `future_weather`
    (whole,) = np.nonzero((days >= _LEAST_DAYS_IN_MONTH).all(axis=1))
    degree_days = (warmth[whole] / days[whole] * _DAYS_IN_MONTH).sum(axis=1)
    summer_c = (air[whole] / days[whole])[:, _IS_SUMMER].mean(axis=1)
    return {int(year): Normals(*each) for year, each in earlier.items()} | dict(
        zip(
            (first_year + whole).tolist(),
            map(Normals, degree_days.tolist(), summer_c.tolist()),
            strict=True,
        )
    )


class RunningNormals(NamedTuple):
    """Normals that follow the climate. They depend on past years alone."""

    normals: Normals
    years: int  # that they rest on
    fixed: tuple[str, ...] = ()  # the names of those that a parameter gave

    @property
    def is_known(self) -> bool:
        return not np.isnan(self.normals).any()

    def or_else(self, others: Normals) -> "RunningNormals":
        known = np.where(np.isnan(self.normals), others, self.normals)
        return self._replace(normals=Normals(*known.tolist()))

    def as_given(self, stands: Stands) -> "RunningNormals":
        """With those that the parameters fix."""
        given = {name: getattr(stands, name) for name in Normals._fields}
        fixed = {name: value for name, value in given.items() if value is not None}
        names = tuple(name for name in given if name in fixed or name in self.fixed)
        return RunningNormals(self.normals._replace(**fixed), self.years, names)

    def after(self, year: Normals | None, memory_years: int) -> "RunningNormals":
        """A year on. They are the mean of all years at first, and then an exponential average."""
        if year is None:
            return self
        weight = max(1 / (self.years + 1), 2 / (memory_years + 1))
        means = {
            name: float(old + weight * (new - old) if self.years else new)
            for name, old, new in zip(Normals._fields, self.normals, year, strict=True)
            if name not in self.fixed
        }
        return RunningNormals(self.normals._replace(**means), self.years + 1, self.fixed)


def at_start(
    years: Mapping[int, Normals], start: pd.Timestamp, saved: Mapping[str, Any], stands: Stands
) -> RunningNormals:
    """As given, else as saved, else from the years before the start. What is unknown is NaN."""
    if saved:
        stored = Normals(*(float(saved[name]) for name in Normals._fields))
        count = int(saved.get("normal_years", stands.normal_years))
        fixed = tuple(saved.get("fixed_normals", "").split())
        return RunningNormals(stored, count, fixed).as_given(stands)
    running = RunningNormals(Normals(np.nan, np.nan), 0)
    for year in sorted(year for year in years if year < start.year):
        running = running.after(years[year], stands.normal_years)
    return running.as_given(stands)


def through(
    first: RunningNormals, years: Mapping[int, Normals], days: pd.DatetimeIndex, stands: Stands
) -> tuple[RunningNormals, ...]:
    """The normals at the start, and after each New Year up to the day after the run."""
    normals = [first]
    for year in range(days[0].year, (days[-1] + ONE_DAY).year):
        normals.append(normals[-1].after(years.get(year), stands.normal_years))
    if not min(each.normals.degree_days for each in normals) > 0:
        raise InputError(
            "No day of the weather is warm enough for growth. Check the unit of its temperature, "
            "or set stands.degree_days."
        )
    return tuple(normals)


def outside_growth_curves(normals: Sequence[RunningNormals], stands: Stands) -> list[str]:
    coldest, warmest = stands.coldest_degree_days, stands.warmest_degree_days
    # The first normals of a short record rest on few years, which may be odd ones.
    least_years = min(_SETTLED_YEARS, normals[-1].years)
    sums = [each.normals.degree_days for each in normals if each.years >= least_years]
    furthest = max(sums, key=lambda total: max(coldest - total, total - warmest))
    if coldest <= furthest <= warmest:
        return []
    return [
        f"The climate is {'colder' if furthest < coldest else 'warmer'} than the growth curves "
        f"know: a normal year has {round(furthest, -1):.0f} degree days, and their range is "
        f"{coldest:g} to {warmest:g}. The stands grow as at that end of the range."
    ]
