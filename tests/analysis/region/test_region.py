import json
import re

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr
import zarr
from scipy import ndimage

import gridnut as gn
from gridnut.analysis.region.catchments import on_catchments
from gridnut.analysis.region.workers import Workers
from gridnut.files.manifests import MANIFEST
from tests.analysis.region.conftest import EXAMPLE, QUICK
from tests.browser import check_report

PERIOD = {"start": "2006-01-01", "end": "2007-12-31", "parameters": QUICK}
CELL_HA = 0.0256


def test_every_land_cell_is_in_one_catchment_of_about_the_wanted_size(serial):
    grid, table = serial.dataset, serial.catchments
    ids, land = grid["catchment_id"].values, grid["land"].values
    np.testing.assert_array_equal(land, ~grid["lake"].values)
    assert ids[land].min() == 1
    np.testing.assert_allclose(np.bincount(ids[land])[1:] * CELL_HA, table["area_ha"])
    assert table.area.sum() == pytest.approx(table.union_all().area)
    assert 60 < table["area_ha"].max() <= 1.5 * 120
    assert ndimage.label(ids == table["id"][table["area_ha"].idxmax()], np.ones((3, 3)))[1] == 1


def test_n_and_p_close_from_the_cells_to_the_mouths(serial):
    summary, reaches = serial.summary, serial.reaches
    cells_kg_yr = serial.dataset["export_map_kg_ha_yr"].sum(["y", "x"]).values * CELL_HA
    mouths = reaches[reaches["downstream"].fillna("") == ""]
    left_kg_yr = mouths[["n_load_kg_yr", "p_load_kg_yr"]].sum().to_numpy()
    denitrified = [reaches["denitrified_kg_yr"].sum(), 0]
    # The rest, under a percent, is the water that fills the reaches at the end.
    np.testing.assert_allclose(left_kg_yr + denitrified, cells_kg_yr, rtol=0.01)
    assert serial.catchments["n_delivered_kg_yr"].sum() == pytest.approx(left_kg_yr[0])
    assert max(summary["cells_to_mouth_residual"].values()) < 1e-9
    assert max(map(abs, summary["budget_residual"].values())) < 1e-6


def test_the_files_agree_and_the_report_reads_on_a_phone(serial):
    with rasterio.open(serial.folder / "maps" / "n_export.tif") as raster:
        values = raster.read(1, masked=True)
    assert values.mean() == pytest.approx(serial.summary["n_export_kg_ha_yr"], rel=1e-6)
    assert "mouth" in check_report(serial.folder / "report.html")
    network = pd.read_csv(serial.folder / "network.csv")
    again = gn.route_streams(network, serial.inflows(), step="month")
    monthly = pd.read_csv(serial.folder / "reaches_monthly.csv")
    np.testing.assert_allclose(monthly["no3_kg"], again["no3_kg"].values.ravel(), rtol=1e-6)
    load = again.attrs["summary"]["n_load_kg_yr"]
    assert load == pytest.approx(serial.summary["streams"]["n_load_kg_yr"])


@pytest.mark.parametrize("source", ["catchment.zarr", "rasters"])
def test_a_region_of_one_catchment_equals_a_run(run, source, example, tmp_path):
    area = {"boundary": EXAMPLE / "boundary.geojson"} if source == "rasters" else {}
    catchment = gn.open_catchment(EXAMPLE / source, **area)
    cuts = EXAMPLE / "harvests.geojson"
    drained = catchment["site_main_class"] == 2
    others = [
        gn.DitchCleaning(drained, "2005-09-01"),
        gn.Fertilisation(~drained, "2006-06-01", n_kg_ha=150),
    ]
    options = {"catchment_km2": 10.0, "harvest": cuts, "measures": others}
    region = run(tmp_path / "out", EXAMPLE / source, **options, **area)
    measures = [*gn.read_harvests(cuts, catchment), *others]
    alone = gn.simulate(catchment, example[1], measures=measures, intervals=True, **PERIOD)
    spots = gn.hot_spots(catchment, example[1], **PERIOD).dataset
    assert region.summary["harvested_m3"] == pytest.approx(alone.summary["harvested_m3"])
    intervals = [re.findall(r"95 % interval [\d.]+ to [\d.]+", repr(r)) for r in (region, alone)]
    assert intervals[0] == intervals[1]
    assert len(intervals[0]) == 4  # N, P, DOC and solids
    for name in ("runoff_mm", "export_kg_ha", "export_kg_ha_interval", "doc_export_map_kg_ha_yr"):
        np.testing.assert_allclose(region.dataset[name], alone[name], rtol=1e-9)
    for name in ("added_map_kg_ha_yr", "committed_map_kg_ha", "doc_committed_map_kg_m3"):
        np.testing.assert_allclose(region.dataset[name], spots[name])


