"""Ditch spacing on peatland: from the user, from stand records, or from mapped ditches."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from math import ceil, isqrt

import numpy as np
import xarray as xr
from affine import Affine

from gridnut.core.errors import Problems
from gridnut.core.grid import cell_area_ha
from gridnut.core.variables import DRAINAGE
from gridnut.files.rasters.catalogue import DRAINAGE_LAYERS, FIELDS, LAYERS
from gridnut.files.rasters.coding import Coding
from gridnut.files.rasters.land_cover import MINERAL_SITE, OPEN_MIRE, check_range
from gridnut.files.rasters.layer_source import LayerSource
from gridnut.files.rasters.overrides import Override
from gridnut.files.rasters.relief import read_lakes
from gridnut.files.rasters.sources import Sources, record
from gridnut.files.window import Cells, Values, Window

# A brook gives a circle two radii of line, a confluence three, and two brooks side by side four.
_LEAST_RADII_OF_LINE = 5
# The smaller circle finds a few close ditches, and the larger one ditches that lie wide apart.
_RADII_M = (100.0, 150.0)
_WIDEST_SPACING_M = 100.0
_OUTER_STRIP_M = 24.0
# No result depends on lines that are farther away than this.
REACH_M = 500.0
USUAL_SPACING_M = 40.0
# The Finnish Forest Centre's `drainagestate`.
_DITCHED_STATES, _NATURAL_STATES = (3, 7, 8, 9), (1, 2, 6)
_WOODED_M3_HA = 30.0
_LINE_CELLS_M = (10.0, 20.0)


def network_spacing_m(lines: Cells, cell_size_m: float) -> Values:
    """The spacing between and beside the lines of a network, and NaN elsewhere.

    Lines are measured by how often rows and columns cross them, which depends neither on their
    direction nor on how thickly they were drawn.
    """

    def count(cells: Cells, radius_m: float) -> Values:
        return _count_within(cells, radius_m / cell_size_m)

    def length_m(within: Cells, radius_m: float) -> Values:
        starts = (np.diff(lines, axis=axis, prepend=False) & lines & within for axis in (0, 1))
        return np.asarray(np.hypot(*(count(cells, radius_m) for cells in starts)) * cell_size_m)

    gap_m, near_m = _WIDEST_SPACING_M / 2, _RADII_M[0]
    between = count(count(lines, gap_m) == 0, gap_m) == 0
    zone = count(between, _OUTER_STRIP_M) > 0
    dense = np.any([length_m(lines, r) >= _LEAST_RADII_OF_LINE * r for r in _RADII_M], axis=0)
    zone &= count(dense & between, near_m) > 0
    # The outer strip belongs to the last ditch at its side, but to none at its end.
    area_m2 = (count(zone, near_m) + count(zone & between, near_m)) / 2 * cell_size_m**2
    # Ditches closer than two cells run together, so that only the cells they fill can tell.
    filled_m = count(zone & lines, near_m) * cell_size_m / np.sqrt(2)
    found_m = np.maximum(length_m(zone, near_m), filled_m)
    spacing_m = area_m2 / np.maximum(found_m, cell_size_m)
    return np.where(zone & (spacing_m <= _WIDEST_SPACING_M), spacing_m, np.nan)


def _count_within(cells: Cells, radius_cells: float) -> Values:
    """For each cell, how many true cells lie within the radius."""
    reach, (rows, columns) = int(radius_cells), cells.shape
    # The smallest type is the fastest. Its sums may wrap around, which leaves differences right.
    counts = np.zeros(cells.shape, np.min_scalar_type((2 * reach + 1) ** 2))
    sums = np.pad(cells, reach + 1).cumsum(axis=1, dtype=counts.dtype)
    for down in range(-reach, reach + 1):
        across = isqrt(int(radius_cells**2 - down**2))
        row = sums[reach + 1 + down :][:rows]
        counts += row[:, reach + 1 + across :][:, :columns] - row[:, reach - across :][:, :columns]
    return counts.astype(np.float64)


def with_drainage(
    catchment: xr.Dataset, layers: Mapping[str, LayerSource], from_lines: Callable[[], Values]
) -> xr.Dataset:
    """Add the `DRAINAGE` layers. The catchment's own are kept unless `layers` replaces them.

    from_lines: computes the spacing of the mapped ditches. It is called only if needed.
    """
    window, main_class = Window.of(catchment), catchment["site_main_class"].values
    peatland = catchment["land"].values & (main_class > MINERAL_SITE)
    given = _read(layers, window, peatland)
    records, warnings = list(catchment.attrs.get("layers", ())), []
    for name in (name for name in DRAINAGE_LAYERS if name in layers):
        warnings += layers[name].coverage_warnings(window, peatland)
    own = {name: catchment[name].values for name in DRAINAGE if name in catchment}
    source = layers.get("ditch_spacing")
    if source and source.has_values:
        where = peatland if source.override.value is None else _forested(catchment)
        spacing_m = np.where(where, given["ditch_spacing"], np.nan)
    else:
        is_kept = own and not source
        spacing_m = own["ditch_spacing_m"] if is_kept else np.full(window.shape, np.nan)
        lines_m = cache(from_lines)
        if not is_kept and (forested := _forested(catchment)).any():
            spacing_m = np.where(forested, lines_m(), np.nan)
        ditched, natural = _recorded(layers, given)
        if (lacking := peatland & ditched & np.isnan(spacing_m)).any():
            spacing_m = np.where(lacking, np.nan_to_num(lines_m(), nan=USUAL_SPACING_M), spacing_m)
        spacing_m = np.where(natural, np.nan, spacing_m)
        if not is_kept:
            records = [each for each in records if each["layer"] != "ditch_spacing"]
            records.append(record("ditch_spacing", "derived", "m", "from mapped water lines"))
    drained = (spacing_m > 0) & (given["ditch_depth"] != 0)
    settings = [layers[name].override.value for name in given if name in layers]
    if not drained.any() and any(settings) and 0 not in settings:
        warnings.append(
            "Ditches are given, but no land is taken as drained. One value of ditch_spacing drains "
            "all spruce and pine mires (site_main_class 2 and 3), and a raster any peatland."
        )
    found = {
        "ditch_spacing_m": spacing_m,
        "ditch_depth_m": given["ditch_depth"],
        "ditching_year": given["ditching_year"],
    }
    fields = {}
    for name, values in found.items():
        values = np.where(np.isnan(values), own.get(name, np.nan), values)
        fields[name] = ("y", "x"), np.where(drained, values, np.nan), DRAINAGE[name].attributes
    warnings = [*catchment.attrs.get("warnings", ()), *warnings]
    return catchment.assign(fields).assign_attrs(layers=records, warnings=warnings)


def mapped_spacing_m(sources: Sources, window: Window) -> Values:
    """Ditch spacing from the map of streams and ditches. Derived streams and lakes do not count."""
    if "water" not in sources:
        return np.full(window.shape, np.nan)
    lattice = window
    if not _LINE_CELLS_M[0] <= window.cell_size_m <= _LINE_CELLS_M[1]:
        west, _, _, north = sources.window.bounds
        lattice = window._replace(transform=Affine(16, 0, west, 0, -16, north))
    around = lattice.covering(window.bounds).grown(ceil(REACH_M / lattice.cell_size_m))
    lines = (sources.read("water", around) > 0) & ~read_lakes(sources, around)
    centres = window.point(*(np.indices(window.shape) + 0.5))
    rows, columns = np.floor(np.add(around.position(*centres), 1e-6)).astype(int)
    return np.asarray(network_spacing_m(lines, around.cell_size_m)[rows, columns])


def stored_spacing_m(catchment: xr.Dataset) -> Values:
    """Ditch spacing from a prepared catchment's water, unless that was derived from the DEM."""
    lines = catchment["water"].values & ~catchment["lake"].values
    is_mapped = not _has_record(catchment, "water", "derived")
    return network_spacing_m(lines & is_mapped, Window.of(catchment).cell_size_m)


