import geopandas
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from rasterio.features import rasterize
from scipy import ndimage

import gridnut as gn
from gridnut.core.variables import DRAINAGE
from gridnut.files.rasters.drainage import _count_within, network_spacing_m
from gridnut.files.stores import write_store
from tests.files.rasters.made import (
    GRID,
    NORTH,
    WEST,
    on_land,
    refusal,
    warned,
    write_folder,
    write_shapes,
)

SHAPE = (60, 63)
ROW, COLUMN = np.indices(SHAPE)
# From the north: ditched pine mire, undrained pine mire, open mire and mineral soil.
DITCHES = (COLUMN % 3 == 1) & (ROW < 20)
MAIN_CLASS = np.select([ROW < 40, ROW < 50], [3, 4], 1)
INNER = np.s_[4:16, 8:-8]


def mire(folder, **changes):
    layers = {"stream": DITCHES | (COLUMN == 31), "maintype": MAIN_CLASS}
    layers["soilclass"] = np.where(MAIN_CLASS > 1, 4, 2)
    return write_folder(folder, SHAPE, **layers | changes)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return mire(tmp_path_factory.mktemp("mire"))


def drained(catchment):
    return catchment["ditch_spacing_m"].notnull().values


def drawn(lines, all_touched=False):
    return rasterize(lines, (60, 60), transform=(16, 0, -480, 0, -16, 480), all_touched=all_touched)


@given(st.floats(36, 80), st.floats(0, 180), st.booleans())
def test_parallel_ditches_give_their_spacing_in_any_direction(spacing_m, angle, thick):
    lines = shapely.MultiLineString(
        [[(x, -900), (x, 900)] for x in np.arange(-900, 900, spacing_m)]
    )
    found = network_spacing_m(drawn([shapely.affinity.rotate(lines, angle)], thick) > 0, 16)
    assert np.isfinite(found[15:-15, 15:-15]).all()
    assert np.median(found[15:-15, 15:-15]) == pytest.approx(spacing_m, rel=0.15)


@given(st.floats(0, 180), st.floats(0, 30), st.floats(30, 120), st.sampled_from([0.1, 10, 40]))
def test_a_winding_brook_or_a_river_with_a_tributary_is_no_network(angle, swing_m, fork, half_m):
    y = np.arange(-900, 900, 10)
    brook = shapely.LineString(np.c_[swing_m * np.sin(y / 40), y]).buffer(half_m)
    tributary = shapely.affinity.rotate(shapely.LineString([(0, 0), (0, 900)]), fork, (0, 0))
    lines = [shapely.affinity.rotate(line, angle, (0, 0)) for line in (brook, tributary)]
    assert np.isnan(network_spacing_m(drawn(lines, True) > 0, 16)).all()


def test_forested_peatland_among_mapped_ditches_is_drained(folder):
    catchment = gn.open_catchment(folder)
    np.testing.assert_allclose(catchment["ditch_spacing_m"][INNER], 48, rtol=0.12)
    assert drained(catchment)[:20].all() and not drained(catchment)[22:, :29].any()
    assert not drained(catchment)[30:].any()
    assert catchment["ditch_depth_m"].isnull().all() and catchment["ditching_year"].isnull().all()


@pytest.mark.parametrize("cell_size_m", [8, 48])
def test_the_cell_size_changes_neither_area_nor_spacing(folder, cell_size_m):
    catchment = gn.open_catchment(folder, cell_size_m=cell_size_m)
    assert drained(catchment).sum() * cell_size_m**2 == pytest.approx(21 * 63 * 256, rel=0.06)
    assert float(catchment["ditch_spacing_m"].median()) == pytest.approx(48, rel=0.08)


def test_neither_derived_streams_nor_lake_shores_drain(tmp_path):
    assert not drained(gn.open_catchment(mire(tmp_path, stream=None))).any()
    assert not drained(gn.open_catchment(mire(tmp_path, lake=DITCHES))).any()


def test_one_value_holds_on_forested_peatland(folder):
    catchment = gn.open_catchment(folder, layers={"ditch_spacing": 45, "ditch_depth": 1.0})
    np.testing.assert_array_equal(catchment["ditch_spacing_m"], np.where(ROW < 40, 45, np.nan))
    np.testing.assert_array_equal(catchment["ditch_depth_m"], np.where(ROW < 40, 1, np.nan))
    alone = gn.open_catchment(folder, layers={"ditch_depth": 0.8})
    assert (alone["ditch_depth_m"][:20] == 0.8).all() and not drained(alone)[30:].any()


def test_without_site_classes_the_trees_tell_forested_peatland(tmp_path):
    mire(tmp_path, maintype=None, vol=np.where(ROW < 10, 5, 150))
    catchment = gn.open_catchment(tmp_path, layers={"ditch_spacing": 45})
    np.testing.assert_array_equal(drained(catchment), (ROW >= 10) & (ROW < 50))


@pytest.mark.parametrize(
    "none", [{"ditch_spacing": False}, {"ditch_spacing": 0}, {"ditch_depth": 0}]
)
def test_no_ditches(folder, none):
    catchment = gn.open_catchment(folder, layers=none)
    assert not drained(catchment).any() and not warned(catchment, "Ditches are given")


