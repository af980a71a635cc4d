"""What cutting each cell would yield and add, in one catchment or in those of a region."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import product
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.analysis.baseline import Baseline
from gridnut.analysis.columns import (
    COMMITTED,
    MAPS,
    UNCUT,
    YEARLY,
    before_cut_m3_ha,
    maps_of,
    wood_and_loads,
)
from gridnut.analysis.planner.economy import Valuation
from gridnut.analysis.planner.options import PlanOptions, Programme
from gridnut.analysis.planner.structures import site_table
from gridnut.analysis.stands import stand_records, with_records
from gridnut.core.compiling.blocks import Array
from gridnut.core.dates import DAYS_PER_YEAR
from gridnut.core.errors import InputError
from gridnut.core.grid import cell_area_ha
from gridnut.core.parameters import Parameters
from gridnut.core.parameters.future import Economy
from gridnut.core.progress import task
from gridnut.core.solutes import LEADING, SOLUTES, Solute, of_solute, solutes_in
from gridnut.core.variables import described
from gridnut.files.measures.kinds import Harvest, Measures
from gridnut.model.fitted_range import OUTSIDE
from gridnut.model.setup import METHODS, Setup

if TYPE_CHECKING:
    from gridnut.analysis.region.workers import Workers

MOST_REGION_CELLS = 50_000_000
# What a plan keeps of the land, where it is known.
LAYERS = (
    *("catchment_id", "land", "water", "lake", "straight_line_distance_m", "elevation_m"),
    *("upslope_area_m2", "volume_m3_ha", "age_yr", "site_main_class", "fertility_class"),
    "ditch_spacing_m",
)
CLEAR_CUT = Programme("clear_cut", 1.0)
_USUAL_PERIODS = 3
Jobs = Mapping[int, Callable[[Baseline], Any]]


class Cut(NamedTuple):
    """A programme that starts on one of the dates.

    per_ha: maps of its wood, its loads and its value, by the names of their columns.
    """

    period: int
    programme: Programme
    per_ha: Mapping[str, Array]


@dataclass(frozen=True, eq=False)
class Forecast:
    """grid: the uncut run, with a `catchment_id` from 1 that indexes `catchments`.

    on_catchments: runs a job on each of the catchments with these ids, under a title.
    clear_cut: the maps of a clear-cut at the start, by which the stands are ranked.
    past_strips: by buffer, maps of the share of each added load that gets past its strip.
    sites: the maps of `structures.site_table`, if structures may be built.
    cannot_simulate: why no plan can be simulated, if none can.
    """

    grid: xr.Dataset
    catchments: Sequence[str]
    on_catchments: Callable[[Jobs, str], dict[int, Any]]
    dates: Sequence[datetime.date]
    cuts: Sequence[Cut] = ()
    clear_cut: Mapping[str, Array] = field(default_factory=dict)
    past_strips: Mapping[float, Mapping[str, Array]] = field(default_factory=dict)
    sites: Mapping[str, Array] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    cannot_simulate: InputError | None = None

    @cached_property
    def solutes(self) -> list[Solute]:
        return solutes_in(self.grid, "export_map_kg_ha_yr")

    @cached_property
    def loads(self) -> list[str]:
        return [column for column in self.cuts[0].per_ha if column.startswith("added_")]

    @property
    def has_values(self) -> bool:
        """False for a region whose inputs are gone."""
        return "gain_eur" in self.cuts[0].per_ha

    @cached_property
    def economy(self) -> Economy:
        return Economy.of(self.grid.attrs["parameters"].get("economy"))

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

    def beyond(self, buffer_m: float) -> Array:
        """The share of each cell that lies outside a buffer."""
        return _beyond(self.grid, buffer_m, self.grid.attrs["parameters"].get("method", "paper"))

    def felled(self, cut: Cut) -> Array:
        """The cells that a cut acts on. Only the paper method cuts a cell that gives no wood."""
        return np.asarray(cut.per_ha["harvested_m3"] > 0) | (self.counted == YEARLY)

    def age_yr(self, cut: Cut) -> Array:
        start = datetime.date.fromisoformat(self.grid.attrs["summary"]["start"])
        return np.asarray(self.grid["age_yr"].values + (self.dates[cut.period].year - start.year))

    def standing_m3_ha(self, cut: Cut) -> Array:
        """The volume on the date of the cut, or the inventory's where it gives no wood."""
        inventory, taken = self.grid["volume_m3_ha"].values, cut.per_ha["harvested_m3"]
        before_m3_ha = before_cut_m3_ha(taken, cut.programme.share, self.grid)
        return np.where(taken > 0, before_m3_ha, inventory)


