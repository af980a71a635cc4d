"""Writes the reference pages from the code: python docs/make_tables.py"""

import inspect
import re
from collections import Counter, defaultdict
from functools import cached_property
from pathlib import Path
from typing import get_args

import typer

import gridnut as gn
from gridnut.analysis.scenarios.effects import EFFECTS
from gridnut.cli import COMMANDS, app
from gridnut.core import balances, variables
from gridnut.core.parameters import PAPER_DEFAULTS, Parameters, Section
from gridnut.files.measures.kinds import Measure
from gridnut.lumped.profiles.parameters import ProfileParameters
from gridnut.lumped.snowmelt.parameters import SnowmeltParameters
from gridnut.lumped.streams.parameters import StreamParameters


def _page(title, *parts):
    made = "<!-- python docs/make_tables.py writes this page from the code. -->"
    return "\n\n".join(filter(None, [f"# {title}", *parts, made])) + "\n"


def _table(headings, rows):
    lines = [f"| {' | '.join(cells)} |" for cells in [headings, *rows]]
    return "\n".join([lines[0], "|---" * len(headings) + "|", *lines[1:]])


def _codes(names):
    return ", ".join(f"`{name}`" for name in names)


def _unit(unit):
    return "" if unit == "1" else unit


# Commands

_COMMANDS_OPENING = """\
`gridnut COMMAND --help` shows the same in a terminal. Most options can also stand in a
[project file](projects.md). A command ends with status 0 when it succeeds, and 2 on bad input."""
_SHARED_BY = 4  # An option of this many commands is described once.


def _option_row(option):
    if option.param_type_name == "argument":
        return f"`{option.metavar}`", option.help
    names = " / ".join([*option.opts, *option.secondary_opts])
    return f"`{' '.join(filter(None, [names, option.metavar]))}`", option.help


def _shared_options(commands):
    """The rows that many commands have, under the title of their panel in --help."""
    options = [option for command in commands.values() for option in command.params]
    uses = Counter(map(_option_row, options))
    titles = {}
    for option in options:
        if uses[row := _option_row(option)] >= _SHARED_BY:
            titles[row] = titles.get(row) or option.rich_help_panel
    panels = defaultdict(list)
    for row, title in titles.items():
        panels[title or "General"].append(row)
    return panels


def _shared_line(rows, panels):
    """Names a panel where the command has all of it, and else the options that it has."""
    named = []
    for title, panel in panels.items():
        taken = [row for row in panel if row in rows]
        if taken == panel:
            named.append(f"[{title.lower()}](#{title.lower().replace(' ', '-')})")
        else:
            named += [re.match(r"`[\w-]+", row[0])[0] + "`" for row in taken]
    return f"Shared options: {', '.join(named)}." if named else ""


def commands_page():
    commands = typer.main.get_command(app).commands
    panels = _shared_options(commands)
    shared = [row for panel in panels.values() for row in panel]
    parts = []
    for group, functions in COMMANDS.items():
        parts.append(f"## {group}")
        for name in (each.__name__.removesuffix("_command") for each in functions):
            rows = list(map(_option_row, commands[name].params))
            parts += [f"### gridnut {name}", commands[name].help]
            if own := [row for row in rows if row not in shared]:
                parts.append(_table(("argument", "meaning"), own))
            parts.append(_shared_line(rows, panels))
    parts.append("## Shared options")
    for title, panel in panels.items():
        parts += [f"### {title}", _table(("option", "meaning"), panel)]
    return _page("Commands", _COMMANDS_OPENING, *parts)


# Python

