import pickle

import numpy as np
import pytest
from pyproj import Transformer
from shapely import LineString, Point, box

import gridnut as gn
from gridnut.files.rasters.sources import find_sources
from tests.files.rasters.made import (
    COLUMNS,
    NORTH,
    ROWS,
    STREAM,
    WEST,
    centre,
    ground,
    on_land,
    patched,
    refusal,
    valley,
    warned,
    write,
    write_folder,
    write_shapes,
)

# Three valleys side by side, which start at a ridge between rows 9 and 10.
SHAPE, MIDDLE = (60, 3 * COLUMNS), COLUMNS + STREAM


def ridged(shape):
    row, column = np.indices(shape)
    return ground(np.abs(row - 9.5), column)


def cells(top, bottom, left, right):
    return box(WEST + 16 * left, NORTH - 16 * bottom, WEST + 16 * right, NORTH - 16 * top)


@pytest.fixture(scope="module")
def valleys(tmp_path_factory):
    return write_folder(tmp_path_factory.mktemp("valleys"), SHAPE, dem=ridged(SHAPE))


def test_an_outlet_in_metres_or_degrees(valleys):
    x, y = centre(49, MIDDLE)
    degrees = Transformer.from_crs(3067, 4326, always_xy=True).transform(x, y)
    for outlet in ((x, y), f"{x}, {y}", degrees):
        catchment = gn.open_catchment(valleys, outlet=outlet)
        assert catchment["land"].sum() == 40 * COLUMNS
        assert catchment.outlet == {"x": x, "y": y, "snap_distance_m": 0, "area_ha": 21.504}
        assert not warned(catchment, "outlet") and not warned(catchment, "edge")


def test_an_outlet_one_cell_off_the_stream_is_snapped(valleys):
    catchment = gn.open_catchment(valleys, outlet=centre(49, MIDDLE + 1))
    assert catchment["land"].sum() == 40 * COLUMNS
    assert warned(catchment, "moved 16 m") and warned(catchment, "21.5 ha")


def test_an_outlet_beside_a_confluence_stays_on_its_branch(tmp_path):
    row, column = np.indices(SHAPE)
    # From row 50 the ground falls east, so the valleys join one by one.
    dem = np.where(row < 50, ridged(SHAPE), 370 - 0.1 * column + (row - 50))
    write_folder(tmp_path, SHAPE, dem=dem, stream=None)
    catchment = gn.open_catchment(tmp_path, outlet=centre(47, MIDDLE))
    assert catchment["land"].sum() == 38 * COLUMNS
    assert warned(catchment, "drains 20.4 ha and lies beside a confluence")


def test_a_catchment_that_touches_the_edge_is_warned_of(tmp_path):
    catchment = gn.open_catchment(write_folder(tmp_path, SHAPE), outlet=centre(49, MIDDLE))
    assert catchment["land"].sum() == 50 * COLUMNS
    assert warned(catchment, "reaches the edge of the DEM in 21 cells")


@pytest.mark.parametrize("lake", [False, True])
def test_the_window_grows_until_it_holds_the_catchment(tmp_path, lake):
    shape = (900, 3 * COLUMNS)
    dem = ridged(shape)
    if lake:  # It is wider than the first window, and drains as readily to that window's edge.
        dem[:850, MIDDLE - 3 : MIDDLE + 4] = dem[850, MIDDLE]
        dem[:20] = ridged(shape)[:20]
    write_folder(tmp_path, shape, dem=dem, stream=None)
    catchment = gn.open_catchment(tmp_path, outlet=centre(889, MIDDLE))
    assert catchment["land"].sum() == 880 * COLUMNS


def test_a_mapped_ditch_guides_the_flow_through_a_road(tmp_path):
    row, column = np.indices(SHAPE)
    dem = 300 - 0.01 * row + 0.02 * np.abs(column - MIDDLE)
    dem[30] += 0.9 - 0.9 * (column[30] == 0)  # The road's lowest point is at the west edge.
    write_folder(tmp_path, SHAPE, dem=dem, stream=None)
    blocked = gn.open_catchment(tmp_path, outlet=centre(59, MIDDLE))
    write_shapes(tmp_path / "ditches.gpkg", [LineString([centre(2, MIDDLE), centre(59, MIDDLE)])])
    ditched = gn.open_catchment(tmp_path, outlet=centre(59, MIDDLE))
    assert blocked["land"].sum() < 0.55 * dem.size and ditched["land"].sum() > 0.98 * dem.size


@pytest.mark.parametrize(
    ("outlet", "text"),
    [
        (centre(49, MIDDLE)[::-1], "Give east before north: 600504,6999208"),
        ((25.0, 60.0), "lies outside dem.tif"),
        ("here", "is not a point"),
        ((1, 2, 3), "is not a point"),
        ((np.nan, 2), "is not a point"),
    ],
)
def test_a_wrong_outlet_is_explained(valleys, outlet, text):
    assert text in refusal(valleys, outlet=outlet)


