"""Growth, harvest and demand in whole runs, against the equations worked by hand."""

from math import exp, log

import numpy as np
import pytest
import xarray as xr

import gridnut as gn
from gridnut.core.compiling.threads import ThreadPool
from gridnut.model.forest import Forest
from gridnut.model.preparation import prepare_run
from tests.synthetic import boreal_weather, hillslope

PINE_STAND = {
    "site_main_class": 1,
    "soil_class": 2,
    "fertility_class": 3,
    "elevation_m": 100,
    "age_yr": 50,
    "volume_m3_ha": 150,
    "pine_volume_m3_ha": 150,
    "spruce_volume_m3_ha": 0,
    "deciduous_volume_m3_ha": 0,
    "basal_area_m2_ha": 20,
    "height_m": 15,
    "canopy_closure": 0.5,
    "lai_pine": 3,
    "lai_spruce": 0,
    "lai_deciduous": 1,
}
REFERENCE_CLIMATE = {
    "method": "paper",
    "stands.degree_days": 1100,
    "stands.summer_temperature_c": 11,
}


def height_m(age):
    return 21.2 * (1 - exp(-0.0392 * age)) ** 2.98


def yield_m3_ha(age):
    return 577.3 * (1 - exp(-0.0272 * age)) ** 3.63


VIGOUR = 15 / height_m(50)
GROWN_M3_HA = 150 + VIGOUR * (yield_m3_ha(51) - yield_m3_ha(50))


def run(end, cuts=(), start="2000-01-01", layers=None, parameters=None):
    catchment = hillslope(1, 2, **(PINE_STAND | (layers or {})))
    harvests = [gn.Harvest(catchment.land, *cut) for cut in cuts]
    parameters = REFERENCE_CLIMATE | (parameters or {})
    return gn.simulate(
        catchment, boreal_weather(), start=start, end=end, harvests=harvests, parameters=parameters
    )


def stand(*arguments, **options):
    cell = run(*arguments, **options).state.isel(cell=0)
    return {name: values.item() for name, values in cell.data_vars.items() if not values.ndim}


def degree_days(first, last):
    return float(
        (boreal_weather().air_temperature_c.sel(time=slice(first, last)) - 5).clip(0).sum()
    )


def test_a_stand_grows_on_the_first_of_january():
    assert stand("2000-12-31")["volume_m3_ha"] == 150

    def gain(k, v):
        return k * (exp(-150 / v) - exp(-GROWN_M3_HA / v))

    expected = {
        "age_yr": 51,
        "volume_m3_ha": GROWN_M3_HA,
        "height_m": VIGOUR * height_m(51),
        "basal_area_m2_ha": 20 + gain(37.1, 180),
        "closure": 0.5 + gain(0.668, 75.9),
        "conifer_lai": 3 + 0.75 * gain(8.49, 212),
        "deciduous_lai": 1 + 0.25 * gain(8.49, 212),
    }
    grown = stand("2001-01-31")
    assert {name: grown[name] for name in expected} == pytest.approx(expected, rel=1e-6)


def test_without_canopy_growth_only_the_stems_grow():
    grown = stand("2001-01-31", parameters={"stands.canopy_growth": False})
    assert (grown["height_m"], grown["closure"], grown["conifer_lai"]) == (15, 0.5, 3)
    assert grown["volume_m3_ha"] == pytest.approx(GROWN_M3_HA, rel=1e-6)


def test_open_peatland_does_not_grow():
    assert stand("2003-12-31", layers={"site_main_class": 4})["volume_m3_ha"] == 150


def test_a_partial_first_year_grows_by_its_share_of_the_warmth():
    share = degree_days("2000-08-01", "2000-12-31") / 1100
    grown = stand("2001-01-31", start="2000-08-01")
    assert grown["age_yr"] == pytest.approx(50 + share)
    assert grown["volume_m3_ha"] == pytest.approx(150 + share * (GROWN_M3_HA - 150), rel=1e-6)


