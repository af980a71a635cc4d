"""The range of the streams that the defaults are fitted to, as the parameters `uncertainty`."""

from collections.abc import Iterable
from typing import Any

from gridnut.core.parameters.boreal import Uncertainty
from gridnut.model.preparation import prepare_run
from validation.streams import Stream


def fitted_range(streams: Iterable[Stream]) -> dict[str, Any]:
    """Changes for `Parameters.updated`. Give it the fitted streams of a fold, or all of them."""
    found = [prepare_run(s.catchment, s.weather, **s.period).conditions for s in streams]
    runoffs_mm, slopes_deg = [c.runoff_mm for c in found], [c.slope_deg for c in found]
    normals = [c.degree_days for c in found]
    flat = [c.degree_days for c in found if c.slope_deg <= Uncertainty().flat_to_steep_deg[0]]
    limits = {
        "runoff_mm": (round(min(runoffs_mm), -1), round(max(runoffs_mm), -1)),
        "degree_days": (round(min(normals), -1), round(max(normals), -1)),
        "warmest_flat_degree_days": round(max(flat, default=min(normals)), -1),
        "slope_deg": (round(min(slopes_deg), 1), round(max(slopes_deg), 1)),
        # The second highest, since one stream at the tree line says little of birch forest.
        "most_birch_share": round(sorted(each.birch_share for each in found)[-2], 2),
    }
    return {f"uncertainty.{name}": value for name, value in limits.items()}
