"""How far samples move a load from its default: Bayes' rule, for the logarithm of a factor on it.

The prior is the error of the defaults. The samples err by month, by season and by year, and by a
lasting amount that no number of them averages out. Errors persist, so close samples count as few.
"""

from math import hypot
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d
from scipy.special import log_ndtr

from gridnut.analysis.calibration.objectives import months_per_independent
from gridnut.core.compiling.blocks import Array

# Assumptions, as standard deviations of logarithms.
_LASTING_SD = 0.1  # from the laboratory, the timing of samples and slow change in the catchment
_YEARLY_SD = 0.15  # of a year's mean, until the samples show better
_SEASONAL_SD = 0.4  # from the model's seasons, times the share of the year that was never sampled
_YEAR_TO_YEAR = 0.5  # the correlation of one year's error with the next one's
_PRIOR_MONTHS, _PRIOR_YEARS = 6, 2  # what the assumed errors weigh against the observed ones
_STEP = 0.005
_LOG_FACTORS = np.arange(-5, 5, _STEP)


class Estimate(NamedTuple):
    """Of the logarithm of the factor on the load."""

    mean: float
    sd: float
    monthly_sd: float


def posterior(months: pd.DataFrame, best: float, prior_sd: float, monthly_sd: float) -> Estimate:
    """months: `simulated` and `observed` values by month, and the `least` and `most` that the
    observed one can be. `is_censored` where detection limits leave it that open.
    best: the logarithm of the factor that suits the other months best.
    monthly_sd: the scatter of months about the model, as it is known beforehand.
    """
    measured = months[~months["is_censored"]]
    errors = np.log(measured["observed"] / measured["simulated"])
    errors -= errors.mean()
    monthly_sd = _pooled_sd(errors, monthly_sd, _PRIOR_MONTHS)

    expected = np.log(months["simulated"][months["is_censored"]].to_numpy()) - monthly_sd**2 / 2
    with np.errstate(divide="ignore"):
        limits = np.log(months.loc[months["is_censored"], ["least", "most"]].to_numpy().T)
    lower, upper = (limits[:, None] - expected - _LOG_FACTORS[:, None]) / monthly_sd
    log_likelihood = _log_chance_between(lower, upper).sum(axis=1)
    log_likelihood -= len(measured) * ((_LOG_FACTORS - best) / monthly_sd) ** 2 / 2
    within_years = errors - errors.groupby(errors.index.year).transform("mean")
    log_likelihood /= months_per_independent(within_years.to_numpy())

    yearly_sd = _pooled_sd(errors.groupby(errors.index.year).mean(), _YEARLY_SD, _PRIOR_YEARS)
    seasonal_sd = _SEASONAL_SD * (1 - months.index.month.nunique() / 12)
    shared_sd = hypot(_LASTING_SD, seasonal_sd, yearly_sd / _independent_years(months.index) ** 0.5)
    likelihood = gaussian_filter1d(
        np.exp(log_likelihood - log_likelihood.max()),
        shared_sd / _STEP,
        mode="nearest",
        truncate=30,
    )
    weights = likelihood * np.exp(-((_LOG_FACTORS / max(prior_sd, _STEP)) ** 2) / 2) + 1e-300
    mean = np.average(_LOG_FACTORS, weights=weights)
    variance = np.average((_LOG_FACTORS - mean) ** 2, weights=weights)
    return Estimate(float(mean), float(np.sqrt(variance)), monthly_sd)


def _pooled_sd(errors: pd.Series, assumed_sd: float, assumed_count: int) -> float:
    squares, freedom = ((errors - errors.mean()) ** 2).sum(), max(len(errors) - 1, 0)
    variance = (squares + assumed_count * assumed_sd**2) / (freedom + assumed_count)
    return max(float(np.sqrt(variance)), _STEP)


def _independent_years(months: pd.Index) -> float:
    """How many unrelated years the sampled months are worth."""
    years, counts = np.unique(months.year, return_counts=True)
    shares, apart = counts / counts.sum(), np.abs(np.subtract.outer(years, years))
    return float(1 / (shares @ _YEAR_TO_YEAR**apart @ shares))


def _log_chance_between(lower: Array, upper: Array) -> Array:
    """For a standard normal. It is taken in the lower tail, where it does not round to 0."""
    is_high = lower > 0
    lower, upper = np.where(is_high, -upper, lower), np.where(is_high, -lower, upper)
    return np.asarray(log_ndtr(upper) + np.log1p(-np.exp(log_ndtr(lower) - log_ndtr(upper))))