_PYTHON_OPENING = """\
After `import gridnut as gn`, the names below are the public interface, and later releases keep
them. The modules inside the package are not part of it.

Catchments, weather and results are [xarray](https://docs.xarray.dev) Datasets of the
[variables](variables.md). The library prints nothing unless you ask it to. What it guessed or
repaired is in a result's `summary["warnings"]`, and bad input raises `gn.InputError`. A script that
starts a local cluster, as `gn.run_region` does by default, must put its work under
`if __name__ == "__main__":`.

Every Dataset that gridnut returns can be saved with `.to_netcdf()`. Nested attributes such as
`summary` are dicts in Python, and JSON text in the file. Results follow the CF conventions, with
`time_bounds` and `month_bounds`. Weather, observations and other Datasets that make one table have
no bounds, which would double the rows of `.to_dataframe()`."""
_PYTHON = {
    "Input": "fetch open_catchment save_catchment read_weather future_weather"
    " open_example example_folder",
    "A run": "simulate Parameters open_result save_state open_state transport_loads",
    "Measures": "Harvest DitchCleaning Rewetting Fertilisation Pond Wetland "
    "read_harvests read_measures",
    "Scenarios and plans": "run_scenarios hot_spots explore plan",
    "Calibration": "read_observations calibrate observed_loads refit_regression ensemble",
    "Regions and streams": "run_region open_region route_streams",
    "Without maps": "soil_profiles snowmelt_nitrate",
    "Progress and errors": "show_progress InputError",
}
_ARGUMENT = re.compile(r"^([a-z_0-9]+(?:, [a-z_0-9]+)*): ", re.MULTILINE)


def _call(name, function):
    """Without the annotations, which are long and differ between versions of Python."""
    signature = inspect.signature(function)
    arguments = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    arguments = [each for each in arguments if each.name != "self"]
    return f"{name}{signature.replace(parameters=arguments, return_annotation=signature.empty)}"


def _wrapped(call):
    lines = [""]
    for argument in re.split(r"(?<=,) (?=[\w*])", call):
        if len(lines[-1] + argument) > 80:
            lines.append("   ")
        lines[-1] += f" {argument}"
    return "```py\n" + "\n".join(lines).lstrip() + "\n```"


def _docstring(subject):
    """As Markdown: each "argument: meaning" becomes an item of a list."""
    text = re.sub(r"(?<=[a-z]\. )(?=[a-z_]+: )", "\n", inspect.getdoc(subject))
    text = _ARGUMENT.sub(lambda found: f"- {_codes(found[1].split(', '))}: ", text)
    return re.sub(r"^ {4}(?=[a-z ]+: )", "    - ", text.replace(" \n", "\n"), flags=re.MULTILINE)


def _members(kind):
    rows = []
    own = [base for base in reversed(kind.__mro__) if base.__module__.startswith("gridnut")]
    for name, member in {k: v for base in own for k, v in vars(base).items()}.items():
        is_value = isinstance(member, property | cached_property)
        if name[0] != "_" and (is_value or inspect.isfunction(member)) and member.__doc__:
            called = name if is_value else _call(name, member)
            rows.append((f"`.{called}`", " ".join(member.__doc__.split())))
    return _table(("member", "meaning"), rows) if rows else ""


def python_page():
    parts, returned = [], {}
    for group, names in _PYTHON.items():
        parts.append(f"## {group}")
        for name in names.split():
            subject = getattr(gn, name)
            has_call = inspect.isfunction(subject) or issubclass(subject, Measure)
            call = _wrapped(_call(f"gn.{name}", subject)) if has_call else ""
            parts += [f"### gn.{name}", call, _docstring(subject)]
            kind = getattr(subject, "__annotations__", {}).get("return")
            kind = getattr(kind, "__origin__", kind)
            if getattr(kind, "__module__", "").startswith("gridnut"):
                title = f"gn.{kind.__name__}" if kind.__name__ in gn.__all__ else kind.__name__
                returned[title] = kind
                parts.append(f"It returns [`{title}`](#{title.replace('.', '').lower()}).")
    parts.append("## What the functions return")
    for title, kind in returned.items():
        parts += [f"### {title}", _docstring(kind), _members(kind)]
    return _page("Python", _PYTHON_OPENING, *parts)