def test_basins_give_the_same_land_and_nearly_the_same_load(run, serial, tmp_path):
    table = serial.catchments
    is_main = table["id"].isin([5, 6, 7, 9])
    table.dissolve(is_main.to_numpy())[["geometry"]].to_file(tmp_path / "basins.gpkg")
    region = run(tmp_path / "out", basins=tmp_path / "basins.gpkg", hot_spots=False)
    np.testing.assert_array_equal(region.dataset["land"], serial.dataset["land"])
    assert set(region.dataset["catchment_basin"].values) == {0, 1}
    load = region.summary["n_export_kg_ha_yr"]
    assert load == pytest.approx(serial.summary["n_export_kg_ha_yr"], rel=0.05)


def halves(serial, names):
    west, south, east, north = serial.catchments.total_bounds
    middle = (west + east) / 2
    shapes = [shapely.box(west, south, middle, north), shapely.box(middle, south, east, north)]
    return geopandas.GeoDataFrame({"name": names}, geometry=shapes, crs=3067)


def test_own_catchments_keep_their_names_and_take_the_nearest_station(run, serial, tmp_path):
    names = ["=west", "<b>east</b>"]
    polygons = halves(serial, names)
    polygons.to_file(tmp_path / "catchments.gpkg")
    weather, places = (
        pd.read_csv(EXAMPLE / "weather.csv", comment="#"),
        polygons.centroid.to_crs(4326),
    )
    stations = [
        weather.assign(station=n, longitude=place.x, latitude=place.y, precipitation_mm=mm)
        for n, place, mm in zip("AB", places, (1.5, 2.5), strict=True)
    ]
    pd.concat(stations).to_csv(tmp_path / "stations.csv", index=False)
    options = {"catchments": tmp_path / "catchments.gpkg", "weather": tmp_path / "stations.csv"}
    region = run(tmp_path / "out", hot_spots=False, report=True, **options)
    table = region.catchments.set_index("name")
    assert table["area_ha"].sum() == pytest.approx(serial.summary["area_ha"])
    assert table["runoff_mm_yr"][names[1]] - table["runoff_mm_yr"][names[0]] > 250
    assert names[1] in check_report(region.folder / "report.html")
    assert "'=west" in (region.folder / "catchments.csv").read_text()


def test_land_that_drains_straight_to_the_sea_is_kept(run, rasters, tmp_path):
    for name, value in (("dem", 0), ("stream", 1)):
        with rasterio.open(rasters / f"{name}.tif", "r+") as raster:
            values = raster.read(1)
            values[170:] = value
            raster.write(values, 1)
    with rasterio.open(rasters / "stream.tif") as raster:
        sea = shapely.box(*raster.window_bounds(((170, 200), (0, 200))))
    geopandas.GeoSeries([sea], crs=3067).to_file(rasters / "lakes.gpkg")
    region = run(tmp_path / "out", rasters, hot_spots=False)
    ids, land = region.dataset["catchment_id"].values, region.dataset["land"].values
    assert (ids[:170] > 0).all()
    assert not land[170:].any()
    assert not ids[170:].any()
    assert max(region.summary["cells_to_mouth_residual"].values()) < 1e-9


def test_a_plan_on_the_stored_results_keeps_each_catchments_cap(serial, cli, tmp_path):
    options = ["--volume", 7000, "--cap-percent", 8, "--catchment-cap-n", "7=0"]
    status, text = cli("plan", serial.folder, *options, "--out", tmp_path / "plan")
    assert status == 0, text
    summary = json.loads((tmp_path / "plan" / "summary.json").read_text())
    table = pd.read_csv(tmp_path / "plan" / "catchments.csv", index_col="catchment")
    assert summary["simulated"]
    assert summary["harvested_m3"] >= 7000
    assert summary["added_n_kg_yr"] < summary["added_n_kg_yr_random"]
    assert (table["harvested_m3"] > 0).sum() > 3
    assert table["added_n_kg_yr"][7] == 0
    for n in "np":
        assert (table[f"added_{n}_kg_yr"] <= 0.08 * table[f"uncut_{n}_kg_yr"]).all()
    check_report(tmp_path / "plan" / "report.html")
    status, text = cli("plan", serial.folder, "--volume", 9, "--start", "2006-01-01")
    assert (status, "bring their own start" in text) == (2, True)


def test_a_later_cut_in_a_region_is_mapped_anew(serial, run, tmp_path):
    plan = gn.plan(serial, volume_m3=3000, date="2007-01-01", share=0.5)
    cut = run(tmp_path / "out", harvests=plan.harvests, hot_spots=False).summary
    assert cut["harvested_m3"] == pytest.approx(plan.summary["harvested_m3"])
    added = (cut["n_export_kg_ha_yr"] - serial.summary["n_export_kg_ha_yr"]) * cut["area_ha"]
    assert added == pytest.approx(plan.summary["added_n_kg_yr"])


def test_without_the_regions_inputs_a_plan_says_that_it_only_predicts(run, rasters, tmp_path):
    region = run(tmp_path / "out", rasters)
    rasters.rename(tmp_path / "moved")
    summary = gn.plan(region.folder, volume_m3=3000).summary
    assert not summary["simulated"]
    assert any("was not simulated" in warning for warning in summary["warnings"])


