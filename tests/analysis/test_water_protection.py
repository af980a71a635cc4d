"""Whose load it is, limits, and the sites for structures, through the files that users get."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from pytest import approx

import gridnut as gn
from tests.synthetic import boreal_weather, drained, valley

SITE, WEATHER, DATE = drained(valley()), boreal_weather(), "2000-01-01"
CLEANING = gn.DitchCleaning(SITE.site_main_class > 1, DATE)
SCENARIOS = {"Cleaning": CLEANING, "Cut": gn.Harvest(SITE.age_yr > 60, DATE)}
BOX = shapely.box(600064, 6999936, 600128, 7000000)  # 16 cells


@pytest.fixture(scope="module")
def comparison():
    return gn.run_scenarios(SITE, WEATHER, SCENARIOS, parameters={"limits.p": 36})


@pytest.fixture(scope="module")
def folder(comparison, tmp_path_factory):
    return comparison.save(tmp_path_factory.mktemp("protection") / "out")


def yearly_kg(site, *measures):
    summary = gn.simulate(site, WEATHER, measures=measures).summary
    keys = "n", "p", "doc", "solids"
    return np.array([summary[f"{key}_export_kg_ha_yr"] * summary["area_ha"] for key in keys])


def test_each_source_is_what_a_run_without_it_lacks(tmp_path):
    out = gn.simulate(SITE, WEATHER, measures=CLEANING).save(tmp_path / "run")
    sources = pd.read_csv(out / "load_sources.csv", index_col="source")
    assert list(sources.index) == ["natural background", "old drainage", "ditch cleaning"]
    runs = yearly_kg(valley()), yearly_kg(SITE), yearly_kg(SITE, CLEANING)
    np.testing.assert_allclose(sources.cumsum(), runs, rtol=1e-4)
    pd.testing.assert_frame_equal(gn.open_result(out).load_sources, sources)
    assert {"depth_to_water.tif", "solids_export.tif"} <= {p.name for p in out.glob("maps/*")}


def test_a_structure_at_the_best_site_catches_what_the_file_says(folder):
    best = (
        geopandas.read_file(folder / "structure_sites.gpkg").query("scenario == 'Cleaning'").iloc[0]
    )
    caught = yearly_kg(SITE, CLEANING) - yearly_kg(SITE, CLEANING, gn.Pond(best.geometry, DATE))
    assert (best["rank"], best["ranked_by"]) == (1, "solids")
    assert best["pond_m2"] == approx(5 * best["upstream_ha"])
    assert caught == approx(best.filter(regex="pond_.*_kg_yr").to_numpy(float), rel=0.15, abs=1e-9)


def test_the_rewetting_map_sums_to_a_simulation_of_30_years(folder):
    blocking = {"A": gn.Rewetting(SITE.land, DATE)}
    maps = gn.run_scenarios(SITE, WEATHER, blocking, parameters={"horizon_years": 30}).dataset
    saved = (
        -maps["committed_map_kg_ha"].sel(scenario="A", nutrient="N").where(SITE.ditch_spacing_m > 0)
    )
    with rasterio.open(folder / "maps" / "n_rewetting_gain.tif") as raster:
        np.testing.assert_allclose(raster.read(1, masked=True).filled(np.nan), saved, rtol=1e-4)


def test_each_scenario_is_set_against_the_limit(comparison, folder):
    years = pd.read_csv(folder / "limits.csv").set_index(["scenario", "year"])
    uncut = comparison.dataset.sel(scenario="Uncut", nutrient="P", month="2001")
    ug_l = 1e5 * uncut["export_kg_ha"].sum() / uncut["monthly_runoff_mm"].sum()
    assert years["concentration_ug_l"]["Uncut", 2001] == approx(float(ug_l))
    chance = years["chance_of_exceeding"]
    assert chance["Uncut", 2000] < 0.5 < chance["Cleaning", 2000]
    assert (
        years["concentration_ug_l"]["Uncut", 2000]
        < 36
        < years["concentration_ug_l"]["Cleaning", 2000]
    )


def test_the_headline_names_what_each_measure_changes_most(comparison):
    headline = comparison._answer().headline
    assert "of suspended solids" in headline.partition("“Cleaning” adds")[2].partition("“")[0]
    assert "least nitrogen" not in headline and "not tested against observations" in headline


def test_a_project_has_land_use_ponds_and_a_limit(cli, tmp_path):
    gn.save_catchment(SITE, tmp_path / "site.zarr")
    WEATHER.to_pandas().to_csv(tmp_path / "weather.csv")
    geopandas.GeoSeries([BOX], crs=3067).to_file(tmp_path / "maatalousmaa.gpkg")
    ponds = geopandas.GeoDataFrame(
        {"kind": ["Pond"], "date": [DATE], "area_m2": [50]},
        geometry=[shapely.Point(600001, 6999900)],
        crs=3067,
    )
    ponds.to_file(tmp_path / "ponds.gpkg")
    (tmp_path / "p.toml").write_text(
        'source = "site.zarr"\nweather = "weather.csv"\n[layers]\nland_use = "maatalousmaa.gpkg"\n'
        '[[measures]]\nfile = "ponds.gpkg"\n'
        '[[measures]]\nkind = "pond"\ndate = 2001-01-01\npoint = [600008, 6999816]\n',
        encoding="utf-8",
    )
    status, printed = cli("run", tmp_path / "p.toml", "--limit", "P=40", "--out", tmp_path / "out")
    assert status == 0 and "over the limit of 40" in printed, printed
    result = gn.open_result(tmp_path / "out")
    assert [each["area_m2"] for each in result.summary["measures"]] == [50, None]
    assert result.load_sources["solids_kg_yr"]["fields"] == approx(16 * 0.0256 * 600, rel=0.03)
    assert result.load_sources["solids_kg_yr"]["retained in water bodies"] < 0
    status, printed = cli("run", tmp_path / "p.toml", "--limit", "K=40")
    assert status == 2 and "no solute 'K'" in printed


def test_land_use_takes_names_and_refuses_unknown_codes(tmp_path):
    gn.save_catchment(SITE, store := tmp_path / "site.zarr")
    built = geopandas.GeoDataFrame({"land_use": ["Built"]}, geometry=[BOX], crs=3067)
    uses = gn.open_catchment(store, layers={"land_use": built})["land_use"]
    assert np.bincount(uses.values.astype(int).ravel()).tolist() == [0, 164, 0, 16]
    with pytest.raises(gn.InputError, match="not known for land_use: 211"):
        gn.open_catchment(store, layers={"land_use": built.assign(land_use=211)})
