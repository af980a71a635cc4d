"""A project: SOURCE and its options, from a project file and the command line."""

from collections.abc import Mapping
from os import PathLike
from os.path import lexists
from pathlib import Path
from typing import Any

from gridnut.core.errors import Problems
from gridnut.core.parameters.earlier import with_their_meaning
from gridnut.files.paths import located
from gridnut.files.project.opening import HARVEST_KEYS, Inputs, Project
from gridnut.files.project.options import Options
from gridnut.files.toml import FORMAT_VERSION, TomlTable, read_toml, read_versioned, usable_part
from gridnut.files.weather.source import weather_in

__all__ = ["PROJECT_FILE", "Inputs", "Project", "open_project", "read_toml"]

PROJECT_FILE = "gridnut.toml"
# Giving one of these on the command line sets aside the file's other ways of saying the same.
_REPLACES = {
    "outlet": "boundary",
    "boundary": "outlet",
    "harvest": "harvests",
    "measure": "measures",
}


def open_project(source: str | PathLike[str], **overrides: Any) -> Project:
    """Read SOURCE's project file, and apply the command line's options over its keys."""
    path, problems = Path(located(source, Path())), Problems()
    file = path if path.suffix.lower() == ".toml" else path / PROJECT_FILE
    if file is path or lexists(file):
        content, version = read_versioned(file)
        content = _lift_misplaced_keys(content, file.name, problems)
        stored = usable_part(Options, content, file.name, problems).given(file.parent)
    else:
        stored, version = {"source": located(source, Path())}, FORMAT_VERSION
    if version == 2 and "parameters" in stored:
        stored["parameters"] = with_their_meaning(stored["parameters"])
    overrides = {key: value for key, value in overrides.items() if _is_given(value)}
    typed = usable_part(Options, overrides, "Command line", problems).given(Path())
    values = _merged(stored, typed)
    if "weather" not in values and "weather" not in overrides:
        values["weather"] = list(map(str, weather_in(file.parent)))
    if "harvest" not in values:
        for key in sorted(HARVEST_KEYS.keys() & values.keys()):
            problems.add(f"--{key.replace('_', '-')} needs a harvest. Add --harvest FILE.")
    changes = [
        Path(given[key]) if key == "parameter_file" else given[key]
        for given in (stored, typed)
        for key in ("parameter_file", "parameters")
        if key in given and (key == "parameters" or given[key] == values[key])
    ]
    options = Options.model_construct(**values)
    project_file = file if lexists(file) else None
    return Project(
        project_file,
        options,
        tuple(changes),
        tuple(problems.found),
        version,
        stored.get("parameters", {}),
    )


def _is_given(value: object) -> bool:
    return bool(value) if isinstance(value, list | dict) else value is not None


def _merged(stored: TomlTable, typed: TomlTable) -> TomlTable:
    replaced = {other for key, other in _REPLACES.items() if key in typed}
    kept = {key: value for key, value in stored.items() if key not in replaced}
    return kept | typed | {"columns": stored.get("columns", {}) | typed.get("columns", {})}


def _lift_misplaced_keys(content: TomlTable, name: str, problems: Problems) -> TomlTable:
    """Report top-level keys that were added at the end of the file, and so fell in a table."""
    for heading in ("columns", "layers", "parameters"):
        table = content.get(heading)
        for key in list(table) if isinstance(table, dict) else []:
            if key in Options.model_fields and not isinstance(content[heading][key], Mapping):
                problems.add(f"{name}: {key} stands under [{heading}]. Move it above all tables.")
                content.setdefault(key, content[heading].pop(key))
    return content
