"""Dissolved organic matter: what mineral soil and mires give to the water that leaves them.

Two sources mix by area (Ågren et al. 2014). Mineral soil flushes, as in the riparian integration
model (Seibert et al. 2009). A mire makes a finite amount, which high flow dilutes.
"""

import numpy as np

from gridnut.core.compiling import ONE, exp, kernel, log, power
from gridnut.core.compiling.blocks import Array
from gridnut.core.compiling.maths import as_float32
from gridnut.core.parameters.boreal import Organic

_M_PER_DEGREE = 122.0  # of height, for a degree of latitude: Hopkins' bioclimatic law
_REFERENCE_DEG, _REFERENCE_TWI, _REFERENCE_CELL_M = 66.0, 7.0, 16.0
_BOREAL_FROM_DEG, _TEMPERATE_TO_DEG = 60.0, 56.0
_OFFSET_MM, _PER_REFERENCE_MM = as_float32(100), as_float32(1 / 400)


def bioclimatic_latitude_deg(latitude_deg: float, elevation_m: float) -> float:
    """The latitude that has this place's climate at sea level."""
    return abs(latitude_deg) + elevation_m / _M_PER_DEGREE


def hardwood_share(broadleaf_share: float, bioclimatic_deg: float) -> float:
    """How far a catchment has the soil of a temperate broadleaf forest. Boreal birch has not."""
    is_temperate = np.interp(bioclimatic_deg, (_TEMPERATE_TO_DEG, _BOREAL_FROM_DEG), (1, 0))
    return float(broadleaf_share * is_temperate)


def by_latitude(bioclimatic_deg: float, organic: Organic) -> float:
    """Soil has built up its organic matter over millennia, and no change of climate moves this."""
    north_deg, usual_deg = (max(x - _BOREAL_FROM_DEG, 0) for x in (bioclimatic_deg, _REFERENCE_DEG))
    # It falls ever faster toward the tree line, and by `northward_per_deg` at the reference.
    return float(
        np.exp(organic.northward_per_deg * (usual_deg**2 - north_deg**2) / (2 * usual_deg))
    )


def by_climate(degree_days: float, organic: Organic) -> float:
    return float((degree_days / organic.reference_degree_days) ** organic.climate_exponent)


def by_wetness(twi: Array, cell_size_m: float, organic: Organic) -> Array:
    """Wet ground drains through its organic layers, and dry ground through soil that binds DOC."""

    def through_organic(index: Array | float) -> Array:
        return np.asarray(1 / (1 + np.exp(organic.wetness_slope * (organic.half_wet_twi - index))))

    # The index grows with the logarithm of the cell size.
    comparable = twi - np.log(cell_size_m / _REFERENCE_CELL_M)
    return np.asarray(through_organic(comparable) / through_organic(_REFERENCE_TWI))


@kernel
def log_dilution(usual_yield_mm: float, exponent: float) -> float:
    """The supply of soluble matter is limited, so that wet years and places dilute it."""
    return -exponent * log((usual_yield_mm + _OFFSET_MM) * _PER_REFERENCE_MM)


def usual_yield_mm(precipitation_mm: float, degree_days: float) -> float:
    """A rough yearly runoff, for the spin-up to start from."""
    return max(precipitation_mm - 120 - 0.2 * degree_days, 0.2 * precipitation_mm)


@kernel
def by_warmth(warmth_c: float, organic: Organic) -> float:
    return exp(organic.warmth_per_c * (warmth_c - organic.reference_c))


@kernel
def flush_mg_l(runoff_mm: float, warmth_c: float, organic: Organic) -> float:
    """High flow lifts the water table into the organic layers."""
    return (
        organic.flush_mg_l * power(runoff_mm, organic.flush_exponent) * by_warmth(warmth_c, organic)
    )


@kernel
def next_mire_mg_l(mg_l: float, runoff_mm: float, warmth_c: float, organic: Organic) -> float:
    """The pore water after a day of production, decay and washout."""
    made_mg_l = organic.mire_mg_l_day * by_warmth(warmth_c, organic)
    return (mg_l + made_mg_l) / (1 + organic.mire_decay_per_day + runoff_mm / organic.pore_water_mm)


@kernel
def mire_dilution(runoff_mm: float, organic: Organic) -> float:
    """The share of the pore water's losses that washout makes up."""
    return runoff_mm / (runoff_mm + organic.mire_decay_per_day * organic.pore_water_mm)


@kernel
def own_flush(water_share: float, organic: Organic) -> float:
    """A mineral cell's load relative to that of a cell with the mean runoff, to first order."""
    return water_share * (ONE + organic.flush_exponent * (water_share - ONE))


@kernel
def own_washout(water_share: float, dilution: float) -> float:
    """The same for a mire. With `dilution` 0 the load follows the water, and with 1 it is fixed."""
    return water_share / (ONE + dilution * (water_share - ONE))


@kernel
def washed_share(runoff_mm: float, pore_water_mm: float) -> float:
    """The share of the pore water's solutes that a month's runoff washes out."""
    return runoff_mm / (runoff_mm + pore_water_mm)
