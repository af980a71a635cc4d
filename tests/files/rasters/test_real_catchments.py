import numpy as np
import pytest
import rasterio
from affine import Affine

import gridnut as gn
from tests.files.rasters.made import on_land, warped, write

NATIONAL = {
    "dem": ("dem_16m_aggr", 1),
    "flowacc": ("flow_accum_D-inf_grids", 1 / 256),
    "slope": ("slope_16m", 1),
    "stream": ("vesielementit_mtk", 1),
    "vol": ("tilavuus_vmi1x_1519", 1),
    "age": ("ika_vmi1x_1519", 1),
    "ba": ("ppa_vmi1x_1519", 1),
    "hc": ("keskipituus_vmi1x_1519", 10),
    "cf": ("latvuspeitto_vmi1x_1519", 100),
    "LAI_pine": ("bm_manty_neulaset_vmi1x_1519", 1000 / 6.8),
    "LAI_spruce": ("bm_kuusi_neulaset_vmi1x_1519", 1000 / 4.7),
    "LAI_decid": ("bm_lehtip_neulaset_vmi1x_1519", 1000 / 14),
    "maintype": ("paatyyppi_vmi1x_1519", 1),
    "sitetype": ("kasvupaikka_vmi1x_1519", 1),
}
GRID = Affine(16, 0, 604704, 0, -16, 7083984)


def as_geotiff(folder, name, values):
    write(folder / f"{name}.tif", values, GRID, nodata=-9999, dtype="float32")


def with_y_ascending(folder, name, values):
    write(folder / f"{name}.tif", values[::-1], Affine(16, 0, 604704, 0, 16, 7083008))


def with_other_nodata(folder, name, values):
    write(folder / f"sve_3_{name}.tif", np.nan_to_num(values, nan=-1e308), GRID)


def with_national_names_and_units(folder, name, values):
    if name == "soilclass":
        name, values = "soil", np.select([values == 1, values == 2], [195314, 195214], 195512)
    name, factor = NATIONAL.get(name, (name, 1))
    write(folder / f"{name}.tif", values * factor, GRID, nodata=32767)


def as_tiles(folder, name, values):
    write(folder / f"{name}_M4.tif", values[:, :50], GRID, nodata=-9999)
    east = Affine(16, 0, 604704 + 16 * 45, 0, -16, 7083984)
    write(folder / f"{name}_M5.tif", values[:, 45:], east, nodata=-9999)


@pytest.fixture(scope="module")
def layers(shared):
    files = (shared / "data/porkkavaara/rasters").glob("*.dat")
    stored = {file.stem: np.loadtxt(file, skiprows=6) for file in files}
    return {name: np.where(values == -9999, np.nan, values) for name, values in stored.items()}


@pytest.fixture(scope="module")
def export(porkkavaara):
    def of(catchment):
        result = gn.simulate(catchment, porkkavaara[1], start="2006-01-01", end="2008-12-31")
        return [result.summary[f"{nutrient}_export_kg_ha_yr"] for nutrient in "np"]

    return of


def test_porkkavaara_matches_the_published_table(porkkavaara, layers):
    catchment = porkkavaara[0]
    assert catchment["land"].sum() == 2796
    assert on_land(catchment, "straight_line_distance_m").mean() == pytest.approx(226, abs=0.5)
    assert on_land(catchment, "volume_m3_ha").mean() == pytest.approx(166, rel=0.02)
    assert on_land(catchment, "slope_deg").mean() == pytest.approx(4.36, abs=0.01)
    assert (catchment["water"] & ~catchment["land"]).sum() == 1
    for name, file in {"upslope_area_m2": "flowacc", "slope_deg": "slope", "age_yr": "age"}.items():
        np.testing.assert_array_equal(catchment[name], layers[file])


def test_pallas_in_the_national_units(pallas, shared):
    catchment = pallas[0]
    with rasterio.open(shared / "data/pallas/rasters/keskipituus_vmi1x_1519.tif") as file:
        height_dm = file.read(1)[catchment["land"].values]
    assert height_dm.size == 16625
    expected_m = np.where(height_dm == 32767, 0.2, height_dm / 10)
    np.testing.assert_allclose(on_land(catchment, "height_m"), expected_m)


def test_pallas_wetness_from_the_dem_alone(pallas, shared):
    alone = {"upslope_area": False, "slope": False, "water": False}
    derived = on_land(gn.open_catchment(shared / "data/pallas/rasters", layers=alone), "twi")
    supplied = on_land(pallas[0], "twi")
    assert derived.mean() == pytest.approx(supplied.mean(), abs=0.3)
    assert np.corrcoef(derived, supplied)[0, 1] > 0.8


@pytest.mark.parametrize(
    "save",
    [as_geotiff, with_y_ascending, with_other_nodata, with_national_names_and_units, as_tiles],
)
def test_porkkavaara_saved_in_other_ways(porkkavaara, layers, export, tmp_path, save):
    for name, values in layers.items():
        save(tmp_path, name, values)
    assert export(gn.open_catchment(tmp_path)) == pytest.approx(export(porkkavaara[0]), rel=1e-6)


@pytest.mark.parametrize("crs", ["EPSG:3035", "EPSG:2393", "EPSG:32636", "EPSG:4326"])
def test_porkkavaara_reprojected(porkkavaara, layers, export, tmp_path, crs):
    for name, values in layers.items():
        method = "bilinear" if name == "dem" else "nearest"
        write(tmp_path / f"{name}.tif", *warped(values, GRID, crs, method), crs, nodata=-9999)
    assert export(gn.open_catchment(tmp_path)) == pytest.approx(export(porkkavaara[0]), rel=0.05)
