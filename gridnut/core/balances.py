"""Every store and flux of the grid model, declared once.

The kernels' memory layout, the saved state, the budgets, the variables of a result and their
tables in the docs all follow from these classes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, Literal

from numpy.typing import NDArray

# A field's precision in the kernels, and the axes that it has besides the cell.
Float32Field = Annotated[NDArray[Any], "f4"]
Float64Field = Annotated[NDArray[Any], "f8"]
Float32ByNutrient = Annotated[NDArray[Any], "f4", "nutrient"]
Float64ByNutrient = Annotated[NDArray[Any], "f8", "nutrient"]
Float32BySolute = Annotated[NDArray[Any], "f4", "solute"]
Float64BySolute = Annotated[NDArray[Any], "f8", "solute"]

Role = Literal["store", "input", "output", "flux", "level"]


@dataclass(frozen=True)
class Declared:
    """A store is saved with the state. Over days, a level is averaged and the others are summed."""

    role: Role
    unit: str
    description: str
    term: str = ""  # in the budget; none for a flux between stores, or a store without mass
    sign: int = 1  # in the budget
    start: float = 0.0  # of a store, also where an older state lacks it
    map: str = ""  # the name of its map of the whole run
    standard_name: str = ""  # by the CF conventions
    when: Callable[[Any], bool] = lambda parameters: True  # otherwise a run leaves it out


def declare(role: Role, unit: str, description: str, term: str = "", **more: Any) -> Any:
    return Declared(role, unit, description, term, **more)


def declared(*layouts: type, parameters: Any = None) -> dict[str, Declared]:
    """What the classes declare, in order. With parameters, only what such a run has."""
    return {
        name: field
        for layout in layouts
        for name, field in _fields(layout).items()
        if parameters is None or field.when(parameters)
    }


@cache
def _fields(layout: type) -> dict[str, Declared]:
    members = (member for base in reversed(layout.__mro__) for member in vars(base).items())
    return {name: field for name, field in members if isinstance(field, Declared)}


def _boreal(parameters: Any) -> bool:
    return bool(parameters.method == "boreal")


def _with_memory(parameters: Any) -> bool:
    return bool(parameters.soil_temperature.scheme == "memory")


class WaterStores:
    canopy_mm: Float32Field = declare("store", "mm", "Rain and snow in the crowns", "canopy")
    ice_mm: Float32Field = declare("store", "mm", "Ice in the snowpack", "snow")
    liquid_mm: Float32Field = declare("store", "mm", "Meltwater in the snowpack", "snow")
    moss_mm: Float32Field = declare("store", "mm", "Water in moss and humus", "moss")
    root_zone_mm: Float32Field = declare("store", "mm", "Water in the root zone", "root_zone")
    snow_age_days: Float32Field = declare("store", "day", "Mean age of the snow", when=_with_memory)
    soil_heat_c: Float32Field = declare(
        "store", "degC", "Heat of the soil, as the temperature without ice", when=_with_memory
    )


class DitchStores:
    dug_depth_m: Float64Field = declare("store", "m", "Depth of the ditches when new", when=_boreal)
    ditch_age_yr: Float64Field = declare("store", "year", "Age of the ditches", when=_boreal)


class CatchmentStores:
    """One number for the whole catchment."""

    deficit_mm: float = declare("store", "mm", "Mean saturation deficit", "groundwater", sign=-1)
    recharge_mm: float = declare(
        "store", "mm", "Drainage that reaches the groundwater the next day", "groundwater"
    )


class LakeStores:
    lakes_mm: float = declare("store", "mm", "Water above the lakes' sills", "lakes", when=_boreal)


class MonthlyWater:
    """A day's water that each cell also sums over the month."""

    drainage_mm: Float32Field = declare(
        "flux", "mm", "Drainage from the root zone", map="drainage_map_mm_yr"
    )
    surface_runoff_mm: Float32Field = declare(
        "flux", "mm", "Surface runoff", map="surface_runoff_map_mm_yr"
    )
    return_flow_mm: Float32Field = declare(
        "flux", "mm", "Groundwater that rises into the root zone"
    )
    snowpack_outflow_mm: Float32Field = declare(
        "flux", "mm", "Rain and meltwater that reach the ground"
    )
    et_mm: Float32Field = declare(
        "output", "mm", "Evapotranspiration", "evapotranspiration", map="et_map_mm_yr"
    )
    root_zone_moisture: Float32Field = declare(
        "level", "m3 m-3", "Water content of the root zone", map="root_zone_moisture_map",
        standard_name="volume_fraction_of_condensed_water_in_soil",
    )  # fmt: skip
    soil_temperature_c: Float32Field = declare(
        "level", "degC", "Soil temperature", standard_name="soil_temperature"
    )
    deficit_mm: Float32Field = declare("level", "mm", "Local saturation deficit")
    water_table_m: Float32Field = declare(
        "level", "m", "Depth of the water table under peatland", map="water_table_map_m",
        standard_name="water_table_depth", when=_boreal,
    )  # fmt: skip


