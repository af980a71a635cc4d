"""What `fetch` writes from providers that work."""

import csv
import datetime
import hashlib
import re
import shutil
import tomllib

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely

import gridnut as gn
from gridnut.files.project import open_project
from tests.files.fetch import national
from tests.files.fetch.national import END, START

PERIOD = {"start": START, "end": END}
# Half a step of the whole numbers that the national inventory stores.
ROUNDING = {
    "height_m": 0.05,
    "canopy_closure": 0.005,
    "lai_pine": 0.0034,
    "lai_spruce": 0.00235,
    "lai_deciduous": 0.007,
}


@pytest.fixture(scope="module")
def fetched(_running, _loopback_only, tmp_path_factory):
    """The example's project, and the requests that it took."""
    _running.requests()
    out = tmp_path_factory.mktemp("fetched") / "my-catchment"
    outlet = national.outlet_deg()
    return gn.fetch(out, outlet=outlet, observations=True, **PERIOD), _running.requests()


@pytest.fixture(scope="module")
def opened(fetched):
    return open_project(fetched[0].folder).open()


def on_land(catchment, name):
    return catchment[name].values[catchment.land.values]


def places(catchment):
    rows, columns = np.nonzero(catchment.land.values)
    return list(zip(catchment.x.values[columns], catchment.y.values[rows], strict=True))


@pytest.fixture(scope="module")
def own():
    """What the example's own rasters give for the same outlet."""
    return gn.open_catchment(gn.example_folder() / "rasters", outlet=national.outlet())


def test_the_catchment_is_the_examples(fetched, opened, own):
    assert places(opened.catchment) == places(own)
    assert fetched[0].area_ha == own.attrs["outlet"]["area_ha"]
    read_from = {each["layer"]: each["source"] for each in opened.catchment.attrs["layers"]}
    assert read_from["drainage_state"] == "stands.gpkg"
    assert opened.catchment.attrs["inventory_year"] == 2013
    for name in own.data_vars:
        found, expected = on_land(opened.catchment, name), on_land(own, name)
        np.testing.assert_allclose(
            found, expected, 1e-5, ROUNDING.get(name, 0) + 1e-5, err_msg=name
        )


def test_the_loads_are_the_examples(opened, own, example):
    weather = example[1].sel(time=slice(START, END))
    for name in ("air_temperature_c", "precipitation_mm", "radiation_w_m2"):
        np.testing.assert_allclose(opened.weather[name], weather[name], atol=1e-4)
    expected = gn.simulate(own.assign_attrs(inventory_year=2013), weather, **PERIOD).summary
    found = gn.simulate(opened.catchment, opened.weather, **PERIOD).summary
    for key in ("n_export_kg_ha_yr", "p_export_kg_ha_yr", "runoff_mm_yr"):
        assert found[key] == pytest.approx(expected[key], rel=2e-3), key


def test_run_and_calibrate_work_offline_on_a_moved_folder(fetched, server, cli, tmp_path):
    moved = shutil.copytree(fetched[0].folder, tmp_path / "moved")
    status, printed = cli("run", moved, "--out", tmp_path / "results")
    assert status == 0, printed
    status, printed = cli("calibrate", moved, "--fit", "N", "--out", tmp_path / "fit")
    assert status == 0, printed
    assert server.requests() == []


@pytest.mark.parametrize("path", [national.VOLUME, national.STREAMS])
def test_a_small_part_of_a_national_file_is_transferred(fetched, server, path):
    sent = sum(request["bytes"] for request in fetched[1] if path in request["path"])
    size = (server.tree / path).stat().st_size
    assert size > 9e6
    assert 0 < sent < 0.1 * size
    spans = [request["range"] for request in fetched[1] if path in request["path"]]
    assert len(spans) == len(set(spans))


def test_every_request_names_gridnut_and_no_far_sheet_is_opened(fetched):
    assert {request["agent"] for request in fetched[1]} == {f"gridnut/{gn.__version__}"}
    assert not [request for request in fetched[1] if "W3331" in request["path"]]


