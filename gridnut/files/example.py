"""The synthetic catchment and weather that come with gridnut."""

from pathlib import Path

import xarray as xr

from gridnut.files.catchment import open_catchment
from gridnut.files.weather import read_weather

_PACKAGE = Path(__file__).resolve().parents[1]


def example_folder() -> Path:
    """The example's project files, rasters, weather and harvests. It may be read-only."""
    # An editable install also has a packaged copy, which goes stale when the data is made again.
    checkout = _PACKAGE.parent / "data" / "example"
    return checkout if (checkout / "gridnut.toml").is_file() else _PACKAGE / "example_data"


def open_example() -> tuple[xr.Dataset, xr.Dataset]:
    """A made-up catchment of 167 ha in eastern Finland, and its weather from 2005 to 2016."""
    folder = example_folder()
    weather = read_weather(folder / "weather.csv").assign_attrs(synthetic=1)
    return open_catchment(folder / "catchment.zarr"), weather
