"""The text of a new project file, for what a folder holds."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import tomli_w

from gridnut.core.errors import InputError, some_of
from gridnut.core.progress import task
from gridnut.files.rasters.layer_files import Candidate, recognised_files
from gridnut.files.stores import store_kind
from gridnut.files.toml import FORMAT_VERSION
from gridnut.files.weather import read_weather
from gridnut.files.weather.source import TABLE_SUFFIXES, weather_in

_USUAL_LAYERS = ("elevation", "water", "soil", "volume", "age", "height", "fertility_class")


class Contents(NamedTuple):
    source: Path
    layers: dict[str, list[Candidate]]
    weather: list[Path]


def contents_of(folder: Path) -> Contents:
    """The rasters in a folder or one level down, and the weather in it or beside it."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the folder that holds your rasters.")
    layers, source = recognised_files(folder), folder
    entries = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    if not {"elevation", "soil"} <= layers.keys():
        for inner in filter(Path.is_dir, entries):
            if store_kind(inner) == "catchment":
                layers, source = {}, inner
                break
            with suppress(InputError):
                if len(found := recognised_files(inner)) > len(layers) and "elevation" in found:
                    layers, source = found, inner
    weather = weather_in(folder) or weather_in(source) or _weather_tables(entries)
    return Contents(source, layers, weather or weather_in(folder.resolve().parent))


def _weather_tables(paths: list[Path]) -> list[Path]:
    """The tables that can be read as weather, whatever they are called."""
    tables, found = [path for path in paths if path.suffix.lower() in TABLE_SUFFIXES], []
    with task("Looking for weather", len(tables)) as advance:
        for path in tables:
            with suppress(InputError):
                read_weather(path)
                found.append(path)
            advance()
    return found


def project_text(name: str, contents: Contents, crs: str | None, home: Path) -> str:
    """The text of a project file that will be saved in the folder `home`."""

    def relative(paths: Sequence[Path]) -> str | list[str]:
        names = [_relative(path, home) for path in paths]
        return names[0] if len(names) == 1 else names

    recognised = ["", "# These were recognised by name, and need no line."]
    for layer, found in contents.layers.items():
        names = dict.fromkeys(repr(Path(each.path).name)[1:-1] for each in found)
        recognised.append(f"#   {layer}: {some_of(names)}")
    if lacking := [layer for layer in _USUAL_LAYERS if layer not in contents.layers]:
        recognised.append(f"# Not found: {', '.join(lacking)}.")
    template = Path(__file__).with_suffix(".txt").read_text(encoding="utf-8")
    weather = _line("weather", relative(contents.weather))
    return template.format(
        version=FORMAT_VERSION,
        name=_line("name", name),
        source=_line("source", relative([contents.source])),
        crs=_line("crs", crs) if crs else '# crs = "EPSG:3067"',
        weather=weather if contents.weather else '# weather = "weather.csv"',
        layers="\n".join([*recognised, ""]) if store_kind(contents.source) is None else "",
    )


def _relative(path: Path, home: Path) -> str:
    try:
        return Path(os.path.relpath(path.absolute(), home.resolve())).as_posix()
    except ValueError:  # On another Windows drive.
        return path.absolute().as_posix()


def _line(key: str, value: object) -> str:
    return tomli_w.dumps({key: value}).strip()
