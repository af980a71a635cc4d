"""Fits the soil and the groundwater to the stream's samples of several melts."""

from collections.abc import Collection

import numpy as np

from gridnut.core.compiling.blocks import Array
from gridnut.core.errors import InputError
from gridnut.core.scores import nse_errors
from gridnut.core.search import Found, pulled, search, starting_values
from gridnut.lumped.snowmelt.melt import STOCKS, Melts, run_melt
from gridnut.lumped.snowmelt.parameters import SnowmeltParameters
from gridnut.lumped.streams.inflows import mg_l

_RANGES = {
    "groundwater_mg_l": (0.001, 20.0),
    "soil_mg_l": (0.005, 50.0),
    "soil_water_mm": (20.0, 2000.0),
    "separation.scale": (0.01, 10.0),
    "stored_kg_ha": (0.001, 100.0),
    "exchange.storing_factor": (0.001, 100.0),
}
FEWEST_SAMPLES = 10
_PENALTY = 0.05  # A value that moves tenfold must gain 0.013 of NSE.


def fit_melts(
    melts: Melts, is_fitted: Array, given: SnowmeltParameters, held: Collection[str]
) -> Found:
    """Fit one parameter set to the one-stock and two-stock models together.

    Any difference between their results then comes from the stored stock alone.
    """
    observed, flow_m3 = melts.joined("observed_mg_l"), melts.joined("flow_m3")
    used = is_fitted & np.isfinite(observed) & (flow_m3 > 0)
    if used.sum() < FEWEST_SAMPLES or not np.ptp(observed[used]):
        raise InputError(
            f"The melts to fit on have {used.sum()} samples of the stream's nitrate, and a fit "
            f"needs {FEWEST_SAMPLES} that vary. Add the column no3_n_mg_l, or more melts."
        )
    unused = {"separation.scale"} if given.separation.method == "silica" else set()
    ranges = {key: limits for key, limits in _RANGES.items() if key not in {*held, *unused}}
    if not ranges:
        raise InputError(f"There is nothing left to fit. Leave out some of {', '.join(_RANGES)}.")
    start = starting_values(given.flattened(), ranges)

    def misfit(values: dict[str, float]) -> Array:
        tried, errors = given.updated(values), [_PENALTY * pulled(values, start, ranges)]
        for stocks in STOCKS:
            stream_kg = np.concatenate(
                [run_melt(melt, tried, stocks).stream_kg[1:] for melt in melts.each]
            )
            errors.append(nse_errors(mg_l(stream_kg, flow_m3)[used], observed[used]))
        return np.concatenate(errors)

    return search(misfit, start, ranges, "the melts")
