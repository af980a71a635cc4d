"""`run_region`, from the maps to a folder of results, and `open_region`."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas
import pandas as pd
import xarray as xr

from gridnut.analysis.region.basins import prepare_basins
from gridnut.analysis.region.catchments import read_gridded_weather, run_catchments
from gridnut.analysis.region.cluster import open_workers
from gridnut.analysis.region.inputs import RegionInputs, open_inputs
from gridnut.analysis.region.layout import lay_out
from gridnut.analysis.region.mosaic import GEOPACKAGE, open_region_store, write_region_store
from gridnut.analysis.region.routing import routed_catchments
from gridnut.analysis.region.totals import (
    catchment_inflows,
    catchment_table,
    join,
    reach_network,
    routed_reaches,
    with_routing,
)
from gridnut.analysis.region.workers import Workers, split_results
from gridnut.api.summarised import Answer, Summarised
from gridnut.core.cf import cf_ready
from gridnut.core.parameters import Section
from gridnut.files.folders import output_folder
from gridnut.files.measures.kinds import Measures, as_measures
from gridnut.files.project import Project, open_project
from gridnut.files.stores import RESULT_STORE
from gridnut.files.table_writers import write_csv, write_json
from gridnut.model.setup import METHODS

if TYPE_CHECKING:
    from distributed import Client

File = str | PathLike[str]


@dataclass(frozen=True, eq=False, repr=False)
class RegionResult(Summarised):
    """What a region gives. `dataset` is read from disk as it is used."""

    folder: Path
    dataset: xr.Dataset

    @property
    def summary(self) -> dict[str, Any]:
        """The headline figures, as in summary.json."""
        return dict(self.dataset.attrs["summary"])

    @property
    def complete(self) -> bool:
        """False when a catchment or a basin failed, so that the totals leave it out."""
        return bool(self.summary["complete"])

    @property
    def catchments(self) -> geopandas.GeoDataFrame:
        return geopandas.read_file(self.folder / GEOPACKAGE, layer="catchments")

    @property
    def reaches(self) -> geopandas.GeoDataFrame:
        return geopandas.read_file(self.folder / GEOPACKAGE, layer="reaches")

    def inflows(self) -> xr.Dataset:
        """The catchments' daily flow and loads, to route again: `route_streams(reaches, these)`."""
        return cf_ready(catchment_inflows(self.dataset))

    def _answer(self) -> Answer:
        from gridnut.reports.region import region_answer

        return region_answer(self.dataset)


def open_region(folder: str | PathLike[str]) -> RegionResult:
    """Open the folder that `run_region` or `gridnut region` wrote."""
    return RegionResult(Path(folder).expanduser().absolute(), open_region_store(folder))


def run_region(
    source: File | Project,
    out: File,
    *,
    catchment_km2: float | None = None,
    catchments: File | None = None,
    basins: File | None = None,
    reaches: File | None = None,
    streams: Mapping[str, Any] | None = None,
    harvests: Measures = (),
    measures: Measures = (),
    hot_spots: bool | None = None,
    intervals: bool | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    client: "Client | None" = None,
    cluster: File | None = None,
    **options: Any,
) -> RegionResult:
    """Cut an area into catchments, simulate each as a dask task, and route them to the mouths.

    source: a folder of rasters, a prepared catchment or a project file.
    out: the folder to write. A run that was stopped goes on from the folder OUT.work.
    catchment_km2: the size to cut to; 10 by default.
    catchments: polygons to use as the catchments.
    basins: polygons of drainage basins, to run only these, each with terrain of its own.
    reaches: a table that changes or adds reaches. streams: changes to the streams' parameters.
    harvests, measures: what is done to the land, beside the measures of the project.
    hot_spots: also map what cutting each cell would add.
    intervals: give 95 % intervals of the export; by default only under the boreal method.
    workers: the size of the local cluster; 1 runs in this process.
    scheduler, client: a dask.distributed cluster to use instead.
    cluster: a file that describes the jobs of a batch queue such as SLURM, to use instead.
    options: the keys of a project file, such as weather, start, end, crs and parameters.

    A catchment that fails does not stop the others: check the result's `complete`.
    """
    measures = as_measures(harvests, measures)
    if isinstance(options.get("parameters"), Section):
        options["parameters"] = options["parameters"].model_dump(mode="json")
    project = source if isinstance(source, Project) else open_project(source, **options)
    files = {"catchments": catchments, "basins": basins, "reaches": reaches}
    given: dict[str, Any] = {
        "catchment_km2": catchment_km2,
        "hot_spots": hot_spots,
        "intervals": intervals,
    }
    given |= files | {"workers": workers, "streams": streams}
    inputs = open_inputs(project, Path(out), given, measures)
    count = workers if client or scheduler or cluster else inputs.options.workers
    with inputs.workspace.in_use(), open_workers(client, scheduler, count, cluster) as pool:
        _run(inputs, pool)
    return open_region(out)


def _run(inputs: RegionInputs, workers: Workers) -> None:
    from gridnut.reports.region import write_region_files

    derived = prepare_basins(inputs, inputs.basins, workers)
    terrains, failed_basins = split_results(
        "basin", [basin.name for basin in inputs.basins], derived
    )
    layout = lay_out(list(terrains.values()), inputs.basins)
    with_lakes = not METHODS[inputs.parameters.method].has_water_protection
    network = reach_network(layout.table, inputs.reaches, with_lakes=with_lakes)

    read_gridded_weather(inputs, layout.places, workers)
    results = run_catchments(inputs, layout.places, workers)
    finished, failed = split_results("catchment", layout.table["name"], results)
    done = pd.DataFrame(finished.values(), list(finished))
    failures = {"failed": failed, "failed_basins": failed_basins}
    with output_folder(inputs.out, inputs=inputs.paths) as folder:
        region, figures = join(inputs, layout, done, failures, workers)
        with routed_catchments(region, network, inputs.streams, inputs.workspace.folder) as routed:
            region, parts = with_routing(region, routed), done["part"].to_dict()
            write_region_store(region, layout, parts, folder / RESULT_STORE, workers)
        write_json(region.attrs["summary"], folder / "summary.json")
        write_csv(network, folder / "network.csv")
        catchments = catchment_table(layout.table, figures, region)
        reaches = routed_reaches(network, routed, failures)
        write_region_files(folder, routed, catchments, reaches, layout.places, workers)
    if not (failed or failed_basins):
        inputs.workspace.keep_only([*done["part"], *(t.tiles.folder for t in terrains.values())])
