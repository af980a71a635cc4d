"""Transport from the cells to the outlet, a month at a time (Laurén et al. 2021).

Transport is linear, so the catchment's groundwater store is kept as one part for each cell that
fed it. A cell's share of the outlet load is then exact, and any group of cells can be carried
apart from the others.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from gridnut.core.compiling import block_step, compiled, kernel
from gridnut.core.compiling.blocks import NUTRIENT_COUNT, Array, Groups, add_up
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


class Subsoil(NamedTuple):
    """Loads in kg/ha on (nutrient, slot or cell), in the order of the queues."""

    under_way: Array
    retention: Array  # a share
    groundwater: Array
    outflow: Array  # the sum of the months


class LoadTransport:
    """Loads are on (nutrient, cell). The drainage of groups of cells may be by lane instead."""

    def __init__(
        self, paths: Paths, groups: Groups | None = None, solute_count: int = NUTRIENT_COUNT
    ) -> None:
        """solute_count: the solutes after the nutrients have only a direct load."""
        self._paths, self._queues, self._month = paths, _queues_for(paths.delay_months), 0
        self._groups = groups or Groups(len(paths.delay_months))
        cells, lane_of_cell = self._queues.cells, self._groups.of_cell
        self._lanes = cells if lane_of_cell is None else lane_of_cell[cells].astype(cells.dtype)
        self._places = np.argsort(cells)  # of each cell in the queues
        self._subsoil = Subsoil(
            np.zeros((NUTRIENT_COUNT, int(self._queues.rows @ self._queues.columns))),
            paths.retention.take(cells, axis=1),
            *np.zeros((2, NUTRIENT_COUNT, len(cells))),
        )
        self._exported_kg_ha = np.zeros((solute_count, len(cells)))  # but for `Subsoil.outflow`

    def start_from_year(self, drainage_kg_ha: Array, runoff_mm: Array, volume_mm: Array) -> None:
        """Start as if these twelve months, on the first axis, had always repeated."""
        subsoil, sources = self._subsoil, self._sources(drainage_kg_ha)
        _fill_queues(self._queues, sources, drainage_kg_ha, subsoil.under_way)
        arriving_kg_ha = drainage_kg_ha.sum(axis=0).take(sources, axis=1) * (1 - subsoil.retention)
        if runoff_mm.sum() > 0:
            subsoil.groundwater[:] = arriving_kg_ha * (volume_mm.mean() / runoff_mm.sum())

    def resume_from(self, saved: Mapping[str, Array]) -> None:
        self._subsoil.under_way[:] = saved["under_way_kg_ha"]
        self._subsoil.groundwater[:] = saved["groundwater_kg_ha"][:, self._queues.cells]
        self._month = int(saved.get("months_carried", 0))  # which row of each ring is due

    def step(
        self, drainage_kg_ha: Array, direct_kg_ha: Array, runoff_mm: float, volume_mm: float
    ) -> dict[str, Array]:
        """The month's TransportFlows, summed over the cells. Direct load arrives whole, at once."""
        retained, outflow = self._drain(drainage_kg_ha, runoff_mm, volume_mm)
        self._exported_kg_ha += direct_kg_ha
        exported = outflow + direct_kg_ha.sum(axis=1)  # eq. A29
        return {"retention_kg_ha": retained, "export_kg_ha": exported}

    def exported_kg_ha(self) -> Array:
        """What each cell has exported since the start."""
        exported = self._exported_kg_ha.copy()
        exported[:NUTRIENT_COUNT] += self._by_cell(self._subsoil.outflow)
        return exported

    def forget_exports(self) -> None:
        self._exported_kg_ha[:] = self._subsoil.outflow[:] = 0

    def committed_kg_ha(self) -> Array:
        """What each cell has exported, and will export of the load that has left its root zone."""
        committed, (under_way, retention, groundwater, _) = self.exported_kg_ha(), self._subsoil
        rings = np.split(under_way, self._queues.first_slot[1:], axis=1)
        waiting = np.hstack(
            [
                ring.reshape(NUTRIENT_COUNT, rows, -1).sum(axis=1)
                for ring, rows in zip(rings, self._queues.rows, strict=True)
            ]
        )
        committed[:NUTRIENT_COUNT] += self._by_cell(groundwater + waiting * (1 - retention))
        return committed

    def totals(self) -> dict[str, Array]:
        """The stores, summed over the cells."""
        return {
            "under_way_kg_ha": self._subsoil.under_way.sum(axis=1),
            "groundwater_kg_ha": self._subsoil.groundwater.sum(axis=1),
        }

    def stores(self) -> dict[str, Any]:
        """For the end of a run. Load under way is a view, on (nutrient, slot)."""
        return {
            "under_way_kg_ha": self._subsoil.under_way,
            "groundwater_kg_ha": self._by_cell(self._subsoil.groundwater),
            "months_carried": self._month,
        }

    def _drain(self, drainage_kg_ha: Array, runoff_mm: float, volume_mm: float) -> Array:
        """A month in the ground. Returns the sums of what is retained, and of what flows out."""
        sums = np.zeros((2, len(self._exported_kg_ha)))
        flushed = flushed_share(runoff_mm, volume_mm)
        leaving = np.ascontiguousarray(drainage_kg_ha)
        _carry(
            self._queues, self._month, self._sources(leaving), leaving, flushed, self._subsoil, sums
        )
        self._month += 1
        return sums

    def _sources(self, load_kg_ha: Array) -> Array:
        """Where this array has the load of each cell of the queues."""
        return self._queues.cells if load_kg_ha.shape[-1] == len(self._lanes) else self._lanes

    def _by_cell(self, in_queues: Array) -> Array:
        return in_queues.take(self._places, axis=1)


