"""Parameters of release, uptake and transport of N and P."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, model_validator

from gridnut.core.parameters.section import Section, non_negative, positive, setting, share
from gridnut.core.solutes import NUTRIENTS, SOLUTES

ByFertility = tuple[
    NonNegativeFloat, NonNegativeFloat, NonNegativeFloat, NonNegativeFloat, NonNegativeFloat
]
Share = Annotated[float, Field(ge=0, le=1)]
BySite = tuple[Share, Share]  # on mineral soil and on peatland


class Decomposition(Section):
    """Heterotrophic respiration of mineral soil and peat (Laurén et al. 2021, appendix A)."""

    warmest_c: float = setting(16.0, "°C", "Soil temperature above which respiration levels off")
    reference_c: float = setting(10.0, "°C", "Temperature of the reference rates", ge=0)
    carbon_share: float = setting(0.55, "kg/kg", "Carbon in organic matter", gt=0, le=1)
    mineral_rate: float = non_negative(60.82, "kg CO2/ha/d", "Mineral soil: reference rate")
    q10: float = positive(2.3, "1", "Mineral soil: rise per 10 °C")
    water_factor: float = non_negative(1.65, "1", "Mineral soil: limit by water")
    water_exponent: float = positive(0.385, "1", "Mineral soil: exponent of the limit by water")
    air_factor: float = non_negative(6.15, "1", "Mineral soil: limit by air")
    air_exponent: float = positive(1.03, "1", "Mineral soil: exponent of the limit by air")
    peat_rate: float = non_negative(0.0695, "g CO2/m²/h", "Peat: base of the reference rate")
    peat_rate_per_volume: float = non_negative(
        3.7e-4, "per m³/ha", "Peat: rise of rate with volume"
    )
    peat_rate_per_density: float = non_negative(
        5.4e-4, "per kg/m³", "Peat: rise of rate with density"
    )
    peat_rate_per_depth: float = non_negative(
        0.12, "per m", "Peat: rise of rate with water-table depth"
    )
    peat_zero_c: float = setting(-46.02, "°C", "Peat: temperature of no respiration", lt=0)
    peat_sensitivity_k: float = setting(156.032, "K", "Peat: base of B, its sensitivity to warmth")
    peat_sensitivity_per_c: float = setting(16.5, "K/°C", "Peat: rise of B with summer temperature")
    peat_sensitivity_per_m: float = setting(-19.6, "K/m", "Peat: rise of B with the peat's depth")
    peat_sensitivity_per_density: float = setting(0.354, "K m³/kg", "Peat: rise of B with density")
    peat_depth_m: float = non_negative(0.99, "m", "Depth of peat")
    peat_density_kg_m3: ByFertility = setting(
        (140.0, 140.0, 110.0, 100.0, 80.0), "kg/m³", "Bulk density by fertility class"
    )
    deficits_mm: tuple[float, ...] = setting(
        (0, 2, 5, 10, 20, 40, 60, 100, 150, 200, 300, 400),
        "mm",
        "Paper: saturation deficits of Sphagnum peat",
    )
    water_tables_m: tuple[NonNegativeFloat, ...] = setting(
        (0, 0.065, 0.105, 0.156, 0.242, 0.396, 0.535, 0.775, 1.031, 1.256, 1.658, 2.018),
        "m",
        "Paper: water-table depths at deficits_mm",
    )

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        rising = all(a < b for a, b in pairwise(self.deficits_mm))
        if not (rising and len(self.deficits_mm) == len(self.water_tables_m) > 1):
            raise ValueError("deficits_mm must rise, and water_tables_m be as long, two or more")
        return self


class ImmobilisationRegression(Section):
    """Immobilisation from the make-up of the catchment (Laurén et al. 2021, Table 3)."""

    constant: float = setting(..., "1", "Intercept")
    conifer: float = setting(..., "1", "Slope on the conifers' share of volume")
    bog: float = setting(..., "1", "Slope on the area share of pine mires")
    poor: float = setting(..., "1", "Slope on the area share of poor mineral sites")
    rmse: float = non_negative(..., "1", "Error of the regression")


class Nutrient(Section):
    immobilisation_mineral: float | None = share(
        None, "Share that microbes keep on mineral soil; none: by regression"
    )
    immobilisation_peat: float | None = share(
        None, "Share that microbes keep on peat; none: by regression"
    )
    mineral_sd: float | None = share(None, "Standard error on mineral soil; none: the regression's")
    peat_sd: float | None = share(None, "Standard error on peat; none: the regression's")
    correlation: float = setting(0.0, "1", "Correlation of the two standard errors", ge=-1, le=1)
    mineral_regression: ImmobilisationRegression
    peat_regression: ImmobilisationRegression
    rain_mg_l: float | None = non_negative(None, "mg/L", "Concentration in rain; none: by latitude")
    rain_south_north_mg_l: tuple[NonNegativeFloat, NonNegativeFloat] = setting(
        ..., "mg/L", "Concentration in rain at the two rain_latitudes_deg"
    )
    mineral_content: ByFertility = setting(
        ..., "kg/kg", "Content of the soil's organic matter, by fertility class"
    )
    peat_content: ByFertility = setting(..., "kg/kg", "Content of peat, by fertility class")
    pine_wood: tuple[float, float, float] = setting(..., "", "k1, k2, k3 of the store in pine")
    spruce_wood: tuple[float, float, float] = setting(..., "", "k1, k2, k3 of the store in spruce")
    needle_content: float = share(..., "Content of needles, in kg/kg")
    shrub_mg_g: float = non_negative(..., "mg/g", "Content of dwarf shrubs")
    herb_mg_g: float = non_negative(..., "mg/g", "Content of herbs")
    upland_moss_mg_g: float = non_negative(..., "mg/g", "Content of the mosses of uplands")
    mire_moss_mg_g: float = non_negative(..., "mg/g", "Content of the mosses of mires")
    retention_slope: float = setting(..., "1", "Retention per ln(distance in m)")
    retention_intercept: float = setting(..., "1", "Retention at 1 m")
    escape_under_vegetation: BySite = setting(
        ..., "1", "Boreal: share of the mineral load that escapes, on mineral soil and on peatland"
    )
    escape_when_bare: BySite = setting(
        ..., "1", "Boreal: share that escapes at the peak of leaching after a cut"
    )
    mineral_level: float = positive(
        1.0, "1", "Boreal: factor on the share that escapes under vegetation; `calibrate` fits it"
    )
    hardwood_release: float = positive(1.0, "1", "Factor on net release in soil under hardwoods")
    hardwood_cut_kg_ha: float = non_negative(
        0.0, "kg/ha/yr", "Boreal: what the humus under hardwoods loses at the peak after a cut"
    )
    saturating_kg_ha: float = positive(
        1e9, "kg/ha/yr", "Boreal: deposition at which mineral soil retains half as much"
    )
    fertiliser_escape: BySite = setting(..., "1", "Boreal: share of a fertiliser that escapes")
    fertiliser_per_yr: float = positive(..., "1/yr", "Boreal: rate at which fertiliser dissolves")
    solids_content: float = share(..., "Boreal: content of the solids from cleaned ditches, kg/kg")
    rain_trend_per_year: float = setting(
        0.0, "1/yr", "Relative change of rain's concentration", ge=-0.2, le=0.2
    )
    rain_year: float = setting(2010.0, "yr", "Year in which rain has the given concentration")


class Nutrients(Section):
    """The nutrient balance (Laurén et al. 2021; wood by Palviainen and Finér 2012)."""

    soil_temperature: Literal["snow_insulated", "air"] = setting(
        "snow_insulated", "", "Temperature that drives decomposition"
    )
    immobilise_deposition: bool = setting(True, "", "Whether microbes take from deposition too")
    least_immobilisation: float = share(0.5, "Lowest value that the regression may give")
    conifer_range: tuple[Share, Share] = setting(
        (0.81, 0.94), "1", "Conifer shares that the regression has seen"
    )
    bog_range: tuple[Share, Share] = setting(
        (0.0, 0.39), "1", "Shares of pine mire that the regression has seen"
    )
    poor_range: tuple[Share, Share] = setting(
        (0.0, 0.17), "1", "Shares of poor mineral sites that the regression has seen"
    )
    rain_latitudes_deg: tuple[float, float] = setting(
        (60.2, 68.9), "°", "Latitudes between which rain's concentration changes"
    )
    most_rain_mm: float = positive(
        950.0, "mm/yr", "Boreal: precipitation beyond which the default deposition does not rise"
    )
    n: Nutrient = Nutrient(
        mineral_regression=ImmobilisationRegression.from_row(0.894, 0, 0, 0.284, 0.019),
        peat_regression=ImmobilisationRegression.from_row(0.652, 0.282, -0.150, 0, 0.019),
        rain_south_north_mg_l=(1.0, 0.1),
        mineral_content=(0.024, 0.022, 0.018, 0.016, 0.014),
        peat_content=(0.019, 0.019, 0.016, 0.014, 0.012),
        pine_wood=(1.856, 0.631, 0.050),
        spruce_wood=(2.864, 0.557, 0.051),
        needle_content=0.01,
        shrub_mg_g=12,
        herb_mg_g=18,
        upland_moss_mg_g=12.5,
        mire_moss_mg_g=6,
        retention_slope=0.154,
        retention_intercept=-0.527,
        escape_under_vegetation=(0.0118, 0.271),
        escape_when_bare=(0.694, 0.616),
        hardwood_release=1.71,
        hardwood_cut_kg_ha=21.5,
        saturating_kg_ha=14.3,
        fertiliser_escape=(0.143, 0.143),
        fertiliser_per_yr=4.0,
        solids_content=0,
    )
    p: Nutrient = Nutrient(
        mineral_regression=ImmobilisationRegression.from_row(0.882, 0, 0, 0, 0.054),
        peat_regression=ImmobilisationRegression.from_row(0.846, 0, 0, 0, 0.070),
        rain_south_north_mg_l=(0.0, 0.0),
        mineral_content=(0.0017, 0.0015, 0.0013, 0.0011, 0.0010),
        peat_content=(0.0010, 0.0010, 0.0008, 0.0006, 0.0005),
        pine_wood=(-2.387, 0.754, 0.158),
        spruce_wood=(-2.112, 0.773, 0.070),
        needle_content=0.001,
        shrub_mg_g=1.0,
        herb_mg_g=2.0,
        upland_moss_mg_g=1.4,
        mire_moss_mg_g=1.4,
        retention_slope=0.191,
        retention_intercept=-0.619,
        escape_under_vegetation=(0.1, 0.2),
        escape_when_bare=(0.254, 0.3),
        fertiliser_escape=(0.0, 0.0308),
        fertiliser_per_yr=0.45,
        solids_content=0.001,
    )

    @property
    def each(self) -> tuple[Nutrient, ...]:
        """In the order of the `nutrient` axis."""
        return tuple(getattr(self, SOLUTES[name].key) for name in NUTRIENTS)


class Transport(Section):
    """From the root zone to the outlet (Laurén et al. 2021)."""

    distance: Literal["flow_path", "straight_line"] = setting(
        "flow_path", "", "How distance to water is measured"
    )
    conductivity_m_s: float = setting(1e-4, "m/s", "Conductivity along the path", ge=1e-6)
    stream_depth_m: float = non_negative(0.5, "m", "Depth of the water below its bank")
    least_path_slope: float = setting(0.005, "m/m", "Lowest slope of a path", ge=1e-4)
    groundwater_depth_mm: float = positive(400.0, "mm", "Depth of soil that load mixes into")
