import subprocess
import sys

import numpy as np
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st

from gridnut.core.errors import InputError
from gridnut.model.terrain.directions import derive_flow
from gridnut.model.terrain.layers import terrain_layers
from gridnut.model.terrain.paths import drained_cells, snap_outlet, upstream_cells

SIZE = 10.0
CELL = SIZE**2


def plane(rows=20, columns=9):
    """Falls 5 % to the south."""
    return 100 - 0.5 * np.indices((rows, columns))[0]


def valley(rows=40, half=15):
    """Sides of 20 % and a floor, in the middle column, that falls 1 % to the south."""
    row, column = np.indices((rows, 2 * half + 1))
    return 100 - 0.1 * row + 2.0 * np.abs(column - half)


def marked(shape, where):
    mask = np.zeros(shape, bool)
    mask[where] = True
    return mask


def outlets(flow):
    return flow.order[flow.downstream[flow.order] == flow.order]


def test_a_plane_matches_the_hand_calculation_up_to_its_edges():
    dem = plane()
    row = np.indices(dem.shape)[0]
    layers = terrain_layers(dem, SIZE, marked(dem.shape, -1))
    assert layers["upslope_area_m2"] == pytest.approx((row + 1) * CELL)
    assert layers["slope_deg"] == pytest.approx(np.degrees(np.arctan(0.05)))
    assert layers["twi"] == pytest.approx(np.log((row + 1) * SIZE / 0.05))
    for route in ("flow_path", "straight_line"):
        assert layers[f"{route}_distance_m"] == pytest.approx((19 - row) * SIZE)
        assert layers[f"{route}_drop_m"] == pytest.approx((19 - row) * 0.5)


def test_d_infinity_splits_the_flow_by_its_angle():
    row, column = np.indices((5, 5))
    area = derive_flow(100 - 2.0 * row - column, SIZE).upslope_area_m2
    straight_share = 1 - np.arctan(1 / 2) / (np.pi / 4)
    assert area[1, 0] == pytest.approx(CELL * (1 + straight_share))


def test_a_valley_drains_whole_through_its_mouth_and_streams_start_at_5_ha():
    layers = terrain_layers(valley(), SIZE)
    assert layers["upslope_area_m2"][-1, 15] == pytest.approx(40 * 31 * CELL)
    assert np.array_equal(layers["water"], layers["upslope_area_m2"] > 50_000)
    assert set(np.nonzero(layers["water"])[1]) == {15}
    assert layers["flow_path_distance_m"][0, 0] > layers["straight_line_distance_m"][0, 0]


def test_diagonal_steps_count_root_two():
    row, column = np.indices((6, 6))
    layers = terrain_layers(100.0 - row - column, SIZE, marked((6, 6), (5, 5)))
    assert layers["flow_path_distance_m"][0, 0] == pytest.approx(5 * np.sqrt(2) * SIZE)


def test_a_hole_in_mid_slope_changes_nothing_around_it():
    dem, water = plane(), marked((20, 9), -1)
    hole = marked(dem.shape, np.s_[8:11, 3:6])
    whole = terrain_layers(dem, SIZE, water)
    holed = terrain_layers(np.where(hole, np.nan, dem), SIZE, water)
    for name in set(whole) - {"water", "breached", "dammed"}:
        assert holed[name][~hole] == pytest.approx(whole[name][~hole]), name
        assert np.isnan(holed[name][hole]).all()


@pytest.mark.parametrize("rim_rows", [0, 5], ids=["at the edge", "closed by a rim"])
def test_a_valley_that_ends_in_a_nodata_lake_is_not_drowned(rim_rows):
    dem = np.vstack([valley(), np.full((rim_rows, 31), 200.0)])
    dem[28:40, 8:23] = np.nan
    lake = np.isnan(dem)
    layers = terrain_layers(dem, SIZE, lake)
    open_valley = terrain_layers(valley(), SIZE)
    assert layers["twi"][:26] == pytest.approx(open_valley["twi"][:26])
    assert layers["flow_path_distance_m"][0, 15] == 280
    assert layers["flow_path_drop_m"][0, 15] == 0


def test_flow_crosses_a_nodata_lake_that_has_an_outflow():
    dem = valley()
    dem[14:26, 8:23] = np.nan
    flow = derive_flow(dem, SIZE)
    assert flow.upslope_area_m2[-1, 15] == pytest.approx(dem.size * CELL)
    assert np.array_equal(flow.gap, np.isnan(dem))


def test_a_wide_flat_mire_drains_to_its_one_outlet():
    dem = np.pad(np.full((30, 1200), 100.0), 1, constant_values=100.001)
    dem[15, -1] = 99
    layers = terrain_layers(dem, SIZE, marked(dem.shape, (15, -1)))
    assert layers["upslope_area_m2"][15, -1] == pytest.approx(dem.size * CELL)
    assert np.tan(np.radians(layers["slope_deg"][15, 600])) == pytest.approx(0.001)
    assert layers["flow_path_distance_m"][15, 1] == pytest.approx(12_000, rel=0.02)


