"""The boreal method's pools in the soil: organic matter, logging residues and fertiliser."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gridnut.core.balances import BorealFlows, BorealStores, OutletStores, declared
from gridnut.core.compiling import constants
from gridnut.core.compiling.blocks import NUTRIENT_COUNT, SOLUTE_COUNT, Array, Blocks
from gridnut.core.compiling.sums import FluxSums
from gridnut.core.compiling.threads import ThreadPool
from gridnut.core.solutes import NUTRIENTS, SOLUTES
from gridnut.model.boreal.month import (
    BorealCells,
    CellTerms,
    MonthTerms,
    daily_doc,
    release_loads,
    update_water_yields,
)
from gridnut.model.boreal.solids import Solids
from gridnut.model.land import Month
from gridnut.model.loads import LEACHED
from gridnut.model.measures import Soil
from gridnut.model.processes.disturbance import merged_bare_ground
from gridnut.model.processes.groundwater import capped_twi
from gridnut.model.processes.organic import regional_level, riparian_weights
from gridnut.model.processes.transport import retained_share
from gridnut.model.setup import Setup
from gridnut.model.sites import MINERAL_SITE, POOREST_FERTILITY

_REFERENCE_FERTILITY = 4
_NOT_FOREST_M3_HA = 0.1001  # The readers give fields and settlements 0.1 m³/ha.


class OrganicPools(Soil):
    def __init__(self, setup: Setup, *, keep_cells: bool) -> None:
        self._setup, parameters = setup, setup.parameters
        fields = _fixed_fields(setup)
        self._cells = Blocks(BorealCells, setup.cell_count, **fields)
        self._cells.start_from(setup.saved)
        self._shared = {k: setup.saved.get(k, v.start) for k, v in declared(OutletStores).items()}
        self.solids = Solids(setup)
        kept = list(declared(BorealFlows)) if keep_cells else [*LEACHED, "organic_export_kg_ha"]
        self.fluxes = FluxSums(BorealFlows, SOLUTE_COUNT, setup.cell_count, kept)
        by_site = np.array([~setup.is_peatland, setup.is_peatland])
        self._mix = (fields["per_doc"] * fields["passed_share"]) @ by_site.T
        self._organic = constants(parameters.organic)
        self._in_float32 = (
            constants(parameters.organic, np.float32),
            constants(parameters.cutting, np.float32),
        )
        self._residue_per_yr = np.array([each.residue_per_yr for each in parameters.organic.each])
        self._fertiliser_per_yr = np.array([n.fertiliser_per_yr for n in parameters.nutrients.each])
        self._added: dict[str, Array] = {}
        self.daily_mg_l = np.empty((SOLUTE_COUNT, 0))
        self._find_disturbed()
        if not setup.saved:
            self._start_young_stands()

    def step(
        self, month: Month, mineral_kg_ha: Mapping[str, Array], pool: ThreadPool
    ) -> dict[str, Array]:
        """The month's fluxes, summed over the cells. `mineral_kg_ha` leaves the root zones."""
        organic, cells, shared = self._setup.parameters.organic, self._cells.array, self._shared
        mg_l = np.empty((2, len(month.series)))
        loads = daily_doc(month.series, month.forcing, shared["mire_mg_l"], self._organic, mg_l)
        shared["mire_mg_l"], self.daily_mg_l = float(mg_l[1, -1]), self._mix @ mg_l

        fed_mm = np.empty(len(cells))
        kept = organic.pore_water_mm / (organic.pore_water_mm + month.runoff_mm)
        pool.run(update_water_yields, cells, month.water_sums, kept, fed_mm)
        # Until the memory is full, the usual water table is the mean of all that has been seen.
        years = month.share_of_year
        shared["remembered_yr"] = min(shared["remembered_yr"] + years, organic.table_memory_yr)
        adjustment = min(years / max(shared["remembered_yr"], 1e-9), 1.0)
        per_mean_fed_mm = self._setup.cell_count / float(fed_mm.sum())
        terms = MonthTerms(
            float(len(month.series)), years, month.runoff_mm, per_mean_fed_mm, adjustment, *loads
        )
        sums = self.fluxes.run(
            pool,
            release_loads,
            cells,
            self._is_disturbed,
            month.water_sums,
            month.drivers,
            *(mineral_kg_ha[name] for name in LEACHED),
            terms,
            *self._in_float32,
            self._residue_per_yr,
            self._fertiliser_per_yr,
            pool.scratch(CellTerms),
        )
        added, self._added = self._added, {}
        nothing = np.zeros(SOLUTE_COUNT)
        return sums | {
            k: added.get(k, nothing) for k in ("residue_input_kg_ha", "fertiliser_input_kg_ha")
        }

    def bare(self, share: Array, felled_lai: Array, years_ago: Any) -> None:
        cutting, cells = self._setup.parameters.cutting, self._cells
        course = np.array([cutting.mineral_leak_yr, cutting.peat_leak_yr])
        _, _, falling, ended = course[self._setup.is_peatland.astype(np.intp)].T
        bared, years = merged_bare_ground(
            cells["bared_share"], cells["years_since_cut"], share, years_ago, falling, ended
        )
        cells.set(bared_share=bared, years_since_cut=years)
        each = self._setup.parameters.organic.each
        per_lai = np.array([[solute.level * solute.residue_kg_ha] for solute in each])
        left = np.exp(-self._residue_per_yr[:, None] * np.maximum(years_ago, 0))
        self._add("residues_kg_ha", "residue_input_kg_ha", per_lai * felled_lai * left)

    def erode_ditches(self, cells: Array, years_ago: float) -> None:
        self.solids.clean(cells, years_ago)

    def forget_cuts(self, cells: Array) -> None:
        self._cells.set(**{k: self._cells[k] * ~cells for k in ("bared_share", "residues_kg_ha")})

    def fertilise(self, cells: Array, kg_ha: Mapping[str, float], years_ago: float) -> None:
        doses = np.array([kg_ha.get(SOLUTES[name].key, 0.0) for name in NUTRIENTS])
        left = doses * np.exp(-self._fertiliser_per_yr * years_ago)
        self._add("fertiliser_kg_ha", "fertiliser_input_kg_ha", np.outer(left, cells))

    def totals(self) -> dict[str, Array]:
        return self._cells.totals()

    def stores(self) -> dict[str, Any]:
        return self._cells.stores() | self._shared | self.solids.stores()

    def _add(self, store: str, flux: str, kg_ha: Array) -> None:
        self._cells.set(**{store: self._cells[store] + kg_ha})
        self._find_disturbed()
        self._added.setdefault(flux, np.zeros(SOLUTE_COUNT))[: len(kg_ha)] += kg_ha.sum(axis=1)

    def _find_disturbed(self) -> None:
        pools = (name for name, store in declared(BorealStores).items() if store.term)
        blocks = (self._cells.array[name] for name in ("is_drained", *pools))
        self._is_disturbed = np.any([b.reshape(len(b), -1).any(axis=1) for b in blocks], axis=0)

    def forget_inputs(self) -> None:
        self._added.clear()

    def _start_young_stands(self) -> None:
        """A young stand was cut not long ago, unless its site is treeless by nature."""
        setup, cutting = self._setup, self._setup.parameters.cutting
        years = np.maximum(setup.cells["age_yr"] - setup.parameters.clear_cut.age_yr, 0)
        was_forest = (setup.cells["volume_m3_ha"] > _NOT_FOREST_M3_HA) | (years > 0)
        years = years + setup.cells["inventory_age_yr"]
        was_cut = (
            (
                years
                < max(cutting.mineral_leak_yr[-1], cutting.peat_leak_yr[-1]) + setup.spinup_years
            )
            & ((setup.cells["site_main_class"] == MINERAL_SITE) | setup.is_drained)
            & (setup.cells["fertility_class"] <= POOREST_FERTILITY)
            & was_forest
        )
        if was_cut.any():
            self.bare(1.0 * was_cut, cutting.usual_lai * was_cut, years - setup.spinup_years)


