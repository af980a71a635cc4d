"""What cutting each cell would yield and add, in one catchment or in those of a region."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.analysis.baseline import Baseline
from gridnut.analysis.columns import COMMITTED, MAPS, UNCUT, YEARLY, maps_of, wood_and_loads
from gridnut.analysis.planner.options import PlanOptions
from gridnut.core.compiling.blocks import Array
from gridnut.core.dates import DAYS_PER_YEAR
from gridnut.core.errors import InputError
from gridnut.core.grid import cell_area_ha
from gridnut.core.parameters import Parameters
from gridnut.core.progress import task
from gridnut.core.solutes import Solute, of_solute, solutes_in
from gridnut.core.variables import described
from gridnut.files.measures.kinds import Measures
from gridnut.model.setup import Setup

if TYPE_CHECKING:
    from gridnut.analysis.region.workers import Workers

MOST_REGION_CELLS = 50_000_000
# What a plan keeps of the land, where it is known.
LAYERS = (
    *("catchment_id", "land", "water", "lake", "straight_line_distance_m", "elevation_m"),
    *("upslope_area_m2", "volume_m3_ha", "age_yr", "site_main_class", "fertility_class"),
    "ditch_spacing_m",
)
Jobs = Mapping[int, Callable[[Baseline], Any]]


class Cut(NamedTuple):
    """One way to cut. per_ha: maps of `harvested_m3` and of the loads, by their columns' names."""

    period: int
    share: float
    per_ha: Mapping[str, Array]


@dataclass(frozen=True, eq=False)
class Forecast:
    """grid: the uncut run, with a `catchment_id` from 1 that indexes `catchments`.

    on_catchments: runs a job on each of the catchments with these ids, under a title.
    cannot_simulate: why no plan can be simulated, if none can.
    """

    grid: xr.Dataset
    catchments: Sequence[str]
    on_catchments: Callable[[Jobs, str], dict[int, Any]]
    dates: Sequence[datetime.date]
    cuts: Sequence[Cut] = ()
    warnings: Sequence[str] = ()
    cannot_simulate: InputError | None = None

    @cached_property
    def solutes(self) -> list[Solute]:
        return solutes_in(self.grid, "export_map_kg_ha_yr")

    @cached_property
    def loads(self) -> list[str]:
        return [column for column in self.cuts[0].per_ha if column != "harvested_m3"]

    @property
    def counted(self) -> str:
        """The load that stands are chosen by. The paper method counts what arrives in the run."""
        return COMMITTED if self.grid.attrs["parameters"]["method"] == "boreal" else YEARLY

    @cached_property
    def area_ha(self) -> Array:
        """The land area of each catchment."""
        return self._by_catchment(self.grid["land"])

    @cached_property
    def uncut_kg_yr(self) -> pd.DataFrame:
        """By catchment, with a column for each solute's key."""
        maps = {s.key: of_solute(self.grid, "export_map_kg_ha_yr", s) for s in self.solutes}
        return pd.DataFrame({key: self._by_catchment(each) for key, each in maps.items()})

    def _by_catchment(self, per_ha: xr.DataArray) -> Array:
        land = self.grid["land"].values
        index, values = (
            self.grid["catchment_id"].values[land] - 1,
            np.nan_to_num(per_ha.values[land]),
        )
        return np.bincount(index, values, len(self.catchments)) * cell_area_ha(self.grid)

    def age_yr(self, cut: Cut) -> Array:
        start = datetime.date.fromisoformat(self.grid.attrs["summary"]["start"])
        return np.asarray(self.grid["age_yr"].values + (self.dates[cut.period].year - start.year))

    def standing_m3_ha(self, cut: Cut) -> Array:
        """The volume before the cut: the inventory's, or more where the forest has grown since."""
        inventory, taken = self.grid["volume_m3_ha"].values, cut.per_ha["harvested_m3"]
        if cut.share < 1:
            return np.asarray(np.maximum(inventory, taken / cut.share))
        left = self.grid.attrs["parameters"]["clear_cut"]["volume_m3_ha"]
        return np.where(taken > 0, taken + left, inventory)


def catchment_forecast(
    setup: Setup, options: PlanOptions, threads: int | None, past: Measures = ()
) -> Forecast:
    dates = _dates(options, setup.days[0].date(), setup.days[-1].date())
    baseline = Baseline(setup, dates, threads, past)

    def on_catchments(jobs: Jobs, title: str) -> dict[int, Any]:
        return {number: job(baseline) for number, job in jobs.items()}

    grid = baseline.dataset.assign(catchment_id=baseline.dataset["land"].astype("int32"))
    name = str(grid.attrs.get("name") or "Catchment")
    forecast = Forecast(grid, [name], on_catchments, dates, warnings=grid.attrs["warnings"])
    return _mapped(forecast, [1], options.shares)


