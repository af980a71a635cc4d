"""A project opens the catchment, weather, parameters and measures that its options name."""

import datetime
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from os.path import lexists
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from gridnut.core.dates import Date
from gridnut.core.errors import InputError, Problems, some_of
from gridnut.core.parameters import Parameters
from gridnut.core.parameters.earlier import is_calibrated
from gridnut.core.parameters.future import Future
from gridnut.files.catchment import input_paths, open_catchment
from gridnut.files.measures.kinds import Harvest, Measure
from gridnut.files.paths import located
from gridnut.files.project.options import Options
from gridnut.files.rasters.overrides import anchored
from gridnut.files.tables import Hints
from gridnut.files.toml import (
    FORMAT_VERSION,
    TomlTable,
    changed_parameters,
    read_parameter_file,
    read_versioned,
)
from gridnut.files.weather.source import WeatherSource, open_weather, weather_files, weather_in
from gridnut.model.future import continued
from gridnut.model.weather import WeatherRecord

ANY_LATITUDE = 60  # It changes the estimates, but not what is refused.
_FILE_KEYS = ("file", "stands", "protected", "observed")
_FUTURE_KEYS = {
    "warming": "future.warming_c",
    "wetter": "future.precipitation_percent",
    "seed": "future.seed",
}
HARVEST_KEYS = {
    "harvest": "file",
    "harvest_layer": "layer",
    "harvest_date": "date",
    "harvest_date_field": "date_field",
    "harvest_share": "share",
    "harvest_buffer": "buffer_m",
    "harvest_wetness": "buffer_wetness_m",
    "harvest_preparation": "preparation",
    "harvest_residues": "residues",
}


class Inputs(NamedTuple):
    catchment: xr.Dataset
    weather: xr.Dataset
    parameters: Parameters
    measures: list[Measure]


class Findings(NamedTuple):
    """What could be read, and the problems with the rest."""

    catchment: xr.Dataset | None
    weather: xr.Dataset | None
    parameters: Parameters | None
    measures: list[Measure]
    problems: Problems


