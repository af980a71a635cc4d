"""What each cell can release under the boreal method, from its site and its place."""

import numpy as np

from gridnut.core.compiling.blocks import DISSOLVED_COUNT, NUTRIENT_COUNT, Array
from gridnut.core.dates import MONTHS_PER_YEAR
from gridnut.core.grid import cell_size_m
from gridnut.core.parameters.nutrients import Nutrient
from gridnut.model.processes.ditches import ditch_share
from gridnut.model.processes.organic import by_latitude, by_wetness, usual_yield_mm
from gridnut.model.setup import Setup
from gridnut.model.sites import POOREST_FERTILITY

_REFERENCE_FERTILITY = 4


def fixed_fields(setup: Setup) -> dict[str, Array]:
    """The fields of BorealCells that are no stores, by lane."""
    organic, nutrients = setup.parameters.organic, setup.parameters.nutrients.each
    site, solutes = setup.lanes["is_peatland"].astype(np.intp), organic.dissolved
    levels = np.array([[solute.level] for solute in solutes])
    richness, ditched = levels * _by_fertility(setup), ditch_shares(setup)
    per_doc = np.array([solute.per_doc for solute in solutes])
    per_doc[:, 1] *= [solute.swamp_richness**setup.hardwood_share for solute in solutes]
    exponents = np.array([[solute.doc_exponent] for solute in solutes])
    anoxic = np.array([solute.anoxic_kg_ha_m for solute in solutes])
    anoxic[NUTRIENT_COUNT:] *= levels[NUTRIENT_COUNT:]
    by_site = "escape_when_bare", "fertiliser_escape"
    return {
        "is_peatland": setup.lanes["is_peatland"],
        "ditch_share": ditched,
        "per_doc": richness * per_doc[:, site] * _doc_strength(setup) ** exponents,
        "drained_kg_ha_m": richness * np.array([[solute.drained_kg_ha_m] for solute in solutes]),
        "bare_peat_kg_ha": richness * np.array([[solute.bare_peat_kg_ha] for solute in solutes]),
        "anoxic_kg_ha_m": anoxic[:, setup.lanes["fertility_class"] - 1],
        "escape_under_vegetation": np.array(list(map(_escape_under_vegetation, nutrients)))[
            :, site
        ],
        **{name: np.array([getattr(n, name) for n in nutrients])[:, site] for name in by_site},
    }


def first_means(setup: Setup) -> dict[str, float]:
    """Where the running means of precipitation and runoff start, unless a state has them."""
    months = setup.seasons.months[:MONTHS_PER_YEAR]
    rain_mm = MONTHS_PER_YEAR * float(np.mean([month.precipitation_mm for month in months]))
    return {
        "usual_rain_mm": rain_mm,
        "usual_yield_mm": usual_yield_mm(rain_mm, setup.normals.degree_days),
    }


def by_hardwoods(setup: Setup) -> float:
    """The soil under temperate broadleaves binds more of the DOC that passes through it."""
    return float(setup.parameters.organic.hardwood_doc**setup.hardwood_share)


def _escape_under_vegetation(nutrient: Nutrient) -> Array:
    """By site. No level lifts it over that of bare ground, so that a cut never lowers it."""
    usual = np.array(nutrient.escape_under_vegetation)
    most = np.maximum(usual, nutrient.escape_when_bare)
    return np.asarray(np.minimum(nutrient.mineral_level * usual, most))


def _doc_strength(setup: Setup) -> Array:
    """Each cell's DOC relative to that of its source at the reference site."""
    organic = setup.parameters.organic
    mineral = by_hardwoods(setup) * by_wetness(
        setup.lanes["twi"], cell_size_m(setup.catchment), organic
    )
    return by_latitude(setup.bioclimatic_deg, organic) * np.where(
        setup.lanes["is_peatland"], 1, mineral
    )


def _by_fertility(setup: Setup) -> Array:
    """Organic matter holds a nutrient as the soil of its fertility class does."""
    contents = np.ones((DISSOLVED_COUNT, 2, POOREST_FERTILITY))
    contents[:NUTRIENT_COUNT] = [
        [n.mineral_content, n.peat_content] for n in setup.parameters.nutrients.each
    ]
    reference = contents[..., _REFERENCE_FERTILITY - 1, None]
    relative = contents / np.where(reference > 0, reference, 1)
    return np.asarray(
        relative[:, setup.lanes["is_peatland"].astype(np.intp), setup.lanes["fertility_class"] - 1]
    )


def ditch_shares(setup: Setup) -> Array:
    """By lane, and by the ditches as dug, since peat that they have once aerated stays changed."""
    lanes, parameters = setup.lanes, setup.parameters
    depth_m = np.nan_to_num(lanes["ditch_depth_m"], nan=parameters.ditches.new_depth_m)
    return ditch_share(
        lanes["ditch_spacing_m"], depth_m, parameters.peat.of_cells(lanes["fertility_class"])
    )
