"""Routing from the land to a reach, and a day of nitrogen in the reach.

Inflows and rates are constant within a day, so eq. 5 has a closed solution. Water and solutes are
flushed at the same rate, which keeps a steady concentration steady through a flood.
"""

from functools import lru_cache
from math import exp, expm1, log
from typing import NamedTuple

import numpy as np

from gridnut.core.compiling import kernel
from gridnut.core.compiling.blocks import Array

_NEGLECTED_TAIL = 1e-10
_REFERENCE_C = 20.0


class Delayed(NamedTuple):
    """The daily outflow of a delay, and the amount still in transit after the last day."""

    outflow: Array
    in_transit: Array


@lru_cache(maxsize=16)
def gamma_response(n: float, k_days: float) -> Array:
    """The unit hydrograph: the shares of a day's inflow that leave on each day from it (eq. 3)."""
    if k_days == 0:
        return np.ones(1)
    from scipy.special import gammainc, gammainccinv

    days = max(int(np.ceil(k_days * gammainccinv(n, _NEGLECTED_TAIL))), 1)
    gone: Array = gammainc(n, np.arange(days + 1) / k_days)
    return np.asarray(np.diff(gone) / gone[-1])


def delay(inflow: Array, response: Array) -> Delayed:
    """Convolve daily series, with time on the last axis, with a unit hydrograph (eq. 2)."""
    if response.size == 1:
        return Delayed(inflow, np.zeros(inflow.shape[:-1]))
    days = inflow.shape[-1]
    spread = np.apply_along_axis(np.convolve, -1, inflow, response)
    return Delayed(spread[..., :days], spread[..., days:].sum(axis=-1))


def through_groundwater(inflow: Array, residence_days: float) -> Delayed:
    """The groundwater term of eq. 2, as a linear reservoir."""
    from scipy.signal import lfilter

    staying = np.exp(-1 / residence_days)
    store = lfilter([1.0], [1.0, -staying], inflow)
    return Delayed((1 - staying) * store, staying * store[..., -1])


class Loss(NamedTuple):
    """The fractions that a pool loses in a day, of its initial content and of the day's inflow."""

    of_content: float
    of_inflow: float


class TankDay(NamedTuple):
    """One day in a reach that is a well-mixed tank, as fractions of its pools and inflows."""

    inert: Loss
    nh4: Loss
    no3: Loss
    nh4_to_no3: Loss  # nitrified, and still in the reach at the end of the day
    nh4_flushed: float  # of the ammonium lost; the rest is nitrified
    no3_flushed: float  # of the nitrate lost; the rest is denitrified


@kernel
def temperature_factor(air_c: float, coefficient: float) -> float:
    """The factor on the rates (eq. 2). The water has the air's temperature, but at least 0 °C."""
    return exp(log(coefficient) * (max(air_c, 0.0) - _REFERENCE_C))


@kernel
def inverse_volume(flushing: float, outflow_m3: float, lake_m3: float) -> float:
    """The inverse of the mixing volume, which is the channel's daily mean volume plus the lakes'.

    Multiplied by the outflow, it gives the solutes' flushing rate. Multiplied by the mass transfer
    coefficient and the bed area, it gives the denitrification rate of eq. 6.
    """
    return flushing / (outflow_m3 + flushing * lake_m3) if outflow_m3 > 0 else 0.0


@kernel
def loss_at(rate: float) -> Loss:
    """The losses at a first-order rate per day. Small rates use a series, for precision."""
    of_content = -expm1(-rate)
    if rate < 1e-3:
        return Loss(of_content, rate * (1 / 2 - rate * (1 / 6 - rate * (1 / 24 - rate / 120))))
    return Loss(of_content, 1 - of_content / rate)


@kernel
def lost(loss: Loss, content: float, inflow: float) -> float:
    return loss.of_content * content + loss.of_inflow * inflow


@kernel
def solve_day(flushing: float, nitrification: float, denitrification: float) -> TankDay:
    """Eq. 5, with the denitrification of eq. 4 or 6. The rates are per day."""
    nh4_rate, no3_rate = flushing + nitrification, flushing + denitrification
    no3 = loss_at(no3_rate)
    nh4_flushed = min(flushing / nh4_rate, 1.0) if nh4_rate > 0 else 1.0
    no3_flushed = min(flushing / no3_rate, 1.0) if no3_rate > 0 else 1.0
    # (exp(-a) - exp(-b)) / (b - a), written so that it holds where the two rates meet.
    overlap = exp(-min(nh4_rate, no3_rate)) * (1 - loss_at(abs(nh4_rate - no3_rate)).of_inflow)
    converted = Loss(
        nitrification * overlap, (1 - nh4_flushed) * max(1 - no3.of_inflow - overlap, 0.0)
    )
    return TankDay(loss_at(flushing), loss_at(nh4_rate), no3, converted, nh4_flushed, no3_flushed)


@kernel
def flushing_rate(volume_m3: float, inflow_m3: float, log_scale: float, exponent: float) -> float:
    """The rate per day at which water leaves: velocity / length = scale · outflow ^ exponent.

    The outflow depends on the rate in turn, so this is solved by Newton's method on the logarithm.
    The equation is convex and the first guess, that all the water leaves, is too high, so the
    steps fall steadily to the root.
    """
    log_rate = log_scale + exponent * log(volume_m3 + inflow_m3)
    for _ in range(50):
        rate = exp(log_rate)
        loss = loss_at(rate)
        outflow_m3 = lost(loss, volume_m3, inflow_m3)
        growth = volume_m3 * rate * (1 - loss.of_content) + inflow_m3 * (
            loss.of_content - loss.of_inflow
        )
        residual = log_rate - log_scale - exponent * log(outflow_m3)
        log_rate -= residual / (1 - exponent * growth / outflow_m3)
        if residual < 1e-6:
            break
    return exp(log_rate)
