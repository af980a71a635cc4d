"""The report's map in Chromium, and the same layers in QGIS."""

import json
import os
import re
import subprocess
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from affine import Affine
from PIL import Image
from pyproj import CRS, Transformer

from gridnut.core.grid import grid_coordinates
from gridnut.core.solutes import LEADING, SOLUTES
from gridnut.reports.atlas import Atlas
from gridnut.reports.drawing import Map
from gridnut.reports.gis import write_maps, write_project
from gridnut.reports.page import Report
from gridnut.reports.stands import (
    stand_features,
    stand_maps,
    stand_section,
    worst_stands_sentence,
    write_stands,
)
from tests.browser import HOSTILE, check_report, opened

# Far from the projection's central meridian, where the grid is turned most against north.
WEST, NORTH = 100_000, 7_000_000
QGIS_PYTHON = os.environ.get("GRIDNUT_QGIS_PYTHON", "/usr/bin/python3")


def square_grid(cells, cell_m):
    transform = Affine(cell_m, 0, WEST, 0, -cell_m, NORTH)
    land = np.ones((cells, cells), bool)
    grids = {"land": land, "lake": ~land, "water": ~land, "elevation_m": 0.0 * land}
    coordinates = grid_coordinates(transform, land.shape, CRS("EPSG:3067"))
    return xr.Dataset({name: (("y", "x"), v) for name, v in grids.items()}, coordinates)


def square_stands(across, side_m=160):
    """Stand k has 100 m³, and adds k g of N for each. For P the order is the reverse."""
    row, column = np.divmod(np.arange(across**2), across)
    west, north, k = WEST + side_m * column, NORTH - side_m * row, np.arange(1, across**2 + 1)
    table = {"stand": k.astype(str), "land_ha": 2.56, "harvested_m3": 100.0}
    table |= {"may_be_cut": True, "why_not": "", "why_high": ""}
    for key, g_m3 in (("n", 1.0 * k), ("p", 1.0 * k[::-1])):
        table[f"added_{key}_g_m3_committed"] = g_m3
        table[f"added_{key}_kg_committed"] = g_m3 / 10
        table[f"added_{key}_kg_ha_committed"] = g_m3 / 25.6
    shapes = shapely.box(west, north - side_m, west + side_m, north)
    return geopandas.GeoDataFrame(table, geometry=shapes, crs="EPSG:3067")


def write_report(path, stands, grid):
    areas = stand_features(stands)
    atlas = Atlas(grid, stand_maps(areas.frame, [SOLUTES["N"], SOLUTES["P"]]), areas)
    sections = [stand_section(atlas, "")]
    Report(title="", subtitle="", headline="", atlas=atlas, sections=sections).write(path)
    return path


def on_screen(page, x, y):
    longitude, latitude = Transformer.from_crs(3067, 4326, always_xy=True).transform(x, y)
    point = page.evaluate(f"view.map.latLngToContainerPoint([{latitude}, {longitude}])")
    frame = page.locator("#map .frame").bounding_box()
    return frame["x"] + point["x"], frame["y"] + point["y"]


def listed_stands(page):
    return page.locator("#areas td button").all_text_contents()


def test_a_cell_of_a_large_region_is_painted_and_read_where_it_is_on_earth(tmp_path):
    grid = square_grid(200, 1000).drop_vars("elevation_m")
    values = 1.0 * grid["land"]
    values[7, 150] = 42.44
    atlas = Atlas(grid, [Map("Load", "kg", values, palette="N", breaks=[2])])
    Report(title="", subtitle="", headline="", atlas=atlas).write(tmp_path / "r.html")
    x, y = WEST + 150_500, NORTH - 7_500
    longitude, latitude = Transformer.from_crs(3067, 4326, always_xy=True).transform(x, y)
    with opened(tmp_path / "r.html") as (page, _):
        found = page.evaluate(f"view.toGrid(L.latLng({latitude}, {longitude}))")
        assert found == pytest.approx([x, y], abs=1)
        page.evaluate(f"void view.map.setView([{latitude}, {longitude}], 11, {{animate: false}})")
        for east_m, text, colour in (
            (400, "42.4 kg", LEADING.ramp[-1]),
            (600, "1 kg", LEADING.ramp[0]),
        ):
            left, top = on_screen(page, x + east_m, y)
            page.mouse.move(left, top)
            assert page.inner_text(".readout") == text
            page.screenshot(path=tmp_path / "s.png")
            pixel = Image.open(tmp_path / "s.png").getpixel((left, top))
            assert "#" + bytes(pixel[:3]).hex() == colour


