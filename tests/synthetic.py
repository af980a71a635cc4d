"""Small made-up catchments and weather, for tests that need no files."""

import numpy as np
import pandas as pd
import xarray as xr
from affine import Affine
from pyproj import CRS

import gridnut as gn
from gridnut.core.grid import grid_coordinates


def hillslope(rows=12, columns=15, seed=0, **layers):
    """A slope down to a stream in the first column, with random stands. Keywords fix a layer."""
    rng = np.random.default_rng(seed)
    shape = (rows, columns)
    distance = np.broadcast_to(16.0 * np.arange(columns), shape)
    upslope_area = 16.0 * (16.0 * columns - distance) * rng.uniform(1, 8, shape)
    peat = rng.random(shape) < 0.3
    volume = rng.uniform(20, 300, shape)
    pine, spruce, deciduous = np.moveaxis(rng.dirichlet([3, 3, 1], shape), -1, 0)
    lai = 8 * (1 - np.exp(-volume / 210))
    values = {
        "land": True,
        "lake": False,
        "water": distance == 0,
        "elevation_m": 150 + 0.04 * distance,
        "upslope_area_m2": upslope_area,
        "slope_deg": np.degrees(np.arctan(0.04)),
        "twi": np.log(upslope_area / 16 / 0.04) - 2,
        "flow_path_distance_m": distance,
        "flow_path_drop_m": 0.04 * distance,
        "straight_line_distance_m": distance,
        "straight_line_drop_m": 0.04 * distance,
        "soil_class": np.where(peat, 4, rng.integers(1, 4, shape)).astype("int8"),
        "site_main_class": np.where(peat, rng.integers(2, 5, shape), 1).astype("int8"),
        "fertility_class": rng.integers(2, 7, shape).astype("int8"),
        "volume_m3_ha": volume,
        "pine_volume_m3_ha": pine * volume,
        "spruce_volume_m3_ha": spruce * volume,
        "deciduous_volume_m3_ha": deciduous * volume,
        "age_yr": 15 + 0.35 * volume,
        "basal_area_m2_ha": 37 * (1 - np.exp(-volume / 180)),
        "height_m": 4 + 0.06 * volume,
        "canopy_closure": 0.67 * (1 - np.exp(-volume / 76)),
        "lai_pine": pine * lai,
        "lai_spruce": spruce * lai,
        "lai_deciduous": deciduous * lai,
    } | layers
    coordinates = grid_coordinates(Affine(16, 0, 600000, 0, -16, 7000000), shape, CRS(3067))
    fields = {k: (("y", "x"), np.broadcast_to(v, shape).copy()) for k, v in values.items()}
    return xr.Dataset(fields, coordinates, {"name": "hillslope"})


def valley(**layers):
    """The hillslope, with a stream that falls to the south, so that it has one outlet."""
    slope = hillslope(**layers)
    return slope.assign(elevation_m=slope.elevation_m + 0.004 * (slope.y - slope.y.min()))


def boreal_weather(start="2000-01-01", end="2003-12-31", seed=0):
    rng = np.random.default_rng(seed)
    days = pd.date_range(start, end)
    season = -np.cos(2 * np.pi * (days.day_of_year.to_numpy() - 15) / 365)
    temperature = 3 + 13 * season + rng.normal(0, 3, days.size)
    saturation = 0.6112 * np.exp(17.67 * temperature / (temperature + 243.5))
    values = {
        "air_temperature_c": temperature,
        "precipitation_mm": rng.exponential(3.6, days.size) * (rng.random(days.size) < 0.5),
        "radiation_w_m2": (115 + 105 * season) * rng.uniform(0.5, 1.2, days.size),
        "vapour_pressure_kpa": saturation * rng.uniform(0.6, 0.95, days.size),
    }
    return xr.Dataset({k: ("time", v) for k, v in values.items()}, {"time": days})


def drained(catchment, spacing_m=40.0):
    """With ditches in its forested peatland."""
    forested = catchment.site_main_class.isin([2, 3])
    return catchment.assign(ditch_spacing_m=spacing_m * forested.where(forested))


def every_measure(catchment):
    """Of each kind, one before the years of `boreal_weather` and one within them."""
    peat, young = catchment.site_main_class > 1, catchment.age_yr < 60
    return [
        gn.Harvest(catchment.age_yr > 110, "1996-02-01"),
        gn.Harvest(young, "1999-08-01", share=0.3, residues="removed"),
        gn.DitchCleaning(peat & young, "1997-09-01"),
        gn.DitchCleaning(peat & ~young, "2000-09-01"),
        gn.Fertilisation(~peat, "1999-06-01"),
        gn.Fertilisation(young, "2001-06-01", n_kg_ha=100, p_kg_ha=40),
        gn.Rewetting(peat & young, "2002-03-01"),
    ]
