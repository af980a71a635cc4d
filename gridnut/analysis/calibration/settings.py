"""A project's [calibration] table, with the command line's options over it."""

from typing import Annotated, Any

import xarray as xr
from pydantic import BaseModel, BeforeValidator, ConfigDict

from gridnut.core.errors import InputError
from gridnut.files.observations import read_observations
from gridnut.files.project import Project
from gridnut.files.toml import Day, checked

Texts = Annotated[list[str], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)]


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    observed: Texts = []
    columns: dict[str, str] = {}
    site: str | None = None
    fit: Texts | None = None
    fit_start: Day = None
    fit_end: Day = None
    objective: str | None = None
    compare: str | None = None
    water_objective: str | None = None

    @property
    def keywords(self) -> dict[str, Any]:
        """Those of `calibrate` that were given."""
        return self.model_dump(exclude={"observed", "columns", "site"}, exclude_none=True)

    def observations(self, project: Project) -> xr.Dataset:
        if not self.observed:
            raise InputError(
                'No observations were given. Add --observed FILE, or observed = "FILE" under '
                "[calibration] in the project file."
            )
        form = project.options
        return read_observations(
            self.observed,
            columns=self.columns,
            site=self.site,
            decimal=form.decimal,
            date_order=form.date_order,
        )


def settings_of(project: Project, **options: Any) -> Settings:
    in_file = checked(Settings, project.options.calibration, "[calibration]")
    paths = options.pop("observed") or map(project.path, in_file.observed)
    given = {key: value for key, value in options.items() if value}
    merged = in_file.model_dump(exclude_none=True) | given | {"observed": list(map(str, paths))}
    return checked(Settings, merged, "The command line")
