"""Parameters of erosion, uncut strips, water bodies and other land uses, in the boreal method."""

from typing import Any

from pydantic import NonNegativeFloat

from gridnut.core.parameters.section import Section, non_negative, positive, setting, share
from gridnut.core.solutes import SOLUTES

BySoil = tuple[NonNegativeFloat, NonNegativeFloat, NonNegativeFloat, NonNegativeFloat]


def of_solutes(section: Section) -> list[Any]:
    """Its values, in the order of the `solute` axis."""
    return [getattr(section, solute.key) for solute in SOLUTES.values()]


class Erosion(Section):
    """Solids from prepared soil and cleaned ditches. All but the ponds' share are assumptions."""

    mounding_kg_ha: float = non_negative(
        200.0, "kg/ha", "Solids that mounding loosens in all, on medium soil that slopes by 5 %"
    )
    harrowing_kg_ha: float = non_negative(400.0, "kg/ha", "The same for harrowing")
    by_soil: BySoil = setting(
        (0.55, 1.0, 2.7, 0.9), "1", "Factor on prepared soil: coarse, medium, fine and peat"
    )
    healing_mm: float = positive(600.0, "mm", "Runoff that takes 63 % of those solids")
    reach_m: float = positive(30.0, "m", "Path to water along which 63 % of them settle")
    published_pond_share: float = setting(
        0.3, "1", "What ponds had taken off `ditches.cleaning_solids_kg_ha`", ge=0, lt=1
    )
    by_bed: BySoil = setting(
        (0.8, 1.2, 2.5, 1.0), "1", "Factor on cleaned ditches: coarse, medium, fine and peat"
    )
    flow_exponent: float = share(0.4, "Rise of a ditch's erosion with upslope area, as a power")
    slope_exponent: float = share(0.7, "Rise of a ditch's erosion with its slope, as a power")


class Strips(Section):
    """Uncut strips, at the cautious end of Sweeney and Newbold (2014) and Tsai et al. (2022)."""

    n: float = share(0.5, "Added N that a very wide strip holds back")
    p: float = share(0.55, "The same for P")
    doc: float = share(0.1, "The same for DOC")
    solids: float = share(0.95, "The same for solids")
    half_width_m: float = positive(7.0, "m", "Width at which a strip holds back half as much")


class Retention(Section):
    """A water body retains x / (1 + x) of its inflow, where x = factor × τ^a / H^b."""

    factor: float = non_negative(..., "1", "x where τ is 1 year and H is 1 m a year")
    residence_exponent: float = non_negative(..., "1", "a, the power of the residence time τ")
    load_exponent: float = non_negative(..., "1", "b, the power of the hydraulic load H")


class Lakes(Section):
    """Fitted to lake budgets and the Nordic lake survey; `n` is mineral N. Depth is TEOTIL3's."""

    n: Retention = Retention.from_row(2.3, 0, 0.55)
    organic_n: Retention = Retention.from_row(0, 0, 0.55)
    p: Retention = Retention.from_row(0.33, 0.76, 0)
    doc: Retention = Retention.from_row(0.87, 0.4, 0)
    solids: Retention = Retention.from_row(70, 0.95, 0)
    depth_m: float = positive(12.2, "m", "Mean depth of a lake of 1 km², where it is not known")
    depth_exponent: float = share(0.376, "Rise of that depth with the area, as a power")
    rise_m: float = non_negative(0.005, "m", "Rise of the level per mm a day of runoff that leaves")
    p_deposition_kg_ha: float = non_negative(0.1, "kg/ha/yr", "P in dust and pollen on a lake")


class Structure(Section):
    """A pond or a wetland retains v / (v + H), where H is its hydraulic load. Assumptions."""

    n: float = non_negative(..., "m/yr", "v for N")
    p: float = non_negative(..., "m/yr", "v for P that is not bound to solids")
    doc: float = non_negative(..., "m/yr", "v for DOC")
    solids: float = non_negative(..., "m/yr", "v for solids")
    usual_m2_ha: float = positive(..., "m²/ha", "Usual area per hectare upstream")


class Export(Section):
    """What a land use adds to the natural background (Launiainen et al. 2014)."""

    n: float = non_negative(..., "kg/ha/yr", "N")
    p: float = non_negative(..., "kg/ha/yr", "P")
    doc: float = non_negative(..., "kg/ha/yr", "DOC")
    solids: float = non_negative(..., "kg/ha/yr", "Solids")


class LandUse(Section):
    """The exports of Launiainen et al. (2014). Fields are silt under winter stubble."""

    field: Export = Export.from_row(10.85, 0.98, 0, 600)
    built: Export = Export.from_row(4.35, 0.61, 0, 367)


class Limits(Section):
    """Yearly mean concentrations at the outlet to compare with. None changes a result."""

    n: float | None = positive(None, "µg/L", "Total N")
    p: float | None = positive(None, "µg/L", "Total P")
    doc: float | None = positive(None, "µg/L", "DOC")
    solids: float | None = positive(None, "µg/L", "Suspended solids")

    @property
    def are_set(self) -> bool:
        return any(of_solutes(self))
