"""Parameters of stand growth, harvest and ground vegetation."""

from typing import Self

from pydantic import model_validator

from gridnut.core.parameters.section import Section, non_negative, positive, setting, share

SITE_FACTORS = ("la", "lo", "E", "F", "ts", "n", "w")
# The products of age, volume and basal area that a ground-vegetation term may hold.
STAND_TERMS = ("", "A", "V", "G", "AA", "VV", "GG", "AV", "AG")


def stand_term(factors: str) -> str:
    """What is left of a term's factors without those of the site: 'V_n_A' gives 'AV'."""
    return "".join(sorted(name for name in factors.split("_") if name not in SITE_FACTORS))


class Curve(Section):
    """a exp(b u) (1 − exp(−r exp(c u) age))^p, u being the warmth of the climate."""

    a: float = positive(..., "m or m³/ha", "Asymptote: the size of a very old stand")
    b: float = setting(..., "1", "Response of the asymptote to warmth")
    r: float = positive(..., "1/yr", "Rate at which the stand nears it")
    c: float = setting(..., "1", "Response of the rate to warmth")
    p: float = positive(..., "1", "Shape: the larger, the slower the start")


class Curves(Section):
    mineral_pine: Curve
    mineral_spruce: Curve
    peat_pine: Curve
    peat_spruce: Curve


class Stands(Section):
    """Growth and harvest. The curves are fits to the Motti-based ones of Laurén et al. (2021)."""

    canopy_growth: bool = setting(True, "", "Whether leaf area, closure and height grow")
    degree_days: float | None = positive(
        None, "°C d", "Degree days of a normal year; none: from the weather"
    )
    summer_temperature_c: float | None = setting(
        None, "°C", "Normal temperature of May to October; none: from the weather", ge=-10, le=35
    )
    coldest_degree_days: float = positive(800.0, "°C d", "Cold end of the curves' range")
    warmest_degree_days: float = positive(1400.0, "°C d", "Warm end of the curves' range")
    reference_degree_days: float = positive(1100.0, "°C d", "Climate at warmth u = 0")
    degree_days_per_warmth: float = positive(250.0, "°C d", "Change of climate per unit of u")
    least_vigour: float = positive(0.5, "1", "Lowest growth relative to the curves")
    most_vigour: float = positive(2.0, "1", "Highest growth relative to the curves")
    largest_volume_m3_ha: float = positive(750.0, "m³/ha", "Volume at which growth ends")
    largest_height_m: float = positive(35.0, "m", "Height at which growth ends")
    normal_years: int = setting(30, "yr", "Boreal: memory of the climate normals", ge=1)
    full_basal_area_m2_ha: float = non_negative(37.1, "m²/ha", "Basal area of a full stand")
    basal_area_scale_m3_ha: float = positive(180.0, "m³/ha", "Volume at 63 % of full basal area")
    full_lai: float = non_negative(8.49, "m²/m²", "Leaf area of a full stand")
    lai_scale_m3_ha: float = positive(212.0, "m³/ha", "Volume at 63 % of full leaf area")
    full_closure: float = share(0.668, "Canopy closure of a full stand")
    closure_scale_m3_ha: float = positive(75.9, "m³/ha", "Volume at 63 % of full closure")
    height_m: Curves = Curves.from_row(
        Curve.from_row(21.2, 0.201, 0.0392, 0.199, 2.98),
        Curve.from_row(20.2, 0.087, 0.0513, 0.208, 5.86),
        Curve.from_row(20.3, 0.302, 0.0189, -0.092, 1.01),
        Curve.from_row(23.6, 0.109, 0.0152, 0.048, 1.07),
    )
    yield_m3_ha: Curves = Curves.from_row(
        Curve.from_row(577.3, 0.137, 0.0272, 0.403, 3.63),
        Curve.from_row(867.5, -0.391, 0.0184, 0.586, 3.56),
        Curve.from_row(779.6, -0.400, 0.0109, 0.788, 1.92),
        Curve.from_row(760.4, 0.417, 0.0160, -0.089, 3.32),
    )


class StandSize(Section):
    """The smallest stand that the model allows, and the stand that a clear-cut leaves."""

    age_yr: float = positive(..., "yr", "Age")
    volume_m3_ha: float = positive(..., "m³/ha", "Stem volume")
    basal_area_m2_ha: float = non_negative(..., "m²/ha", "Basal area")
    height_m: float = setting(..., "m", "Height", ge=0.2)
    closure: float = share(..., "Canopy closure")
    conifer_lai: float = positive(..., "m²/m²", "Leaf area of conifers")
    deciduous_lai: float = non_negative(..., "m²/m²", "Leaf area of deciduous trees")


class Regression(Section):
    """Biomass in kg/ha is x² − 0.5 + k."""

    x: tuple[tuple[float, str], ...] = setting(..., "", "Terms of x: coefficient and factors")
    k: float = setting(..., "kg/ha", "Correction of bias")

    @model_validator(mode="after")
    def _known_factors(self) -> Self:
        for _, factors in self.x:
            if stand_term(factors) not in STAND_TERMS:
                raise ValueError(
                    f"the term '{factors}' must join with _ any of {', '.join(SITE_FACTORS)} "
                    "and one of A, V, G, A_A, V_V, G_G, A_V, A_G"
                )
        return self