def test_rasters_hold_on_any_peatland_and_nowhere_else(tmp_path):
    mire(tmp_path, ditch_spacing=np.where(ROW >= 30, 35, 0), ditch_depth=0.9, ditching_year=1975)
    catchment = gn.open_catchment(tmp_path)
    np.testing.assert_array_equal(drained(catchment), (ROW >= 30) & (ROW < 50))
    assert [float(catchment[name][45, 3]) for name in DRAINAGE] == [35, 0.9, 1975]


def test_faulty_or_idle_ditches_are_pointed_out(folder, tmp_path):
    assert "ditch_depth = 90 is outside 0.1 to 3 (m)" in refusal(folder, layers={"ditch_depth": 90})
    assert "scale = 0.01" in refusal(mire(tmp_path / "cm", ditch_depth=80 + COLUMN))
    mineral = gn.open_catchment(mire(tmp_path / "dry", maintype=1), layers={"ditch_spacing": 40})
    assert warned(mineral, "no land is taken as drained")


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
@pytest.mark.parametrize("name", ["kuviot.gpkg", "kuviot.shp"])
def test_the_forest_centres_stands_overrule_the_lines(tmp_path, name):
    rows = [(0, 8), (8, 12), (12, 16), (30, 35), (55, 60)]
    stands = [shapely.box(WEST, NORTH - 16 * b, WEST + 1008, NORTH - 16 * a) for a, b in rows]
    fields = {
        "DRAINAGESTATE": ["6", "8", "", "9", "3"],
        "DITCHINGYEAR": [0, 1968, None, 1985, 1970],
    }
    write_shapes(mire(tmp_path) / name, stands, **fields)
    cells = gn.open_catchment(tmp_path).isel(x=10, y=[4, 10, 14, 32, 37, 57])
    nan = np.nan
    np.testing.assert_allclose(cells["ditch_spacing_m"], [nan, 48, 48, 40, nan, nan], rtol=0.1)
    np.testing.assert_array_equal(cells["ditching_year"], [nan, 1968, nan, 1985, nan, nan])


def test_a_prepared_catchment_takes_other_ditches(folder, tmp_path):
    store, catchment = tmp_path / "c.zarr", gn.open_catchment(folder)
    write_store(catchment, store, "catchment")
    deep = gn.open_catchment(store, layers={"ditch_depth": 1.2})
    np.testing.assert_array_equal(deep["ditch_spacing_m"], catchment["ditch_spacing_m"])
    assert float(deep["ditch_depth_m"][5, 5]) == 1.2
    assert drained(gn.open_catchment(store, layers={"ditch_spacing": 30})).sum() == 40 * 63
    depth_m = catchment["elevation_m"].copy(data=0.5 + COLUMN / 100)
    varied = gn.open_catchment(store, layers={"ditch_depth": depth_m})
    np.testing.assert_array_equal(varied["ditch_depth_m"][:40], depth_m[:40])
    assert "layer height cannot be set" in refusal(store, layers={"height": 12})


def test_a_store_without_drainage_is_undrained_until_asked(folder, tmp_path, cli):
    store = tmp_path / "old.zarr"
    write_store(gn.open_catchment(folder).drop_vars(DRAINAGE), store, "catchment")
    printed = cli("check", store)[1]
    assert "Drained: 0.0 ha of 80.6 ha of peatland" in printed and "ditch_spacing = true" in printed
    asked = gn.open_catchment(store, layers={"ditch_spacing": True})
    assert drained(asked)[:20].all() and not drained(asked)[30:].any()


def test_the_brooks_of_real_mires_do_not_drain_them(porkkavaara, pallas, shared):
    c4 = gn.open_catchment(shared / "data/krycklan/c4/rasters", crs="EPSG:3006")
    assert not drained(porkkavaara[0]).any() and not drained(c4).any()
    # The map of Pallas has one network of ditches, in the north-east.
    rows, columns = np.nonzero(drained(pallas[0]))
    assert rows.max() < 95 and columns.min() > 60


def test_a_boundary_from_python(folder):
    box = shapely.box(WEST + 32, NORTH - 160, WEST + 320, NORTH - 16)
    whole = gn.open_catchment(folder)
    in_degrees = geopandas.GeoSeries([box], crs=3067).to_crs(4326)
    mask = whole["land"].copy(data=rasterize([box], SHAPE, transform=GRID) > 0)
    for boundary in (box, in_degrees.to_frame("geometry"), in_degrees.__geo_interface__, mask):
        catchment = gn.open_catchment(folder, boundary=boundary)
        expected = whole["ditch_spacing_m"].values[mask.values]
        np.testing.assert_array_equal(on_land(catchment, "ditch_spacing_m"), expected)


@pytest.mark.parametrize("radius", [1.5, 7.9, 9.4])
def test_cells_within_a_radius_are_counted_also_where_a_row_holds_over_255(radius):
    cells = np.random.default_rng(0).random((25, 400)) < 0.95
    disk = np.hypot(*np.mgrid[-9:10, -9:10]) <= radius
    expected = ndimage.convolve(cells.astype(int), disk.astype(int), mode="constant")
    np.testing.assert_array_equal(_count_within(cells, radius), expected)
