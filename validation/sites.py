"""The observed sites: their inputs, and their runs with default coefficients."""

from functools import cache
from pathlib import Path

import numpy as np
import xarray as xr
from affine import Affine
from pyproj import CRS

import gridnut as gn
from gridnut.core.grid import grid_coordinates
from gridnut.core.variables import CATCHMENT

METHODS = ("boreal", "paper")
COLOURS = {"boreal": "green", "paper": "orange"}
# The folder of each catchment, that of its weather, its CRS, and the period of its run.
_CATCHMENTS = {
    "Porkkavaara": ("porkkavaara", "porkkavaara", 3067, "2005-01-01", "2015-12-31"),
    "Pallas": ("pallas", "pallas", 3067, "2005-01-01", "2016-11-30"),
    "C2": ("krycklan/c2", "krycklan", 3006, "2005-01-01", "2021-12-31"),
    "C4": ("krycklan/c4", "krycklan", 3006, "2005-01-01", "2021-12-31"),
}


def folder_of(shared: Path, name: str) -> Path:
    return shared / "data" / _CATCHMENTS[name][0]


@cache
def inputs(shared: Path, name: str) -> tuple[xr.Dataset, xr.Dataset]:
    _, weather, epsg, *_ = _CATCHMENTS[name]
    catchment = gn.open_catchment(folder_of(shared, name) / "rasters", crs=f"EPSG:{epsg}")
    return catchment, gn.read_weather(shared / "data" / weather / "weather.csv")


@cache
def default_run(shared: Path, name: str, method: str) -> xr.Dataset:
    start, end = _CATCHMENTS[name][3:]
    options = {"parameters": {"method": method}, "intervals": method == "boreal"}
    return gn.simulate(*inputs(shared, name), start=start, end=end, **options).dataset


def one_stand(east_m: float, north_m: float, **layers: float) -> xr.Dataset:
    """A few cells of one kind, in EPSG:3067. Layers that are left out do not change the water."""
    values = dict.fromkeys(CATCHMENT, 1.0) | {"land": True, "lake": False, "water": False}
    values |= {"twi": 7.0, "soil_class": 2, "fertility_class": 4, "age_yr": 60.0} | layers
    grid = grid_coordinates(Affine(16, 0, east_m, 0, -16, north_m), (2, 2), CRS(3067))
    return xr.Dataset({k: (("y", "x"), np.full((2, 2), v)) for k, v in values.items()}, grid)
