import numpy as np
import pytest
import rasterio.shutil
import xarray as xr
from affine import Affine
from hypothesis import given
from hypothesis import strategies as st
from pyproj import CRS

import gridnut as gn
from gridnut.core.grid import crs_of, grid_coordinates
from gridnut.files.rasters.reading import read_raster
from gridnut.files.window import Window
from tests.files.rasters.made import (
    COLUMNS,
    GRID,
    NORTH,
    ROWS,
    STREAM,
    WEST,
    ground,
    on_land,
    patched,
    refusal,
    valley,
    warned,
    warped,
    write,
    write_folder,
)

INNER = np.s_[2:-2, 2:-2]
PLANE = 300 - 0.32 * np.indices((ROWS, COLUMNS))[0] + 0.5 * np.arange(COLUMNS)


@pytest.fixture
def folder(tmp_path):
    return write_folder(tmp_path, dem=None)


def test_the_valley_comes_out_as_by_hand(tmp_path):
    catchment = gn.open_catchment(write_folder(tmp_path))
    assert catchment.attrs["warnings"] == [
        "Estimated from leaf mass: pine_volume, spruce_volume, deciduous_volume."
    ]
    assert catchment["land"].all() and crs_of(catchment).to_epsg() == 3067
    np.testing.assert_array_equal(catchment["elevation_m"], valley())
    distance_m = 16 * np.abs(np.arange(COLUMNS) - STREAM)
    np.testing.assert_allclose(catchment["flow_path_distance_m"][5], distance_m)
    assert float(catchment["slope_deg"][5, 3]) == pytest.approx(3.6189, abs=1e-4)


@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize(
    ("code", "dtype"),
    [
        (np.nan, "float32"),
        (-9999, "float32"),
        (-3.4e38, "float32"),
        (-1e308, "float64"),
        (-32768, "int16"),
        (65535, "uint16"),
        (0, "float32"),
    ],
)
def test_nodata_in_any_form(folder, code, dtype, declared):
    elevation = patched(valley(), np.s_[:3], code)
    write(folder / "dem.tif", elevation, nodata=code if declared else None, dtype=dtype)
    catchment = gn.open_catchment(folder)
    assert not catchment["land"][:3].any() and catchment["land"][3:].all()
    np.testing.assert_array_equal(catchment["elevation_m"][3:], valley()[3:].astype(dtype))


def test_a_hole_in_mid_slope_is_bridged(folder):
    write(folder / "dem.tif", patched(valley(), np.s_[10:13, 3:6], np.nan), nodata=-9999)
    catchment = gn.open_catchment(folder)
    assert catchment["land"].all()
    np.testing.assert_allclose(catchment["elevation_m"], valley())
    assert catchment["flow_path_distance_m"][11, 0] == 160
    assert warned(catchment, "9 cells with no data in dem.tif")


def test_a_valley_that_ends_in_a_nodata_lake(tmp_path):
    row, column = np.indices((ROWS, COLUMNS))
    bowl = 200 + np.hypot(row - 20, column - STREAM)
    lake = np.s_[17:24, 7:14]
    write_folder(tmp_path, dem=patched(bowl, lake, np.nan), stream=patched(0, (0, 0), 1))
    catchment = gn.open_catchment(tmp_path)
    assert catchment["lake"].sum() == 49 and catchment["water"][lake].all()
    assert catchment["land"].sum() == ROWS * COLUMNS - 49
    assert catchment["flow_path_distance_m"][12, STREAM] == 5 * 16
    assert warned(catchment, "taken as lake")


def test_a_wide_flat_mire_drains(tmp_path):
    mire = np.maximum(valley(), valley()[10, STREAM])
    mire[-1] += np.where(np.arange(COLUMNS) == STREAM, -1, 1)
    catchment = gn.open_catchment(write_folder(tmp_path, dem=mire, stream=None))
    assert np.isfinite(on_land(catchment, "twi")).all()
    assert float(catchment["slope_deg"][25, STREAM]) == pytest.approx(np.degrees(0.001))
    assert float(catchment["upslope_area_m2"][-1, STREAM]) == pytest.approx(ROWS * COLUMNS * 256)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3035", "EPSG:3857", "EPSG:2393"])
def test_a_dem_in_degrees_or_another_crs(folder, crs):
    values, transform = warped(PLANE, GRID, crs, "bilinear")
    write(folder / "dem.tif", values, transform, crs)
    write(folder / "cmask.tif", patched(0, INNER, 1))
    catchment = gn.open_catchment(folder)
    found = catchment["elevation_m"].sel(x=slice(WEST + 64, WEST + 272))
    found = found.sel(y=slice(NORTH - 64, NORTH - 416))
    np.testing.assert_allclose(found, PLANE[4:-4, 4:-4], atol=0.06)
    assert crs_of(catchment).to_epsg() == 3067 and warned(catchment, f"Reprojected from {crs}")


