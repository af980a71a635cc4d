"""Calibration: area shares and routing to the hydrograph, then nitrogen rates to the samples."""

from collections.abc import Collection
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from gridnut.core.compiling.blocks import Array
from gridnut.core.dates import DAYS_PER_YEAR
from gridnut.core.errors import InputError
from gridnut.core.scores import nse_errors
from gridnut.core.search import Ranges, pulled, search, starting_values
from gridnut.lumped.profiles.parameters import ProfileParameters
from gridnut.lumped.profiles.watershed import Gauge, Watershed, reach_series

_ROUTING = {
    "streams.routing_n": (0.3, 10.0),
    "streams.routing_k_days": (0.05, 30.0),
    "groundwater_share": (0.001, 0.95),
    "groundwater_days": (5.0, 365.0),
}
_COLUMN_WATER = {"evaporation_factor": (0.2, 1.5), "snow.inca_melt_mm_c": (1.0, 8.0)}
_COLUMN_NITROGEN = {
    f"factors.{rate}": (0.02, 50.0)
    for rate in ("mineralisation", "nitrification", "uptake", "denitrification")
}
_STREAM_RATE = {"first_order": "denitrification_per_day", "mass_transfer": "mass_transfer_m_day"}
# For each observed variable: its name in messages, and the fewest observations for a fit.
_SUBJECTS = {"discharge_m3_s": ("the hydrograph", 60), "no3_mg_l": ("nitrate", 10)}
# Loads need the right volume, which NSE alone neglects. A bias of 10 % costs 0.05 of NSE.
_BIAS_WEIGHT = np.sqrt(0.05) / 0.1
# Several rates can explain the same samples. A rate that moves tenfold must gain 0.002 of NSE.
_RATE_PENALTY = np.sqrt(0.002) / np.log(10)
_YEARS_FOR_A_TREND = 10  # Over fewer, wet and dry years look like a trend.
_NO_SHARE = 1e-4
_LEAST_WEIGHT = 1e-15  # avoids 0 / 0 when the search sets all weights to 0


class Calibration(NamedTuple):
    """The columns' area shares and the parameters, with the keys that have been fitted so far."""

    shares: Array
    parameters: ProfileParameters
    fitted: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def shares_of(weights: Array, is_peat: Array, peat_share: float | None) -> tuple[Array, Array]:
    """Scale weights to shares that sum to 1, and to `peat_share` on peat. Returns the sums too."""
    group = is_peat * int(peat_share is not None)
    weights = weights + _LEAST_WEIGHT
    sums = np.bincount(group, weights)[group]
    return weights / sums * np.where(group, peat_share or 0, 1 - (peat_share or 0)), sums


def fitted(
    watershed: Watershed, model: Calibration, gauges: list[Gauge], held: Collection[str]
) -> Calibration:
    """Fit to the discharge gauge, and then to the nitrate gauge.

    held: the parameter keys that are not fitted. "shares" among them fixes the area shares.
    """
    simulates_columns, (flow, nitrate) = watershed.supplied is None, gauges
    ranges = _ROUTING | (_COLUMN_WATER if simulates_columns else {})
    model = _fit(watershed, model, flow, ranges, held, penalty=0)
    if not nitrate.samples.size:
        return model
    ranges = dict(_COLUMN_NITROGEN if simulates_columns else {})
    if simulates_columns and np.ptp(nitrate.samples) > _YEARS_FOR_A_TREND * DAYS_PER_YEAR:
        # A trend is relative, so it can only be found together with the level.
        ranges["rain_no3_mg_l"] = (0.01, 5)
        if np.isnan(watershed.days.rain_n_mg_l).all():
            ranges["rain_trend_per_year"] = (-0.1, 0.1)
    if watershed.reaches.columns["length_m"].any():
        ranges[f"streams.{_STREAM_RATE[model.parameters.streams.denitrification]}"] = (0.001, 2)
        ranges["streams.temperature_coefficient"] = (1, 1.4)
    if (watershed.reaches.columns["lake_area_m2"] > 0).any():
        ranges["streams.lake_depth_m"] = (0.1, 30)
    flows = watershed.route(model.shares @ watershed.outflow(model.parameters), model.parameters)
    watershed = watershed.with_beds(flows.bed_area_m2)
    return _fit(watershed, model, nitrate, ranges, {*held, "shares"}, penalty=_RATE_PENALTY)


def _fit(
    watershed: Watershed,
    model: Calibration,
    gauge: Gauge,
    ranges: Ranges,
    held: Collection[str],
    penalty: float,
) -> Calibration:
    ranges = {key: limits for key, limits in ranges.items() if key not in held}
    names = [] if "shares" in held else [f"shares.{name}" for name in watershed.names]
    if not gauge.samples.size or not (ranges or names):
        return model
    observed, days = gauge.observed[gauge.samples], gauge.samples + watershed.spinup_days
    subject, fewest = _SUBJECTS[gauge.variable]
    if observed.size < fewest or not np.ptp(observed):
        raise InputError(
            f"The fit period has {observed.size} observations of {gauge.variable}, and a fit needs "
            f"{fewest} that vary. Lengthen it, or leave them out."
        )
    # Most trials change only shares or routing, and need no new run of the columns.
    unused = [] if names else np.flatnonzero(model.shares < _NO_SHARE).tolist()
    outflow_of = lru_cache(8)(partial(watershed.outflow, day_count=days[-1] + 1, skipped=unused))
    known = model.parameters.flattened()
    first = starting_values(known, ranges)

    def tried(values: dict[str, float]) -> tuple[Calibration, Array]:
        parameters = model.parameters.updated({key: values[key] for key in ranges})
        weights = np.array([values[name] for name in names]) if names else model.shares
        shares, sums = shares_of(weights, watershed.is_peat, parameters.peat_share)
        # Scaling a group's weights changes no share, so their sum is tied to 1.
        return Calibration(shares if names else model.shares, parameters), sums[: len(names)] - 1

    def misfit(values: dict[str, float]) -> Array:
        (shares, parameters, *_), ties = tried(values)
        flows = watershed.route(shares @ outflow_of(parameters.of_columns()), parameters)
        simulated = np.nan_to_num(reach_series(flows)[gauge.variable][gauge.reach, days])
        bias = _BIAS_WEIGHT * (simulated.sum() / observed.sum() - 1)
        moves = penalty * pulled(values, first, ranges)
        return np.concatenate([nse_errors(simulated, observed), [bias], moves, ties])

    even = 1 / shares_of(np.ones(model.shares.size), watershed.is_peat, known["peat_share"])[1]
    start = first | dict(zip(names, even, strict=False))
    found = search(misfit, start, ranges | dict.fromkeys(names, (0.0, 1.0)), subject)
    found = found._replace(at_limit=tuple(key for key in found.at_limit if key in ranges))
    return tried(found.values)[0]._replace(
        fitted=(*model.fitted, *["shares"] * bool(names), *ranges),
        warnings=(*model.warnings, *found.doubts(subject)),
    )
