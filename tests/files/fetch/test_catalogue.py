"""The catalogue, a user's changes to it, and what is refused before any request."""

import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gridnut as gn
from gridnut.files.fetch.catalogue import read_catalogue
from gridnut.files.fetch.place import find_place
from gridnut.files.project import open_project
from tests.files.fetch import national
from tests.files.fetch.national import END, START


def finnish(name):
    return next(each for each in read_catalogue().countries[0].sources if each.name == name)


def test_every_source_says_what_it_was_checked_against():
    for country in read_catalogue().countries:
        assert all(source.checked_against for source in country.sources)


@pytest.mark.parametrize(
    ("start", "file"),
    [
        ("1990-01-01", "2009/ika.tif"),
        ("2014-01-01", "2013/ika_vmi11_0913.tif"),
        ("2014-09-01", "2015/ika_vmi1x_1216.tif"),
        ("2025-01-01", "2023/ika_vmi1x_1923.tif"),
        ("2050-01-01", "2023/ika_vmi1x_1923.tif"),
    ],
)
def test_the_inventory_nearest_the_start_is_taken(start, file):
    source = finnish("ika").nearest(datetime.date.fromisoformat(start))
    assert source.filled(source.address).endswith(f"/luke/vmi/{file}")


@given(st.dates(datetime.date(2009, 1, 1), datetime.date(2023, 12, 31)))
def test_no_start_is_much_over_a_year_from_its_inventory(day):
    assert abs((datetime.date(finnish("ika").nearest(day).year, 7, 1) - day).days) <= 366


@pytest.mark.parametrize(
    ("country", "towns"),
    [
        ("finland", "22.97,59.83 19.94,60.10 21.62,63.10 30.93,62.67 27.03,69.91 24.2,68.0"),
        ("sweden", "13.0,55.6 18.29,57.64 11.17,58.94 19.78,64.25 22.15,65.58 18.83,68.35"),
    ],
)
def test_the_country_follows_from_the_outlet(country, towns):
    countries = read_catalogue().countries
    assert {find_place(town, None, countries).country.name for town in towns.split()} == {country}


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ({"outlet": "63.86,29.16"}, "Give east before north: 29.16,63.86"),
        ({"outlet": "10.75,59.91"}, "lies outside finland and sweden"),
        ({"outlet": "23.68,67.95"}, "could lie in finland or sweden. Say which with --country"),
        ({"outlet": "here"}, "is not a point"),
        ({"outlet": None}, "either --outlet"),
        ({"country": "findland"}, "Did you mean 'finland'"),
        ({"start": "1950-01-01"}, "begins in 1961"),
        ({"end": "2013-01-01"}, "before the start"),
        ({"end": "2261-01-01"}, "may go up to 2260"),
        ({"max_gb": 0}, "over 0"),
        ({"dem": "no-such.tif"}, "no such file"),
    ],
)
def test_a_faulty_request_asks_no_server(options, told, server, tmp_path):
    with pytest.raises(gn.InputError, match=told):
        gn.fetch(tmp_path / "out", **{"outlet": "29.81,63.2", "start": START, "end": END} | options)
    assert server.requests() == [] and list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ('finland.soil.adress = "x"', r"\[finland.soil\]: unknown key 'adress'. Did you mean"),
        ('finland.soil.address = "{gkt}/x"', r"\{gkt\} stands for nothing. Did you mean 'gtk'"),
        ('finland.soil.gives = "sol"', "cannot give 'sol'. Did you mean 'soil'"),
        ('finland.soil.kind = "grids"', "needs unit"),
        ('finland.soil.parts."../up" = {}', "name is '../up'"),
        ("finland.soil.parts.ika = {}", "two sources are named 'ika'"),
        ('funet = "/data"', "Move it under"),
        ('norway.crs = "EPSG:25833"', r"\[norway\]: the key 'outline' is missing"),
        ("replace = true", "leaves no country"),
        ("version = 99", "Upgrade gridnut"),
    ],
)
def test_a_faulty_catalogue_is_explained(changes, text, told):
    with pytest.raises(gn.InputError, match=rf"mine.toml.*{told}"):
        read_catalogue(changes(text))


def test_a_folder_takes_the_place_of_the_national_tree(server, changes, tmp_path):
    (tmp_path / "geo data").symlink_to(server.tree / "funet")
    catalogue = changes('roots.funet = "geo data"\nfinland.declarations = false')
    mask = np.uint8(np.indices((20, 20)).sum(axis=0) < 20)
    national.write_raster(tmp_path / "mask.tif", mask, national.EXAMPLE)
    options = {"start": START, "end": "2014-12-31", "catalogue": catalogue}
    fetched = gn.fetch(tmp_path / "out", boundary=tmp_path / "mask.tif", **options)
    assert fetched.area_ha == pytest.approx(210 * 0.0256)
    assert len(list(fetched.folder.glob("maps/*_vmi11_0913.tif"))) == 14
    assert {request["path"].split("/")[1] for request in server.requests()} == {
        "gtk",
        "forest_centre",
    }
    assert not (fetched.folder / "maps/declarations.gpkg").exists()


def test_a_catalogue_of_ones_own_adds_a_country(server, changes, tmp_path):
    catalogue = changes(f"""
        replace = true
        roots.example = '{gn.example_folder() / "rasters"}'
        [karelia]
        crs = "EPSG:3067"
        outline = [[29, 63], [31, 63], [30, 64]]
        [karelia.maps]
        kind = "raster"
        address = "{{example}}/{{file}}.tif"
        licence = "CC0"
        credit = "Synthetic"
        [karelia.maps.parts]
        ground = {{ gives = "elevation", file = "dem" }}
        earth = {{ gives = "soil", file = "soilclass" }}
        trees = {{ gives = "height", file = "hc", coding = {{ scale = 0.5 }} }}
    """)
    fetched = gn.fetch(
        tmp_path / "out", outlet=national.outlet_deg(), start=START, end=END, catalogue=catalogue
    )
    assert (
        9
        < open_project(fetched.folder).catchment().height_m.max()
        <= national.layer("hc").max() / 2
    )
    assert server.requests() == []


def test_check_asks_every_source_for_little(server, cli, changes):
    # The server has one inventory, and the weather of one year.
    for path in [*server.tree.glob("funet/ilmatiede/**/*_2014.nc")]:
        year = str(datetime.date.today().year - 2)
        path.with_name(path.name.replace("2014", year)).symlink_to(path)
    options = ("--catalogue", changes("finland.inventory.year = 2013"), "--country", "finland")
    status, printed = cli("fetch", "--check", *options)
    assert status == 0, printed
    assert printed.count("works") == len(read_catalogue().countries[0].sources)
    assert sum(request["bytes"] for request in server.requests()) < 20_000
    server.fail("P5311|stand/ows", "html")
    status, printed = cli("fetch", "--check", *options)
    assert status == 1 and "2 sources failed" in printed
    assert "FAILS  finland, elevation (required): the reply is not the data" in printed
    assert "FAILS  finland, stands (optional)" in printed


def test_check_asks_swedens_service_for_one_year(server, cli):
    served = server.tree / "smhi/category/pthbv1g/version/1/geotype/multipoint/from"
    asked = str(datetime.date.today().year - 2)
    (served / asked / "to").mkdir(parents=True)
    (served / asked / "to" / asked).symlink_to(served / "2014/to/2015")
    status, printed = cli("fetch", "--check", "--country", "sweden")
    assert status == 0 and "works  sweden, pthbv" in printed
