"""The scenarios against a separate prototype, and against the findings of Laurén et al. (2021)."""

import numpy as np
import pandas as pd
import pytest

import gridnut as gn
from gridnut.analysis.scenarios.designs import paper_design
from tests.synthetic import hillslope

PAPER = {"method": "paper"}
PERIOD = {"start": "2006-01-01", "end": "2015-12-31"}
REACHES = [f"<{metres} m" for metres in (10, 50, 70, 90, 110, 130, 150, 170, 190)]
RANDOM = [f"Random {seed}" for seed in range(1, 11)]
each_nutrient = pytest.mark.parametrize("nutrient", ["N", "P"])


@pytest.fixture(scope="module", params=["example", "porkkavaara"])
def inputs(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="module")
def paper(inputs):
    return gn.run_scenarios(*inputs, parameters=PAPER, **PERIOD).dataset


def specific(paper, nutrient):
    return paper["specific_kg_ha_yr"].sel(nutrient=nutrient).to_series()


@pytest.mark.parametrize("name", ["porkkavaara", "pallas"])
def test_added_export_is_within_5_percent_of_the_prototype(name, request, shared):
    catchment, weather = request.getfixturevalue(name)
    rows = pd.read_csv(shared / "reference" / "nutrient_crosscheck.csv")
    rows = rows[(rows.catchment == name) & (rows.soil_temperature == "snow_insulated")]
    rows = rows.set_index("cut")
    distance, peat = catchment["straight_line_distance_m"], catchment["site_main_class"] > 1
    cells = {
        "distance<35": distance < 35,
        "distance>100": distance > 100,
        "peat": peat,
        "mineral": ~peat,
    }
    scenarios = {
        cut: gn.Harvest(where & (catchment["volume_m3_ha"] > 100), "2006-01-01")
        for cut, where in cells.items()
        if rows.cut_share[cut] >= 0.01
    }
    options = {"start": "2005-01-01", "end": "2015-12-31"}
    straight = PAPER | {"transport.distance": "straight_line"}
    # The prototype takes the regression of immobilisation beyond its fitted range.
    straight |= {f"nutrients.{share}_range": [0, 1] for share in ("conifer", "bog", "poor")}
    dataset = gn.run_scenarios(
        catchment, weather, scenarios, parameters=straight, **options
    ).dataset
    for cut in scenarios:
        found = dataset.sel(scenario=cut)
        expected = (rows.loc[cut, "n_export":] - rows.loc["none", "n_export":]).astype(float)
        area_ha = dataset.attrs["summary"]["area_ha"]
        np.testing.assert_allclose(found["added_kg"] / area_ha / 10, expected, rtol=0.05)
        assert found["cut_area_ha"] / area_ha == pytest.approx(rows.cut_share[cut], abs=1e-3)


def test_the_design_matches_its_pairs(paper):
    area, volume = paper["cut_area_ha"].to_series(), paper["cut_volume_m3"].to_series()
    assert paper.sizes["scenario"] == 1 + 25
    assert area["Near, <35 m"] == pytest.approx(area["Far, >100 m"])
    assert volume["Peat, <100 m"] == pytest.approx(volume["Mineral, <100 m"], rel=0.005)
    assert volume["Poor sites"] == pytest.approx(volume["Fertile sites"], rel=0.005)
    assert np.ptp(volume[RANDOM]) < 0.002 * volume[RANDOM].mean()
    assert (paper["volume_m3_ha"].values[(paper["cut_share"] > 0).any("scenario")] > 100).all()


def test_the_design_runs_where_a_kind_of_site_is_missing():
    catchment = hillslope(site_main_class=np.int8(1))
    design = paper_design(catchment, "2001-01-01")
    assert not design["Peat, <100 m"][0].where.any()
    near_and_mature = (catchment.straight_line_distance_m < 100) & (catchment.volume_m3_ha > 100)
    np.testing.assert_array_equal(design["Mineral, <100 m"][0].where, near_and_mature)


@each_nutrient
def test_cuts_near_water_add_more_than_far_ones(paper, nutrient):
    assert specific(paper, nutrient)["Near, <35 m"] > specific(paper, nutrient)["Far, >100 m"]


@each_nutrient
def test_fertile_sites_add_more_than_poor_ones(paper, nutrient):
    assert specific(paper, nutrient)["Fertile sites"] > specific(paper, nutrient)["Poor sites"]


@each_nutrient
def test_random_placements_differ_little(paper, nutrient):
    random = specific(paper, nutrient)[RANDOM]
    assert 0 < random.std() < 0.03 * random.mean()


@each_nutrient
def test_a_wider_cut_adds_more_in_all(paper, nutrient):
    assert (paper["added_kg"].sel(nutrient=nutrient, scenario=REACHES).diff("scenario") > 0).all()


def test_specific_nitrogen_export_falls_as_the_cut_reaches_beyond_50_m(paper):
    """From 10 to 50 m it rises, unlike in the paper: see docs/harvests.md."""
    assert specific(paper, "N")[REACHES[1:]].is_monotonic_decreasing


def test_peat_adds_less_phosphorus_than_mineral_soil(paper):
    assert specific(paper, "P")["Peat, <100 m"] < specific(paper, "P")["Mineral, <100 m"]


def test_the_hot_spot_map_predicts_the_scenarios(inputs, paper):
    """Cutting everything wets the valley, so the map is least exact for cuts of wet peat alone."""
    added = gn.hot_spots(*inputs, parameters=PAPER, **PERIOD).dataset["added_map_kg_ha_yr"]
    predicted_kg = (added * (paper["cut_share"] > 0)).sum(["y", "x"]) * 0.0256 * 10
    error = abs(predicted_kg / paper["added_kg"] - 1).drop_sel(scenario="Uncut")
    assert error.drop_sel(scenario=["<10 m", "Peat, <100 m"]).max() < 0.05
    assert error.max() < 0.2
