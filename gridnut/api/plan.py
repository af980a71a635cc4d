"""`plan`, and its result."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from gridnut.analysis.planner.forecast import catchment_forecast, region_forecast
from gridnut.analysis.planner.planning import checked_request, make_plan, period_for
from gridnut.analysis.planner.problem import problem_of
from gridnut.analysis.planner.result import PlanRecord
from gridnut.api.summarised import Answer, Summarised
from gridnut.core.dates import Date
from gridnut.core.errors import InputError
from gridnut.core.parameters import Parameters
from gridnut.files.folders import PathLike, output_folder
from gridnut.files.measures.kinds import Measures, as_measures
from gridnut.model.preparation import prepare_run

if TYPE_CHECKING:
    import folium
    from distributed import Client
    from matplotlib.figure import Figure

    from gridnut.api.region import RegionResult


@dataclass(frozen=True, eq=False, repr=False)
class Plan(PlanRecord, Summarised):
    """A choice of stands.

    dataset: the maps of the stands, the cuts and the added load.
    stands: every stand, with whether it is `cut`, and what cutting it yields and adds.
    catchments: the wood, the simulated load and the cap in each.
    trade_off: the least predicted load for other losses of value, or else for other volumes.
    ranking: the stands by what a clear-cut at the start adds, as in a comparison.
    schedule: every cut by date, with the later cuts of the programmes.
    structures: the ponds and wetlands to build, for `read_measures`.
    harvests: the cuts, for `simulate(..., harvests=)` or a scenario.
    """

    def plot(self) -> "Figure":
        """The cuts, the load per cubic metre, and the trade-off between volume and load."""
        from gridnut.reports.figures.plan import plot_plan

        return plot_plan(self)

    def explore(self) -> "folium.Map":
        """The cuts and the load per cubic metre, to pan and zoom. It needs folium."""
        from gridnut.reports.figures.plan import explore_plan

        return explore_plan(self)

    def save(self, folder: PathLike) -> Path:
        """Write plan.gpkg, the mask, tables and report.html, and return the folder."""
        from gridnut.reports.plan import write_plan

        with output_folder(folder) as staged:
            write_plan(self, staged)
        return Path(folder).expanduser()

    def _answer(self) -> Answer:
        from gridnut.reports.plan import plan_answer

        return plan_answer(self)


def plan(
    source: "xr.Dataset | RegionResult | PathLike",
    weather: xr.Dataset | None = None,
    *,
    start: Date | None = None,
    end: Date | None = None,
    parameters: Parameters | Mapping[str, Any] | None = None,
    max_loss_percent: float | None = None,
    past: Measures = (),
    own_plan: Measures = (),
    threads: int | None = None,
    client: "Client | None" = None,
    **request: Any,
) -> Plan:
    """Choose the stands that give a volume for the least added load, or the most under a cap.

    source: a catchment, with `weather`; or else a region's result or its folder, alone.
    max_loss_percent: find the least load for at most so much less value than the most profitable
        plan. The planner then also chooses each stand's programme, date and buffer.
    past: measures from before the start, whose response is still part of the untreated load.
    own_plan: harvests or other measures to compare the plan with.
    client: a dask client, on which a region's catchments are simulated.
    request: the keys of a project's [plan] table:
        what is wanted: volume_m3, date, minimise (a solute, "both" or weights for a kg)
        caps: cap_percent, and cap_n_kg_yr and catchment_cap_n_kg_yr, or with p or doc for n
        choices: stands, stand_field, only_own_stands, programmes, structures, share, buffer_m
        limits: min_volume_m3_ha, min_age_yr, min_removal_m3_ha, min_basal_area_m2_ha,
            protected, max_area_share, no_neighbours, lock_in, lock_out
        the search: gap, time_limit_s
    """
    options = checked_request(request | {"max_loss_percent": max_loss_percent})
    own = as_measures(own_plan)
    run: dict[str, Any] = {"start": start, "end": end, "parameters": parameters}
    if isinstance(source, xr.Dataset):
        if weather is None:
            raise InputError("A plan for a catchment needs its weather: plan(catchment, weather).")
        run["start"], run["end"] = period_for(options.date, weather, start, end)
        forecast = catchment_forecast(prepare_run(source, weather, **run), options, threads, past)
    elif weather is not None or past or any(value is not None for value in run.values()):
        raise InputError(
            "A region's results bring their own weather, period, past and parameters: leave those "
            "out. To plan in one catchment, open it first with gridnut.open_catchment."
        )
    else:
        from gridnut.analysis.region.workers import Workers

        folder = source if isinstance(source, str | os.PathLike) else source.folder
        forecast = region_forecast(folder, options, Workers(client), threads)
    return Plan(**vars(make_plan(problem_of(forecast, options), own)))