def test_every_file_is_listed_with_its_credit_and_checksum(fetched):
    folder = fetched[0].folder
    with (folder / "sources.csv").open(encoding="utf-8-sig") as file:
        rows = {row["file"]: row for row in csv.DictReader(file)}
    files = {path.relative_to(folder).as_posix() for path in folder.rglob("[!.]*.*")}
    assert set(rows) == files - {"sources.csv"}
    for name, row in rows.items():
        assert row["sha256"] == hashlib.sha256((folder / name).read_bytes()).hexdigest()
        assert row["licence"] == "CC BY 4.0" or name == "gridnut.toml"
    assert rows["maps/keskipituus_vmi11_0913.tif"]["credit"].endswith("Forest Inventory 2013")
    assert [path.name for path in folder.parent.iterdir()] == ["my-catchment"]


def test_all_pages_of_soil_arrive_in_metres(fetched):
    soil, served = gpd.read_file(fetched[0].folder / "maps/soil.gpkg"), national.soil_polygons()
    assert len(soil) == len(served) > 80
    np.testing.assert_allclose(soil.bounds, served.bounds, rtol=0, atol=0.001)


def test_the_nearest_stations_with_values_are_ready_to_calibrate(fetched):
    folder, warnings = fetched[0].folder, " ".join(fetched[0].warnings)
    listed = tomllib.loads((folder / "gridnut.toml").read_text("utf-8"))["calibration"]["observed"]
    assert listed == ["observations/discharge.csv", "observations/samples.csv"]
    observed = gn.read_observations([folder / name for name in listed])
    np.testing.assert_allclose(observed.discharge_m3_s, national.discharge_m3_s())
    assert observed.n_mg_l.sel(time="2014-03-01") == pytest.approx(0.42)
    assert observed.doc_mg_l.sel(time="2014-03-01") == pytest.approx(21.5)
    assert observed.p_mg_l.sel(time="2014-02-01") == pytest.approx(0.007)
    assert "discharge.csv is from station Myllypuro 3 (3), 0.2 km from the outlet" in warnings
    assert "(5), 20.0 km from the outlet. It is not listed" in warnings


def test_declarations_are_cut_once_their_lines_are_taken_in(fetched, opened, tmp_path):
    assert not opened.measures
    project = shutil.copytree(fetched[0].folder, tmp_path / "copy") / "gridnut.toml"
    text = project.read_text("utf-8")
    project.write_text(re.sub(r"(?m)^# (?=\[\[|\w+ = )", "", text), "utf-8")
    (cut,) = open_project(project).open().measures
    assert str(cut.date)[:7] == "2014-04"
    assert int(cut.where.sum()) * 0.0256 == pytest.approx(15 + 16, abs=0.1)


def test_the_window_widens_past_a_lake_until_the_valley_fits(tmp_path):
    fetched = gn.fetch(
        tmp_path / "valley", outlet=national.VALLEY_OUTLET, country="Finland", **PERIOD
    )
    with rasterio.open(fetched.folder / "maps/elevation.tif") as dem:
        assert dem.bounds.top == national.VALLEY.f
    # The whole valley above the outlet, which lies six cells from its end.
    assert fetched.area_ha == pytest.approx(634 * 41 * 0.0256, rel=0.03)
    assert "Left out manty (pine_volume)" in " ".join(fetched.warnings)
    land_use = on_land(open_project(fetched.folder).catchment(), "land_use")
    assert [(land_use == use).sum() for use in (1, 2, 3)] == [land_use.size - 700, 600, 100]


def test_a_boundary_serves_in_place_of_an_outlet(example, tmp_path):
    boundary = gpd.read_file(gn.example_folder() / "boundary.geojson").to_crs(4326)
    fetched = gn.fetch(tmp_path / "out", boundary=boundary, observations=True, **PERIOD)
    assert places(fetched.open()[0]) == places(example[0])
    assert "Myllypuro 3 (3), 0.2 km" in " ".join(fetched.warnings)