class DailyWater(MonthlyWater):
    """A day's water in a cell. Results have the means over the cells."""

    ditch_flow_mm: Float32Field = declare(
        "flux", "mm", "Drainage straight into ditches", when=_boreal
    )
    swe_mm: Float32Field = declare(
        "level", "mm", "Snow water equivalent", standard_name="lwe_thickness_of_surface_snow_amount"
    )
    snow_depth_cm: Float32Field = declare(
        "level", "cm", "Snow depth", standard_name="surface_snow_thickness"
    )
    gauge_correction_mm: Float32Field = declare(
        "input", "mm", "Snowfall that the gauge missed", "gauge_correction",
        when=lambda parameters: parameters.hydrology.snow == "inca",
    )  # fmt: skip


class CatchmentWater:
    """A day's water in the catchment as a whole."""

    precipitation_mm: float = declare(
        "input", "mm", "Precipitation in the day", "precipitation",
        standard_name="lwe_thickness_of_precipitation_amount",
    )  # fmt: skip
    runoff_mm: float = declare("output", "mm", "Runoff at the outlet", "runoff")
    baseflow_mm: float = declare("flux", "mm", "Baseflow from groundwater")
    deficit_mm: float = declare("level", "mm", "Mean saturation deficit")


class MineralStores:
    dissolved_kg_ha: Float64ByNutrient = declare(
        "store", "kg ha-1", "Mineral nutrient in the root zone's water", "root_zone"
    )


class MineralFlows:
    """A month in the root zone."""

    drainage_load_kg_ha: Float64ByNutrient = declare(
        "flux", "kg ha-1", "Mineral load that leaves a cell with drainage"
    )
    surface_load_kg_ha: Float64ByNutrient = declare(
        "flux", "kg ha-1", "Mineral load that leaves with surface runoff or by ditch"
    )
    release_kg_ha: Float64ByNutrient = declare(
        "input", "kg ha-1", "Release by decomposition, after immobilisation", "release"
    )
    deposition_kg_ha: Float64ByNutrient = declare(
        "input", "kg ha-1", "Deposition, after immobilisation", "deposition"
    )
    uptake_kg_ha: Float64ByNutrient = declare(
        "output", "kg ha-1", "Uptake by trees and ground vegetation", "uptake"
    )


class TransportStores:
    under_way_kg_ha: Float64ByNutrient = declare(
        "store", "kg ha-1", "Load on its way from a cell to the water", "load_under_way"
    )
    groundwater_kg_ha: Float64ByNutrient = declare(
        "store", "kg ha-1", "The cell's part of the load in the groundwater", "groundwater"
    )


class TransportFlows:
    retention_kg_ha: Float64ByNutrient = declare(
        "output", "kg ha-1", "Load retained on the way to water", "retention"
    )
    export_kg_ha: Float64ByNutrient = declare("output", "kg ha-1", "Load at the outlet", "export")


class ForestStores:
    """What a stand carries besides its size."""

    growth_share: Float64Field = declare("store", "1", "Share of a year's growth that is due")
    vigour: Float64Field = declare("store", "1", "Growth relative to the curves")
    conifer_share: Float64Field = declare("store", "1", "The conifers' share of new leaf area")
    spruce_share: Float64Field = declare("store", "1", "Spruce's share of the conifers' leaf area")
    is_spruce: Float32Field = declare("store", "1", "The stand grows as spruce, and not as pine")
    thinned_m3_ha: Float64Field = declare(
        "store", "m3 ha-1", "Volume that partial cuts took", when=_boreal
    )
    renewed_share: Float64Field = declare(
        "store", "1", "Ground on which a young stand grows after partial cuts", when=_boreal
    )
    renewed_age_yr: Float64Field = declare(
        "store", "year", "Age of that young stand", start=1, when=_boreal
    )
    gap_lai: Float64Field = declare(
        "store", "m2 m-2", "Leaf area that cuts took, and trees have not regained", when=_boreal
    )
    pioneer_lai: Float64Field = declare(
        "store", "m2 m-2", "Herbs and saplings that fill that gap", when=_boreal
    )


def _in_boreal(
    role: Role, description: str, term: str = "", unit: str = "kg ha-1", **more: Any
) -> Any:
    return declare(role, unit, description, term, when=_boreal, **more)


