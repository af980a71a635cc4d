"""Where the load comes from today, and where cutting would add the most."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.analysis.baseline import Baseline
from gridnut.analysis.columns import (
    G_PER_KG,
    UNCUT,
    YEARLY,
    ranked_stands,
    wood_and_loads,
)
from gridnut.analysis.stands import locks_of, named_polygons
from gridnut.core.cf import cf_ready
from gridnut.core.compiling.blocks import Array
from gridnut.core.dates import DAYS_PER_YEAR
from gridnut.core.grid import cell_area_ha
from gridnut.core.solutes import solutes_in
from gridnut.files.polygons import land_cells_in

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


def hot_spot_dataset(
    baseline: Baseline, month: pd.Timestamp | None = None, share: float = 1.0
) -> xr.Dataset:
    """The uncut run, with maps of what cutting each cell adds, by default at the start."""
    month = month or baseline.setup.months[0]
    uncut, added = baseline.dataset, baseline.hot_spot_maps(month, share)
    dataset = uncut.assign(added.data_vars).rename(harvested_map_m3_ha="harvestable_map_m3_ha")
    dataset["harvestable_map_m3_ha"].attrs = {
        "units": "m3 ha-1",
        "long_name": "Stem volume that the cut would take",
    }
    cut = {"date": f"{month:%Y-%m-%d}", "share": share}
    dataset = dataset.assign_attrs(cut=cut, warnings=added.attrs["warnings"])
    return cf_ready(dataset)


def stand_sums(maps: xr.Dataset, polygons: Any) -> "GeoDataFrame":
    """The polygons with their wood and loads. Without any, stands are drawn from the inventory."""
    features, names = named_polygons(maps, polygons)
    polygon, cell = land_cells_in(features, maps)

    def total(per_ha: Array) -> Array:
        values = np.nan_to_num(per_ha[maps["land"].values][cell])
        return np.bincount(polygon, values) * cell_area_ha(maps)

    per_ha = wood_and_loads(maps, "harvestable_map_m3_ha")
    table = ranked_stands(names, maps, per_ha, total, maps.attrs["cut"]["share"])
    locked_out = ["may_be_cut", "why_not", "rank", "why_high"]
    table.loc[locks_of(features) == "out", locked_out] = False, "locked out", np.nan, ""
    table = table.drop(columns=features.columns.intersection(["volume_m3_ha", "age_yr"]))
    return features.assign(**_with_run_columns(table, maps).set_axis(features.index))


def _with_run_columns(table: pd.DataFrame, maps: xr.Dataset) -> pd.DataFrame:
    """Adds the load that arrives within the run, under the column names of a comparison."""
    years, volume_m3 = maps.sizes["time"] / DAYS_PER_YEAR, table["harvested_m3"]
    table["cut_volume_m3"] = volume_m3
    for key in (solute.key for solute in solutes_in(maps)):
        added_kg_yr = table[YEARLY.format(key)]
        table[f"{key}_export_kg_yr"] = table[UNCUT.format(key)]
        table[f"{key}_added_kg_yr"] = added_kg_yr
        table[f"{key}_added_kg_ha_yr"] = added_kg_yr / table["land_ha"]
        table[f"{key}_added_g_m3"] = G_PER_KG * years * added_kg_yr / volume_m3.where(volume_m3 > 0)
    return table
