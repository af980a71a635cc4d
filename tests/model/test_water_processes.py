"""Each process against a calculation by hand or a paper's own numbers."""

from math import exp, inf, log, sqrt

import numpy as np
import pytest
from pytest import approx

from gridnut import Parameters
from gridnut.core.compiling import constants
from gridnut.model import meteorology
from gridnut.model.processes import atmosphere, canopy, groundwater, season, snow
from gridnut.model.processes import canopy as interception
from gridnut.model.processes import canopy as transpiration
from gridnut.model.processes import soil as soil_temperature
from gridnut.model.processes import soil as soil_water

DEFAULTS = Parameters(method="paper")
CANOPY, SNOW = constants(DEFAULTS.canopy), constants(DEFAULTS.snow)
SEASON, HYDROLOGY = constants(DEFAULTS.season), constants(DEFAULTS.hydrology)


def test_the_air_at_twenty_degrees_is_that_of_fao_56():
    air = atmosphere.air_terms(20.0, 1.0)
    assert atmosphere.saturation_pressure_kpa(20.0) == approx(2.338, abs=0.002)
    assert air.slope_pa_k == approx(145, abs=0.5)
    assert air.psychrometer_pa_k == approx(67, abs=0.5)
    assert air.evaporation_mm_per_w_m2 == approx(0.0864 / 2.45, rel=2e-3)


def test_penman_monteith():
    air = atmosphere.air_terms(20.0, 1.0)
    slope, gamma = air[:2]

    def flux(surface_m_s):
        return (slope * 100 + 1.25 * 1004.67 * 0.05 * 1000) / (
            slope + gamma * (1 + 0.05 / surface_m_s)
        )

    assert atmosphere.penman_monteith_w_m2(100.0, 0.005, 0.05, air) == approx(flux(0.005))
    assert atmosphere.penman_w_m2(100.0, 0.05, air) == approx(flux(inf))
    assert atmosphere.penman_monteith_w_m2(100.0, 0.0, 0.05, air) == 0


def test_radiation_in_the_canopy():
    assert canopy.transmittance(4.0, CANOPY) == approx(0.09072, abs=1e-5)
    assert canopy.net_radiation_share(4.0, CANOPY) == approx(10.28 / 10.85 - 0.2)
    assert canopy.net_radiation_share(0.1, CANOPY) == 0.55
    assert canopy.stomatal_slope(3.0, 1.0, CANOPY) == approx(2.45)


def test_aerodynamic_conductances_of_a_sixteen_metre_stand():
    above, top = log(7.44 / 1.968), log(5.44 / 1.968)
    top_wind = 2 * top / above
    crown = above * log(7.44 / 0.1968) / 0.32 + 71.25 * sqrt(0.01 / top_wind * 2 / (1 - exp(-1)))
    floor = log(50) * log(500) / (0.16 * top_wind * exp(2 * (0.5 / 16 - 1)))
    conductances = canopy.aerodynamic_conductances_m_s(4.0, 16.0, 2.0, CANOPY)
    assert conductances == approx((1 / crown, 1 / floor), rel=1e-6)


def test_interception():
    assert interception.capacity_mm(4.0, -1.0, CANOPY) == 18
    assert interception.caught_mm(2.0, 6.0, 6.0) == approx(4 * (1 - exp(-1)))
    assert [interception.unloading_mm(10.0, 4.0, c, CANOPY) for c in (0.9, 1.0)] == [0, 4]
    conductance = interception.snow_conductance_m_s(9.0, 4.0, CANOPY)
    assert conductance == approx(0.007855 * 9 * 0.5**-0.4, rel=1e-4)


def test_canopy_conductance():
    stomata = transpiration.stomata_terms(15.0, 0.64, 200.0, 380.0, 0.5, CANOPY)
    leaf = 1.6 * (1 + 2.4 / 0.8) * 10 / (380 * 42.305)
    expected = leaf / 0.6 * log(110 / 56) * 0.5
    assert transpiration.canopy_conductance_m_s(0.1, 2.4, stomata) == approx(expected, 1e-4)
    factors = [transpiration.drought_factor(water, CANOPY) for water in (-0.1, 0.1, 0.5)]
    assert factors == approx([0.02, 0.5, 1])


