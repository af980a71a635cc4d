import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gridnut as gn
from gridnut.files.rasters.catalogue import SOIL_CODES, recognise
from gridnut.files.rasters.layer_files import recognised_files
from tests.files.rasters.made import (
    LEAVES,
    SITE,
    STANDS,
    on_land,
    patched,
    refusal,
    valley,
    warned,
    write,
    write_folder,
)

NAMES = {
    "elevation": "dem dem_16m_aggr M4311A dem2m",
    "mask": "cmask",
    "upslope_area": "flowacc flow_accum_D-inf_grids",
    "slope": "slope slope_16m",
    "water": "stream vesielementit_mtk virtavesikapea virtavesialue",
    "lake": "jarvi Järvi",
    "soil": "soilclass soil",
    "peat": "suo_mtk",
    "volume": "vol tilavuus",
    "pine_volume": "p_vol manty mänty",
    "spruce_volume": "s_vol kuusi",
    "deciduous_volume": "b_vol koivu",
    "age": "age ika",
    "basal_area": "ba ppa",
    "height": "hc keskipituus",
    "canopy_closure": "cf latvuspeitto",
    "lai_pine": "LAI_pine bm_manty_neulaset",
    "lai_spruce": "LAI_spruce bm_kuusi_neulaset",
    "lai_deciduous": "LAI_decid bm_lehtip_neulaset",
    "site_main_class": "maintype paatyyppi",
    "fertility_class": "sitetype kasvupaikka",
}
SUFFIXES = ["", "_vmi1x_1519", "_vmi11_0913", "_0711", "_vmi1x_1721_M4"]


@pytest.mark.parametrize("layer", NAMES)
def test_every_listed_name_is_recognised_with_its_prefixes_and_suffixes(layer):
    for name in NAMES[layer].split():
        for suffix in SUFFIXES if name != "M4311A" else [""]:
            for stem in (name + suffix, f"sve_14_{name}{suffix}", (name + suffix).upper()):
                assert recognise(stem).layer == layer, stem


@pytest.mark.parametrize(
    "stem", ["lehtip_latvuspeitto_vmi1x_1519", "manty_tukki", "bm_manty_juuret", "twi", "demand"]
)
def test_other_themes_are_left_alone(stem):
    assert recognise(stem) is None


def test_national_units_are_converted(tmp_path):
    national = {
        "keskipituus_vmi1x_1519": 183,
        "latvuspeitto_vmi1x_1519": 64,
        "lehtip_latvuspeitto_vmi1x_1519": 7,
        "bm_manty_neulaset_vmi1x_1519": 100,
        "bm_kuusi_neulaset_vmi1x_1519": 200,
        "bm_lehtip_neulaset_vmi1x_1519": 50,
        "flow_accum_D-inf_grids": 10,
    }
    write_folder(tmp_path, **dict.fromkeys(["hc", "cf", *LEAVES]), **national)
    cell = gn.open_catchment(tmp_path).isel(y=3, x=3)
    expected = {"height_m": 18.3, "canopy_closure": 0.64, "upslope_area_m2": 2560}
    expected |= {"lai_pine": 0.68, "lai_spruce": 0.94, "lai_deciduous": 0.7}
    assert {name: float(cell[name]) for name in expected} == pytest.approx(expected)


def test_the_latest_inventory_is_read_and_the_other_named(tmp_path):
    write_folder(tmp_path, vol=None, tilavuus_vmi11_0913=120, tilavuus_vmi1x_1519=160)
    catchment = gn.open_catchment(tmp_path)
    assert set(on_land(catchment, "volume_m3_ha")) == {160}
    assert warned(catchment, "not from tilavuus_vmi11_0913.tif")
    assert [each.stem for each in recognised_files(tmp_path)["volume"]] == ["tilavuus_vmi1x_1519"]


@pytest.mark.parametrize("nodata", [32767, None])
def test_land_that_is_not_forest_has_no_trees(tmp_path, nodata):
    write_folder(tmp_path)
    for name, value in (STANDS | LEAVES | {"maintype": 2, "sitetype": 2}).items():
        write(tmp_path / f"{name}.tif", patched(value, np.s_[:6], 32767), nodata=nodata)
    write(tmp_path / "soilclass.tif", patched(2, np.s_[0], 4))
    catchment = gn.open_catchment(tmp_path)
    cell = catchment.isel(y=3, x=3)
    expected = {"volume_m3_ha": 0.1, "age_yr": 1, "basal_area_m2_ha": 0.01, "height_m": 0.2}
    expected |= {"canopy_closure": 0.01, "lai_pine": 0.01, "lai_spruce": 0.01}
    expected |= {"lai_deciduous": 0.01, "site_main_class": 1, "fertility_class": 4}
    assert {name: float(cell[name]) for name in expected} == expected
    assert catchment["site_main_class"][0, 3] == 4
    assert warned(catchment, "20% of the land is not forest land")


def test_no_estimate_takes_the_nearest_cell_however_wide_the_cloud(tmp_path):
    volume, fertility = patched(150, np.s_[20], 90), patched(3, np.s_[20], 5)
    volume[:20] = fertility[:20] = 32766
    catchment = gn.open_catchment(write_folder(tmp_path, vol=volume, sitetype=fertility))
    assert (catchment["volume_m3_ha"][:21] == 90).all()
    assert (catchment["fertility_class"][:21] == 5).all()
    assert warned(catchment, "420 cells with no data took the nearest value")


