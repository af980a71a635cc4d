"""Transport from the cells to the outlet, a month at a time (Laurén et al. 2021).

Transport is linear, so the catchment's groundwater store is kept as one part for each cell that
fed it. A cell's share of the outlet load is then exact, and any group of cells can be carried
apart from the others.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from gridnut.core.compiling import compiled, kernel
from gridnut.core.compiling.blocks import NUTRIENT_COUNT, Array, add_up
from gridnut.core.dates import MONTHS_PER_YEAR
from gridnut.core.errors import InputError
from gridnut.core.parameters import Parameters
from gridnut.model.processes.transport import delay_months, flushed_share, mixed, retained_share

# Each month of each cell's delay takes 8 bytes for each nutrient.
MOST_MONTHS_UNDER_WAY = 400_000_000


class Paths(NamedTuple):
    distance_m: Array
    delay_months: Array
    retention: Array  # on (nutrient, cell)


def path_layers(parameters: Parameters) -> tuple[str, str, str]:
    """The layers of a catchment that its paths follow from."""
    measure = parameters.transport.distance
    return f"{measure}_distance_m", f"{measure}_drop_m", "soil_class"


def paths_of(cells: Mapping[str, Array], cell_size_m: float, parameters: Parameters) -> Paths:
    transport = parameters.transport
    distance_m, drop_m, soil_class = (cells[name] for name in path_layers(parameters))
    porosity = parameters.soils.of_cells(soil_class.astype(np.intp))["porosity"]
    months = delay_months(distance_m, drop_m, porosity, cell_size_m, transport)
    if months.sum() > MOST_MONTHS_UNDER_WAY:
        raise InputError(
            f"Load would take {months.mean() / 12:.0f} years on average to reach water, "
            "which is too much to keep track of. Check the water layer, or raise "
            "transport.conductivity_m_s or transport.least_path_slope."
        )
    retention = [
        retained_share(distance_m, n.retention_slope, n.retention_intercept)
        for n in parameters.nutrients.each
    ]
    return Paths(distance_m, months.astype(np.int32), np.array(retention))


class Queues(NamedTuple):
    """Where load under way is kept.

    Cells with the same delay share a ring of delay + 1 rows, with a slot in each row for each of
    them. A month then touches two short runs of memory for each delay, however long that is.
    """

    cells: Array  # ring by ring, and within a ring in the order of its columns
    first_cell: Array
    first_slot: Array
    rows: Array
    columns: Array


class LoadTransport:
    """Arrays are on (nutrient, cell). Loads may have more cells, which are ignored."""

    def __init__(self, paths: Paths, solute_count: int = NUTRIENT_COUNT) -> None:
        """solute_count: the solutes after the nutrients have only a direct load."""
        self._paths, self._queues = paths, _queues_for(paths.delay_months)
        self._month = 0
        self._under_way = np.zeros((int(self._queues.rows @ self._queues.columns), NUTRIENT_COUNT))
        self._arriving = np.zeros_like(paths.retention)
        self.groundwater_kg_ha = np.zeros_like(paths.retention)
        self.exported_kg_ha = np.zeros((solute_count, len(paths.distance_m)))  # since the start

    def start_from_year(self, drainage_kg_ha: Array, runoff_mm: Array, volume_mm: Array) -> None:
        """Start as if these twelve months, on the first axis, had always repeated."""
        _fill_queues(self._queues, drainage_kg_ha, self._under_way)
        cells = self.groundwater_kg_ha.shape[1]
        arriving_kg_ha = drainage_kg_ha.sum(axis=0)[:, :cells] * (1 - self._paths.retention)
        if runoff_mm.sum() > 0:
            self.groundwater_kg_ha[:] = arriving_kg_ha * (volume_mm.mean() / runoff_mm.sum())

    def resume_from(self, saved: Mapping[str, Array]) -> None:
        self._under_way[:] = saved["under_way_kg_ha"].T
        self.groundwater_kg_ha[:] = saved["groundwater_kg_ha"]
        self._month = int(saved.get("months_carried", 0))  # which row of each ring is due

    def step(
        self,
        drainage_kg_ha: Array,
        direct_kg_ha: Array,
        runoff_mm: float,
        volume_mm: float,
        into_kg_ha: Array | None = None,
    ) -> dict[str, Array]:
        """The month's TransportFlows, summed over the cells. Direct load arrives whole, at once.

        into_kg_ha: what each cell's load is added to, if not to its export.
        """
        _delay(self._queues, self._month, drainage_kg_ha, self._under_way, self._arriving)
        self._month += 1
        retained, exported = _retain_and_mix(
            direct_kg_ha,
            self._arriving,
            self._paths.retention,
            flushed_share(runoff_mm, volume_mm),
            self.groundwater_kg_ha,
            self.exported_kg_ha if into_kg_ha is None else into_kg_ha,
        )
        return {"retention_kg_ha": retained, "export_kg_ha": exported}

    def committed_kg_ha(self) -> Array:
        """What each cell has exported, and will export of the load that has left its root zone."""
        committed, queues = self.exported_kg_ha.copy(), self._queues
        committed[:NUTRIENT_COUNT] += self.groundwater_kg_ha
        for cell, slot, rows, columns in zip(*(part.tolist() for part in queues[1:]), strict=True):
            cells, ring = queues.cells[cell:][:columns], self._under_way[slot:][: rows * columns]
            waiting = ring.reshape(rows, columns, -1).sum(axis=0).T
            committed[:NUTRIENT_COUNT, cells] += waiting * (1 - self._paths.retention[:, cells])
        return committed

    def totals(self) -> dict[str, Array]:
        """The stores, summed over the cells."""
        return {
            "under_way_kg_ha": np.array([column.sum() for column in self._under_way.T]),
            "groundwater_kg_ha": self.groundwater_kg_ha.sum(axis=-1),
        }

    def stores(self) -> dict[str, Any]:
        """The stores, as views, for the end of a run. Load under way is on (nutrient, slot)."""
        return {
            "under_way_kg_ha": self._under_way.T,
            "groundwater_kg_ha": self.groundwater_kg_ha,
            "months_carried": self._month,
        }


def _queues_for(delay_months: Array) -> Queues:
    delays, columns = np.unique(delay_months, return_counts=True)
    rows, cells = delays.astype(np.int64) + 1, np.argsort(delay_months, kind="stable")
    return Queues(cells.astype(np.uint32), _starts(columns), _starts(rows * columns), rows, columns)


def _starts(sizes: Array) -> Array:
    return np.asarray(np.cumsum(sizes) - sizes)


@kernel
def _cells_of(queues: Queues, ring: int) -> Array:
    return queues.cells[queues.first_cell[ring] : queues.first_cell[ring] + queues.columns[ring]]


@kernel
def _row(queues: Queues, ring: int, arrival_month: int, under_way: Array) -> Array:
    """The slots of a ring that arrive in that month, and all slots after them."""
    row = arrival_month % queues.rows[ring]
    return under_way[queues.first_slot[ring] + row * queues.columns[ring] :]


@compiled
def _fill_queues(queues: Queues, year_kg_ha: Array, under_way: Array) -> None:
    for ring in range(len(queues.rows)):
        cells, delay = _cells_of(queues, ring), queues.rows[ring] - 1
        for arrival in range(delay):
            row, left = _row(queues, ring, arrival, under_way), (arrival - delay) % MONTHS_PER_YEAR
            for column in range(len(cells)):
                for n in range(NUTRIENT_COUNT):
                    row[column, n] = year_kg_ha[left, n, cells[column]]


@compiled
def _delay(queues: Queues, month: int, leaving: Array, under_way: Array, arriving: Array) -> None:
    for ring in range(len(queues.rows)):
        cells, delay = _cells_of(queues, ring), queues.rows[ring] - 1
        now = _row(queues, ring, month, under_way)
        later = _row(queues, ring, month + delay, under_way)
        for column in range(len(cells)):
            cell = cells[column]
            for n in range(NUTRIENT_COUNT):
                later[column, n] = leaving[n, cell]
                arriving[n, cell], now[column, n] = now[column, n], 0.0


@compiled
def _retain_and_mix(
    direct: Array,
    arriving: Array,
    retention: Array,
    flushed: float,
    groundwater: Array,
    exported: Array,
) -> tuple[Array, Array]:
    all_retained, all_exported = np.zeros(len(exported)), np.zeros(len(exported))
    for n in range(NUTRIENT_COUNT):
        retained = left = 0.0
        for cell in range(groundwater.shape[1]):
            groundwater[n, cell], lost, outflow = mixed(
                groundwater[n, cell], arriving[n, cell], retention[n, cell], flushed
            )
            exported[n, cell] += outflow + direct[n, cell]  # eq. A29
            retained, left = add_up(retained, lost), add_up(left, outflow + direct[n, cell])
        all_retained[n], all_exported[n] = retained, left
    for s in range(NUTRIENT_COUNT, len(exported)):
        left = 0.0
        for cell in range(exported.shape[1]):
            exported[s, cell] += direct[s, cell]
            left = add_up(left, direct[s, cell])
        all_exported[s] = left
    return all_retained, all_exported
