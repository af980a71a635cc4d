"""Strips, erosion, water bodies and land use, on a valley that drains to its south-west corner."""

from functools import cache

import numpy as np
import pytest
import shapely
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import gridnut as gn
from gridnut.core.solutes import by_solute
from gridnut.model.terrain.drainage import depth_to_water_m
from tests.synthetic import boreal_weather, drained, valley

WEATHER, DATE, CELL_HA = boreal_weather(end="2005-12-31"), "2001-01-01", 0.0256
ROW, COLUMN = np.indices((12, 15))
STAND = {"age_yr": 80.0, "volume_m3_ha": 205.0, "fertility_class": 3}
MINERAL = valley(site_main_class=1, soil_class=2, **STAND)
DRAINED = drained(valley(site_main_class=2, soil_class=4, **STAND))
ALL, OUTLET = MINERAL.land, (600008, 7000000 - 11.5 * 16)


def mask(cells):
    return ALL.copy(data=cells)


def with_lake(catchment, cells):
    lake = mask(cells)
    return catchment.assign(lake=lake, land=~lake, water=catchment.water | lake)


SITES = {
    "mineral": MINERAL,
    "drained": DRAINED,
    "lake": with_lake(DRAINED, (ROW >= 9) & (COLUMN < 4)),
}


@cache
def run(site, *measures):
    return gn.simulate(SITES[site], WEATHER, measures=measures)


def kg(result):
    return (
        by_solute(result.dataset, "export_kg_ha").sum("month").to_series()
        * result.summary["area_ha"]
    )


def added_kg(site, *measures):
    return kg(run(site, *measures)) - kg(run(site))


def test_a_buffer_spares_its_share_of_a_cell():
    """The stream's own cell reaches 8 m from it, and the next one 24 m."""
    for buffer_m, spared in ((2, 0.25), (5, 0.625), (10, 1.125), (15, 1.4375)):
        result = run("mineral", gn.Harvest(ALL, DATE, buffer_m=buffer_m))
        whole_m3 = run("mineral", gn.Harvest(ALL, DATE)).summary["harvested_m3"]
        assert result.summary["harvested_m3"] == approx(whole_m3 * (1 - spared / 15), rel=5e-3)
        assert result.summary["measures"][0]["area_ha"] == approx(12 * (15 - spared) * CELL_HA)


def test_a_strip_holds_back_more_the_wider_it_is_and_solids_most():
    upslope = mask(COLUMN > 2)
    cuts = (
        gn.Harvest(upslope, DATE, buffer_m=m, preparation="harrowing") for m in (0, 2, 5, 10, 30)
    )
    loads = [added_kg("mineral", cut) for cut in cuts]
    assert (np.diff(loads, axis=0) < 0).all()
    at_10_m, at_30_m = (1 - each / loads[0] for each in loads[-2:])
    assert 0.2 < at_10_m["N"] < 0.34
    # Sweeney and Newbold (2014) give 65 and 85 % for solids, and 55 % for nitrate.
    assert 0.5 < at_10_m["solids"] < 0.65 and 0.7 < at_30_m["solids"] < 0.85
    assert max(at_30_m["N"], at_30_m["P"]) < 0.55


def test_a_strip_that_is_cut_filters_no_more():
    upslope, strip = gn.Harvest(mask(COLUMN > 1), DATE), gn.Harvest(mask(COLUMN <= 1), DATE)
    unprotected = kg(run("mineral", upslope, strip))
    for measures in ((upslope.changed(buffer_m=20), strip), (strip, upslope.changed(buffer_m=20))):
        assert kg(run("mineral", *measures)).values == approx(unprotected.values, rel=1e-6)


def test_depth_to_water_is_the_rise_from_the_stream_and_sets_a_buffer():
    depth_m = depth_to_water_m(MINERAL.assign(upslope_area_m2=0 * MINERAL.upslope_area_m2))
    assert depth_m == approx(0.04 * 16 * COLUMN)
    treated = gn.Harvest(ALL, DATE, buffer_wetness_m=1.5).shares(MINERAL)
    assert not treated[:, :3].any() and treated[:, -1].all()


def test_prepared_soil_erodes_by_slope_soil_and_nearness():
    def solids_kg(where=ALL, preparation="mounding", **layers):
        cut, site = gn.Harvest(where, DATE, preparation=preparation), MINERAL.assign(layers)
        return kg(gn.simulate(site, WEATHER, measures=cut))["solids"] - kg(run("mineral"))["solids"]

    usual = solids_kg()
    assert 2 < usual / 5 / (180 * CELL_HA) < 43  # kg/ha a year (Launiainen et al. 2014)
    assert solids_kg(preparation="none") == approx(0, abs=0.02 * usual)
    assert solids_kg(slope_deg=3 * MINERAL.slope_deg) > 2 * usual
    assert solids_kg(soil_class=MINERAL.soil_class + 1) > 2 * usual
    assert solids_kg(mask(COLUMN < 3)) > 10 * solids_kg(mask(COLUMN > 8))


def test_ditches_erode_by_their_flow_and_depth():
    cleaned = run("drained", gn.DitchCleaning(ALL, DATE))
    order = np.argsort(DRAINED.upslope_area_m2.values, axis=None)
    assert (np.diff(cleaned["solids_export_map_kg_ha_yr"].values.flat[order]) > 0).all()
    shallow = added_kg("drained", gn.DitchCleaning(ALL, DATE, depth_m=0.6))["solids"]
    assert shallow < 0.7 * (kg(cleaned) - kg(run("drained")))["solids"]


