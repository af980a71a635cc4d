"""A faulty reply is asked for again or reported, and never becomes data."""

import datetime
import time

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
import xarray as xr
from pyproj import CRS

import gridnut as gn
from gridnut.files.fetch.catalogue import Request, read_catalogue
from gridnut.files.fetch.client import Client
from gridnut.files.fetch.downloads import Fetcher
from tests.files.fetch import national
from tests.files.fetch.national import END, START

LANDSCAPE = (640_000, 7_008_800, 643_200, 7_012_000)
RAIN = "funet/ilmatiede/10km_daily_precipitation/netcdf/rrday_2014.nc"


@pytest.fixture
def get(tmp_path):
    """Fetches one source as if it were required, and returns its file."""

    def fetch(name, catalogue=None, **network):
        known, start = read_catalogue(catalogue), datetime.date(2014, 1, 1)
        (source,) = [each for each in known.countries[0].sources if each.name == name]
        source = source.nearest(start).model_copy(update={"required": True})
        bounds = national.outlet() * 2 if source.kind == "stations" else LANDSCAPE
        end = datetime.date(2014 + (source.kind == "stations"), 12, 31)
        client = Client(known.network.model_copy(update=network), tmp_path)
        with client.session:
            request = Request(bounds, CRS(3067), start, end)
            return Fetcher(client).download([source], request, "")[0].file

    return fetch


def assert_whole(name, file):
    if name == "tilavuus":
        with rasterio.open(file) as raster:
            np.testing.assert_array_equal(raster.read(1), national.layer("vol"))
    elif name == "virtavesikapea":
        lines = shapely.force_2d(national.stream_lines())
        assert sorted(gpd.read_file(file).geometry.to_wkb()) == sorted(shapely.to_wkb(lines))
    elif name == "soil":
        np.testing.assert_allclose(gpd.read_file(file).area, national.soil_polygons().area, 1e-5)
    elif name == "rrday":
        with xr.open_dataset(file) as grid:
            found = grid.precipitation.sel(x=645e3, y=7015e3)
            np.testing.assert_allclose(found, national.weather().precipitation_mm["2014"], 1e-6)
    else:
        found = gn.read_observations(file).discharge_m3_s
        np.testing.assert_allclose(found, national.discharge_m3_s())


# A source, what its requests hold, and how many of them go well before the fault.
PLACES = [
    ("tilavuus", "tilavuus", 0),
    ("tilavuus", "tilavuus", 3),
    ("virtavesikapea", "virtavesi", 0),
    ("virtavesikapea", "virtavesi", 3),
    ("soil", "startIndex", 1),
    ("rrday", "rrday", 0),
    ("discharge", "Virtaama", 2),
]
FAULTS = ["html", "nothing", "cut"]


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(("name", "at", "after"), PLACES)
def test_a_passing_fault_leaves_no_trace(get, server, name, at, after, fault):
    server.fail(at, fault, times=1, after=after)
    assert_whole(name, get(name))
    assert fault in [request["fault"] for request in server.requests()]


@pytest.mark.parametrize("fault", ["html", "cut quietly"])
@pytest.mark.parametrize(("name", "at", "after"), PLACES)
def test_a_lasting_fault_is_reported(get, server, name, at, after, fault):
    server.fail(at, fault, after=after)
    with pytest.raises(gn.InputError, match=rf"Cannot fetch {name} .*127.0.0.1.*--check") as raised:
        get(name)
    assert str(raised.value).isprintable()


@pytest.mark.parametrize(
    ("name", "at", "fault", "after", "told"),
    [
        ("soil", "startIndex", "empty page", 1, "a page is empty after 40 of its"),
        ("stands", "stand", "empty page", 0, "a page is empty after 0 of its 6"),
        ("discharge", "Virtaama", "empty page", 1, "a page is empty, though more pages follow"),
        ("soil", "startIndex", "first page", 0, "the same page again"),
        ("discharge", "Virtaama", "first page", 0, "round in a circle"),
        ("soil", "startIndex", "north first", 1, "outside the area that was asked for"),
        ("basins", "zip", "cut", 1, "the reply broke off"),
        ("tilavuus", "tilavuus", "no ranges", 0, "does not answer range requests"),
        ("rrday", "rrday", "html", 0, r"not the data that was asked for \(Down for maintenance"),
        ("stands", "stand", "stall", 0, "did not answer in time"),
    ],
)
def test_a_fault_is_named(get, server, name, at, fault, after, told):
    server.fail(at, fault, after=after)
    with pytest.raises(gn.InputError, match=told):
        get(name, **({"timeout_s": 0.05} if fault == "stall" else {}))


@pytest.mark.parametrize(("status", "waits"), [(503, [1, 2, 4]), (429, [3, 3, 4]), (403, [])])
def test_retries_are_few_and_wait_ever_longer(get, server, monkeypatch, status, waits):
    slept = []
    monkeypatch.setattr(time, "sleep", slept.append)
    server.fail("stand", status)
    with pytest.raises(gn.InputError, match=f"answered {status}"):
        get("stands", attempts=4, first_wait_s=1)
    assert slept == waits
    assert sum("count=10000" in request["path"] for request in server.requests()) == len(waits) + 1


