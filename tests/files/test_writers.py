import csv
import json
from xml.etree import ElementTree

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from affine import Affine
from pyproj import CRS
from rasterio.env import get_gdal_config

from gridnut.core.grid import grid_coordinates
from gridnut.files.gis_writers import polygons_of, write_geopackage
from gridnut.files.stores import open_store, write_netcdf, write_store
from gridnut.files.table_writers import write_csv, write_json
from gridnut.reports.drawing import Map
from gridnut.reports.gis import write_map
from tests.synthetic import hillslope

GRID = Affine(16, 0, 600000, 0, -16, 7000000)


def on_grid(values):
    values = np.asarray(values)
    return xr.DataArray(values, grid_coordinates(GRID, values.shape, CRS(3067)), ("y", "x"))


def test_text_in_a_csv_is_never_a_formula(tmp_path):
    names = ["=1+1", " @SUM(A1)", "-5 m", "+x", "\t=1", 'a,"b"\r=1', "Mäki"]
    table = pd.DataFrame({"=name": names, "kind": pd.Categorical(names), "load": -1.5})
    write_csv(table, tmp_path / "t.csv")
    with (tmp_path / "t.csv").open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    expected = ["'=1+1", "' @SUM(A1)", "'-5 m", "'+x", "'\t=1", 'a,"b"\n=1', "Mäki"]
    assert header == ["'=name", "kind", "load"]
    assert rows == [[name, name, "-1.5"] for name in expected]


def test_json_is_strict(tmp_path):
    content = {"a": np.float32(0.5), "b": np.array([np.nan, 1]), "c": pd.Timestamp("2020-02-01")}
    write_json(content, tmp_path / "s.json")
    read = json.loads((tmp_path / "s.json").read_text())
    assert read == {"a": 0.5, "b": [None, 1], "c": "2020-02-01"}


def test_a_geotiff_has_all_that_a_gis_needs(tmp_path):
    values = on_grid([[1.5, np.nan, 3], [0, 5, 6]])
    figure = Map("Load <N>", "kg & more", values, breaks=[1, 4])
    write_map(figure, tmp_path / "n.tif")
    with rasterio.open(tmp_path / "n.tif") as raster:
        assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert (raster.crs.to_epsg(), raster.transform) == (3067, GRID)
        assert (raster.descriptions, raster.units) == (("Load <N>",), ("kg & more",))
        assert raster.read(1, masked=True).tolist() == [[1.5, None, 3], [0, 5, 6]]
    items = ElementTree.parse(tmp_path / "n.qml").findall(".//colorrampshader/item")
    assert [(float(item.get("value")), item.get("label")) for item in items] == [
        (1, "up to 1 kg & more"),
        (4, "1 to 4 kg & more"),
        (np.inf, "over 4 kg & more"),
    ]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["n.qml", "n.tif"]


def test_a_large_lazy_map_of_classes_keeps_its_classes_in_overviews(tmp_path, monkeypatch):
    monkeypatch.setattr("gridnut.files.gis_writers._CELLS_IN_MEMORY", 1)
    classes = np.random.default_rng(0).choice([1, 9], (1100, 600))
    figure = Map(
        "Site",
        "",
        on_grid(classes).chunk(300),
        classes={1: ("<a>\x00", "#000000"), 9: ("b", "#ffffff")},
    )
    write_map(figure, tmp_path / "c.tif")
    with rasterio.open(tmp_path / "c.tif") as raster:
        np.testing.assert_array_equal(raster.read(1), classes)
    with rasterio.open(tmp_path / "c.tif", overview_level=0) as overview:
        assert set(np.unique(overview.read(1))) == {1, 9}
    entries = ElementTree.parse(tmp_path / "c.qml").findall(".//paletteEntry")
    assert [(e.get("value"), e.get("label")) for e in entries] == [("1", "<a> "), ("9", "b")]


def test_a_map_is_written_with_a_small_cache_and_the_users_cache_comes_back(tmp_path, monkeypatch):
    def copy_and_note_the_cache(*files, **options):
        seen.append(get_gdal_config("GDAL_CACHEMAX"))
        copy(*files, **options)

    copy, seen, before = rasterio.shutil.copy, [], get_gdal_config("GDAL_CACHEMAX")
    monkeypatch.setattr(rasterio.shutil, "copy", copy_and_note_the_cache)
    write_map(Map("N", "kg", on_grid(np.eye(3))), tmp_path / "n.tif")
    assert max(seen) < 100e6
    assert get_gdal_config("GDAL_CACHEMAX") == before


def test_cells_become_polygons_of_their_area(tmp_path):
    stands = polygons_of(on_grid([[1, 0, 1], [2, 2, 2]]), "stand").assign(fid="x", Stand=0)
    write_geopackage(stands, tmp_path / "s.gpkg", "stands")
    write_geopackage(stands[:1], tmp_path / "s.gpkg", "first")
    read = geopandas.read_file(tmp_path / "s.gpkg", layer="stands")
    assert read.crs.to_epsg() == 3067
    assert dict(zip(read["stand"], read.area, strict=True)) == {1: 2 * 256, 2: 3 * 256}
    assert list(read.columns) == ["stand", "fid_", "Stand_", "geometry"]
    assert polygons_of(on_grid([[False]])).empty


@pytest.mark.filterwarnings("error")
def test_stores_keep_values_attributes_and_the_crs(tmp_path):
    dataset = hillslope().assign_attrs(warnings=["ä"], parameters={"a": {"b": None}})
    write_store(dataset, tmp_path / "c.zarr", "catchment")
    write_netcdf(dataset, tmp_path / "c.nc", "catchment")
    stored = open_store(tmp_path / "c.zarr", "catchment")
    xr.testing.assert_equal(stored, dataset)
    assert stored.attrs["parameters"] == {"a": {"b": None}}
    with xr.open_dataset(tmp_path / "c.nc", decode_coords="all") as netcdf:
        xr.testing.assert_equal(netcdf, dataset)
        assert json.loads(netcdf.attrs["warnings"]) == ["ä"]
    with rasterio.open(f"netcdf:{tmp_path / 'c.nc'}:twi") as raster:
        assert raster.crs.to_wkt().endswith('AUTHORITY["EPSG","3067"]]')
        assert raster.transform == GRID
    assert "grid_mapping" not in dataset["twi"].attrs
