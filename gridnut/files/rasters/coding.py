"""Decoding a file's values into a layer's unit or classes, with NaN for missing data."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridnut.core.errors import InputError, some_of, suggestion
from gridnut.core.variables import LAND_USES
from gridnut.files.rasters.catalogue import LAYERS, NO_ESTIMATE, NOT_FOREST, SOIL_CODES, FileNames
from gridnut.files.rasters.overrides import Override
from gridnut.files.rasters.reading import NODATA_CODES, as_mask, is_code
from gridnut.files.window import Values

Code = float | str

# These mean no data wherever the layer cannot have them as a value.
_POSSIBLE_NODATA = (*NODATA_CODES, NO_ESTIMATE, -128, -99, -1, 255, 9999)
# Ground does not drop from this height to exactly 0 with nothing in between.
_CLIFF_M = 20.0
# What a code with no class becomes, until it is known how much of the land has it.
UNKNOWN_CLASS = -5e5
_CLASSES: dict[str, dict[Code, float]] = {
    "soil": SOIL_CODES,
    "land_use": {0: np.nan} | {key: use for name, use in LAND_USES.items() for key in (name, use)},
}


@dataclass(frozen=True)
class Coding:
    """How a layer is stored. `label` names its files in messages."""

    layer: str
    label: str
    unit: str
    scale: float = 1.0
    classes: Mapping[Code, float] | None = None
    nodata: float | None = None
    is_strict: bool = False  # An unknown code is then an error at once.

    def decode(self, stored: Values) -> Values:
        layer = LAYERS[self.layer]
        if self.nodata is not None:
            stored = np.where(stored == self.nodata, np.nan, stored)
        if layer.is_mask:
            marks = [code for code, mark in self._numbered.items() if mark]
            return as_mask(stored) if self.classes is None else np.isin(stored, marks).astype(float)
        values = stored * self.scale if self.classes is None else self._classified(stored)
        values[is_code(stored, self._nodata_codes())] = np.nan
        if layer.not_forest is not None and self.classes is None:
            values[stored == NOT_FOREST] = layer.not_forest
        if layer.kind == "surface":
            _drop_padding(values)
        if layer.unit == "class" and (fractions := values[values > np.floor(values)]).size:
            raise averaged_classes(self.label, fractions[0])
        return values

    def decode_attributes(self, attributes: Iterable[object]) -> Values:
        """The values for the attributes of polygons, which may be the names of classes."""
        codes, classes = [as_code(each) for each in attributes], self.classes or {}
        names = {row: code for row, code in enumerate(codes) if isinstance(code, str)}
        unknown = [name for name in dict.fromkeys(names.values()) if name not in classes]
        if unknown and (self.is_strict or not classes or LAYERS[self.layer].is_mask):
            raise self._unknown(unknown)
        values = self.decode(np.array([np.nan if isinstance(c, str) else c for c in codes], float))
        values[list(names)] = [classes.get(name, UNKNOWN_CLASS) for name in names.values()]
        return values

    def _nodata_codes(self) -> list[int]:
        if self.classes is not None:
            return [code for code in _POSSIBLE_NODATA if code not in self.classes]
        layer = LAYERS[self.layer]
        lowest, highest = layer.limits
        codes = [code for code in _POSSIBLE_NODATA if not lowest <= code * self.scale <= highest]
        return [*codes, 0] if layer.kind == "class" and lowest > 0 else codes

    @property
    def _numbered(self) -> dict[float, float]:
        return {code: to for code, to in (self.classes or {}).items() if not isinstance(code, str)}

    def _classified(self, stored: Values) -> Values:
        # As float32, an eight-digit code has lost its last digit.
        classes = {float(np.float32(c)): to for c, to in self._numbered.items()} | self._numbered
        where, codes = pd.factorize(stored.ravel(), sort=True, use_na_sentinel=False)
        known = {*classes, *self._nodata_codes()}
        unknown = [code for code in codes[~np.isnan(codes)] if code not in known]
        if unknown and (self.is_strict or any(code % 1 for code in unknown)):
            raise self._unknown(unknown)
        classes |= dict.fromkeys(unknown, UNKNOWN_CLASS)
        decoded = np.array([classes.get(code, np.nan) for code in codes], dtype=np.float64)
        return np.asarray(decoded[where]).reshape(stored.shape)

    def _unknown(self, codes: Sequence[Code]) -> InputError:
        if fractions := [code for code in codes if not isinstance(code, str) and code % 1]:
            return averaged_classes(self.label, fractions[0])
        listed = [code if isinstance(code, str) else f"{code:.0f}" for code in codes]
        return InputError(
            f"{self.label} holds codes that are not known for {self.layer}: {some_of(listed, 8)}. "
            f"Give each its class under [layers] in a project file: {self.layer} = "
            f'{{ classes = {{ "{listed[0]}" = 1 }} }}.'
        )


def coding_of(layer: str, label: str, spelling: FileNames, override: Override) -> Coding:
    unit, scale = spelling.unit, spelling.scale
    if override.scale is not None:
        unit, scale = f"{override.scale:g} {LAYERS[layer].unit}", override.scale
    classes = _CLASSES.get(layer)
    if override.classes is not None:
        given = {as_code(code): _class(layer, name) for code, name in override.classes.items()}
        # A user's 1 to 4 need not be the model's, so only GTK's long codes stay known.
        long = {c: v for c, v in (classes or {}).items() if isinstance(c, str) or c > 1e5 or c == 0}
        classes = long | given
    return Coding(layer, label, unit, scale, classes, override.nodata)


def as_code(code: object) -> Code:
    try:
        return float(str(code).replace(",", "."))
    except ValueError:
        return str(code).strip().lower()


def averaged_classes(label: str, example: float) -> InputError:
    return InputError(
        f"{label} holds values such as {example:.6g}, which are not classes. It was probably "
        "resampled by averaging. Use the original file, or resample it by nearest neighbour."
    )


def _class(layer: str, name: str | float) -> float:
    code = as_code(name)
    if isinstance(code, float) and not (LAYERS[layer].unit == "class" and code % 1):
        return code
    names = [known for known in _CLASSES.get(layer, ()) if isinstance(known, str)]
    if code in names:
        return _CLASSES[layer][code]
    fix = suggestion(str(code), names) if names else "Give a whole number."
    raise InputError(f"[layers] {layer}: '{name}' is not a class. {fix}")


def _drop_padding(elevation_m: Values) -> None:
    """Take 0, -1 or -99 for nodata when the rest of the ground lies far above it."""
    lowest = np.nanmin(elevation_m, initial=np.inf)
    if lowest in (0, -1, -99):
        padding = elevation_m == lowest
        if np.nanmin(elevation_m[~padding], initial=np.inf) > lowest + _CLIFF_M:
            elevation_m[padding] = np.nan
