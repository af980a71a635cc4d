"""The maps, the tables of series and the report in a region's folder."""

from collections.abc import Callable
from functools import partial
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from gridnut.inputs.stores import RESULT_STORE, open_store
from gridnut.outputs.tables import write_csv
from gridnut.reports.gis import GisLayer, write_context, write_features, write_maps, write_project
from gridnut.reports.hot_spots.figures import KINDS, kind_map
from gridnut.reports.region.page import catchment_map, region_report
from gridnut.reports.run.files import write_outlet_tables
from gridnut.solutes import LEADING, Solute, of_solute, solutes_in, stored_name
from gridnut.streams.tables import long_table

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from gridnut.regional.workers import Workers


def write_region_files(
    folder: Path,
    routed: xr.Dataset,
    catchments: "GeoDataFrame",
    reaches: "GeoDataFrame",
    workers: "Workers",
) -> None:
    """Write what follows from the folder's results.zarr."""
    region = _stored(folder)
    jobs: list[Callable[[Path], Any]] = [
        partial(_write_report, routed, catchments, reaches),
        _write_context,
        *(partial(_write_map, k, s) for k in KINDS for s in solutes_in(region, KINDS[k].variable)),
    ]
    _, context, *maps = workers.all(_in_folder, folder, jobs, "Writing the maps and the report")
    path, shading = folder / "region.gpkg", catchment_map(catchments, LEADING)
    areas = write_features(catchments, path, "catchments", label="name", shading=shading)
    lines = write_features(reaches, path, "reaches")
    write_project(folder, region, [lines, areas], list(chain(*maps)), context)


def _stored(folder: Path) -> xr.Dataset:
    return open_store(folder / RESULT_STORE, "region", lazy=True)


def _in_folder(folder: Path, job: Callable[[Path], Any]) -> Any:
    return job(folder)


def _write_report(
    routed: xr.Dataset, catchments: "GeoDataFrame", reaches: "GeoDataFrame", folder: Path
) -> None:
    """And the tables of the series."""
    region = _stored(folder)
    write_outlet_tables(region, folder)
    write_csv(long_table(routed, "reach", "time"), folder / "reaches_monthly.csv")
    region_report(region, routed, catchments, reaches).write(folder / "report.html")


def _write_context(folder: Path) -> list[GisLayer]:
    return write_context(folder, _stored(folder))


def _write_map(kind: str, solute: Solute, folder: Path) -> list[GisLayer]:
    about = KINDS[kind]
    stored = _stored(folder)[[stored_name(about.variable, solute)]]
    stored[stored_name(about.variable, solute)].attrs["scale_factor"] = float(about.factor)
    # Decoding scales each strip as it is read. A product would read the whole map at once.
    values = of_solute(xr.decode_cf(stored), about.variable, solute)
    return write_maps({f"{solute.key}_{kind}": kind_map(values, about, solute)}, folder)
