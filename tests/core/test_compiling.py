import copy
import importlib
import sys

import numba
import numpy as np
import pytest

from gridnut.core.balances import Float32Field, Float64ByNutrient, declare
from gridnut.core.compiling import compiled, decorators, exp, log, power
from gridnut.core.compiling.blocks import LANES, Blocks, Groups
from gridnut.core.compiling.threads import ThreadPool
from gridnut.core.machine import cache_folder, source_checksum


@numba.njit
def exp_and_log(x):
    return [exp(value) for value in x], [log(abs(value)) for value in x]


@pytest.mark.parametrize(("real", "tolerance"), [(np.float32, 3e-6), (np.float64, 1e-14)])
def test_exp_and_log_agree_with_numpy(real, tolerance):
    x = np.random.default_rng(0).uniform(-30, 30, 5000).astype(real)
    exps, logs = exp_and_log(x)
    np.testing.assert_allclose(exps, np.exp(x.astype(float)), rtol=tolerance)
    np.testing.assert_allclose(logs, np.log(np.abs(x).astype(float)), tolerance, tolerance / 10)


def test_exp_levels_off_and_is_exact_at_zero():
    exps, logs = exp_and_log(np.array([-1e9, 1e9, 0, 1], np.float32))
    assert 0 < exps[0] < 1e-37 < 1e37 < exps[1] < np.inf
    assert (exps[2], logs[3]) == (1, 0)


@numba.njit
def of_faulty(x, nan):
    return exp(nan), log(nan), log(-x), power(nan, x), power(x, nan)


@pytest.mark.parametrize("real", [np.float32, np.float64])
def test_a_nan_stays_a_nan(real):
    assert np.isnan(of_faulty(real(2), real("nan"))).all()


class Layout:
    one: Float32Field = declare("store", "mm", "A store", start=3)
    two: Float64ByNutrient


@pytest.mark.parametrize("cells", [1, LANES - 1, LANES, 2 * LANES + 5])
def test_cells_come_out_of_blocks_as_they_went_in(cells):
    values = np.arange(2.0 * cells).reshape(2, cells)
    blocks = Blocks(Layout, Groups(cells), one=7, two=values)
    twin = copy.deepcopy(blocks)
    blocks.set(one=0, two=0)
    np.testing.assert_array_equal(twin["two"], values)
    assert (twin["one"] == 7).all()
    assert twin.array["two"][-1, 1, -1] == values[1, -1]


def test_a_store_that_an_older_state_lacks_starts_as_declared():
    blocks = Blocks(Layout, Groups(2))
    blocks.start_from({"other": 1})
    assert {name: values.tolist() for name, values in blocks.stores().items()} == {"one": [3, 3]}


def test_a_team_covers_every_block_once_and_passes_on_errors():
    visits = np.zeros(10)

    def visit(blocks):
        visits[blocks.first : blocks.stop] += 1
        if blocks.thread == 2:
            raise ZeroDivisionError

    with ThreadPool(Groups(10 * LANES), 3) as pool, pytest.raises(ZeroDivisionError):
        pool.run(visit)
    assert (visits == 1).all()


def test_an_edit_in_another_file_renews_the_cached_code(tmp_path, monkeypatch):
    monkeypatch.setenv("GRIDNUT_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(decorators, "PACKAGE", tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (source := tmp_path / "made").mkdir()
    (source / "loop.py").write_text(
        "from gridnut.core.compiling import compiled\nfrom made.physics import RATE\n"
        "@compiled\ndef rate():\n    return RATE\n"
    )

    def rate_after_writing(text):
        (source / "physics.py").write_text(f"RATE = {text}")
        source_checksum.cache_clear()
        importlib.invalidate_caches()
        for name in ("made.loop", "made.physics"):
            sys.modules.pop(name, None)
        return importlib.import_module("made.loop").rate()

    assert [rate_after_writing("1.0"), rate_after_writing("2.0")] == [1, 2]


def test_a_cache_that_cannot_be_written_has_a_stand_in(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("GRIDNUT_CACHE_DIR", str(tmp_path / "file" / "cache"))
    folder = cache_folder("kernels")
    assert folder.is_dir()
    assert tmp_path not in folder.parents


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("kept", [slice(0), slice(100), slice(None)])
def test_a_damaged_cache_is_compiled_again(tmp_path, monkeypatch, pattern, kept):
    def seven():
        return 7

    monkeypatch.setenv("GRIDNUT_CACHE_DIR", str(tmp_path))
    compiled(seven)()
    (file,) = tmp_path.rglob(pattern)
    content = file.read_bytes()
    middle = len(content) // 2
    file.write_bytes((content[:middle] + bytes(64) + content[middle + 64 :])[kept])
    assert compiled(seven)() == 7
    again = compiled(seven)
    assert again() == 7 and again.stats.cache_hits
