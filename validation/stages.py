"""What each fitted default is fitted to, in the order of the fits.

The priors are round or published values. The standard errors of the misfits set their weights:
a stream with real maps counts for more than one whose slope and peat are estimates.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

import gridnut as gn
from gridnut.analysis.runs import daily_runoff_mm, land_months, pool_for
from gridnut.core.solutes import SOLUTES
from gridnut.model.boreal.loads import BorealLoads
from gridnut.model.preparation import prepare_run
from validation import cuts, hyytiala, krycklan, lettosuo, measures, runoff
from validation.least_squares import Misfits, Prior, Stage
from validation.streams import Stream, all_streams, mean_mg_l, uncut_streams

FINLAND, SWEDEN = "Finland", "Sweden N"
Labelled = Iterator[tuple[str, Iterable[float] | float]]
# Unmanaged Finnish forest (Mattsson et al. 2003; Kortelainen et al. 2006), in kg/ha a year.
_PUBLISHED_EXPORT = {"Porkkavaara": {"N": 1.3, "P": 0.05, "DOC": 62}, "Pallas": {"N": 0.9}}
_LEVEL_ERRORS = {"DOC": 0.25, "N": 0.25, "P": 0.25, "mineral N": 0.5}
_YEARS_OF_RUNOFF = 10

_WATER = {
    "hydrology.m_mm": Prior(22, 1.05),
    "hydrology.m_slope_exponent": Prior(0.5, 2),
    "hydrology.floor_conductance_m_s": Prior(0.005, 1.5),
    "canopy.rain_capacity_mm": Prior(1.5, 1.2),
    "canopy.snow_capacity_mm": Prior(3.5, 1.3),
    "canopy.wet_day_evaporation": Prior(0.35, 1.3, 1),
    "canopy.deciduous_g1": Prior(3.5, 1.2),
    "snow.mixed_range_c": Prior(2, 1.3),
    "snow.melt_mm_c": Prior(2.5, 1.3),
    "snow.shading_mm_c": Prior(1.64, 1.3),
    "snow.freeze_mm_c": Prior(0.5, 1.5),
    "snow.liquid_capacity": Prior(0.05, 1.2),
    "peat.seepage_mm": Prior(300, 1.5),
}
_SOIL = {
    "soil_temperature.memory_days": Prior(10, 1.5),
    "soil_temperature.shade": Prior(0.8, 1.2, 1),
    "soil_temperature.freezing_capacity": Prior(20, 1.5),
}
_PEAT = {
    "peat.sedge.table_m_per_root_mm": Prior(0.02, 1.3),
    "peat.sedge.table_m_per_mm": Prior(0.002, 1.3),
    "peat.sedge.top_transmissivity_m2_s": Prior(2.5e-4, 1.5),
    "peat.sedge.top_depth_m": Prior(0.35, 1.3),
    "peat.frozen_mm_c": Prior(4, 1.3),
}
_SOLUTES = {
    "organic.flush_mg_l": Prior(20, 2),
    "organic.flush_exponent": Prior(0.1, 1.5),
    "organic.mire_mg_l_day": Prior(2, 2),
    "organic.mire_decay_per_day": Prior(0.02, 1.5),
    "organic.pore_water_mm": Prior(50, 1.3),
    "organic.warmth_per_c": Prior(0.04, 1.5),
    "organic.northward_per_deg": Prior(0.05, 1.5),
    "organic.wetness_slope": Prior(0.8, 1.5),
    "organic.half_wet_twi": Prior(7.5, 1.05),
    "organic.dilution_exponent[0]": Prior(0.6, 1.5, 1),
    "organic.dilution_exponent[1]": Prior(0.2, 1.5, 1),
    "organic.hardwood_doc": Prior(0.3, 3),
    "organic.n.per_doc[0]": Prior(1 / 60, 2),
    "organic.n.per_doc[1]": Prior(1 / 80, 2),
    "organic.n.doc_exponent": Prior(0.5, 1.1, 1),  # as across the lakes of the Nordic survey
    "organic.n.swamp_richness": Prior(2, 2),
    "organic.p.per_doc[0]": Prior(1 / 2000, 2),
    "organic.p.per_doc[1]": Prior(1 / 2000, 2),
    "organic.p.doc_exponent": Prior(0.7, 1.3, 1),
    "organic.p.swamp_richness": Prior(2, 2),
    "nutrients.n.escape_under_vegetation[0]": Prior(0.03, 2),
    "nutrients.n.escape_under_vegetation[1]": Prior(0.2, 2, 0.4),
    "nutrients.n.hardwood_release": Prior(2, 2),
    "nutrients.n.saturating_kg_ha": Prior(15, 1.5),
}
_MEASURES = {
    "cutting.regrowth_degree_days": Prior(5000, 2),
    "nutrients.n.escape_when_bare[0]": Prior(0.6, 2, 1),
    "nutrients.n.escape_when_bare[1]": Prior(0.6, 1.5, 0.9),
    "nutrients.n.hardwood_cut_kg_ha": Prior(15, 3),
    "organic.n.bare_peat_kg_ha": Prior(1.5, 3),
    "nutrients.n.fertiliser_escape[:]": Prior(0.1, 3, 1),
    "nutrients.p.escape_when_bare[0]": Prior(0.3, 1.5, 1),
    "nutrients.p.fertiliser_escape[1]": Prior(0.03, 3, 1),
    "organic.n.residue_kg_ha": Prior(0.35, 2),
    "organic.n.drained_kg_ha_m": Prior(5, 1.2),
    "organic.n.anoxic_kg_ha_m[:]": Prior(18, 1.2),
    "organic.p.residue_kg_ha": Prior(0.02, 2),
    "organic.p.anoxic_kg_ha_m[:]": Prior(1.5, 1.5),
    "organic.doc.residue_kg_ha": Prior(15, 2),
}


def stages(shared: Path) -> list[Stage]:
    listed = [
        ("soil temperature", _SOIL, _soil_temperature),
        ("the water table of drained peat", _PEAT, _water_table),
        ("runoff, evaporation and snow", _WATER, _water),
        ("uncut streams", _SOLUTES, _solutes),
        ("cuts and fertiliser", _MEASURES, _measures),
    ]
    return [Stage(title, priors, partial(_by_region, of, shared)) for title, priors, of in listed]


def _by_region(misfits_of, shared: Path, parameters: gn.Parameters) -> Misfits:
    found = defaultdict(list)
    for region, misfits in misfits_of(shared, parameters):
        found[region].append(np.ravel(misfits))
    return {region: np.concatenate(each) for region, each in found.items()}


def _course(model: pd.Series, seen: pd.Series, error: float) -> np.ndarray:
    """Their squares sum to (1 − NSE) / error²."""
    both = pd.DataFrame({"model": model, "seen": seen}).dropna()
    return (both["model"] - both["seen"]).to_numpy() / (
        error * both["seen"].std() * len(both) ** 0.5
    )


def _soil_temperature(shared: Path, parameters: gn.Parameters) -> Labelled:
    model, seen = hyytiala.simulated(shared, parameters), hyytiala.observed(shared)[hyytiala.FITTED]
    yield FINLAND, _course(model["soil_temperature_c"], seen["soil_temperature_c"], 0.02)
    model_c, seen_c = hyytiala.at_krycklan(shared, parameters)
    yield SWEDEN, _course(model_c, seen_c[hyytiala.FITTED_AT_KRYCKLAN], 0.02)


def _water(shared: Path, parameters: gn.Parameters) -> Labelled:
    for stream in (each for each in uncut_streams(shared) if each.has_own_days):
        first = stream.runoff_mm.dropna().index[0].year
        last = runoff.LAST_FITTED_YEAR.get(stream.name, first + _YEARS_OF_RUNOFF - 1)
        seen = stream.runoff_mm[: str(last)].dropna()
        period = {"start": f"{first}-01-01", "end": seen.index[-1]}
        setup = prepare_run(stream.catchment, stream.weather, parameters=parameters, **period)
        model = pd.Series(daily_runoff_mm(setup), setup.days)
        volume = model.reindex(seen.index).sum() / seen.sum()
        if stream.name in runoff.OF_DOUBTFUL_VOLUME:
            yield stream.region, _course(model / volume, seen, 0.08)
        else:
            yield stream.region, np.log(volume) / (0.02 if stream.has_own_maps else 0.15)
            yield stream.region, _course(model, seen, 0.05 if stream.has_own_maps else 0.08)
    model, seen = hyytiala.simulated(shared, parameters), hyytiala.observed(shared)[hyytiala.FITTED]
    for name in ("et_mm", "snow_depth_cm"):
        yield FINLAND, _course(model[name], seen[name], 0.06)


def _water_table(shared: Path, parameters: gn.Parameters) -> Labelled:
    depths = lettosuo.depths_m(shared, parameters)[lettosuo.PERIODS["2014, fitted"]]
    yield FINLAND, _course(depths["cut"], depths["seen"], 0.15)


def _solutes(shared: Path, parameters: gn.Parameters) -> Labelled:
    for stream in (each for each in all_streams(shared).values() if not each.cuts):
        loads = _replayed(stream, parameters)
        for solute, kg_ha in _PUBLISHED_EXPORT.get(stream.name, {}).items():
            yield stream.region, np.log(12 * loads[solute].mean() / kg_ha) / 0.1
        for solute in stream.months:
            both = stream.beside(loads, solute)
            if solute != "P" and stream.name in krycklan.FIRST_LATER_YEAR:
                both = both[both.index < krycklan.FIRST_LATER_YEAR[stream.name]]
            model, seen = mean_mg_l(both)
            if stream.has_own_maps:  # Their weather and area are sure enough to fit the load.
                misfit = 5 * np.log(both["model_kg_ha"].sum() / both["kg_ha"].sum())
            else:
                misfit = np.log(model / seen)
            yield stream.region, misfit / _LEVEL_ERRORS[solute]
            if solute in ("DOC", "N") and stream.has_own_days:
                shapes = both["model_mg_l"] / model, both["mg_l"] / seen
                yield stream.region, _course(*shapes, 0.12 if stream.has_own_maps else 0.5)


def _replayed(stream: Stream, parameters: gn.Parameters) -> pd.DataFrame:
    """As `monthly_loads`, but quickly: the solutes' coefficients do not change the water."""
    usual = gn.Parameters()
    setup, months = _recorded(
        stream,
        parameters.model_copy(update={"organic": usual.organic, "nutrients": usual.nutrients}),
    )
    loads = BorealLoads(replace(setup, parameters=parameters), setup.immobilisation)
    with pool_for(setup, 1) as pool:
        fluxes = [loads.step(month, pool) for month in months][-len(setup.months) :]
    total, organic = (
        pd.DataFrame(
            [dict(zip(SOLUTES, each[name], strict=False)) for each in fluxes], setup.months
        )
        / setup.cell_count
        for name in ("export_kg_ha", "organic_export_kg_ha")
    )
    runoff_mm = [month.series["runoff_mm"].sum() for month in months if month.index >= 0]
    return total.assign(**{"mineral N": total["N"] - organic["N"], "mm": runoff_mm})


