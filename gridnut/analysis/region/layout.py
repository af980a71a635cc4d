"""The basins' catchments as one table: numbered, named and linked across the basins."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gridnut.analysis.region.basins import Terrain, box_on
from gridnut.analysis.region.outlines import Basin
from gridnut.analysis.region.tracing import traced_shapes
from gridnut.analysis.region.workers import merged_warnings
from gridnut.files.window import Cells, Window

_NO_CATCHMENT = 0


class Place(NamedTuple):
    """Where a catchment's cells are: those with this label in this part of a basin."""

    terrain: Terrain
    label: int
    window: Window

    @property
    def name(self) -> str:
        return f"{self.terrain.basin}-{self.label}"

    def cells(self) -> Cells:
        return np.asarray(self.terrain.tiles.read(self.window, "labels") == self.label)

    def shapes(self) -> tuple[Any, Any]:
        """Its outline and its main stream."""
        return traced_shapes(self.terrain.tiles, self.label)


@dataclass(frozen=True)
class Layout:
    """`table` has a row for each catchment, by its id from 1, and `places` is in that order."""

    table: pd.DataFrame
    places: list[Place]
    terrains: Sequence[Terrain]
    warnings: list[str]


def lay_out(terrains: Sequence[Terrain], basins: Sequence[Basin]) -> Layout:
    records: list[dict[str, Any]] = []
    places, notes = [], {}
    for terrain in terrains:
        findings = terrain.findings()
        notes[basins[terrain.basin].name] = findings["warnings"]
        for record in findings["catchments"]:
            records.append(record)
            places.append(
                Place(
                    terrain,
                    record["label"],
                    terrain.with_margin(box_on(terrain.tiles.window, record["box"])),
                )
            )
    table = pd.DataFrame(records, pd.RangeIndex(1, len(records) + 1, name="id"))
    prefix = "rest-" if table["name"].notna().any() else ""
    table["name"] = [record["name"] or f"{prefix}{n}" for n, record in enumerate(records, 1)]
    downstream = _downstream(table["receiver"].dropna(), places, terrains)
    warnings = merged_warnings("basin", notes) + [
        f"Catchment {table['name'][number]} is taken as a mouth, since the basins' polygons send "
        "its water around in a loop. Check them against the DEM there."
        for number in _break_loops(downstream, table["drained_cells"])
    ]
    table["downstream"] = downstream[1:]
    table = table.drop(columns=["label", "box", "receiver", "drained_cells"])
    return Layout(table, places, terrains, warnings)


def _downstream(
    receivers: pd.Series, places: Sequence[Place], terrains: Sequence[Terrain]
) -> np.ndarray:
    """By id, the catchment that holds each one's receiving cell."""
    ids = {(place.terrain.basin, place.label): n for n, place in enumerate(places, 1)}
    boxes = shapely.STRtree([shapely.box(*terrain.box.bounds) for terrain in terrains])
    downstream = np.full(len(places) + 1, _NO_CATCHMENT)
    for number, (x_m, y_m) in receivers.items():
        for index in boxes.query(shapely.Point(x_m, y_m)):
            basin, tiles, box = terrains[index]
            label = tiles.read(box.covering((x_m, y_m, x_m, y_m)), "labels").item()
            downstream[number] = ids.get((basin, label), downstream[number])
    return downstream


def _break_loops(downstream: np.ndarray, drained_cells: pd.Series) -> list[int]:
    """Two basins' flows can disagree. A loop's largest outlet then becomes a mouth."""
    links = sparse.eye_array(downstream.size, format="csr")[downstream]
    loop = connected_components(links, connection="strong")[1][1:]
    broken = drained_cells.groupby(loop).idxmax()[lambda ids: np.bincount(loop)[ids.index] > 1]
    downstream[broken] = _NO_CATCHMENT
    return list(broken)