def test_a_path_that_leaves_the_data_takes_the_straight_line():
    layers = terrain_layers(plane(), SIZE, marked((20, 9), (0, 0)))
    assert layers["flow_path_distance_m"][4, 3] == 50
    assert layers["flow_path_drop_m"][4, 3] == -2


def test_a_mapped_ditch_guides_the_flow():
    dem = plane() / 10 + 100
    ditch = np.eye(20, 9, dtype=bool) | marked(dem.shape, np.s_[8:, 8])
    assert derive_flow(dem, SIZE).upslope_area_m2[-1, 8] == pytest.approx(20 * CELL)
    assert derive_flow(dem, SIZE, ditch).upslope_area_m2[-1, 8] > 60 * CELL


def test_supplied_layers_are_used_as_they_are_and_their_gaps_are_derived():
    area, slope = np.full((20, 9), 70.0), np.full((20, 9), 45.0)
    area[4, 4], slope[0, 0] = np.nan, 0
    layers = terrain_layers(plane(), SIZE, None, area, slope)
    assert layers["twi"][1, 1] == pytest.approx(np.log(7))
    assert layers["upslope_area_m2"][4, 4] == pytest.approx(5 * CELL)
    assert np.isfinite(layers["twi"]).all()


@given(
    st.integers(0, 2**32), st.integers(1, 25), st.integers(1, 25), st.sampled_from([0, 0.1, 0.4])
)
def test_any_dem_drains_every_cell_once_and_only_at_its_edge(seed, rows, columns, nodata):
    rng = np.random.default_rng(seed)
    dem = rng.integers(0, 4, (rows, columns)).astype(float)
    dem[rng.random(dem.shape) < nodata] = np.nan
    dem[0, 0] = 1
    flow = derive_flow(dem, 60.0, rng.random(dem.shape) < 0.1)
    ends = outlets(flow)
    assert drained_cells(flow)[ends].sum() == flow.order.size
    assert flow.upslope_area_m2.flat[ends].sum() == pytest.approx(flow.order.size * 3600)
    assert (flow.upslope_area_m2[np.isfinite(dem)] >= 3600).all()
    outside = np.pad(flow.gap, 1, constant_values=True)
    for row, column in zip(*np.unravel_index(ends, dem.shape), strict=True):
        assert outside[row : row + 3, column : column + 3].any()


def test_an_outlet_one_cell_off_the_stream_snaps_to_it():
    flow = derive_flow(valley(), SIZE)
    outlet = snap_outlet(flow, (29, 16), SIZE)
    assert outlet[:4] == (29, 15, SIZE, 30 * 31 * CELL)
    assert np.array_equal(upstream_cells(flow, (29, 15)), marked((40, 31), np.s_[:30]))
    with pytest.raises(InputError, match="no data within 100 m"):
        snap_outlet(flow, (90, 16), SIZE)


def test_a_dem_without_data_is_refused():
    with pytest.raises(InputError, match="no data"):
        terrain_layers(np.full((3, 3), np.nan), SIZE)


def test_remembered_terrain_needs_neither_numba_nor_scipy(tmp_path):
    np.save(tmp_path / "dem.npy", plane())
    terrain_layers(plane(), SIZE)
    code = (
        "import sys, numpy; from gridnut.model.terrain.layers import terrain_layers;"
        "terrain_layers(numpy.load('dem.npy'), 10); print({'numba', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path).strip() == b"set()"


def read(path):
    with rasterio.open(path) as source:
        return source.read(1, masked=True).astype(float).filled(np.nan)


def test_porkkavaara_is_226_m_from_water_as_in_the_paper(shared):
    dem, stream, mask = (
        read(shared / f"data/porkkavaara/rasters/{name}.dat") for name in ("dem", "stream", "cmask")
    )
    layers = terrain_layers(dem, 16, np.nan_to_num(stream) != 0)
    assert layers["straight_line_distance_m"][mask > 0].mean() == pytest.approx(226, abs=0.5)


def test_pallas_twi_from_the_dem_alone_agrees_with_the_supplied_layers(shared):
    dem, area, slope = (
        read(shared / f"data/pallas/rasters/{name}.tif") for name in ("dem", "flowacc", "slope")
    )
    known = np.isfinite(dem + area + slope)
    supplied = np.log(area / 16 / np.tan(np.radians(slope)))[known]
    derived = terrain_layers(dem, 16)["twi"][known]
    assert derived.mean() == pytest.approx(supplied.mean(), abs=0.3)
    assert np.corrcoef(derived, supplied)[0, 1] > 0.8
