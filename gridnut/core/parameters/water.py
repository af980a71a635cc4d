"""Parameters of the daily water balance."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from gridnut.core.parameters.section import Section, non_negative, positive, setting, share


class Weather(Section):
    """Stand-ins for what the weather file does not hold."""

    wind_m_s: float = positive(2.0, "m/s", "Wind above the canopy")
    co2_ppm: float = positive(380.0, "ppm", "Carbon dioxide in the air")


class Season(Section):
    """Acclimation and leaf-out (SpaFHy; Launiainen et al. 2019)."""

    acclimation_days: float = setting(13.0, "d", "Time constant of acclimation", ge=1)
    dormant_c: float = setting(-4.0, "°C", "Acclimation at which activity would be 0")
    waking_range_c: float = positive(18.5, "°C", "Rise from dormant_c to full activity")
    least_activity: float = share(0.05, "Activity in winter")
    degree_day_base_c: float = setting(5.0, "°C", "Base of degree days")
    leaf_out_degree_days: float = non_negative(45.0, "°C d", "Degree days at bud burst")
    winter_leaf_share: float = share(0.1, "Deciduous leaf area left in winter")
    leaf_growth_days: float = positive(23.0, "d", "Time from bud burst to full leaf")
    leaf_fall_days: float = positive(30.0, "d", "Length of leaf fall")
    leaf_steps: int = setting(5, "1", "Steps in which leaves come and go; 0: day by day", ge=0)
    warmth_days: float = setting(30.0, "d", "Boreal: memory of warmth in organic release", ge=1)
    leaf_fall_daylight_h: float = setting(9.0, "h", "Day length that starts leaf fall", ge=0, le=24)


class Canopy(Section):
    """Radiation, wind, interception and transpiration (SpaFHy; Launiainen et al. 2019)."""

    extinction: float = positive(0.6, "1", "Light extinction per unit of leaf area")
    net_radiation_per_lai: float = positive(
        2.57, "1", "a in net/global radiation = a LAI/(a LAI + b) − c"
    )
    net_radiation_half: float = positive(0.57, "1", "b in that share of net radiation")
    net_radiation_loss: float = share(0.2, "c in that share of net radiation")
    least_net_radiation: float = share(0.55, "Lowest net radiation per global radiation")
    wind_height_m: float = positive(2.0, "m", "Height of the wind above the treetops")
    displacement: float = setting(0.66, "1", "Zero-plane displacement per height", ge=0, le=0.75)
    roughness: float = setting(0.123, "1", "Roughness length per height", gt=0, le=0.2)
    vapour_roughness: float = setting(
        0.1, "1", "Roughness for vapour per that for wind", gt=0, le=1
    )
    wind_extinction: float = positive(0.5, "1", "Wind extinction per unit of leaf area")
    leaf_width_m: float = positive(0.01, "m", "Leaf width")
    boundary_layer: float = positive(285.0, "√s/m", "Scale of the leaves' boundary resistance")
    floor_wind_height_m: float = setting(0.5, "m", "Height of the wind over the floor", ge=0.02)
    floor_wind_height_share: float = setting(
        0.1, "1", "That height's limit, per tree height", ge=0.1, le=1
    )
    floor_roughness_m: float = setting(0.01, "m", "Roughness length of the floor", gt=0, le=0.015)
    rain_capacity_mm: float = positive(1.3, "mm", "Rain held per unit of leaf area")
    snow_capacity_mm: float = positive(2.83, "mm", "Snow held per unit of leaf area")
    wet_day_evaporation: float = share(0.318, "Boreal: evaporation on a day of rain, per potential")
    unloading_c: float = setting(1.0, "°C", "Temperature at which snow slides off")
    snow_conductance: float = positive(
        (1.79 + 3 * 2**0.5) / 7.68 * 0.01, "m/s per mm", "Sublimation conductance of held snow"
    )
    snow_exposure: float = share(0.5, "Exponent for the exposure of a thin snow load")
    conifer_g1: float = non_negative(2.1, "√kPa", "Stomatal slope of conifers")
    deciduous_g1: float = non_negative(2.36, "√kPa", "Stomatal slope of deciduous trees")
    photosynthesis: float = non_negative(10.0, "µmol/m²/s", "Light-saturated photosynthesis")
    par_share: float = share(0.5, "Photosynthetically active share of radiation")
    half_saturation_w_m2: float = positive(50.0, "W/m²", "Light at half of full photosynthesis")
    co2_response: float = setting(0.387, "1", "Closing of stomata per ln CO2", ge=0, le=0.5)
    reference_co2_ppm: float = positive(380.0, "ppm", "CO2 at which stomata neither open nor close")
    drought_threshold: float = positive(0.2, "1", "Extractable water at which stomata close")
    least_drought_factor: float = share(0.02, "Conductance left in the driest soil")


class Snow(Section):
    """Both snow schemes: SpaFHy's, and INCA's (Rankinen et al. 2004, eqs 5 to 8)."""

    all_snow_c: float = setting(-0.7, "°C", "Throughfall is all snow below this")
    mixed_range_c: float = positive(1.33, "°C", "Throughfall is all rain this much warmer")
    melt_mm_c: float = non_negative(2.15, "mm/°C/d", "Melt factor in the open")
    shading_mm_c: float = non_negative(
        1.2, "mm/°C/d", "Fall of the melt factor under a closed canopy"
    )
    bare_crown_shade: float = share(0.0, "Shade of leafless crowns, per that of evergreen ones")
    freeze_mm_c: float = non_negative(0.167, "mm/°C/d", "Refreezing factor")
    liquid_capacity: float = share(0.032, "Liquid water held per ice")
    fresh_density_kg_m3: float = positive(130.0, "kg/m³", "Density of new snow, as in HYPE")
    settling_kg_m3_day: float = non_negative(1.6, "kg/m³/d", "Rise of density with the snow's age")
    inca_all_snow_c: float = setting(-1.5, "°C", "INCA: all snow below this")
    inca_mixed_range_c: float = positive(2.5, "°C", "INCA: all rain this much warmer")
    inca_gauge_factor: float = positive(1.23, "1", "INCA: correction of snowfall")
    inca_melt_mm_c: float = non_negative(3.0, "mm/°C/d", "INCA: melt factor")
    inca_melt_c: float = setting(0.5, "°C", "INCA: temperature at which melt starts")
    inca_evaporation_mm: float = non_negative(0.09, "mm/d", "INCA: evaporation from snow")


class SoilTemperature(Section):
    """Soil temperature: with memory and freezing, or damped by snow (Rankinen et al. 2004)."""

    scheme: Literal["memory", "damped"] = setting(
        "memory", "", "Equations of soil temperature and of snow depth"
    )
    memory_days: float = setting(10.8, "d", "Memory: time in which bare soil follows the air", ge=1)
    memory_days_per_cm: float = non_negative(10.0, "d/cm", "Memory: time added by snow, as in HYPE")
    shade: float = share(0.817, "Memory: warmth of the forest floor per that of the air, over 0 °C")
    freezing_capacity: float = setting(
        40.2, "1", "Memory: heat capacity of freezing soil per that of thawed soil", ge=1
    )
    seasonal_lag_c: float = setting(3.0, "°C", "Damped: greatest lag of bare soil behind air")
    damping_per_cm: float = non_negative(0.025, "1/cm", "Damped: insulation by snow")
    snow_density: float = setting(0.3, "g/cm³", "Damped: density of snow", gt=0, le=1)


class Hydrology(Section):
    """Moss, root zone and Topmodel (SpaFHy; Launiainen et al. 2019)."""

    snow: Literal["spafhy", "inca"] = setting("spafhy", "", "Snow scheme")
    m_mm: float = setting(
        20.2, "mm", "Topmodel's m: the smaller, the quicker baseflow recedes", ge=1, le=1000
    )
    gentle_slope_deg: float = positive(5.0, "°", "Mean slope up to which m is `m_mm`")
    m_slope_exponent: float = non_negative(1.13, "1", "Fall of m on steeper land, as a power")
    transmissivity_m2_s: float = positive(0.001, "m²/s", "Transmissivity at saturation")
    twi_cap_percentile: float = setting(99.5, "%", "Percentile that caps TWI", gt=0, le=100)
    root_depth_mm: float = setting(400.0, "mm", "Depth of the root zone", ge=10, le=5000)
    moss_capacity_mm: float = positive(12.0, "mm", "Water that moss and humus hold")
    moss_wetness: float = positive(0.98 * 0.3 / 0.24, "1", "Evaporation factor of a full moss")
    floor_conductance_m_s: float = non_negative(
        0.00839, "m/s", "Surface conductance of a wet floor"
    )
    initial_saturation: float = share(0.6, "Root-zone moisture per porosity at a cold start")
    initial_deficit_mm: float = non_negative(50.0, "mm", "Saturation deficit at a cold start")


class Soil(Section):
    porosity: float = setting(..., "m³/m³", "Porosity", gt=0, le=1)
    field_capacity: float = share(..., "Moisture at field capacity")
    wilting_point: float = share(..., "Moisture at the wilting point")
    conductivity_m_s: float = setting(..., "m/s", "Saturated conductivity", ge=0, le=1)
    pore_size_index: float = positive(
        ..., "1", "Campbell's b: the larger, the slower moist soil drains"
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.wilting_point < self.field_capacity <= self.porosity:
            raise ValueError("they must rise from wilting_point to field_capacity to porosity")
        return self


class Soils(Section):
    """Hydraulic properties of the four soil classes (SpaFHy; Launiainen et al. 2019)."""

    coarse: Soil = Soil.from_row(0.41, 0.21, 0.10, 1e-4, 3.1)
    medium: Soil = Soil.from_row(0.43, 0.33, 0.13, 1e-5, 4.7)
    fine: Soil = Soil.from_row(0.50, 0.34, 0.25, 1e-6, 7.9)
    peat: Soil = Soil.from_row(0.90, 0.65, 0.30, 5e-5, 6.0)

    def of_cells(self, soil_class: Any) -> dict[str, Any]:
        """Each property, for an array of soil classes: 1 to 4, in the order above."""
        soils = [getattr(self, name) for name in type(self).model_fields]
        return {
            name: np.array([getattr(soil, name) for soil in soils])[soil_class - 1]
            for name in Soil.model_fields
        }
