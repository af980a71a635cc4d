"""The layers of one soil column, and the daily steps that update them."""

from math import expm1
from typing import NamedTuple

import numpy as np

from gridnut.core.compiling import clip, kernel
from gridnut.core.compiling.blocks import Array
from gridnut.core.dates import SECONDS_PER_DAY
from gridnut.lumped.profiles import processes as nitrogen
from gridnut.lumped.profiles import processes as water
from gridnut.lumped.profiles.parameters import LandClass
from gridnut.lumped.profiles.processes import available_mm_cm, drainable_mm_cm
from gridnut.model.processes.ditches import ditch_flow_mm

_LIMITS_CM = np.array([0.0, 15, 30, 45, 60, 90, 120, 170, 250, 340])
_CM_PER_M = 100.0
_LEAST_WATER_MM = 1e-9


class Layers(NamedTuple):
    """Arrays by layer, from the top down: fixed properties, storages and the day's fluxes."""

    thickness_cm: Array
    bottom_height_cm: Array  # above the column's base
    rooted: Array  # the share of the layer that evaporation draws on
    conductivity_m_day: Array
    organic: Array  # organic matter, relative to the surface
    uptake: Array  # root uptake, relative to the surface
    total_mm: Array
    deficit_mm: Array  # below field capacity
    percolating_mm: Array
    submerged: Array  # the share of the layer that is under the water table
    evaporated_mm: Array
    runoff_mm: Array
    downward_mm: Array  # across the layer's floor; negative where water rises
    nh4_kg_ha: Array
    no3_kg_ha: Array


def layers_of(depth_cm: float, land: LandClass) -> Layers:
    """A new column, at field capacity and without mineral nitrogen."""
    limits = _LIMITS_CM[: np.searchsorted(_LIMITS_CM, depth_cm) + 1]
    thickness = np.diff(limits)

    def exponential_profile(decay_depth_cm: float) -> Array:
        """The layer means of exp(-depth / decay_depth_cm)."""
        return np.asarray(-np.diff(np.exp(-limits / decay_depth_cm)) * decay_depth_cm / thickness)

    return Layers(
        thickness,
        depth_cm - limits[1:],
        np.clip((land.root_share * depth_cm - limits[:-1]) / thickness, 0, 1),
        land.conductivity_m_day * exponential_profile(land.conductivity_depth_cm),
        exponential_profile(land.organic_depth_cm),
        exponential_profile(land.uptake_depth_cm),
        land.field_capacity * thickness * water.MM_PER_CM,
        *np.zeros((8, thickness.size)),
    )


@kernel
def _submerged(soil: Layers, i: int, table_height_cm: float) -> float:
    return clip((table_height_cm - soil.bottom_height_cm[i]) / soil.thickness_cm[i], 0.0, 1.0)


@kernel
def evaporate(soil: Layers, land: LandClass, potential_mm: float) -> None:
    """Take evapotranspiration from the rooted layers, in proportion to their available water."""
    left_mm = full_mm = 0.0
    for i in range(soil.rooted.size):
        available_mm = available_mm_cm(land) * soil.thickness_cm[i]
        soil.evaporated_mm[i] = soil.rooted[i] * max(available_mm - soil.deficit_mm[i], 0.0)
        left_mm += soil.evaporated_mm[i]
        full_mm += soil.rooted[i] * available_mm
    taken = water.evaporated_share(potential_mm, left_mm, full_mm, land)
    for i in range(soil.rooted.size):
        soil.evaporated_mm[i] *= taken
        soil.deficit_mm[i] += soil.evaporated_mm[i]


@kernel
def percolate(soil: Layers, land: LandClass, falling_mm: float, groundwater_mm: float) -> float:
    """Pass water down the layers, and return the new groundwater storage."""
    for i in range(soil.rooted.size):
        free_mm = falling_mm + soil.percolating_mm[i]
        standing_mm = groundwater_mm - soil.bottom_height_cm[i] * drainable_mm_cm(land)
        soaked_mm, risen_mm, soil.percolating_mm[i] = water.percolate(
            free_mm, soil.deficit_mm[i], standing_mm, soil.thickness_cm[i], land
        )
        soil.deficit_mm[i] -= soaked_mm + risen_mm
        falling_mm = free_mm - soaked_mm - soil.percolating_mm[i]
        groundwater_mm -= risen_mm
    return groundwater_mm + falling_mm