def catchment_forecast(
    setup: Setup, options: PlanOptions, threads: int | None, past: Measures = ()
) -> Forecast:
    dates = _dates(options, setup.days[0].date(), setup.days[-1].date())
    programmes = _programmes(options, setup.parameters)
    setup = with_records(setup, stand_records(setup.catchment, options.stands))
    baseline = _baseline(setup, dates, programmes, threads, past)

    def on_catchments(jobs: Jobs, title: str) -> dict[int, Any]:
        return {number: job(baseline) for number, job in jobs.items()}

    grid = baseline.dataset.assign(catchment_id=baseline.dataset["land"].astype("int32"))
    name = str(grid.attrs.get("name") or "Catchment")
    forecast = Forecast(grid, [name], on_catchments, dates, warnings=grid.attrs["warnings"])
    return _mapped(forecast, [1], programmes, options)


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
    summary = stored.attrs["summary"]
    warnings = [text for text in stored.attrs.get("warnings", ()) if OUTSIDE in text]
    first, last = (datetime.date.fromisoformat(summary[key]) for key in ("start", "end"))
    dates = _dates(options, first, last)
    is_treated = stored.attrs.get("treated", summary["harvested_m3"])
    if not summary["complete"]:
        warnings.append("The region's run is incomplete. Its failed catchments are left out.")
    if "weather_sd" in summary:
        warnings.append("The region's run reaches past its weather record, on years drawn from it.")
    if is_treated:
        warnings.append(
            "The region was run with harvests or other measures. The plan takes the forest as "
            "untreated, so protect those areas if they are spoken for."
        )

    parameters = Parameters.of({"method": "paper"} | stored.attrs["parameters"])
    programmes, records = _programmes(options, parameters), stand_records(stored, options.stands)

    def on_workers(jobs: Jobs, title: str) -> dict[int, Any]:
        cores = 1 if workers.client else threads
        start = partial(_baseline, dates=dates, programmes=programmes, threads=cores)
        whole = {number: partial(_on_baseline, job, start, records) for number, job in jobs.items()}
        return on_catchments(folder, whole, workers, title)

    grid = stored[[name for name in stored if name in LAYERS or MAPS[UNCUT] in str(name)]].load()
    grid = grid.assign_attrs(horizon_years=parameters.horizon_years)
    names = stored["catchment_name"].values.tolist()
    forecast = Forecast(grid, names, on_workers, dates, warnings=warnings)
    ids = stored["catchment"].values[stored["catchment_complete"].values].tolist()
    has_maps = stored.attrs["hot_spots"] and [*dates, *programmes] == [first, CLEAR_CUT]
    values: dict[str, Array] = {}
    try:
        has_strips = METHODS[parameters.method].has_water_protection and any(options.buffer_m)
        is_stale = is_treated or MAPS[COMMITTED] not in stored or records is not None
        if not has_maps or is_stale or has_strips or options.structures:
            return _mapped(forecast, ids, programmes, options)
        (values,) = _joined(forecast, ids, _clear_cut_values, "Valuing the forest")
    except InputError as error:
        # The stored load of a treated region is no measure for a rise from the untreated one.
        if (
            not has_maps
            or (is_treated and options.cap_percent)
            or options.programmes
            or options.structures
        ):
            raise
        forecast = replace(forecast, cannot_simulate=error)
    per_ha = wood_and_loads(stored, "clear_cut_map_m3_ha")
    if MAPS[COMMITTED] not in stored:  # The first stored format has only the run's own years.
        years = forecast.grid.attrs["horizon_years"] = round((last - first).days / DAYS_PER_YEAR, 1)
        per_ha |= {
            COMMITTED.format(s.key): years * per_ha[YEARLY.format(s.key)] for s in forecast.solutes
        }
    return replace(forecast, cuts=[Cut(0, CLEAR_CUT, per_ha | values)], clear_cut=per_ha)


