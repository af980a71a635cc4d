"""The boreal method's month: organic matter's release, and the mineral load that escapes."""

from typing import NamedTuple

import numpy as np

from gridnut.core.balances import (
    BorealFlows,
    BorealStores,
    Float32ByNutrient,
    Float32BySolute,
    Float32Field,
    MonthlyWater,
)
from gridnut.core.compiling import ONE, ZERO, block_step, compiled, exp
from gridnut.core.compiling.blocks import (
    DISSOLVED_COUNT,
    LANES,
    NUTRIENT_COUNT,
    Array,
    area_sum,
)
from gridnut.core.compiling.maths import HALF, as_float32, to_float32
from gridnut.core.compiling.sums import FluxTables, sum_fluxes
from gridnut.core.compiling.threads import BlockRange
from gridnut.core.dates import MONTHS_PER_YEAR
from gridnut.core.parameters.boreal import Cutting, Organic
from gridnut.model.drivers import Drivers
from gridnut.model.processes import disturbance
from gridnut.model.processes import organic as matter
from gridnut.model.processes.nutrients import KG_HA_PER_MM_MG_L, leached

_MONTHS = as_float32(MONTHS_PER_YEAR)
_TRICKLE_MM = as_float32(1e-3)  # keeps the shares defined when no cell yields water


class BorealCells(BorealStores):
    is_peatland: Float32Field
    ditch_share: Float32Field  # how fully ditches drain the cell
    per_doc: Float32BySolute  # with the strength of the cell's source
    drained_kg_ha_m: Float32BySolute
    bare_peat_kg_ha: Float32BySolute
    anoxic_kg_ha_m: Float32BySolute
    escape_under_vegetation: Float32ByNutrient
    escape_when_bare: Float32ByNutrient
    fertiliser_escape: Float32ByNutrient


class CellTerms:
    """What is the same for all solutes of a cell."""

    doc_kg_ha: Float32Field
    log_strength: Float32Field  # of the source, as climate and dilution change it
    washed_share: Float32Field
    leaching: Float32Field
    aerated_m_yr: Float32Field
    bare_yr: Float32Field
    flooded_m_yr: Float32Field


class MonthTerms(NamedTuple):
    """What all cells share in a month."""

    days: float
    years: float  # by degree days
    runoff_mm: float
    log_climate: float
    per_mean_fed_mm: float
    adjustment: float  # of the long-term water table toward the month's
    flush_kg_ha: float
    mire_kg_ha: float
    mire_dilution: float


class SoluteRates(NamedTuple):
    """What all cells share in a month, by solute or by nutrient."""

    doc_exponent: Array
    residue_per_yr: Array
    fertiliser_per_yr: Array
    humus_kg_ha_yr: Array
    saturated_share: Array


@compiled
def daily_doc(
    land_runoff_mm: Array, forcing: Array, mire_mg_l: float, organic: Organic, mg_l: Array
) -> tuple[float, float, float]:
    """Fill `mg_l` with each day's DOC from mineral soil and from mires.

    Returns their loads in kg/ha, and the dilution of the mires' load.
    """
    flush = mire = diluted = 0.0
    for day in range(len(forcing)):
        runoff_mm, warmth_c = land_runoff_mm[day], forcing[day].warmth_c
        mire_mg_l = matter.next_mire_mg_l(mire_mg_l, runoff_mm, warmth_c, organic)
        mg_l[0, day], mg_l[1, day] = matter.flush_mg_l(runoff_mm, warmth_c, organic), mire_mg_l
        flush += runoff_mm * mg_l[0, day]
        mire += runoff_mm * mire_mg_l
        diluted += runoff_mm * mire_mg_l * matter.mire_dilution(runoff_mm, organic)
    return KG_HA_PER_MM_MG_L * flush, KG_HA_PER_MM_MG_L * mire, diluted / mire if mire > 0 else 0.0


@compiled
def update_water_yields(
    blocks: BlockRange, cells: Array, sums: Array, kept: float, adjustment: float, totals: Array
) -> None:
    """Add the month's yield of water to each cell's recent yield, of which a share is `kept`.

    adjustment: of the usual yield toward the month's.
    """
    for b in range(blocks.first, blocks.stop):
        _update_water_yield(cells[b], sums[b], to_float32(kept), to_float32(adjustment))
        totals[b] = area_sum(cells[b].fed_mm, blocks.areas[b])


