"""A prepared catchment: its Zarr store, with a picture of its layers."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import xarray as xr

from gridnut.core.errors import InputError
from gridnut.core.grid import cell_area_ha, cell_size_m, crs_of
from gridnut.core.variables import CATCHMENT
from gridnut.files.catchment import STORE_KIND
from gridnut.files.folders import PathLike, output_folder
from gridnut.files.projections import crs_label
from gridnut.files.stores import write_store
from gridnut.reports.drawing import draw
from gridnut.reports.figures.run import drainage_map, map_of
from gridnut.reports.numbers import number

PICTURE = "layers.png"
_COLUMNS = 3
_PANEL_INCHES = (5.2, 3.6)
_PANELS = {
    "elevation_m": "Elevation",
    "twi": "Wetness index",
    "flow_path_distance_m": "Flow path to water",
    "soil_class": "Soil",
    "site_main_class": "Site type",
    "fertility_class": "Fertility class",
    "ditch_spacing_m": "Ditch spacing",
    "ditch_depth_m": "Ditch depth",
    "volume_m3_ha": "Stem volume",
    "age_yr": "Stand age",
    "height_m": "Tree height",
    "lai_pine": "Leaf area of pine",
    "lai_spruce": "Leaf area of spruce",
    "lai_deciduous": "Leaf area of deciduous trees",
}


def save_catchment(
    catchment: xr.Dataset, path: PathLike, *, inputs: Iterable[PathLike] = ()
) -> Path:
    """Save a catchment as a Zarr store that `open_catchment` opens, with `layers.png` in it.

    inputs: files and folders that the store must not replace.
    """
    if lacking := [name for name in CATCHMENT if name not in catchment]:
        raise InputError(f"The catchment lacks {', '.join(lacking)}. Open it with open_catchment.")
    with output_folder(path, inputs=inputs) as staged:
        write_store(catchment, staged, STORE_KIND)
        _draw_layers(catchment, staged / PICTURE)
    return Path(path).expanduser()


def catchment_line(catchment: xr.Dataset) -> str:
    """The name, size and grid, in one line."""
    land, lake = (int(catchment[name].sum()) for name in ("land", "lake"))
    lakes = f" and {number(lake * cell_area_ha(catchment))} ha of lakes" if lake else ""
    return (
        f"{catchment.attrs.get('name', 'Catchment')}: {number(land * cell_area_ha(catchment))} ha "
        f"of land{lakes}, in {cell_size_m(catchment):g} m cells of {crs_label(crs_of(catchment))}"
    )


def _draw_layers(catchment: xr.Dataset, path: Path) -> None:
    from matplotlib.figure import Figure

    known = [name for name in _PANELS if name in catchment and catchment[name].count()]
    panels = [replace(map_of(catchment, name), title=_PANELS[name]) for name in known]
    panels.insert(2 * _COLUMNS, drainage_map(catchment))
    rows = -(-len(panels) // _COLUMNS)
    size = (_PANEL_INCHES[0] * _COLUMNS, _PANEL_INCHES[1] * rows)
    sheet = Figure(figsize=size, layout="constrained")
    sheet.suptitle(catchment_line(catchment), fontsize=14, fontweight="bold", parse_math=False)
    for place, panel in enumerate(panels, start=1):
        draw(panel, sheet.add_subplot(rows, _COLUMNS, place))
    sheet.savefig(path, dpi=100)
