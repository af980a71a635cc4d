"""Streams that have observations but no maps, as made-up valleys with their attributes."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from affine import Affine
from pyproj import CRS, Transformer
from scipy.ndimage import gaussian_filter
from scipy.stats import rankdata

import gridnut as gn
from gridnut.core.grid import grid_coordinates
from gridnut.core.variables import SOIL_CLASSES

_ROWS, _COLUMNS, _CELL_M = 60, 25, 16.0
_SWAMP_M3_HA = 60.0


@cache
def attributes(folder: Path) -> dict[str, Any]:
    return tomllib.loads((folder / "site.toml").read_text(encoding="utf-8"))


@cache
def valley(folder: Path) -> xr.Dataset:
    """A rough V around a stream. A lake takes the lowest cells, and peat the wettest."""
    site, random = attributes(folder), np.random.default_rng(0)
    crs = CRS(32601 + int((site["longitude"] + 180) // 6))
    corner = Transformer.from_crs(4326, crs, always_xy=True).transform(
        site["longitude"], site["latitude"]
    )
    west_m, north_m = np.round(np.array(corner) / _CELL_M) * _CELL_M + (0, _CELL_M)
    grid = grid_coordinates(
        Affine(_CELL_M, 0, west_m, 0, -_CELL_M, north_m), (_ROWS, _COLUMNS), crs
    )

    def layer(values: Any) -> xr.DataArray:
        return xr.DataArray(np.full((_ROWS, _COLUMNS), values, float), grid, ("y", "x"))

    def lowest(values: np.ndarray, share: float) -> np.ndarray:
        return rankdata(values, "ordinal").reshape(values.shape) <= round(share * values.size)

    row, column = np.indices((_ROWS, _COLUMNS))
    from_stream = np.abs(column - _COLUMNS // 2)
    roughness = gaussian_filter(random.normal(size=row.shape), 2.5)
    relief = from_stream + 0.6 * (_ROWS - row) + 0.9 * roughness / roughness.std()
    relief_m = (
        relief
        * np.tan(np.radians(site["slope_deg"]))
        / np.hypot(*np.gradient(relief, _CELL_M)).mean()
    )
    ground_m = relief_m - relief_m.mean() + max(site["elevation_m"], np.ptp(relief_m))
    layers = {"elevation": layer(ground_m), "water": layer(from_stream == 0)}
    twi = gn.open_catchment(layers=layers | {"soil": "medium", "volume": layer(100)})["twi"]
    is_lake = lowest(relief_m, site["lake_share"])
    wetness = twi.reindex(y=grid["y"], x=grid["x"], method="nearest").values
    is_peat = lowest(np.where(is_lake, np.inf, -wetness), site["peat_share"])
    is_swamp = site["peat_forest"] != "open"
    is_forest = random.random(row.shape) < site["forest_share"]
    volume = np.where(is_peat, _SWAMP_M3_HA * is_swamp, site["volume_m3_ha"] * is_forest)
    for species, share in site["species"].items():
        layers[f"{species}_volume"] = layer(volume * np.where(is_peat, species == "spruce", share))
    layers |= {
        "volume": layer(volume),
        "soil": layer(np.where(is_peat, SOIL_CLASSES["peat"], SOIL_CLASSES[site["soil"]])),
        "site_main_class": layer(np.where(is_peat, 2 if is_swamp else 4, 1)),
    }
    lake = {"lake": layer(is_lake)} if is_lake.any() else {}
    return gn.open_catchment(layers=layers | lake | {"ditch_spacing": False})