@dataclass(frozen=True)
class Project:
    """A project's options. Their errors are raised later, together with those of its files."""

    file: Path | None
    options: Options
    parameter_changes: tuple[Path | TomlTable, ...]
    option_problems: tuple[str, ...]
    version: int = FORMAT_VERSION  # of the file
    own_parameters: Mapping[str, Any] = field(default_factory=dict)  # its [parameters]

    @property
    def folder(self) -> Path:
        return self.file.parent if self.file else Path()

    @property
    def source(self) -> str:
        return self.options.source or str(self.folder)

    @property
    def start(self) -> datetime.date | None:
        return self.options.start

    @property
    def end(self) -> datetime.date | None:
        return self.options.end

    def path(self, text: str) -> Path:
        """A path that the project file gives."""
        return Path(located(text, self.folder))

    def out_path(self, out: Path | None, default_name: str) -> Path:
        """The command line's --out, or else the project file's, or else the default."""
        return Path(out or self.options.out or default_name)

    @property
    def catchment_options(self) -> dict[str, Any]:
        """Those keywords of `open_catchment` that were given."""
        options = self.options
        keywords = {
            "crs": options.crs,
            "outlet": options.outlet,
            "boundary": options.boundary,
            "cell_size_m": options.cell_size,
            "layers": anchored(options.layers, self.folder) or None,
        }
        return {key: value for key, value in keywords.items() if value is not None}

    @property
    def input_paths(self) -> list[Path]:
        """What an output must not replace. A faulty name is left for `open` to report."""
        options, keywords = self.options, self.catchment_options
        paths: list[object] = [self.file, *self.parameter_changes]
        paths += [file for name in options.weather for file in weather_files(Path(name))]
        paths += input_paths(self.source, boundary=options.boundary, layers=keywords.get("layers"))
        tables = [options.scenarios, options.plan, options.calibration]
        paths += [*self._measure_paths(), *map(self.path, _named_files(tables))]
        return [path for path in paths if isinstance(path, Path) and lexists(path)]

    @property
    def measure_tables(self) -> list[TomlTable]:
        return self.options.harvests + self.options.measures + self.options.measure

    def _measure_paths(self) -> list[Path]:
        options = self.options
        typed = map(Path, options.harvest + _named_files(options.measure))
        return [*typed, *map(self.path, _named_files(options.harvests + options.measures))]

    def open(self) -> Inputs:
        """Everything that a run needs, or one InputError with all the problems."""
        catchment, weather, parameters, measures, problems = self.examine()
        problems.raise_if_any()
        assert catchment is not None and weather is not None and parameters is not None
        return Inputs(catchment, weather, parameters, measures)

    def examine(self, *, with_catchment: bool = True, with_weather: bool = True) -> Findings:
        """Read as much as can be read, without raising."""
        catchment = weather = parameters = None
        measures, problems = [], self._problems()
        with problems.collecting():
            parameters = self.parameters()
        if with_catchment:
            with problems.collecting():
                catchment = self._catchment()
                catchment.attrs["warnings"] = [
                    *catchment.attrs.get("warnings", ()),
                    *self.warnings(),
                ]
                measures = self.measures(catchment)
        if catchment is None:
            problems.found += [
                f"{path} does not exist. Check the path."
                for path in self._measure_paths()
                if not (lexists(path) or str(path).lower().startswith(("http:", "https:")))
            ]
        with problems.collecting():
            source = self.weather_source() if with_weather else None
            if source and (catchment is not None or not source.depends_on_place):
                weather = source.at(catchment)
        # A run checks its own period. Where none can follow, the list is completed here.
        if (problems.found or catchment is None) and weather is not None:
            with problems.collecting():
                check_weather(weather, self.start, self.end)
        return Findings(catchment, weather, parameters, measures, problems)

    def catchment(self) -> xr.Dataset:
        problems = self._problems()
        with problems.collecting():
            catchment = self._catchment()
        problems.raise_if_any()
        return catchment

    def _catchment(self) -> xr.Dataset:
        catchment = open_catchment(self.source, **self.catchment_options)
        labels = {"name": self.options.name, "synthetic": self.options.synthetic}
        return catchment.assign_attrs({key: value for key, value in labels.items() if value})

    def _problems(self) -> Problems:
        problems = Problems()
        problems.found += self.option_problems
        return problems

    def weather_source(self) -> WeatherSource:
        options = self.options
        if not options.weather:
            beside = weather_in(Path(self.source).parent)
            raise InputError(
                f"No weather was given. Add --weather {beside[0] if beside else 'FILE'}, or "
                'weather = "FILE" in a project file.'
            )
        hints = Hints(options.columns, options.decimal, options.date_order, options.station)
        return open_weather(options.weather, hints)

    def parameters(self) -> Parameters:
        method = {"method": "paper"} if self._tuned_to_paper() else None
        future = {key: getattr(self.options, option) for option, key in _FUTURE_KEYS.items()}
        future = {key: value for key, value in future.items() if value is not None}
        return changed_parameters(Parameters(), method, *self.parameter_changes, future)

    def warnings(self) -> list[str]:
        """Warn of parameters from files of earlier versions, which bring earlier equations."""
        return [
            f"{file.name} is of version 1, so its parameters were chosen for the paper method, and "
            "that method is used. For the boreal method, calibrate again or add --set "
            'method=boreal. To keep the paper method without this warning, add method = "paper" '
            "to its parameters."
            for file in self._tuned_to_paper()
        ] + [
            f"{file.name} was calibrated with gridnut 0.2. To keep its level, this run uses that "
            "version's sources of organic matter, which are less accurate. Calibrate again."
            for file in self._calibrated_earlier()
        ]

    def _tuned_to_paper(self) -> list[Path]:
        """The files of version 1 that set coefficients, unless a method is named."""
        is_tuned = self.version == 1 and self.own_parameters.keys() - {"spinup_years"}
        old = [self.file] if self.file and is_tuned else []
        for change in self.parameter_changes:
            with suppress(InputError):  # `parameters` reports these.
                if "method" in (
                    read_parameter_file(change) if isinstance(change, Path) else change
                ):
                    return []
                old += (
                    [change] if isinstance(change, Path) and read_versioned(change)[1] == 1 else []
                )
        return old

    def _calibrated_earlier(self) -> list[Path]:
        files = (
            [self.file]
            if self.file and self.version == 2 and is_calibrated(self.own_parameters)
            else []
        )
        for file in (change for change in self.parameter_changes if isinstance(change, Path)):
            with suppress(InputError):
                if read_versioned(file)[1] == 2 and is_calibrated(read_parameter_file(file)):
                    files.append(file)
        return files

    def usable_parameters(self) -> Parameters:
        """The defaults stand in for faulty parameters, so that checking can go on."""
        with suppress(InputError):
            return self.parameters()
        return Parameters()

    def measures(self, catchment: xr.Dataset, *, missing_ok: bool = False) -> list[Measure]:
        """missing_ok: the measures are for a wider area, and may treat nothing here."""
        if not (self.options.harvest or self.measure_tables):
            return []
        from gridnut.files.measures.rules import measures_from

        files, saved = self._harvest_tables()
        if len(saved) > len(self.options.harvest) - len(files):
            raise InputError(
                f"--harvest holds the scenarios {some_of((name for name, _ in saved), 10)}. Choose "
                "one with --harvest-layer, or compare them all with gridnut scenarios."
            )
        measures, problems = [], Problems()
        for tables, folder, origin, kind in (
            (files, Path(), "--harvest", Harvest.kind),
            ([table for _, table in saved], Path(), "--harvest", None),
            (self.options.measure, Path(), "--measure", None),
            (self.options.harvests, self.folder, "[[harvests]]", Harvest.kind),
            (self.options.measures, self.folder, "[[measures]]", None),
        ):
            with problems.collecting():
                measures += measures_from(
                    tables,
                    catchment,
                    folder=folder,
                    origin=origin,
                    kind=kind,
                    missing_ok=missing_ok,
                    parameters=self.usable_parameters(),
                )
        problems.raise_if_any()
        return measures

    def with_saved_scenarios(self) -> "Project":
        """The project with the explorer's files of --harvest among its scenarios instead."""
        files, saved = self._harvest_tables()
        scenarios = [{"name": name, "measures": table} for name, table in saved]
        changes = {
            "harvest": [table["file"] for table in files],
            "scenarios": [*scenarios, *self.options.scenarios],
        }
        return replace(self, options=self.options.model_copy(update=changes))

    def _harvest_tables(self) -> tuple[list[TomlTable], list[tuple[str, TomlTable]]]:
        """--harvest as tables of measures: its plain files, and its saved scenarios by name."""
        from gridnut.files.measures.scenario_files import scenario_layers

        values = {key: getattr(self.options, option) for option, key in HARVEST_KEYS.items()}
        shared = {key: value for key, value in values.items() if value is not None}
        files, saved = [], []
        for file in self.options.harvest:
            if layers := scenario_layers(file, shared.get("layer")):
                table = shared | {"file": str(Path(file).absolute())}
                saved += [(name, table | {"layer": layer}) for name, layer in layers.items()]
            else:
                files.append(shared | {"file": file})
        return files, saved


def check_weather(weather: xr.Dataset, start: Date | None, end: Date | None) -> None:
    """Raise what a run of these days would find wrong with the weather."""
    record = WeatherRecord(weather)
    if end is not None:
        record = continued(record, pd.Timestamp(start or end), pd.Timestamp(end), Future())
    record.completed(start, end, ANY_LATITUDE)


def _named_files(value: Any, is_file: bool = False) -> list[str]:
    """The values of the keys that name files, anywhere in nested tables."""
    if isinstance(value, dict):
        return [name for key in value for name in _named_files(value[key], key in _FILE_KEYS)]
    if isinstance(value, list):
        return [name for child in value for name in _named_files(child, is_file)]
    return [value] if is_file and isinstance(value, str) else []