def test_layers_all_in_degrees_get_a_utm_grid_of_the_same_area(tmp_path):
    for name, values in {"dem": PLANE, "vol": 0 * PLANE + 99, "soil": 0 * PLANE + 2}.items():
        write(tmp_path / f"{name}.tif", *warped(values, GRID, "EPSG:4326"), crs=None)
    catchment = gn.open_catchment(tmp_path)
    assert crs_of(catchment).to_epsg() == 32635
    assert int(catchment["land"].sum()) == pytest.approx(ROWS * COLUMNS, rel=0.04)


def test_two_metre_tiles_are_averaged(folder):
    row, column = (np.indices((8 * ROWS, 8 * COLUMNS)) - 3.5) / 8
    fine = ground(row, column) + np.random.default_rng(0).normal(0, 0.2, row.shape)
    for sheet, top, bottom in (("M4311A", 0, 100), ("M4311B", 100, None)):
        write(folder / f"{sheet}.tif", fine[top:bottom], Affine(2, 0, WEST, 0, -2, NORTH - 2 * top))
    means = fine.reshape(ROWS, 8, COLUMNS, 8).mean(axis=(1, 3))
    np.testing.assert_allclose(gn.open_catchment(folder)["elevation_m"], means, rtol=1e-12)


def test_a_dem_with_no_crs_takes_that_of_the_others(folder):
    write(folder / "dem.tif", valley(), crs=None)
    catchment = gn.open_catchment(folder)
    np.testing.assert_array_equal(catchment["elevation_m"], valley())
    assert warned(catchment, "No CRS in dem.tif: read as EPSG:3067")


@pytest.mark.parametrize(
    ("rows", "transform"),
    [
        (np.s_[::-1], Affine(16, 0, WEST, 0, 16, NORTH - 16 * ROWS)),
        (np.s_[:], Affine(16 + 1e-9, 0, WEST + 1e-9, 0, -16, NORTH - 1e-9)),
    ],
)
def test_y_ascending_and_a_tiny_shift_change_nothing(folder, rows, transform):
    write(folder / "dem.tif", valley()[rows], transform)
    catchment = gn.open_catchment(folder)
    np.testing.assert_array_equal(catchment["elevation_m"], valley())
    assert catchment["x"][0] == WEST + 8 and not warned(catchment, "esampled")


def test_a_dem_shifted_by_half_a_cell_is_interpolated(folder):
    write(folder / "dem.tif", PLANE - 0.16 + 0.25, Affine(16, 0, WEST + 8, 0, -16, NORTH - 8))
    catchment = gn.open_catchment(folder)
    np.testing.assert_allclose(catchment["elevation_m"][1:ROWS, 1:COLUMNS], PLANE[1:, 1:])
    assert warned(catchment, "Resampled from shifted cells to the 16 m grid in EPSG:3067: elev")


@pytest.mark.parametrize("cell_size_m", [8, 10, 25, 48])
def test_another_cell_size_keeps_classes_whole_and_values_per_hectare(tmp_path, cell_size_m):
    rng = np.random.default_rng(1)
    volume, soil = rng.uniform(100, 200, (60, 63)), rng.choice([1, 4], (60, 63))
    write_folder(tmp_path, (60, 63), vol=volume, soilclass=soil, flowacc=5000)
    catchment = gn.open_catchment(tmp_path, cell_size_m=cell_size_m)
    assert set(on_land(catchment, "soil_class")) == {1, 4}
    assert on_land(catchment, "volume_m3_ha").mean() == pytest.approx(volume.mean(), rel=0.003)
    assert catchment["volume_m3_ha"].attrs["units"] == "m3 ha-1"
    assert int(catchment["land"].sum()) * cell_size_m**2 == pytest.approx(60 * 63 * 256, rel=0.03)
    assert catchment["water"].any(axis=1).sum() >= 960 // cell_size_m
    assert warned(catchment, "Upslope area is derived from the DEM")


def test_classes_that_a_gis_averaged_are_refused(tmp_path):
    write_folder(tmp_path, soilclass=patched(2, 0, 2.75))
    assert "soilclass.tif holds values such as 2.75" in refusal(tmp_path)


def test_tiles_that_disagree_are_refused(tmp_path):
    write_folder(tmp_path, vol_2=90)
    assert "vol.tif and vol_2.tif give different values" in refusal(tmp_path)