def region_forecast(
    folder: str | PathLike[str], options: PlanOptions, workers: "Workers", threads: int | None
) -> Forecast:
    """The stored maps are used if they hold the only cut asked for. Others are simulated."""
    from gridnut.analysis.region.catchments import on_catchments
    from gridnut.analysis.region.mosaic import open_region_store

    stored = open_region_store(folder)
    if (cells := stored["land"].size) > MOST_REGION_CELLS:
        raise InputError(
            f"{folder} has a grid of {cells:,} cells, and a plan takes at most "
            f"{MOST_REGION_CELLS:,}. Run a part of the region with --boundary, and plan on that."
        )
    summary, warnings = stored.attrs["summary"], []
    first, last = (datetime.date.fromisoformat(summary[key]) for key in ("start", "end"))
    dates = _dates(options, first, last)
    is_treated = stored.attrs.get("treated", summary["harvested_m3"])
    if not summary["complete"]:
        warnings.append("The region's run is incomplete. Its failed catchments are left out.")
    if is_treated:
        warnings.append(
            "The region was run with harvests or other measures. The plan takes the forest as "
            "untreated, so protect those areas if they are spoken for."
        )

    def on_workers(jobs: Jobs, title: str) -> dict[int, Any]:
        cores = 1 if workers.client else threads
        whole = {number: partial(_on_baseline, job, dates, cores) for number, job in jobs.items()}
        return on_catchments(folder, whole, workers, title)

    grid = stored[[name for name in stored if name in LAYERS or MAPS[UNCUT] in str(name)]].load()
    grid = grid.assign_attrs(horizon_years=Parameters.of(grid.attrs["parameters"]).horizon_years)
    names = stored["catchment_name"].values.tolist()
    forecast = Forecast(grid, names, on_workers, dates, warnings=warnings)
    ids = stored["catchment"].values[stored["catchment_complete"].values].tolist()
    has_maps = stored.attrs["hot_spots"] and [*dates, *options.shares] == [first, 1]
    try:
        if not has_maps or is_treated or MAPS[COMMITTED] not in stored:
            return _mapped(forecast, ids, options.shares)
        on_workers({ids[0]: bool}, "Checking the inputs")
    except InputError as error:
        # The stored load of a treated region is no measure for a rise from the untreated one.
        if not has_maps or (is_treated and options.cap_percent):
            raise
        forecast = replace(forecast, cannot_simulate=error)
    per_ha = wood_and_loads(stored, "clear_cut_map_m3_ha")
    if MAPS[COMMITTED] not in stored:  # The first stored format has only the run's own years.
        years = forecast.grid.attrs["horizon_years"] = round((last - first).days / DAYS_PER_YEAR, 1)
        per_ha |= {
            COMMITTED.format(s.key): years * per_ha[YEARLY.format(s.key)] for s in forecast.solutes
        }
    return replace(forecast, cuts=[Cut(0, 1.0, per_ha)])


def _on_baseline(
    job: Callable[[Baseline], Any], dates: list[datetime.date], threads: int | None, setup: Setup
) -> Any:
    return job(Baseline(setup, dates, threads))


def _dates(options: PlanOptions, first: datetime.date, last: datetime.date) -> list[datetime.date]:
    if outside := [str(date) for date in options.date if not first <= date <= last]:
        raise InputError(
            f"The plan's date {', '.join(outside)} is outside the run, {first} to {last}. Change "
            "the date, or the start and the end."
        )
    return options.date or [first]


def _mapped(forecast: Forecast, ids: list[int], shares: Sequence[float]) -> Forecast:
    """The forecast with maps from simulating these catchments, uncut and cut in each way."""
    ways, grid = list(product(range(len(forecast.dates)), shares)), forecast.grid
    job = partial(_land_tables, [(forecast.dates[period], share) for period, share in ways])
    parts = forecast.on_catchments(dict.fromkeys(ids, job), "Mapping the catchments")
    cells = np.flatnonzero(grid["land"].values & np.isin(grid["catchment_id"], ids))
    cells = cells[np.argsort(grid["catchment_id"].values.flat[cells], kind="stable")]

    def spread(values: pd.Series) -> Array:
        whole = np.full(grid["land"].shape, np.nan, "f4" if len(ids) > 1 else "f8")
        whole.flat[cells] = values
        return whole

    tables = (pd.concat(each) for each in zip(*(parts[number] for number in ids), strict=True))
    uncut, *cuts = ({name: spread(values) for name, values in table.items()} for table in tables)
    grid = grid.assign(described({MAPS[UNCUT]: np.array(list(uncut.values()))}, "y", "x"))
    return replace(
        forecast, grid=grid, cuts=[Cut(*way, cut) for way, cut in zip(ways, cuts, strict=True)]
    )


def _land_tables(ways: list[tuple[datetime.date, float]], baseline: Baseline) -> list[pd.DataFrame]:
    """A row for each land cell: uncut, and then for each date and share."""
    land, maps = baseline.setup.catchment["land"], [maps_of(baseline.dataset, UNCUT)]
    with task("Mapping the added load", len(ways)) as advance:
        for way in ways:
            maps.append(wood_and_loads(baseline.hot_spot_maps(*way)))
            advance()
    return [pd.DataFrame({name: v[land.values] for name, v in each.items()}) for each in maps]
