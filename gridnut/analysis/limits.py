"""Yearly concentrations at the outlet against the user's limits."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from gridnut.core.parameters.protection import Limits
from gridnut.core.solutes import SOLUTES, of_solute
from gridnut.model.processes.nutrients import concentration_mg_l

_UG_PER_MG = 1000


def against_limits(
    run: xr.Dataset, members: xr.DataArray, limits: Limits
) -> Iterator[dict[str, Any]]:
    """For each solute with a limit and each year: the mean by flow, and the chance that it is over.

    members: the loads of an ensemble, on (member, solute, month).
    """
    years = run.indexes["month"].year
    for solute in map(SOLUTES.__getitem__, members["solute"].values):
        if (limit_ug_l := getattr(limits, solute.key)) is None:
            continue
        own = of_solute(run, "export_kg_ha", solute).values
        kg_ha = np.vstack([own, members.sel(solute=solute.name).values])
        for year in years.unique():
            months = years == year
            if (runoff_mm := run["monthly_runoff_mm"].values[months].sum(keepdims=True)) > 0:
                ug_l = _UG_PER_MG * concentration_mg_l(
                    kg_ha[:, months].sum(1, keepdims=True), runoff_mm
                )
                yield {
                    "solute": solute.name,
                    "year": int(year),
                    "months": int(months.sum()),
                    "concentration_ug_l": ug_l[0].item(),
                    "limit_ug_l": limit_ug_l,
                    "chance_of_exceeding": float(np.mean(ug_l[1:] > limit_ug_l)),
                }
