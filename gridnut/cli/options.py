"""The options that the commands share."""

import functools
import inspect
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from gridnut.core.errors import Problems
from gridnut.core.solutes import solute_named

Command = Callable[..., None]


class OverridableCommand(TyperCommand):
    """Of an option that is given twice the last value counts, with a warning if they differ."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        single = [
            each for each in self.params if each.param_type_name == "option" and not each.multiple
        ]
        for each in single:
            each.multiple = True  # for one pass, which then keeps every value
        try:
            given = self.make_parser(ctx).parse_args(list(args))[0]
        finally:
            for each in single:
                each.multiple = False
        for each in single:
            if isinstance(values := given.get(each.name or ""), list):
                _warn_of_override("/".join(each.opts + each.secondary_opts), values)
        return super().parse_args(ctx, args)


def _warn_of_override(what: str, values: list[Any]) -> None:
    if len(set(values)) > 1:
        hint = " For settings by file, repeat --measure." if "--harvest-" in what else ""
        print_warnings(
            [f"{what} is given {len(values)} times. The last counts: {values[-1]}.{hint}"]
        )


def option(flag: str, metavar: str, help: str, panel: str | None = None) -> Any:
    return typer.Option(flag, metavar=metavar, help=help, rich_help_panel=panel, show_default=False)


Source = Annotated[
    str,
    typer.Argument(
        metavar="SOURCE", help="A folder of rasters, a prepared catchment or a project file."
    ),
]
Out = Annotated[Path | None, option("--out", "DIR", "The folder to write.")]
Start = Annotated[str | None, option("--start", "DATE", "The first day, as 2006-01-01.")]
End = Annotated[str | None, option("--end", "DATE", "The last day, included.")]
Set = Annotated[
    list[str] | None,
    option("--set", "KEY=VALUE", "Change a parameter. Can be repeated.", "Parameters"),
]
Limit = Annotated[
    list[str] | None,
    option(
        "--limit", "SOLUTE=VALUE", "A concentration in µg/L to compare with, as P=40.", "Parameters"
    ),
]
ParameterFile = Annotated[
    Path | None, option("--parameters", "FILE", "A TOML file of parameters.", "Parameters")
]
Weather = Annotated[
    list[str] | None,
    option("--weather", "FILE", "CSV, xlsx, NetCDF or Zarr. Can be repeated.", "Weather"),
]
Column = Annotated[
    list[str] | None,
    option("--column", "WHAT=NAME", "Name a column: 'precipitation=Regn (mm)'.", "Weather"),
]
Decimal = Annotated[
    str | None, option("--decimal", "MARK", "'.' or ',', if a table leaves it open.", "Weather")
]
DateOrder = Annotated[
    str | None,
    option("--date-order", "ORDER", "dmy, mdy or ymd, if a table leaves it open.", "Weather"),
]
Crs = Annotated[
    str | None,
    option("--crs", "CRS", "The CRS of files that have none, such as EPSG:3067.", "Catchment"),
]

# By the keys of a project file: the type, and what the help shows.
_CATCHMENT = {
    "outlet": (str, "X,Y", "The outlet, in the grid's CRS or as lon,lat."),
    "boundary": (str, "FILE", "The catchment as a polygon or a mask."),
    "cell_size": (float, "METRES", "The model's cell size."),
}
_FUTURE = {
    "warming": (str, "DEGREES", "Warm them by one number, or by twelve as 3,3,2.5,..."),
    "wetter": (str, "PERCENT", "Add to their precipitation, by one number or by twelve."),
    "seed": (int, "N", "Draw other years from the record."),
}
_HARVEST = {
    "harvest": (list[str], "FILE", "Polygons or a mask to cut. Can be repeated."),
    "harvest_layer": (str, "NAME", "The layer, in a file that has several."),
    "harvest_date": (str, "DATE", "When to cut."),
    "harvest_date_field": (str, "NAME", "The polygons' field that says when to cut."),
    "harvest_share": (float, "SHARE", "Share cut; 1 is a clear-cut."),
    "harvest_buffer": (float, "METRES", "Uncut strip beside water."),
    "harvest_wetness": (float, "METRES", "Leave ground with less depth to water."),
    "harvest_preparation": (str, "HOW", "Soil preparation: mounding or harrowing."),
    "harvest_residues": (str, "FATE", "Logging residues: left or removed."),
    "measure": (
        list[str],
        "WHAT",
        "Polygons with a field 'kind', or KIND,KEY=VALUE,... such as rewetting,file=bog.gpkg. "
        "Can be repeated.",
    ),
}


def _options(panel: str, rows: Mapping[str, tuple[Any, str, str]]) -> dict[str, Any]:
    return {
        key: Annotated[kind | None, option(f"--{key.replace('_', '-')}", metavar, help, panel)]
        for key, (kind, metavar, help) in rows.items()
    }


_GROUPS: dict[str, dict[str, Any]] = {
    "catchment": {"crs": Crs, **_options("Catchment", _CATCHMENT)},
    "weather": {"weather": Weather, "start": Start, "end": End}
    | {"columns": Column, "decimal": Decimal, "date_order": DateOrder}
    | _options("Weather", {"station": (str, "NAME", "The station, if a table holds several.")}),
    "future": _options("Years past the weather record", _FUTURE),
    "parameters": {"parameters": Set, "limits": Limit, "parameter_file": ParameterFile},
    "harvest": _options("Harvests and other measures", _HARVEST),
}


def takes_project(*, without: Iterable[str] = ()) -> Callable[[Command], Command]:
    """Turn a command's first parameter, the project, into SOURCE and the shared options.

    without: groups that the command has no use for, such as "future".
    """
    shared = {k: v for group in _GROUPS if group not in without for k, v in _GROUPS[group].items()}

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_project(source: str, **options: Any) -> None:
            from gridnut.files.project import open_project

            given = {key: options.pop(key) for key in shared}
            for key, flag in (("parameters", "--set"), ("columns", "--column")):
                given[key] = key_values(given.get(key), flag)
            for name, value in key_values(given.pop("limits", None), "--limit").items():
                given["parameters"][f"limits.{solute_named(name).key}"] = value
            command(open_project(source, **given), **options)

        named = inspect.Parameter.KEYWORD_ONLY
        _, *own = inspect.signature(command).parameters.values()
        parameters = [
            inspect.Parameter("source", named, annotation=Source),
            *(parameter.replace(kind=named) for parameter in own),
            *(inspect.Parameter(k, named, default=None, annotation=v) for k, v in shared.items()),
        ]
        vars(with_project)["__signature__"] = inspect.Signature(parameters)
        with_project.__annotations__ = {each.name: each.annotation for each in parameters}
        return with_project

    return decorate


def key_values(pairs: Iterable[str] | None, flag: str) -> dict[str, str]:
    """The KEY=VALUE pairs of a repeated option."""
    found: dict[str, list[str]] = {}
    problems = Problems()
    for pair in pairs or ():
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not equals:
            problems.add(f"{flag} {key} has no value. Write {flag} {key}=VALUE.")
        found.setdefault(key, []).append(value)
    problems.raise_if_any()
    for key, values in found.items():
        _warn_of_override(f"{flag} {key}", values)
    return {key: values[-1] for key, values in found.items()}


def print_warnings(warnings: Iterable[str]) -> None:
    sys.stdout.flush()  # In a log of both streams, they stay in order.
    for warning in dict.fromkeys(warnings):
        print(f"Warning: {warning}", file=sys.stderr)
