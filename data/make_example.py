"""Writes data/example: a made-up landscape and weather, the same on every run.

One catchment in the landscape is fitted to catchment 2 of Laurén et al. (2021), Tables 1 and A1.
Run it as `python data/make_example.py`.
"""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
import xarray as xr
from affine import Affine
from pyproj import CRS
from scipy import ndimage, optimize, spatial

import gridnut as gn
from gridnut.core.grid import grid_coordinates
from gridnut.core.solutes import by_solute
from gridnut.files.gis_writers import polygons_of
from gridnut.files.rasters.stand_estimates import canopy_at
from gridnut.model.meteorology import saturation_pressure_kpa, top_of_atmosphere_w_m2
from gridnut.model.processes.stands import LocalCurve, sizes_at
from gridnut.model.terrain.directions import derive_flow
from gridnut.model.terrain.layers import local_gradient
from gridnut.model.terrain.paths import drained_cells, upstream_cells

FOLDER = Path(__file__).parent / "example"
LANDSCAPE_SEED, WEATHER_SEED = 20, 0  # 20 is the first to hold a whole catchment of this size
SHAPE, CELL_M, CELL_HA = (200, 200), 16.0, 0.0256
TRANSFORM = Affine(CELL_M, 0, 640_000, 0, -CELL_M, 7_012_000)
LATITUDE_DEG = 63.2

AREA_HA, VOLUME_M3_HA, CONIFER_SHARE, SLOPE_DEG, DISTANCE_M = 167, 156, 0.88, 1.94, 70
SPRUCE_MIRE, PINE_MIRE, OPEN_MIRE = 0.17, 0.22, 0.03
RICH_PEAT, POOR_PEAT, RICH_UPLAND = 0.03, 0.09, 0.03
DEGREE_DAYS, PRECIPITATION_MM = 1118, 674

OBSERVATION_SEED, P_LIMIT_UG_L = 0, 15
TRUTH = {  # what a calibration should find
    "hydrology.m_mm": 12.0,
    "organic.n.level": 0.75,
    "organic.p.level": 0.6,
    "organic.doc.level": 0.7,
}


def noise(rng, cells):
    """A smooth random field of unit variance, with features of about this size."""
    field = ndimage.gaussian_filter(rng.normal(size=SHAPE), cells, mode="wrap")
    return (field - field.mean()) / field.std()


def highest(score, share, among, catchment):
    """The cells `among` with the highest scores, as many as cover this share of the catchment."""
    scores = np.sort(score[among & catchment])
    return among & (score >= scores[-max(round(share * catchment.sum()), 1)])


def solve(function, low, high):
    return optimize.bisect(function, low, high, xtol=1e-4)


def relief(rng):
    """Hills drawn out by ice from the north-west, cut by brooks, with peat in the hollows."""
    rows, columns = np.indices(SHAPE)
    along, across = (rows + columns) / 2, (rows - columns) / 1.1
    drumlins = ndimage.map_coordinates(noise(rng, 7), [along, across], mode="grid-wrap")
    ground = 2.6 * noise(rng, 22) + 2 * drumlins + 0.5 * noise(rng, 4) - 0.085 * rows
    ground += 7 * (columns / 100 - 1) ** 2
    for _ in range(12):
        carving = np.log1p(derive_flow(ground, CELL_M).upslope_area_m2 / 30_000)
        ground -= 0.2 * ndimage.gaussian_filter(carving, 1.5)
    hollow = ndimage.gaussian_filter(ground, 12) - ground
    ground += 0.7 * ndimage.gaussian_filter(np.maximum(hollow + 0.3, 0), 1.5)
    return ground + 0.05 * noise(rng, 1), ndimage.gaussian_filter(hollow, 1.5)


def pick_catchment(ground):
    flow = derive_flow(ground, CELL_M)
    drained_ha = drained_cells(flow).reshape(SHAPE) * CELL_HA
    outlet = np.unravel_index(np.abs(drained_ha - AREA_HA).argmin(), SHAPE)
    return upstream_cells(flow, outlet), drained_ha