class GroundSite(Section):
    total: Regression
    field: Regression
    bottom: Regression
    shrub_share: float = share(..., "Dwarf shrubs' share of the field layer")


def _fit(k: float, constant: float, **terms: float) -> Regression:
    return Regression(x=((constant, ""), *((c, name) for name, c in terms.items())), k=k)


class GroundVegetation(Section):
    """Biomass by Muukkonen and Mäkipää (2006), with the coefficients of Laurén et al. (2021).

    The factors of a term are stand age (A), volume (V), basal area (G), fertility class (F),
    latitude (la), longitude (lo), elevation (E), degree days (ts), stems (n) and drainage (w).
    """

    stems_ha: float = positive(900.0, "1/ha", "Number of stems (factor n)")
    drainage_class: float = non_negative(4.0, "1", "State of drainage (factor w)")
    open_stems_ha: float = positive(100.0, "1/ha", "Number of stems on open peatland")
    open_age_yr: float = positive(10.0, "yr", "Stand age on open peatland")
    open_volume_m3_ha: float = non_negative(5.0, "m³/ha", "Stem volume on open peatland")
    open_basal_area_m2_ha: float = non_negative(1.0, "m²/ha", "Basal area on open peatland")
    latitude_range_deg: tuple[float, float] = setting(
        (60.0, 69.0), "°", "Latitudes that the fits have seen"
    )
    longitude_range_deg: tuple[float, float] = setting(
        (21.0, 31.0), "°", "Longitudes that the fits have seen"
    )
    elevation_range_m: tuple[float, float] = setting(
        (0.0, 400.0), "m", "Elevations that the fits have seen"
    )
    share_after_cut: float = share(1 / 3, "Biomass left at age 1")
    recovery_yr: float = positive(9.0, "yr", "Time from a cut to full biomass")
    shrub_turnover: float = non_negative(0.2, "1/yr", "Turnover of dwarf shrubs")
    herb_turnover: float = non_negative(1.0, "1/yr", "Turnover of herbs")
    moss_turnover: float = non_negative(0.3, "1/yr", "Turnover of the bottom layer")
    shrub_retranslocation: float = share(0.5, "Nutrients that dwarf shrubs draw back")
    herb_retranslocation: float = share(0.5, "Nutrients that herbs draw back")
    moss_retranslocation: float = share(0.0, "Nutrients that the bottom layer draws back")
    pine_upland: GroundSite = GroundSite.from_row(
        _fit(231.56, 22.523, F_la=0.084, lo_A=0.01, F_A=-0.031, A_A=-7e-4, V_V=-3e-4, V_A=6e-4),
        _fit(96.72, 13.865, la_lo=0.013, F=-2.969, ts_A=3e-5),
        _fit(355.13, 8.623, F_la=0.09, lo_A=0.004, E_ts=3e-5, V_V=-3e-4, A_A=-5e-4, V_A=8e-4),
        0.91,
    )
    spruce_upland: GroundSite = GroundSite.from_row(
        _fit(206.67, 22.522, F_A=0.026, F_la=0.11, F_ts=-0.003),
        _fit(67.15, -42.593, la=0.981, G_G=-0.008, G_A=0.002),
        _fit(264.82, 9.672, F_A=0.029, F_la=0.078, G=0.186),
        0.71,
    )
    broadleaved_upland: GroundSite = GroundSite.from_row(
        _fit(156.51, 19.8, F_la=0.691, F=-38.578),
        _fit(55.40, -95.393, la_lo=0.094, n_ts=-1e-6, lo_lo=-0.106, la_ts=5e-4),
        _fit(236.6, 20.931, F_la=0.096, lo_ts=-6e-4),
        0.38,
    )
    spruce_mire: GroundSite = GroundSite.from_row(
        _fit(116.54, 35.52, lo_E=0.001, w_w=-1.1, V_n=-2e-5, n_A=4e-5, lo_w=0.139),
        _fit(162.58, 23.24, w_w=-1.163, F_w=1.515, V_n=-2e-5, ts_A=8e-5, n_E=1e-5),
        _fit(98.10, -3.182, la_lo=0.022, E_A=2e-4, F_lo=-0.077, lo_V=-0.003, V_V=2e-4),
        0.5,
    )
    pine_mire: GroundSite = GroundSite.from_row(
        _fit(167.40, 50.098, lo_E=0.005, V_n=-1e-5, F_A=0.026, E_ts=-1e-4, V_w=-0.014),
        _fit(133.26, 48.12, ts_ts=-1e-5, F_A=0.013, V_w=-0.04, F_V=0.026),
        _fit(222.22, 31.809, lo_E=0.008, n_G=-3e-4, n_A=6e-5, E=-0.188),
        0.9,
    )


class Needles(Section):
    """Needle litter (Laurén et al. 2021)."""

    retranslocation: float = share(0.5, "Nutrients drawn back before the fall")
    pine_leaf_area_m2_kg: float = positive(5.54, "m²/kg", "Specific leaf area of pine")
    spruce_leaf_area_m2_kg: float = positive(5.65, "m²/kg", "Specific leaf area of spruce")
    pine_life_yr: float = positive(3.0, "yr", "Life of a pine needle")
    spruce_life_yr: float = positive(5.0, "yr", "Life of a spruce needle")