def test_a_clear_cut_on_new_years_day_comes_after_growth():
    result = run("2001-01-31", [("2001-01-20",)])
    cut = result.state.isel(cell=0)
    left = ["volume_m3_ha", "age_yr", "basal_area_m2_ha", "height_m", "closure", "conifer_lai"]
    assert [cut[name] for name in left] == [5, 1, 1, 0.2, 0.01, 0.1]
    assert result.summary["harvested_m3"] == pytest.approx((GROWN_M3_HA - 5) * 0.0512, rel=1e-6)


def test_a_cut_stand_ages_by_the_warmth_since_the_cut():
    age = stand("2001-01-31", [("2000-07-10",)])["age_yr"]
    assert age == pytest.approx(1 + degree_days("2000-07-01", "2000-12-31") / 1100)


def test_a_partial_cut_thins_all_but_age_and_height():
    thinned = stand("2000-12-31", [("2000-06-01", 0.3)])
    names = ["volume_m3_ha", "basal_area_m2_ha", "closure", "conifer_lai", "age_yr", "height_m"]
    assert [thinned[name] for name in names] == pytest.approx([105, 14, 0.35, 2.1, 50, 15])


def test_a_clear_cut_adds_no_wood():
    assert stand("2000-03-31", [("2000-02-01",)], layers={"volume_m3_ha": 2})["volume_m3_ha"] == 2


def test_a_harvest_that_cuts_nothing_says_so_and_changes_nothing():
    uncut = run("2001-12-31")
    for cut, words in [(("2010-01-01",), "outside the period"), (("2001-01-01", 1, 99), "buffer")]:
        result = run("2001-12-31", [cut])
        assert words in result.summary["warnings"][-1]
        xr.testing.assert_equal(result.dataset, uncut.dataset)


def test_the_yearly_demand_of_a_pine_stand():
    setup = prepare_run(
        hillslope(1, 1, **PINE_STAND), boreal_weather(), parameters=REFERENCE_CLIMATE
    )
    la, lo, F, E, ts = setup.latitude_deg, setup.longitude_deg, 3, 100, 1100

    def ground_kg_ha(A, V):
        x = 22.523 + 0.084 * F * la + 0.01 * lo * A - 0.031 * F * A
        total = (x - 7e-4 * A**2 - 3e-4 * V**2 + 6e-4 * V * A) ** 2 - 0.5 + 231.56
        field = (13.865 + 0.013 * la * lo - 2.969 * F + 3e-5 * ts * A) ** 2 - 0.5 + 96.72
        x = 8.623 + 0.09 * F * la + 0.004 * lo * A + 3e-5 * E * ts
        bottom = (x - 3e-4 * V**2 - 5e-4 * A**2 + 8e-4 * V * A) ** 2 - 0.5 + 355.13
        field = min(max(field, total - bottom), total)
        return np.array([0.91 * field, 0.09 * field, min(bottom, total)])

    before, after = ground_kg_ha(50, 150), ground_kg_ha(51, GROWN_M3_HA)
    supplied = np.maximum(after - before, 0) + np.array([0.1, 0.5, 0.3]) * (before + after) / 2
    expected = [
        exp(k1 + k2 * log(GROWN_M3_HA) + k3)
        - exp(k1 + k2 * log(150) + k3)
        + 1e4 * needle * 0.5 * 3 / (5.54 * 3)
        + supplied @ mg_g / 1000
        for (k1, k2, k3), needle, mg_g in [
            ((1.856, 0.631, 0.050), 0.01, (12, 18, 12.5)),
            ((-2.387, 0.754, 0.158), 0.001, (1.0, 2.0, 1.4)),
        ]
    ]
    demand = Forest(setup, ThreadPool(setup.groups, 1)).cells["demand_kg_ha"][:, 0]
    assert demand == pytest.approx(expected, rel=1e-5)
