"""A day of water and of mineral nitrogen in a layer of a soil column.

A layer holds water up to field capacity. What is over that percolates, and joins the groundwater
that stands on the column's closed base. Groundwater leaves by the drain, or over the surface.
"""

from typing import NamedTuple

from gridnut.core.compiling import clip, exp, kernel, log
from gridnut.lumped.profiles.parameters import LandClass, RateFactors
from gridnut.model.processes.atmosphere import air_terms

MM_PER_CM = 10.0
# Thinner snow leaves ground bare. A sharp switch would make the misfit jump during a fit.
_COVERING_SWE_MM = 10.0


@kernel
def potential_et_mm(radiation_w_m2: float, air_c: float, swe_mm: float, factor: float) -> float:
    """Makkink's potential evapotranspiration, from the ground that is free of snow."""
    air = air_terms(air_c, 0.0)
    used_w_m2 = radiation_w_m2 / (1 + air.psychrometer_pa_k / air.slope_pa_k)
    return factor * used_w_m2 * air.evaporation_mm_per_w_m2 * max(1 - swe_mm / _COVERING_SWE_MM, 0)


@kernel
def available_mm_cm(land: LandClass) -> float:
    """The plant-available water in a centimetre of soil at field capacity."""
    return (land.field_capacity - land.wilting_point) * MM_PER_CM


@kernel
def drainable_mm_cm(land: LandClass) -> float:
    """The groundwater that raises the water table by a centimetre."""
    return (land.porosity - land.field_capacity) * MM_PER_CM


@kernel
def evaporated_share(potential_mm: float, left_mm: float, full_mm: float, land: LandClass) -> float:
    """The share of the root zone's available water that evaporates. It slows in dry soil."""
    return min(potential_mm / max(left_mm, land.stress_share * full_mm), 1.0)


@kernel
def macropore_mm(supply_mm: float, land: LandClass) -> float:
    """The rain and meltwater that go straight to the water table."""
    return land.macropore_share * max(supply_mm - land.macropore_threshold_mm, 0.0)


@kernel
def percolate(
    free_mm: float, room_mm: float, standing_mm: float, thickness_cm: float, land: LandClass
) -> tuple[float, float, float]:
    """The water that a layer retains from above, draws from groundwater, and holds for a day.

    standing_mm: the groundwater above the layer's bottom. If there is any, the layer refills from
    it, and percolation is not delayed.
    """
    soaked_mm = min(room_mm, free_mm)
    if standing_mm > 0:
        return soaked_mm, clip(standing_mm, 0.0, room_mm - soaked_mm), 0.0
    delayed_mm = (free_mm - soaked_mm) * thickness_cm / (land.percolation_cm_day + thickness_cm)
    return soaked_mm, 0.0, min(delayed_mm, thickness_cm * drainable_mm_cm(land))


class Rates(NamedTuple):
    """Rates in moist surface soil. Mineralisation is in kg/ha per cm, and the others per day."""

    mineralisation: float
    nitrification: float
    uptake: float
    denitrification: float


@kernel
def temperature_response(soil_c: float, q10: float, base_c: float) -> float:
    """The Q10 factor on the rates (Rankinen et al. 2004, eq. 2)."""
    return exp(log(q10) * (soil_c - base_c) / 10)


@kernel
def rates_of_day(land: LandClass, factors: RateFactors, soil_c: float, growing: bool) -> Rates:
    q10_factor = temperature_response(soil_c, land.q10, land.base_temperature_c)
    return Rates(
        q10_factor * factors.mineralisation * land.mineralisation_kg_ha_day,
        q10_factor * factors.nitrification * land.nitrification_per_day,
        q10_factor * factors.uptake * land.uptake_per_day * growing,
        q10_factor * factors.denitrification * land.denitrification_per_day,
    )


@kernel
def in_layer(
    rates: Rates, thickness_cm: float, organic: float, roots: float, moist: float, submerged: float
) -> Rates:
    """A layer's rates. Soil mineralises and nitrifies above the water table, and denitrifies
    below it.
    """
    aerobic = moist * (1 - submerged)
    return Rates(
        rates.mineralisation * organic * thickness_cm * aerobic,
        rates.nitrification * aerobic,
        rates.uptake * roots * moist,
        rates.denitrification * organic * submerged,
    )


@kernel
def transformed(nh4_kg_ha: float, no3_kg_ha: float, rates: Rates) -> tuple[float, float]:
    """Ammonium and nitrate after a day. The step is implicit, so neither can go negative."""
    nh4 = (nh4_kg_ha + rates.mineralisation) / (1 + rates.nitrification + rates.uptake)
    return nh4, (no3_kg_ha + rates.nitrification * nh4) / (1 + rates.denitrification + rates.uptake)
