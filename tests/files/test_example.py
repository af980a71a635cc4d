import runpy
from itertools import product

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gridnut as gn
from gridnut.files import example as example_module
from gridnut.files.example import example_folder
from gridnut.files.project import open_project

FOLDER = example_folder()


@pytest.fixture(scope="module")
def cells(example):
    table = example[0].to_dataframe()
    return table[table.land]


def test_the_catchment_has_the_figures_of_the_papers_catchment_2(cells):
    conifers = cells.pine_volume_m3_ha + cells.spruce_volume_m3_ha
    main_classes = cells.site_main_class.value_counts(normalize=True).sort_index()
    assert len(cells) * 0.0256 == pytest.approx(167, abs=0.5)
    assert cells.volume_m3_ha.mean() == pytest.approx(156, abs=0.5)
    assert conifers.sum() / cells.volume_m3_ha.sum() == pytest.approx(0.88, abs=0.005)
    assert cells.straight_line_distance_m.mean() == pytest.approx(70, abs=0.5)
    assert cells.slope_deg.mean() == pytest.approx(1.94, abs=0.005)
    assert list(main_classes) == pytest.approx([0.58, 0.17, 0.22, 0.03], abs=0.005)


def test_the_weather_has_the_papers_normals_in_the_projects_ten_years(example):
    days = example[1].sel(time=slice("2006", "2015")).to_dataframe()
    assert len(days) == 3652
    assert (days.air_temperature_c - 5).clip(lower=0).sum() / 10 == pytest.approx(1118, abs=0.5)
    assert days.precipitation_mm.sum() / 10 == pytest.approx(674, abs=0.5)


def test_mature_forest_stands_on_every_kind_of_site_near_and_far_from_water(cells):
    mature = cells[cells.volume_m3_ha > 100]
    near, far = (mature.straight_line_distance_m < 35), (mature.straight_line_distance_m > 100)
    peat, fertile = mature.site_main_class > 1, mature.fertility_class <= 3
    for distance, site in product((near, far), (peat, ~peat, fertile, ~fertile)):
        assert (distance & site).sum() * 0.0256 > 1


def test_it_is_small_labelled_as_synthetic_and_opens_without_warnings(example):
    assert sum(path.stat().st_size for path in FOLDER.rglob("*") if path.is_file()) < 2e6
    project = open_project(example_folder()).open()
    for dataset in (*example, project.catchment):
        assert dataset.attrs["synthetic"]
        assert not dataset.attrs["warnings"]


def test_the_prepared_catchment_is_what_the_rasters_give(example):
    derived = gn.open_catchment(FOLDER / "rasters", boundary=FOLDER / "boundary.geojson")
    xr.testing.assert_allclose(derived, example[0])


def test_the_script_makes_the_same_weather_again():
    script = runpy.run_path(str(FOLDER.parent / "make_example.py"))
    stored = pd.read_csv(FOLDER / "weather.csv", comment="#", index_col="date")
    made = script["weather"](np.random.default_rng(script["WEATHER_SEED"]))
    assert made.to_numpy() == pytest.approx(stored.to_numpy())


def test_an_installed_package_uses_its_own_copy(tmp_path, monkeypatch):
    monkeypatch.setattr(example_module, "_PACKAGE", tmp_path / "gridnut")
    assert example_folder() == tmp_path / "gridnut" / "example_data"
