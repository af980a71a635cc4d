"""Where the load comes from today, and where cutting would add the most."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.analysis.baseline import Baseline
from gridnut.analysis.columns import (
    G_PER_KG,
    LEAST_VOLUME_M3_HA,
    UNCUT,
    YEARLY,
    assessed,
    wood_and_loads,
)
from gridnut.analysis.stands import locks_of, named_polygons
from gridnut.api.summarised import Answer, Summarised
from gridnut.core.cf import cf_ready
from gridnut.core.compiling.blocks import Array
from gridnut.core.dates import DAYS_PER_YEAR, Date
from gridnut.core.errors import InputError
from gridnut.core.grid import cell_area_ha
from gridnut.core.parameters import Parameters
from gridnut.core.solutes import solutes_in
from gridnut.files.folders import PathLike, output_folder
from gridnut.files.measures.kinds import Harvest, Measures
from gridnut.files.polygons import land_cells_in
from gridnut.model.setup import prepare_run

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
        maps, (features, names) = self.dataset, named_polygons(self.dataset, polygons)
        polygon, cell = land_cells_in(features, maps)

        def total(per_ha: Array) -> Array:
            values = np.nan_to_num(per_ha[maps["land"].values][cell])
            return np.bincount(polygon, values) * cell_area_ha(maps)

        per_ha = {"cut_area_ha": maps["land"].values} | wood_and_loads(
            maps, "harvestable_map_m3_ha"
        )
        table = pd.DataFrame({"stand": names} | {name: total(v) for name, v in per_ha.items()})
        for name in ("volume_m3_ha", "age_yr"):
            table[name] = total(maps[name].values) / table["cut_area_ha"]
        # The inventory may be older than a past cut, or than the date of this one.
        standing_m3_ha = table["harvested_m3"] / table["cut_area_ha"] / maps.attrs["cut"]["share"]
        if maps.attrs["cut"]["share"] == 1:
            standing_m3_ha += maps.attrs["parameters"]["clear_cut"]["volume_m3_ha"]
        reasons = {
            "locked out": locks_of(features) == "out",
            "no wood to cut": table["harvested_m3"] <= 0,
            f"under {LEAST_VOLUME_M3_HA:g} m³/ha": standing_m3_ha < LEAST_VOLUME_M3_HA,
        }
        why_not = np.select(list(reasons.values()), list(reasons), "")
        table = assessed(table.assign(may_be_cut=why_not == "", why_not=why_not), maps, total)
        table = table.drop(columns=features.columns.intersection(["volume_m3_ha", "age_yr"]))
        return features.assign(**_with_run_columns(table, maps).set_axis(features.index))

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

        spots = self if polygons is None else HotSpots(self.dataset, polygons)
        inputs = [polygons] if isinstance(polygons, str | Path) else []
        with output_folder(folder, inputs=inputs) as staged:
            write_hot_spots(spots, staged, netcdf=netcdf)
        return Path(folder).expanduser()

    def _answer(self) -> Answer:
        from gridnut.reports.hot_spots import hot_spot_answer

        return hot_spot_answer(self)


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
    return spots_of(Baseline(setup, [harvest.month], threads, past), polygons, harvest.month, share)


def spots_of(
    baseline: Baseline, polygons: Any, month: pd.Timestamp | None = None, share: float = 1.0
) -> HotSpots:
    month = month or baseline.setup.months[0]
    uncut, added = baseline.dataset, baseline.hot_spot_maps(month, share)
    dataset = uncut.assign(added.data_vars).rename(harvested_map_m3_ha="harvestable_map_m3_ha")
    dataset["harvestable_map_m3_ha"].attrs = {
        "units": "m3 ha-1",
        "long_name": "Stem volume that the cut would take",
    }
    cut = {"date": f"{month:%Y-%m-%d}", "share": share}
    dataset = dataset.assign_attrs(cut=cut, warnings=added.attrs["warnings"])
    return HotSpots(cf_ready(dataset), polygons)


def _with_run_columns(table: pd.DataFrame, maps: xr.Dataset) -> pd.DataFrame:
    """What arrives within the run, named as in a comparison's table."""
    years, volume_m3 = maps.sizes["time"] / DAYS_PER_YEAR, table["harvested_m3"]
    table["cut_volume_m3"] = volume_m3
    for key in (solute.key for solute in solutes_in(maps)):
        added_kg_yr = table[YEARLY.format(key)]
        table[f"{key}_export_kg_yr"] = table[UNCUT.format(key)]
        table[f"{key}_added_kg_yr"] = added_kg_yr
        table[f"{key}_added_kg_ha_yr"] = added_kg_yr / table["land_ha"]
        table[f"{key}_added_g_m3"] = G_PER_KG * years * added_kg_yr / volume_m3.where(volume_m3 > 0)
    return table
