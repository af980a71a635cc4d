"""Made-up raster folders whose catchments can be worked out by hand."""

import geopandas
import numpy as np
import pytest
import rasterio
from affine import Affine
from rasterio.warp import Resampling, calculate_default_transform, reproject

import gridnut as gn

WEST, NORTH = 600_000, 7_000_000
GRID = Affine(16, 0, WEST, 0, -16, NORTH)
ROWS, COLUMNS, STREAM = 30, 21, 10
STANDS = {"vol": 150, "age": 60, "ba": 20, "hc": 15, "cf": 0.5}
LEAVES = {"LAI_pine": 1.36, "LAI_spruce": 1.41, "LAI_decid": 1.4}
SITE = {"soilclass": 2, "maintype": 1, "sitetype": 3}


def ground(row, column, width=COLUMNS):
    """Parallel valleys that fall south by 2 %, with sides of 6 %. Flow runs along the rows."""
    return 400 - 0.32 * row + 0.96 * np.abs((column + 0.5) % width - width / 2)


def valley(shape=(ROWS, COLUMNS)):
    return ground(*np.indices(shape))


def centre(row, column):
    return WEST + 16 * (column + 0.5), NORTH - 16 * (row + 0.5)


def write(path, values, transform=GRID, crs="EPSG:3067", nodata=None, dtype="float64", **options):
    values = np.asarray(values)
    if nodata is not None:
        values = np.where(np.isnan(values), nodata, values)
    path.parent.mkdir(parents=True, exist_ok=True)
    driver = {".asc": "AAIGrid", ".dat": "AAIGrid", ".img": "HFA"}.get(path.suffix.lower(), "GTiff")
    layout = {"height": values.shape[0], "width": values.shape[1], "count": 1, "dtype": dtype}
    with rasterio.open(
        path, "w", driver, crs=crs, transform=transform, nodata=nodata, **layout, **options
    ) as file:
        file.write(values.astype(dtype), 1)
    return path


def write_folder(folder, shape=(ROWS, COLUMNS), **changes):
    """A valley with a stream and an even forest. A keyword sets a layer, or with None drops it."""
    stream = np.indices(shape)[1] % COLUMNS == STREAM
    layers = {"dem": valley(shape), "stream": stream, **STANDS, **LEAVES, **SITE} | changes
    for name, values in layers.items():
        if values is not None:
            write(folder / f"{name}.tif", np.broadcast_to(values, shape))
    return folder


def write_shapes(path, geometry, crs="EPSG:3067", layer=None, **columns):
    features = geopandas.GeoDataFrame(columns, geometry=geometry, crs="EPSG:3067").to_crs(crs)
    features.to_file(path, layer=layer)
    return path


def patched(value, cells, patch):
    values = np.array(np.broadcast_to(value, (ROWS, COLUMNS)), float)
    values[cells] = patch
    return values


def warped(values, transform, crs, method="nearest"):
    """The values and transform of an EPSG:3067 raster that a GIS has reprojected."""
    bounds = rasterio.transform.array_bounds(*values.shape, transform)
    new, width, height = calculate_default_transform("EPSG:3067", crs, *values.shape[::-1], *bounds)
    found = np.full((height, width), np.nan)
    source = {"src_transform": transform, "src_crs": "EPSG:3067", "src_nodata": np.nan}
    target = {"dst_transform": new, "dst_crs": crs, "dst_nodata": np.nan}
    reproject(values, found, resampling=Resampling[method], **source, **target)
    return found, new


def on_land(catchment, name):
    return catchment[name].values[catchment["land"].values]


def warned(catchment, text):
    return any(text in warning for warning in catchment.attrs["warnings"])


def refusal(*arguments, **options):
    with pytest.raises(gn.InputError) as raised:
        gn.open_catchment(*arguments, **options)
    return str(raised.value)
