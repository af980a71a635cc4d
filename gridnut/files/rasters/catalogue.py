"""The layers that gridnut reads, with the names, units and soil codes that their files have.

The codes are GTK's. Their grouping by texture is model-labelled, and follows SpaFHy's.
"""

import re
from math import degrees, nan
from typing import NamedTuple

from gridnut.core.variables import SOIL_CLASSES, VARIABLES
from gridnut.files.rasters.reading import Kind

NOT_FOREST = 32767
NO_ESTIMATE = 32766
SPECIES = ("pine", "spruce", "deciduous")
LEAF_AREA_M2_KG = {"pine": 6.8, "spruce": 4.7, "deciduous": 14.0}
# Polygons with one of these fields are that layer, whatever their file is called.
FIELDS = {
    "soil": ("pintamaalaji_koodi", "pintamaala"),
    "drainage_state": ("drainagestate", "drainagest"),
    "ditching_year": ("ditchingyear", "ditchingye"),
}
# All polygons in these files of the Finnish topographic database have one land use.
USES_BY_NAME = {"maatalousmaa": "field", "taajaanrakennettualue": "built"}
CELLS = "cells"
_NUTSPAFHY_PREFIX = re.compile(r"^sve_\d+_")
_TILE_WORDS = "tile|part|sheet|clip|clipped|left|right|top|bottom|(north|south)?(east|west)?"
WATER_CLASS = -1
_UNMAPPED = 195602
_WATER_CODE = 195603
GTK_CODES = {
    "coarse": (195213, 195310, 195313, 195314, 1953142, 19531421),
    "medium": (
        *(195110, 195111, 195112, 195113),  # Bedrock.
        *(195210, 195214, 195215),  # Till.
        *(195311, 195312, 195315, 195411, 195601),  # Boulders, stones, fine sand, silt and fill.
    ),
    "fine": (195410, 195412, 195413, 195511, 195618, 19531521, 19541121, 19541221, 19541321),
    "peat": (195512, 195513, 195514, 19551822, 19551891, 19551892),
}


class FileNames(NamedTuple):
    """File names whose values have the same unit. `scale` converts it to the layer's unit."""

    names: tuple[str, ...]
    unit: str
    scale: float = 1.0


class Layer(NamedTuple):
    """An input layer.

    variable: the model's variable, which sets the valid range.
    not_forest: the value for cells that the Finnish inventory marks as not forest (32767).
    """

    kind: Kind
    spellings: tuple[FileNames, ...]
    variable: str | None = None
    not_forest: float | None = None

    @property
    def unit(self) -> str:
        return self.spellings[0].unit

    @property
    def is_mask(self) -> bool:
        return self.kind in ("mask", "lines")

    @property
    def limits(self) -> tuple[float, float]:
        variable = VARIABLES[self.variable or "land"]
        return variable.lowest, variable.highest


def _named(names: str, unit: str, scale: float = 1.0) -> FileNames:
    return FileNames(tuple(names.split()), unit, scale)


def _stand(variable: str, not_forest: float, *spellings: FileNames) -> Layer:
    return Layer("amount", spellings, variable, not_forest)


def _leaves(species: str, names: str, national: str) -> Layer:
    foliage = _named(national, "10 kg/ha", LEAF_AREA_M2_KG[species] / 1000)
    return _stand(f"lai_{species}", 0.01, _named(names, "m²/m²"), foliage)


def _site(variable: str, names: str) -> Layer:
    return Layer("class", (_named(names, "class"),), variable, not_forest=float("nan"))