def _fixed_fields(setup: Setup) -> dict[str, Array]:
    parameters, organic = setup.parameters, setup.parameters.organic
    site, fertility = setup.is_peatland.astype(np.intp), setup.fertility_class - 1
    nutrients, solutes = parameters.nutrients.each, organic.each
    # Organic matter holds a nutrient as the soil of its fertility class does.
    contents = np.ones((SOLUTE_COUNT, 2, POOREST_FERTILITY))
    contents[:NUTRIENT_COUNT] = [[n.mineral_content, n.peat_content] for n in nutrients]
    reference = contents[..., _REFERENCE_FERTILITY - 1, None]
    richness = (contents / np.where(reference > 0, reference, 1))[:, site, fertility]
    climate = regional_level(setup.normals.degree_days, organic)
    levels = np.array([[solute.level] for solute in solutes])
    twi = capped_twi(setup.cells["twi"], parameters.hydrology)
    weights = np.where(setup.is_peatland, 1, riparian_weights(twi, twi.mean(), organic))
    anoxic = np.array([solute.anoxic_kg_ha_m for solute in solutes])
    anoxic[NUTRIENT_COUNT:] *= levels[NUTRIENT_COUNT:]
    retained = retained_share(
        setup.paths.distance_m, organic.retention_slope, organic.retention_intercept
    )
    richness *= levels
    by_site = "escape_under_vegetation", "escape_when_bare", "fertiliser_escape"
    return {
        "is_peatland": setup.is_peatland,
        "is_drained": setup.is_drained,
        "passed_share": np.where(setup.is_drained, 1, 1 - retained),
        "per_doc": climate
        * richness
        * weights
        * np.array([solute.per_doc for solute in solutes])[:, site],
        "drained_kg_ha_m": richness * np.array([[solute.drained_kg_ha_m] for solute in solutes]),
        "anoxic_kg_ha_m": anoxic[:, fertility],
        **{name: np.array([getattr(n, name) for n in nutrients])[:, site] for name in by_site},
    }
