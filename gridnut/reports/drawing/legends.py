"""Colours, and a map's classes, which are the same in a report, a notebook and QGIS."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from gridnut.core.solutes import SOLUTES
from gridnut.reports.drawing import Map
from gridnut.reports.numbers import number, round_numbers

# Told apart with any common kind of colour blindness.
COLOURS = {
    "green": "#1f7a5c",
    "orange": "#d9730d",
    "blue": "#2b7bba",
    "purple": "#7b4fa3",
    "red": "#b8323f",
    "yellow": "#c9a400",
    "sky": "#6cbbe3",
    "grey": "#8a948f",
    "ink": "#1d2925",
    "water": "#2b7bba",
    **{name: solute.colour for name, solute in SOLUTES.items()},
}
WATER_COLOUR = "#8ec6ea"
IN_TURN = ("green", "orange", "blue", "purple", "red", "yellow", "sky")
# From low to high. The ramps follow ColorBrewer (Cynthia Brewer, colorbrewer2.org).
PALETTES = {
    **{name: solute.ramp for name, solute in SOLUTES.items()},
    "warm": ("#fff7d6", "#f3d684", "#dba54e", "#b8722b", "#8a4b12", "#4f2708"),
    "water": ("#f4f9d4", "#c7e9b4", "#7fcdbb", "#2fa4c2", "#225ea8", "#0c2060"),
    "green": ("#f4f9cf", "#d0ec9f", "#93d284", "#41ab5d", "#157a3e", "#00452a"),
}
# Loads are skewed and hot spots matter most, so the classes narrow toward the top.
_CLASS_QUANTILES = (0.2, 0.4, 0.6, 0.8, 0.9, 0.97)
_LARGEST_SAMPLE_SIDE = 1500


def colour_of(name: str | None, turn: int = 0) -> str:
    name = name or IN_TURN[turn % len(IN_TURN)]
    return COLOURS.get(name, name)


def rgb(colour: str) -> tuple[int, ...]:
    return tuple(bytes.fromhex(colour.removeprefix("#")))


def paler(colour: str) -> str:
    return "#" + bytes((channel + 255) // 2 for channel in rgb(colour)).hex()


def ramp(palette: str, count: int) -> list[str]:
    """Evenly spaced colours along a palette."""
    stops = np.array([rgb(colour) for colour in PALETTES[palette]])
    places = np.linspace(0, len(stops) - 1, count)
    channels = [np.interp(places, np.arange(len(stops)), channel) for channel in stops.T]
    return ["#" + bytes(list(mix)).hex() for mix in np.transpose(channels).round().astype(int)]


class LegendEntry(NamedTuple):
    """A class of a map, which holds the values up to and including `highest`."""

    highest: float
    colour: str
    label: str


def class_breaks(values: ArrayLike) -> list[float]:
    """Round limits between classes, near quantiles of the values."""
    finite = np.asarray(values, float)
    finite = finite[np.isfinite(finite)]
    if finite.size == 0 or finite.min() == finite.max():
        return []
    lowest, highest = finite.min(), finite.max()
    # Many cells at the lowest value, such as no load at all, should not use up the classes.
    quantiles = np.quantile(finite[finite > lowest], _CLASS_QUANTILES)
    noise = 1e-4 * np.abs(quantiles).max()
    quantiles = np.where(np.abs(quantiles) < noise, 0.0, quantiles)
    for digits in range(1, 6):
        rounded = {float(f"{quantile:.{digits}g}") for quantile in quantiles}
        breaks = sorted(limit for limit in rounded if lowest <= limit < highest)
        if len(breaks) >= len(set(quantiles[quantiles < highest])):
            break
    return breaks or [float(f"{(lowest + highest) / 2:.3g}")]


def legend_of(figure: Map) -> list[LegendEntry]:
    if figure.classes is not None:
        classes = sorted(figure.classes.items())
        return [LegendEntry(value, colour, label) for value, (label, colour) in classes]
    sample = _sample(figure)
    breaks = class_breaks(sample) if figure.breaks is None else figure.breaks
    if len(breaks) == 0:
        label = number(np.nanmax(sample)) if np.isfinite(sample).any() else "No values"
        return [LegendEntry(np.inf, ramp(figure.palette, 1)[0], label)]
    colours = ramp(figure.palette, len(breaks) + 1)
    return list(map(LegendEntry, [*breaks, np.inf], colours, _range_labels(breaks)))


def _sample(figure: Map) -> NDArray[np.float64]:
    step = math.ceil(math.sqrt(figure.values.size) / _LARGEST_SAMPLE_SIDE) or 1
    return np.asarray(figure.values.thin(step).values, float)


def _range_labels(breaks: Sequence[float]) -> list[str]:
    limits = round_numbers(breaks)
    between = [f"{low} to {high}" for low, high in pairwise(limits)]
    return [f"up to {limits[0]}", *between, f"over {limits[-1]}"]


def coloured(values: xr.DataArray, figure: Map) -> NDArray[np.uint8]:
    """Some of the map's values in its legend's colours, as red, green, blue and opacity."""
    legend = legend_of(figure)
    limits = [entry.highest for entry in legend]
    colours = np.array([*((*rgb(entry.colour), 255) for entry in legend), (0, 0, 0, 0)], np.uint8)
    shown = np.isfinite(values) if figure.classes is None else values.isin(limits)
    return colours[np.where(shown, np.searchsorted(limits, values.values), len(legend))]
