"""The columns that the tables of stands, scenarios and plans share. `{}` is a solute's key."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.core.compiling.blocks import Array
from gridnut.core.solutes import LEADING, SOLUTES, of_solute, solutes_in
from gridnut.model.setup import METHODS

G_PER_KG = 1000
YEARLY, COMMITTED, UNCUT = "added_{}_kg_yr", "added_{}_kg_committed", "uncut_{}_kg_yr"
PER_HA, PER_M3 = "added_{}_kg_ha_committed", "added_{}_g_m3_committed"
# The map, per hectare, that each column is a sum of.
MAPS = {
    YEARLY: "added_map_kg_ha_yr",
    COMMITTED: "committed_map_kg_ha",
    UNCUT: "export_map_kg_ha_yr",
}
LEAST_VOLUME_M3_HA = 30.0  # so that open mires and seedling stands are not cut
_NEAR_WATER_M, _POOREST_FERTILE_CLASS = 50, 3
_LEAST_TRAIT_SHARE = 1 / 3  # of a stand's area


def maps_of(dataset: xr.Dataset, *columns: str) -> dict[str, Array]:
    """The maps that these columns are sums of, for every solute, by the column's name."""
    return {
        column.format(solute.key): of_solute(dataset, MAPS[column], solute).values
        for column in columns
        for solute in solutes_in(dataset, MAPS[column])
    }


def wood_and_loads(maps: xr.Dataset, wood: str = "harvested_map_m3_ha") -> dict[str, Array]:
    """What measures yield and add per hectare, by the name of the column."""
    return {"harvested_m3": maps[wood].values} | maps_of(maps, YEARLY, COMMITTED)


def before_cut_m3_ha(felled_m3_ha: Array, share: float, run: xr.Dataset) -> Array:
    """The standing volume that gives this wood: the inverse of `model.forest.felled_m3_ha`."""
    parameters = run.attrs["parameters"]
    spares_some = share == 1 or METHODS[parameters.get("method", "paper")].has_gradual_cuts
    return np.asarray(felled_m3_ha / share + spares_some * parameters["clear_cut"]["volume_m3_ha"])


def with_rates(table: pd.DataFrame, area: str = "cut_area_ha") -> pd.DataFrame:
    """Adds the committed loads per hectare and per cubic metre."""
    area_ha, volume_m3 = (table[name].where(table[name] > 0) for name in (area, "harvested_m3"))
    volume_m3 = volume_m3 + table.get("later_m3", 0)  # A programme's loads are of all its cuts.
    rates = {}
    for key in (solute.key for solute in SOLUTES.values() if COMMITTED.format(solute.key) in table):
        rates[PER_HA.format(key)] = table[COMMITTED.format(key)] / area_ha
        rates[PER_M3.format(key)] = G_PER_KG * table[COMMITTED.format(key)] / volume_m3
    return table.assign(**rates)


def with_todays_load(
    stands: pd.DataFrame, grid: xr.Dataset, total: Callable[[Array], Array]
) -> pd.DataFrame:
    """Adds each stand's rates, area and share of today's load.

    total: sums a map, per hectare, over each stand.
    """
    table = with_rates(stands).assign(land_ha=total(grid["land"].values))
    cell_count, area_ha = grid["land"].values.sum(), grid.attrs["summary"]["area_ha"]
    for name, per_ha in maps_of(grid, UNCUT).items():
        whole_kg_yr = np.nansum(per_ha) / cell_count * area_ha
        table[name] = total(per_ha)
        table[name.replace("kg_yr", "percent")] = 100 * table[name] / (whole_kg_yr or np.nan)
    return table


def ranked_stands(
    names: Array,
    grid: xr.Dataset,
    per_ha: Mapping[str, Array],
    total: Callable[[Array], Array],
    share: float = 1.0,
) -> pd.DataFrame:
    """What cutting each whole stand adds, its rank by load per m³, and why it adds much.

    per_ha: the maps of that cut. No limit of a plan and no lock changes a stand's rank.
    """
    per_ha = {"cut_area_ha": grid["land"].values, **per_ha}
    table = pd.DataFrame({"stand": names} | {name: total(v) for name, v in per_ha.items()})
    for name in ("volume_m3_ha", "age_yr"):
        table[name] = total(grid[name].values) / table["cut_area_ha"]
    # The inventory may be older than a past cut, or than the date of this one.
    standing_m3_ha = before_cut_m3_ha(table["harvested_m3"] / table["cut_area_ha"], share, grid)
    reasons = {
        "no wood to cut": table["harvested_m3"] <= 0,
        f"under {LEAST_VOLUME_M3_HA:g} m³/ha": standing_m3_ha < LEAST_VOLUME_M3_HA,
    }
    why_not = np.select(list(reasons.values()), list(reasons), "")
    table = with_todays_load(table.assign(may_be_cut=why_not == "", why_not=why_not), grid, total)
    per_m3 = table[PER_M3.format(LEADING.key)].where(table["may_be_cut"])
    table["rank"] = per_m3.rank(method="first", ascending=False)
    why_high = _why_high(table, grid, per_ha[COMMITTED.format(LEADING.key)], total)
    return table.assign(why_high=why_high.where(per_m3 > per_m3.median(), ""))


def _why_high(
    table: pd.DataFrame, grid: xr.Dataset, load: Array, total: Callable[[Array], Array]
) -> pd.Series:
    """A trait is named only if, in this landscape, land that has it adds more than other land."""
    land = grid["land"].values
    peat = grid["site_main_class"].values > 1
    drained = np.isfinite(grid["ditch_spacing_m"].values) if "ditch_spacing_m" in grid else ~land
    traits = {
        "drained peat": drained,
        "undrained peat": peat & ~drained,
        "near water": grid["straight_line_distance_m"].values < _NEAR_WATER_M,
        "fertile": grid["fertility_class"].values <= _POOREST_FERTILE_CLASS,
    }
    wooded = land & (grid["volume_m3_ha"].values >= LEAST_VOLUME_M3_HA)
    reasons = pd.DataFrame(index=table.index)
    for name, cells in traits.items():
        if 0 < (cells & wooded).sum() < wooded.sum():
            adds_more = load[cells & wooded].mean() > load[wooded].mean()
            reasons[name] = adds_more & (total(cells) >= _LEAST_TRAIT_SHARE * table["land_ha"])
    taken_m3_ha = table["harvested_m3"] / table["cut_area_ha"]
    reasons["little wood"] = taken_m3_ha < 2 / 3 * taken_m3_ha[table["may_be_cut"]].median()
    return pd.Series([", ".join(reasons.columns[row]) for row in reasons.to_numpy()], table.index)