def test_every_geometry_is_valid(serial):
    assert (serial.reaches["length_m"] == 0).any()
    assert serial.reaches.is_valid.all()
    assert serial.catchments.is_valid.all()


def test_gridded_weather_is_read_once(run, tmp_path, monkeypatch):
    weather = gn.read_weather(EXAMPLE / "weather.csv").sel(time="2006").drop_attrs(deep=False)
    west, south, east, north = gn.open_catchment(EXAMPLE / "rasters").rio.bounds()
    centres = {"x": np.linspace(west, east, 4), "y": np.linspace(south, north, 3)}
    grid = weather.expand_dims(centres).rio.write_crs(3067)
    grid["air_temperature_c"] = grid["air_temperature_c"] + (grid["x"] > (west + east) / 2)
    grid["air_temperature_c"].attrs = weather["air_temperature_c"].attrs
    grid.to_netcdf(tmp_path / "grid.nc")
    opened, open_dataset = [], xr.open_dataset
    monkeypatch.setattr(
        xr, "open_dataset", lambda *a, **k: opened.append(a) or open_dataset(*a, **k)
    )
    options = {"weather": tmp_path / "grid.nc", "end": "2006-12-31", "hot_spots": False}
    region = run(tmp_path / "out", **options)
    assert sum("grid.nc" in str(arguments) for arguments in opened) <= 3  # 17 catchments
    warmer = (region.dataset["catchment_air_temperature_c"] - weather["air_temperature_c"]).values
    assert (warmer.min(), warmer.max()) == pytest.approx((0, 1), abs=1e-5)


def test_the_region_is_the_sum_of_its_catchments_with_intervals(serial):
    table, grid = serial.catchments, serial.dataset
    for key in ("n", "p", "doc"):
        name = f"{key}_export_kg_ha_yr"
        low, high = serial.summary["intervals"][name]
        assert low < serial.summary[name] < high
        assert np.average(table[f"{name}_low"], weights=table["area_ha"]) == pytest.approx(
            low, 0.02
        )
    load_kg_ha = grid["doc_daily_concentration_mg_l"] * grid["runoff_mm"] / 100
    np.testing.assert_allclose(load_kg_ha.fillna(0), grid["doc_daily_export_kg_ha"], atol=1e-6)
    # The mean of the daily series under the peatland is that of the peatland's cells.
    on_peat = grid["water_table_map_m"].where(grid["site_main_class"] > 1).mean()
    assert grid["water_table_m"].mean() == pytest.approx(float(on_peat), rel=1e-3)


def test_a_region_of_the_first_release_is_planned_on_by_the_paper_method(run, tmp_path):
    region = run(tmp_path / "out", parameters=QUICK | {"method": "paper"}, end="2006-12-31")
    (region.folder / "results.zarr" / MANIFEST).unlink()  # That release listed no files.
    group = zarr.open_group(region.folder / "results.zarr", use_consolidated=False)
    recipe = group.attrs["recipe"] | {"parameters": QUICK}
    group.attrs.put(
        {k: v for k, v in group.attrs.items() if k != "code_checksum"} | {"recipe": recipe}
    )
    zarr.consolidate_metadata(group.store)
    methods = on_catchments(region.folder, {5: lambda s: s.parameters.method}, Workers(None), "")
    assert methods == {5: "paper"}


def test_the_size_of_the_batches_that_are_added_up_changes_nothing(
    run, serial, tmp_path, monkeypatch
):
    for module in ("totals", "workspace", "routing"):
        monkeypatch.setattr(f"gridnut.analysis.region.{module}.PARTS_IN_MEMORY", 3)
    for module in ("reports.region", "analysis.region.routing"):
        monkeypatch.setattr(f"gridnut.{module}.REACHES_IN_MEMORY", 3)
    assert serial.summary["catchments"] > 2 * 3
    batched = run(tmp_path / "out")
    xr.testing.assert_allclose(batched.dataset, serial.dataset, rtol=1e-12)
    pd.testing.assert_frame_equal(batched.catchments, serial.catchments)
    pd.testing.assert_frame_equal(batched.reaches, serial.reaches)
    tables = (pd.read_csv(f / "reaches_monthly.csv") for f in (tmp_path / "out", serial.folder))
    pd.testing.assert_frame_equal(*tables)


def test_damaged_work_files_are_made_again(run, tmp_path):
    options = {"hot_spots": False, "end": "2006-03-31", "catchment_km2": 4}
    first = run(tmp_path / "out", **options).dataset.load()
    (tile,) = tmp_path.rglob("twi.0.0.npy")
    tile.write_bytes(tile.read_bytes()[:-4000] + bytes(4000))
    next(tmp_path.rglob("catchments/*/*")).write_bytes(b"PK")
    again = run(tmp_path / "out", **options)
    assert again.summary["work"]["kept"] == len(again.dataset["catchment"]) - 1
    np.testing.assert_array_equal(again.dataset["export_kg_ha"], first["export_kg_ha"])
