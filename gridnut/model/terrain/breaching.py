"""Breaching road banks that mapped water crosses, since a DEM does not show culverts."""

from heapq import heappop, heappush
from typing import Any

import numpy as np

from gridnut.core.compiling import compiled
from gridnut.model.terrain.flow import Floats, Integers, Mask, neighbour_offsets

LOWEST_BANK_M = 1.0  # The lowering of all mapped water takes the flow through a lower one.
WIDEST_BANK_M = 64.0  # from foot to foot
_GENTLEST_SIDE = 0.06  # Natural ridges that ditches run over are gentler.


def breached(elevation_m: Floats, water: Mask, cell_size_m: float) -> Floats:
    """The ground, with the water on each bank lowered to the level of the bank's higher foot."""
    ground = np.pad(elevation_m, 1, constant_values=np.nan)
    lowered = _cut_banks(
        ground.ravel(),
        (np.pad(water, 1) & np.isfinite(ground)).ravel(),
        neighbour_offsets(ground.shape[1]),
        max(round(WIDEST_BANK_M / cell_size_m), 2),
        _GENTLEST_SIDE * cell_size_m,
    )
    return lowered.reshape(ground.shape)[1:-1, 1:-1]


@compiled
def _cut_banks(
    ground: Floats, water: Mask, offsets: Integers, most_steps: int, least_rise_m: float
) -> Floats:
    """From each foot of a slope, follow the water over the lowest crest, and cut any bank."""
    lowered = ground.copy()
    for foot in np.flatnonzero(water):
        around = foot + offsets
        if not (water[around] & (ground[around] > ground[foot] + least_rise_m / 2)).any():
            continue
        came_from = {foot: foot}
        front = [(ground[foot], 0, foot)]
        while front:
            crest, steps, cell = heappop(front)
            level = max(ground[foot], ground[cell])
            is_bank = crest - level > max(LOWEST_BANK_M, least_rise_m * steps / 2)
            if is_bank and not _has_bypass(ground, offsets, foot, cell, 2 * most_steps):
                on_bank = cell
                while on_bank != foot:
                    lowered[on_bank] = min(lowered[on_bank], level)
                    on_bank = came_from[on_bank]
            if steps < most_steps:
                for neighbour in cell + offsets:
                    if water[neighbour] and neighbour not in came_from:
                        came_from[neighbour] = cell
                        heappush(front, (max(crest, ground[neighbour]), steps + 1, neighbour))
    return lowered


@compiled
def _has_bypass(ground: Floats, offsets: Integers, start: Any, end: Any, steps: int) -> bool:
    """Whether water can flow around the bank, as where a line is mapped beside its valley."""
    highest = max(ground[start], ground[end]) + LOWEST_BANK_M
    reached, front = {start}, [start]
    for _ in range(steps):
        last, front = front, front[:0]
        for cell in last:
            for neighbour in cell + offsets:
                if ground[neighbour] <= highest and neighbour not in reached:
                    reached.add(neighbour)
                    front.append(neighbour)
    return end in reached
