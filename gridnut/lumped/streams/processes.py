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
    """What leaves on each day, and what is still under way after the last."""

    outflow: Array
    under_way: Array


@lru_cache(maxsize=16)
def gamma_response(n: float, k_days: float) -> Array:
    """The shares of a day's inflow that leave on that day, the next, and so on (eq. 3)."""
    if k_days == 0:
        return np.ones(1)
    from scipy.special import gammainc, gammainccinv

    days = max(int(np.ceil(k_days * gammainccinv(n, _NEGLECTED_TAIL))), 1)
    gone: Array = gammainc(n, np.arange(days + 1) / k_days)
    return np.asarray(np.diff(gone) / gone[-1])


def delay(inflow: Array, response: Array) -> Delayed:
    """Pass daily series, with time on the last axis, through a response (eq. 2)."""
    if response.size == 1:
        return Delayed(inflow, np.zeros(inflow.shape[:-1]))
    days = inflow.shape[-1]
    spread = np.apply_along_axis(np.convolve, -1, inflow, response)
    return Delayed(spread[..., :days], spread[..., days:].sum(axis=-1))


def through_groundwater(inflow: Array, residence_days: float) -> Delayed:
    """The groundwater term of eq. 2, as a linear store."""
    from scipy.signal import lfilter

    staying = np.exp(-1 / residence_days)
    store = lfilter([1.0], [1.0, -staying], inflow)
    return Delayed((1 - staying) * store, staying * store[..., -1])


class Loss(NamedTuple):
    """The shares that a pool loses in a day: of its morning's content, and of its inflow."""

    old: float
    new: float


class TankDay(NamedTuple):
    """One day's solution, as shares of the pools and of their inflows."""

    inert: Loss
    nh4: Loss
    no3: Loss
    nh4_to_no3: Loss  # is in the reach as nitrate by the evening
    nh4_flushed: float  # of the ammonium lost; the rest is nitrified
    no3_flushed: float  # of the nitrate lost; the rest is denitrified


@kernel
def warmth(air_c: float, coefficient: float) -> float:
    """The factor on the rates, in water that is as warm as the air but does not freeze (eq. 2)."""
    return exp(log(coefficient) * (max(air_c, 0.0) - _REFERENCE_C))


@kernel
def per_volume(flushing: float, outflow_m3: float, lake_m3: float) -> float:
    """One over the water that solutes mix into: the day's mean in the channel, and that of lakes.

    Times the outflow it is their flushing rate. Times the water that the bed clears, it is eq. 6.
    """
    return flushing / (outflow_m3 + flushing * lake_m3) if outflow_m3 > 0 else 0.0


@kernel
def loss_at(rate: float) -> Loss:
    old = -expm1(-rate)
    if rate < 1e-3:
        return Loss(old, rate * (1 / 2 - rate * (1 / 6 - rate * (1 / 24 - rate / 120))))
    return Loss(old, 1 - old / rate)


@kernel
def lost(loss: Loss, content: float, inflow: float) -> float:
    return loss.old * content + loss.new * inflow


@kernel
def solve_day(flushing: float, nitrification: float, denitrification: float) -> TankDay:
    """Eq. 5, with the denitrification of eq. 4 or 6. The rates are per day."""
    nh4_rate, no3_rate = flushing + nitrification, flushing + denitrification
    no3 = loss_at(no3_rate)
    nh4_flushed = min(flushing / nh4_rate, 1.0) if nh4_rate > 0 else 1.0
    no3_flushed = min(flushing / no3_rate, 1.0) if no3_rate > 0 else 1.0
    # (exp(-a) - exp(-b)) / (b - a), written so that it holds where the two rates meet.
    overlap = exp(-min(nh4_rate, no3_rate)) * (1 - loss_at(abs(nh4_rate - no3_rate)).new)
    converted = Loss(nitrification * overlap, (1 - nh4_flushed) * max(1 - no3.new - overlap, 0.0))
    return TankDay(loss_at(flushing), loss_at(nh4_rate), no3, converted, nh4_flushed, no3_flushed)


@kernel
def flushing_rate(volume_m3: float, inflow_m3: float, log_scale: float, exponent: float) -> float:
    """Velocity over length, `scale · outflow ^ exponent`, at the outflow that this rate gives.

    Newton's method on the logarithm. The equation is convex and the first guess, that all the
    water leaves, is too high, so the steps fall steadily to the root.
    """
    log_rate = log_scale + exponent * log(volume_m3 + inflow_m3)
    for _ in range(50):
        rate = exp(log_rate)
        loss = loss_at(rate)
        outflow_m3 = lost(loss, volume_m3, inflow_m3)
        growth = volume_m3 * rate * (1 - loss.old) + inflow_m3 * (loss.old - loss.new)
        miss = log_rate - log_scale - exponent * log(outflow_m3)
        log_rate -= miss / (1 - exponent * growth / outflow_m3)
        if miss < 1e-6:
            break
    return exp(log_rate)
