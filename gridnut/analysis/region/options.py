"""The options of a region: the [region] table of a project, the flags and the keywords."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from gridnut.core.errors import Problems
from gridnut.files.paths import located
from gridnut.files.project import Project
from gridnut.files.toml import PathText, usable_part

_FILES = ("catchments", "basins", "reaches")


class RegionOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    catchment_km2: float = Field(10.0, ge=0.05, le=100, strict=True)
    catchments: PathText = None
    basins: PathText = None
    reaches: PathText = None
    hot_spots: bool = Field(False, strict=True)
    intervals: bool | None = Field(None, strict=True)
    streams: dict[str, Any] = {}
    workers: int | None = Field(None, ge=1, le=1024, strict=True)

    @property
    def files(self) -> list[Path]:
        return [Path(path) for key in _FILES if (path := getattr(self, key))]


def region_options(project: Project, given: Mapping[str, Any], problems: Problems) -> RegionOptions:
    """The project's table with the given options laid over it, and with full paths."""
    given = {key: value for key, value in given.items() if value is not None}
    values: dict[str, Any] = {}
    for table, origin, folder in (
        (project.options.region, "[region]", project.folder),
        (given, "Region options", Path()),
    ):
        usable = usable_part(RegionOptions, table, origin, problems).model_dump(exclude_unset=True)
        usable |= {key: located(usable[key], folder.absolute()) for key in _FILES if key in usable}
        values |= usable | {"streams": values.get("streams", {}) | usable.get("streams", {})}
    return RegionOptions.model_construct(**values)
