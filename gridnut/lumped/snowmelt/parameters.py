"""The coefficients of the snowmelt nitrate model. Nitrate counts as its nitrogen throughout."""

from math import isnan
from typing import Literal

from gridnut.core.parameters import Section, setting

# The paper gives its snowpack as 1.94 mg/L of the whole ion, and its stream as nitrate N.
PAPERS_PACK_MG_L = 1.94 * 14.007 / 62.004


class Elution(Section):
    """Meltwater's concentration over the pack's, against the per cent melted (Daly, eq. 4)."""

    first_factor: float = setting(4.4699, "1", "Factor in the first meltwater", ge=0, le=100)
    decay_per_percent: float = setting(0.0466, "1/%", "Decay of the factor", ge=1e-6, le=10)
    until_percent: float = setting(50.0, "%", "Melted share that ends the decay", ge=0, le=100)
    late_factor: float = setting(0.459, "1", "Factor in the rest of the melt", ge=0, le=100)


class Exchange(Section):
    """Nitrate between the soil's stored and mobile stocks (Daly, eqs 7 to 9)."""

    flush_kg: float = setting(5.394, "kg N/d", "Flush at the pre-melt water level", ge=0, le=1e9)
    flush_kg_cm: float = setting(0.096, "kg N/d/cm", "Added flush for each cm above", ge=0, le=1e9)
    flush_per_m3: float = setting(0.001, "d/m³", "Growth of flush with soil flow", ge=0, le=10)
    rising: tuple[float, float, float] = setting(
        (-0.0029, -0.276, -0.0007), "kg N/d", "Storing as the level rises: of level², level and 1"
    )
    falling: tuple[float, float, float] = setting(
        (-0.0043, -0.276, -0.0042), "kg N/d", "The same as it falls; negative is into storage"
    )
    storing_factor: float = setting(1.0, "1", "Multiplier of both storing curves", ge=0, le=1000)


class Separation(Section):
    """The part of the stream that came through the soil (Daly, eq. 10)."""

    method: Literal["power_law", "silica"] = setting("power_law", "", "How soil flow is found")
    scale: float = setting(0.34, "1", "Power law: factor", ge=0, le=1e6)
    baseflow_m3_day: float = setting(21.0, "m³/d", "Power law: flow with no soil water", ge=0)
    exponent: float = setting(1.13, "1", "Power law: exponent", gt=0, le=5)
    groundwater_silica_mg_l: float | None = setting(
        None, "mg/L", "Silica in groundwater; none: the sample at the lowest flow", ge=0, le=1000
    )
    soil_silica_mg_l: float | None = setting(
        None, "mg/L", "Silica in soil water; none: the sample at the highest flow", ge=0, le=1000
    )


class SnowmeltParameters(Section):
    """Daly's SCATS, as fitted to Nettle Brook, Vermont.

    The paper gives no area, rain concentration or starting stocks: those are gridnut's own guesses.
    """

    pack_mg_l: float | None = setting(
        None, "mg N/L", "In the snowpack; none: the winter's precipitation, or 0.44", ge=0, le=1000
    )
    rain_mg_l: float = setting(0.44, "mg N/L", "In rain that was not sampled", ge=0, le=1000)
    groundwater_mg_l: float = setting(0.11, "mg N/L", "In groundwater", ge=0, le=1000)
    soil_mg_l: float = setting(0.23, "mg N/L", "In soil water before the melt", ge=0, le=1000)
    soil_water_mm: float = setting(150.0, "mm", "Soil water before the melt", gt=0, le=5000)
    stored_kg_ha: float = setting(0.45, "kg N/ha", "Stored stock before the melt", ge=0, le=1e4)
    coefficient_area_ha: float | None = setting(
        11.0, "ha", "Area that the m³ and kg coefficients belong to; none: no scaling", ge=0.01
    )
    elution: Elution = Elution()
    exchange: Exchange = Exchange()
    separation: Separation = Separation()

    def pack_concentration(self, sampled_mg_l: float) -> float:
        """The snowpack's concentration: the parameter, else the sampled, else the paper's."""
        unset = PAPERS_PACK_MG_L if isnan(sampled_mg_l) else sampled_mg_l
        return unset if self.pack_mg_l is None else self.pack_mg_l

    def area_ratio(self, area_ha: float) -> float:
        """The area divided by the area that the coefficients were fitted for."""
        return area_ha / (self.coefficient_area_ha or area_ha)