def test_a_usual_pond_brings_the_solids_to_the_published_total():
    cleaning = gn.DitchCleaning(ALL, DATE)
    with_pond = run("drained", cleaning, gn.Pond(OUTLET, DATE))
    caught = kg(run("drained", cleaning)) - kg(with_pond)
    assert added_kg("drained", cleaning, gn.Pond(OUTLET, DATE))["solids"] == approx(
        (420 + 140 + 112 + 84 + 70) * 180 * CELL_HA, rel=0.1
    )
    assert caught["P"] == approx(0.001 * caught["solids"], rel=0.05)
    assert caught[["N", "DOC"]].values == approx(0, abs=1e-9)


def test_a_structure_acts_on_the_land_above_it_and_from_its_date():
    for built in (
        gn.Pond(shapely.Point(600008, 6999912), DATE),
        gn.Wetland(mask((ROW == 5) & (COLUMN < 2)), DATE),
    ):
        after, before = run("mineral", built), run("mineral")
        is_less = (
            after["solids_export_map_kg_ha_yr"] < 0.999 * before["solids_export_map_kg_ha_yr"]
        ).values
        assert is_less[:6, 0].all() and not is_less[6:].any()
        xr.testing.assert_allclose(*(r["solids_export_kg_ha"][:12] for r in (after, before)))


def test_a_lake_retains_by_its_residence_time():
    """With x = τ it lets 1 / (1 + τ) through. It has 12 cells, and 168 drain to it."""
    deep = SITES["lake"].assign(lake_depth_m=2.0 * SITES["lake"].lake.where(SITES["lake"].lake))
    on, off = (
        gn.simulate(deep, WEATHER, parameters={"lakes.doc": {"factor": x, "residence_exponent": 1}})
        for x in (1, 0)
    )
    residence_yr = 12 * 2000 / (168 * on.summary["runoff_mm_yr"])
    assert kg(on)["DOC"] / kg(off)["DOC"] == approx(1 / (1 + residence_yr), rel=0.03)
    assert on["lake_deposition_kg_ha"].sel(nutrient="P").sum() == approx(
        6 * 0.1 * 12 / 168, rel=0.03
    )


def test_a_lake_damps_the_flow_and_the_paper_method_knows_none():
    def runoff_mm(**parameters):
        return gn.simulate(SITES["lake"], WEATHER, parameters=parameters)["runoff_mm"]

    damped, free = runoff_mm(), runoff_mm(lakes={"rise_m": 0})
    assert damped.max() < 0.97 * free.max()
    assert damped.sum() == approx(float(free.sum()), rel=1e-3)
    xr.testing.assert_equal(
        runoff_mm(method="paper"), runoff_mm(method="paper", lakes={"rise_m": 1})
    )


def test_fields_export_the_published_loads():
    """Stubble gives 12.1, 1.03 and 605 kg/ha, and forest 1.25, 0.049 and 5.1 (KUSTAA)."""
    farmed = gn.simulate(MINERAL.assign(land_use=1 + mask(ROW < 3)), WEATHER)
    more_kg_ha_yr = (kg(farmed) - kg(run("mineral"))) / (6 * 45 * CELL_HA)
    assert more_kg_ha_yr.values == approx([12.1 - 1.25, 1.03 - 0.049, 0, 605 - 5.1], rel=0.02)


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.integers(0, 999))
def test_budgets_maps_and_sources_add_up_and_a_state_goes_on(seed):
    random = np.random.default_rng(seed)
    site = with_lake(drained(valley(seed=seed)), (random.random(ROW.shape) < 0.05) & (COLUMN > 1))
    site["land_use"] = mask(random.choice([1, 1, 1, 2, 3], ROW.shape))
    measures = [
        gn.Harvest(site.age_yr > 70, DATE, buffer_m=20 * random.random(), preparation="mounding"),
        gn.DitchCleaning(ALL, "2001-09-01"),
        gn.Pond(OUTLET, "1999-01-01", area_m2=100),
        gn.Wetland(mask((random.integers(10) == ROW) & (COLUMN < 2)), DATE),
    ]
    whole = gn.simulate(site, WEATHER, measures=measures)
    assert max(whole.summary["budget_residual"].values()) < 1e-6
    years = 2192 / 365.25
    by_map = by_solute(whole.dataset, "export_map_kg_ha_yr").sum(["y", "x"]) * CELL_HA
    assert years * by_map.values == approx(kg(whole).values)
    assert years * whole.load_sources.sum().values == approx(kg(whole).values)
    first = gn.simulate(site, WEATHER, measures=measures, end="2002-12-31")
    rest = gn.simulate(site, WEATHER, state=first.state)
    assert (kg(first) + kg(rest)).values == approx(kg(whole).values, rel=1e-4)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gn.Pond((600200, 6999900), DATE), "192 m from the nearest stream"),
        (lambda: gn.Pond((700000, 6999900), DATE), "on no cell of the catchment"),
        (lambda: gn.Wetland(mask(COLUMN == 9), DATE), "144 m from the nearest stream"),
        (lambda: gn.Pond(OUTLET, DATE, area_m2=-400), "area_m2 is -400"),
        (lambda: gn.DitchCleaning(ALL, DATE, depth_m=60), "depth_m is 60"),
        (lambda: gn.Harvest(ALL, DATE, buffer_wetness_m=-1), "buffer_wetness_m is -1"),
        (lambda: gn.Harvest(ALL, DATE, preparation="ploughing"), "'mounding' or 'harrowing'"),
    ],
)
def test_a_faulty_measure_is_refused(make, message):
    with pytest.raises(gn.InputError, match=message):
        gn.simulate(MINERAL, WEATHER, measures=make())