_ELEVATION = "dem elevation dtm dem_16m_aggr korkeusmalli"
_WATER = "stream streams water ditch ditches vesielementit_mtk virtavesikapea virtavesialue"
LAYERS = {
    "elevation": Layer("surface", (_named(_ELEVATION, "m"),), "elevation_m"),
    "mask": Layer("mask", (_named("cmask catchment_mask catchment boundary mask", "mask"),)),
    "upslope_area": Layer(
        "class",
        (_named("flowacc upslope_area", "m²"), _named("flow_accum_D-inf_grids", CELLS)),
        "upslope_area_m2",
    ),
    "slope": Layer("amount", (_named("slope", "degrees"),), "slope_deg"),
    "water": Layer("lines", (_named(_WATER, "mask"),)),
    "lake": Layer("mask", (_named("lake lakes jarvi meri", "mask"),)),
    "soil": Layer("class", (_named("soilclass soil_class soil", "class"),), "soil_class"),
    "peat": Layer("mask", (_named("peat suo_mtk suo", "mask"),)),
    "volume": _stand("volume_m3_ha", 0.1, _named("vol volume tilavuus", "m³/ha")),
    "pine_volume": _stand("pine_volume_m3_ha", 0, _named("p_vol pine_volume manty", "m³/ha")),
    "spruce_volume": _stand("spruce_volume_m3_ha", 0, _named("s_vol spruce_volume kuusi", "m³/ha")),
    "deciduous_volume": _stand(
        "deciduous_volume_m3_ha", 0, _named("b_vol deciduous_volume koivu", "m³/ha")
    ),
    "other_deciduous_volume": _stand(
        "deciduous_volume_m3_ha", 0, _named("other_deciduous_volume muulp", "m³/ha")
    ),
    "age": _stand("age_yr", 1, _named("age ika", "years")),
    "basal_area": _stand("basal_area_m2_ha", 0.01, _named("ba basal_area ppa", "m²/ha")),
    "height": _stand("height_m", 0.2, _named("hc height", "m"), _named("keskipituus", "dm", 0.1)),
    "canopy_closure": _stand(
        "canopy_closure",
        0.01,
        _named("cf canopy_closure", "0 to 1"),
        _named("latvuspeitto", "%", 0.01),
    ),
    "lai_pine": _leaves("pine", "LAI_pine", "bm_manty_neulaset"),
    "lai_spruce": _leaves("spruce", "LAI_spruce", "bm_kuusi_neulaset"),
    "lai_deciduous": _leaves("deciduous", "LAI_decid LAI_deciduous", "bm_lehtip_neulaset"),
    "lai_conifer": _stand("lai_pine", 0.02, _named("LAI_conif LAI_conifer", "m²/m²")),
    "lai": _stand("lai_pine", 0.03, _named("LAI", "m²/m²")),
    "site_main_class": _site("site_main_class", "maintype site_main_class paatyyppi"),
    "fertility_class": _site("fertility_class", "sitetype fertility_class kasvupaikka"),
    "land_use": Layer(
        "class", (_named(" ".join(["land_use", *USES_BY_NAME]), "class"),), "land_use"
    ),
    "lake_depth": Layer("class", (_named("lake_depth", "m"),), "lake_depth_m"),
    # These are never averaged, since a cell without ditches has no spacing or depth.
    "ditch_spacing": Layer("class", (_named("ditch_spacing", "m"),), "ditch_spacing_m"),
    "ditch_depth": Layer("class", (_named("ditch_depth", "m"),), "ditch_depth_m"),
    "ditching_year": Layer("class", (_named("ditching_year", "year"),), "ditching_year"),
    "drainage_state": Layer("class", (_named("drainage_state drainagestate", "class"),)),
}
_FOOT_M, _US_FOOT_M = 0.3048, 1200 / 3937
# By a layer's unit, the other units that a file may declare, each with its factor.
DECLARED_UNITS = {
    "m": {
        **dict.fromkeys(("ft", "foot", "feet", "international foot"), _FOOT_M),
        **dict.fromkeys(
            ("us survey foot", "us survey feet", "ftus", "us-ft", "foot_us"), _US_FOOT_M
        ),
        **dict.fromkeys(("dm", "decimetre", "decimeter"), 0.1),
        **dict.fromkeys(("cm", "centimetre", "centimeter"), 0.01),
        **dict.fromkeys(("mm", "millimetre", "millimeter"), 0.001),
    },
    "m²": {"ha": 1e4, "km2": 1e6, "km²": 1e6},
    "degrees": dict.fromkeys(("rad", "radian", "radians"), degrees(1)),
    "0 to 1": {"%": 0.01, "percent": 0.01},
}
DRAINAGE_LAYERS = ("ditch_spacing", "ditch_depth", "ditching_year", "drainage_state")
OPTIONAL_LAYERS = {"land_use": "land", "lake_depth": "lake"}  # with the cells that they describe
_NO_STAND = ("slope", "other_deciduous_volume")
STAND_LAYERS = tuple(
    name for name, layer in LAYERS.items() if layer.kind == "amount" and name not in _NO_STAND
)


# What may follow a name: inventory rounds, years, map sheets, cell sizes and tile labels.
_SUFFIX = re.compile(rf"(\d+m?)?(_([a-z]*\d[a-z\d]*|[a-z]|[ns][ew]|{_TILE_WORDS}))*")
_ELEVATION_SHEET = re.compile(r"[k-x][2-6][1-4]{3}[a-h]?")
_INVENTORY_YEARS = re.compile(r"_(0[4-9]|[1-4]\d)(\d\d)(?=_|$)")
_UMLAUTS = str.maketrans("äöå -", "aoa__", "\u0308\u030a")


class Match(NamedTuple):
    """The layer that a file name stands for. Of several names, the lowest `rank` is preferred."""

    layer: str
    spelling: FileNames
    rank: int


def _normalised(name: str) -> str:
    return _NUTSPAFHY_PREFIX.sub("", name.lower().translate(_UMLAUTS))


def _matches() -> dict[str, Match]:
    matches: dict[str, Match] = {}
    for key, layer in LAYERS.items():
        names = [(name, spelling) for spelling in layer.spellings for name in spelling.names]
        for name, spelling in [*names, (layer.variable or key, layer.spellings[0])]:
            matches.setdefault(_normalised(name), Match(key, spelling, len(matches)))
    return matches


_BY_NAME = _matches()


def recognise(stem: str) -> Match | None:
    """The layer that a file or variable of this name holds, if any."""
    plain = _normalised(stem)
    if _ELEVATION_SHEET.fullmatch(plain):
        return _BY_NAME["korkeusmalli"]
    fitting = [n for n in _BY_NAME if plain.startswith(n) and _SUFFIX.fullmatch(plain[len(n) :])]
    return _BY_NAME[max(fitting, key=len)] if fitting else None


def named_year(stem: str) -> int:
    """2019 for tilavuus_vmi1x_1519_M4 and for volume_2019, and 0 for a name without a year."""
    if last := inventory_year(stem):
        return 2000 + last
    return int(found[1]) if (found := re.search(r"_(199\d|20[0-4]\d)$", stem)) else 0


def inventory_year(stem: str) -> int:
    """The last year of a national inventory's field work: 19 in tilavuus_vmi1x_1519_M4, or 0."""
    found = _INVENTORY_YEARS.search(_normalised(stem))
    return int(found[2]) if found and 2 <= int(found[2]) - int(found[1]) <= 6 else 0


# The two codings share no number, so one table reads both.
SOIL_CODES: dict[float | str, float] = {
    **{code: SOIL_CLASSES[name] for name, codes in GTK_CODES.items() for code in codes},
    **{code: code for code in (*SOIL_CLASSES.values(), WATER_CLASS)},
    **{name: float(code) for name, code in SOIL_CLASSES.items()},
    "water": WATER_CLASS,
    _WATER_CODE: WATER_CLASS,
    _UNMAPPED: nan,
    0: nan,
}
