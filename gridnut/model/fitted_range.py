"""How far a catchment lies outside what the boreal defaults, or a calibration, were fitted to."""

from collections.abc import Sequence
from math import hypot, log
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridnut.core.dates import DAYS_PER_YEAR
from gridnut.core.parameters.boreal import Uncertainty
from gridnut.core.parameters.water import Season
from gridnut.model.weather import WeatherRecord

OUTSIDE = "outside the range that the model was fitted to"
# Added before a ratio is taken, so that small values do not count as far apart.
_RUNOFF_OFFSET_MM, _SLOPE_OFFSET_DEG = 200.0, 2.0
_PER_BIRCH_SHARE = 0.5  # A pure birch forest counts about as far out as half as much warmth again.
_WARNED_DISTANCE = log(1.2)
_CLIMATE_DAYS = 3652
_M_PER_DEG, _SAME_WITHIN = 111_000, 0.1


class Place(NamedTuple):
    """Tells one catchment from another, by its centre and its land area."""

    latitude_deg: float
    longitude_deg: float
    area_ha: float

    def is_same(self, other: tuple[float, float, float] | None) -> bool:
        """With room for another cell size, or a boundary that is drawn a little differently."""
        if other is None:
            return False
        north, east, larger_ha = np.subtract(other, self)
        apart_m = _M_PER_DEG * hypot(north, east * np.cos(np.radians(self.latitude_deg)))
        width_m = 100 * self.area_ha**0.5
        return bool(max(apart_m / width_m, abs(larger_ha) / self.area_ha) < _SAME_WITHIN)


class Climate(NamedTuple):
    precipitation_mm: float
    degree_days: float


def late_climate(record: WeatherRecord, end: pd.Timestamp, season: Season) -> Climate:
    """The yearly means of the ten years up to a run's end, or else of the weather's first ten.

    So a warming run is judged by where it leads, and a short one not by a single odd year.
    """
    rain_mm, air_c = record.series["precipitation_mm"], record.series["air_temperature_c"]
    known = np.flatnonzero(np.isfinite(rain_mm + air_c))
    count = np.count_nonzero(known <= (end - record.days[0]).days)
    days = known[max(count - _CLIMATE_DAYS, 0) :][:_CLIMATE_DAYS]
    warmth_c = np.maximum(air_c[days] - season.degree_day_base_c, 0)
    return Climate(*(DAYS_PER_YEAR * float(each.mean()) for each in (rain_mm[days], warmth_c)))


class Conditions(NamedTuple):
    """What a catchment is compared by."""

    runoff_mm: float  # of a usual year, estimated from precipitation and warmth
    degree_days: float
    slope_deg: float
    birch_share: float  # of the stem volume: broadleaves, apart from temperate hardwoods


def distances(here: Conditions, fitted: Uncertainty) -> dict[str, float]:
    """By a phrase for each way out of the range: how far, as the logarithm of a ratio, or 0."""
    (driest, wettest), (flattest, steepest) = fitted.runoff_mm, fitted.slope_deg
    coldest, warmest = fitted.degree_days
    # The warm streams are all steep, so flat land leaves the range sooner.
    limits = fitted.warmest_flat_degree_days, warmest
    warmest_here = float(np.interp(here.slope_deg, fitted.flat_to_steep_deg, limits))
    runoff = f"about {round(here.runoff_mm, -1):.0f} mm of runoff a year by its weather"
    warmth = f"{round(here.degree_days, -1):.0f} degree days"
    slope, such = f"a mean slope of {here.slope_deg:.1f}°", " for land so flat"
    birch, most_birch = here.birch_share, fitted.most_birch_share

    def excess(larger: float, smaller: float, offset: float = 0) -> float:
        return max(log((larger + offset) / (smaller + offset)), 0)

    return {
        f"drier ({runoff}, against {driest:g} or more)": excess(
            driest, here.runoff_mm, _RUNOFF_OFFSET_MM
        ),
        f"wetter ({runoff}, against up to {wettest:g})": excess(
            here.runoff_mm, wettest, _RUNOFF_OFFSET_MM
        ),
        f"colder ({warmth}, against {coldest:g} or more)": excess(coldest, here.degree_days),
        f"warmer ({warmth}, against up to {round(warmest_here, -1):.0f}"
        f"{such * (warmest_here < warmest)})": excess(here.degree_days, warmest_here),
        f"flatter ({slope}, against {flattest:g}° or more)": excess(
            flattest, here.slope_deg, _SLOPE_OFFSET_DEG
        ),
        f"steeper ({slope}, against up to {steepest:g}°)": excess(
            here.slope_deg, steepest, _SLOPE_OFFSET_DEG
        ),
        f"richer in birch ({100 * birch:.0f} % of the volume, against up to "
        f"{100 * most_birch:.0f} %)": _PER_BIRCH_SHARE * max(birch - most_birch, 0),
    }


def extrapolation_sd(here: Conditions, fitted: Uncertainty) -> float:
    """The further error of the logarithm of a load. It is 0 inside the range."""
    return fitted.sd_per_distance * hypot(*distances(here, fitted).values())


def range_warnings(here: Conditions, fitted: Uncertainty, of_growth: Sequence[str]) -> list[str]:
    """One warning at most. It takes in the warning about the growth curves, if there is one."""
    ways = [way for way, far in distances(here, fitted).items() if far > _WARNED_DISTANCE]
    if not ways:
        return list(of_growth)
    warning = (
        f"The catchment is {OUTSIDE}: it is {' and '.join(ways)}. Its loads are less certain, and "
        "their intervals are wider."
    )
    return [" ".join([warning, *of_growth])]
