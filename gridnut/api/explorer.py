"""`explore`: a map in a notebook, on which to try measures."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import xarray as xr

from gridnut.analysis.baseline import Baseline
from gridnut.analysis.stands import stand_records, with_records
from gridnut.api.scenarios import Comparison, run_scenarios
from gridnut.core.dates import Date
from gridnut.core.parameters import Parameters
from gridnut.files.folders import PathLike
from gridnut.files.measures.kinds import Measures
from gridnut.model.preparation import prepare_run
from gridnut.reports.explorer.widget import Explorer


def explore(
    catchment: xr.Dataset,
    weather: xr.Dataset,
    *,
    start: Date | None = None,
    end: Date | None = None,
    parameters: Parameters | Mapping[str, Any] | None = None,
    past: Measures = (),
    stands: Any = None,
    scenarios: PathLike | None = None,
    threads: int | None = None,
) -> Explorer[Comparison]:
    """In Jupyter, a map on which to click stands or draw areas, and read what a measure adds there.

    past: measures from before the start, whose response is still part of the untreated load.
    stands: polygons to click; by default they are drawn from the inventory.
    scenarios: a GeoPackage that an explorer saved, to go on with.
    """
    run: dict[str, Any] = {"start": start, "end": end, "parameters": parameters}
    setup = prepare_run(catchment, weather, **run)
    setup = with_records(setup, stand_records(setup.catchment, stands))
    run |= {"past": past, "stands": stands, "threads": threads}
    compare = partial(run_scenarios, catchment, weather, **run)
    return Explorer(Baseline(setup, setup.months[::12], threads, past), stands, compare, scenarios)
