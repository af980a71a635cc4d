"""Parameters of peat and its ditches. Only the boreal method uses them."""

from typing import Any

import numpy as np
from pydantic import NonNegativeFloat

from gridnut.core.parameters.section import Section, non_negative, positive, setting


class Peat(Section):
    table_m_per_root_mm: float = positive(..., "m/√mm", "a in the water table's depth a √s + b s")
    table_m_per_mm: float = positive(..., "m/mm", "b in that depth, s being the saturation deficit")
    top_transmissivity_m2_s: float = non_negative(..., "m²/s", "Transmissivity of the loose top")
    top_depth_m: float = positive(..., "m", "Depth of the loose top peat")
    deep_conductivity_m_s: float = non_negative(..., "m/s", "Conductivity of the peat below")


class Peats(Section):
    """Closed forms fitted to the layered peats of Leppä et al. (2020), and to Lettosuo's wells."""

    sedge: Peat = Peat.from_row(0.0203, 0.00201, 0.000278, 0.385, 1.5e-6)
    sphagnum: Peat = Peat.from_row(0.0182, 0.00221, 3.4e-4, 0.28, 2e-7)
    frozen_mm_c: float = non_negative(5.42, "mm/°C", "Water that freezes per degree of heat lost")
    seepage_mm: float = positive(397.0, "mm/d", "Natural outflow from saturated peat")
    seepage_depth_m: float = positive(0.11, "m", "Depth of the water table at which it ends")
    poorest_sedge: int = setting(3, "1", "Poorest fertility class with sedge peat", ge=0, le=5)

    def of_cells(self, fertility_class: Any) -> dict[str, Any]:
        is_sedge = fertility_class <= self.poorest_sedge
        return {k: np.where(is_sedge, v, getattr(self.sphagnum, k)) for k, v in self.sedge}


class Ditches(Section):
    """Ditches in peatland. The solids are the yearly coefficients of Finér et al. (2010)."""

    new_depth_m: float = positive(0.95, "m", "Depth when dug or cleaned, where it is not known")
    usual_age_yr: float = non_negative(20.0, "yr", "Age of ditches, where it is not known")
    shallowing_m: float = non_negative(0.082, "m", "Depth lost per ln(age in years + 1)")
    blocked_depth_m: float = positive(0.15, "m", "Depth to which blocked ditches still drain")
    cleaning_solids_kg_ha: tuple[NonNegativeFloat, ...] = setting(
        (420, 140, 112, 84, 70, 56, 42, 28, 14, 7), "kg/ha", "Solids in each year after cleaning"
    )
    background_solids_kg_ha: float = non_negative(5.1, "kg/ha/yr", "Solids from all land")
    solids_washout_mm: float = positive(20.0, "mm", "Runoff that takes 63 % of the loose solids")
