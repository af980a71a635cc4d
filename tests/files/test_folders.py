import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from gridnut.core.errors import InputError
from gridnut.files.folders import output_file, output_folder, safe_name
from gridnut.files.manifests import MANIFEST
from gridnut.files.stores import write_store


def write(folder, inputs=(), **files):
    with output_folder(folder, inputs=inputs) as staged:
        for name, text in files.items():
            (staged / name).write_text(text)


def content(folder):
    files = [path for path in folder.rglob("*") if path.is_file() and path.name != MANIFEST]
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


@pytest.fixture
def out(tmp_path):
    write(tmp_path / "out", a="old", b="old")
    return tmp_path / "out"


def test_a_second_run_replaces_all_of_the_first(out):
    write(out, a="new", c="new")
    assert content(out) == {"a": "new", "c": "new"}
    assert list(out.parent.iterdir()) == [out]


@pytest.mark.parametrize("stop", [RuntimeError, KeyboardInterrupt])
def test_a_failure_leaves_things_as_they_were(out, stop):
    for folder in (out, out.with_name("fresh")):
        with pytest.raises(stop), output_folder(folder) as staged:
            (staged / "a").write_text("half")
            raise stop
    assert content(out) == {"a": "old", "b": "old"}
    assert list(out.parent.iterdir()) == [out]


DYING_WRITER = """
import os, pathlib, sys
from gridnut.files.folders import output_folder
rename, left = pathlib.Path.rename, int(sys.argv[2])
def dying_rename(*arguments):
    global left
    if left == 0:
        os._exit(9)
    left -= 1
    return rename(*arguments)
pathlib.Path.rename = dying_rename
with output_folder(sys.argv[1]) as staged:
    (staged / "a").write_text("killed")
"""


@pytest.mark.parametrize("renames_before_death", [0, 1])
def test_a_killed_run_loses_nothing_and_blocks_nothing(out, renames_before_death):
    (out / "notes").write_text("mine")
    command = [sys.executable, "-c", DYING_WRITER, str(out), str(renames_before_death)]
    assert subprocess.run(command, check=False).returncode == 9
    assert not out.exists() or content(out) == {"a": "old", "b": "old", "notes": "mine"}
    write(out, a="new")
    assert content(out) == {"a": "new", "notes": "mine"}
    assert list(out.parent.iterdir()) == [out]


def test_added_files_are_kept_but_stale_gis_statistics_are_not(out, tmp_path):
    (out / "mine" / "empty").mkdir(parents=True)
    (out / "mine" / "map.qgz").write_text("mine")
    (out / "link").symlink_to(tmp_path / "nowhere")
    (out / "a.aux.xml").write_text("statistics")
    for text in ("second", "third"):
        write(out, a=text)
        assert content(out) == {"a": text, "mine/map.qgz": "mine"}
    assert (out / "mine" / "empty").is_dir()
    assert (out / "link").readlink() == tmp_path / "nowhere"


def test_an_added_file_is_never_replaced(out):
    (out / "c").write_text("mine")
    with pytest.raises(InputError, match="gridnut did not write"):
        write(out, c="new")
    assert content(out) == {"a": "old", "b": "old", "c": "mine"}


@pytest.mark.parametrize("manifest", [None, "", "[]", "{}"])
def test_a_foreign_folder_is_refused(tmp_path, manifest):
    (tmp_path / "thesis").write_text("mine")
    if manifest is not None:
        (tmp_path / MANIFEST).write_text(manifest)
    with pytest.raises(InputError, match="did not write"):
        write(tmp_path, a="new")
    assert content(tmp_path) == {"thesis": "mine"}


def test_a_folder_of_a_newer_gridnut_is_refused(out):
    (out / MANIFEST).write_text(json.dumps({"version": 2}))
    with pytest.raises(InputError, match="newer gridnut"):
        write(out)


def test_inputs_are_never_replaced_even_through_a_link(out):
    link = out.with_name("link")
    link.symlink_to(out)
    for source in (out, out / "a", link / "a"):
        with pytest.raises(InputError, match="would replace the input"):
            write(link, inputs=[source])
    with (
        pytest.raises(InputError, match="would replace"),
        output_file(out / "a", inputs=[link / "a"]),
    ):
        pass


def test_a_store_and_results_do_not_replace_each_other(out):
    def save(path):
        with output_folder(path) as staged:
            write_store(xr.Dataset({"a": 1}), staged, "state")

    with pytest.raises(InputError, match="holds results"):
        save(out)
    save(out.with_name("state.zarr"))
    save(out.with_name("state.zarr"))
    with pytest.raises(InputError, match="holds a state"):
        write(out.with_name("state.zarr"), a="new")


def test_impossible_places_are_explained(out, monkeypatch):
    monkeypatch.chdir(out)
    places = {"a": "is a file", "a/b": "not a folder", ".": "working in it", "x" * 300: "too long"}
    for place, cause in places.items():
        with pytest.raises(InputError, match=cause):
            write(place)


def test_two_writers_do_not_mix(out):
    with output_folder(out) as staged:
        (staged / "a").write_text("first")
        with pytest.raises(InputError, match="Another run"):
            write(out, a="second")
    assert content(out) == {"a": "first"}


def test_a_single_file_is_whole_or_untouched(out):
    with pytest.raises(RuntimeError), output_file(out / "a") as file:
        file.write_text("half")
        raise RuntimeError
    with output_file(out / "b") as file:
        file.write_text("new")
    assert content(out) == {"a": "old", "b": "new"}


@given(st.lists(st.text(), unique=True))
def test_safe_names_are_plain_and_distinct(names):
    names = {*names, "../up", "a/b", "a b", "A B", "a-b", "con", "", "x" * 500}
    safe = {safe_name(name) for name in names}
    assert len(safe) == len(names)
    assert all(re.fullmatch(r"[a-z0-9_][a-z0-9_-]{0,70}", name) for name in safe)
    assert "con" not in safe


def test_a_plain_name_is_kept():
    assert Path(safe_name("near_water-2")) == Path("near_water-2")