@pytest.mark.parametrize(
    ("name", "crs"), [("a.gpkg", "EPSG:3067"), ("a.shp", "EPSG:3035"), ("a.geojson", "EPSG:4326")]
)
def test_a_polygon_in_any_format_and_crs(valleys, tmp_path, name, crs):
    boundary = write_shapes(tmp_path / name, [cells(10, 20, 21, 30)], crs)
    catchment = gn.open_catchment(valleys, boundary=boundary)
    assert catchment["land"].sum() == 90
    # The stream runs two cells outside the polygon.
    assert on_land(catchment, "flow_path_distance_m").min() == 32


def test_a_mask_raster_as_the_boundary(valleys, tmp_path):
    boundary = write(tmp_path / "mine.tif", patched(np.nan, np.s_[5:9, 2:7], 7), nodata=-1)
    assert gn.open_catchment(valleys, boundary=boundary)["land"].sum() == 20


def test_a_boundary_that_cannot_be_used(valleys, tmp_path):
    point = write_shapes(tmp_path / "point.gpkg", [Point(centre(5, 5))])
    assert "no polygons" in refusal(valleys, boundary=point)
    away = write_shapes(tmp_path / "away.gpkg", [cells(900, 910, 0, 9)])
    message = refusal(valleys, boundary=away)
    assert "dem.tif has no data in the catchment" in message and "problems" not in message
    vast = write_shapes(tmp_path / "vast.gpkg", [cells(0, 1000, 0, 1000)])
    assert "over 250 km²" in refusal(valleys, boundary=vast)
    assert "gridnut region" in refusal(valleys, cell_size_m=0.5)


def test_national_vectors_of_water_soil_and_mires(tmp_path):
    write_folder(tmp_path, stream=None, soilclass=None)
    water = tmp_path / "MTK-virtavesi_23-03-02.gpkg"
    brook = LineString([(*centre(0, STREAM), 120), (*centre(19, STREAM), 110)])
    write_shapes(water, [brook], layer="virtavesikapea")
    write_shapes(water, [cells(20, 25, 10.1, 10.4)], layer="virtavesialue")
    write_shapes(tmp_path / "MTK-vakavesi.gpkg", [cells(25, 30, 8, 13)], layer="jarvi")
    write_shapes(tmp_path / "MTK-suo.gpkg", [cells(0, 2, 0, 3)], layer="suo")
    halves = [cells(0, 10, 0, COLUMNS), cells(10, ROWS, 0, COLUMNS)]
    write_shapes(tmp_path / "mp200k.shp", halves, "EPSG:4326", PINTAMAALA=["195314", "195413"])
    catchment = gn.open_catchment(tmp_path)
    assert catchment["water"].sum() == 25 + 25 and catchment["water"][:, STREAM].all()
    assert catchment["lake"].sum() == 25 and catchment["land"].sum() == ROWS * COLUMNS - 25
    assert np.bincount(on_land(catchment, "soil_class")).tolist() == [0, 204, 0, 395, 6]


def test_stand_polygons_and_named_soil_classes(tmp_path):
    write_folder(tmp_path, vol=None, soilclass=None)
    halves = [cells(0, 10, 0, COLUMNS), cells(10, ROWS, 0, COLUMNS)]
    file = write_shapes(tmp_path / "map.gpkg", halves, M3=[80.5, 200], jord=["Torv", "Morän"])
    soil = {"file": file, "field": "jord", "classes": {"torv": "peat", "Morän": "medium"}}
    layers = {"volume": {"file": file, "field": "m3"}, "soil": soil}
    catchment = gn.open_catchment(tmp_path, layers=layers)
    assert catchment["volume_m3_ha"][9:11, 0].values.tolist() == [80.5, 200]
    assert catchment["soil_class"][9:11, 0].values.tolist() == [4, 2]
    soil["classes"] = {"torv": "peat"}
    assert "morän" in refusal(tmp_path, layers=layers)


def test_without_a_water_layer_streams_start_at_five_hectares(tmp_path):
    catchment = gn.open_catchment(write_folder(tmp_path, stream=None))
    np.testing.assert_array_equal(catchment["water"], catchment["upslope_area_m2"] > 50_000)
    assert catchment["water"][15:, STREAM].all() and warned(catchment, "no stream layer")


def test_sources_can_be_sent_to_another_process(tmp_path):
    sources = pickle.loads(pickle.dumps(find_sources(write_folder(tmp_path))))
    np.testing.assert_array_equal(sources.read("elevation", sources.window), valley())
