"""TOML files that users write: reading them, and checking their tables."""

import datetime
import os
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ValidationError

from gridnut.core.dates import as_day
from gridnut.core.errors import InputError, Problems, suggestion
from gridnut.core.parameters import Section
from gridnut.core.parameters.earlier import with_their_meaning
from gridnut.files.tables.text import decode, read_bytes

# All have the same keys. Version 1 knew only the paper method, and so does not name it. The levels
# and the m of version 2 are relative to the defaults of gridnut 0.2.
FORMAT_VERSION = 3
Model = TypeVar("Model", bound=BaseModel)
AnySection = TypeVar("AnySection", bound=Section)


def read_toml(path: Path) -> dict[str, Any]:
    """The file's content in any common encoding, without its format version."""
    return read_versioned(path)[0]


def read_versioned(path: Path) -> tuple[dict[str, Any], int]:
    # Text that is copied from web pages has no-break spaces.
    text = decode(read_bytes(path.expanduser())).replace("\xa0", " ")
    try:
        content = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path.name} is not valid TOML: {error}. {_syntax_advice(text, str(error))}"
        ) from None
    version = content.pop("version", FORMAT_VERSION)
    if type(version) is not int or version < 1:
        raise InputError(f"{path.name}: version is {version!r}. Write version = {FORMAT_VERSION}.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path.name} has format version {version}, and this gridnut reads versions up to "
            f"{FORMAT_VERSION}. Upgrade gridnut."
        )
    return content, version


def _syntax_advice(text: str, error: str) -> str:
    number = error.partition("at line ")[2].partition(",")[0]
    line = text.split("\n")[int(number) - 1] if number.isdigit() else text.strip().split("\n")[-1]
    if "overwrite" in error or "twice" in error:
        return "Give each key and each [table] once."
    if "\\" in line:
        return 'Write paths with forward slashes: "C:/data/weather.csv".'
    return (
        f"The line is {line.strip()[:60]!r}. Write key = value, with text in straight quotes "
        '("EPSG:3067"), and numbers and dates bare (0.5, 2010-01-31).'
    )


@contextmanager
def prefixed(origin: str) -> Iterator[None]:
    """Start the problems that the block raises with the name of their file or table."""
    try:
        yield
    except InputError as error:
        raise InputError(*(f"{origin}: {problem}" for problem in error.problems)) from None


def checked(model: type[Model], table: Mapping[str, Any], origin: str) -> Model:
    """Validate a table against a pydantic model. `origin`, such as '[plan]', starts each error."""
    problems = Problems()
    result = usable_part(model, table, origin, problems)
    problems.raise_if_any()
    return result


def usable_part(
    model: type[Model], table: Mapping[str, Any], origin: str, problems: Problems
) -> Model:
    """As `checked`, but bad keys are added to `problems` and left out, so checking can go on."""
    try:
        return model.model_validate(table)
    except ValidationError as error:
        faults = error.errors()
    for fault in faults:
        problems.add(f"{origin}: {_explained(fault, model)}")
    faulty = {fault["loc"][0] for fault in faults if fault["loc"]}
    try:
        return model.model_validate({key: table[key] for key in table if key not in faulty})
    except ValidationError:
        raise InputError(*problems.found) from None


def _explained(fault: Mapping[str, Any], model: type[BaseModel]) -> str:
    key = ".".join(part for part in fault["loc"] if isinstance(part, str))
    if fault["type"] == "extra_forbidden":
        advice = suggestion(key.lower(), model.model_fields) if "." not in key else "Remove it."
        return f"unknown key '{key}'. {advice}"
    if fault["type"] == "missing":
        return f"the key '{key}' is missing. Add it."
    if fault["type"] == "value_error":
        return f"{key}{': ' if key else ''}{str(fault['ctx']['error']).rstrip('.')}."
    expected = {
        "dict_type": f"it should be a table, under [{key}]",
        "list_type": "it should be a list, or tables in double brackets",
        "string_type": "it should be text in quotes",
    }.get(fault["type"], fault["msg"].replace("Input should", "it should"))
    return f"{key} is {fault['input']!r:.60}, but {expected}."


def changed_parameters(base: AnySection, *changes: Path | Mapping[str, Any] | None) -> AnySection:
    """Parameters with the changes of each table or parameter file, in order."""
    problems = Problems()
    for change in changes:
        with problems.collecting():
            if isinstance(change, Path):
                content = read_parameter_file(change)
                with prefixed(change.name):
                    base = base.updated(content)
            elif change:
                base = base.updated(change)
    problems.raise_if_any()
    return base


def read_parameter_file(path: Path) -> dict[str, Any]:
    """Its keys may stand alone, or under [parameters] as in a project."""
    content, version = read_versioned(path)
    is_table = list(content) == ["parameters"] and isinstance(content["parameters"], dict)
    changes = dict(content["parameters"]) if is_table else content
    return with_their_meaning(changes) if version == 2 else changes


def as_path(value: Any) -> str:
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or not text.strip() or "\0" in text:
        raise ValueError(f"{value!r} is not a path. Give one file or folder, in quotes")
    return text


def _day(value: Any) -> datetime.date:
    day: datetime.date = as_day(value, "the value").date()
    return day


PathText = Annotated[str | None, BeforeValidator(as_path)]
Day = Annotated[datetime.date | None, BeforeValidator(_day)]

TomlTable = dict[str, Any]