def _queues_for(delay_months: Array) -> Queues:
    delays, columns = np.unique(delay_months, return_counts=True)
    # NumPy sorts short integers by radix, which is ten times as quick.
    cells = np.argsort(
        delay_months.astype(np.min_scalar_type(delays.max(initial=0))), kind="stable"
    )
    rows = delays.astype(np.int64) + 1
    return Queues(cells.astype(np.uint32), _starts(columns), _starts(rows * columns), rows, columns)


def _starts(sizes: Array) -> Array:
    return np.asarray(np.cumsum(sizes) - sizes)


@kernel
def _first_slot(queues: Queues, ring: int, arrival_month: int) -> np.uint64:
    """Of the row that arrives in that month. Unsigned, to spare the check for an index below 0."""
    row = arrival_month % queues.rows[ring]
    return np.uint64(queues.first_slot[ring] + row * queues.columns[ring])


@compiled
def _fill_queues(queues: Queues, sources: Array, year_kg_ha: Array, under_way: Array) -> None:
    for n in range(NUTRIENT_COUNT):
        for ring in range(len(queues.rows)):
            delay = queues.rows[ring] - 1
            for arrival in range(delay):
                leaving = year_kg_ha[(arrival - delay) % MONTHS_PER_YEAR, n]
                _enter(queues, ring, arrival, sources, leaving, under_way[n])


@compiled
def _carry(
    queues: Queues,
    month: int,
    sources: Array,
    leaving: Array,
    flushed: float,
    subsoil: Subsoil,
    sums: Array,
) -> None:
    """Give `sums` what is retained and what flows out, on (2, nutrient)."""
    for n in range(NUTRIENT_COUNT):
        load, under_way, retention = leaving[n], subsoil.under_way[n], subsoil.retention[n]
        groundwater, outflow = subsoil.groundwater[n], subsoil.outflow[n]
        for ring in range(len(queues.rows)):
            _enter(queues, ring, month + queues.rows[ring] - 1, sources, load, under_way)
            retained, left = _arrive(
                queues, ring, month, flushed, under_way, retention, groundwater, outflow
            )
            sums[0, n] += retained
            sums[1, n] += left


@block_step
def _enter(
    queues: Queues, ring: int, arrival_month: int, sources: Array, leaving: Array, under_way: Array
) -> None:
    first, row = np.uint64(queues.first_cell[ring]), _first_slot(queues, ring, arrival_month)
    for column in range(np.uint64(queues.columns[ring])):
        under_way[row + column] = leaving[sources[first + column]]


@block_step
def _arrive(
    queues: Queues,
    ring: int,
    month: int,
    flushed: float,
    under_way: Array,
    retention: Array,
    groundwater: Array,
    outflow: Array,
) -> tuple[float, float]:
    first, row = np.uint64(queues.first_cell[ring]), _first_slot(queues, ring, month)
    all_retained = all_left = 0.0
    for column in range(np.uint64(queues.columns[ring])):
        cell, arriving, under_way[row + column] = first + column, under_way[row + column], 0.0
        groundwater[cell], retained, left = mixed(
            groundwater[cell], arriving, retention[cell], flushed
        )
        outflow[cell] += left
        all_retained, all_left = add_up(all_retained, retained), add_up(all_left, left)
    return all_retained, all_left