def flood_a_lake(ground, catchment, drained_ha):
    """Dams the main brook near the southern edge, outside the catchment."""
    row = SHAPE[0] - 28
    column = np.where(catchment[row], 0, drained_ha[row]).argmax()
    level = ground[row, column] + 0.9
    rows, columns = np.indices(SHAPE)
    dish = 2.2 * np.exp(-(((rows - row) / 13) ** 2) - ((columns - column) / 18) ** 2)
    shore = np.hypot((rows - row) / 19, (columns - column) / 26) ** 6
    away = ndimage.distance_transform_edt(~catchment) > 3
    lake = away & (ground - dish + shore < level)
    return np.where(lake, ground[lake].min(), ground), lake


def patches(rng, count):
    """Stand-like patches with wavy borders, numbered from 0."""
    points = np.indices(SHAPE) + 1.6 * np.stack([noise(rng, 3), noise(rng, 3)])
    centres = spatial.KDTree(rng.uniform(0, SHAPE[0], (count, 2)))
    return centres.query(np.moveaxis(points, 0, -1))[1]


def sites(rng, hollow, catchment):
    """Site main class, fertility class and soil class."""
    everywhere = np.ones(SHAPE, bool)
    wetness = hollow / hollow.std() + 0.45 * noise(rng, 9)
    richness = noise(rng, 9) + 0.4 * noise(rng, 3)
    peat = highest(wetness, SPRUCE_MIRE + PINE_MIRE + OPEN_MIRE, everywhere, catchment)
    inside_mire = ndimage.distance_transform_edt(peat)
    peat_richness = richness - 0.3 * inside_mire
    spruce_mire = highest(peat_richness, SPRUCE_MIRE, peat, catchment)
    open_mire = highest(-peat_richness, OPEN_MIRE, peat, catchment)
    main_class = np.select([open_mire, spruce_mire, peat], [4, 2, 3], 1)
    rich = highest(peat_richness, RICH_PEAT, peat, catchment)
    rich |= highest(richness, RICH_UPLAND, ~peat, catchment)
    poor = highest(-peat_richness, POOR_PEAT, peat, catchment)
    medium = np.where(peat, np.where(spruce_mire, 3, 4), np.where(richness + wetness > -1.3, 3, 4))
    soil = np.select([peat, wetness + 0.5 * noise(rng, 6) < -1.7], [4, 1], 2)
    return main_class, np.select([rich, poor], [2, 5], medium), soil


def waterways(rng, main_class, catchment, drained_ha):
    """Brooks, and parallel ditches 40 m apart in as many mire blocks as give the paper's 70 m."""
    blocks = patches(rng, 45)
    bearing = rng.choice([0, 0.15, 0.5, 0.85], 45)[blocks] * np.pi
    rows, columns = np.indices(SHAPE)
    ditches = (rows * np.cos(bearing) + columns * np.sin(bearing)) % 2.5 < 1
    ditches |= ndimage.morphological_gradient(blocks, footprint=[[0, 0], [1, 1]]) > 0
    ditches &= np.isin(main_class, (2, 3))
    turn = ndimage.gaussian_filter(rng.random(45)[blocks], 0.6) + 0.002 * columns

    def water(ditched_share):
        return (drained_ha > 14) | (ditches & (turn < ditched_share))

    def excess_m(ditched_share):
        distance_m = CELL_M * ndimage.distance_transform_edt(~water(ditched_share))
        return distance_m[catchment].mean() - DISTANCE_M

    return water(solve(excess_m, 0, 1.5))


