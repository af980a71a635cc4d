"""Reading the soil, site and stand layers: gaps are filled and values checked."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from gridnut.core.errors import InputError, Problems, counted
from gridnut.core.variables import LAND_USES, OPTIONAL, SOIL_CLASSES
from gridnut.files.rasters.catalogue import (
    LAYERS,
    NO_ESTIMATE,
    NOT_FOREST,
    OPTIONAL_LAYERS,
    STAND_LAYERS,
    WATER_CLASS,
)
from gridnut.files.rasters.coding import UNKNOWN_CLASS
from gridnut.files.rasters.layer_source import LayerSource, fill_gaps, nearest_values
from gridnut.files.rasters.sources import Sources, record
from gridnut.files.rasters.stand_estimates import StandEstimates
from gridnut.files.window import Cells, Values, Window

MINERAL_SITE, OPEN_MIRE, USUAL_FERTILITY = 1, 4, 4
MOST_NOT_FOREST_SHARE = 0.1
_MOST_UNKNOWN_SHARE = 0.05
_OTHER_DECIDUOUS = "other_deciduous_volume"
_TOTALS = ("lai", "lai_conifer")
# Volume over basal area times height is near 0.5 in any forest.
_FORM_FACTORS = (0.15, 2.0)
_LIKELY_SCALES = {"canopy_closure": 0.01, "height": 0.1, "ditch_depth": 0.01}


class LandCover:
    """The `layers` by variable name, with `warnings` and `records` of what was estimated."""

    def __init__(self, sources: Sources, window: Window, land: Cells) -> None:
        self.warnings: list[str] = []
        self.records: list[dict[str, str]] = []
        self._sources, self._window, self._land = sources, window, land
        self._filled_layers: dict[int, list[str]] = {}
        found = self._read_all()
        for name in ("water", "lake", "peat"):
            if name in sources:
                self.warnings += sources.layers[name].coverage_warnings(window, land)
        stands = {name: found[name] for name in STAND_LAYERS if name in found}
        self._warn_of_stands(stands)
        is_peat = found["soil"] == SOIL_CLASSES["peat"]
        main = np.where(is_peat, OPEN_MIRE, MINERAL_SITE)
        self._default(found, "site_main_class", main, "open mire on peat, and mineral elsewhere")
        self._default(found, "fertility_class", np.array(USUAL_FERTILITY), str(USUAL_FERTILITY))
        estimates = StandEstimates(stands, found["site_main_class"] > MINERAL_SITE)
        self._report(estimates.bases)
        self.layers = {
            str(LAYERS[name].variable): values
            for name, values in (found | estimates.layers).items()
            if name not in _TOTALS
        }

    def _read_all(self) -> dict[str, Values]:
        problems, found = Problems(), {}
        problems.found += self._sources.problems
        for name in ("soil", "site_main_class", "fertility_class", *STAND_LAYERS, _OTHER_DECIDUOUS):
            if name in self._sources:
                with problems.collecting():
                    values = np.where(self._land, self._read(name), np.nan)
                    check_range(self._sources.layers[name], values, self._window)
                    found[name] = values
        problems.raise_if_any()
        # Without birch, the deciduous volume is estimated, and then includes the other species.
        if (
            others := found.pop(_OTHER_DECIDUOUS, None)
        ) is not None and "deciduous_volume" in found:
            found["deciduous_volume"] += others
        for count, names in self._filled_layers.items():
            self.warnings.append(
                f"{counted(count, 'cell')} with no data took the nearest value: {', '.join(names)}."
            )
        return found

    def _read(self, name: str) -> Values:
        source, window = self._sources.layers[name], self._window
        values = source.read(window)
        if name == "soil":
            values[values == WATER_CLASS] = np.nan
            values[self._sources.read("peat", window) > 0] = SOIL_CLASSES["peat"]
        if (unknown := self._land & (values == UNKNOWN_CLASS)).any():
            self._report_unknown(source, unknown)
        values[values == UNKNOWN_CLASS] = np.nan
        missing = self._land & np.isnan(values)
        if not missing.any():
            return values
        no_estimate = source.holds(NO_ESTIMATE, window)
        if name == "soil" or LAYERS[name].kind == "amount":
            values = fill_gaps(values, self._land, window, source, exempt=no_estimate | unknown)
        elif (missing := missing & no_estimate).any():
            values = np.where(missing, nearest_values(values)[0], values)
        if missing.any():
            self._filled_layers.setdefault(int(missing.sum()), []).append(name)
        return values

    def _report_unknown(self, source: LayerSource, cells: Cells) -> None:
        strict = replace(source, coding=replace(source.coding, is_strict=True))
        try:
            strict.read(self._window.around(cells))
        except InputError as error:
            if cells.sum() > _MOST_UNKNOWN_SHARE * self._land.sum():
                raise
            self.warnings.append(
                f"{error} Until then, {counted(cells.sum(), 'cell')} have no data."
            )

    def _default(self, found: dict[str, Values], name: str, usual: np.ndarray, text: str) -> None:
        values = found.get(name, np.full(self._window.shape, np.nan))
        missing = self._land & np.isnan(values)
        if name not in found:
            self.records.append(record(name, "assumed", "class", text))
            self.warnings.append(f"There is no {name} layer. It is taken as {text}.")
        elif missing.any():
            self.warnings.append(
                f"{counted(missing.sum(), 'cell')} with no {name}: taken as {text}."
            )
        found[name] = np.where(missing, usual, values)

    def _warn_of_stands(self, stands: dict[str, Values]) -> None:
        first = self._sources.layers[next(iter(stands))]
        share = first.holds(NOT_FOREST, self._window)[self._land].mean()
        if share > MOST_NOT_FOREST_SHARE and "land_use" not in self._sources:
            self.warnings.append(
                f"{share:.0%} of the land is not forest land ({NOT_FOREST} in {first.label}). It "
                "is run as treeless forest land: loads from fields and settlements are left out. "
                "To count them, give the layer land_use."
            )
        closure = stands.get("canopy_closure")
        if closure is not None and 0 < np.nanmean(closure) < np.nanmax(closure) <= 0.01:
            label = self._sources.layers["canopy_closure"].label
            self.warnings.append(
                f"Canopy closure in {label} is nowhere over 1 %. If the file holds shares of 1, "
                "set canopy_closure = { scale = 1 } under [layers]."
            )
        if stands.keys() >= {"volume", "basal_area", "height"}:
            grown = (stands["basal_area"] > 5) & (stands["height"] > 0)
            form = stands["volume"][grown] / (stands["basal_area"] * stands["height"])[grown]
            if form.size and not _FORM_FACTORS[0] < np.median(form) < _FORM_FACTORS[1]:
                self.warnings.append(
                    f"Volume is {np.median(form):.2g} times basal area times height, where forests "
                    "have about 0.5. Check that volume and basal area are per hectare, not per "
                    "cell, and that height is in metres; `scale` under [layers] converts them."
                )

    def _report(self, bases: dict[str, str]) -> None:
        for name, basis in bases.items():
            self.records.append(record(name, "estimated", LAYERS[name].unit, f"from {basis}"))
        for basis in dict.fromkeys(bases.values()):
            names = ", ".join(name for name in bases if bases[name] == basis)
            self.warnings.append(f"Estimated from {basis}: {names}.")


def with_optional_layers(catchment: xr.Dataset, layers: Mapping[str, LayerSource]) -> xr.Dataset:
    """Add the land use and the lakes' depth, where they are given. Unmapped land is forest."""
    window = Window.of(catchment)
    for name, mask in OPTIONAL_LAYERS.items():
        if source := layers.get(name):
            cells, variable = catchment[mask].values, str(LAYERS[name].variable)
            values = np.where(cells, source.read(window), np.nan)
            if (unknown := values == UNKNOWN_CLASS).any():  # Reading it strictly names the codes.
                strict = replace(source, coding=replace(source.coding, is_strict=True))
                strict.read(window.around(unknown))
            check_range(source, values, window)
            if name == "land_use":
                values[cells & np.isnan(values)] = LAND_USES["forest"]
            catchment[variable] = ("y", "x"), values, OPTIONAL[variable].attributes
    return catchment


