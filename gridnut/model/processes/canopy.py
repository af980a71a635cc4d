"""The canopy: radiation and wind, interception and transpiration (Launiainen et al. 2019)."""

from math import sqrt
from typing import NamedTuple

from gridnut.core.compiling import ONE, ZERO, clip, exp, kernel, log, power
from gridnut.core.compiling.maths import HALF, as_float32, minus_log_rest, saturating
from gridnut.core.parameters.water import Canopy
from gridnut.model.processes.atmosphere import (
    Air,
    molar_density_mol_m3,
    penman_monteith_w_m2,
    penman_w_m2,
)

VON_KARMAN_SQUARED = as_float32(0.16)
_TRACE_MM = as_float32(1e-6)
VAPOUR_TO_CO2_DIFFUSIVITY = 1.6


@kernel
def transmittance(lai: float, canopy: Canopy) -> float:
    """The share of radiation that reaches the floor."""
    return exp(-canopy.extinction * lai)


@kernel
def net_radiation_share(lai: float, canopy: Canopy) -> float:
    """Net radiation per global radiation."""
    leaves = canopy.net_radiation_per_lai * lai
    absorbed = leaves / (leaves + canopy.net_radiation_half) - canopy.net_radiation_loss
    return max(absorbed, canopy.least_net_radiation)


@kernel
def stomatal_slope(conifer_lai: float, leafy_lai: float, canopy: Canopy) -> float:
    """g1 of the mixed stand."""
    weighted = canopy.conifer_g1 * conifer_lai + canopy.deciduous_g1 * leafy_lai
    return weighted / (conifer_lai + leafy_lai)


@kernel
def aerodynamic_conductances_m_s(
    lai: float, height_m: float, wind_m_s: float, canopy: Canopy
) -> tuple[float, float]:
    """From the crowns to the air above, and from the floor."""
    crown_m = (ONE - canopy.displacement) * height_m
    profile = log((crown_m + canopy.wind_height_m) / (canopy.roughness * height_m))
    top_wind_m_s = wind_m_s * log((ONE - canopy.displacement) / canopy.roughness) / profile
    damping = canopy.wind_extinction * lai
    leaf_s_m = (canopy.boundary_layer / lai) * sqrt(
        canopy.leaf_width_m * damping / (top_wind_m_s * (ONE - exp(-HALF * damping)))
    )
    crown_s_m = _turbulent_resistance_s_m(profile, wind_m_s, canopy) + leaf_s_m

    floor_m = min(canopy.floor_wind_height_m, canopy.floor_wind_height_share * height_m)
    floor_wind_m_s = top_wind_m_s * exp(damping * (floor_m / height_m - ONE))
    floor_profile = log(floor_m / canopy.floor_roughness_m)
    return ONE / crown_s_m, ONE / _turbulent_resistance_s_m(floor_profile, floor_wind_m_s, canopy)


@kernel
def _turbulent_resistance_s_m(profile: float, wind_m_s: float, canopy: Canopy) -> float:
    """`profile` is the logarithm of height over roughness length."""
    vapour_profile = profile - log(canopy.vapour_roughness)
    return profile * vapour_profile / (VON_KARMAN_SQUARED * wind_m_s)


@kernel
def radiation_shares(lai: float, canopy: Canopy) -> tuple[float, float, float]:
    """The transmittance, and the net radiation of the crowns and the floor per global radiation."""
    passed, net = transmittance(lai, canopy), net_radiation_share(lai, canopy)
    return passed, (ONE - passed) * net, passed * net


@kernel
def unloading_mm(store_mm: float, lai: float, temperature_c: float, canopy: Canopy) -> float:
    """Snow that slides off in a thaw."""
    excess_mm = max(store_mm - canopy.rain_capacity_mm * lai, ZERO)
    return excess_mm if temperature_c >= canopy.unloading_c else ZERO


@kernel
def capacity_mm(lai: float, temperature_c: float, canopy: Canopy) -> float:
    return lai * (canopy.snow_capacity_mm if temperature_c < ZERO else canopy.rain_capacity_mm)


@kernel
def caught_mm(
    store_mm: float, capacity_mm: float, falling_mm: float, exactly: bool = True
) -> float:
    """What crowns, or moss, catch of the water that falls on them."""
    caught = max(capacity_mm - store_mm, ZERO) * saturating(falling_mm / capacity_mm, exactly)
    return min(caught, falling_mm)  # rounding could otherwise catch more than falls


@kernel
def snow_conductance_m_s(store_mm: float, lai: float, canopy: Canopy) -> float:
    """Conductance for sublimation: a thin load is more exposed than a full one."""
    load = store_mm / (canopy.snow_capacity_mm * lai)
    if canopy.snow_exposure == HALF:
        return canopy.snow_conductance * sqrt(store_mm * canopy.snow_capacity_mm * lai)
    return canopy.snow_conductance * store_mm * power(load, -canopy.snow_exposure)


@kernel
def wet_crown_evaporation_mm(energy_w_m2: float, aerodynamic_m_s: float, air: Air) -> float:
    """What the crowns would evaporate, were they wet all day."""
    return penman_w_m2(energy_w_m2, aerodynamic_m_s, air) * air.evaporation_mm_per_w_m2


@kernel
def sublimation_mm(energy_w_m2: float, snow_m_s: float, aerodynamic_m_s: float, air: Air) -> float:
    flux_w_m2 = penman_monteith_w_m2(energy_w_m2, snow_m_s, aerodynamic_m_s, air)
    return flux_w_m2 * air.sublimation_mm_per_w_m2


@kernel
def dry_share(evaporated_mm: float, potential_mm: float) -> float:
    """The share of the day's energy that the wet crowns leave for transpiration."""
    return max(ONE - evaporated_mm / max(potential_mm, _TRACE_MM), ZERO)


class Stomata(NamedTuple):
    """The terms of canopy conductance that depend on the weather alone."""

    scale_m_s: float
    humidity_response: float
    light_saturation: float  # of the topmost leaves, from 0 to 1


@kernel
def stomata_terms(
    temperature_c: float,
    deficit_kpa: float,
    radiation_w_m2: float,
    co2_ppm: float,
    activity: float,
    canopy: Canopy,
) -> Stomata:
    co2_factor = 1 - canopy.co2_response * log(co2_ppm / canopy.reference_co2_ppm)
    leaf_m_s = canopy.photosynthesis / (co2_ppm * molar_density_mol_m3(temperature_c))
    light_w_m2 = radiation_w_m2 * canopy.extinction * canopy.par_share
    return Stomata(
        VAPOUR_TO_CO2_DIFFUSIVITY * leaf_m_s / canopy.extinction * activity * max(co2_factor, 0.0),
        1 / sqrt(deficit_kpa),
        light_w_m2 / (light_w_m2 + canopy.half_saturation_w_m2),
    )


@kernel
def drought_factor(extractable: float, canopy: Canopy) -> float:
    """`extractable` is 0 at the wilting point and 1 at field capacity."""
    return clip(extractable / canopy.drought_threshold, canopy.least_drought_factor, ONE)


@kernel
def canopy_conductance_m_s(
    transmittance: float, g1: float, stomata: Stomata, exactly: bool = True
) -> float:
    """The conductance without drought. Its light term equals ln((Q + b) / (Q τ + b))."""
    by_light = minus_log_rest(stomata.light_saturation * (ONE - transmittance), exactly)
    return stomata.scale_m_s * (ONE + g1 * stomata.humidity_response) * by_light
