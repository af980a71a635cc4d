"""A limit on the size of files stands in for a full disk. Writers fail on it in the same ways."""

from contextlib import contextmanager

import numpy as np
import pytest

from gridnut.core.errors import InputError
from gridnut.files.folders import output_folder
from gridnut.files.gis_writers import polygons_of, write_geopackage, write_raster
from gridnut.files.stores import write_netcdf, write_store
from gridnut.files.table_writers import write_csv

resource = pytest.importorskip("resource")

WRITERS = {
    "csv": lambda grid, path: write_csv(grid.to_dataframe(), path),
    "gpkg": lambda grid, path: write_geopackage(polygons_of(grid * 9), path, "cells"),
    "nc": lambda grid, path: write_netcdf(grid.to_dataset(), path, "result"),
    "tif": lambda grid, path: write_raster(grid, path, "Noise", "1"),
    "zarr": lambda grid, path: write_store(grid.to_dataset(), path, "result"),
}


@contextmanager
def room_for(size_bytes):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("kind", WRITERS)
def test_each_writer_fails_in_one_line_and_leaves_nothing(
    kind, example, tmp_path, capfd, monkeypatch
):
    monkeypatch.setattr("sys.dont_write_bytecode", True)  # The limit would cut off .pyc files too.
    corner = example[0]["twi"][:60, :60]
    noise = corner.copy(data=np.random.default_rng(0).random(corner.shape))
    with (
        pytest.raises(InputError, match=r"^Cannot write .*out: .*Check that the disk has room"),
        room_for(8000),
        output_folder(tmp_path / "out") as staged,
    ):
        WRITERS[kind](noise, staged / f"noise.{kind}")
    assert not any(tmp_path.iterdir())
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("share", [0.3, 0.7, 0.9, 0.999])
def test_a_map_too_large_for_memory_is_never_left_cut_short(share, example, tmp_path, monkeypatch):
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    monkeypatch.setattr("gridnut.files.gis_writers._CELLS_IN_MEMORY", 1)
    noise = np.random.default_rng(0).random((600, 600))
    grid = example[0]["twi"]
    axes = {
        axis: grid[axis].values[0] + step * np.arange(600) for axis, step in (("y", -16), ("x", 16))
    }
    large = grid.reindex(axes).copy(data=noise)
    write_raster(large, whole := tmp_path / "whole.tif", "Noise", "1")
    with (
        pytest.raises(InputError, match=r"^Cannot write .*out: .*Check that the disk has room"),
        room_for(int(share * whole.stat().st_size)),
        output_folder(tmp_path / "out") as staged,
    ):
        write_raster(large, staged / "noise.tif", "Noise", "1")
    assert list(tmp_path.iterdir()) == [whole]


def test_another_fault_is_not_blamed_on_the_disk(tmp_path):
    with pytest.raises(ZeroDivisionError), output_folder(tmp_path / "out"):
        divmod(1, 0)


def test_a_full_disk_elsewhere_ends_a_command_in_one_line(cli, monkeypatch):
    def fail(*_, **__):
        raise OSError(28, "No space left on device", "cache")

    monkeypatch.setattr("gridnut.files.project.open_project", fail)
    assert cli("check", "anything") == (2, "Error: No space left on device (cache).\n")
