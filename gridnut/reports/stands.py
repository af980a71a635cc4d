"""The stands in a report: their ranking, their maps, the advice on them, and their files."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gridnut.analysis.columns import COMMITTED, G_PER_KG, PER_HA, PER_M3
from gridnut.core.solutes import LEADING, SOLUTES, Solute
from gridnut.reports.atlas import Atlas, Column, Features
from gridnut.reports.drawing import Map
from gridnut.reports.gis import GisLayer, write_features
from gridnut.reports.numbers import listed, number, percent, span
from gridnut.reports.page import Section
from gridnut.reports.parts import title_of

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_SHADINGS = {PER_M3: ("per m³ cut", "g/m³"), PER_HA: ("per hectare cut", "kg/ha")}
_HEADINGS = {PER_M3: "{} added, g/m³", PER_HA: "{} added, kg/ha"}
_TODAY = {"uncut_{}_percent": "Share of {} today, %"}
_WHOLE_STAND = 0.999  # of its area, to allow for rounding
_NAMED_STANDS = 3
_WORST_SHARE_OF_WOOD = 0.2
_CLEARLY_WORSE = 1.25  # times the load per cubic metre of all stands together


def stand_features(stands: "GeoDataFrame", solute: Solute = LEADING) -> Features:
    """The stands by added load per m³, highest first. Those that may not be cut come last."""
    ranked = stands.sort_values(["may_be_cut", PER_M3.format(solute.key)], ascending=False)
    high = ("Raised by: " + ranked["why_high"] + ". ").where(ranked["why_high"] != "", "")
    barred = ("May not be cut: " + ranked["why_not"] + ".").where(~ranked["may_be_cut"], "")
    # A row's figures are all for the area that is cut, which a buffer makes less than the stand.
    is_part = ranked["cut_area_ha"] < _WHOLE_STAND * ranked["land_ha"]
    whole = ("The whole stand has " + ranked["land_ha"].map(number) + " ha. ").where(is_part, "")
    headings = _HEADINGS if is_part.any() else _HEADINGS | _TODAY
    area = Column("cut_area_ha", "Cut area, ha" if is_part.any() else "Area, ha")
    columns = [area, Column("harvested_m3", "Wood, m³")]
    columns += [
        Column(name.format(each.key), heading.format(each.name), each.name)
        for each in SOLUTES.values()
        if each.is_dissolved
        for name, heading in headings.items()
    ]
    rankings = {
        each.name: ranked[PER_M3.format(each.key)].where(ranked["may_be_cut"])
        for each in SOLUTES.values()
        if each.is_dissolved and PER_M3.format(each.key) in ranked
    }
    return Features(
        "Stand",
        ranked.assign(notes=whole + high + barred),
        "stand",
        columns,
        notes="notes",
        prominent="cut" if "cut" in ranked and ranked["cut"].dtype == bool else None,
        rankings=rankings,
    )


def stand_maps(stands: "GeoDataFrame", solutes: list[Solute]) -> list[Map]:
    """Maps that colour each stand by the load that cutting it adds."""
    return [
        Map(
            f"{title_of(solute)} added {basis}, by stand",
            unit,
            stands[column.format(solute.key)].where(stands["may_be_cut"]).to_xarray(),
            palette=solute.name,
            blank_label="May not be cut",
        )
        for column, (basis, unit) in _SHADINGS.items()
        for solute in solutes
        if solute.is_dissolved or solute is solutes[0]
    ]


def worst_stands_sentence(features: Features, solute: Solute = LEADING) -> str:
    stands = _with_wood(features)
    total_kg = stands[COMMITTED.format(solute.key)].sum()
    if len(stands) <= _NAMED_STANDS or not total_kg > 0:
        return ""
    mean_g_m3 = G_PER_KG * total_kg / stands["harvested_m3"].sum()
    per_m3 = stands[PER_M3.format(solute.key)].head(_NAMED_STANDS)
    worst = per_m3[per_m3 > _CLEARLY_WORSE * mean_g_m3]
    mean = f"{number(mean_g_m3, 2)}\u00a0g"
    if worst.empty:
        return f"The stands differ little: cutting adds about {mean} of {solute.word} per m³."
    if "is_settled" in stands:  # by a plan, a lock or a scenario that already spares it in part
        worst = worst[~stands["is_settled"].to_numpy()[: worst.size]]
        stands = stands[~stands["is_settled"]]
    if worst.empty:
        return ""
    names = listed(map(str, stands["stand"].head(worst.size)))
    which, them = (f"stands {names}", "them") if worst.size > 1 else (f"stand {names}", "it")
    return (
        f"Leave {which}, or buffer {them}: cutting {them} adds {span(worst)}\u00a0g of "
        f"{solute.word} per m³, against {mean} on average."
    )


def stand_section(atlas: Atlas, about: str, solute: Solute = LEADING) -> Section:
    """The section with the table of stands. `about` says which cut the figures are for."""
    features = atlas.areas
    assert features is not None
    text = f"{about} The worst per cubic metre come first, for the solute that the map shows."
    stands = _with_wood(features)
    wood, load = (stands[name].cumsum() for name in ("harvested_m3", COMMITTED.format(solute.key)))
    if len(stands) > _NAMED_STANDS and load.iloc[-1] > 0:
        last = int(np.searchsorted(wood, _WORST_SHARE_OF_WOOD * wood.iloc[-1]))
        text += (
            f" Of the {len(stands)} stands that may be cut, the {last + 1} worst for {solute.word} "
            f"hold {percent(wood.iloc[last] / wood.iloc[-1])} of the wood and would add "
            f"{percent(load.iloc[last] / load.iloc[-1])} of its load."
        )
    return Section("Leave these stands, or buffer them", [text, features])


def _with_wood(features: Features) -> pd.DataFrame:
    return features.frame[features.frame["may_be_cut"] & (features.frame["harvested_m3"] > 0)]


def without_shapes(features: "GeoDataFrame") -> pd.DataFrame:
    return pd.DataFrame(features.drop(columns=features.geometry.name))


def write_stands(stands: "GeoDataFrame", folder: Path, solute: Solute = LEADING) -> GisLayer:
    shading = stand_maps(stands, [solute])[0]
    return write_features(stands, folder / "stands.gpkg", "stands", label="stand", shading=shading)
