"""A program written against a release keeps working. The paper method gives the same numbers."""

import json
from pathlib import Path

import pytest
import xarray as xr

from tests.release import uses
from tests.release.describing import digest, figures_in, losses


def record(name):
    return json.loads(Path(__file__).with_name(f"{name}.json").read_bytes())


RESULTS = record("results")


def assert_no(faults):
    if listed := "\n".join(faults):
        pytest.fail(listed, pytrace=False)


@pytest.fixture(scope="module")
def returned(tmp_path_factory):
    return uses.returned_objects(tmp_path_factory.mktemp("python"))


@pytest.mark.parametrize("release", ["a49dbd0", "511ce92", "c30b0ef"])
def test_names_arguments_flags_keys_columns_and_variables_are_kept(returned, release):
    assert_no(losses(record(f"interface_{release}"), uses.interface(returned)))


def test_every_returned_dataset_can_be_saved_as_netcdf(returned, tmp_path):
    datasets = {name: getattr(thing, "dataset", thing) for name, thing in returned.items()}
    for name, dataset in (datasets | {"state": returned["simulate"].state}).items():
        if isinstance(dataset, xr.Dataset):
            assert name == "state" or dataset.attrs["Conventions"].startswith("CF"), name
            dataset.to_netcdf(tmp_path / "saved.nc")
            xr.testing.assert_equal(xr.load_dataset(tmp_path / "saved.nc"), dataset)


@pytest.mark.parametrize("command", RESULTS)
def test_a_command_writes_the_same_files_with_the_same_numbers(command, tmp_path):
    recorded = RESULTS[command]
    now = figures_in(uses.run_command(command, tmp_path, "--set=method=paper"), recorded)
    # The search for m ends on rounding noise. With and without fused multiply-adds, the first
    # release's own fitted runoff differs by 5e-4, and its other figures by at most 1.1e-7.
    tolerance = 2e-3 if command == "calibrate m" else 1e-6
    # These plans are solved only to a gap, within which the versions of the solver differ.
    rough = {name: recorded[name] for name in recorded.keys() & {"trade_off.csv"}}
    assert_no(losses(rough, now, tolerance=5e-3))
    assert_no(
        losses({k: v for k, v in recorded.items() if k not in rough}, now, tolerance=tolerance)
    )


def test_the_comparison_allows_additions_and_nothing_else():
    recorded = {"columns": ["a", "b"], "load": digest([1.0, 2.0]), "start": "2006-01-01"}
    assert not list(losses(recorded, recorded | {"columns": ["a", "c", "b"], "new": 1}))
    for key, value in [
        ("columns", ["a"]),
        ("load", digest([2.0, 1.0])),
        ("load", digest([1.0, 2.00001])),
        ("load", None),
        ("start", "2006-01-02"),
    ]:
        assert len(list(losses(recorded, recorded | {key: value}))) == 1
    assert len(list(losses(recorded, {}))) == 3
