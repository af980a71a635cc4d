"""The registry of variables. It drives range checks, CF attributes and the tables in the docs."""

from collections.abc import Mapping
from math import inf
from typing import Any, NamedTuple

import xarray as xr

from gridnut.core.balances import (
    LOAD_FLOWS,
    WATER_FLOWS,
    BorealFlows,
    Declared,
    MineralFlows,
    MonthlyWater,
    declared,
)
from gridnut.core.solutes import NUTRIENTS, SOLUTES, parted

SOIL_CLASSES = {"coarse": 1, "medium": 2, "fine": 3, "peat": 4}
LAND_USES = {"forest": 1, "field": 2, "built": 3}


class Variable(NamedTuple):
    """A variable's unit (UDUNITS spelling), meaning and physically possible range."""

    unit: str
    description: str
    lowest: float = -inf
    highest: float = inf
    standard_name: str = ""  # by the CF conventions, as are the cell methods
    cell_methods: str = ""

    @property
    def attributes(self) -> dict[str, str]:
        known = {"standard_name": self.standard_name, "cell_methods": self.cell_methods}
        optional = {name: value for name, value in known.items() if value}
        return {"units": self.unit, "long_name": self.description, **optional}


def _over(dim: str, field: Declared) -> Variable:
    method = f"{dim}: {'mean' if field.role == 'level' else 'sum'}"
    return Variable(field.unit, field.description, -inf, inf, field.standard_name, method)


def _map_of(field: Declared) -> Variable:
    unit = field.unit if field.role == "level" else f"{field.unit} year-1"
    return Variable(unit, f"Mean {field.description[0].lower()}{field.description[1:]}")


CATCHMENT = {
    "land": Variable("1", "Simulated cell: in the catchment and not a lake", 0, 1),
    "lake": Variable("1", "Lake cell in the catchment", 0, 1),
    "water": Variable("1", "Receiving water: stream, ditch or lake, also just outside", 0, 1),
    "elevation_m": Variable("m", "Ground elevation", -450, 9000, "surface_altitude"),
    "upslope_area_m2": Variable("m2", "Upslope area, D-infinity", 0),
    "slope_deg": Variable("degree", "Local slope", 0, 90, "ground_slope_angle"),
    "twi": Variable("1", "Topographic wetness index, before capping", -20, 60),
    "flow_path_distance_m": Variable("m", "Distance to water along the flow path", 0),
    "flow_path_drop_m": Variable("m", "Height above the water that the flow path reaches"),
    "straight_line_distance_m": Variable("m", "Distance to the nearest water", 0),
    "straight_line_drop_m": Variable("m", "Height above the nearest water"),
    "soil_class": Variable("1", "Soil: 1 coarse, 2 medium, 3 fine, 4 peat", 1, 4),
    "site_main_class": Variable("1", "Site: 1 mineral, 2 spruce mire, 3 pine mire, 4 open", 1, 4),
    "fertility_class": Variable("1", "Site fertility, 1 the richest", 1, 10),
    "volume_m3_ha": Variable("m3 ha-1", "Stem volume", 0, 2500),
    "pine_volume_m3_ha": Variable("m3 ha-1", "Stem volume of pine", 0, 2500),
    "spruce_volume_m3_ha": Variable("m3 ha-1", "Stem volume of spruce", 0, 2500),
    "deciduous_volume_m3_ha": Variable("m3 ha-1", "Stem volume of deciduous trees", 0, 2500),
    "age_yr": Variable("year", "Stand age", 0, 1000),
    "basal_area_m2_ha": Variable("m2 ha-1", "Basal area", 0, 150),
    "height_m": Variable("m", "Mean tree height", 0, 70, "canopy_height"),
    "canopy_closure": Variable("1", "Canopy closure", 0, 1),
    "lai_pine": Variable("m2 m-2", "Leaf area index of pine", 0, 25),
    "lai_spruce": Variable("m2 m-2", "Leaf area index of spruce", 0, 25),
    "lai_deciduous": Variable("m2 m-2", "Leaf area index of deciduous trees in full leaf", 0, 25),
}

# A catchment may lack these. They are NaN where the land is undrained, or where they are unknown.
DRAINAGE = {
    "ditch_spacing_m": Variable("m", "Distance between the ditches of drained peatland", 5, 500),
    "ditch_depth_m": Variable("m", "Depth of the ditches when dug or last cleaned", 0.1, 3),
    "ditching_year": Variable("1", "Year in which the ditches were dug or cleaned", 1800, 2261),
}

# A catchment has these only where the user gives them.
OPTIONAL = {
    "land_use": Variable("1", "Land use: 1 forest or mire, 2 field, 3 built", 1, 3),
    "lake_depth_m": Variable("m", "Depth of a lake, or its mean depth", 0.1, 500),
}

