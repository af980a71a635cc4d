"""Ground vegetation (Muukkonen and Mäkipää 2006), and the demand for nutrients of all plants."""

from collections.abc import Mapping
from math import prod
from typing import NamedTuple

import numpy as np

from gridnut.core.compiling import clip, exp, kernel, log
from gridnut.core.compiling.blocks import Array
from gridnut.core.parameters.forest import (
    STAND_TERMS,
    GroundVegetation,
    Needles,
    Regression,
    stand_term,
)
from gridnut.core.parameters.nutrients import Nutrient

SITES = ("pine_upland", "spruce_upland", "broadleaved_upland", "spruce_mire", "pine_mire")
LAYERS = ("total", "field", "bottom")
SITES_WHERE_FIELD_FILLS_TOTAL = ("pine_upland", "spruce_mire", "pine_mire")
M2_PER_HA = 10_000.0
_KG_PER_KG_IN_MG_G = 1e-3


class Biomass(NamedTuple):
    shrubs_kg_ha: float
    herbs_kg_ha: float
    moss_kg_ha: float


def stand_polynomial(fit: Regression, site: Mapping[str, Array | float], cells: int) -> Array:
    """The regression's x for given sites, as a coefficient for each of STAND_TERMS, and its k.

    Only the stand changes during a run, so the rest of each term is multiplied out once.
    """
    coefficients = np.zeros((len(STAND_TERMS) + 1, cells))
    for coefficient, factors in fit.x:
        of_site = prod(site[name] for name in factors.split("_") if name in site)
        coefficients[STAND_TERMS.index(stand_term(factors))] += coefficient * of_site
    coefficients[-1] = fit.k
    return coefficients


@kernel
def layer_kg_ha(c: tuple[float, ...], age: float, volume: float, basal_area: float) -> float:
    """Biomass of one layer, from the coefficients that `stand_polynomial` gives."""
    x = (
        c[0]
        + age * (c[1] + c[4] * age + c[7] * volume + c[8] * basal_area)
        + volume * (c[2] + c[5] * volume)
        + basal_area * (c[3] + c[6] * basal_area)
    )
    x = max(x, 0.0)  # the square of a negative x would turn upward
    return x * x - 0.5 + c[9]


@kernel
def components(
    total: float, field: float, bottom: float, shrub_share: float, field_fills_total: bool
) -> Biomass:
    """The three regressions, made consistent with each other. All are in kg/ha."""
    bottom = min(bottom, total)
    field = clip(field, total - bottom if field_fills_total else 0.0, total)
    return Biomass(shrub_share * field, (1 - shrub_share) * field, bottom)


@kernel
def recovery(age_yr: float, share_after_cut: float, recovery_yr: float) -> float:
    """The share of full biomass that has come back since the stand was cut."""
    return share_after_cut + (1 - share_after_cut) * clip((age_yr - 1) / recovery_yr, 0.0, 1.0)


@kernel
def wood_store_kg_ha(volume_m3_ha: float, k: tuple[float, float, float]) -> float:
    """The nutrient in the trees (eq. A6, from Palviainen and Finér 2012)."""
    return exp(k[0] + k[1] * log(volume_m3_ha) + k[2])


@kernel
def needle_demand_kg_ha(
    pine_lai: float, spruce_lai: float, content: float, needles: Needles
) -> float:
    """What falls with a year's needle litter, and has to be replaced (eq. A8)."""
    pine_kg_m2 = pine_lai / (needles.pine_leaf_area_m2_kg * needles.pine_life_yr)
    spruce_kg_m2 = spruce_lai / (needles.spruce_leaf_area_m2_kg * needles.spruce_life_yr)
    return M2_PER_HA * content * (1 - needles.retranslocation) * (pine_kg_m2 + spruce_kg_m2)


@kernel
def biomass_to_supply_kg_ha(before_kg_ha: float, after_kg_ha: float, lost_per_yr: float) -> float:
    """Ground vegetation that needs fresh nutrients: its growth, and its litter (eqs A9 to A11).

    `lost_per_yr` is the turnover, less the share that the plants draw back.
    """
    return max(after_kg_ha - before_kg_ha, 0.0) + lost_per_yr * (before_kg_ha + after_kg_ha) / 2


@kernel
def wood_demand_kg_ha(
    before_m3_ha: float, after_m3_ha: float, is_spruce: bool, nutrient: Nutrient
) -> float:
    """Eq. A7."""
    k = nutrient.spruce_wood if is_spruce else nutrient.pine_wood
    return wood_store_kg_ha(after_m3_ha, k) - wood_store_kg_ha(before_m3_ha, k)


@kernel
def ground_demand_kg_ha(
    before: Biomass, after: Biomass, is_peatland: bool, nutrient: Nutrient, ground: GroundVegetation
) -> float:
    """Of dwarf shrubs, herbs and moss together (eq. A11)."""
    shrubs_lost = ground.shrub_turnover * (1 - ground.shrub_retranslocation)
    herbs_lost = ground.herb_turnover * (1 - ground.herb_retranslocation)
    moss_lost = ground.moss_turnover * (1 - ground.moss_retranslocation)
    moss_mg_g = nutrient.mire_moss_mg_g if is_peatland else nutrient.upland_moss_mg_g
    return _KG_PER_KG_IN_MG_G * (
        nutrient.shrub_mg_g * biomass_to_supply_kg_ha(before[0], after[0], shrubs_lost)
        + nutrient.herb_mg_g * biomass_to_supply_kg_ha(before[1], after[1], herbs_lost)
        + moss_mg_g * biomass_to_supply_kg_ha(before[2], after[2], moss_lost)
    )
