"""The boreal method's processes against calculations by hand and numerical integration."""

from math import e, exp, log

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from gridnut import Parameters
from gridnut.core.compiling import constants
from gridnut.model.processes import canopy as interception
from gridnut.model.processes import disturbance, ditches, groundwater, organic, snow, stands
from gridnut.model.processes import soil as soil_temperature
from gridnut.model.processes import soil as soil_water

DEFAULTS = Parameters()
ORGANIC = constants(
    DEFAULTS.updated(
        {
            "organic": {
                "flush_mg_l": 20,
                "flush_exponent": 0.5,
                "warmth_per_c": 0.1,
                "mire_mg_l_day": 3,
                "mire_decay_per_day": 0.02,
                "pore_water_mm": 50,
            }
        }
    ).organic
)


@pytest.mark.parametrize(("morning_mm", "recharge_mm"), [(1, 0), (0.2, 15), (8, 2), (3, 3)])
def test_a_days_baseflow_is_the_integral_of_topmodels_store(morning_mm, recharge_mm):
    def rates(day, sums):
        flow_mm = morning_mm * exp(-sums[0] / 20)
        return flow_mm - recharge_mm, flow_mm

    expected_mm = solve_ivp(rates, (0, 1), (0, 0), rtol=1e-10, atol=1e-12).y[1, -1]
    found_mm = groundwater.baseflow_through_day_mm(float(morning_mm), float(recharge_mm), 20.0)
    assert found_mm == approx(expected_mm, rel=1e-5)


def test_same_day_drainage_follows_campbells_curve_in_wet_soil():
    for saturation in (0.9, 0.95, 1.0):
        found_mm = soil_water.same_day_drainage_mm(saturation, 500.0, 100.0, 12.4)
        assert found_mm == approx(100 * saturation**12.4, rel=0.02)
    assert soil_water.same_day_drainage_mm(1.0, 7.0, 100.0, 12.4) == 7
    assert soil_water.same_day_drainage_mm(0.5, -3.0, 100.0, 12.4) == 0


def test_wet_crowns_take_their_share_of_the_energy():
    assert interception.dry_share(1.0, 4.0) == 0.75
    assert interception.dry_share(4.0, 4.0) == 0


def test_new_snow_makes_a_pack_younger_and_old_snow_is_denser():
    assert snow.aged_days(9.0, 30.0, 40.0) == approx(7.5)
    assert snow.aged_days(9.0, 40.0, 30.0) == approx(10)
    assert snow.settled_depth_cm(105.0, 50.0, constants(DEFAULTS.snow)) == approx(50)  # 210 kg/m³


def test_snow_and_freezing_hold_the_soil_near_zero():
    changes = {"memory_days": 20, "shade": 0.8, "freezing_capacity": 10}
    soil = constants(DEFAULTS.soil_temperature.updated(changes))
    assert soil_temperature.next_heat_c(4.0, 10.0, 0.0, soil) == approx(4 + (8 - 4) / 20)
    assert soil_temperature.next_heat_c(-10.0, -23.0, 20.0, soil) == approx(-10 - 22 / 220)
    assert soil_temperature.temperature_c(-10.0, soil) == -1


def test_the_ditch_equation():
    """K = 1e-5 m/s, H = 0.5 m and L = 40 m give 4 K H² / L² = 6.25e-9 m/s."""
    assert ditches.ditch_flow_mm(1e-5 * 0.5, 0.5, 40.0) == approx(0.54)


def test_the_loose_top_peat_never_gives_more_than_it_holds():
    assert ditches.strip_flow_mm(1e6, 1.0, 5.0, 0.0) == approx(5, rel=1e-4)
    assert ditches.strip_flow_mm(1e4, 1e-4, 3.0, 2e-5) == approx(0.75 + 0.2)
    assert ditches.top_transmissivity_share(0.2, 1 / 0.4) == approx(1 / 8)


def test_the_water_table_and_its_inverse():
    assert ditches.water_table_m(100.0, 0.02, 0.002) == approx(0.4)
    assert ditches.deficit_mm(0.4, 0.02, 0.002) == approx(100)