def test_the_table_sorts_and_is_tied_to_the_map(tmp_path):
    stands = square_stands(4)
    stands.loc[15, ["may_be_cut", "why_not"]] = False, "protected"
    stands.loc[14, "why_high"] = "drained peat"
    with opened(write_report(tmp_path / "r.html", stands, square_grid(40, 16))) as (page, _):
        assert listed_stands(page)[:3] == ["15", "14", "13"]
        assert "drained peat" in page.inner_text("#areas tbody")
        assert len(page.locator("#map .label").all()) == 16

        page.mouse.click(*on_screen(page, WEST + 240, NORTH - 80))
        assert page.inner_text(".readout") == "Stand 2: 2 g/m³"
        assert page.inner_text("#areas .chosen button") == "2"

        page.click("#map button:text-is('P')")
        page.click("#areas th button:text('P added, g/m³')")
        assert listed_stands(page)[:3] == ["1", "2", "3"]

        page.fill("#areas input", "protected")
        assert listed_stands(page) == ["16"]
        page.click("#areas tbody")
        page.wait_for_function(f"Math.abs(view.toGrid(view.map.getCenter())[0] - {WEST + 560}) < 5")


def test_web_tiles_are_asked_for_only_when_the_reader_turns_them_on(tmp_path):
    path = write_report(tmp_path / "r.html", square_stands(2), square_grid(20, 16))
    with opened(path) as (page, requests):
        assert requests == [path.as_uri()]
        Image.new("RGB", (1, 1)).save(tmp_path / "tile.png")
        page.route(re.compile("^https:"), lambda route: route.fulfill(path=tmp_path / "tile.png"))
        page.check("#map input")
        page.wait_for_selector("img.leaflet-tile-loaded")


def test_names_of_stands_stay_text(tmp_path):
    stands = square_stands(2).assign(why_high=HOSTILE)
    stands["stand"] = [HOSTILE, "<!--<script>", "\u2028<b>", "W" * 200]
    path = write_report(tmp_path / "r.html", stands, square_grid(20, 16))
    assert HOSTILE in check_report(path)
    with opened(path) as (page, _):
        page.mouse.click(*on_screen(page, WEST + 80, NORTH - 80))
        assert HOSTILE in page.inner_text(".leaflet-popup")
        assert HOSTILE in page.inner_text(".readout")
        assert page.locator("img").count() == 0


def test_twenty_thousand_stands_make_a_small_page_and_can_all_be_found(tmp_path):
    path = write_report(tmp_path / "r.html", square_stands(142), square_grid(142, 160))
    assert path.stat().st_size < 4e6
    with opened(path) as (page, _):
        assert page.evaluate("document.querySelectorAll('*').length") < 1500
        page.fill("#areas input", "12345")
        assert listed_stands(page) == ["12345"]


def test_the_sentences_follow_the_stands():
    stands = square_stands(3)
    assert worst_stands_sentence(stand_features(stands)).replace("\u00a0", " ") == (
        "Leave stands 9, 8 and 7, or buffer them: cutting them adds 7.0 to 9.0 g of nitrogen "
        "per m³, against 5.0 g on average."
    )
    text = (
        stand_section(Atlas(None, [], stand_features(stands)), "").blocks[0].replace("\u00a0", " ")
    )
    assert "the first 2 hold 22 % of the wood and would add 38 %" in text  # 17 of 45
    alike = stands.assign(added_n_g_m3_committed=5.0, added_n_kg_committed=0.5)
    assert "differ little" in worst_stands_sentence(stand_features(alike))
    assert worst_stands_sentence(stand_features(stands.assign(may_be_cut=False))) == ""


def test_qgis_opens_a_moved_project_with_its_styles_labels_and_dates(tmp_path):
    if not Path(QGIS_PYTHON).parents[1].joinpath("share", "qgis").is_dir():
        pytest.skip("QGIS is not installed")
    grid, folder = square_grid(20, 16).assign_attrs(name=HOSTILE), tmp_path / "first"
    stands = square_stands(2).assign(date=pd.array(["2020-08-01", None, None, None]))
    stands.loc[0, "stand"] = "<&'"
    maps = write_maps({"n": Map(HOSTILE, "kg", 1.0 * grid["land"])}, folder)
    write_project(folder, grid, [write_stands(stands, folder)], maps)
    project, picture = folder.rename(tmp_path / "moved") / "map.qgz", tmp_path / "map.png"
    command = [QGIS_PYTHON, Path(__file__).with_name("in_qgis.py"), project, picture]
    environment = {"QT_QPA_PLATFORM": "offscreen", "HOME": str(tmp_path)}
    found = json.loads(subprocess.run(command, env=environment, stdout=subprocess.PIPE).stdout)

    layers = found["layers"]
    assert all(layer["valid"] and layer["crs"] == "EPSG:3067" for layer in layers.values())
    assert layers[HOSTILE]["style"] == "singlebandpseudocolor"
    assert layers["Relief"]["style"] == "hillshade"
    table = layers["Nitrogen added per m³ cut, by stand"]
    assert table["style"] == table["style_alone"] == "graduatedSymbol"
    assert (table["label"], table["fields"]["date"]) == ("stand", "Date")
    assert found["labels"] == ["2", "3", "4", "<&'"]
    least, most = (Image.open(picture).convert("L").getpixel((at, at)) for at in (100, 800))
    assert least > 200 and most < 60
