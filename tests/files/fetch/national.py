"""gridnut's example landscape, in the names, units and layouts of the providers."""

import json
import shutil
from functools import cache

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
import xarray as xr
from affine import Affine
from pyproj import Transformer
from rasterio.features import shapes

import gridnut as gn

START, END = "2014-01-01", "2015-12-31"
WEST, NORTH = 640_000, 7_012_000
EXAMPLE = Affine(16, 0, WEST, 0, -16, NORTH)
# A straight valley that runs 10 km south, with a lake from 2.4 to 5.6 km above its mouth.
VALLEY = Affine(16, 0, 620_000, 0, -16, 7_020_000)
VALLEY_SHAPE, VALLEY_OUTLET = (640, 41), (620_328, 7_009_864)
VALLEY_LAKE = shapely.box(620_240, 7_012_160, 620_416, 7_015_360)
VALLEY_FIELD = shapely.box(620_160, 7_010_400, 620_480, 7_010_880)  # 20 × 30 cells
VALLEY_VILLAGE = shapely.box(620_160, 7_011_200, 620_320, 7_011_360)  # 10 × 10 cells
# The example again, where Sweden's national CRS has Krycklan.
SWEDEN = Affine(16, 0, 730_000, 0, -16, 7_136_000)
THIN_PEAT = shapely.box(731_120, 7_134_880, 731_600, 7_135_040)
THIN_TILL = shapely.box(731_120, 7_134_560, 731_600, 7_134_720)
THEMES = {
    "tilavuus": ("vol", 1),
    "manty": ("p_vol", 1),
    "kuusi": ("s_vol", 1),
    "koivu": ("b_vol", 1),
    "muulp": ("b_vol", 1),
    "ika": ("age", 1),
    "ppa": ("ba", 1),
    "keskipituus": ("hc", 10),
    "latvuspeitto": ("cf", 100),
    "bm_manty_neulaset": ("LAI_pine", 1000 / 6.8),
    "bm_kuusi_neulaset": ("LAI_spruce", 1000 / 4.7),
    "bm_lehtip_neulaset": ("LAI_decid", 1000 / 14),
    "paatyyppi": ("maintype", 1),
    "kasvupaikka": ("sitetype", 1),
}
VOLUME = "funet/luke/vmi/2013/tilavuus_vmi11_0913.tif"
STREAMS = "funet/mml/maastotietokanta/2025/gpkg/MTK-virtavesi_25-04-03.gpkg"
URN = "urn:ogc:def:crs:EPSG::3067"


@cache
def layer(name):
    with rasterio.open(gn.example_folder() / "rasters" / f"{name}.tif") as file:
        return file.read(1)


@cache
def weather():
    table = pd.read_csv(gn.example_folder() / "weather.csv", comment="#", parse_dates=["date"])
    return table.set_index("date")[START:END]


@cache
def outlet():
    """The centre of the example catchment's cell that drains most."""
    drained = gn.open_example()[0].upslope_area_m2
    at = drained.isel(drained.argmax(("y", "x")))
    return float(at.x), float(at.y)


def outlet_deg():
    return degrees(*outlet())


def degrees(x, y, crs=3067):
    return Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)


def write_tree(root):
    _inventory(root)
    _elevation(root / "funet/mml/dem10m")
    _topography(root)
    _weather(root / "funet/ilmatiede")
    _polygon_services(root)
    _stations(root / "syke")
    _sweden(root)


