"""Dissolved organic matter: what mineral soil and mires give to the water that leaves them.

Two sources mix by area (Ågren et al. 2014). Mineral soil flushes, as in the riparian integration
model (Seibert et al. 2009). A mire makes a finite amount, which high flow dilutes.
"""

import numpy as np

from gridnut.core.compiling import ONE, exp, kernel, power
from gridnut.core.compiling.blocks import Array
from gridnut.core.parameters.boreal import Organic


def regional_level(degree_days: float, organic: Organic) -> float:
    return float((degree_days / organic.reference_degree_days) ** organic.climate_exponent)


def riparian_weights(twi: Array, mean_twi: float, organic: Organic) -> Array:
    """exp(−η s / m) of Topmodel's local deficit s, relative to that of the mean deficit."""
    return np.asarray(np.exp(organic.flush_exponent * (twi - mean_twi)))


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
