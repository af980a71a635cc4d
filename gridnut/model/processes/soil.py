"""Water in the moss and the root zone (Launiainen et al. 2019), and soil temperature.

The equation numbers are those of Rankinen et al. (2004a).
"""

from math import pi, sin

from gridnut.core.compiling import ONE, ZERO, clip, exp, kernel, power
from gridnut.core.compiling.maths import as_float32
from gridnut.core.parameters.water import Hydrology, SoilTemperature

_SIXTEENTH = as_float32(1 / 16)
_LEAST_BASE = as_float32(0.05)  # A smaller one would give subnormal numbers, which are slow.
MM_PER_CM = as_float32(10)


@kernel
def floor_wetness(moss_mm: float, hydrology: Hydrology) -> float:
    """The share of a wet floor's evaporation that the moss allows."""
    return min(hydrology.moss_wetness / hydrology.moss_capacity_mm * moss_mm, ONE)


@kernel
def drainage_mm(
    saturation: float, over_field_capacity_mm: float, conductivity_mm: float, exponent: float
) -> float:
    """A day's flow under gravity, by Campbell's curve; the exponent is 2b + 3."""
    return min(conductivity_mm * power(saturation, exponent), max(over_field_capacity_mm, ZERO))


@kernel
def filled(store_mm: float, capacity_mm: float, supply_mm: float) -> tuple[float, float]:
    """A store after it has taken what it can of a supply, and what is left of the supply."""
    taken_mm = min(supply_mm, max(capacity_mm - store_mm, ZERO))
    return store_mm + taken_mm, supply_mm - taken_mm


@kernel
def return_flow_mm(local_deficit_mm: float) -> float:
    """Groundwater that rises into the root zone where Topmodel's deficit is negative."""
    return max(-local_deficit_mm, ZERO)


@kernel
def infiltrated(
    root_zone_mm: float, saturated_mm: float, moss_mm: float, supply_mm: float, hydrology: Hydrology
) -> tuple[float, float, float]:
    """The root zone and then the moss take what they can. The third result is surface runoff."""
    root_zone_mm, excess_mm = filled(root_zone_mm, saturated_mm, supply_mm)
    moss_mm, surface_mm = filled(moss_mm, hydrology.moss_capacity_mm, excess_mm)
    return root_zone_mm, moss_mm, surface_mm


@kernel
def drawn(store_mm: float, demand_mm: float) -> tuple[float, float]:
    """A store after it has given what it can, and what it gave.

    That is taken from the store's change, so that rounding cannot open the budget.
    """
    left_mm = max(store_mm - demand_mm, ZERO)
    return left_mm, store_mm - left_mm


@kernel
def same_day_drainage_mm(
    saturation: float, over_field_capacity_mm: float, conductivity_mm: float, exponent: float
) -> float:
    """Campbell's curve as a sixteenth power with the same value and slope at saturation.

    It takes four products, where the curve itself takes a logarithm and an exponential.
    """
    x = clip(ONE - _SIXTEENTH * exponent * (ONE - saturation), _LEAST_BASE, ONE)
    x *= x
    x *= x
    x *= x
    return min(conductivity_mm * x * x, max(over_field_capacity_mm, ZERO))


@kernel
def bare_soil_temperature(air_c: float, day_of_year: int, seasonal_lag_c: float) -> float:
    """Soil temperature without snow (eq. 3)."""
    return air_c - seasonal_lag_c * sin(1.5 * pi * day_of_year / 365)


@kernel
def snow_depth_cm(swe_mm: float, snow_density: float) -> float:
    """Eq. 9."""
    return swe_mm / (MM_PER_CM * snow_density)


@kernel
def insulated_soil_temperature(
    bare_soil_c: float, snow_depth_cm: float, damping_per_cm: float
) -> float:
    """Soil temperature under snow (eq. 4)."""
    return bare_soil_c * exp(-damping_per_cm * snow_depth_cm)


@kernel
def temperature_c(heat_c: float, soil: SoilTemperature) -> float:
    """Below 0 °C most of the heat lost comes from water that freezes (Rankinen et al. 2004b)."""
    return max(heat_c, heat_c / soil.freezing_capacity)


@kernel
def next_heat_c(heat_c: float, air_c: float, snow_depth_cm: float, soil: SoilTemperature) -> float:
    """The soil follows the air with HYPE's memory, which snow lengthens."""
    memory_days = soil.memory_days + soil.memory_days_per_cm * snow_depth_cm
    return heat_c + (min(air_c, soil.shade * air_c) - temperature_c(heat_c, soil)) / memory_days