def test_a_missing_sheet_is_refused_unless_a_fill_is_given(tmp_path):
    write_folder(tmp_path, vol=patched(150, np.s_[:15], np.nan))
    assert "vol.tif has no data for 50% of the catchment" in refusal(tmp_path)
    catchment = gn.open_catchment(tmp_path, layers={"volume": {"fill": 100}})
    assert on_land(catchment, "volume_m3_ha").mean() == 125


def test_gtk_codes_agree_with_the_published_table(shared):
    classes = {"coarse": 1, "medium": 2, "fine": 3, "peat": 4, "water": -1, "unmapped": np.nan}
    with (shared / "data/formats/gtk_soil_codes.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    found = [SOIL_CODES[int(row["code"])] for row in rows]
    np.testing.assert_array_equal(found, [classes[row["class"]] for row in rows])


@pytest.mark.parametrize("dtype", ["int32", "float32"])
def test_gtk_codes_in_a_raster_with_the_mire_mask(tmp_path, dtype):
    write_folder(tmp_path, soilclass=None, suo_mtk=patched(0, np.s_[5], 1))
    codes = patched(195214, np.s_[:4, 0], [195314, 195413, 19551891, 195603])
    codes[9, 9] = 195602
    write(tmp_path / "soil.tif", codes, dtype=dtype)
    catchment = gn.open_catchment(tmp_path)
    assert catchment["soil_class"][:6, 0].values.tolist() == [1, 3, 4, 0, 2, 4]
    assert catchment["soil_class"][9, 9] == 2
    assert catchment["lake"][3, 0] and catchment["water"][3, 0] and not catchment["land"][3, 0]


def test_a_project_can_name_any_file_scale_and_classes(tmp_path):
    layers = {
        "elevation": write(tmp_path / "höjd [1].tif", valley()),
        "height": {"file": write(tmp_path / "HGV.tif", patched(180, 0, 90)), "scale": 0.1},
        "soil": {
            "file": write(tmp_path / "jord.tif", patched(100, 0, 1)),
            "classes": {"100": "medium", "1": "peat"},
        },
        "fertility_class": 3,
    }
    catchment = gn.open_catchment(layers=layers)
    assert catchment["height_m"][:2, 0].values.tolist() == [9, 18]
    assert catchment["soil_class"][:2, 0].values.tolist() == [4, 2]
    assert set(on_land(catchment, "fertility_class")) == {3}
    assert {"layer": "height", "source": "HGV.tif", "unit": "0.1 m", "note": ""} in catchment.layers


def test_upslope_area_in_cells_under_the_name_of_square_metres(tmp_path):
    catchment = gn.open_catchment(write_folder(tmp_path, flowacc=patched(5, 0, 0)))
    assert catchment["upslope_area_m2"][:2, 0].values.tolist() == [256, 1280]
    assert warned(catchment, "read as cells")


@pytest.mark.parametrize(
    ("change", "text"),
    [
        ({"vol": 150 * 0.0256}, "per hectare, not per cell"),
        ({"hc": None, "keskipituus": 15}, "height is in metres"),
        ({"cf": None, "latvuspeitto": patched(0.5, 0, 0.7)}, "nowhere over 1 %"),
        ({"slope": 6.3}, "Check that it is in degrees"),
    ],
)
def test_a_possible_but_unlikely_unit_is_pointed_out(tmp_path, change, text):
    assert warned(gn.open_catchment(write_folder(tmp_path, **change)), text)


def test_all_problems_come_at_once(tmp_path):
    faults = {"cf": patched(50, 0, 60), "sitetype": 2.5, "age": patched(60, 0, -7), "slope": 120}
    write_folder(tmp_path, soilclass=None, **faults)
    (tmp_path / "ba.tif").write_text("not a raster")
    message = refusal(tmp_path)
    assert message.startswith("6 problems")
    for text in ("scale = 0.01", "averaging", "nodata = -7", "slope.tif", "No soil", "ba.tif"):
        assert text in message


def test_a_missing_crs_does_not_hide_other_problems(tmp_path):
    for name, value in (SITE | STANDS | {"dem": valley(), "hc": 150}).items():
        write(tmp_path / f"{name}.asc", patched(value, (), value), crs=None)
    message = refusal(tmp_path)
    assert "--crs" in message and "hc.asc" in message


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"layers": {"volum": "a.tif"}}, "Did you mean 'volume'?"),
        ({"layers": {"volume": {"scal": 2}}}, "Did you mean 'scale'?"),
        ({"layers": {"volume": "nowhere.tif"}}, "no such file"),
        ({"layers": {"soil": 9}}, "outside 1 to 4"),
        ({"layers": {"soil": 2.5}}, "whole number"),
        ({"crs": "Finland"}, "not a CRS"),
        ({"cell_size_m": 0}, "cell size"),
        ({"boundary": "nowhere.gpkg"}, "does not exist"),
        ({"boundary": "a.gpkg", "outlet": (1, 2)}, "Keep one"),
    ],
)
def test_bad_options_are_explained(tmp_path, options, text):
    assert text in refusal(write_folder(tmp_path), **options)


def test_maps_with_unknown_names_are_listed_when_a_layer_is_missing(tmp_path):
    write_folder(tmp_path, dem=None, terrain_model=valley())
    assert "terrain_model.tif" in refusal(tmp_path)


@given(st.text(max_size=40))
def test_a_name_is_recognised_alike_in_any_letter_case(text):
    assert recognise(f"vol{text}") == recognise(f"VOL{text}")