@kernel
def drain(soil: Layers, land: LandClass, groundwater_mm: float) -> float:
    """Remove drain flow and saturation overland flow, and return the groundwater that stays."""
    depth_cm = soil.bottom_height_cm[0] + soil.thickness_cm[0]
    table_cm = min(groundwater_mm / drainable_mm_cm(land), depth_cm)
    head_cm = max(table_cm - max(depth_cm - land.drain_depth_cm, 0.0), 0.0)
    flow_mm = 0.0
    for i in range(soil.rooted.size):
        wet_m = _submerged(soil, i, table_cm) * soil.thickness_cm[i] / _CM_PER_M
        transmissivity_m2_s = soil.conductivity_m_day[i] * wet_m / SECONDS_PER_DAY
        soil.runoff_mm[i] = ditch_flow_mm(
            transmissivity_m2_s, head_cm / _CM_PER_M, land.drain_spacing_m
        )
        flow_mm += soil.runoff_mm[i]
    # The head falls as the day goes on, so the drain never takes more than stands above it.
    above_drain_mm = head_cm * drainable_mm_cm(land)
    drained_mm = above_drain_mm * -expm1(-flow_mm / above_drain_mm) if flow_mm > 0 else 0.0
    for i in range(soil.rooted.size):
        soil.runoff_mm[i] *= drained_mm / flow_mm if flow_mm > 0 else 0.0
    overflow_mm = max(groundwater_mm - drained_mm - depth_cm * drainable_mm_cm(land), 0.0)
    soil.runoff_mm[0] += overflow_mm
    return max(groundwater_mm - drained_mm - overflow_mm, 0.0)


@kernel
def balance(soil: Layers, land: LandClass, entering_mm: Array, groundwater_mm: float) -> None:
    """Update each layer's water content, and find the flux at its bottom from its balance."""
    downward_mm = 0.0
    for i in range(soil.rooted.size):
        soil.submerged[i] = _submerged(soil, i, groundwater_mm / drainable_mm_cm(land))
        mm_cm = land.field_capacity * water.MM_PER_CM + soil.submerged[i] * drainable_mm_cm(land)
        total_mm = mm_cm * soil.thickness_cm[i] - soil.deficit_mm[i] + soil.percolating_mm[i]
        downward_mm += entering_mm[i] - soil.evaporated_mm[i] - soil.runoff_mm[i]
        downward_mm -= total_mm - soil.total_mm[i]
        soil.downward_mm[i], soil.total_mm[i] = downward_mm, total_mm
    soil.downward_mm[-1] = 0.0


@kernel
def transform(soil: Layers, land: LandClass, day: nitrogen.Rates) -> tuple[float, float, float]:
    """Update the nitrogen pools. Returns the kg/ha mineralised, taken up and denitrified."""
    mineralised = taken_up = denitrified = 0.0
    for i in range(soil.rooted.size):
        cm = soil.thickness_cm[i]
        moist = clip(1 - soil.deficit_mm[i] / (available_mm_cm(land) * cm), 0.0, 1.0)
        rates = nitrogen.in_layer(
            day, cm, soil.organic[i], soil.uptake[i], moist, soil.submerged[i]
        )
        nh4, no3 = nitrogen.transformed(soil.nh4_kg_ha[i], soil.no3_kg_ha[i], rates)
        soil.nh4_kg_ha[i], soil.no3_kg_ha[i] = nh4, no3
        mineralised += rates.mineralisation
        taken_up += rates.uptake * (nh4 + no3)
        denitrified += rates.denitrification * no3
    return mineralised, taken_up, denitrified


@kernel
def leach(soil: Layers) -> float:
    """Carry nitrate with the day's flows, down and then up, and return what runs off."""
    no3_kg_ha, leached, carried = soil.no3_kg_ha, 0.0, 0.0
    for i in range(no3_kg_ha.size):
        rising_mm = max(-soil.downward_mm[i - 1], 0.0) if i else 0.0
        sinking_mm = max(soil.downward_mm[i], 0.0)
        mixed_mm = soil.total_mm[i] + rising_mm + sinking_mm + soil.runoff_mm[i]
        no3_kg_ha[i] += carried
        per_mm = no3_kg_ha[i] / max(mixed_mm, _LEAST_WATER_MM)
        carried = per_mm * sinking_mm
        leached += per_mm * soil.runoff_mm[i]
        no3_kg_ha[i] -= carried + per_mm * soil.runoff_mm[i]
    for i in range(no3_kg_ha.size - 1, 0, -1):
        rising_mm = max(-soil.downward_mm[i - 1], 0.0)
        carried = no3_kg_ha[i] * rising_mm / max(soil.total_mm[i] + rising_mm, _LEAST_WATER_MM)
        no3_kg_ha[i] -= carried
        no3_kg_ha[i - 1] += carried
    return leached
