"""Decomposition, and the dissolved nutrient in the root zone (Laurén et al. 2021, appendix A)."""

import numpy as np

from gridnut.core.compiling import ONE, ZERO, clip, exp, kernel, power
from gridnut.core.compiling.blocks import Array
from gridnut.core.compiling.maths import as_float32
from gridnut.core.parameters.nutrients import (
    Decomposition,
    ImmobilisationRegression,
    Nutrient,
    Nutrients,
)

CARBON_PER_CO2 = as_float32(12 / 44)
KG_HA_DAY_PER_G_M2_HOUR = as_float32(240)
_Q10_STEP_C = as_float32(10)
KG_HA_PER_MM_MG_L = 0.01
_NO_WATER_MM = as_float32(1e-30)


@kernel
def mineral_respiration(
    soil_c: float, moisture: float, porosity: float, decomposition: Decomposition
) -> float:
    """Eqs A14 and A15."""
    d = decomposition
    by_water = d.water_factor * power(moisture, d.water_exponent)
    by_air = d.air_factor * power(porosity - moisture, d.air_exponent)
    by_warmth = power(d.q10, (min(soil_c, d.warmest_c) - d.reference_c) / _Q10_STEP_C)
    return d.mineral_rate * min(by_water, by_air) * by_warmth


@kernel
def peat_respiration(
    soil_c: float,
    water_table_m: float,
    volume_m3_ha: float,
    density_kg_m3: float,
    summer_c: float,
    decomposition: Decomposition,
) -> float:
    """Eqs A17 to A19."""
    d = decomposition
    reference_g_m2_h = (
        d.peat_rate
        + d.peat_rate_per_volume * volume_m3_ha
        + d.peat_rate_per_density * density_kg_m3
        + d.peat_rate_per_depth * water_table_m
    )
    sensitivity_k = (
        d.peat_sensitivity_k
        + d.peat_sensitivity_per_c * summer_c
        + d.peat_sensitivity_per_m * d.peat_depth_m
        + d.peat_sensitivity_per_density * density_kg_m3
    )
    above_zero_k = min(soil_c, d.warmest_c) - d.peat_zero_c
    by_warmth = exp(sensitivity_k * (ONE / (d.reference_c - d.peat_zero_c) - ONE / above_zero_k))
    return KG_HA_DAY_PER_G_M2_HOUR * reference_g_m2_h * by_warmth if above_zero_k > ZERO else ZERO


@kernel
def water_tables_m(deficits_mm: Array, decomposition: Decomposition) -> Array:
    """Interpolated as a sum of ramps, which needs no search and so vectorises."""
    knots_mm, knots_m = decomposition.deficits_mm, decomposition.water_tables_m
    depths_m = np.full_like(deficits_mm, knots_m[0])
    for k in range(len(knots_mm) - 1):
        foot_mm, top_mm = knots_mm[k], knots_mm[k + 1]
        slope = (knots_m[k + 1] - knots_m[k]) / (top_mm - foot_mm)
        for i in range(len(deficits_mm)):
            depths_m[i] += slope * (clip(deficits_mm[i], foot_mm, top_mm) - foot_mm)
    return depths_m


@kernel
def decomposed_kg_ha(respired_kg_co2_ha: float, decomposition: Decomposition) -> float:
    """The organic matter that gave this much CO2 (in eqs A16 and A20)."""
    return respired_kg_co2_ha * (CARBON_PER_CO2 / decomposition.carbon_share)


def rain_concentration_mg_l(nutrient: Nutrient, latitude_deg: float, nutrients: Nutrients) -> float:
    if nutrient.rain_mg_l is not None:
        return nutrient.rain_mg_l
    by_latitude = (nutrients.rain_latitudes_deg, nutrient.rain_south_north_mg_l)
    return float(np.interp(latitude_deg, *by_latitude))


def concentration_mg_l(load_kg_ha: Array, water_mm: Array) -> Array:
    """NaN where no water flows."""
    return np.asarray(load_kg_ha / (KG_HA_PER_MM_MG_L * np.where(water_mm > 0, water_mm, np.nan)))


def regressed_immobilisation(
    fit: ImmobilisationRegression, conifer: float, bog: float, poor: float, least: float
) -> float:
    """The share of released nutrient that microbes take back (Table 3)."""
    value = fit.constant + fit.conifer * conifer + fit.bog * bog + fit.poor * poor
    return min(max(value, least), 1.0)


@kernel
def leached_shares(drainage_mm: float, surface_mm: float, water_mm: float) -> tuple[float, float]:
    """The shares that drainage and surface runoff take: at most all (eqs A22 to A24)."""
    mixing_mm = max(max(water_mm, drainage_mm + surface_mm), _NO_WATER_MM)
    return drainage_mm / mixing_mm, surface_mm / mixing_mm


@kernel
def leached(
    store_kg_ha: float, drained_share: float, washed_share: float
) -> tuple[float, float, float]:
    """What is left of a store, and what drainage and surface runoff take."""
    drained = store_kg_ha * drained_share
    left = max(store_kg_ha - drained, 0.0)
    washed = min(store_kg_ha * washed_share, left)
    return left - washed, drained, washed


@kernel
def after_uptake(
    store_kg_ha: float, supply_kg_ha: float, demand_kg_ha: float
) -> tuple[float, float]:
    """The store once plants have taken their demand, or all there is, and that uptake (eq. A21)."""
    uptake = min(demand_kg_ha, store_kg_ha + supply_kg_ha)
    return store_kg_ha + supply_kg_ha - uptake, uptake
