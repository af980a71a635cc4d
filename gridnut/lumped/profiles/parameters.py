"""The coefficients of the soil profiles.

Q10 and its base are those of Rankinen et al. (2004). The conductivity of peat follows the top
30 cm of the sedge peat of Leppä et al. (2020). The other defaults are gridnut's own starting
values, which a fit is meant to replace.
"""

from typing import Self

from pydantic import model_validator

from gridnut.core.parameters import PAPER_DEFAULTS, Section, setting, share
from gridnut.core.parameters.earlier import EARLIER_DEFAULTS
from gridnut.core.parameters.water import Snow, SoilTemperature
from gridnut.lumped.streams.parameters import StreamParameters


class LandClass(Section):
    """The soil of one class of columns. Over a decay depth, a value falls to 37 %."""

    porosity: float = setting(0.43, "m³/m³", "Porosity", gt=0, le=1)
    field_capacity: float = share(0.33, "Moisture at field capacity")
    wilting_point: float = share(0.13, "Moisture at the wilting point")
    root_share: float = setting(0.5, "1", "Part of the depth that evaporates", ge=0.01, le=1)
    stress_share: float = setting(0.7, "1", "Usable water left when stress begins", ge=0.01, le=1)
    percolation_cm_day: float = setting(50.0, "cm/d", "Speed of percolation", ge=0.01, le=1e4)
    conductivity_m_day: float = setting(100.0, "m/d", "Conductivity at the surface", ge=0, le=1e5)
    conductivity_depth_cm: float = setting(60.0, "cm", "Decay depth of conductivity", ge=1, le=1e5)
    drain_depth_cm: float = setting(340.0, "cm", "Depth of ditches or streams", ge=0, le=340)
    drain_spacing_m: float = setting(100.0, "m", "Distance between them", ge=1, le=1e4)
    macropore_share: float = share(0.0, "Share of infiltration over the threshold in macropores")
    macropore_threshold_mm: float = setting(5.0, "mm/d", "Threshold of macropores", ge=0, le=500)
    organic_depth_cm: float = setting(20.0, "cm", "Decay depth of organic matter", ge=1, le=1e4)
    uptake_depth_cm: float = setting(30.0, "cm", "Decay depth of uptake", ge=1, le=1e4)
    mineralisation_kg_ha_day: float = setting(
        0.01, "kg/ha/d", "Net mineralisation in a cm of surface soil", ge=0, le=10
    )
    nitrification_per_day: float = setting(0.005, "1/d", "Nitrification", ge=0, le=100)
    uptake_per_day: float = setting(0.2, "1/d", "Uptake at the surface", ge=0, le=100)
    denitrification_per_day: float = setting(0.05, "1/d", "Denitrification when wet", ge=0, le=100)
    q10: float = setting(2.0, "1", "Rise of the rates per 10 °C", ge=1, le=10)
    base_temperature_c: float = setting(20.0, "°C", "Temperature of the given rates", ge=0, le=40)

    @model_validator(mode="after")
    def _has_room_for_water(self) -> Self:
        if not self.wilting_point < self.field_capacity < self.porosity:
            raise ValueError("wilting_point, field_capacity and porosity must rise in this order")
        return self


class RateFactors(Section):
    """Multipliers of both classes' nitrogen rates: one stream cannot tell the classes apart."""

    mineralisation: float = setting(1.0, "1", "Factor on mineralisation", ge=0, le=1000)
    nitrification: float = setting(1.0, "1", "Factor on nitrification", ge=0, le=1000)
    uptake: float = setting(1.0, "1", "Factor on uptake", ge=0, le=1000)
    denitrification: float = setting(1.0, "1", "Factor on denitrification", ge=0, le=1000)


class ColumnParameters(Section):
    """The parameters of the soil columns."""

    evaporation_factor: float = setting(0.65, "1", "Makkink's coefficient", ge=0, le=3)
    rain_no3_mg_l: float = setting(0.3, "mg/L", "Nitrate N in rain and meltwater", ge=0, le=100)
    rain_nh4_mg_l: float = setting(0.3, "mg/L", "Ammonium N in rain and meltwater", ge=0, le=100)
    rain_trend_per_year: float = setting(0.0, "1/yr", "Trend of N in rain", ge=-0.1, le=0.1)
    rain_year: float = setting(2010.0, "yr", "Year of the given N in rain", ge=1900, le=2100)
    growth_from_c: float = setting(5.0, "°C", "Soil temperature that starts uptake", ge=-20, le=30)
    mineral: LandClass = LandClass()
    peat: LandClass = LandClass(
        porosity=0.9,
        field_capacity=0.75,
        wilting_point=0.35,
        root_share=0.25,
        conductivity_m_day=200.0,
        conductivity_depth_cm=10.0,
        drain_depth_cm=100.0,
        drain_spacing_m=40.0,
        organic_depth_cm=100.0,
        nitrification_per_day=0.01,
    )
    factors: RateFactors = RateFactors()
    snow: Snow = Snow()
    soil_temperature: SoilTemperature = SoilTemperature(scheme="damped")

    @model_validator(mode="after")
    def _inca_snow_only(self) -> Self:
        for name, value in self.snow:
            usual = (
                getattr(Snow(), name),
                *(d.get(f"snow.{name}") for d in (PAPER_DEFAULTS, EARLIER_DEFAULTS)),
            )
            if not name.startswith("inca_") and value not in usual:
                raise ValueError(f"the profiles use the snow.inca_* keys, and not snow.{name}")
        return self

    def of_columns(self) -> "ColumnParameters":
        """Only the parameters that the columns depend on, as a key for caching their runs."""
        own = {key: getattr(self, key) for key in ColumnParameters.model_fields}
        return ColumnParameters(**own)


class ProfileParameters(ColumnParameters):
    """The parameters of the soil columns, and of the routing from them to the outlet."""

    spinup_years: int = setting(3, "yr", "Repeats of the first year before the run", ge=0, le=30)
    peat_share: float | None = share(None, "Share of the area that is drained peat; none: fitted")
    groundwater_share: float = share(0.2, "Share of the runoff that passes through groundwater")
    groundwater_days: float = setting(30.0, "d", "Residence time of groundwater", ge=1, le=3650)
    streams: StreamParameters = StreamParameters(routing_k_days=1.0)
