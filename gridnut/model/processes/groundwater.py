"""The catchment's one groundwater store, by Topmodel (Launiainen et al. 2019)."""

from math import expm1

import numpy as np

from gridnut.core.compiling import ZERO, exp, kernel, log
from gridnut.core.compiling.blocks import Array
from gridnut.core.dates import SECONDS_PER_DAY
from gridnut.core.parameters.water import Hydrology

MM_PER_M = 1000.0


def capped_twi(twi: Array, hydrology: Hydrology) -> Array:
    """Stream cells have an extreme wetness index, which would drain the whole store."""
    return np.asarray(np.minimum(twi, np.percentile(twi, hydrology.twi_cap_percentile)))


def on_slope(hydrology: Hydrology, mean_slope_deg: float) -> Hydrology:
    """With the m of this catchment. Steep land has thin soil, which fills and drains quickly."""
    steepness = max(mean_slope_deg / hydrology.gentle_slope_deg, 1)
    return hydrology.model_copy(
        update={"m_mm": hydrology.m_mm / steepness**hydrology.m_slope_exponent}
    )


def deficit_offsets_mm(twi: Array, hydrology: Hydrology) -> Array:
    """Each cell's saturation deficit less the catchment's mean."""
    return np.asarray(hydrology.m_mm * (twi.mean() - twi))


@kernel
def baseflow_mm(deficit_mm: float, mean_twi: float, hydrology: Hydrology) -> float:
    saturated_mm = hydrology.transmissivity_m2_s * SECONDS_PER_DAY * MM_PER_M
    return saturated_mm * exp(-mean_twi - deficit_mm / hydrology.m_mm)


@kernel
def mixing_volume_mm(depth_mm: float, porosity: float, local_deficit_mm: float) -> float:
    """The groundwater that arriving load mixes into (Laurén et al. 2021, before eq. A26)."""
    return max(depth_mm * porosity - local_deficit_mm, ZERO)


@kernel
def baseflow_through_day_mm(morning_mm: float, recharge_mm: float, m_mm: float) -> float:
    """The store integrated over a day with even recharge, from the morning's rate of baseflow."""
    x = recharge_mm / m_mm
    filled_per_x = -expm1(-x) / x if x > 0 else 1.0
    return recharge_mm + m_mm * log(exp(-x) + morning_mm / m_mm * filled_per_x)