WEATHER = {
    "air_temperature_c": Variable(
        "degC", "Daily mean air temperature", -70, 50, "air_temperature", "time: mean"
    ),
    "min_temperature_c": Variable(
        "degC", "Daily minimum air temperature", -80, 50, "air_temperature", "time: minimum"
    ),
    "max_temperature_c": Variable(
        "degC", "Daily maximum air temperature", -70, 60, "air_temperature", "time: maximum"
    ),
    "precipitation_mm": Variable(
        "mm",
        "Precipitation in the day",
        0,
        500,
        "lwe_thickness_of_precipitation_amount",
        "time: sum",
    ),
    "radiation_w_m2": Variable(
        "W m-2",
        "Daily mean global radiation",
        0,
        500,
        "surface_downwelling_shortwave_flux_in_air",
        "time: mean",
    ),
    "vapour_pressure_kpa": Variable(
        "kPa",
        "Daily mean vapour pressure",
        0,
        6,
        "water_vapor_partial_pressure_in_air",
        "time: mean",
    ),
    "wind_m_s": Variable(
        "m s-1", "Daily mean wind speed above the canopy", 0, 50, "wind_speed", "time: mean"
    ),
    "co2_ppm": Variable(
        "ppm", "Carbon dioxide in the air", 150, 2500, "mole_fraction_of_carbon_dioxide_in_air"
    ),
} | {
    f"rain_{each.key}_mg_l": Variable("mg L-1", f"Mineral {each.word} in precipitation", 0, 50)
    for each in map(SOLUTES.__getitem__, NUTRIENTS)
}

DAILY = {name: _over("time", field) for name, field in declared(*WATER_FLOWS).items()} | {
    "air_temperature_c": WEATHER["air_temperature_c"],
    "daily_export_kg_ha": Variable("kg ha-1", "Load at the outlet", cell_methods="time: sum"),
    "daily_organic_export_kg_ha": Variable(
        "kg ha-1", "Organic part of that load", cell_methods="time: sum"
    ),
    "daily_concentration_mg_l": Variable("mg L-1", "Concentration at the outlet"),
}

MONTHLY = {name: _over("month", field) for name, field in declared(*LOAD_FLOWS).items()} | {
    "monthly_runoff_mm": Variable("mm", "Runoff in the month", cell_methods="month: sum"),
    "groundwater_volume_mm": Variable("mm", "Groundwater that arriving load mixes into"),
    "concentration_mg_l": Variable("mg L-1", "Concentration at the outlet"),
    "harvested_m3": Variable("m3", "Stem volume harvested", cell_methods="month: sum"),
}

MAPS = {field.map: _map_of(field) for field in declared(MonthlyWater).values() if field.map} | {
    "export_map_kg_ha_yr": Variable("kg ha-1 year-1", "The cell's share of the outlet load"),
    "harvested_map_m3_ha": Variable("m3 ha-1", "Stem volume harvested in the run"),
    "distance_to_water_m": Variable("m", "Distance to water that transport used"),
    "added_map_kg_ha_yr": Variable("kg ha-1 year-1", "Added load at the outlet if the cell is cut"),
    "added_map_kg_m3": Variable("kg m-3", "The period's added load per stem volume cut"),
    "committed_map_kg_ha": Variable("kg ha-1", "All that a measure adds within the horizon"),
    "committed_map_kg_m3": Variable("kg m-3", "Committed load per stem volume cut"),
}

CELL_MONTHLY = {
    f"cell_{name}": _over("month", field)
    for name, field in declared(MonthlyWater, BorealFlows, MineralFlows).items()
} | {
    "cell_organic_export_kg_ha": Variable(
        "kg ha-1", "Organic load that reaches water", cell_methods="month: sum"
    ),
    "cell_export_kg_ha": Variable("kg ha-1", "The cell's share of the month's outlet load"),
    "cell_volume_m3_ha": Variable("m3 ha-1", "Stem volume"),
    "spinup_drainage_load_kg_ha": Variable("kg ha-1", "Drainage load in the last spin-up year"),
    "spinup_runoff_mm": Variable("mm", "Runoff in the last spin-up year"),
    "spinup_groundwater_volume_mm": Variable("mm", "Groundwater in the last spin-up year"),
}

BUDGETS = {
    "water_budget_mm": Variable("mm", "Water budget of the run, by term"),
    "nutrient_budget_kg_ha": Variable("kg ha-1", "Nutrient budget of the run, by term"),
}

VARIABLES = CATCHMENT | DRAINAGE | OPTIONAL
VARIABLES |= WEATHER | DAILY | MONTHLY | MAPS | CELL_MONTHLY | BUDGETS


def described(values: Mapping[str, Any], *dims: str) -> dict[str, xr.Variable]:
    """Arrays as variables with their attributes. An axis more, in front, is the solute."""
    variables: dict[str, xr.Variable] = {}
    for name, array in values.items():
        axes, attributes = ("solute", *dims)[-array.ndim :], VARIABLES[name].attributes
        variables |= parted(name, xr.Variable(axes, array, attributes, fastpath=True))
    return variables
