"""From a cell to the water: delay, retention and mixing (Laurén et al. 2021, appendix B.3)."""

import numpy as np

from gridnut.core.compiling import kernel
from gridnut.core.compiling.blocks import Array
from gridnut.core.dates import SECONDS_PER_DAY
from gridnut.core.parameters.nutrients import Transport

DAYS_PER_MONTH = 30.44


def delay_months(
    distance_m: Array, drop_m: Array, porosity: Array, cell_size_m: float, transport: Transport
) -> Array:
    """Eq. A25, in whole months."""
    slope = (drop_m + transport.stream_depth_m) / np.maximum(distance_m, cell_size_m)
    conductivity_m_month = transport.conductivity_m_s * SECONDS_PER_DAY * DAYS_PER_MONTH
    flux_m_month = conductivity_m_month * np.maximum(slope, transport.least_path_slope)
    return np.asarray(np.floor(distance_m * porosity / flux_m_month))


def retained_share(distance_m: Array, slope: float, intercept: float) -> Array:
    """f_ret of eq. A28."""
    log_distance = np.log(np.where(distance_m > 0, distance_m, 1))
    return np.asarray(np.clip(slope * log_distance + intercept, 0, 1) * (distance_m > 0))


def flushed_share(runoff_mm: float, volume_mm: float) -> float:
    """The share of the groundwater's load that a month's runoff takes: at most all (eq. A26)."""
    return runoff_mm / max(volume_mm, runoff_mm) if runoff_mm > 0 else 0.0


@kernel
def mixed(
    groundwater_kg_ha: float, arriving_kg_ha: float, retention: float, flushed: float
) -> tuple[float, float, float]:
    """The groundwater's load after a month, what was retained, and the outflow (eq. A28)."""
    retained, outflow = arriving_kg_ha * retention, groundwater_kg_ha * flushed
    return groundwater_kg_ha + ((arriving_kg_ha - retained) - outflow), retained, outflow
