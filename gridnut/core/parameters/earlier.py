"""The boreal method of gridnut 0.2 as parameters, for what was calibrated or stored with it."""

from collections.abc import Mapping
from typing import Any

from gridnut.core.parameters.section import dotted

# These values switch off what the method has gained since.
LATER_EFFECTS_OFF = {
    "hydrology.m_slope_exponent": 0.0,
    "snow.bare_crown_shade": 1.0,
    "organic.northward_per_deg": 0.0,
    "organic.wetness_slope": 0.0,
    "organic.dilution_exponent": (0.0, 0.0),
    "organic.hardwood_doc": 1.0,
    "organic.n.doc_exponent": 1.0,
    "organic.n.swamp_richness": 1.0,
    "organic.p.doc_exponent": 1.0,
    "organic.p.swamp_richness": 1.0,
    "nutrients.n.hardwood_release": 1.0,
    "nutrients.n.saturating_kg_ha": 1e9,
    **{f"lakes.{key}.factor": 0.0 for key in ("n", "p", "doc")},
    "lakes.rise_m": 0.0,
}
# The defaults that set the load of uncut land.
EARLIER_DEFAULTS = {
    "hydrology.m_mm": 21.0,
    "hydrology.floor_conductance_m_s": 0.004,
    "canopy.rain_capacity_mm": 1.3,
    "canopy.snow_capacity_mm": 3.2,
    "canopy.wet_day_evaporation": 0.35,
    "canopy.deciduous_g1": 3.5,
    "snow.all_snow_c": 0.0,
    "snow.freeze_mm_c": 0.5,
    "snow.mixed_range_c": 2.2,
    "snow.melt_mm_c": 2.8,
    "snow.shading_mm_c": 1.8,
    "snow.liquid_capacity": 0.03,
    "organic.flush_mg_l": 20.3,
    "organic.flush_exponent": 0.1,
    "organic.mire_mg_l_day": 2.8,
    "organic.mire_decay_per_day": 0.021,
    "organic.pore_water_mm": 55.0,
    "organic.warmth_per_c": 0.038,
    "organic.climate_exponent": 0.8,
    "organic.n.per_doc": (1 / 62, 1 / 84),
    "organic.n.drained_kg_ha_m": 5.0,
    "organic.n.anoxic_kg_ha_m": (26, 26, 26, 22, 18),
    "organic.p.per_doc": (1 / 2000, 1 / 2700),
    "organic.p.anoxic_kg_ha_m": (1.5, 1.5, 1.8, 2.0, 2.2),
    "nutrients.n.escape_under_vegetation": (0.03, 0.2),
}


# A fit of that time does not say where it was made, so it is at home in no catchment.
UNKNOWN_CATCHMENT = (0.0, 0.0, 0.0)


def of_unknown_catchment(changes: Mapping[str, Any]) -> dict[str, Any]:
    """The changes that mark their levels as calibrated, but not where."""
    levels = (key for key, value in dotted(changes) if is_calibrated({key: value}) and value != 1)
    return {f"{key.removesuffix('level')}calibrated_in": UNKNOWN_CATCHMENT for key in levels}


def is_calibrated(changes: Mapping[str, Any]) -> bool:
    """Whether the changes set a level, which is relative to the defaults of its time."""
    return any(key.startswith("organic.") and key.endswith(".level") for key, _ in dotted(changes))


def with_their_meaning(changes: Mapping[str, Any]) -> dict[str, Any]:
    """Changes that were written for gridnut 0.2, with the values that they rest on."""
    given = dict(dotted(changes))
    if is_calibrated(given) and given.get("method", "boreal") == "boreal":
        return EARLIER_DEFAULTS | LATER_EFFECTS_OFF | of_unknown_catchment(given) | given
    return {"hydrology.m_slope_exponent": 0.0} | given if "hydrology.m_mm" in given else given
