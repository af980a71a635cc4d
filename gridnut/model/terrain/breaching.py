"""Breaching road banks that mapped water crosses, since a DEM does not show culverts."""

from heapq import heappop, heappush
from typing import Any

import numpy as np
from scipy.ndimage import label, maximum_filter

from gridnut.core.compiling import compiled
from gridnut.model.terrain.flow import Floats, Integers, Mask, neighbour_offsets

LOWEST_BANK_M = 1.0  # The lowering of all mapped water takes the flow through a lower one.
WIDEST_BANK_M = 64.0  # from foot to foot
_GENTLEST_SIDE = 0.06  # Natural ridges that ditches run over are gentler.
_BLOCKS_ACROSS_A_BANK = 8
_LONGEST_GAP_M = 64.0


def breached(elevation_m: Floats, water: Mask, cell_size_m: float) -> Floats:
    """The ground, with the water on each bank lowered to the level of the bank's higher foot."""
    ground = np.pad(elevation_m, 1, constant_values=np.nan)
    wet = np.pad(water, 1) & np.isfinite(ground)
    most_steps, rise_m = max(round(WIDEST_BANK_M / cell_size_m), 2), _GENTLEST_SIDE * cell_size_m
    feet = wet & (maximum_filter(np.where(wet, ground, -np.inf), 3) > ground + rise_m / 2)
    offsets = neighbour_offsets(ground.shape[1])

    def cut_from(starts: Integers, slack: int) -> Floats:
        flat = _cut_banks(ground.ravel(), wet.ravel(), starts, offsets, most_steps, rise_m, slack)
        return flat.reshape(ground.shape)

    # A search costs the square of a bank's width in cells. So on fine cells a lenient search from
    # one foot in each block finds the banks, and only the feet near those are searched in full.
    if (side := most_steps // _BLOCKS_ACROSS_A_BANK) > 1:
        banks = cut_from(_lowest_in_blocks(ground, feet, side), side) < ground
        feet &= maximum_filter(banks, 2 * (most_steps + side) + 1)
    return cut_from(np.flatnonzero(feet), 0)[1:-1, 1:-1]


def gaps_at_banks(elevation_m: Floats, water: Mask, cell_size_m: float) -> Mask:
    """Cells on a bank that mapped water ends at on both sides, as where a culvert is not drawn."""
    lines, _ = label(water, np.ones((3, 3)))
    reach = 2 * max(round(_LONGEST_GAP_M / 2 / cell_size_m), 1) + 1
    lowest = -maximum_filter(np.where(water, -lines, -lines.max() - 1), reach)
    between: Mask = ~water & (maximum_filter(lines, reach) > lowest)
    if between.any():
        between &= breached(elevation_m, water | between, cell_size_m) < elevation_m - LOWEST_BANK_M
    return between


def _lowest_in_blocks(ground: Floats, chosen: Mask, side: int) -> Integers:
    cells = np.flatnonzero(chosen)
    cells = cells[np.argsort(ground.flat[cells], kind="stable")]
    rows, columns = np.divmod(cells, ground.shape[1])
    return cells[np.unique(rows // side * ground.shape[1] + columns // side, return_index=True)[1]]


@compiled
def _cut_banks(
    ground: Floats,
    water: Mask,
    feet: Integers,
    offsets: Integers,
    most_steps: int,
    least_rise_m: float,
    slack: int,
) -> Floats:
    """From each foot of a slope, follow the water over the lowest crest, and cut any bank.

    slack: each limit on a distance is eased by this many cells.
    """
    lowered = ground.copy()
    # `searched_from` and `marks` say which search last reached a cell, so none needs clearing.
    searched_from, came_from = np.full(ground.size, -1), np.zeros(ground.size, np.int64)
    marks, searches = np.zeros(ground.size, np.int64), 0
    way_round = 2 * most_steps - slack
    for foot in feet:
        searched_from[foot] = foot
        front = [(ground[foot], 0, foot)]
        while front:
            crest, steps, cell = heappop(front)
            level = max(ground[foot], ground[cell])
            if crest - level > max(LOWEST_BANK_M, least_rise_m * (steps - slack) / 2):
                searches += 1
                if not _has_bypass(ground, offsets, foot, cell, way_round, marks, searches):
                    on_bank = cell
                    while on_bank != foot:
                        lowered[on_bank] = min(lowered[on_bank], level)
                        on_bank = came_from[on_bank]
            for offset in offsets[: 8 * (steps < most_steps + slack)]:
                neighbour = cell + offset
                if water[neighbour] and searched_from[neighbour] != foot:
                    searched_from[neighbour], came_from[neighbour] = foot, cell
                    heappush(front, (max(crest, ground[neighbour]), steps + 1, neighbour))
    return lowered


@compiled
def _has_bypass(
    ground: Floats, offsets: Integers, start: Any, end: Any, steps: int, marks: Integers, mark: int
) -> bool:
    """Whether water can flow around the bank, as where a line is mapped beside its valley."""
    highest = max(ground[start], ground[end]) + LOWEST_BANK_M
    marks[start], front = mark, [start]
    for _ in range(steps):
        last, front = front, front[:0]
        for cell in last:
            for offset in offsets:
                if ground[cell + offset] <= highest and marks[cell + offset] != mark:
                    marks[cell + offset] = mark
                    front.append(cell + offset)
        if marks[end] == mark:
            return True
    return False
