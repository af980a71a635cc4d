"""A region's results, opened from its folder."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas
import xarray as xr

from gridnut.analysis.region.mosaic import STORE_KIND
from gridnut.analysis.region.totals import catchment_inflows
from gridnut.api.summarised import Summarised
from gridnut.core.cf import cf_ready
from gridnut.core.errors import InputError
from gridnut.files.stores import RESULT_STORE, open_store

if TYPE_CHECKING:
    from gridnut.reports.page import Report

GEOPACKAGE = "region.gpkg"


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

    def _answer(self) -> "Report":
        from gridnut.reports.region import region_answer

        return region_answer(self.dataset)


def open_region(folder: str | PathLike[str]) -> RegionResult:
    """Open the folder that `run_region` or `gridnut region` wrote."""
    path = Path(folder).expanduser().absolute()
    if not (path / RESULT_STORE).is_dir():
        raise InputError(f"{folder} holds no {RESULT_STORE}. Give the folder of a region's run.")
    return RegionResult(path, open_store(path / RESULT_STORE, STORE_KIND, lazy=True))
