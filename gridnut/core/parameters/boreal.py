"""Parameters of the boreal method's organic path, and of what a cut does to the ground."""

from itertools import pairwise
from typing import Annotated

from pydantic import AfterValidator, NonNegativeFloat

from gridnut.core.parameters.nutrients import ByFertility, BySite
from gridnut.core.parameters.section import Section, non_negative, positive, setting, share
from gridnut.core.solutes import SOLUTES


class OrganicSolute(Section):
    level: float = positive(1.0, "1", "Factor on all organic load; `calibrate` fits it")
    level_sd: float = non_negative(..., "1", "Standard error of the logarithm of the load")
    monthly_sd: float = non_negative(
        ..., "1", "Standard error of the logarithm of a month's concentration"
    )
    response_sd: float = non_negative(..., "1", "Standard error of the logarithm of an added load")
    per_doc: BySite = setting(
        ..., "kg/kg", "Mass per DOC from mineral soil and from mires, at fertility class 4"
    )
    residue_kg_ha: float = non_negative(..., "kg/ha", "Soluble in residues, per leaf area felled")
    residue_per_yr: float = positive(..., "1/yr", "Rate at which residues release it")
    drained_kg_ha_m: float = non_negative(
        ..., "kg/ha/yr/m", "Release per depth of aerated peat under the roots, at class 4"
    )
    anoxic_kg_ha_m: ByFertility = setting(
        ..., "kg/ha/yr/m", "Release per rise of a drained water table, by fertility class"
    )


class Organic(Section):
    """Dissolved organic matter, from mineral soil and from mires (Ågren et al. 2014)."""

    flush_mg_l: float = non_negative(20.3, "mg/L", "DOC from mineral soil at 1 mm a day and 5 °C")
    flush_exponent: float = share(0.10, "Rise of that DOC with runoff, as a power")
    mire_mg_l_day: float = non_negative(2.8, "mg/L/d", "DOC that a mire makes at 5 °C")
    mire_decay_per_day: float = positive(0.021, "1/d", "Loss of DOC within the mire")
    pore_water_mm: float = positive(55.0, "mm", "Water that organic matter dissolves into")
    warmth_per_c: float = setting(0.038, "1/°C", "Rise of both sources with recent warmth")
    reference_c: float = setting(5.0, "°C", "Recent warmth at which the sources are given")
    reference_degree_days: float = positive(
        1045.0, "°C d", "Climate in which the sources are given"
    )
    climate_exponent: float = non_negative(
        0.8, "1", "Rise of both sources with degree days, as a power"
    )
    retention_slope: float = setting(0.154, "1", "Retention per ln(distance in m), as for N")
    retention_intercept: float = setting(-0.527, "1", "Retention at 1 m")
    peat_root_depth_m: float = non_negative(0.15, "m", "Depth of the roots in drained peat")
    table_memory_yr: float = positive(4.0, "yr", "Time in which peat adjusts to a new water table")
    n: OrganicSolute = OrganicSolute(
        level_sd=0.27,
        monthly_sd=0.2,
        response_sd=0.35,
        per_doc=(1 / 62, 1 / 84),
        residue_kg_ha=0.35,
        residue_per_yr=0.8,
        drained_kg_ha_m=5.0,
        anoxic_kg_ha_m=(26, 26, 26, 22, 18),
    )
    p: OrganicSolute = OrganicSolute(
        level_sd=0.35,
        monthly_sd=0.35,
        response_sd=0.45,
        per_doc=(1 / 2000, 1 / 2700),
        residue_kg_ha=0.025,
        residue_per_yr=0.22,
        drained_kg_ha_m=0.15,
        anoxic_kg_ha_m=(1.5, 1.5, 1.8, 2.0, 2.2),
    )
    doc: OrganicSolute = OrganicSolute(
        level_sd=0.27,
        monthly_sd=0.2,
        response_sd=0.45,
        per_doc=(1, 1),
        residue_kg_ha=14.0,
        residue_per_yr=1.2,
        drained_kg_ha_m=0.0,
        anoxic_kg_ha_m=(150, 150, 150, 150, 150),
    )

    @property
    def each(self) -> tuple[OrganicSolute, ...]:
        """In the order of the `solute` axis."""
        return tuple(getattr(self, solute.key) for solute in SOLUTES.values())


def _rising(years: tuple[float, ...]) -> tuple[float, ...]:
    if not all(a < b for a, b in pairwise(years)):
        raise ValueError("the four times must rise")
    return years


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
    baring_m3_ha: float = positive(50.0, "m³/ha", "A clear-cut of less wood bares less ground")
    residues_after_removal: float = share(0.3, "Residues that stay when they are removed")
    usual_lai: float = non_negative(4.0, "m²/m²", "Leaf area felled by cuts before the start")
