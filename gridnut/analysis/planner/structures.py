"""Ponds and wetlands as choices: where they can stand, what they cost, and what they catch.

A structure gets credit only for what it catches of the load that the plan's cuts add.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.analysis.columns import COMMITTED, YEARLY
from gridnut.analysis.protection import Sites
from gridnut.core.compiling.blocks import Array
from gridnut.core.grid import M2_PER_HA, cell_area_ha
from gridnut.core.parameters import Parameters
from gridnut.core.solutes import NUTRIENTS, SOLUTES
from gridnut.model.setup import Setup
from gridnut.model.terrain.drainage import patches

# The part of a structure's land that a cell is. A pond takes only the cell on the stream.
_LAND_OF = {"wetland": 1, "pond": 2}


class Structure(NamedTuple):
    """site: the number of the land that drains to it. cells: its own, by flat index."""

    kind: str
    site: int
    cells: Array
    area_m2: float
    cost_eur: float


def site_table(setup: Setup, runoff_mm_yr: float, kg_ha: Array) -> pd.DataFrame:
    """For each land cell, the `site` that it drains to, and whether it is `site_land`.

    kg_ha: by land cell, the load that the sites should catch. None lies below another.
    """
    land, sites = (
        setup.catchment["land"].values,
        Sites(setup.catchment, setup.parameters, runoff_mm_yr),
    )
    (load_kg_ha, numbers, parts), (rows, columns) = (
        np.zeros((3, *land.shape)),
        np.indices(land.shape),
    )
    load_kg_ha[land] = kg_ha
    for number, site in enumerate(sites.best(load_kg_ha), start=1):
        upstream = sites.upstream(site) & land
        count = round(upstream.sum() * setup.parameters.wetland.usual_m2_ha / M2_PER_HA)
        away = np.where(
            upstream, np.hypot(rows - rows.flat[site], columns - columns.flat[site]), np.inf
        )
        nearest = np.zeros(land.shape, bool)
        nearest.flat[np.argsort(away, axis=None, kind="stable")[: max(count, 1)]] = True
        pieces = patches(nearest & upstream)
        numbers[upstream], parts[pieces == pieces.flat[site]] = number, _LAND_OF["wetland"]
        parts.flat[site] = _LAND_OF["pond"]
    return pd.DataFrame({"site": numbers[land], "site_land": parts[land]})


class SiteChoices:
    """The structures that may be built, and for each stand the site that most of it drains to."""

    def __init__(
        self,
        grid: xr.Dataset,
        sites: Mapping[str, Array],
        stand_labels: Array,
        allowed: Array,
        kinds: Sequence[str],
    ) -> None:
        self._parameters = parameters = Parameters.of(grid.attrs["parameters"])
        self._model = Sites(grid, parameters, grid.attrs["summary"]["runoff_mm_yr"])
        own = np.nan_to_num(sites["site"]).astype(int)
        numbers = np.where(own > 0, own + own.max() * grid["catchment_id"].values, 0)
        pairs = pd.DataFrame({"stand": stand_labels[own > 0], "site": numbers[own > 0]})
        most = pairs.value_counts().reset_index().drop_duplicates("stand")
        site_of_label = np.bincount(most["stand"], most["site"], stand_labels.max() + 1).astype(int)
        self.site_of_stand = site_of_label[1:]
        self.is_upstream = (numbers > 0) & (numbers == site_of_label[stand_labels])
        self.structures: list[Structure] = []
        upstream_ha, economy = np.bincount(numbers.ravel()) * cell_area_ha(grid), parameters.economy
        for kind in kinds:
            land = np.flatnonzero(sites["site_land"] >= _LAND_OF[kind])
            for site in np.unique(numbers.flat[land]):
                cells = land[numbers.flat[land] == site]
                area_m2 = upstream_ha[site] * getattr(parameters, kind).usual_m2_ha
                cost = getattr(economy, kind)
                if allowed.flat[cells].all():
                    cost_eur = cost.fixed_eur + cost.eur_m2 * area_m2
                    self.structures.append(Structure(kind, int(site), cells, area_m2, cost_eur))

    def caught(self, kind: str, loads: pd.DataFrame) -> pd.DataFrame:
        """What a structure catches of the loads that reach it, with the nutrients in solids."""
        shares, caught = dict(zip(SOLUTES, self._model.caught_share(kind), strict=True)), {}
        contents = dict(zip(NUTRIENTS, self._parameters.nutrients.each, strict=True))
        for column in (YEARLY, COMMITTED):
            for name, solute in SOLUTES.items():
                kg = shares[name] * loads[column.format(solute.key)]
                if name in contents:
                    bound_kg = contents[name].solids_content * loads[column.format("solids")]
                    kg += (shares["solids"] - shares[name]) * bound_kg
                caught[column.format(solute.key)] = kg
        return pd.DataFrame(caught)
