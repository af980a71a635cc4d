import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

import gridnut as gn

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")
# With so many libraries loaded, collecting garbage at the usual pace takes a tenth of the time.
gc.set_threshold(50_000, 20, 20)


@pytest.fixture(scope="session")
def shared():
    """The folder of real catchments and reference results, which is not part of the project."""
    default = Path(__file__).resolve().parents[2] / "shared"
    folder = Path(os.environ.get("GRIDNUT_SHARED", default)).resolve()
    if not (folder / "data").is_dir():
        reason = f"no real data in {folder}; set GRIDNUT_SHARED to its folder"
        (pytest.fail if os.environ.get("GRIDNUT_REQUIRE_SHARED") else pytest.skip)(reason)
    return folder


def _real_inputs(folder):
    catchment = gn.open_catchment(folder / "rasters", crs="EPSG:3067")
    return catchment, gn.read_weather(folder / "weather.csv")


@pytest.fixture(scope="session")
def porkkavaara(shared):
    return _real_inputs(shared / "data" / "porkkavaara")


@pytest.fixture(scope="session")
def pallas(shared):
    return _real_inputs(shared / "data" / "pallas")


@pytest.fixture(scope="session")
def example():
    return gn.open_example()


@pytest.fixture
def cli(capsys):
    """Runs `gridnut ARGUMENTS` in this process, and returns (exit status, all that it printed)."""
    from gridnut.cli import main

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return stopped.value.code or 0, printed.out + printed.err

    return run