@pytest.mark.parametrize("depth_m", [0.2, 0.4, 0.8])
def test_sphagnum_follows_the_retention_curves_of_leppa(depth_m):
    top, below = (0.945, 0.098, 0.338, 1.402), (0.918, 0.098, 0.072, 1.371)
    depths_cm = np.arange(0.05, 100 * depth_m, 0.1)
    saturated, residual, alpha, n = np.where(depths_cm[:, None] < 10, top, below).T
    filled = (1 + (alpha * (100 * depth_m - depths_cm)) ** n) ** (1 / n - 1)
    air_mm = float(np.sum((saturated - residual) * (1 - filled)))  # layers of 1 mm
    peat = DEFAULTS.peat.sphagnum
    found_m = ditches.water_table_m(air_mm, peat.table_m_per_root_mm, peat.table_m_per_mm)
    assert found_m == approx(depth_m, rel=0.1, abs=0.03)


def test_ditches_lose_two_to_three_decimetres_in_twenty_years():
    new, old = ditches.shallowing_m(np.array([0, 20]), DEFAULTS.ditches)
    assert new == 0
    assert 0.2 < old < 0.3


def test_mineral_soil_flushes_with_flow_and_warmth():
    assert organic.flush_mg_l(4.0, 5.0, ORGANIC) == approx(40, rel=1e-5)
    assert organic.flush_mg_l(1.0, 15.0, ORGANIC) == approx(20 * e, rel=1e-5)


def test_wet_ground_gives_more_at_any_cell_size():
    logistic = ORGANIC._replace(wetness_slope=1, half_wet_twi=7)
    twi = np.array([7 - log(3), 7, 7 + log(3)])
    assert organic.by_wetness(twi, 16, logistic) == approx([0.5, 1, 1.5])
    assert organic.by_wetness(twi + log(2), 32, logistic) == approx([0.5, 1, 1.5])


def test_runoff_dilutes_a_limited_supply():
    assert np.exp(organic.log_dilution(700.0, 1.0)) == approx(0.5, rel=1e-5)
    assert np.exp(organic.log_dilution(300.0, 0.4)) == approx(1, rel=1e-5)


@pytest.mark.parametrize(
    ("latitude_deg", "elevation_m", "share"),
    [(45, 400, 0.8), (57, 122, 0.4), (58, 900, 0), (62, 0, 0)],
)
def test_only_temperate_broadleaves_count_as_hardwoods(latitude_deg, elevation_m, share):
    place_deg = organic.bioclimatic_latitude_deg(latitude_deg, elevation_m)
    assert organic.hardwood_share(0.8, place_deg) == approx(share)


@pytest.mark.parametrize(("runoff_mm", "steady_mg_l"), [(0.0, 150), (4.0, 30)])
def test_a_mire_settles_where_its_losses_meet_its_production(runoff_mm, steady_mg_l):
    mg_l = 0.0
    for _ in range(1000):
        mg_l = organic.next_mire_mg_l(mg_l, runoff_mm, 5.0, ORGANIC)
    assert mg_l == approx(steady_mg_l, rel=1e-5)


def test_more_water_from_a_cell_flushes_mineral_soil_but_only_dilutes_a_washed_mire():
    assert organic.own_flush(1.1, ORGANIC) == approx(1.1**1.5, rel=2e-3)
    assert organic.own_washout(1.5, 0.0) == 1.5
    assert organic.own_washout(1.5, 1.0) == 1
    assert organic.mire_dilution(3.0, ORGANIC) == approx(0.75)


def test_the_leak_opens_and_closes():
    shares = [
        disturbance.leaching_factor(years, 0.5, 1.5, 3.0, 5.0)
        for years in (0.0, 1.0, 2.0, 4.5, 9.0)
    ]
    assert shares == [0, 0.5, 1, 0.25, 0]
    assert disturbance.escaping_share(0.5, 0.1, 0.7) == approx(0.4)


def test_a_second_cut_meets_what_is_left_of_the_first():
    bared, years = disturbance.merged_bare_ground(
        np.full(3, 0.5), np.array([2.0, 9.0, 2.0]), np.array([0.5, 0.5, 0]), 0, 3, 5
    )
    assert bared == approx([0.75, 0.5, 0.5])
    assert years == approx([2 / 3, 0, 2])


def test_peat_releases_below_living_roots_and_where_it_floods():
    assert disturbance.aerated_m(0.5, 0.15, 0.0) == approx(0.35)
    assert disturbance.aerated_m(0.5, 0.15, 1.0) == approx(0.5)
    assert disturbance.aerated_m(0.1, 0.15, 0.0) == 0
    assert disturbance.flooded_m(0.5, 0.3) == approx(0.2)
    assert disturbance.flooded_m(0.5, 0.6) == 0


def test_growth_falls_with_stocking():
    shares = [stands.by_stocking(200.0 - cut, cut) for cut in (0.0, 60.0, 140.0)]
    assert shares == approx([1, 0.91, 0.51])