def forest(rng, main_class, fertility, catchment):
    """Stand layers by their names in a SpaFHy folder. Canopies follow volume as in the model."""
    stands = 2 * patches(rng, 330) + (main_class > 1)
    young = rng.random(660) < 0.14
    age = np.where(young, rng.uniform(6, 35, 660), rng.uniform(50, 125, 660))[stands]
    age = np.where(main_class == 4, 10, age * (1 + 0.04 * noise(rng, 0.8)))
    stocking = rng.lognormal(0, 0.13, 660)[stands] * (1 + 0.09 * noise(rng, 0.7))
    site = np.array([0, 0, 1.2, 1.05, 0.9, 0.6])[fertility]
    site *= np.array([0, 1, 0.95, 0.85, 0.15])[main_class]
    volume = stocking * site * sizes_at(age, LocalCurve(1, 0.032, 2.6))
    volume *= VOLUME_M3_HA / volume[catchment].mean()

    deciduous = rng.beta(2, 10, 660)[stands] * np.where(age < 35, 2.0, 1)
    deciduous *= (1 - CONIFER_SHARE) / np.average(deciduous[catchment], weights=volume[catchment])
    spruce_odds = np.exp(1.7 * (3.3 - fertility) + (main_class == 2) + rng.normal(size=660)[stands])
    spruce = (1 - deciduous) * spruce_odds / (1 + spruce_odds)
    pine = 1 - deciduous - spruce
    canopy = canopy_at(volume)
    layers = {
        "vol": volume,
        "p_vol": pine * volume,
        "s_vol": spruce * volume,
        "b_vol": deciduous * volume,
        "age": age.round(),
        "ba": canopy["basal_area"],
        "hc": 1.25 * (volume / stocking) ** 0.5,
        "cf": canopy["canopy_closure"],
        "LAI_pine": pine * canopy["lai"],
        "LAI_spruce": spruce * canopy["lai"],
        "LAI_decid": deciduous * canopy["lai"],
    }
    return layers, stands


def landscape(rng):
    """The rasters by name, the catchment's cells and the stands."""
    ground, hollow = relief(rng)
    catchment, drained_ha = pick_catchment(ground)
    ground, lake = flood_a_lake(ground, catchment, drained_ha)
    gradient = local_gradient(ground, CELL_M)[catchment]
    scale = solve(lambda k: np.degrees(np.arctan(k * gradient)).mean() - SLOPE_DEG, 0.1, 10)
    main_class, fertility, soil = sites(rng, hollow, catchment)
    stand_layers, stands = forest(rng, main_class, fertility, catchment)
    layers = {
        "dem": 165 + scale * (ground - ground.min()),
        "stream": waterways(rng, main_class, catchment, drained_ha) | lake,
        "soilclass": np.where(lake, -1, soil),
        "maintype": main_class,
        "sitetype": fertility,
    }
    return layers | stand_layers, catchment, stands


def weather(rng):
    days = pd.date_range("2005-01-01", "2016-12-31")
    fitted = (days.year >= 2006) & (days.year <= 2015)  # the project's ten years
    angle = 2 * np.pi * days.day_of_year.to_numpy() / 365.25
    summer = -np.cos(angle - 0.38)

    def spells(persistence):
        series = pd.Series(rng.normal(size=days.size)).ewm(alpha=1 - persistence).mean().to_numpy()
        return (series - series.mean()) / series.std()

    cloud = spells(0.45)
    wet = cloud + 0.2 * np.cos(angle + 0.5) > 0
    rain = wet * rng.gamma(0.8, 1, days.size) * (0.6 + np.abs(cloud))
    rain *= 1 - 0.35 * np.cos(angle - 0.7)
    rain *= PRECIPITATION_MM * 10 / rain[fitted].sum()

    swings = (0.85 * spells(0.75) + 0.4 * spells(0.97)) * (4.3 - 1.7 * summer + 0.9 * summer**2)
    air = 13 * summer + 24 * np.tanh(swings / 24) - 1.1 * cloud * summer
    air += solve(lambda mean: (air[fitted] + mean - 5).clip(0).sum() / 10 - DEGREE_DAYS, -5, 10)
    clear = 1 / (1 + np.exp(1.3 * cloud))
    half_range = 1.5 + clear * (4 - 1.8 * np.cos(angle))
    humidity = 0.97 - (0.22 - 0.17 * np.cos(angle + 0.5)) * (0.35 + clear)
    sun_w_m2 = top_of_atmosphere_w_m2(angle / (2 * np.pi) * 365, LATITUDE_DEG)
    sun_w_m2 *= 1367 / (0.0820e6 / 60)  # The solar constant that the example was made with.
    table = {
        "air_temperature_c": air.round(1),
        "min_temperature_c": (air - half_range).round(1),
        "max_temperature_c": (air + half_range).round(1),
        "precipitation_mm": rain.round(1),
        "radiation_w_m2": (sun_w_m2 * (0.14 + 0.58 * clear)).round(1),
        "vapour_pressure_kpa": (humidity * saturation_pressure_kpa(air)).round(3),
    }
    return pd.DataFrame(table, days.rename("date"))


