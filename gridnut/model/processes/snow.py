"""The snowpack, by either scheme."""

from typing import NamedTuple

from gridnut.core.compiling import ONE, ZERO, clip, kernel
from gridnut.core.compiling.maths import as_float32
from gridnut.core.parameters.water import Snow

_TRACE_MM, _CM_KG_M3_PER_MM = as_float32(1e-6), as_float32(100)


class SnowDay(NamedTuple):
    """The pack at the end of the day, and the day's flows."""

    ice_mm: float
    liquid_mm: float
    outflow_mm: float
    evaporation_mm: float
    gauge_correction_mm: float


@kernel
def spafhy_snow(
    ice_mm: float,
    liquid_mm: float,
    throughfall_mm: float,
    temperature_c: float,
    closure: float,
    snow: Snow,
) -> SnowDay:
    """A degree-day pack that holds and refreezes meltwater (Launiainen et al. 2019)."""
    rain_share = clip((temperature_c - snow.all_snow_c) / snow.mixed_range_c, ZERO, ONE)
    melt_factor = max(snow.melt_mm_c - snow.shading_mm_c * closure, ZERO)
    melt_mm = min(ice_mm, melt_factor * max(temperature_c, ZERO))
    freeze_mm = min(liquid_mm, snow.freeze_mm_c * max(-temperature_c, ZERO))
    ice_mm = (ice_mm - melt_mm) + (freeze_mm + (ONE - rain_share) * throughfall_mm)
    liquid_mm = (liquid_mm - freeze_mm) + (melt_mm + rain_share * throughfall_mm)
    held_mm = min(liquid_mm, snow.liquid_capacity * ice_mm)
    return SnowDay(ice_mm, held_mm, liquid_mm - held_mm, ZERO, ZERO)


@kernel
def inca_snow(swe_mm: float, throughfall_mm: float, temperature_c: float, snow: Snow) -> SnowDay:
    """A degree-day pack with corrected snowfall (Rankinen et al. 2004, eqs 5 to 8)."""
    rain_share = clip((temperature_c - snow.inca_all_snow_c) / snow.inca_mixed_range_c, ZERO, ONE)
    snowfall_mm = (ONE - rain_share) * throughfall_mm
    correction_mm = (snow.inca_gauge_factor - ONE) * snowfall_mm
    swe_mm += snowfall_mm + correction_mm
    melt_mm = min(swe_mm, snow.inca_melt_mm_c * max(temperature_c - snow.inca_melt_c, ZERO))
    swe_mm -= melt_mm
    left_mm = max(swe_mm - snow.inca_evaporation_mm, ZERO)
    outflow_mm = rain_share * throughfall_mm + melt_mm
    return SnowDay(left_mm, ZERO, outflow_mm, swe_mm - left_mm, correction_mm)


@kernel
def aged_days(age_days: float, before_mm: float, swe_mm: float) -> float:
    """The pack's mean age a day on. What it has gained is new."""
    return (age_days + ONE) * min(before_mm, swe_mm) / max(swe_mm, _TRACE_MM)


@kernel
def settled_depth_cm(swe_mm: float, age_days: float, snow: Snow) -> float:
    """With the density of HYPE, which rises with age."""
    density_kg_m3 = snow.fresh_density_kg_m3 + snow.settling_kg_m3_day * age_days
    return _CM_KG_M3_PER_MM * swe_mm / density_kg_m3


@kernel
def is_rain(temperature_c: float, by_inca: bool, snow: Snow) -> bool:
    """Whether nothing falls as snow."""
    inca_c = snow.inca_all_snow_c + snow.inca_mixed_range_c
    return temperature_c > (inca_c if by_inca else snow.all_snow_c + snow.mixed_range_c)
