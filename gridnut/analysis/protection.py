"""Where a pond or a wetland would catch the most, and where rewetting gains the most."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.analysis.baseline import Baseline
from gridnut.core.compiling.blocks import Array
from gridnut.core.errors import InputError
from gridnut.core.grid import M2_PER_HA, cell_area_ha, crs_of
from gridnut.core.parameters import Parameters
from gridnut.core.solutes import NUTRIENTS, SOLUTES, by_solute
from gridnut.files.measures.kinds import Measures, Rewetting
from gridnut.model.processes.protection import structure_passing
from gridnut.model.setup import Setup
from gridnut.model.terrain.drainage import network_of
from gridnut.model.terrain.paths import Network, drained_cells, first_downstream
from gridnut.model.water_bodies import STRUCTURES

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

REWETTING_YEARS = 30  # Rewetting adds load at first, so its gain takes decades to show.
MOST_SITES = 10
UPSTREAM_HA = (0.5, 50.0)  # A structure below more land is seldom built.


@dataclass(frozen=True, eq=False)
class Sites:
    """The cells of a catchment's streams and ditches, by flat index, as places for a structure."""

    catchment: xr.Dataset
    parameters: Parameters
    runoff_mm_yr: float

    @cached_property
    def network(self) -> Network:
        return network_of(self.catchment)

    def passing_through(self, per_ha: Array | float) -> Array:
        """For each cell, the sum of a map over the land that drains through it."""
        on_land = np.where(self.catchment["land"].values, per_ha, 0)
        return drained_cells(self.network, on_land) * cell_area_ha(self.catchment)

    def upstream(self, site: int) -> Array:
        """The cells that drain through a site, on (y, x)."""
        is_site = np.arange(self.network.downstream.size) == site
        return np.reshape(
            first_downstream(self.network, is_site) == site, self.catchment["land"].shape
        )

    def caught_share(self, kind: str) -> Array:
        """By solute, what a structure of the usual size retains. P in solids goes as solids do."""
        structure, inflow_m3 = getattr(self.parameters, kind), self.runoff_mm_yr * M2_PER_HA / 1000
        return (
            1 - structure_passing(structure.usual_m2_ha, np.maximum(inflow_m3, 1), structure)[:-1]
        )

    def best(self, kg_ha: Array, most: int = MOST_SITES) -> list[int]:
        """The sites with the most of this load upstream, of which none lies below another."""
        area_ha, load_kg = self.passing_through(1), self.passing_through(kg_ha)
        is_free = (self.catchment["water"] & self.catchment["land"]).values.ravel()
        is_free &= (area_ha >= UPSTREAM_HA[0]) & (area_ha <= UPSTREAM_HA[1]) & (load_kg > 0)
        sites: list[int] = []
        while is_free.any() and len(sites) < most:
            # Of sites with about the same load, the highest needs the smallest structure.
            is_near_best = is_free & (load_kg >= 0.98 * load_kg[is_free].max())
            sites.append(int(np.where(is_near_best, area_ha, np.inf).argmin()))
            is_below = drained_cells(self.network, 1 * (np.arange(area_ha.size) == sites[-1])) > 0
            is_free &= ~is_below & ~self.upstream(sites[-1]).ravel()
        return sites

    def point(self, site: int) -> tuple[float, float]:
        row, column = divmod(site, self.catchment.sizes["x"])
        return float(self.catchment["x"][column]), float(self.catchment["y"][row])


def structure_sites(comparison: xr.Dataset) -> "GeoDataFrame":
    """Each scenario's best sites, with the kg a year by which a structure would lower its load.

    They are ranked by the solute that the scenario raises most, and else by solids.
    """
    from geopandas import GeoDataFrame, points_from_xy

    if "solids_export_map_kg_ha_yr" not in comparison:
        raise InputError("Ponds and wetlands belong to the boreal method. Set method=boreal.")
    parameters = Parameters.of(comparison.attrs["parameters"])
    sites = Sites(comparison, parameters, comparison.attrs["summary"]["runoff_mm_yr"])
    maps = by_solute(comparison, "export_map_kg_ha_yr").transpose("scenario", "solute", ...).values
    in_solids = [each.solids_content for each in parameters.nutrients.each]
    area_ha, rows = sites.passing_through(1), []
    for name, kg_ha in zip(comparison.indexes["scenario"], maps, strict=True):
        raised = np.nansum(kg_ha - maps[0], (1, 2)) / np.maximum(np.nansum(maps[0], (1, 2)), 1e-30)
        leading = int(raised.argmax()) if raised.max() > 0 else -1
        kg = np.array([sites.passing_through(each) for each in kg_ha])
        bound_kg = np.outer(in_solids, sites.passing_through(kg_ha[-1] - maps[0, -1]).clip(0))
        for rank, site in enumerate(sites.best(kg_ha[leading]), start=1):
            row = {"scenario": name, "rank": rank, "ranked_by": list(SOLUTES)[leading]}
            row |= dict(zip("xy", sites.point(site), strict=True), upstream_ha=area_ha[site])
            for kind in STRUCTURES:
                shares = sites.caught_share(kind)
                caught = shares * kg[:, site]
                caught[: len(NUTRIENTS)] += (shares[-1] - shares[: len(NUTRIENTS)]) * bound_kg[
                    :, site
                ]
                row[f"{kind}_m2"] = area_ha[site] * getattr(parameters, kind).usual_m2_ha
                keys = (f"{kind}_{solute.key}_kg_yr" for solute in SOLUTES.values())
                row |= dict(zip(keys, caught, strict=True))
            rows.append(row)
    table = pd.DataFrame(rows, columns=None if rows else ["scenario", "rank", "x", "y"])
    return GeoDataFrame(
        table, geometry=points_from_xy(table["x"], table["y"]), crs=crs_of(comparison)
    )


def rewetting_gain(setup: Setup, past: Measures, threads: int | None) -> xr.DataArray | None:
    """The kg/ha that rewetting each drained cell at the start saves, on (solute, y, x)."""
    if not setup.is_drained.any():
        return None
    longer = replace(setup, parameters=setup.parameters.updated({"horizon_years": REWETTING_YEARS}))
    blocking = Rewetting(setup.catchment["land"], setup.days[0])
    run = Baseline(longer, setup.days[:1], threads, past).run([blocking])
    return -by_solute(run, "committed_map_kg_ha").where(run["ditch_spacing_m"] > 0)