@block_step
def _update_water_yield(c: BorealCells, sums: MonthlyWater, kept: float, adjustment: float) -> None:
    for i in range(LANES):
        yield_mm = sums.drainage_mm[i] + sums.surface_runoff_mm[i] - sums.return_flow_mm[i]
        c.fed_mm[i] = kept * (c.fed_mm[i] + max(yield_mm, _TRICKLE_MM))
        c.usual_yield_mm[i] += adjustment * (_MONTHS * max(yield_mm, ZERO) - c.usual_yield_mm[i])


@compiled
def release_loads(
    blocks: BlockRange,
    cells: Array,
    is_disturbed: Array,
    sums: Array,
    drivers: Array,
    drainage_kg_ha: Array,
    surface_kg_ha: Array,
    shared: MonthTerms,
    organic: Organic,
    cutting: Cutting,
    rates: SoluteRates,
    terms: Array,
    tables: FluxTables,
) -> None:
    """is_disturbed: by block, whether it may have ditches, residues or fertiliser.

    drainage_kg_ha, surface_kg_ha: what leaves the root zone, on (nutrient, block, lane).
    """
    month, flows, own = to_float32(shared), tables.scratch[blocks.thread], terms[blocks.thread]
    residue_shares = -np.expm1(-shared.years * rates.residue_per_yr)
    fertiliser_shares = -np.expm1(-shared.years * rates.fertiliser_per_yr)
    humus_kg_ha = shared.years * rates.humus_kg_ha_yr
    for b in range(blocks.first, blocks.stop):
        c = cells[b]
        _find_terms(c, sums[b], month, organic, cutting, own)
        for s in range(DISSOLVED_COUNT):
            _release_background(c, own, s, to_float32(rates.doc_exponent[s]), flows)
            if is_disturbed[b]:
                _leach_residues_and_peat(c, own, s, residue_shares[s], flows)
        for n in range(NUTRIENT_COUNT):
            _apply_escape_fraction(
                c,
                own,
                n,
                to_float32(rates.saturated_share[n]),
                drainage_kg_ha[n, b],
                surface_kg_ha[n, b],
                flows,
            )
            if is_disturbed[b]:
                _leach_past_roots(
                    c, own, drivers[b], n, fertiliser_shares[n], humus_kg_ha[n], flows
                )
        sum_fluxes(flows, blocks, b, tables)


@block_step
def _find_terms(
    c: BorealCells,
    sums: MonthlyWater,
    month: MonthTerms,
    organic: Organic,
    cutting: Cutting,
    t: CellTerms,
) -> None:
    for i in range(LANES):
        water_share = c.fed_mm[i] * month.per_mean_fed_mm
        flush = month.flush_kg_ha * matter.own_flush(water_share, organic)
        mire = month.mire_kg_ha * matter.own_washout(water_share, month.mire_dilution)
        t.doc_kg_ha[i] = mire if c.is_peatland[i] > ZERO else flush
        on_mineral, on_peat = organic.dilution_exponent
        exponent = on_peat if c.is_peatland[i] > ZERO else on_mineral
        t.log_strength[i] = month.log_climate + matter.log_dilution(c.usual_yield_mm[i], exponent)
        t.washed_share[i] = matter.washed_share(
            water_share * month.runoff_mm, organic.pore_water_mm
        )
    for i in range(LANES):
        years = c.years_since_cut[i] + HALF * month.years
        mineral = disturbance.leaching_factor(years, *cutting.mineral_leak_yr)
        peat = disturbance.leaching_factor(years, *cutting.peat_leak_yr)
        t.leaching[i] = c.bared_share[i] * (peat if c.is_peatland[i] > ZERO else mineral)
        c.years_since_cut[i] += month.years
    for i in range(LANES):
        table_m, drained_years = sums.water_table_m[i] / month.days, c.ditch_share[i] * month.years
        usual_m = c.usual_table_m[i] + month.adjustment * (table_m - c.usual_table_m[i])
        t.aerated_m_yr[i] = drained_years * disturbance.aerated_m(
            usual_m, organic.peat_root_depth_m, t.leaching[i]
        )
        t.flooded_m_yr[i] = drained_years * disturbance.flooded_m(usual_m, table_m)
        t.bare_yr[i] = drained_years * t.leaching[i]
        c.usual_table_m[i] = usual_m


