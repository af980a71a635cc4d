"""Parameters of the boreal method's organic path, and of what a cut does to the ground."""

from itertools import pairwise
from typing import Annotated

from pydantic import AfterValidator, NonNegativeFloat, PositiveFloat

from gridnut.core.parameters.nutrients import ByFertility, BySite
from gridnut.core.parameters.section import Section, non_negative, positive, setting, share
from gridnut.core.solutes import DISSOLVED, SOLUTES


class SoluteLevel(Section):
    level: float = positive(
        1.0, "1", "Factor on all organic load or background solids; `calibrate` fits it"
    )
    level_sd: float = non_negative(..., "1", "Standard error of the logarithm of the load")
    monthly_sd: float = non_negative(
        ..., "1", "Standard error of the logarithm of a month's concentration"
    )
    response_sd: float = non_negative(..., "1", "Standard error of the logarithm of an added load")
    hardwood_sd: float = non_negative(0.0, "1", "Further error of the load under hardwoods alone")
    calibrated_in: tuple[float, float, NonNegativeFloat] | None = setting(
        None, "°, °, ha", "Latitude, longitude and area of the catchment that `level` is fitted to"
    )
    calibrated_extrapolation_sd: float = non_negative(
        0.0, "1", "Error for lying outside the fitted range, which that calibration has removed"
    )


class OrganicSolute(SoluteLevel):
    per_doc: BySite = setting(
        ..., "kg/kg", "Mass per DOC from mineral soil and from mires, at fertility class 4"
    )
    doc_exponent: float = share(1.0, "Rise with the DOC from place to place, as a power")
    swamp_richness: float = positive(1.0, "1", "Factor on `per_doc` in mires among hardwoods")
    residue_kg_ha: float = non_negative(..., "kg/ha", "Soluble in residues, per leaf area felled")
    residue_per_yr: float = positive(..., "1/yr", "Rate at which residues release it")
    drained_kg_ha_m: float = non_negative(
        ..., "kg/ha/yr/m", "Release per depth of aerated peat under the roots, at class 4"
    )
    bare_peat_kg_ha: float = non_negative(
        0.0, "kg/ha/yr", "Further release from drained peat at the peak after a cut, at class 4"
    )
    anoxic_kg_ha_m: ByFertility = setting(
        ..., "kg/ha/yr/m", "Release per rise of a drained water table, by fertility class"
    )


class Organic(Section):
    """Dissolved organic matter, from mineral soil and from mires (Ågren et al. 2014)."""

    flush_mg_l: float = non_negative(21.8, "mg/L", "DOC from mineral soil at 1 mm a day and 5 °C")
    flush_exponent: float = share(0.121, "Rise of that DOC with runoff, as a power")
    mire_mg_l_day: float = non_negative(2.91, "mg/L/d", "DOC that a mire makes at 5 °C")
    mire_decay_per_day: float = positive(0.0284, "1/d", "Loss of DOC within the mire")
    pore_water_mm: float = positive(66.6, "mm", "Water that organic matter dissolves into")
    warmth_per_c: float = setting(0.041, "1/°C", "Rise of both sources with recent warmth")
    reference_c: float = setting(5.0, "°C", "Recent warmth at which the sources are given")
    reference_degree_days: float = positive(
        1045.0, "°C d", "Climate in which the sources are given"
    )
    climate_exponent: float = non_negative(
        0.25, "1", "Rise of both sources with the normal degree days, as a power"
    )
    northward_per_deg: float = non_negative(
        0.0373, "1/°", "Fall of both sources per degree of bioclimatic latitude"
    )
    wetness_slope: float = non_negative(0.652, "1", "Steepness of mineral soil's rise with the TWI")
    half_wet_twi: float = setting(7.43, "1", "TWI at which mineral soil gives half of its most")
    dilution_exponent: tuple[NonNegativeFloat, NonNegativeFloat] = setting(
        (1.0, 0.22), "1", "Fall of DOC with the usual runoff, as a power: mineral soil and mires"
    )
    runoff_memory_yr: float = setting(
        2.0, "yr", "Memory of the usual runoff and deposition", ge=0.5
    )
    hardwood_doc: float = positive(0.234, "1", "Factor on DOC from mineral soil under hardwoods")
    retention_slope: float = setting(0.154, "1", "Retention per ln(distance in m), as for N")
    retention_intercept: float = setting(-0.527, "1", "Retention at 1 m")
    peat_root_depth_m: float = non_negative(0.15, "m", "Depth of the roots in drained peat")
    table_memory_yr: float = positive(4.0, "yr", "Time in which peat adjusts to a new water table")
    n: OrganicSolute = OrganicSolute(
        level_sd=0.3,
        hardwood_sd=0.84,
        monthly_sd=0.2,
        response_sd=0.35,
        per_doc=(0.0166, 0.0116),
        doc_exponent=0.53,
        swamp_richness=2.19,
        residue_kg_ha=0.401,
        residue_per_yr=0.8,
        bare_peat_kg_ha=1.92,
        drained_kg_ha_m=5.01,
        anoxic_kg_ha_m=(18.0, 18.0, 18.0, 15.3, 12.5),
    )
    p: OrganicSolute = OrganicSolute(
        level_sd=0.48,
        hardwood_sd=0.42,
        monthly_sd=0.35,
        response_sd=0.45,
        per_doc=(0.000456, 0.000621),
        doc_exponent=0.945,
        swamp_richness=1.73,
        residue_kg_ha=0.0567,
        residue_per_yr=0.22,
        drained_kg_ha_m=0.15,
        anoxic_kg_ha_m=(1.43, 1.43, 1.72, 1.9, 2.1),
    )
    doc: OrganicSolute = OrganicSolute(
        level_sd=0.34,
        hardwood_sd=0.0,
        monthly_sd=0.2,
        response_sd=0.45,
        per_doc=(1, 1),
        residue_kg_ha=17.4,
        residue_per_yr=1.2,
        drained_kg_ha_m=0.0,
        anoxic_kg_ha_m=(150, 150, 150, 150, 150),
    )
    solids: SoluteLevel = SoluteLevel(level_sd=1.0, monthly_sd=0.7, response_sd=0.9)

    @property
    def dissolved(self) -> tuple[OrganicSolute, ...]:
        return tuple(getattr(self, SOLUTES[name].key) for name in DISSOLVED)

    @property
    def each(self) -> tuple[SoluteLevel, ...]:
        """In the order of the `solute` axis."""
        return tuple(getattr(self, solute.key) for solute in SOLUTES.values())


