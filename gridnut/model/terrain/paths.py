"""Walks along a D8 network."""

from typing import NamedTuple

import numpy as np

from gridnut.core.compiling import compiled
from gridnut.model.terrain.flow import Floats, Flow, Integers, Mask


class Network(NamedTuple):
    """As in a `Flow`, for nodes that need not lie on a grid."""

    downstream: Integers
    order: Integers


def step_cells(flow: Flow) -> Floats:
    """The length of each cell's step downstream, in cells: 1, √2, or 0 at an outlet."""
    columns = flow.gap.shape[1]
    row, column = np.divmod(np.arange(flow.downstream.size), columns)
    next_row, next_column = np.divmod(flow.downstream, columns)
    lengths: Floats = np.sqrt((next_row != row).astype(np.float64) + (next_column != column))
    return lengths


def first_downstream(flow: Flow | Network, stops: Mask) -> Integers:
    """For each cell, by flat index, the first of the stops on its path, or else its outlet."""
    ends = np.arange(flow.downstream.size)
    _copy_upstream(ends, _cut_at(flow, stops), flow.order)
    return ends


def paths_to_water(flow: Flow, water: Mask) -> tuple[Floats, Integers]:
    """The path's length in cells and the water cell it reaches, -1 if it leaves the data first."""
    stops = water | flow.gap
    ends = first_downstream(flow, stops)
    lengths = np.where(stops.ravel(), 0.0, step_cells(flow))
    _sum_upstream(lengths, _cut_at(flow, stops), flow.order)
    reached = np.where(water.ravel()[ends], ends, -1)
    return lengths.reshape(water.shape), reached.reshape(water.shape)


def drained_cells(flow: Flow | Network, counted: Floats | Integers | None = None) -> Floats:
    """How many cells drain through each cell by D8, itself included, by flat index."""
    cells = np.ones(flow.downstream.size) if counted is None else counted.ravel().astype(np.float64)
    _sum_downstream(cells, flow.downstream, flow.order)
    return cells


def _cut_at(flow: Flow | Network, stops: Mask) -> Integers:
    return np.where(stops.ravel(), np.arange(stops.size), flow.downstream)


@compiled
def _copy_upstream(values: Integers, downstream: Integers, order: Integers) -> None:
    for cell in order[::-1]:
        values[cell] = values[downstream[cell]]


@compiled
def _sum_upstream(values: Floats, downstream: Integers, order: Integers) -> None:
    for cell in order[::-1]:
        if downstream[cell] != cell:
            values[cell] += values[downstream[cell]]


@compiled
def _sum_downstream(values: Floats, downstream: Integers, order: Integers) -> None:
    for cell in order:
        if downstream[cell] != cell:
            values[downstream[cell]] += values[cell]
