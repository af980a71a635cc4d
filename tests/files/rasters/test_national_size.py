"""Rasters of all Finland's size, which are empty but for one square kilometre and its rim."""

import io
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest
import rasterio
from affine import Affine

import gridnut as gn
from tests.files.rasters.made import (
    NORTH,
    WEST,
    centre,
    ground,
    on_land,
    refusal,
    write,
    write_folder,
)

ROWS, COLUMNS, TOP, LEFT, WIDTH = 70_000, 40_000, 45_000, 30_000, 63
OUTLET = centre(71, WIDTH + WIDTH // 2)
CELLS = 62 * WIDTH  # 0.99994 km²
# A child's peak memory counts that of the process that started it, so this small one does.
MEASURED = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


class RangeHandler(SimpleHTTPRequestHandler):
    def send_head(self):
        path = Path(self.translate_path(self.path))
        if "Range" not in self.headers or not path.is_file():
            return super().send_head()
        first, last = map(int, self.headers["Range"].removeprefix("bytes=").split("-"))
        with path.open("rb") as file:
            file.seek(first)
            part = file.read(last - first + 1)
        self.send_response(206)
        span = f"{first}-{first + len(part) - 1}/{path.stat().st_size}"
        self.send_header("Content-Range", f"bytes {span}")
        self.send_header("Content-Length", str(len(part)))
        self.end_headers()
        return io.BytesIO(part)

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def national(tmp_path_factory):
    folder = tmp_path_factory.mktemp("national")
    row, column = np.indices((100, 3 * WIDTH))
    layers = {
        "dem_16m_aggr": (ground(np.abs(row - 9.5), column, WIDTH), "float32", -9999),
        "vesielementit_mtk": (column % WIDTH == WIDTH // 2, "uint8", 255),
        "soil": (195214 + 0 * row, "int32", 0),
        "tilavuus_vmi1x_1519": (100 + row, "uint16", 32767),
        "keskipituus_vmi1x_1519": (150 + 0 * row, "uint16", 32767),
    }
    transform = Affine(16, 0, WEST - 16 * LEFT, 0, -16, NORTH + 16 * TOP)
    for name, (values, dtype, nodata) in layers.items():
        layout = {"dtype": dtype, "nodata": nodata, "tiled": True, "sparse_ok": True}
        with rasterio.open(
            folder / f"{name}.tif", "w", "GTiff", COLUMNS, ROWS, 1, "EPSG:3067", transform, **layout
        ) as file:
            file.write(values.astype(dtype), 1, window=((TOP, TOP + 100), (LEFT, LEFT + 3 * WIDTH)))
    return folder


@pytest.fixture
def served(national, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(RangeHandler, directory=national))
    threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
    yield f"http://127.0.0.1:{server.server_port}"
    server.shutdown()
    server.server_close()


@pytest.mark.parametrize("place", ["national", "served"])
def test_a_square_kilometre_is_prepared_in_under_a_gigabyte(place, request, tmp_path):
    source, store = str(request.getfixturevalue(place)), tmp_path / "catchment.zarr"
    prepare = ["-m", "gridnut", "prepare", source, "--outlet", "{},{}".format(*OUTLET)]
    command = [sys.executable, "-c", MEASURED, sys.executable, *prepare, "--out", str(store)]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    peak_bytes = int(printed.split()[-1]) * (1 if sys.platform == "darwin" else 1024)
    print(f"peak memory: {peak_bytes / 1e6:.0f} MB")
    assert peak_bytes < 1e9
    catchment = gn.open_catchment(store)
    assert catchment["land"].sum() == CELLS
    assert on_land(catchment, "volume_m3_ha").mean() == 140.5


def test_a_sparse_raster_needs_no_outlet(national):
    assert gn.open_catchment(national)["land"].sum() == 100 * 3 * WIDTH


def test_a_missing_file_on_a_server_is_named_without_its_key(national, served):
    message = refusal(national, outlet=OUTLET, layers={"age": f"{served}/ika.tif?key=secret"})
    assert "ika.tif cannot be read" in message and "secret" not in message
    assert "gives no list of files" in refusal(f"{served}/nowhere/")


def test_a_catchment_over_the_limit_points_to_region(tmp_path):
    write_folder(tmp_path)
    # One valley of 20 × 20 km, in 100 m cells.
    row, column = np.indices((200, 201))
    write(tmp_path / "dem.tif", ground(row, column, 201), Affine(100, 0, WEST, 0, -100, NORTH))
    outlet = (WEST + 10_050, NORTH - 19_950)
    for options in ({}, {"outlet": outlet, "cell_size_m": 100}):
        message = refusal(tmp_path, **options)
        assert "over 250 km²" in message and "gridnut region" in message


@pytest.mark.parametrize("consolidated", [True, False])
@pytest.mark.parametrize("zarr_format", [2, 3])
@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_zarr_store_on_a_server(national, served, tmp_path, consolidated, zarr_format):
    ages = gn.open_catchment(write_folder(tmp_path))["age_yr"] + np.arange(21)
    store = national / ".stores" / f"ages{zarr_format}{consolidated}.zarr"
    ages.to_dataset(name="age").to_zarr(store, consolidated=consolidated, zarr_format=zarr_format)
    found = gn.open_catchment(tmp_path, layers={"age": f"{served}/.stores/{store.name}"})
    np.testing.assert_array_equal(found["age_yr"][0], 60 + np.arange(21))