# Parameters

_PARAMETERS_OPENING = """\
Change a parameter with `--set KEY=VALUE`, under `[parameters]` in a [project file](projects.md), or
with `parameters={KEY: VALUE}` in Python. [The model](model.md) says where each one acts.

The defaults are those of the boreal method. Where `method = "paper"` has another, it stands beside
it. A `*` in a key stands for one of the names that are listed with its defaults, so
`soils.*.porosity` includes `soils.peat.porosity`. A default of `none` is worked out in the run."""
_BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}
_OTHER_MODELS = {
    "Streams": (StreamParameters(), "`gridnut streams --set`, or `gridnut region --set-stream`"),
    "Soil profiles": (
        ProfileParameters(),
        "`gridnut profiles --set`. It also takes the grid model's `snow.inca_*`\nand "
        "`soil_temperature.*`, and the streams' keys after `streams.`, with `routing_k_days` 1",
    ),
    "Snowmelt nitrate": (SnowmeltParameters(), "`gridnut snowmelt --set`"),
}


def _value(value):
    if isinstance(value, tuple):
        items = (f'"{item}"' if isinstance(item, str) else _value(item) for item in value)
        return f"[{', '.join(items)}]"
    if isinstance(value, float):
        return f"{value:.10g}"
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def _settings(section, path=(), skip=()):
    """Each value with the parts of its key, and with the class and name of its field."""
    for name, value in section:
        if name in skip:
            continue
        if isinstance(value, Section):
            yield from _settings(value, (*path, name))
        else:
            yield (*path, name), value, (type(section), name)


def _allowed(field):
    choices = [choice for choice in get_args(field.annotation) if isinstance(choice, str)]
    bounds = {
        sign: f"{getattr(bound, key):g}"
        for bound in field.metadata
        for key, sign in _BOUNDS.items()
        if hasattr(bound, key)
    }
    if bounds.keys() == {"≥", "≤"}:
        return f"{bounds['≥']}…{bounds['≤']}"
    return ", ".join(choices or [sign + limit for sign, limit in bounds.items()])


def _defaults(by_label):
    """Labels that have the same default share a line."""
    labels = defaultdict(list)
    for label, default in by_label.items():
        labels[default] += [label] if label else []
    return "<br>".join(f"{_codes(names)} {default}".strip() for default, names in labels.items())


def _parameter_table(settings, paper_defaults):
    """One row for all the keys that share a field, such as the porosity of each soil."""
    by_field = defaultdict(dict)
    for path, value, field in settings:
        by_field[field, len(path)][path] = value
    rows = []
    for ((kind, name), _), values in by_field.items():
        key = [parts[0] if len(set(parts)) == 1 else "*" for parts in zip(*values, strict=True)]
        defaults = {}
        for path, value in values.items():
            label = ".".join(part for part, mark in zip(path, key, strict=True) if mark == "*")
            paper = paper_defaults.get(".".join(path), value)
            other = f" (paper: {_value(paper)})" if paper != value else ""
            defaults[label] = _value(value) + other
        field = kind.model_fields[name]
        unit = _unit(field.json_schema_extra["unit"])
        meaning = field.description + (f" [{unit}]" if unit else "")
        rows.append((f"`{'.'.join(key)}`", meaning, _defaults(defaults), _allowed(field)))
    return _table(("key", "meaning [unit]", "default", "allowed"), rows)


def parameters_page():
    sections = {name: value for name, value in Parameters() if isinstance(value, Section)}
    parts = ["## The grid model", _parameter_table(_settings(Parameters(), skip=sections), {})]
    for name, section in sections.items():
        table = _parameter_table(_settings(section, (name,)), PAPER_DEFAULTS)
        parts += [f"### {name}", inspect.cleandoc(type(section).__doc__ or ""), table]
    for title, (section, where) in _OTHER_MODELS.items():
        table = _parameter_table(
            _settings(section, skip=("snow", "soil_temperature", "streams")), {}
        )
        parts += [f"## {title}", inspect.getdoc(type(section)), f"Set these with {where}.", table]
    return _page("Parameters", _PARAMETERS_OPENING, *parts)


