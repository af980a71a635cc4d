"""Saturation pressure, the sun's course, and humidity and radiation from other weather."""

import numpy as np
from numpy.typing import NDArray

from gridnut.core.dates import SECONDS_PER_DAY

Values = NDArray[np.float64]
AIR_PRESSURE_KPA = 101.3
WATER_TO_AIR_MOLAR_MASS = 0.622
_SOLAR_CONSTANT_W_M2 = 0.0820e6 * 24 * 60 / SECONDS_PER_DAY  # FAO-56's 0.0820 MJ/m² a minute
WET_DAY_MM = 0.5
_INLAND_K_RS = 0.16
_CLEAR_SKY_SHARE = 0.75
# Rounded from FMI's gridded weather for Sotkamo, 1961 to 2016.
_SUNSHINE_SHARE_DRY, _SUNSHINE_SHARE_WET = 0.5, 0.15
_HUMIDITY_DRY, _HUMIDITY_WET = 0.68, 0.82
_HUMIDITY_IN_FROST = 0.88


def saturation_pressure_kpa(temperature_c: Values) -> Values:
    return 0.6112 * np.exp(17.67 * temperature_c / (temperature_c + 243.5))


def _sunset_angle(latitude: float, declination: Values) -> Values:
    """FAO-56 eq. 25, in radians: 0 in the polar night, and π under the midnight sun."""
    return np.asarray(np.arccos(np.clip(-np.tan(latitude) * np.tan(declination), -1, 1)))


def daylight_hours(day_of_year: Values, latitude_deg: float) -> Values:
    orbit_deg = 0.9856 * day_of_year
    sun_deg = 278.97 + orbit_deg + 1.9165 * np.sin(np.radians(356.6 + orbit_deg))
    declination = np.arcsin(0.39785 * np.sin(np.radians(sun_deg)))
    return 2 / 15 * np.degrees(_sunset_angle(np.radians(latitude_deg), declination))


def top_of_atmosphere_w_m2(day_of_year: Values, latitude_deg: float) -> Values:
    """Extraterrestrial radiation by FAO-56 eqs 21 to 24, with that method's own declination."""
    latitude, year_angle = np.radians(latitude_deg), 2 * np.pi * day_of_year / 365
    declination = 0.409 * np.sin(year_angle - 1.39)
    sunset = _sunset_angle(latitude, declination)
    exposure = sunset * np.sin(latitude) * np.sin(declination)
    exposure += np.cos(latitude) * np.cos(declination) * np.sin(sunset)
    return np.asarray(_SOLAR_CONSTANT_W_M2 / np.pi * (1 + 0.033 * np.cos(year_angle)) * exposure)


def vapour_pressure_kpa(quantity: str, values: Values, air_temperature_c: Values) -> Values:
    """Vapour pressure from any measure of humidity."""
    if quantity == "dew_point":
        return saturation_pressure_kpa(np.clip(values, -150, 150))
    if quantity == "relative_humidity":
        return values * saturation_pressure_kpa(air_temperature_c)
    if quantity == "vapour_pressure_deficit":
        return saturation_pressure_kpa(air_temperature_c) - values
    if quantity == "specific_humidity":
        return values * AIR_PRESSURE_KPA / (values + WATER_TO_AIR_MOLAR_MASS * (1 - values))
    return values


def radiation_from_range(top_w_m2: Values, min_c: Values, max_c: Values) -> Values:
    """Hargreaves' formula (eq. 50), at most the radiation of a clear sky (eq. 37)."""
    share = _INLAND_K_RS * np.sqrt(np.maximum(max_c - min_c, 0))
    return top_w_m2 * np.minimum(share, _CLEAR_SKY_SHARE)


def radiation_from_sunshine(top_w_m2: Values, sunshine_share: Values) -> Values:
    """Ångström's formula (eq. 35)."""
    return top_w_m2 * (0.25 + 0.5 * sunshine_share)


def radiation_from_wet_days(top_w_m2: Values, precipitation_mm: Values) -> Values:
    sunshine = np.where(precipitation_mm >= WET_DAY_MM, _SUNSHINE_SHARE_WET, _SUNSHINE_SHARE_DRY)
    return radiation_from_sunshine(top_w_m2, sunshine)


def vapour_pressure_from_wet_days(temperature_c: Values, precipitation_mm: Values) -> Values:
    humidity = np.where(precipitation_mm >= WET_DAY_MM, _HUMIDITY_WET, _HUMIDITY_DRY)
    humidity = np.where(temperature_c < 0, _HUMIDITY_IN_FROST, humidity)
    return saturation_pressure_kpa(temperature_c) * humidity
