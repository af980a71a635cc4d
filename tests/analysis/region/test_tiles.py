"""Terrain that is derived in tiles, held against the same terrain derived whole."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from affine import Affine
from pyproj import CRS
from scipy import ndimage

import gridnut as gn
from gridnut.analysis.region import basins, tiles
from gridnut.analysis.region.inputs import open_inputs
from gridnut.analysis.region.layout import lay_out
from gridnut.analysis.region.workers import Workers
from gridnut.files.project import open_project
from gridnut.files.window import Window
from gridnut.model.terrain.layers import terrain_layers
from tests.analysis.region.conftest import EXAMPLE


def awkward_dem(seed):
    """Hollows, terraces, a small hole, a nodata lake that spills, one that cannot, and the sea."""
    rough = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(200, 200)), 6)
    dem = 20 + 60 * rough + 0.05 * np.arange(200)[::-1, None]
    dem[:, :60] = dem[:, :60].round()
    dem[110:160, 110:170] -= 12
    dem[120:150, 120:160] = dem[30:75, 70:130] = dem[99:101, 49:51] = dem[:20, 150:] = np.nan
    dem[185:] = 0
    return dem


def derived(folder, out, monkeypatch, side, **options):
    monkeypatch.setattr(tiles, "TILE_SIDE_CELLS", side)
    project = open_project(folder, weather=EXAMPLE / "weather.csv")
    inputs = open_inputs(project, out, {"catchment_km2": 0.3} | options)
    with inputs.workspace.in_use():
        (terrain,) = basins.prepare_basins(inputs, inputs.basins, Workers(None))
    assert isinstance(terrain, basins.Terrain), terrain
    layers = {name: terrain.tiles.read(terrain.box, name) for name in terrain.tiles.names()}
    layout = lay_out([terrain], inputs.basins)
    outlines, courses = zip(*(place.shapes() for place in layout.places), strict=True)
    return layout.table.assign(outline=outlines, course=courses), layers


@pytest.mark.parametrize("seed", [0, 1])
def test_tiles_give_the_same_catchments_and_reaches(rasters, tmp_path, monkeypatch, seed):
    with rasterio.open(rasters / "dem.tif") as raster:
        profile = raster.profile | {"dtype": "float32", "nodata": np.nan}
        sea = shapely.box(*raster.window_bounds(((185, 200), (0, 200))))
        drawn = shapely.box(*raster.window_bounds(((80, 110), (20, 100))))
        everything = shapely.box(*raster.bounds)
    with rasterio.open(rasters / "dem.tif", "w", **profile) as raster:
        raster.write(awkward_dem(seed), 1)
    geopandas.GeoSeries([sea], crs=3067).to_file(rasters / "lakes.gpkg")
    options = {}
    if seed:
        for name, shape in (("catchments", drawn), ("basins", everything)):
            options[name] = tmp_path / f"{name}.gpkg"
            geopandas.GeoSeries([shape], crs=3067).to_file(options[name])
    for module in (tiles, basins):
        monkeypatch.setattr(module, "HALO_CELLS", 6)
    whole, layers = derived(rasters, tmp_path / "whole", monkeypatch, 1000, **options)
    tiled, tiled_layers = derived(rasters, tmp_path / "tiled", monkeypatch, 70, **options)
    assert len(whole) > 20
    np.testing.assert_array_equal(tiled_layers["labels"], layers["labels"])
    pd.testing.assert_frame_equal(tiled, whole)
    assert shapely.is_valid(whole[["outline", "course"]].to_numpy()).all()


def test_tiles_give_nearly_the_wetness_of_one_grid(tmp_path, monkeypatch):
    monkeypatch.setattr(basins, "HALO_CELLS", 40)
    _, tiled = derived(EXAMPLE / "rasters", tmp_path / "out", monkeypatch, 100)
    whole = terrain_layers(tiled["elevation_m"], 16.0, tiled["water"])
    assert np.mean(abs(tiled["twi"] - whole["twi"]) < 1e-3) > 0.98
    assert tiled["upslope_area_m2"].max() == pytest.approx(whole["upslope_area_m2"].max(), rel=0.02)
    assert np.mean(tiled["flow_path_distance_m"] == whole["flow_path_distance_m"]) > 0.99


@pytest.mark.parametrize("turns", range(4))
@pytest.mark.parametrize(("length", "is_followed"), [(600, True), (900, False)])
def test_a_long_lake_is_followed_while_it_fits_the_limit(monkeypatch, turns, length, is_followed):
    """The tile with its halo is 120 cells across, so 100,000 cells reach 833 along the lake."""
    monkeypatch.setattr(tiles, "HALO_CELLS", 10)
    grid = Window(Affine(16, 0, 0, 0, -16, 0), (2000, 2000), CRS(3067))
    tile, lake = grid.part(slice(950, 1050), slice(950, 1050)), np.zeros(grid.shape, bool)
    lake[990:1010, 1000 : 1000 + length] = True
    lake = np.rot90(lake, turns)
    window, is_whole = tiles.Tiles(None, grid, 100).widened_to_patches(
        tile, lambda window: lake[grid.slices(window)], 100_000
    )
    assert is_whole == is_followed == (lake[grid.slices(window)].sum() == 20 * length)
    assert window.size <= 100_000


def test_a_worker_with_too_little_memory_is_told_before_the_work(run, tmp_path, monkeypatch):
    monkeypatch.setattr(basins, "task_memory_bytes", lambda: 1e6)
    with pytest.raises(gn.InputError, match=r"may use 0\.001 GB"):
        run(tmp_path / "out")
