"""The observed sites: their inputs, and their runs with default coefficients."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from affine import Affine
from pyproj import CRS

import gridnut as gn
from gridnut.core.grid import grid_coordinates
from gridnut.core.variables import CATCHMENT

METHODS = ("boreal", "paper")
COLOURS = {"boreal": "green", "paper": "orange"}


class Site(NamedTuple):
    region: str
    folder: str
    weather_folder: str
    epsg: int
    start: str
    end: str


# Those that have maps.
CATCHMENTS = {
    "Porkkavaara": Site("Finland", "porkkavaara", "porkkavaara", 3067, "2005-01-01", "2015-12-31"),
    "Pallas": Site("Finland", "pallas", "pallas", 3067, "2005-01-01", "2016-11-30"),
    "C2": Site("Sweden N", "krycklan/c2", "krycklan", 3006, "2005-01-01", "2021-12-31"),
    "C4": Site("Sweden N", "krycklan/c4", "krycklan", 3006, "2005-01-01", "2021-12-31"),
}


def parameters_of(method: str) -> gn.Parameters:
    return gn.Parameters.of({"method": method})


weather_in = cache(gn.read_weather)


def folder_of(shared: Path, name: str) -> Path:
    return shared / "data" / CATCHMENTS[name].folder


@cache
def inputs(shared: Path, name: str) -> tuple[xr.Dataset, xr.Dataset]:
    site = CATCHMENTS[name]
    catchment = gn.open_catchment(folder_of(shared, name) / "rasters", crs=f"EPSG:{site.epsg}")
    return catchment, gn.read_weather(shared / "data" / site.weather_folder / "weather.csv")


@cache
def default_run(shared: Path, name: str, method: str) -> xr.Dataset:
    start, end = CATCHMENTS[name].start, CATCHMENTS[name].end
    options = {"parameters": {"method": method}, "intervals": method == "boreal"}
    return gn.simulate(*inputs(shared, name), start=start, end=end, **options).dataset


def one_stand(east_m: float, north_m: float, **layers: float) -> xr.Dataset:
    """A few cells of one kind, in EPSG:3067. Layers that are left out do not change the water."""
    values = dict.fromkeys(CATCHMENT, 1.0) | {"land": True, "lake": False, "water": False}
    values |= {"twi": 7.0, "soil_class": 2, "fertility_class": 4, "age_yr": 60.0} | layers
    grid = grid_coordinates(Affine(16, 0, east_m, 0, -16, north_m), (2, 2), CRS(3067))
    return xr.Dataset({k: (("y", "x"), np.full((2, 2), v)) for k, v in values.items()}, grid)