@pytest.mark.parametrize(
    ("ice", "liquid", "throughfall", "air_c", "expected"),
    [
        (100, 0, 0, 4, (93.28, 4.664, 2.056)),  # melt (2.5 − 0.82) · 4, of which 5 % of ice stays
        (100, 5, 3, -4, (105, 3, 0)),  # 2 mm refreezes
        (0, 0, 10, 0.25, (7.5, 0.375, 2.125)),  # sleet
        (2, 0.1, 5, 10, (0, 0, 7.1)),  # the pack is gone
    ],
)
def test_spafhy_snow(ice, liquid, throughfall, air_c, expected):
    day = snow.spafhy_snow(*map(float, (ice, liquid, throughfall, air_c)), 0.5, SNOW)
    assert day[:3] == approx(expected)


@pytest.mark.parametrize(
    ("swe", "throughfall", "air_c", "expected"),
    [
        (0, 10, -5, (12.21, 0, 0, 0.09, 2.3)),
        (50, 0, 2.5, (43.91, 0, 6, 0.09, 0)),
        (0, 10, -0.25, (6.06, 0, 5, 0.09, 1.15)),
        (1, 0, 9, (0, 0, 1, 0, 0)),
    ],
)
def test_inca_snow(swe, throughfall, air_c, expected):
    assert snow.inca_snow(*map(float, (swe, throughfall, air_c)), SNOW) == approx(expected)


@pytest.mark.parametrize(("depth_cm", "ratio"), [(10, 0.78), (50, 0.29), (100, 0.08)])
def test_snow_insulates_as_in_rankinen_et_al(depth_cm, ratio):
    depth = soil_temperature.snow_depth_cm(3.0 * depth_cm, 0.3)
    assert soil_temperature.insulated_soil_temperature(1.0, depth, 0.025) == approx(
        ratio, abs=0.005
    )


def test_bare_soil_lags_the_air():
    assert soil_temperature.bare_soil_temperature(10.0, 122, 3.0) == approx(7, abs=1e-3)
    assert soil_temperature.bare_soil_temperature(10.0, 365, 3.0) == approx(13)


def test_soil_water():
    assert soil_water.drainage_mm(0.8, 99.0, 864.0, 12.4) == approx(864 * 0.8**12.4)
    assert soil_water.drainage_mm(0.8, 5.0, 864.0, 12.4) == 5
    assert soil_water.drainage_mm(0.5, -5.0, 864.0, 12.4) == 0
    assert soil_water.filled(8.0, 12.0, 10.0) == (12, 6)
    assert [soil_water.floor_wetness(mm, HYDROLOGY) for mm in (6.0, 12.0)] == approx([0.6125, 1])


def test_topmodel():
    assert groundwater.baseflow_mm(52.0, 7.0, HYDROLOGY) == approx(86400 * exp(-9))
    offsets = groundwater.deficit_offsets_mm(np.array([5.0, 7.0, 9.0]), DEFAULTS.hydrology)
    assert offsets == approx([52, 0, -52])
    assert groundwater.capped_twi(np.arange(201.0), DEFAULTS.hydrology).max() == 199


def test_daylight():
    midsummer, equinox = np.array([172]), np.array([80])
    assert meteorology.daylight_hours(equinox, 63.0) == approx(12, abs=0.1)
    assert meteorology.daylight_hours(midsummer, 60.0) == approx(18.49, abs=0.02)
    assert meteorology.daylight_hours(midsummer, 68.0) == 24


def test_leaves_come_out_and_fall():
    state, shares = season.SeasonState(), {}
    for day in range(1, 366):
        state = season.next_season(state, 15.0 if day > 100 else -10.0, day, 280, SEASON)
        shares[day] = season.leaf_share(state, SEASON)
    # 45 degree days are passed on day 105.
    expected = {104: 0.1, 105: 0.1 + 0.9 / 23, 127: 1, 280: 1, 295: 0.55, 310: 0.1, 365: 0.1}
    assert {day: shares[day] for day in expected} == approx(expected)
    assert state.degree_days == 2650
    assert season.activity(season.SeasonState(5.25), SEASON) == 0.5
    assert season.activity(season.SeasonState(-20.0), SEASON) == 0.05