def test_a_layer_of_another_area_is_refused(tmp_path):
    write(write_folder(tmp_path) / "vol.tif", valley(), Affine(16, 0, 400_000, 0, -16, NORTH))
    assert "vol.tif has no data in the catchment" in refusal(tmp_path)


@pytest.mark.parametrize(("encoding", "decimal"), [("ascii", "."), ("utf-8-sig", ",")])
def test_ascii_headers_in_any_case_with_sidecars(folder, encoding, decimal):
    header = f"NCOLS {COLUMNS}\r\nNRows {ROWS}\r\nXLLCENTER {WEST + 8}\r\n"
    header += f"yllcenter {NORTH - 16 * ROWS + 8}\r\nCELLSIZE 16\r\nnodata_value -9999\r\n"
    rows = "\r\n".join(" ".join(f"{value:.2f}" for value in row) for row in valley())
    (folder / "DEM.DAT").write_bytes((header + rows).replace(".", decimal).encode(encoding))
    (folder / "DEM.prj").write_text(CRS(3067).to_wkt("WKT1_ESRI"))
    (folder / "DEM.DAT.aux.xml").write_text("<PAMDataset/>")
    catchment = gn.open_catchment(folder)
    np.testing.assert_allclose(catchment["elevation_m"], valley(), rtol=1e-12)
    assert not warned(catchment, "CRS") and not warned(catchment, "projected")


@pytest.mark.parametrize("driver", ["VRT", "HFA", "netCDF", "Zarr"])
def test_other_formats_that_gdal_writes(folder, tmp_path_factory, driver):
    original = write(tmp_path_factory.mktemp("elsewhere") / "original.tif", valley())
    suffix = {"VRT": "vrt", "HFA": "img", "netCDF": "nc", "Zarr": "zarr"}[driver]
    rasterio.shutil.copy(original, folder / f"dem.{suffix}", driver=driver)
    catchment = gn.open_catchment(folder)
    np.testing.assert_array_equal(catchment["elevation_m"], valley())
    assert not warned(catchment, "CRS")


@pytest.mark.parametrize("name", ["layers.nc", "layers.zarr"])
def test_one_cube_of_layers_keeps_its_crs(tmp_path, name):
    fields = {"dem": valley(), "tilavuus": valley() / 2, "soilclass": patched(2, 0, 4)}
    cube = xr.Dataset(
        {name: (("y", "x"), values) for name, values in fields.items()},
        grid_coordinates(GRID, (ROWS, COLUMNS), CRS(3067)),
    )
    cube = cube.drop_vars("spatial_ref").sortby("y").transpose("x", "y").rio.write_crs(3067)
    if name.endswith("nc"):
        cube.to_netcdf(tmp_path / name)
    else:
        cube.to_zarr(tmp_path / name, consolidated=False)
    catchment = gn.open_catchment(tmp_path / name)
    np.testing.assert_array_equal(catchment["volume_m3_ha"], valley() / 2)
    assert crs_of(catchment).to_epsg() == 3067


@pytest.mark.parametrize(
    ("rows", "text"),
    [
        ("1 2\n4 5 6", "holds 5 values, but its header promises 2 rows of 3"),
        ("1 2 3 4\n5 6 7 8", "holds 8 values"),
        ("1 nan 3\n4 n/a 6", "'n/a' in row 2"),
    ],
)
def test_a_damaged_ascii_grid_is_not_misread(folder, rows, text):
    header = f"ncols 3\nnrows 2\nxllcorner {WEST}\nyllcorner {NORTH - 32}\ncellsize 16\n"
    (folder / "dem.asc").write_text(header + rows)
    assert text in refusal(folder)


def test_a_truncated_file_is_named(folder):
    path = write(folder / "dem.tif", valley())
    path.write_bytes(path.read_bytes()[:2000])
    assert "dem.tif cannot be read" in refusal(folder)


@pytest.fixture(scope="module")
def dem_file(tmp_path_factory):
    return write(tmp_path_factory.mktemp("dem") / "dem.tif", valley())


@given(st.integers(-40, 40), st.integers(-40, 40), st.integers(1, 30), st.integers(1, 30))
def test_any_window_reads_the_same_cells(dem_file, top, left, rows, columns):
    window = Window(GRID, (ROWS, COLUMNS), CRS(3067))
    part = window.part(slice(top, top + rows), slice(left, left + columns))
    expected = np.pad(valley(), 70, constant_values=np.nan)[top + 70 :, left + 70 :]
    np.testing.assert_array_equal(read_raster(dem_file, part), expected[:rows, :columns])