@block_step
def _release_background(
    c: BorealCells, t: CellTerms, s: int, doc_exponent: float, flows: BorealFlows
) -> None:
    """The organic load of undisturbed ground."""
    for i in range(LANES):
        flows.organic_release_kg_ha[s, i] = (
            c.per_doc[s, i] * t.doc_kg_ha[i] * exp(doc_exponent * t.log_strength[i])
        )
        flows.peat_release_kg_ha[s, i] = flows.humus_release_kg_ha[s, i] = 0
        flows.leachate_load_kg_ha[s, i] = 0


@block_step
def _leach_residues_and_peat(
    c: BorealCells, t: CellTerms, s: int, residue_share: float, flows: BorealFlows
) -> None:
    """The organic load of residues and of drained peat."""
    # Anoxic peat releases nutrients in mineral form.
    organic_share = ZERO if s < NUTRIENT_COUNT else ONE
    for i in range(LANES):
        anoxic = organic_share * c.anoxic_kg_ha_m[s, i] * t.flooded_m_yr[i]
        aerated = (
            c.drained_kg_ha_m[s, i] * t.aerated_m_yr[i] + c.bare_peat_kg_ha[s, i] * t.bare_yr[i]
        )
        from_peat = np.float64(aerated + anoxic)
        from_residues = c.residues_kg_ha[s, i] * residue_share
        c.residues_kg_ha[s, i] -= from_residues
        leachate = c.leachate_kg_ha[s, i] + from_residues + from_peat
        washed = leachate * t.washed_share[i]
        c.leachate_kg_ha[s, i] = leachate - washed
        flows.leachate_load_kg_ha[s, i] = washed
        flows.peat_release_kg_ha[s, i] = from_peat


@block_step
def _apply_escape_fraction(
    c: BorealCells,
    t: CellTerms,
    n: int,
    saturated: float,
    drainage_kg_ha: Array,
    surface_kg_ha: Array,
    flows: BorealFlows,
) -> None:
    """The part of the root zone's mineral load that living vegetation lets through."""
    for i in range(LANES):
        closed, bare = c.escape_under_vegetation[n, i], c.escape_when_bare[n, i]
        share = disturbance.escaping_share(t.leaching[i], closed, bare)
        # Peat denitrifies what deposition brings, so only mineral soil saturates.
        escaping = np.float64(share + (ONE - share) * saturated * (ONE - c.is_peatland[i]))
        flows.drainage_load_kg_ha[n, i] = escaping * drainage_kg_ha[i]
        flows.surface_load_kg_ha[n, i] = escaping * surface_kg_ha[i]
        flows.immobilisation_kg_ha[n, i] = (1 - escaping) * (drainage_kg_ha[i] + surface_kg_ha[i])
        by_baring = max(share - closed, ZERO) * (ONE - saturated * (ONE - c.is_peatland[i]))
        flows.added_load_kg_ha[n, i] = by_baring * (drainage_kg_ha[i] + surface_kg_ha[i])


@block_step
def _leach_past_roots(
    c: BorealCells,
    t: CellTerms,
    drivers: Drivers,
    n: int,
    fertiliser_share: float,
    humus_kg_ha: float,
    flows: BorealFlows,
) -> None:
    """Mineral load that passes the roots: from fertiliser, anoxic peat and bared humus."""
    for i in range(LANES):
        anoxic = np.float64(c.anoxic_kg_ha_m[n, i] * t.flooded_m_yr[i])
        mineralised = humus_kg_ha * t.leaching[i] * (ONE - c.is_peatland[i])
        dissolving = c.fertiliser_kg_ha[n, i] * fertiliser_share
        c.fertiliser_kg_ha[n, i] -= dissolving
        lost = dissolving * c.fertiliser_escape[n, i]
        c.escaped_kg_ha[n, i], drained, washed = leached(
            c.escaped_kg_ha[n, i] + anoxic + mineralised + lost,
            drivers.drained_share[i],
            drivers.washed_share[i],
        )
        flows.added_load_kg_ha[n, i] += drained + washed
        drained += flows.drainage_load_kg_ha[n, i]
        # A ditch takes the drainage straight to the stream, as surface runoff goes.
        ditched = drained * c.ditch_share[i]
        flows.drainage_load_kg_ha[n, i] = drained - ditched
        flows.surface_load_kg_ha[n, i] += washed + ditched
        flows.immobilisation_kg_ha[n, i] += dissolving - lost
        flows.peat_release_kg_ha[n, i] += anoxic
        flows.humus_release_kg_ha[n, i] = mineralised
