"""The templates of pages and of QGIS's files. Every value put into one is escaped."""

from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

_FOLDERS = [Path(__file__).with_name(name) for name in ("templates", "vendor")]


def render(template: str, /, **values: object) -> str:
    return _environment().get_template(template).render(values)


def asset(name: str) -> str:
    """The text of a script or a style sheet."""
    path = next(folder / name for folder in _FOLDERS if (folder / name).is_file())
    return path.read_text(encoding="utf-8")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_FOLDERS),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment
