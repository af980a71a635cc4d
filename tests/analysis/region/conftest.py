import shutil
from contextlib import nullcontext
from unittest import mock

import pytest

import gridnut as gn
from gridnut.files.example import example_folder

EXAMPLE = example_folder()
QUICK = {"horizon_years": 2, "spinup_years": 1}


@pytest.fixture(scope="session")
def run():
    """Runs the example's landscape as a region of small catchments, for two years."""

    def run_region(out, source=EXAMPLE / "rasters", report=False, **options):
        usual = {"weather": EXAMPLE / "weather.csv", "start": "2006-01-01", "end": "2007-12-31"}
        usual |= {"catchment_km2": 1.2, "parameters": QUICK, "hot_spots": True}
        alone = {} if {"client", "scheduler"} & options.keys() else {"workers": 1}
        with nullcontext() if report else mock.patch("gridnut.reports.region.region_report"):
            return gn.run_region(source, out, **usual | alone | options)

    return run_region


@pytest.fixture(scope="session")
def serial(run, tmp_path_factory):
    return run(tmp_path_factory.mktemp("serial") / "region", report=True)


@pytest.fixture
def rasters(tmp_path):
    return shutil.copytree(EXAMPLE / "rasters", tmp_path / "rasters")