# Variables

_VARIABLES_OPENING = """\
These are the names in the Datasets of gridnut and in `results.zarr`. A result's series are means
over the land cells. Loads and concentrations also have the dimension `nutrient`, with N and P.
Under the boreal method, `doc_NAME` holds the same for dissolved organic carbon. `NAME_interval`
holds a 95 % interval, on the dimension `bound`. A † marks what only some runs have, mostly those of
the boreal method."""
_VARIABLES = {
    "A catchment, on (y, x)": variables.CATCHMENT,
    "Its drainage, which is NaN where undrained or unknown": variables.DRAINAGE,
    "Weather, on time": variables.WEATHER,
    "Daily series, on time": variables.DAILY,
    "Monthly series, on month": variables.MONTHLY,
    "Maps, on (y, x)": variables.MAPS,
    "Monthly fields on request, on (month, y, x)": variables.CELL_MONTHLY,
    "A comparison, on scenario": EFFECTS,
}
_BUDGETS = {
    "water_budget_mm": (*balances.WATER_FLOWS, *balances.WATER_STORES),
    "nutrient_budget_kg_ha": (*balances.LOAD_FLOWS, *balances.LOAD_STORES),
}
_BUDGETS_OPENING = """\
A budget holds the totals of a run, on the dimension `water_term` or `nutrient_term`. Its inputs
less its outputs equal the change in its stores."""
_STORES_OPENING = """\
A [saved state](outputs.md#going-on-from-a-state) holds these, with the size of each stand."""


def _dagger(field):
    return "" if field.when(Parameters(method="paper")) else " †"


def _budget_table(layouts):
    terms = defaultdict(list)
    for layout in layouts:
        for name, field in balances.declared(layout).items():
            if field.term:
                terms[field.role, field.term].append(name)
    rows = [(f"`{term}`", role, _codes(names)) for (role, term), names in terms.items()]
    return _table(("term", "kind", "holds"), sorted(rows, key=lambda row: row[1]))


def variables_page():
    flows = balances.declared(*balances.WATER_FLOWS, *balances.LOAD_FLOWS)
    daggers = {name: _dagger(field) for name, field in flows.items()}
    headings, parts = ("name", "unit", "meaning"), []
    series = variables.DAILY | variables.MONTHLY
    of_series = [name for name in series if f"cell_{name}" in variables.CELL_MONTHLY]
    for title, known in _VARIABLES.items():
        rows = [
            (f"`{name}`", _unit(each.unit), each.description + daggers.get(name, ""))
            for name, each in known.items()
            if name not in [f"cell_{name}" for name in of_series]
        ]
        parts.append(f"## {title}")
        if known is variables.CELL_MONTHLY:
            parts.append(f"`cell_NAME` holds each cell's own value of {_codes(of_series)}.")
        parts.append(_table(headings, rows))
    parts += ["## Budgets", _BUDGETS_OPENING]
    for name, layouts in _BUDGETS.items():
        parts += [f"### {name}", _budget_table(layouts)]
    stores = [
        (f"`{name}`", _unit(field.unit), field.description + _dagger(field))
        for layout in vars(balances).values()
        if inspect.isclass(layout)
        for name, field in balances.declared(layout).items()
        if field.role == "store"
    ]
    parts += ["## Stores", _STORES_OPENING, _table(headings, stores)]
    return _page("Variables", _VARIABLES_OPENING, *parts)


PAGES = {
    "commands.md": commands_page,
    "python.md": python_page,
    "parameters.md": parameters_page,
    "variables.md": variables_page,
}

if __name__ == "__main__":
    for file, page in PAGES.items():
        Path(__file__).with_name(file).write_text(page(), encoding="utf-8")
