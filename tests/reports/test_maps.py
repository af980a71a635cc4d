"""The report's map in Chromium, and the same layers in QGIS."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from affine import Affine
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from pyproj import CRS, Transformer

from gridnut.core.grid import grid_coordinates
from gridnut.core.solutes import LEADING, SOLUTES
from gridnut.reports.atlas import Atlas
from gridnut.reports.drawing import Map
from gridnut.reports.gis import write_maps, write_project
from gridnut.reports.numbers import short_labels
from gridnut.reports.page import Listing, Report, Section
from gridnut.reports.parts import inputs_section
from gridnut.reports.stands import (
    stand_features,
    stand_maps,
    stand_section,
    worst_stands_sentence,
    write_stands,
)
from gridnut.reports.templating import asset
from gridnut.reports.web_map import explore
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
    table = {"stand": k.astype(str), "land_ha": 2.56, "cut_area_ha": 2.56, "harvested_m3": 100.0}
    table |= {"may_be_cut": True, "why_not": "", "why_high": ""}
    for key, g_m3 in (("n", 1.0 * k), ("p", 1.0 * k[::-1])):
        table[f"added_{key}_g_m3_committed"] = g_m3
        table[f"added_{key}_kg_committed"] = g_m3 / 10
        table[f"added_{key}_kg_ha_committed"] = g_m3 / 25.6
    shapes = shapely.box(west, north - side_m, west + side_m, north)
    return geopandas.GeoDataFrame(table, geometry=shapes, crs="EPSG:3067")


def write_report(path, stands, grid, *more, scenarios=()):
    areas = stand_features(stands)
    layers = stand_maps(areas.frame, [SOLUTES["N"], SOLUTES["P"]])
    layers += [Map(name, "", grid["land"], classes={1: ("Cut", "#000000")}) for name in scenarios]
    atlas = Atlas(grid, layers, areas)
    parts = {"atlas": atlas, "sections": [stand_section(atlas, ""), *more]}
    table = pd.DataFrame({"Scenario": scenarios})
    Report(title="", subtitle="", headline="", table=table, **parts).write(path)
    return path


def shows_whole(page, side_m):
    """Whether the grid's four corners are in the map's frame, and fill most of it one way."""
    page.evaluate("async () => { for (_ of [1, 2]) await new Promise(requestAnimationFrame) }")
    frame = page.locator("#map .frame").bounding_box()
    corners = [on_screen(page, WEST + x, NORTH - y) for x in (0, side_m) for y in (0, side_m)]
    shares = (np.array(corners) - (frame["x"], frame["y"])) / (frame["width"], frame["height"])
    return shares.min() >= 0 and shares.max() <= 1 and np.ptp(shares, axis=0).max() > 0.75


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
        page.evaluate(f"void view.map.setView([{latitude}, {longitude}], 15, {{animate: false}})")
        for east_m, text, colour in (
            (485, "42.4 kg", LEADING.ramp[-1]),
            (515, "1 kg", LEADING.ramp[0]),
        ):
            left, top = on_screen(page, x + east_m, y)
            page.mouse.move(left, top)
            assert page.inner_text(".readout") == text
            page.screenshot(path=tmp_path / "s.png")
            pixel = Image.open(tmp_path / "s.png").getpixel((left, top))
            assert "#" + bytes(pixel[:3]).hex() == colour


def test_the_table_the_map_and_the_popup_show_the_same_stand_and_solute(tmp_path):
    stands = square_stands(5)
    stands.loc[24, ["may_be_cut", "why_not"]] = False, "protected"
    stands.loc[23, "why_high"] = "drained peat"
    path = write_report(tmp_path / "r.html", stands, square_grid(50, 16), scenarios=["A", HOSTILE])
    with opened(path) as (page, _):
        ranking = [str(k) for k in range(24, 14, -1)]
        assert listed_stands(page) == ranking
        assert "drained peat" in page.inner_text("#areas tbody")
        assert len(page.locator("#map .label").all()) == 25

        page.mouse.click(*on_screen(page, WEST + 400, NORTH - 400))
        assert page.inner_text(".readout") == "Stand 13: 13 g/m³"
        assert page.inner_text("#areas .chosen button") == "13"
        assert listed_stands(page) == [*ranking, "13"]

        page.click("#map button:text-is('P')")
        assert listed_stands(page)[:3] == ["1", "2", "3"]
        popup = page.locator(".leaflet-popup-content")
        assert "P added" in popup.inner_text() and "N added" not in popup.inner_text()
        page.click("#areas th button:text('Stand')")
        page.click("#areas th button:text('Stand')")
        assert listed_stands(page)[:3] == ["25", "24", "23"]

        page.fill("#areas input", "2")
        assert listed_stands(page)[:2] == ["2", "25"]
        page.fill("#areas input", "protected")
        assert listed_stands(page) == ["25"]
        zoom = page.evaluate("view.map.getZoom()")
        page.click("#areas tbody")
        assert popup.inner_text().startswith("Stand 25")
        assert page.evaluate("view.map.getZoom()") >= zoom
        frame = page.locator("#map .frame").bounding_box()
        middle = frame["x"] + frame["width"] / 2
        assert on_screen(page, WEST + 720, NORTH - 720)[0] == pytest.approx(middle, abs=5)

        page.click("#map .whole")
        assert shows_whole(page, 800)
        page.mouse.click(*on_screen(page, WEST + 80, NORTH - 720))  # which the search had hidden
        assert page.inner_text("#areas .chosen button") == "21"

        page.locator("td .link").last.click()
        page.wait_for_selector("#map .key li:text-is('Cut')")
        assert page.inner_text("#map .key b") == HOSTILE


def test_a_click_on_a_large_area_zooms_in(tmp_path):
    stands = square_stands(2, side_m=16_000)
    with opened(write_report(tmp_path / "r.html", stands, square_grid(20, 1600))) as (page, _):
        zoom = page.evaluate("view.map.getZoom()")
        page.click("#areas tbody")
        assert page.evaluate("view.map.getZoom()") > zoom + 0.5


def test_a_phone_and_a_sheet_of_paper_show_the_whole_map_and_whole_tables(tmp_path):
    stands = square_stands(14).assign(cut=lambda table: table.index.isin([0, 2, 100]))
    wide = pd.DataFrame({f"Heading{k}": [1000 + k, 2000 + k] for k in range(20)})
    more = Section("", [Listing(wide, "Wide", folded=True)])
    inputs = inputs_section({"parameters": {"dull_parameter": 1}})
    path = write_report(tmp_path / "r.html", stands, square_grid(140, 16), more, inputs)
    with opened(path) as (page, _):
        page.set_viewport_size({"width": 390, "height": 700})
        assert shows_whole(page, 2240)
        assert sorted(page.locator(".label.prominent").all_text_contents()) == ["1", "101", "3"]
        for button in page.locator("#areas th button, #map button").all():
            assert button.is_visible()
        page.click("#areas tbody")
        page.pdf(path=tmp_path / "r.pdf", format="A4")
        assert len(listed_stands(page)) == 10 and not shows_whole(page, 2240)

        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert shows_whole(page, 2240)
    check_report(path)
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not installed")
    text = subprocess.check_output(["pdftotext", "-layout", tmp_path / "r.pdf", "-"], text=True)
    rows = re.findall(r"^\s*(\d+) +2\.56 +100 +(\S+) +\S+ +(\S+) +\S+$", text, re.MULTILINE)
    assert [[float(each) for each in row] for row in rows] == [
        [k, k, 197 - k] for k in range(196, 0, -1)
    ]
    assert text.count("Wood,") > 1  # on every sheet
    assert all(f"{number}" in text for number in wide.to_numpy().ravel())
    assert "dull_parameter" not in text


def test_a_rows_figures_are_all_for_the_area_that_is_cut():
    stands = square_stands(1).assign(land_ha=2.33, cut_area_ha=1.36, uncut_n_percent=100.0)
    areas = stand_features(stands)
    shown = {column.name for column in areas.columns}
    assert "cut_area_ha" in shown and not shown & {"land_ha", "uncut_n_percent"}
    assert "The whole stand has 2.33 ha" in areas.frame["notes"][0]


def test_a_long_name_keeps_the_part_that_tells_it_apart():
    names = ["167-405-12-34 kuvio 11", "167-405-12-34 kuvio 12", "167-405-12-35 kuvio 12", "11"]
    assert short_labels(names) == {0: "…11", 1: "…34 kuvio 12", 2: "…35 kuvio 12"}
    assert short_labels(["North, old spruce", "South, old spruce"]) == {0: "North…", 1: "South…"}


@given(st.lists(st.text("ab1 -", max_size=30), unique=True))
def test_no_two_names_get_the_same_label(names):
    short = short_labels(names, letters=4)
    assert len({short.get(row, name) for row, name in enumerate(names)}) == len(names)


def test_pages_on_disk_get_base_maps_from_servers_that_ask_for_no_referer(tmp_path):
    grid = square_grid(20, 16)
    path = write_report(tmp_path / "r.html", square_stands(2), grid)
    explore([Map("", "", 1.0 * grid["land"])]).save(folium_page := tmp_path / "folium.html")
    Image.new("RGB", (1, 1)).save(tmp_path / "tile.png")

    def stand_in(route):
        """For the servers of tiles, and of folium's scripts."""
        name = route.request.url.rpartition("/")[2]
        if name in ("leaflet.js", "leaflet.css"):
            return route.fulfill(body=asset(name))
        return (
            route.fulfill(body="")
            if re.search("css|js", name)
            else route.fulfill(path=tmp_path / "tile.png")
        )

    with opened(path) as (page, requests):
        assert requests == [path.as_uri()]
        page.route(re.compile("^https:"), stand_in)
        page.check("#map .bar input")
        page.wait_for_selector("img.leaflet-tile-loaded[src*=arcgisonline]")
        page.get_by_label("OpenTopoMap").check()
        page.wait_for_selector("img.leaflet-tile-loaded[src*=opentopomap]")
        page.uncheck("#map .bar input")
        assert page.locator("img").count() == 0

        page.goto(folium_page.as_uri())
        page.wait_for_selector("img.leaflet-tile-loaded[src*=arcgisonline]")
        page.click(".whole")
        assert not [url for url in requests if "openstreetmap" in url]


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
    assert "the 2 worst for nitrogen hold 22 % of the wood and would add 38 %" in text  # 17 of 45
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
