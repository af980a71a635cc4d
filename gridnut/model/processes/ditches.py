"""Peat with a water table in hydrostatic equilibrium, and the ditches that drain it.

The method is that of Leppä et al. (2020). Their layered conductivities and van Genuchten curves
are replaced by closed forms, which need no search and so vectorise.
"""

from collections.abc import Mapping
from math import sqrt

import numpy as np

from gridnut.core.compiling import ONE, ZERO, kernel, on_arrays
from gridnut.core.compiling.blocks import Array
from gridnut.core.compiling.maths import as_float32
from gridnut.core.parameters.peat import Ditches

_MM_DAY_PER_M_S = as_float32(1000 * 86_400)
_WET_DAY_MM = 5.0
_FOUR, _TINY = as_float32(4), as_float32(1e-12)


@kernel
def water_table_m(deficit_mm: float, per_root_mm: float, per_mm: float) -> float:
    """The depth at which peat holds this much air."""
    return per_root_mm * sqrt(deficit_mm) + per_mm * deficit_mm


@kernel
def liquid_mm(water_mm: float, soil_heat_c: float, frozen_mm_c: float) -> float:
    """Frost draws water up from the water table."""
    return water_mm + frozen_mm_c * min(soil_heat_c, ZERO)


def deficit_mm(depth_m: Array, per_root_mm: Array, per_mm: Array) -> Array:
    """The inverse of `water_table_m`."""
    root = (np.sqrt(per_root_mm**2 + 4 * per_mm * depth_m) - per_root_mm) / (2 * per_mm)
    return np.asarray(root**2)


@kernel
def ditch_flow_mm(transmissivity_m2_s: float, head_m: float, spacing_m: float) -> float:
    """A day's flow between parallel ditches, q = 4 K H² / L², where K H is the transmissivity."""
    return _FOUR * _MM_DAY_PER_M_S * transmissivity_m2_s * head_m / (spacing_m * spacing_m)


@kernel
def top_transmissivity_share(table_m: float, per_depth_m: float) -> float:
    """The share of a loose top layer's transmissivity that lies below the water table."""
    wet_share = max(ONE - table_m * per_depth_m, ZERO)
    return wet_share * wet_share * wet_share


@kernel
def top_outflow_mm(rate_mm: float, water_mm: float) -> float:
    """A day's outflow from the top peat. It can empty within hours, so the step is implicit."""
    return rate_mm * water_mm / (rate_mm + water_mm + _TINY)


@kernel
def strip_flow_mm(
    mm_per_m2_s: float, top_m2_s: float, top_water_mm: float, deep_m2_s: float
) -> float:
    """A day's flow to the ditches through the top peat and the deep peat."""
    return top_outflow_mm(mm_per_m2_s * top_m2_s, top_water_mm) + mm_per_m2_s * deep_m2_s


def top_under_ditch_m2_s(depth_m: Array, peat: Mapping[str, Array]) -> Array:
    """The transmissivity of the loose top peat that lies deeper than the ditch."""
    deeper_share = np.maximum(1 - depth_m / peat["top_depth_m"], 0)
    return np.asarray(peat["top_transmissivity_m2_s"] * deeper_share**3)


def ditch_share(spacing_m: Array, depth_m: Array, peat: Mapping[str, Array]) -> Array:
    """How fully ditches drain the peat, from 0 to 1. It is 0 where the spacing is NaN."""
    top_m2_s = peat["top_transmissivity_m2_s"] - top_under_ditch_m2_s(depth_m, peat)
    transmissivity_m2_s = top_m2_s + peat["deep_conductivity_m_s"] * depth_m
    flow_mm = np.fmax(on_arrays(ditch_flow_mm)(transmissivity_m2_s, depth_m, spacing_m), 0)
    return np.asarray(flow_mm / (flow_mm + _WET_DAY_MM))


def shallowing_m(age_yr: Array | float, ditches: Ditches) -> Array:
    """The depth that a ditch has lost since it was dug or cleaned."""
    return np.asarray(ditches.shallowing_m * np.log1p(np.maximum(age_yr, 0)))