def check_range(source: LayerSource, values: Values, window: Window) -> None:
    """Refuse values that the layer cannot have, and offer the likely cause."""
    coding, name = source.coding, source.coding.layer
    lowest, highest = LAYERS[name].limits
    wrong = (values < lowest) | (values > highest * (1 + 1e-6))
    if not wrong.any():
        return
    extreme = values[wrong][np.abs(values[wrong]).argmax()]
    if source.override.value is not None:
        raise InputError(
            f"[layers] {name} = {extreme:g} is outside {lowest:g} to {highest:g} ({coding.unit}). "
            "Check its unit."
        )
    stored, cells = extreme / coding.scale, counted(wrong.sum(), "cell")
    if LAYERS[name].unit == "class":
        fix = f"give its codes their classes: {name} = {{ classes = {{ {stored:g} = 1 }} }}"
    elif np.ptp(values[wrong]) == 0:
        fix = f"if that means no data, say so: {name} = {{ nodata = {stored:g} }}"
    else:
        scale = _LIKELY_SCALES.get(name, 0.1) * coding.scale
        fix = f"if the unit is another, give its factor, such as {name} = {{ scale = {scale:g} }}"
    raise InputError(
        f"{coding.label}, read as {name} ({coding.unit}), has {cells} outside "
        f"{lowest / coding.scale:g} to {highest / coding.scale:g}, such as {stored:g} at "
        f"{window.place(values == extreme)}. Correct the file or, under [layers] in a project "
        f"file, {fix}."
    )
