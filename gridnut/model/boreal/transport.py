"""The boreal method's transport, which goes on through the water bodies below each cell.

They retain a share of a load as it enters. The rest mixes into the lakes on its path, whose
content is kept as one part for each cell, so that a cell's share of the outlet stays exact.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gridnut.core.compiling import compiled
from gridnut.core.compiling.blocks import (
    DISSOLVED_COUNT,
    NUTRIENT_COUNT,
    SOLUTE_COUNT,
    Array,
    add_up,
)
from gridnut.core.dates import MONTHS_PER_YEAR
from gridnut.core.grid import cell_size_m
from gridnut.core.parameters import Parameters
from gridnut.core.solutes import NUTRIENTS
from gridnut.model.boreal.paths import SOLIDS, Direct, LandPaths, land_use_kg_ha_yr
from gridnut.model.boreal.solids import Eroded
from gridnut.model.boreal.sources import first_means
from gridnut.model.land import Month
from gridnut.model.setup import Setup
from gridnut.model.transport import LoadTransport
from gridnut.model.water_bodies import STRUCTURES, WaterBodies, structure_areas_m2

_TRACE = 1e-30
_NOTHING = np.zeros(SOLUTE_COUNT)


class BorealTransport(LoadTransport):
    def __init__(self, setup: Setup, land: LandPaths) -> None:
        super().__init__(setup.paths, setup.groups, SOLUTE_COUNT)
        self._setup, self._land, saved, count = setup, land, setup.saved, setup.cell_count
        self._structure_m2 = {k: np.full(count, saved.get(f"{k}_m2", 0.0)) for k in STRUCTURES}
        self._runoff_mm_yr = saved.get("usual_runoff_mm") or first_means(setup)["usual_yield_mm"]
        # Lakes whose content is unknown pass their load on unmixed, rather than start clean.
        self._mixes = bool(setup.lakes and (setup.spinup_years or "lake_kg_ha" in saved))
        self._lake_kg_ha = np.zeros((SOLUTE_COUNT, count if self._mixes else 0))
        self._lake_kg_ha += saved.get("lake_kg_ha", 0) if self._mixes else 0
        self._waiting_yr = saved.get("waiting_yr", 0.0)
        self._bodies: WaterBodies | None = None
        self._find_bodies()

    def build(self, kind: str, cells: Array, area_m2: float | None) -> None:
        """A new structure replaces one of its kind in the same place."""
        setup, m2_ha = self._setup, getattr(self._setup.parameters, kind).usual_m2_ha
        chosen = setup.on_grid(1.0 * cells) > 0
        new_m2 = setup.in_cells(
            structure_areas_m2(setup.catchment, setup.network, chosen, area_m2, m2_ha)
        )
        self._structure_m2[kind] = np.where(new_m2 > 0, new_m2, self._structure_m2[kind])
        self.settle()
        self._find_bodies()

    def carry(
        self, month: Month, from_land: Mapping[str, Array], eroded: Eroded, rain_kg_ha_yr: Array
    ) -> dict[str, Array]:
        """A month's flows at the outlet, from those of `LandPaths.step`. All are sums over cells.

        rain_kg_ha_yr: the deposition by nutrient.
        """
        memory = MONTHS_PER_YEAR * self._setup.parameters.organic.runoff_memory_yr
        self._runoff_mm_yr += (MONTHS_PER_YEAR * month.runoff_mm - self._runoff_mm_yr) / memory
        self._waiting_yr = eroded.waiting_yr
        if month.index < 0:
            if month.index >= -MONTHS_PER_YEAR and self._mixes:
                self._through_bodies(eroded.steady_yr, rain_kg_ha_yr, outflow_mm=0)
            self._land.forget_direct()
            return {}
        water_mm = month.runoff_mm, month.groundwater_volume_mm
        retained, outflow = self._drain(self._land.drainage_kg_ha, *water_mm)
        flows = {
            "retention_kg_ha": from_land["retention_kg_ha"] + retained,
            "export_kg_ha": from_land["export_kg_ha"] + outflow,
            "lake_deposition_kg_ha": _NOTHING,
            "water_retention_kg_ha": _NOTHING,
        }
        if self._bodies is None:
            return flows
        outflow_mm = month.outflow_mm + _TRACE  # so that cells above no lake hold nothing back
        return flows | self._through_bodies(eroded.steady_yr, rain_kg_ha_yr, outflow_mm)

    def exported_kg_ha(self) -> Array:
        return np.asarray(super().exported_kg_ha() + self._land.direct().total)

    def settle(self) -> None:
        """Book what has reached water as exported, so that the sums start anew."""
        self._exported_kg_ha += self._take_inflow().total

    def start_from_year(self, drainage_kg_ha: Array, runoff_mm: Array, volume_mm: Array) -> None:
        """The lakes start with the concentration of the year's inflow."""
        super().start_from_year(drainage_kg_ha, runoff_mm, volume_mm)
        if self._mixes and runoff_mm.sum() > 0:
            drained_kg_ha = self._groups.to_cells(drainage_kg_ha.sum(axis=0))
            passing = (1 - self._paths.retention) * self._passing[:NUTRIENT_COUNT, self._first]
            self._lake_kg_ha[:NUTRIENT_COUNT] += drained_kg_ha * passing
            self._lake_kg_ha *= self._mixing_mm[self._first] / runoff_mm.sum()

    def committed_kg_ha(self) -> Array:
        """With the steady sources' load that waits for runoff, whose timing a measure shifts."""
        committed, parameters = super().committed_kg_ha(), self._setup.parameters
        committed += self._waiting_yr * sum(land_use_kg_ha_yr(self._setup).values())
        background_kg_ha = (
            parameters.organic.solids.level * parameters.ditches.background_solids_kg_ha
        )
        committed[SOLIDS] += self._waiting_yr * background_kg_ha
        if self._bodies:
            retained = 1 - self._passing[:SOLUTE_COUNT].take(self._first, axis=1)
            committed -= (committed - self.exported_kg_ha()) * retained
        return committed + self._lake_kg_ha if self._mixes else committed

    def totals(self) -> dict[str, Array]:
        return super().totals() | {"lake_kg_ha": self._lake_kg_ha.sum(axis=1)}

    def stores(self) -> dict[str, Any]:
        stores = super().stores() | {f"{k}_m2": v for k, v in self._structure_m2.items()}
        lakes = {"lake_kg_ha": self._lake_kg_ha} if self._mixes else {}
        return stores | lakes | {"usual_runoff_mm": self._runoff_mm_yr}

    def _find_bodies(self) -> None:
        setup, built = self._setup, {k: v for k, v in self._structure_m2.items() if v.any()}
        if bodies := setup.water_bodies(built) if built else setup.lakes:
            self._bodies, self._mixing_mm = bodies, bodies.mixing_mm
            self._first = bodies.first.astype(np.uint32)
            self._passing = bodies.passing(self._runoff_mm_yr, setup.parameters)
            self._lake_per_land = _lake_per_land(setup)

    def _take_inflow(self) -> Direct:
        """What has reached water since it was last taken, with the groundwater in the total."""
        inflow = self._land.direct()
        inflow.total[:NUTRIENT_COUNT] += self._by_cell(self._subsoil.outflow)
        self._land.forget_direct()
        self._subsoil.outflow[:] = 0
        return inflow

    def _through_bodies(
        self, steady_yr: float, rain_kg_ha_yr: Array, outflow_mm: float
    ) -> dict[str, Array]:
        """The lakes let out their share of what they hold, which is none without outflow."""
        assert self._bodies
        parameters = self._setup.parameters
        self._passing = self._bodies.passing(self._runoff_mm_yr, parameters)
        rain_kg_ha = steady_yr * _deposition_on_lakes(rain_kg_ha_yr, parameters)
        inflow = self._take_inflow()
        passed_kg_ha, entered, passed, organic = _pass_bodies(
            inflow,
            rain_kg_ha,
            self._lake_per_land,
            self._first,
            self._passing,
            self._land.in_solids,
        )
        exported = passed
        if self._mixes:
            renewed = outflow_mm / np.maximum(outflow_mm + self._mixing_mm, _TRACE)
            exported = _mix_in_lakes(passed_kg_ha, self._first, renewed, self._lake_kg_ha)
        self._exported_kg_ha += passed_kg_ha
        return {
            "export_kg_ha": exported,
            "organic_export_kg_ha": (organic * exported / (passed + _TRACE))[:DISSOLVED_COUNT],
            "lake_deposition_kg_ha": rain_kg_ha * self._lake_per_land.sum(),
            "water_retention_kg_ha": entered - passed,
        }


