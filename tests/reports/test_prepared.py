import json
import os
import subprocess
import sys

import pytest
import rasterio
import xarray as xr
from PIL import Image

import gridnut as gn
from gridnut.core.grid import crs_of
from tests.files.rasters.made import GRID, STREAM, centre, refusal, write_folder


@pytest.fixture(scope="module")
def rasters(tmp_path_factory):
    return write_folder(tmp_path_factory.mktemp("brook") / "rasters")


@pytest.fixture(scope="module")
def store(rasters):
    return gn.save_catchment(gn.open_catchment(rasters), rasters / "catchment.zarr")


def test_a_saved_catchment_opens_unchanged_with_its_crs(rasters, store):
    saved, fresh = gn.open_catchment(store), gn.open_catchment(rasters)
    xr.testing.assert_equal(saved, fresh)
    assert saved.dtypes == fresh.dtypes and saved.attrs.items() >= fresh.attrs.items()
    assert crs_of(saved).to_epsg() == 3067
    with rasterio.open(f'ZARR:"{store}":/elevation_m') as layer:
        assert layer.transform == GRID


def test_the_picture_is_drawn(store):
    with Image.open(store / "layers.png") as picture:
        assert len(picture.getcolors(1_000_000)) > 50


def test_a_prepared_catchment_takes_no_other_outlet_or_cells(store):
    assert "already prepared" in refusal(store, outlet=(1, 2))
    assert "cell size" in refusal(store, cell_size_m=32)
    assert gn.open_catchment(store, crs="EPSG:3067", cell_size_m=16)["land"].all()


def test_a_store_of_another_kind_or_a_newer_version_is_refused(tmp_path):
    for kind, version, text in (("result", 1, "holds a gridnut result"), ("catchment", 9, "Upgr")):
        marks = {"gridnut_format": kind, "gridnut_format_version": version}
        (tmp_path / ".zattrs").write_text(json.dumps(marks))
        assert text in refusal(tmp_path)


def test_prepare_reports_the_outlet_and_the_area(cli, rasters, tmp_path):
    outlet = "{},{}".format(*centre(19, STREAM + 1))
    status, printed = cli("prepare", rasters, "--outlet", outlet, "--out", tmp_path / "a.zarr")
    assert status == 0 and "10.8 ha of land" in printed and "moved 16 m" in printed
    assert gn.open_catchment(tmp_path / "a.zarr")["land"].sum() == 20 * 21


def test_prepare_never_writes_over_its_input(cli, rasters, store):
    before = sorted(rasters.rglob("*"))
    for source, out in ((rasters, rasters), (rasters, rasters / "dem.tif"), (store, store)):
        status, printed = cli("prepare", source, "--out", out)
        assert status == 2 and "Traceback" not in printed
    assert sorted(rasters.rglob("*")) == before


def test_a_warm_open_imports_nothing_slow(rasters, store):
    slow = "('numba', 'pysheds', 'scipy.ndimage', 'geopandas', 'matplotlib')"
    code = f"import sys, gridnut; gridnut.open_catchment({str(rasters)!r}); "
    code += f"print([name for name in {slow} if name in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_terrain_is_derived_with_nowhere_to_keep_compiled_code(rasters):
    # No folder can be made under a file, not even by root.
    environment = os.environ | {"GRIDNUT_CACHE_DIR": str(rasters / "dem.tif" / "cache")}
    code = f"import gridnut; c = gridnut.open_catchment({str(rasters)!r}); "
    code += "print(float(c.flow_path_distance_m.max()))"
    printed = subprocess.check_output([sys.executable, "-c", code], text=True, env=environment)
    assert float(printed) == 160
