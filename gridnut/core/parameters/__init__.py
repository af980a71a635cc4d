"""Every coefficient of the model, with its unit, bounds and source."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import PrivateAttr

from gridnut.core.parameters.boreal import Cutting, Organic, Uncertainty
from gridnut.core.parameters.forest import GroundVegetation, Needles, Stands, StandSize
from gridnut.core.parameters.future import Economy, Future
from gridnut.core.parameters.nutrients import Decomposition, Nutrients, Transport
from gridnut.core.parameters.peat import Ditches, Peats
from gridnut.core.parameters.protection import Erosion, Lakes, LandUse, Limits, Strips, Structure
from gridnut.core.parameters.section import Section, dotted, non_negative, positive, setting, share
from gridnut.core.parameters.water import (
    Canopy,
    Hydrology,
    Season,
    Snow,
    Soils,
    SoilTemperature,
    Weather,
)

__all__ = ["Parameters", "Section", "non_negative", "positive", "setting", "share"]

# The defaults are the boreal method's. Where the paper method has others, they stand here.
PAPER_DEFAULTS = {
    "hydrology.m_mm": 26.0,
    "hydrology.m_slope_exponent": 0.0,
    "hydrology.floor_conductance_m_s": 0.01,
    "clear_cut.deciduous_lai": 1.0,
    "nutrients.n.hardwood_release": 1.0,
    "season.leaf_steps": 0,
    "stands.largest_volume_m3_ha": 1e9,
    "stands.largest_height_m": 1e9,
    "canopy.rain_capacity_mm": 1.5,
    "canopy.snow_capacity_mm": 4.5,
    "canopy.wet_day_evaporation": 0.35,
    "canopy.deciduous_g1": 3.5,
    "canopy.snow_exposure": 0.4,
    "snow.all_snow_c": 0.0,
    "snow.freeze_mm_c": 0.5,
    "snow.mixed_range_c": 1.0,
    "snow.melt_mm_c": 2.5,
    "snow.shading_mm_c": 1.64,
    "snow.bare_crown_shade": 1.0,
    "snow.liquid_capacity": 0.05,
    "soils.peat.field_capacity": 0.414,
    "soils.peat.wilting_point": 0.11,
    "soil_temperature.scheme": "damped",
    "soil_temperature.memory_days": 11.0,
    "soil_temperature.shade": 0.78,
    "soil_temperature.freezing_capacity": 20.0,
    "transport.groundwater_depth_mm": 800.0,
}


class Parameters(Section):
    """The parameters of a run: `Parameters().updated({"hydrology.m_mm": 20})`."""

    method: Literal["boreal", "paper"] = setting(
        "boreal", "", "The equations: gridnut's own, or those of Laurén et al. (2021)"
    )
    spinup_years: int = setting(2, "yr", "Years simulated first, to fill the stores", ge=0, le=100)
    horizon_years: int = setting(10, "yr", "Years that a committed load counts", ge=1, le=100)
    cell_groups: int | None = setting(
        None, "1", "Groups of like cells to simulate; none: every cell", ge=1
    )
    hydrology: Hydrology = Hydrology()
    nutrients: Nutrients = Nutrients()
    transport: Transport = Transport()
    stands: Stands = Stands()
    smallest_stand: StandSize = StandSize.from_row(1, 0.1, 0, 0.2, 0.01, 0.01, 0)
    clear_cut: StandSize = StandSize.from_row(1, 5, 1, 0.2, 0.01, 0.1, 1.3)
    weather: Weather = Weather()
    season: Season = Season()
    canopy: Canopy = Canopy()
    snow: Snow = Snow()
    soil_temperature: SoilTemperature = SoilTemperature()
    soils: Soils = Soils()
    decomposition: Decomposition = Decomposition()
    needles: Needles = Needles()
    ground_vegetation: GroundVegetation = GroundVegetation()
    organic: Organic = Organic()
    uncertainty: Uncertainty = Uncertainty()
    cutting: Cutting = Cutting()
    peat: Peats = Peats()
    ditches: Ditches = Ditches()
    erosion: Erosion = Erosion()
    strips: Strips = Strips()
    lakes: Lakes = Lakes()
    pond: Structure = Structure.from_row(0, 0, 0, 260, 5)
    wetland: Structure = Structure.from_row(5, 5, 1.5, 150, 100)
    land_use: LandUse = LandUse()
    limits: Limits = Limits()
    future: Future = Future()
    economy: Economy = Economy()
    _given: frozenset[str] = PrivateAttr(frozenset())

    @property
    def is_boreal(self) -> bool:
        return self.method == "boreal"

    def updated(self, changes: Mapping[str, Any]) -> Self:
        """A copy with changes. Another method brings its defaults, but what was set stays."""
        given = dict(dotted(changes))
        defaults = {}
        if (method := str(given.get("method", self.method)).strip()) != self.method:
            boreal, now = Parameters().flattened(), self.flattened()
            old, new = (PAPER_DEFAULTS, boreal) if method == "boreal" else (boreal, PAPER_DEFAULTS)
            defaults = {k: new[k] for k in PAPER_DEFAULTS.keys() - self._given if now[k] == old[k]}
        changed = super().updated(defaults | given)
        changed._given = self._given.union(given)
        return changed

    def __init__(self, **values: Any) -> None:
        """Sections that are not given take the defaults of the method."""
        if values.get("method") == "paper" and not values.keys() >= type(self).model_fields.keys():
            values = vars(Parameters().updated({"method": "paper"})) | values
        super().__init__(**values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Parameters) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(tuple(vars(self).values()))