class BorealStores:
    residues_kg_ha: Float64BySolute = _in_boreal("store", "Soluble in logging residues", "residues")
    leachate_kg_ha: Float64BySolute = _in_boreal(
        "store", "Organic matter from residues and drained peat, in the pore water", "pore_water"
    )
    fertiliser_kg_ha: Float64ByNutrient = _in_boreal(
        "store", "Fertiliser that has not dissolved", "undissolved_fertiliser"
    )
    escaped_kg_ha: Float64ByNutrient = _in_boreal(
        "store", "Mineral nutrient out of the roots' reach", "pore_water"
    )
    fed_mm: Float32Field = _in_boreal("store", "The cell's recent yield of water", unit="mm")
    usual_yield_mm: Float32Field = _in_boreal("store", "Its mean in recent years", unit="mm year-1")
    bared_share: Float32Field = _in_boreal("store", "Ground that the last cut bared", unit="1")
    years_since_cut: Float32Field = _in_boreal(
        "store", "Time since that cut, by degree days", unit="year"
    )
    usual_table_m: Float32Field = _in_boreal(
        "store", "Long-term mean depth of the water table", unit="m"
    )


class OutletStores:
    mire_mg_l: float = _in_boreal("store", "DOC in the pore water of mires", unit="mg L-1")
    usual_rain_mm: float = _in_boreal("store", "Precipitation in recent years", unit="mm year-1")
    remembered_yr: float = _in_boreal("store", "Time that this mean covers", unit="year")


class SolidsStores:
    months_since_cleaning: Float64Field = _in_boreal(
        "store", "Time since ditch cleaning", unit="month", start=1e4
    )
    loose_solids_kg_ha: Float64Field = _in_boreal("store", "Solids in cleaned ditches")
    ditch_erodibility: Float64Field = _in_boreal(
        "store", "Factor on the published solids from cleaning", unit="1", start=1
    )
    prepared_solids_kg_ha: Float64Field = _in_boreal("store", "Solids in prepared soil")
    background_solids_kg_ha: float = _in_boreal("store", "Other solids that wait for runoff")
    waiting_yr: float = _in_boreal("store", "Load of other land uses that waits", unit="year")


class PathStores:
    strip_m: Float64Field = _in_boreal("store", "Width of the uncut strip below", unit="m")
    pond_m2: Float64Field = _in_boreal("store", "Area of a pond at the cell", unit="m2")
    wetland_m2: Float64Field = _in_boreal("store", "Area of a wetland at the cell", unit="m2")
    lake_kg_ha: Float64BySolute = _in_boreal("store", "The cell's part of lakes' load", "lakes")
    usual_runoff_mm: float = _in_boreal("store", "Runoff in recent years", unit="mm year-1")


class BorealFlows:
    """A month between the root zone and the path to the water."""

    drainage_load_kg_ha: Float64BySolute = _in_boreal(
        "flux", "Mineral load that leaves with drainage"
    )
    surface_load_kg_ha: Float64BySolute = _in_boreal(
        "flux", "Mineral load that leaves with surface runoff or by ditch"
    )
    added_load_kg_ha: Float64BySolute = _in_boreal(
        "flux", "The part of both that is due to bare ground and fertiliser"
    )
    leachate_load_kg_ha: Float64BySolute = _in_boreal(
        "flux", "Organic load that leaves residues and drained peat"
    )
    organic_release_kg_ha: Float64BySolute = _in_boreal(
        "input", "Organic matter from mineral soil and mires", "organic_release"
    )
    peat_release_kg_ha: Float64BySolute = _in_boreal(
        "input", "Release from drained peat, aerated or newly flooded", "drained_peat"
    )
    humus_release_kg_ha: Float64BySolute = _in_boreal(
        "input", "Mineral nutrient from rich humus after a cut", "humus"
    )
    immobilisation_kg_ha: Float64BySolute = _in_boreal(
        "output", "Mineral load and fertiliser that roots and microbes catch", "immobilisation"
    )


class PathFlows:
    """A month between the cells and the outlet."""

    organic_export_kg_ha: Float64BySolute = _in_boreal(
        "flux", "Organic part of the load at the outlet"
    )
    land_use_kg_ha: Float64BySolute = _in_boreal(
        "input", "What fields and built land add", "land_use"
    )
    lake_deposition_kg_ha: Float64BySolute = _in_boreal(
        "input", "Deposition on lakes", "deposition_on_water"
    )
    water_retention_kg_ha: Float64BySolute = _in_boreal(
        "output", "Load retained in lakes, ponds and wetlands", "retention_in_water"
    )


class MeasureFlows:
    residue_input_kg_ha: Float64BySolute = _in_boreal(
        "input", "Soluble in new logging residues", "logging"
    )
    fertiliser_input_kg_ha: Float64BySolute = _in_boreal("input", "Fertiliser spread", "fertiliser")
    erosion_kg_ha: Float64BySolute = _in_boreal(
        "input", "Eroded solids, and what those of measures hold", "erosion"
    )


WATER_STORES, WATER_FLOWS = (WaterStores, CatchmentStores, LakeStores), (DailyWater, CatchmentWater)
LOAD_STORES, LOAD_FLOWS = (
    (MineralStores, TransportStores, BorealStores, PathStores),
    (BorealFlows, MeasureFlows, MineralFlows, TransportFlows, PathFlows),
)