def test_a_region_gets_its_basins_and_its_own_command(cli, tmp_path):
    region = shapely.box(630_000, 7_000_000, 646_000, 7_016_000)
    gpd.GeoDataFrame(geometry=[region], crs=3067).to_file(tmp_path / "region.gpkg")
    period = ("--start", START, "--end", END)
    status, printed = cli(
        "fetch", "--boundary", tmp_path / "region.gpkg", *period, "--out", tmp_path / "out"
    )
    assert status == 0
    assert "25,600.0 ha" in printed and "Next: gridnut region" in printed
    assert len(gpd.read_file(tmp_path / "out/maps/basins.gpkg")) == 1


def test_sweden_takes_the_users_dem(example, server, tmp_path):
    x, y = national.outlet()
    east, north = national.SWEDEN.c - national.WEST, national.SWEDEN.f - national.NORTH
    outlet = national.degrees(x + east, y + north, 3006)
    with pytest.raises(gn.InputError, match=r"no open terrain model of sweden.*--dem"):
        gn.fetch(tmp_path / "out", outlet=outlet, **PERIOD)
    assert server.requests() == []
    national.write_raster(tmp_path / "laser/a.tif", national.layer("dem"), national.SWEDEN, 3006)
    fetched = gn.fetch(tmp_path / "out", outlet=outlet, dem=tmp_path / "laser", **PERIOD)
    catchment, weather = fetched.open()
    assert fetched.area_ha == pytest.approx(167, rel=0.1)
    land = catchment.land.values
    rows = ((national.SWEDEN.f - catchment.y.values) // 16).astype(int)
    columns = ((catchment.x.values - national.SWEDEN.c) // 16).astype(int)
    soil = national.layer("soilclass")[np.ix_(rows, columns)]
    is_thin_peat = shapely.contains_xy(national.THIN_PEAT, *np.meshgrid(catchment.x, catchment.y))
    assert (soil[is_thin_peat & land] != 4).any()
    soil[is_thin_peat] = 4
    assert np.median(on_land(catchment, "deciduous_volume_m3_ha")) == pytest.approx(11 + 4)
    np.testing.assert_array_equal(catchment.soil_class.values[land], soil[land])
    assert np.median(on_land(catchment, "height_m")) == pytest.approx(16)
    assert on_land(catchment, "volume_m3_ha").min() < 1
    np.testing.assert_allclose(weather.precipitation_mm, national.weather().precipitation_mm)


def test_a_fetched_project_is_replaced_only_while_it_is_unchanged(fetched, changes, tmp_path):
    out = shutil.copytree(fetched[0].folder, tmp_path / "copy")
    (out / "notes.txt").write_text("mine")
    fewer = changes("finland.topography = false\nfinland.inventory = false")
    options = {"boundary": gn.example_folder() / "boundary.geojson", "catalogue": fewer}
    gn.fetch(out, start=START, end="2014-12-31", **options)
    assert (out / "notes.txt").exists() and not (out / "weather/tday_2015.nc").exists()
    with (out / "gridnut.toml").open("a") as file:
        file.write("[parameters]\n")
    with pytest.raises(gn.InputError, match=r"gridnut.toml has been changed"):
        gn.fetch(out, **PERIOD, **options)
    with pytest.raises(gn.InputError, match="did not write"):
        gn.fetch(out / "maps", **PERIOD, **options)


def test_a_period_in_the_future_gets_the_newest_inventory_and_the_past_weather(changes, tmp_path):
    year, boundary = datetime.date.today().year + 3, gn.example_folder() / "boundary.geojson"
    # The server has the inventory of 2013, and the weather of 2014 and 2015.
    later = "\n".join(f"finland.inventory.years.{later} = false" for later in range(2015, 2024, 2))
    period = {"start": f"{year}-01-01", "end": f"{year}-12-31"}
    fetched = gn.fetch(tmp_path / "out", boundary=boundary, catalogue=changes(later), **period)
    assert "will be drawn from the years 2014 to 2015" in " ".join(fetched.warnings)
    catchment, weather = fetched.open()
    assert catchment.attrs["inventory_year"] == 2013
    assert gn.simulate(catchment, weather, **period).summary["runoff_mm_yr"] > 100
