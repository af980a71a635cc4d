"""The hot-spot maps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import xarray as xr

from gridnut.core.errors import InputError, suggestion
from gridnut.core.solutes import DISSOLVED, LEADING, Solute, of_solute, solutes_in
from gridnut.reports.atlas import Atlas, water_of
from gridnut.reports.drawing import Map, draw, draw_panels
from gridnut.reports.figures.run import land_maps
from gridnut.reports.parts import solute_in, solutes_of, title_of
from gridnut.reports.stands import stand_features, stand_maps
from gridnut.reports.web_map import explore

if TYPE_CHECKING:
    import folium
    from geopandas import GeoDataFrame
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Kind(NamedTuple):
    """A kind of hot-spot map. `factor` converts its variable to `unit`, in CF's words `udunits`."""

    variable: str
    title: str
    unit: str
    udunits: str
    factor: int = 1


KINDS = {
    "committed_per_m3": Kind("committed_map_kg_m3", "added per m³ cut", "g/m³", "g m-3", 1000),
    "committed_per_ha": Kind("committed_map_kg_ha", "added per hectare cut", "kg/ha", "kg ha-1"),
    "export": Kind("export_map_kg_ha_yr", "load today", "kg/ha a year", "kg ha-1 year-1"),
    "added_per_ha": Kind(
        "added_map_kg_ha_yr", "added in the run", "kg/ha a year", "kg ha-1 year-1"
    ),
    "added_per_m3": Kind("added_map_kg_m3", "added in the run, per m³", "g/m³", "g m-3", 1000),
}
_ON_PAGES = ("committed_per_m3", "committed_per_ha", "export")
_OF_THE_RUN = ("export", "added_per_ha", "added_per_m3")


@dataclass(frozen=True)
class HotSpotPlots:
    _dataset: xr.Dataset

    def map(
        self, kind: str = "added_per_ha", *, nutrient: str = LEADING.name, ax: Axes | None = None
    ) -> Axes:
        """One of the `KINDS`, in the grid's coordinates."""
        return draw(hot_spot_map(self._dataset, kind, solute_in(self._dataset, nutrient)), ax)

    def maps(self) -> Figure:
        """Today's load and what a cut adds within the run, for every dissolved solute."""
        maps = [
            m for m in hot_spot_maps(self._dataset, *_OF_THE_RUN).values() if m.palette in DISSOLVED
        ]
        return draw_panels(maps, columns=len(maps) // len(_OF_THE_RUN))


def explore_hot_spots(dataset: xr.Dataset) -> folium.Map:
    return explore(list(hot_spot_maps(dataset, *_OF_THE_RUN).values()))


def hot_spot_atlas(
    dataset: xr.Dataset,
    stands: GeoDataFrame,
    solute: Solute = LEADING,
    *,
    more: Sequence[Map] = (),
) -> Atlas:
    """The map of stands and hot spots, with the stands ranked for the solute, which opens first."""
    areas = stand_features(stands, solute)
    layers = [*stand_maps(areas.frame, solutes_of(dataset)), *page_maps(dataset)]
    layers.sort(key=lambda layer: layer.palette != solute.name)
    return Atlas(dataset, [*layers, *more, *land_maps(dataset)], areas)


def page_maps(dataset: xr.Dataset) -> list[Map]:
    return list(hot_spot_maps(dataset, *_ON_PAGES).values())


def hot_spot_maps(dataset: xr.Dataset, *kinds: str) -> dict[str, Map]:
    """These kinds, or all, for every solute, by the name of their file."""
    return {
        f"{solute.key}_{kind}": hot_spot_map(dataset, kind, solute)
        for kind in kinds or KINDS
        for solute in solutes_in(dataset, KINDS[kind].variable)
        if solute.is_dissolved or kind == "export"  # A cut without preparation adds no solids.
    }


def hot_spot_map(dataset: xr.Dataset, kind: str, solute: Solute) -> Map:
    if kind not in KINDS:
        raise InputError(f"There is no map '{kind}'. {suggestion(kind, KINDS)}")
    about = KINDS[kind]
    values = about.factor * of_solute(dataset, about.variable, solute)
    return replace(kind_map(values, about, solute), water=water_of(dataset))


def kind_map(values: xr.DataArray, kind: Kind, solute: Solute) -> Map:
    title, blank = f"{title_of(solute)} {kind.title}", "No wood to cut" * ("m³" in kind.unit)
    values = values.assign_attrs(units=kind.udunits)
    return Map(title, kind.unit, values, palette=solute.name, blank_label=blank)
