"""The boreal method's pools in the soil: organic matter, logging residues and fertiliser."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gridnut.core.balances import BorealFlows, BorealStores, OutletStores, declared
from gridnut.core.compiling import constants
from gridnut.core.compiling.blocks import DISSOLVED_COUNT, NUTRIENT_COUNT, Array, Blocks
from gridnut.core.compiling.sums import FluxSums
from gridnut.core.compiling.threads import ThreadPool
from gridnut.core.dates import MONTHS_PER_YEAR
from gridnut.core.solutes import NUTRIENTS, SOLUTES
from gridnut.model.boreal.month import (
    BorealCells,
    CellTerms,
    MonthTerms,
    SoluteRates,
    daily_doc,
    release_loads,
    update_water_yields,
)
from gridnut.model.boreal.paths import RELEASED
from gridnut.model.boreal.solids import Solids
from gridnut.model.boreal.sources import by_hardwoods, first_means, fixed_fields
from gridnut.model.land import Month
from gridnut.model.loads import LEACHED
from gridnut.model.measures import Soil
from gridnut.model.processes.disturbance import merged_bare_ground, saturated_share
from gridnut.model.processes.nutrients import KG_HA_PER_MM_MG_L
from gridnut.model.processes.organic import by_climate
from gridnut.model.setup import Setup
from gridnut.model.sites import MINERAL_SITE, POOREST_FERTILITY

_NOT_FOREST_M3_HA = 0.1001  # The readers give fields and settlements 0.1 m³/ha.
_LEAST_BARE_SHARE = 0.3  # of ground that no longer works as a strip


class OrganicPools(Soil):
    def __init__(self, setup: Setup, passing: Array, *, keep_cells: bool) -> None:
        """passing: the share of each cell's organic load that reaches water."""
        self._setup, parameters = setup, setup.parameters
        fields = fixed_fields(setup)
        self._cells = Blocks(BorealCells, setup.groups, **fields)
        start = {**first_means(setup), **setup.saved}
        self._cells.start_from(start)
        self._shared = {k: start.get(k, v.start) for k, v in declared(OutletStores).items()}
        self.solids = Solids(setup)
        kept = list(dict.fromkeys([*RELEASED, *declared(BorealFlows)])) if keep_cells else RELEASED
        self.fluxes = FluxSums(BorealFlows, DISSOLVED_COUNT, setup.groups, kept)
        by_site = np.array([~fields["is_peatland"], fields["is_peatland"]])
        self._mix = (fields["per_doc"] * setup.groups.summed(passing)) @ by_site.T
        self._organic = constants(parameters.organic)
        self._in_float32 = (
            constants(parameters.organic, np.float32),
            constants(parameters.cutting, np.float32),
        )
        solutes, nutrients = parameters.organic.dissolved, parameters.nutrients.each
        self._most_rain_mm = np.where(
            setup.has_measured_rain, np.inf, parameters.nutrients.most_rain_mm
        )
        self._saturating_kg_ha = np.array([each.saturating_kg_ha for each in nutrients])
        self._mineral_levels = np.array([each.mineral_level for each in nutrients])
        self._rates = SoluteRates(
            np.array([each.doc_exponent for each in solutes]),
            np.array([each.residue_per_yr for each in solutes]),
            np.array([each.fertiliser_per_yr for each in nutrients]),
            np.array([each.hardwood_cut_kg_ha * setup.hardwood_share for each in nutrients]),
            np.zeros(NUTRIENT_COUNT),
        )
        self._added: dict[str, Array] = {}
        self.daily_mg_l = np.empty((DISSOLVED_COUNT, 0))
        self.deposition_kg_ha_yr = np.zeros(NUTRIENT_COUNT)
        self._find_disturbed()
        if not setup.saved:
            self._start_young_stands()

    def step(
        self, month: Month, mineral_kg_ha: Mapping[str, Array], pool: ThreadPool
    ) -> dict[str, Array]:
        """The month's fluxes, summed over the cells. `mineral_kg_ha` leaves the root zones."""
        organic = self._setup.parameters.organic
        sources = self._update_sources(month)
        self._rates.saturated_share[:] = self._update_saturation(month)
        terms = MonthTerms(
            float(len(month.series)),
            month.share_of_year,
            month.runoff_mm,
            np.log(by_climate(self._setup.normals_in(month.index).degree_days, organic)),
            1 / self._update_yields(month, pool),
            self._update_table_memory(month),
            *sources,
        )
        sums = self.fluxes.run(
            pool,
            release_loads,
            self._cells.array,
            self._is_disturbed,
            month.water_sums,
            month.drivers,
            *(mineral_kg_ha[name] for name in LEACHED),
            terms,
            *self._in_float32,
            self._rates,
            pool.scratch(CellTerms),
        )
        added, self._added = self._added, {}
        nothing = np.zeros(DISSOLVED_COUNT)
        return sums | {
            k: added.get(k, nothing) for k in ("residue_input_kg_ha", "fertiliser_input_kg_ha")
        }

    def bare(self, share: Array, felled_lai: Array, years_ago: Any) -> None:
        cutting, cells = self._setup.parameters.cutting, self._cells
        share, felled_lai = map(self._setup.groups.to_lanes, (share, felled_lai))
        course = np.array([cutting.mineral_leak_yr, cutting.peat_leak_yr])
        _, _, falling, ended = course[self._setup.lanes["is_peatland"].astype(np.intp)].T
        before = cells.by_lane("bared_share"), cells.by_lane("years_since_cut")
        bared, years = merged_bare_ground(*before, share, years_ago, falling, ended)
        cells.set(bared_share=bared, years_since_cut=years)
        each = self._setup.parameters.organic.dissolved
        per_lai = np.array([[solute.level * solute.residue_kg_ha] for solute in each])
        per_lai *= by_hardwoods(self._setup) ** self._rates.doc_exponent[:, None]
        left = np.exp(-self._rates.residue_per_yr[:, None] * np.maximum(years_ago, 0))
        self._add("residues_kg_ha", "residue_input_kg_ha", per_lai * felled_lai * left)

    def erode_ditches(self, cells: Array, depth_m: float, years_ago: float) -> None:
        self.solids.clean(cells, depth_m, years_ago)

    def prepare(self, shares: Array, method: str, years_ago: float) -> None:
        self.solids.prepare(shares, method, years_ago)

    @property
    def is_bare(self) -> Array:
        cutting = self._setup.parameters.cutting
        is_recent = self._cells["years_since_cut"] < cutting.peat_leak_yr[-1]
        return np.asarray(is_recent & (self._cells["bared_share"] > _LEAST_BARE_SHARE))

    def forget_cuts(self, cells: Array) -> None:
        self._cells.set(**{k: self._cells[k] * ~cells for k in ("bared_share", "residues_kg_ha")})

    def fertilise(self, shares: Array, kg_ha: Mapping[str, float], years_ago: float) -> None:
        doses = np.array([kg_ha.get(SOLUTES[name].key, 0.0) for name in NUTRIENTS])
        left = doses * np.exp(-self._rates.fertiliser_per_yr * years_ago)
        kg_ha_by_lane = np.outer(left, self._setup.groups.to_lanes(shares))
        self._add("fertiliser_kg_ha", "fertiliser_input_kg_ha", kg_ha_by_lane)

    def totals(self) -> dict[str, Array]:
        return self._cells.totals()

    def stores(self) -> dict[str, Any]:
        return self._cells.stores() | self._shared | self.solids.stores()

    def _update_sources(self, month: Month) -> tuple[float, float, float]:
        """Follow the DOC of both sources through the days, and return what `daily_doc` does."""
        mg_l = np.empty((2, len(month.series)))
        sums = daily_doc(
            month.land_runoff_mm, month.forcing, self._shared["mire_mg_l"], self._organic, mg_l
        )
        self._shared["mire_mg_l"], self.daily_mg_l = float(mg_l[1, -1]), self._mix @ mg_l
        return sums

    def _update_yields(self, month: Month, pool: ThreadPool) -> float:
        """Returns the mean of the cells' recent yields of water."""
        pore_water_mm, cells = self._organic.pore_water_mm, self._cells.array
        kept, sums_mm = pore_water_mm / (pore_water_mm + month.runoff_mm), np.empty(len(cells))
        pool.run(update_water_yields, cells, month.water_sums, kept, self._adjustment, sums_mm)
        return float(sums_mm.sum()) / self._setup.cell_count

    def _update_table_memory(self, month: Month) -> float:
        """Returns the month's weight. Until the memory is full, all past months weigh the same."""
        years, memory_yr = month.share_of_year, self._organic.table_memory_yr
        self._shared["remembered_yr"] = min(self._shared["remembered_yr"] + years, memory_yr)
        return float(min(years / max(self._shared["remembered_yr"], 1e-9), 1.0))

    def _update_saturation(self, month: Month) -> Array:
        yearly_mm = MONTHS_PER_YEAR * self._setup.weather_of(month.index).precipitation_mm
        self._shared["usual_rain_mm"] += self._adjustment * (
            yearly_mm - self._shared["usual_rain_mm"]
        )
        rain_mm = np.minimum(self._shared["usual_rain_mm"], self._most_rain_mm)
        self.deposition_kg_ha_yr = KG_HA_PER_MM_MG_L * month.rain_mg_l * rain_mm
        saturated = saturated_share(self.deposition_kg_ha_yr, self._saturating_kg_ha)
        return np.asarray(np.minimum(self._mineral_levels * saturated, 1))

    @property
    def _adjustment(self) -> float:
        """The weight of a month in the usual yield and precipitation."""
        return float(1 / (MONTHS_PER_YEAR * self._organic.runoff_memory_yr))

    def _add(self, store: str, flux: str, kg_ha: Array) -> None:
        """kg_ha: on (solute, lane)."""
        self._cells.set(**{store: self._cells.by_lane(store) + kg_ha})
        self._find_disturbed()
        added = self._added.setdefault(flux, np.zeros(DISSOLVED_COUNT))
        added[: len(kg_ha)] += (kg_ha * self._setup.groups.sizes).sum(axis=1)

    def _find_disturbed(self) -> None:
        pools = (name for name, store in declared(BorealStores).items() if store.term)
        blocks = (self._cells.array[name] for name in ("ditch_share", *pools))
        self._is_disturbed = np.any([b.reshape(len(b), -1).any(axis=1) for b in blocks], axis=0)

    def forget_inputs(self) -> None:
        self._added.clear()

    def _start_young_stands(self) -> None:
        """A young stand was cut not long ago, unless its site is treeless by nature."""
        setup, cutting = self._setup, self._setup.parameters.cutting
        lanes = setup.lanes
        years = np.maximum(lanes["age_yr"] - setup.parameters.clear_cut.age_yr, 0)
        was_forest = (lanes["volume_m3_ha"] > _NOT_FOREST_M3_HA) | (years > 0)
        years = years + lanes["inventory_age_yr"]
        leaks_yr = max(cutting.mineral_leak_yr[-1], cutting.peat_leak_yr[-1]) + setup.spinup_years
        is_forest_land = setup.groups.to_lanes(setup.cells["fertility_class"]) <= POOREST_FERTILITY
        is_forest_land &= (lanes["site_main_class"] == MINERAL_SITE) | lanes["is_drained"]
        was_cut = (years < leaks_yr) & is_forest_land & was_forest
        if was_cut.any():
            self.bare(1.0 * was_cut, cutting.usual_lai * was_cut, years - setup.spinup_years)