def _baseline(
    setup: Setup,
    dates: list[datetime.date],
    programmes: list[Programme],
    threads: int | None,
    past: Measures = (),
) -> Baseline:
    later_years = max(max(each.again_yr, default=0) for each in programmes)
    return Baseline(setup, [setup.days[0], *dates], threads, past, later_years)


def _on_baseline(
    job: Callable[[Baseline], Any], start: Callable[[Setup], Baseline], records: Any, setup: Setup
) -> Any:
    return job(start(with_records(setup, records)))


def _dates(options: PlanOptions, first: datetime.date, last: datetime.date) -> list[datetime.date]:
    if outside := [str(date) for date in options.date if not first <= date <= last]:
        raise InputError(
            f"The plan's date {', '.join(outside)} is outside the run, {first} to {last}. Change "
            "the date, or the start and the end."
        )
    if options.date or not options.programmes:
        return options.date or [first]
    years = int(((last - first).days + 2) // DAYS_PER_YEAR)
    delays = sorted({period * years // _USUAL_PERIODS for period in range(_USUAL_PERIODS)})
    return [first.replace(year=first.year + delay) for delay in delays]


def _programmes(options: PlanOptions, parameters: Parameters) -> list[Programme]:
    if (options.programmes or options.structures) and not METHODS[
        parameters.method
    ].has_all_measures:
        raise InputError(
            "Programmes and max_loss_percent need the boreal method, since the paper method does "
            "not choose by the committed load. Set method=boreal."
        )
    return options.programmes_under(parameters.economy)


def _mapped(
    forecast: Forecast, ids: list[int], programmes: Sequence[Programme], options: PlanOptions
) -> Forecast:
    """The forecast with maps from simulating these catchments, uncut and cut in each way."""
    ways = list(product(range(len(forecast.dates)), programmes))
    buffers_m = sorted(set(options.buffer_m) - {0}) * (forecast.counted == COMMITTED)
    without_files = options.without("stands", "protected")
    job = partial(
        _land_tables,
        [(forecast.dates[period], each) for period, each in ways],
        buffers_m,
        without_files,
    )
    uncut, clear_cut, *maps = _joined(forecast, ids, job, "Mapping the catchments")
    sites = maps.pop() if options.structures else {}
    return replace(
        forecast,
        sites=sites,
        grid=forecast.grid.assign(described({MAPS[UNCUT]: np.array([*uncut.values()])}, "y", "x")),
        cuts=[Cut(*way, per_ha) for way, per_ha in zip(ways, maps, strict=False)],
        clear_cut=clear_cut,
        past_strips=dict(zip(buffers_m, maps[len(ways) :], strict=True)),
    )


def _joined(
    forecast: Forecast, ids: list[int], job: Callable[[Baseline], list[pd.DataFrame]], title: str
) -> list[dict[str, Array]]:
    """The tables of land cells that a job gives in each catchment, as maps on the whole grid."""
    grid, parts = forecast.grid, forecast.on_catchments(dict.fromkeys(ids, job), title)
    cells = np.flatnonzero(grid["land"].values & np.isin(grid["catchment_id"], ids))
    cells = cells[np.argsort(grid["catchment_id"].values.flat[cells], kind="stable")]

    def spread(values: pd.Series) -> Array:
        whole = np.full(grid["land"].shape, np.nan, "f4" if len(ids) > 1 else "f8")
        whole.flat[cells] = values
        return whole

    tables = (pd.concat(each) for each in zip(*(parts[number] for number in ids), strict=True))
    return [{name: spread(values) for name, values in table.items()} for table in tables]


def _land_tables(
    ways: list[tuple[datetime.date, Programme]],
    buffers_m: list[float],
    options: PlanOptions,
    baseline: Baseline,
) -> list[pd.DataFrame]:
    """A row for each land cell: uncut, clear-cut at the start, cut in each way, buffers and sites.

    What a strip holds back is simulated for the first way, and taken to hold for the others.
    """
    setup, land = baseline.setup, baseline.setup.catchment["land"].values
    ranked, tables, strips = (setup.days[0].date(), CLEAR_CUT), {}, []

    def table_of(maps: Mapping[str, Array]) -> pd.DataFrame:
        return pd.DataFrame({name: values[land] for name, values in maps.items()})

    def simulated(date: datetime.date, programme: Programme, buffer_m: float = 0) -> pd.DataFrame:
        settings = {"buffer_m": buffer_m, "preparation": programme.preparation}
        maps = baseline.hot_spot_maps(date, programme.share, programme.dates(date)[1:], **settings)
        advance()
        return table_of(wood_and_loads(maps))

    uncut = table_of(maps_of(baseline.dataset, UNCUT))
    valuation = Valuation(setup, baseline.forest())
    with task("Mapping the added load", len({ranked, *ways}) + len(buffers_m)) as advance:
        for date, programme in dict.fromkeys([ranked, *ways]):
            table = simulated(date, programme)
            values = _values(valuation, setup, programme.dates(date), programme.share)
            table["harvested_m3"] *= values.pop("first_share")
            tables[date, programme] = table.join(values)
        for buffer_m in buffers_m:
            filtered = simulated(*ways[0], buffer_m).drop(columns="harvested_m3")
            cut_share = _beyond(setup.catchment, buffer_m, setup.parameters.method)[land]
            unfiltered = tables[ways[0]][filtered.columns].mul(cut_share, axis=0)
            strips.append((filtered / unfiltered).where(unfiltered > 0, 1).clip(0, 1))
    results = [uncut, *(tables[way] for way in (ranked, *ways)), *strips]
    if options.structures:
        leading = SOLUTES[next(iter(options.minimise))] if options.minimise != "both" else LEADING
        kg_ha = tables[ways[0]][COMMITTED.format(leading.key)].to_numpy()
        results.append(site_table(setup, baseline.dataset.attrs["summary"]["runoff_mm_yr"], kg_ha))
    return results


def _beyond(grid: xr.Dataset, buffer_m: float, method: str) -> Array:
    return Harvest(grid["land"], datetime.date(2000, 1, 1), buffer_m=buffer_m).shares(grid, method)


def _clear_cut_values(baseline: Baseline) -> list[pd.DataFrame]:
    setup = baseline.setup
    values = _values(Valuation(setup, baseline.forest()), setup, [setup.days[0].date()], 1)
    return [values.drop(columns="first_share")]


def _values(
    valuation: Valuation, setup: Setup, dates: list[datetime.date], share: float
) -> pd.DataFrame:
    """A row for each land cell. `first_share` is the first cut's share of the wood in the run."""
    values = valuation.of(dates, share)
    cuts_m3 = values.pop("cuts_m3")
    in_run_m3 = cuts_m3[[date <= setup.days[-1].date() for date in dates]].sum(axis=0)
    values |= {
        "first_share": np.divide(
            cuts_m3[0], in_run_m3, np.ones_like(in_run_m3), where=in_run_m3 > 0
        ),
        "later_m3": cuts_m3[1:].sum(axis=0),
        "least_later_m3": cuts_m3[1:].min(axis=0) if dates[1:] else np.zeros_like(in_run_m3),
    }
    return pd.DataFrame(values).iloc[setup.row_by_row].reset_index(drop=True)