@compiled
def _pass_bodies(
    inflow: Direct,
    rain: Array,
    lake_per_land: Array,
    first: Array,
    passing: Array,
    in_solids: Array,
) -> tuple[Array, Array, Array, Array]:
    """What passes by cell, and the sums of what enters, what passes and the organic part of that.

    Organic N has its own share, and the nutrients in eroded solids settle with them.
    """
    loads, totals = inflow.total, np.zeros((3, SOLUTE_COUNT))
    for s in range(SOLUTE_COUNT):
        shares, organic_shares = passing[s], passing[-1 if s == 0 else s]
        entered = passed = all_organic = 0.0
        for cell in range(len(first)):
            body, load = first[cell], loads[s, cell] + rain[s] * lake_per_land[cell]
            organic = inflow.organic[s, cell] if s < DISSOLVED_COUNT else 0.0
            eroded = in_solids[s] * inflow.eroded[cell]
            loads[s, cell] = (
                load * shares[body]
                + organic * (organic_shares[body] - shares[body])
                + eroded * (passing[SOLIDS, body] - shares[body])
            )
            entered, passed = add_up(entered, load), add_up(passed, loads[s, cell])
            all_organic = add_up(all_organic, organic * organic_shares[body])
        totals[0, s], totals[1, s], totals[2, s] = entered, passed, all_organic
    return loads, totals[0], totals[1], totals[2]


@compiled
def _mix_in_lakes(loads: Array, first: Array, renewed: Array, in_lakes: Array) -> Array:
    """Turn the `loads` that enter the lakes into those that leave them, and return their sums."""
    totals = np.zeros(SOLUTE_COUNT)
    for s in range(SOLUTE_COUNT):
        total = 0.0
        for cell in range(len(first)):
            content = in_lakes[s, cell] + loads[s, cell]
            loads[s, cell] = content * renewed[first[cell]]
            in_lakes[s, cell], total = content - loads[s, cell], add_up(total, loads[s, cell])
        totals[s] = total
    return totals


def _lake_per_land(setup: Setup) -> Array:
    """What falls on a lake is booked, in equal parts, to the cells that drain straight into it."""
    if (lakes := setup.lakes) is None:
        return np.zeros(setup.cell_count)
    own_m2 = np.bincount(lakes.first)[lakes.first] * cell_size_m(setup.catchment) ** 2
    return np.asarray(lakes.lake_m2[lakes.first] / own_m2)


def _deposition_on_lakes(rain_kg_ha_yr: Array, parameters: Parameters) -> Array:
    """By solute, in kg a year on each hectare of lake."""
    deposition = np.zeros(SOLUTE_COUNT)
    deposition[:NUTRIENT_COUNT] = rain_kg_ha_yr
    deposition[NUTRIENTS.index("P")] += parameters.lakes.p_deposition_kg_ha
    return deposition