@pytest.mark.parametrize("changed", [False, True])
def test_a_broken_download_resumes_unless_the_file_has_changed(get, server, changes, changed):
    server.fail("rrday", "cut")
    only_netcdf = changes("finland.weather.parts.rrday.fallback = false")
    with pytest.raises(gn.InputError, match="broke off"):
        get("rrday", only_netcdf, attempts=1)
    server.fail("rrday" if changed else "no path", "changed")
    assert_whole("rrday", get("rrday"))
    share = server.requests()[0]["bytes"] / (server.tree / RAIN).stat().st_size
    assert share == 1 if changed else 0.1 <= share < 0.2


def test_a_stopped_fetch_writes_no_project_and_carries_on(server, cli, tmp_path):
    boundary = gn.example_folder() / "boundary.geojson"
    arguments = ("fetch", "--boundary", boundary, "--start", START, "--end", END)
    server.fail("rrday_2014", 500)
    status, printed = cli(*arguments, "--out", tmp_path / "out")
    assert status == 2 and "rrday_2014.nc: the server answered 500" in printed
    assert not (tmp_path / "out").exists()
    server.fail("rh_2014|stand/ows", 404)
    status, printed = cli(*arguments, "--out", tmp_path / "out")
    assert status == 0 and "Next: gridnut run" in printed
    assert "Warning: Left out rh (relative_humidity)" in printed
    assert "Warning: Left out stands" in printed
    asked = " ".join(request["path"] for request in server.requests())
    assert "tilavuus" not in asked and "rrday_2015" not in asked
    # Half a series would be a gap, where no series is estimated.
    assert not (tmp_path / "out/weather/rh_2015.nc").exists()


def test_the_size_limit_stops_a_download_and_refuses_a_vast_area_at_once(server, tmp_path):
    with pytest.raises(gn.InputError, match=r"more than the limit of 0.0003 GB"):
        gn.fetch(tmp_path / "a", outlet=national.outlet_deg(), start=START, end=END, max_gb=0.0003)
    server.requests()
    half_of_finland = shapely.box(24, 62, 29, 66)
    with pytest.raises(gn.InputError, match="--max-gb"):
        gn.fetch(tmp_path / "b", boundary=half_of_finland, start=START, end=END)
    assert server.requests() == []


@pytest.mark.parametrize("named", ["../secret.tif", "{tree}/secret.tif", "{url}/secret.tif"])
def test_a_vrt_cannot_name_a_file_outside_its_folder(get, server, changes, named):
    index = server.tree / "funet/mml/dem10m/dem10m_direct.vrt"
    named = named.format(tree=server.tree, url=server.url)
    index.with_stem("odd").write_text(index.read_text().replace("2019/P5/P53/P5311.tif", named))
    catalogue = changes('finland.elevation.address = "{funet}/mml/dem10m/odd.vrt"')
    with pytest.raises(gn.InputError, match="no GeoTIFF in its own folder"):
        get("elevation", catalogue)
    assert len(server.requests()) == 1


def test_a_vrt_under_the_name_of_a_geotiff_is_not_opened(get, server, changes):
    index = server.tree / "funet/mml/dem10m/dem10m_direct.vrt"
    index.with_suffix(".tif").write_text(index.read_text())
    catalogue = changes('finland.elevation.address = "{funet}/mml/dem10m/dem10m_direct.tif"')
    with pytest.raises(gn.InputError, match="not the data that was asked for"):
        get("elevation", catalogue)


def test_a_next_link_cannot_lead_elsewhere(get, server):
    server.fail("Virtaama", "link away")
    assert_whole("discharge", get("discharge"))
    assert not [request for request in server.requests() if "elsewhere" in request["path"]]


@pytest.mark.parametrize("name", ["tilavuus", "virtavesikapea", "soil"])
def test_a_proxy_is_used(get, server, monkeypatch, name):
    monkeypatch.setenv("http_proxy", server.url)
    assert_whole(name, get(name))
    # A proxy is asked for the whole address, and a server for the path alone.
    assert all(request["path"].startswith("http://") for request in server.requests())


def test_a_page_that_keeps_failing_is_halved(get, server):
    server.fail(r"count=\d{3,}&startIndex=40", 500)
    assert_whole("soil", get("soil"))


def test_precipitation_falls_back_on_the_geotiff(get, server):
    server.fail(r"rrday_\d+\.nc", 404)
    assert_whole("rrday", get("rrday"))


def test_the_limit_counts_the_bytes_that_are_transferred(get, server, tmp_path):
    get("virtavesikapea").unlink()
    sent = sum(request["bytes"] for request in server.requests())
    get("virtavesikapea", max_gb=1.001 * sent / 1e9).unlink()
    with pytest.raises(gn.InputError, match="more than the limit"):
        get("virtavesikapea", max_gb=0.999 * sent / 1e9)


def test_a_damaged_download_is_fetched_again(get):
    file = get("tilavuus")
    file.write_bytes(file.read_bytes()[:-500])
    assert_whole("tilavuus", get("tilavuus"))


def test_a_dem_may_be_a_web_address(server, changes, tmp_path):
    dem = f"{server.url}/funet/mml/dem10m/dem10m_direct.vrt"
    fewer = changes(
        "finland.topography = false\nfinland.inventory = false\nfinland.weather = false"
    )
    options = {"boundary": gn.example_folder() / "boundary.geojson", "catalogue": fewer}
    fetched = gn.fetch(tmp_path / "out", dem=dem, start=START, end=END, **options)
    assert dem in (fetched.folder / "sources.csv").read_text("utf-8")