def write_raster(name, values):
    # Whole numbers as in the inventory, and elsewhere steps that are exact in binary, pack well.
    step = 1 if name.endswith(("vol", "ba")) else {"dem": 1 / 128, "hc": 1 / 8}.get(name, 1 / 64)
    profile = {"driver": "GTiff", "count": 1, "dtype": "float32", "compress": "deflate"}
    grid = {"height": SHAPE[0], "width": SHAPE[1], "transform": TRANSFORM, "crs": "EPSG:3067"}
    with rasterio.open(FOLDER / "rasters" / f"{name}.tif", "w", **profile, **grid) as file:
        file.write((np.round(values / step) * step).astype("float32"), 1)
        file.update_tags(TIFFTAG_IMAGEDESCRIPTION="Synthetic data of gridnut's example")


def polygons(cells, column):
    grid = xr.DataArray(cells, grid_coordinates(TRANSFORM, SHAPE, CRS(3067)), ("y", "x"))
    return polygons_of(grid, column)


def planned_harvests(layers, catchment, stands):
    """The six stands with the most wood, cut in two winters."""
    wood = np.bincount(stands[catchment], layers["vol"][catchment])
    chosen = np.isin(stands, np.argsort(wood)[-6:]) & catchment
    harvests = polygons(np.where(chosen, stands + 1, 0).astype("int32"), "stand")
    return harvests.assign(date=["2007-01-01", "2009-02-01"] * 3)


def prepare():
    """The catchment's ditches are found from the map of water, as a user's would be."""
    prepared = gn.open_catchment(FOLDER / "rasters", boundary=FOLDER / "boundary.geojson")
    prepared.attrs.update(name="Example catchment", synthetic=1)
    gn.save_catchment(prepared, FOLDER / "catchment.zarr")


def observations(rng):
    """The model's own stream under other parameters, with a gauge's and a laboratory's errors."""
    run = gn.simulate(*gn.open_example(), start="2006-01-01", end="2015-12-31", parameters=TRUTH)
    runoff_mm = run["runoff_mm"].to_series().rename_axis("date")
    runoff_mm *= rng.lognormal(0, 0.15, len(runoff_mm))
    mg_l = by_solute(run.dataset, "daily_concentration_mg_l").to_pandas().T
    mg_l = mg_l[["N", "P", "DOC"]][9::14].rename_axis("date")
    by_year = rng.lognormal(0, 0.06, (10, 3))[mg_l.index.year - 2006]
    mg_l *= by_year * rng.lognormal(0, 0.15, mg_l.shape)
    p_ug_l = (1000 * mg_l["P"]).round().astype(int)
    samples = {
        "total N (µg/L)": (1000 * mg_l["N"]).round(-1).astype(int),
        "total P (µg/L)": p_ug_l.astype(str).mask(p_ug_l < P_LIMIT_UG_L, f"<{P_LIMIT_UG_L}"),
        "DOC (mg/L)": mg_l["DOC"].round(1),
    }
    return {"runoff": runoff_mm.round(3), "samples": pd.DataFrame(samples)}


def write_observations():
    (FOLDER / "observed").mkdir(exist_ok=True)
    for name, table in observations(np.random.default_rng(OBSERVATION_SEED)).items():
        rows = table.to_csv(lineterminator="\n")
        text = f"# Synthetic {name}, made by the model and not measured\n{rows}"
        (FOLDER / "observed" / f"{name}.csv").write_text(text, encoding="utf-8")


def main():
    layers, catchment, stands = landscape(np.random.default_rng(LANDSCAPE_SEED))
    for name in ("rasters", "catchment.zarr"):
        shutil.rmtree(FOLDER / name, ignore_errors=True)
    (FOLDER / "rasters").mkdir()
    for name, values in layers.items():
        write_raster(name, values)
    polygons(catchment, "catchment").to_file(FOLDER / "boundary.geojson")
    planned_harvests(layers, catchment, stands).to_file(FOLDER / "harvests.geojson")
    daily = weather(np.random.default_rng(WEATHER_SEED)).to_csv(lineterminator="\n")
    (FOLDER / "weather.csv").write_text(f"# Synthetic weather, not observations\n{daily}")
    prepare()
    write_observations()


if __name__ == "__main__":
    main()