@cache
def _recorded(stream: Stream, parameters: gn.Parameters):
    setup = prepare_run(stream.catchment, stream.weather, parameters=parameters, **stream.period)
    months = land_months(setup)
    return setup, [
        m._replace(drivers=m.drivers.copy(), water_sums=m.water_sums.copy()) for m in months
    ]


def _measures(shared: Path, parameters: gn.Parameters) -> Labelled:
    for name, (field_kg_ha, error) in measures.FITTED.items():
        added = measures.added_kg_ha(shared, name, parameters).sum()
        yield (
            FINLAND,
            [np.log(added[solute] / kg_ha) / error for solute, kg_ha in field_kg_ha.items()],
        )
    model = measures.after_cutting_c2(shared, parameters)
    seen = sum(measures.at_trollberget(shared, site) for site in ("dc1", "dc2")) / 2
    yield SWEDEN, (model - seen)[["N", "mineral N"]].to_numpy() / 0.1
    yield SWEDEN, (model - seen)["DOC"].to_numpy() / 0.15
    yield SWEDEN, (model["runoff"].mean() - measures.BALSJO_RUNOFF) / 0.1
    for name in cuts.CONTROLS:
        region, model, seen = cuts.added(shared, name, parameters)
        yield region, np.log(model["mineral N"].sum() / seen["mineral N"].sum()) / 0.5
        yield region, np.log(model["mm"].sum() / seen["mm"].sum()) / 0.2