def _made(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def write_raster(path, values, transform, crs=3067, **options):
    shape = {"height": values.shape[0], "width": values.shape[1], "count": 1, "dtype": values.dtype}
    options |= {"transform": transform, "crs": f"EPSG:{crs}", "tiled": True, "compress": "deflate"}
    with rasterio.open(_made(path), "w", driver="GTiff", **shape, **options) as file:
        file.write(values, 1)


def _inventory(root):
    """All of Finland in tiles of 512 cells. Only the volume has forest elsewhere too."""
    grid = Affine(16, 0, 57_632, 0, -16, 7_778_304)
    layout = {"width": 42_240, "height": 73_472, "count": 1, "dtype": "uint16", "nodata": 32767}
    layout |= {"tiled": True, "blockxsize": 512, "blockysize": 512, "sparse_ok": True}

    def put(file, values, transform):
        row, column = round((grid.f - transform.f) / 16), round((transform.c - grid.c) / 16)
        spans = (row, row + values.shape[0]), (column, column + values.shape[1])
        file.write(values.astype("uint16"), 1, window=spans)

    for theme, (name, factor) in THEMES.items():
        path = _made(root / VOLUME.replace("tilavuus", theme))
        with rasterio.open(
            path, "w", "GTiff", crs="EPSG:3067", transform=grid, compress="lzw", **layout
        ) as file:
            values = np.round(layer(name) * factor)
            shared = {"koivu": values - values // 3, "muulp": values // 3}
            put(file, shared.get(theme, values), EXAMPLE)
            if theme == "tilavuus":
                put(file, np.full(VALLEY_SHAPE, 120), VALLEY)
                put(file, np.random.default_rng(1).integers(0, 400, (2560, 2560)), grid)


def valley_m():
    rows, columns = np.indices(VALLEY_SHAPE)
    above_mouth = VALLEY_SHAPE[0] - rows
    height_m = 100 + 0.05 * (above_mouth - np.clip(above_mouth - 150, 0, 200))
    return height_m + 0.5 * np.clip(abs(columns - 20) - 5 * (abs(rows - 389.5) < 100), 0, None)


def _elevation(folder):
    """Sheets under a VRT. Their cells are 8 m, not 10, so that their means are the example's."""
    fine = np.kron(layer("dem"), np.ones((2, 2), "float32"))
    sheets = {
        "2019/P5/P53/P5311.tif": (fine[:, :150], WEST, NORTH),
        "2019/P5/P53//P5313.tif": (fine[:, 150:], WEST + 1200, NORTH),
        "2019/P5/P51/P5142.tif": (np.kron(valley_m(), np.ones((2, 2))), VALLEY.c, VALLEY.f),
        "2019/W3/W33/W3331.tif": (fine, 300_000, 7_700_000),
    }
    entries = ""
    for name, (values, west, north) in sheets.items():
        transform = Affine(8, 0, west, 0, -8, north)
        write_raster(folder / name, values.astype("float32"), transform, nodata=-9999)
        size = f'xSize="{values.shape[1]}" ySize="{values.shape[0]}"'
        entries += f"""<ComplexSource>
          <SourceFilename relativeToVRT="1">{name}</SourceFilename><SourceBand>1</SourceBand>
          <SrcRect xOff="0" yOff="0" {size}/>
          <DstRect xOff="{(west - 44_000) // 8}" yOff="{(7_782_000 - north) // 8}" {size}/>
          <NODATA>-9999</NODATA></ComplexSource>"""
    (folder / "dem10m_direct.vrt").write_text(
        f"""<VRTDataset rasterXSize="87000" rasterYSize="147000">
        <SRS>{rasterio.CRS.from_epsg(3067).to_wkt()}</SRS>
        <GeoTransform> 4.4e+04, 8.0, 0.0, 7.782e+06, 0.0, -8.0</GeoTransform>
        <VRTRasterBand dataType="Float32" band="1"><NoDataValue>-9999</NoDataValue>{entries}
        </VRTRasterBand></VRTDataset>"""
    )


def _patches(values, transform=EXAMPLE, crs=3067):
    found = [(shapely.geometry.shape(s), v) for s, v in shapes(values, transform=transform)]
    return gpd.GeoDataFrame(found, columns=["geometry", "value"], crs=crs)


def stream_lines():
    """A short line, with heights, through each of the example's cells of water."""
    rows, columns = np.nonzero(layer("stream"))
    x, y = WEST + 16 * columns + 8.0, NORTH - 16 * rows - 8.0
    return shapely.linestrings(np.stack([x - 7, y, 0 * x, x + 7, y, 0 * x], 1).reshape(-1, 2, 3))


def _topography(root):
    def write(theme, **layers):
        for name, geometries in layers.items():
            frame = gpd.GeoDataFrame(geometry=list(geometries), crs=3067).assign(kohdeluokka=36311)
            frame.to_file(_made(root / STREAMS.replace("virtavesi", theme)), layer=name)

    random = np.random.default_rng(2)
    starts = np.sort(random.uniform((2e5, 6.7e6), (5e5, 6.9e6), (20_000, 2)), axis=0)
    ditches = shapely.linestrings(starts[:, None] + random.uniform(0, 200, (20_000, 120, 2)))
    far = [shapely.box(3e5, 6.8e6, 3.01e5, 6.801e6)]
    soil = _patches(layer("soilclass"))
    write("virtavesi", virtavesikapea=[*ditches, *stream_lines()], virtavesialue=far)
    write("vakavesi", jarvi=[*soil.geometry[soil.value == -1], VALLEY_LAKE], meri=far)
    write("muut", maatalousmaa=[*far, VALLEY_FIELD], taajaanrakennettualue=[*far, VALLEY_VILLAGE])
    write("suo", suo=soil.geometry[soil.value == 4])


def _weather(folder):
    """The example's weather in the cells over it, and other weather around them."""
    days = weather()
    celsius = days.air_temperature_c
    saturation_kpa = 0.6108 * np.exp(17.27 * celsius / (celsius + 237.3))  # FAO-56, eq. 11
    series = {
        "mean_temperature/netcdf/tday": ("Tday", celsius),
        "precipitation/netcdf/rrday": ("RRday", days.precipitation_mm.replace(0, -1)),
        "radiation/netcdf/globrad": ("Globrad", days.radiation_w_m2 * 86.4),
        "avg_rel_hum/netcdf/rh": ("Rh", 100 * days.vapour_pressure_kpa / saturation_kpa),
    }
    east, north = np.arange(595e3, 700e3, 1e4), np.arange(7065e3, 6960e3, -1e4)
    other = ~((abs(north - 7010e3) < 1e4)[:, None] & (east == 645e3))
    for stem, (name, values) in series.items():
        for year, part in values.groupby(values.index.year):
            cube = (part.to_numpy()[:, None, None] + 2 * other).astype("float32")
            cube[:, :, -2:] = -3.4e38
            axes = {"Time": part.index.to_numpy(), "Lat": north, "Lon": east}
            grid = xr.Dataset({name: (tuple(axes), cube)}, axes)
            form = "NETCDF3_CLASSIC" if name == "RRday" else "NETCDF4"
            path = _made(folder / f"10km_daily_{stem}_{year}.nc")
            if name == "RRday":  # A band for each day, and a CRS with north first.
                bands = _made(folder / f"10km_daily_precipitation/geotiff/rrday_{year}.tif")
                layout = {"crs": "EPSG:9391", "transform": Affine(1e4, 0, 590e3, 0, -1e4, 7070e3)}
                with rasterio.open(
                    bands, "w", "GTiff", *cube.shape[::-1], dtype="float32", **layout
                ) as file:
                    file.write(cube)
            grid.to_netcdf(path, format=form, encoding={"Time": {"dtype": "float64"}})


def _service(path, frame, *, answer_crs=None, box_crs=URN, **about):
    answered = json.loads((frame.to_crs(answer_crs) if answer_crs else frame).to_json())["features"]
    boxes = (frame if box_crs else frame.to_crs(4326)).bounds.to_numpy().tolist()
    content = {"features": list(zip(answered, boxes, strict=True)), "box_crs": box_crs, **about}
    _made(path.with_name(f"{path.name}.rows")).write_text(json.dumps(content))


def soil_polygons():
    soil = _patches(layer("soilclass"))
    codes = soil.pop("value").map({-1: "195603", 1: "195310", 2: "195210", 4: "19551892"})
    # Squares, so that there are several pages.
    corners = [(WEST + x, NORTH - y) for x in range(0, 3200, 800) for y in range(0, 3200, 800)]
    squares = [shapely.box(x, y - 800, x + 800, y) for x, y in corners]
    soil = soil.assign(PINTAMAALAJI_KOODI=codes)
    return soil.overlay(gpd.GeoDataFrame(geometry=squares, crs=3067), keep_geom_type=True).explode()


def _polygon_services(root):
    valley = {"PINTAMAALAJI_KOODI": ["195210"], "geometry": [shapely.box(62e4, 7e6, 621e3, 702e4)]}
    soil = pd.concat([soil_polygons(), gpd.GeoDataFrame(valley, crs=3067)], ignore_index=True)
    _service(
        root / "gtk/GTK_Maapera_WFS/MapServer/WFSServer",
        soil,
        answer_crs=4326,
        type="Rajapinnat_GTK_Maapera_WFS:maapera_200k_maalajit",
        format="GEOJSON",
        counts=False,
    )
    cuts = gpd.read_file(gn.example_folder() / "harvests.geojson")
    stands = cuts[["geometry"]].assign(STANDID=cuts.stand, DRAINAGESTATE=None, DITCHINGYEAR=None)
    declarations = cuts[["geometry"]].assign(
        CUTTINGREALIZATIONPRACTICE=5,
        COMPLETIONYEAR=None,
        DECLARATIONARRIVALDATE="2014-04-02T07:36:34+03:00",
    )
    about = {"format": "application/json", "counts": True}
    _service(root / "forest_centre/v2/stand/ows", stands, type="v2:stand", **about)
    path = root / "forest_centre/v1/forestusedeclaration/ows"
    _service(path, declarations, type="forestusedeclaration", **about)
    basin = gpd.GeoDataFrame(geometry=[shapely.box(6e5, 6.99e6, 7e5, 7.04e6)], crs=3067)
    shapefile = _made(root / "syke_files/spesific/Valumaaluejako_taso3.shp.zip")
    loose = _made(root / "loose" / shapefile.stem)
    basin.to_file(loose)
    shutil.make_archive(shapefile.with_suffix(""), "zip", loose.parent)
    shutil.rmtree(loose.parent)
    shapefile.rename(shapefile.with_name("valumaalueet.zip"))


def discharge_m3_s():
    """About 300 mm a year from the example's 167 ha."""
    return (0.005 + 0.006 * weather().precipitation_mm.ewm(span=20).mean()).round(4)


def _stations(folder):
    def write(table, rows):
        _made(folder / f"{table}.rows").write_text(json.dumps(rows))

    x, y = outlet()
    gauges = [(1, 1, 0), (2, 2, 50), (3, 2, 200), (4, 2, 9000), (5, 9, 20_000)]
    write(
        "Hydrologiarajapinta/1.1/odata/Paikka",
        [
            {"Paikka_Id": key, "Suure_Id": quantity, "Nimi": f"Myllypuro {key} "}
            | {"KoordErTmIta": round(x + east_m), "KoordErTmPohj": round(y)}
            for key, quantity, east_m in gauges
        ],
    )
    for table, factors in (("Virtaama", {3: 1, 4: 100}), ("Valuma", {5: 600})):
        rows = [
            {"Paikka_Id": key, "Aika": f"{day:%Y-%m-%d}T00:00:00", "Arvo": f"{value * factor:.4f}"}
            for key, factor in factors.items()
            for day, value in discharge_m3_s().items()
        ]
        write(f"Hydrologiarajapinta/1.1/odata/{table}", rows)
    sites = [(71, "Lake", degrees(x, y)), (72, "River", degrees(x, y - 300))]
    write(
        "vesla/2.0/odata/Site_Wide",
        [
            {"Site_Id": key, "Name": "../../Ylä-puro", "EnvironmentType": kind}
            | {"CoordEUREFFIN_WGS84_Long": f"{east:.5f}", "CoordEUREFFIN_WGS84_Lat": f"{north:.5f}"}
            for key, kind, (east, north) in sites
        ],
    )
    analytes = [("NTOT", 420.0, "µg/l"), ("PTOT", 14.0, "µg/l"), ("TOC", 21.5, "mg/l")]
    write(
        "vesla/2.0/odata/Result_Wide",
        [
            {"Site_Id": key, "Time": f"{day:%Y-%m-%d}T00:30:00+02:00", "AnalyteCode": f"{code}"}
            | {
                "Value": value,
                "Unit": unit,
                "Flag": "<" if (code, day.month) == ("PTOT", 2) else None,
            }
            for key in (71, 72)
            for day in pd.date_range(START, END, freq="MS")
            for code, value, unit in [*analytes, ("PH", 5.5, "")]
        ],
    )


def _sweden(root):
    """The forest lies on 25 m cells in RT 90, with a clearing of no data."""
    x, y = Transformer.from_crs(3006, 3021, always_xy=True).transform(SWEDEN.c, SWEDEN.f)
    grid = Affine(25, 0, x // 25 * 25 - 500, 0, -25, y // 25 * 25 + 500)
    values = {"TOTALVOL": 150, "PINEVOL": 90, "SPRUCEVOL": 45, "BIRCHVOL": 11, "DECIDUOUSVOL": 4}
    for theme, value in (values | {"AGE": 70, "HEIGHT": 16}).items():
        kind, nodata = ("uint8", 128) if theme == "HEIGHT" else ("uint16", 65535)
        cells = np.full((170, 170), value, kind)
        cells[80:90, 80:90] = nodata
        path = root / f"slu/slu_forest_map/2010/Data/Raster/Rt90/{theme}_XX_P_10.tif"
        write_raster(path, cells, grid, 3021, nodata=nodata)
    soil = _patches(layer("soilclass"), SWEDEN, 3006)
    soil["jg2"] = soil.pop("value").map({-1: 91, 1: 50, 2: 100, 4: 75})
    for scale, part in (("25k-100k", soil[soil.jg2 != 100]), ("250k", soil.assign(jg2=100))):
        path = root / f"sgu/jordarter{scale}/ogc/features/v1/collections/grundlager/items"
        _service(path, part, answer_crs=4326, box_crs=None, type=None, format=None, counts=True)
    veneer = gpd.GeoDataFrame({"jy1": [75, 100]}, geometry=[THIN_PEAT, THIN_TILL], crs=3006)
    path = root / "sgu/jordarter25k-100k/ogc/features/v1/collections/ytlager/items"
    _service(path, veneer, answer_crs=4326, box_crs=None, type=None, format=None, counts=True)
    days = weather()
    point = {"p": days.precipitation_mm.tolist(), "t": days.air_temperature_c.tolist()}
    series = {"dates": days.index.strftime("%Y-%m-%d").tolist(), "point_values": [point]}
    path = "smhi/category/pthbv1g/version/1/geotype/multipoint/from/2014/to/2015/period/daily"
    _made(root / path / "data.json.rows").write_text(json.dumps(series))
