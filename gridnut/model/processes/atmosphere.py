"""The day's air, and the Penman-Monteith equation."""

from collections.abc import Callable
from typing import Any, NamedTuple

from gridnut.core.compiling import kernel
from gridnut.core.dates import SECONDS_PER_DAY
from gridnut.model import meteorology
from gridnut.model.meteorology import AIR_PRESSURE_KPA, WATER_TO_AIR_MOLAR_MASS

KELVIN_AT_ZERO_C = 273.15
AIR_PRESSURE_PA = 1000 * AIR_PRESSURE_KPA
AIR_DENSITY_KG_M3 = 1.25
AIR_HEAT_CAPACITY_J_KG_K = 1004.67
GAS_CONSTANT_J_MOL_K = 8.31
HEAT_OF_FUSION_J_KG = 330_000.0
LEAST_DEFICIT_KPA = 1e-12


class Air(NamedTuple):
    """The terms of evaporation that depend on the weather alone."""

    slope_pa_k: float
    psychrometer_pa_k: float
    drying_power: float
    evaporation_mm_per_w_m2: float
    sublimation_mm_per_w_m2: float


saturation_pressure_kpa: Callable[[Any], Any] = kernel(meteorology.saturation_pressure_kpa)


@kernel
def vapour_deficit_kpa(temperature_c: float, vapour_pressure_kpa: float) -> float:
    saturation_kpa: float = saturation_pressure_kpa(temperature_c)
    return max(saturation_kpa - vapour_pressure_kpa, LEAST_DEFICIT_KPA)


@kernel
def molar_density_mol_m3(temperature_c: float) -> float:
    return AIR_PRESSURE_PA / (GAS_CONSTANT_J_MOL_K * (temperature_c + KELVIN_AT_ZERO_C))


@kernel
def air_terms(temperature_c: float, deficit_kpa: float) -> Air:
    latent_heat_j_kg = 1000 * (3147.5 - 2.37 * (temperature_c + KELVIN_AT_ZERO_C))
    saturation_pa = 1000 * saturation_pressure_kpa(temperature_c)
    heat_capacity = AIR_HEAT_CAPACITY_J_KG_K
    return Air(
        17.502 * 240.97 * saturation_pa / (240.97 + temperature_c) ** 2,
        AIR_PRESSURE_PA * heat_capacity / (WATER_TO_AIR_MOLAR_MASS * latent_heat_j_kg),
        AIR_DENSITY_KG_M3 * heat_capacity * 1000 * deficit_kpa,
        SECONDS_PER_DAY / latent_heat_j_kg,
        SECONDS_PER_DAY / (latent_heat_j_kg + HEAT_OF_FUSION_J_KG),
    )


@kernel
def penman_w_m2(energy_w_m2: float, aerodynamic_m_s: float, air: Air) -> float:
    """Latent heat flux from a wet surface."""
    demand = air.slope_pa_k * energy_w_m2 + air.drying_power * aerodynamic_m_s
    return demand / (air.slope_pa_k + air.psychrometer_pa_k)


@kernel
def penman_monteith_w_m2(
    energy_w_m2: float, surface_m_s: float, aerodynamic_m_s: float, air: Air
) -> float:
    """Latent heat flux through a surface conductance, multiplied out so that this may be 0."""
    demand = air.slope_pa_k * energy_w_m2 + air.drying_power * aerodynamic_m_s
    through_surface = (air.slope_pa_k + air.psychrometer_pa_k) * surface_m_s
    return demand * surface_m_s / (through_surface + air.psychrometer_pa_k * aerodynamic_m_s)


@kernel
def evaporation_mm(
    energy_w_m2: float, surface_m_s: float, aerodynamic_m_s: float, air: Air
) -> float:
    flux_w_m2 = penman_monteith_w_m2(energy_w_m2, surface_m_s, aerodynamic_m_s, air)
    return flux_w_m2 * air.evaporation_mm_per_w_m2