def _rising(values: tuple[float, ...]) -> tuple[float, ...]:
    if not all(a < b for a, b in pairwise(values)):
        raise ValueError("the values must rise")
    return values


Range = Annotated[tuple[PositiveFloat, PositiveFloat], AfterValidator(_rising)]


class Uncertainty(Section):
    """The range of the streams that the defaults are fitted to. The errors are assumptions."""

    runoff_mm: Range = setting((310.0, 1200.0), "mm/yr", "Range of runoff, as the weather implies")
    degree_days: Range = setting((640.0, 1940.0), "°C d", "Range of a decade's degree days")
    warmest_flat_degree_days: float = positive(1170.0, "°C d", "Warm end of that on flat land")
    flat_to_steep_deg: Range = setting((5.0, 8.0), "°", "Mean slopes where flat land turns steep")
    slope_deg: Range = setting((2.0, 15.0), "°", "Range of the mean slope")
    most_birch_share: float = share(0.2, "Largest share of boreal broadleaves in the stem volume")
    sd_per_distance: float = non_negative(
        1.0, "1", "Further error of a load's logarithm, per logarithm of the ratio to the range"
    )
    ditch_work_sd: float = non_negative(
        0.15, "1", "Error of either sign in what ditch work adds, as a share of its land's load"
    )
    other_measures_sd: float = non_negative(0.03, "1", "The same for a clear-cut or other measure")


Course = Annotated[
    tuple[NonNegativeFloat, NonNegativeFloat, NonNegativeFloat, NonNegativeFloat],
    AfterValidator(_rising),
]


class Cutting(Section):
    """The ground after a cut. Its years are counted in degree days."""

    mineral_leak_yr: Course = setting(
        (0.3, 1.2, 2.4, 3.8),
        "yr",
        "Mineral soil: when leaching starts to rise, is highest, starts to fall and ends",
    )
    peat_leak_yr: Course = setting((0.0, 1.0, 3.0, 9.0), "yr", "The same four times on peatland")
    regrowth_degree_days: float = positive(
        3820.0, "°C d", "Warmth in which herbs and saplings replace 63 % of the felled leaf area"
    )
    baring_m3_ha: float = positive(50.0, "m³/ha", "A clear-cut of less wood bares less ground")
    residues_after_removal: float = share(0.3, "Residues that stay when they are removed")
    usual_lai: float = non_negative(4.0, "m²/m²", "Leaf area felled by cuts before the start")
