"""`hot_spots`, and its result."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from gridnut.analysis.baseline import Baseline
from gridnut.analysis.hot_spots import hot_spot_dataset, stand_sums
from gridnut.analysis.stands import named_polygons, stand_records, with_records
from gridnut.api.summarised import Answer, Summarised
from gridnut.core.dates import Date
from gridnut.core.errors import InputError
from gridnut.core.parameters import Parameters
from gridnut.files.folders import PathLike, output_folder
from gridnut.files.measures.kinds import Harvest, Measures
from gridnut.model.preparation import prepare_run

if TYPE_CHECKING:
    import folium
    from geopandas import GeoDataFrame

    from gridnut.reports.figures.hot_spots import HotSpotPlots


@dataclass(frozen=True, eq=False, repr=False)
class HotSpots(Summarised):
    """dataset: the uncut run, with maps of what cutting each cell adds and commits.

    polygons: the user's stands, if any were given.
    """

    dataset: xr.Dataset
    polygons: Any = None

    @cached_property
    def stands(self) -> "GeoDataFrame":
        """The `sums` of the user's stands, or else of stands drawn from the inventory."""
        return self.sums(self.polygons)

    def sums(self, polygons: Any) -> "GeoDataFrame":
        """The wood and the loads of each stand or other polygon, after its own fields.

        Each sums the land cells whose centres it holds. Polygons may overlap.
        """
        return stand_sums(self.dataset, polygons)

    @property
    def plot(self) -> "HotSpotPlots":
        """`plot.map()` and `plot.maps()`."""
        from gridnut.reports.figures.hot_spots import HotSpotPlots

        return HotSpotPlots(self.dataset)

    def explore(self) -> "folium.Map":
        """All the maps, to pan and zoom. It needs folium."""
        from gridnut.reports.figures.hot_spots import explore_hot_spots

        return explore_hot_spots(self.dataset)

    def save(self, folder: PathLike, *, polygons: Any = None, netcdf: bool = False) -> Path:
        """Write GeoTIFFs with QGIS styles, results.zarr and report.html, and return the folder.

        polygons: the stands of stands.gpkg and stands.csv, in the place of `stands`.
        """
        from gridnut.reports.hot_spots import write_hot_spots

        stands = self.stands if polygons is None else self.sums(polygons)
        inputs = [polygons] if isinstance(polygons, str | Path) else []
        with output_folder(folder, inputs=inputs) as staged:
            write_hot_spots(self.dataset, stands, staged, netcdf=netcdf)
        return Path(folder).expanduser()

    def _answer(self) -> Answer:
        from gridnut.reports.hot_spots import hot_spot_answer

        return hot_spot_answer(self.dataset, self.stands)


def hot_spots(
    catchment: xr.Dataset,
    weather: xr.Dataset,
    *,
    start: Date | None = None,
    end: Date | None = None,
    parameters: Parameters | Mapping[str, Any] | None = None,
    date: Date | None = None,
    share: float = 1.0,
    past: Measures = (),
    stands: Any = None,
    threads: int | None = None,
) -> HotSpots:
    """Map each cell's load at the outlet today, and what cutting that cell would add to it.

    date, share: the cut; by default a clear-cut at the start. Yearly loads are means of the run.
    past: measures from before the start, whose response is still part of the untreated load.
    stands: polygons for the table of stands; by default they are drawn from the inventory.
    """
    setup = prepare_run(catchment, weather, start=start, end=end, parameters=parameters)
    harvest = Harvest(setup.catchment["land"], date or setup.months[0], share)
    if harvest.month not in setup.months:
        raise InputError(
            f"The cut on {date} is outside the period, {setup.days[0]:%Y-%m-%d} to "
            f"{setup.days[-1]:%Y-%m-%d}. Choose a date within it."
        )
    polygons = None if stands is None else named_polygons(setup.catchment, stands)[0]
    setup = with_records(setup, stand_records(setup.catchment, stands))
    baseline = Baseline(setup, [harvest.month], threads, past)
    return HotSpots(hot_spot_dataset(baseline, harvest.month, share), polygons)