def drainage_text(catchment: xr.Dataset) -> str:
    """What is taken as drained, in a line."""
    land, cell_ha = catchment["land"].values, cell_area_ha(catchment)
    peat_ha = (catchment["site_main_class"].values[land] > MINERAL_SITE).sum() * cell_ha
    known = {name: catchment[name].values[land] for name in DRAINAGE if name in catchment}
    known = {name: values[values > 0] for name, values in known.items() if (values > 0).any()}
    drained_ha = len(known.get("ditch_spacing_m", ())) * cell_ha
    forms = ("{:.0f} m apart", "{:.1f} m deep", "dug in {:.0f}")
    medians = [
        form.format(np.median(known[name]))
        for name, form in zip(DRAINAGE, forms, strict=True)
        if name in known
    ]
    ditches = f"; ditches typically {', '.join(medians)}" if medians else ""
    return f"{drained_ha:,.1f} ha of {peat_ha:,.1f} ha of peatland{ditches}"


def _read(layers: Mapping[str, LayerSource], window: Window, peatland: Cells) -> dict[str, Values]:
    given, problems = {name: np.full(window.shape, np.nan) for name in DRAINAGE_LAYERS}, Problems()
    for name in DRAINAGE_LAYERS:
        if name in layers and layers[name].has_values and peatland.any():
            with problems.collecting():
                given[name] = values = np.where(peatland, layers[name].read(window), np.nan)
                if LAYERS[name].variable:
                    check_range(layers[name], np.where(values == 0, np.nan, values), window)
    problems.raise_if_any()
    if (stands := layers.get("drainage_state")) and "ditching_year" not in layers:
        files = tuple(
            file for file in stands.vectors if {*FIELDS["ditching_year"]} & {*file.fields}
        )
        coding = Coding("ditching_year", stands.label, "year")
        years = replace(stands, coding=coding, override=Override(), mosaics=(), vectors=files)
        values, (first, last) = years.read(window), LAYERS["ditching_year"].limits
        given["ditching_year"] = np.where((values >= first) & (values <= last), values, np.nan)
    return given


def _recorded(
    layers: Mapping[str, LayerSource], given: Mapping[str, Values]
) -> tuple[Cells, Cells]:
    """The cells that are recorded as ditched, and those recorded as undrained."""
    ditched = np.isin(given["drainage_state"], _DITCHED_STATES)
    for name in ("ditch_depth", "ditching_year"):
        if name not in layers or layers[name].override.value is None:
            ditched |= given[name] > 0
    return ditched, np.isin(given["drainage_state"], _NATURAL_STATES)


def _forested(catchment: xr.Dataset) -> Cells:
    """Spruce and pine mires. With no map of site classes, the peatland that bears trees."""
    main_class = catchment["site_main_class"].values
    is_wooded = main_class != OPEN_MIRE
    if _has_record(catchment, "site_main_class", "assumed"):
        is_wooded = catchment["volume_m3_ha"].values >= _WOODED_M3_HA
    return np.asarray(catchment["land"].values & (main_class > MINERAL_SITE) & is_wooded)


def _has_record(catchment: xr.Dataset, layer: str, source: str) -> bool:
    records = catchment.attrs.get("layers", ())
    return any((each["layer"], each["source"]) == (layer, source) for each in records)
