"""The daily loops of one reach.

Loads are arrays on (form, day). The forms are nitrate, ammonium, organic N and the other solutes.
"""

from math import log
from typing import NamedTuple

import numpy as np

from gridnut.core.compiling import compiled, kernel
from gridnut.core.compiling.blocks import Array
from gridnut.core.dates import SECONDS_PER_DAY
from gridnut.lumped.streams import processes as tank
from gridnut.lumped.streams.parameters import StreamParameters
from gridnut.lumped.streams.processes import lost

NO3, NH4, FIRST_INERT = range(3)
_DRY_M3 = 1e-12
# A reach of zero length is given this one, so that it stores nothing and no division fails.
_SHORTEST_M = 1e-12


class Rates(NamedTuple):
    """A reach's first-order rates on each day, per day."""

    flushing: Array
    nitrification: Array
    denitrification: Array


@compiled
def pass_water(
    inflow_m3: Array, length_m: float, velocity_a: float, velocity_b: float
) -> tuple[Array, Array, float]:
    """Daily outflow, daily flushing rate and final volume of a reach that starts empty."""
    log_scale = log(velocity_a * SECONDS_PER_DAY ** (1 - velocity_b) / max(length_m, _SHORTEST_M))
    outflow_m3, flushing = np.zeros(inflow_m3.size), np.zeros(inflow_m3.size)
    volume_m3 = 0.0
    for t in range(inflow_m3.size):
        if volume_m3 + inflow_m3[t] > _DRY_M3:
            flushing[t] = tank.flushing_rate(volume_m3, inflow_m3[t], log_scale, velocity_b)
            outflow_m3[t] = lost(tank.loss_at(flushing[t]), volume_m3, inflow_m3[t])
        volume_m3 = max(volume_m3 + inflow_m3[t] - outflow_m3[t], 0.0)
    return outflow_m3, flushing, volume_m3


@compiled
def daily_rates(
    flushing: Array,
    outflow_m3: Array,
    air_c: Array,
    lake_m3: float,
    bed_m2: float | None,
    given: StreamParameters,
) -> Rates:
    """The solutes' rates. Denitrification is by mass transfer if `bed_m2` is given."""
    rates = Rates(np.empty(air_c.size), np.empty(air_c.size), np.empty(air_c.size))
    for t in range(air_c.size):
        temperature_factor = tank.temperature_factor(air_c[t], given.temperature_coefficient)
        per_m3 = tank.inverse_volume(flushing[t], outflow_m3[t], lake_m3)
        removal = given.denitrification_per_day
        if bed_m2 is not None:
            removal = given.mass_transfer_m_day * bed_m2 * per_m3
        rates.flushing[t] = outflow_m3[t] * per_m3
        rates.nitrification[t] = temperature_factor * given.nitrification_per_day
        rates.denitrification[t] = temperature_factor * removal
    return rates


@compiled
def pass_loads(inflow_kg: Array, rates: Rates) -> tuple[Array, Array, float]:
    """The outflow, the final content by form, and the nitrogen denitrified."""
    outflow_kg, content = np.empty(inflow_kg.shape), np.zeros(inflow_kg.shape[0])
    denitrified_kg = 0.0
    for t in range(inflow_kg.shape[1]):
        day = tank.solve_day(rates.flushing[t], rates.nitrification[t], rates.denitrification[t])
        for form in range(FIRST_INERT, content.size):
            outflow_kg[form, t] = lost(day.inert, content[form], inflow_kg[form, t])
            content[form] = max(content[form] + inflow_kg[form, t] - outflow_kg[form, t], 0.0)

        nh4_lost = lost(day.nh4, content[NH4], inflow_kg[NH4, t])
        nitrified = nh4_lost * (1 - day.nh4_flushed)
        nitrified_kept = min(lost(day.nh4_to_no3, content[NH4], inflow_kg[NH4, t]), nitrified)
        no3_lost = lost(day.no3, content[NO3], inflow_kg[NO3, t]) + (nitrified - nitrified_kept)
        content[NH4] = max(content[NH4] + inflow_kg[NH4, t] - nh4_lost, 0.0)
        content[NO3] = max(content[NO3] + inflow_kg[NO3, t] + nitrified - no3_lost, 0.0)
        outflow_kg[NH4, t] = nh4_lost * day.nh4_flushed
        outflow_kg[NO3, t] = no3_lost * day.no3_flushed
        denitrified_kg += no3_lost * (1 - day.no3_flushed)
    return outflow_kg, content, denitrified_kg


@kernel
def _weighted_mean(share: float, then: float, otherwise: float) -> float:
    return share * then + (1 - share) * otherwise


@compiled
def trace_back(outflow_delivered: Array, rates: Rates) -> Array:
    """The share of the inflow that gets to the mouth within the run.

    It is the adjoint of `pass_loads`, and runs backwards in time. `outflow_delivered` is the share
    of each day's outflow that gets to the mouth.
    """
    delivered = np.empty(outflow_delivered.shape)
    kept = np.zeros(outflow_delivered.shape[0])  # the delivered share of the end-of-day content
    for t in range(outflow_delivered.shape[1] - 1, -1, -1):
        day = tank.solve_day(rates.flushing[t], rates.nitrification[t], rates.denitrification[t])
        for form in range(FIRST_INERT, kept.size):
            delivered[form, t] = _weighted_mean(
                day.inert.of_inflow, outflow_delivered[form, t], kept[form]
            )
            kept[form] = _weighted_mean(
                day.inert.of_content, outflow_delivered[form, t], kept[form]
            )

        lost_no3 = day.no3_flushed * outflow_delivered[NO3, t]
        lost_nh4 = _weighted_mean(day.nh4_flushed, outflow_delivered[NH4, t], lost_no3)
        gain = kept[NO3] - lost_no3
        delivered[NH4, t] = (
            _weighted_mean(day.nh4.of_inflow, lost_nh4, kept[NH4]) + day.nh4_to_no3.of_inflow * gain
        )
        kept[NH4] = (
            _weighted_mean(day.nh4.of_content, lost_nh4, kept[NH4])
            + day.nh4_to_no3.of_content * gain
        )
        delivered[NO3, t] = _weighted_mean(day.no3.of_inflow, lost_no3, kept[NO3])
        kept[NO3] = _weighted_mean(day.no3.of_content, lost_no3, kept[NO3])
    return delivered
