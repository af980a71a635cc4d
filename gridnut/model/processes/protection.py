"""Erosion, and what uncut strips and water bodies hold back."""

import numpy as np

from gridnut.core.compiling.blocks import Array
from gridnut.core.parameters.protection import Erosion, Lakes, Strips, Structure, of_solutes

_M2_PER_KM2 = 1e6
_REFERENCE_SLOPE_DEG = 2.862  # 5 %
_MOST_DITCH_AREA_M2 = 500_000.0  # A larger channel is a stream, which is not dug.
_LEAST_DITCH_SLOPE = 0.002


def strip_share(width_m: Array, strips: Strips) -> Array:
    """The share of the added load that a strip holds back, on (solute, ...)."""
    return np.multiply.outer(of_solutes(strips), width_m / (width_m + strips.half_width_m))


def by_steepness(slope_deg: Array) -> Array:
    """The slope factor S of the Revised Universal Soil Loss Equation, relative to that at 5 %."""

    def factor(degrees: Array | float) -> Array:
        sine = np.sin(np.radians(degrees))
        return np.asarray(np.maximum(10.8 * sine + 0.03, 16.8 * sine - 0.5))

    return np.asarray(factor(slope_deg) / factor(_REFERENCE_SLOPE_DEG))


def connection(distance_m: Array, ditch_share: Array, erosion: Erosion) -> Array:
    """The share of a cell's loosened soil that reaches water, where no strip is left."""
    return np.asarray(ditch_share + (1 - ditch_share) * np.exp(-distance_m / erosion.reach_m))


def ditch_scour(upslope_area_m2: Array, slope_deg: Array, erosion: Erosion) -> Array:
    """The force of the flow on the bed of each of a site's ditches, relative to their mean."""
    slope = np.maximum(np.tan(np.radians(slope_deg)), _LEAST_DITCH_SLOPE)
    area_m2 = np.clip(upslope_area_m2, 1, _MOST_DITCH_AREA_M2)
    scour = area_m2**erosion.flow_exponent * slope**erosion.slope_exponent
    return np.asarray(scour / scour.mean())


def usual_depth_m(area_m2: Array, lakes: Lakes) -> Array:
    return np.asarray(lakes.depth_m * (area_m2 / _M2_PER_KM2) ** lakes.depth_exponent)


def lake_passing(area_m2: Array, volume_m3: Array, inflow_m3_yr: Array, lakes: Lakes) -> Array:
    """The share of its inflowing load that a lake lets through: by solute, then of organic N."""
    residence_yr, per_load_yr_m = volume_m3 / inflow_m3_yr, area_m2 / inflow_m3_yr
    losses = [
        each.factor * residence_yr**each.residence_exponent * per_load_yr_m**each.load_exponent
        for each in (*of_solutes(lakes), lakes.organic_n)
    ]
    return np.asarray(1 / (1 + np.array(losses) * (area_m2 > 0)))


def structure_passing(area_m2: Array, inflow_m3_yr: Array, structure: Structure) -> Array:
    """The same for ponds or wetlands, in which load settles at a fixed velocity."""
    velocities_m_yr = *of_solutes(structure), structure.n
    return np.asarray(1 / (1 + np.multiply.outer(velocities_m_yr, area_m2 / inflow_m3_yr)))
