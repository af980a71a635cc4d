"""Writes the reference pages from the code: python docs/make_tables.py"""

import inspect
import json
from collections import defaultdict
from dataclasses import fields, is_dataclass
from functools import cached_property
from pathlib import Path
from typing import get_args

import gridnut as gn
from gridnut.analysis.scenarios.effects import EFFECTS
from gridnut.core import variables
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


# Python

_PYTHON_OPENING = """\
After `import gridnut as gn`, the names below are the public interface, and later releases keep
them. **`help(gn.simulate)` explains each argument**, and `help(result)` each member of a result.

The library prints nothing unless you ask it to. What it guessed or repaired is in a result's
`summary["warnings"]`. A script that starts a local cluster, as `gn.run_region` does by default,
must put its work under `if __name__ == "__main__":`. In Jupyter, see also
[the explorer](harvests.md#the-explorer)."""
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
_VARIABLES_OPENING = """\
Catchments, weather and results are [xarray](https://docs.xarray.dev) Datasets, and `results.zarr`
holds the same variables. Each has its unit and its meaning in its attributes, as in
`result["export_kg_ha"].attrs`. Any of these Datasets can be saved with `.to_netcdf()`, in which
nested attributes such as `summary` become JSON text.

A result's series are means over the land cells. Loads and concentrations have the dimension
`nutrient`, with N and P, and `doc_NAME` and `solids_NAME` hold the same for dissolved organic
carbon and solids. `NAME_interval` is a 95 % interval. The paper method gives only some of these."""
_VARIABLES = {
    "a catchment, on `y` and `x`": variables.CATCHMENT | variables.DRAINAGE,
    "weather, on `time`": variables.WEATHER,
    "daily results, on `time`": variables.DAILY,
    "monthly results, on `month`": variables.MONTHLY,
    "maps, on `y` and `x`": variables.MAPS,
    "budgets, by their terms": variables.BUDGETS,
    "a comparison, on `scenario`": EFFECTS,
}


def _call(name, function):
    """Without the annotations, which are long and differ between versions of Python."""
    signature = inspect.signature(function)
    arguments = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    arguments = [each for each in arguments if each.name != "self"]
    return f"{name}{signature.replace(parameters=arguments, return_annotation=signature.empty)}"


def _members(kind):
    """The public fields, properties and methods that gridnut gives a class."""
    names = [field.name for field in fields(kind)] if is_dataclass(kind) else []
    for base in reversed(kind.__mro__):
        for name, member in vars(base).items() if base.__module__.startswith("gridnut") else ():
            if isinstance(member, property | cached_property) and member.__doc__:
                names.append(name)
            elif inspect.isfunction(member) and member.__doc__:
                names.append(f"{name}()")
    return [name for name in dict.fromkeys(names) if name[0] != "_"]


def _entry(name, returned_before):
    """The call and its docstring's first paragraph, with the members of what it returns."""
    subject = getattr(gn, name)
    has_call = inspect.isfunction(subject) or issubclass(subject, Measure)
    call = _call(f"gn.{name}", subject) if has_call else f"gn.{name}"
    summary = " ".join(inspect.getdoc(subject).split("\n\n")[0].split())
    kind = getattr(subject, "__annotations__", {}).get("return")
    kind = getattr(kind, "__origin__", kind)
    if getattr(kind, "__module__", "").startswith("gridnut") and kind not in returned_before:
        returned_before.add(kind)
        title = f"gn.{kind.__name__}" if kind.__name__ in gn.__all__ else kind.__name__
        summary += f" The `{title}` that it returns has {_codes(_members(kind))}."
    return f"- `{call}`<br>{summary}"


def python_page():
    parts, returned = [], set()
    for group, names in _PYTHON.items():
        parts += [f"## {group}", "\n".join(_entry(name, returned) for name in names.split())]
    rows = [(title, _codes(names)) for title, names in _VARIABLES.items()]
    parts += ["## Variables", _VARIABLES_OPENING, _table(("of", "names"), rows)]
    return _page("Python", _PYTHON_OPENING, *parts)


# Parameters

_PARAMETERS_OPENING = """\
Change a parameter with `--set KEY=VALUE`, under `[parameters]` in a [project file](projects.md), or
with `parameters={KEY: VALUE}` in Python. [The model](model.md) says where each one acts.

The defaults are those of the boreal method. Where `method = "paper"` has another, it stands beside
it. **Bold defaults are [fitted to observations](validation.md#the-fitted-coefficients)**, a list at
least in part. The others are from the works that their section or the model's page names, or else
assumptions. A `*` in a key stands for one of the names that are listed with its defaults, so
`soils.*.porosity` includes `soils.peat.porosity`. A default of `none` is not set."""
_FITTED_FILE = Path(__file__).parents[1] / "validation" / "fitted.json"
_FITTED = {key.partition("[")[0] for key in json.loads(_FITTED_FILE.read_bytes())["none"]}
_LONGEST_DEFAULTS = 1000  # characters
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
            bases = type(section).__mro__
            owner = next(base for base in bases if name in inspect.get_annotations(base))
            yield (*path, name), value, (owner, name)


def _meaning(field):
    unit = field.json_schema_extra["unit"]
    choices = [choice for choice in get_args(field.annotation) if isinstance(choice, str)]
    if choices:
        return f"{field.description}: {' or '.join(f'`{each}`' for each in choices)}"
    return field.description + ("" if unit in ("", "1") else f" [{unit}]")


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
            bold = "**" if ".".join(path) in _FITTED else ""
            defaults[label] = f"{bold}{_value(value)}{bold}{other}"
        if len(listed := _defaults(defaults)) > _LONGEST_DEFAULTS:
            listed = f"Print `gn.Parameters().{key[0]}` to see them."
        rows.append((f"`{'.'.join(key)}`", _meaning(kind.model_fields[name]), listed))
    return _table(("key", "meaning [unit]", "default"), rows)


def parameters_page():
    sections = {name: value for name, value in Parameters() if isinstance(value, Section)}
    parts = ["## The grid model", _parameter_table(_settings(Parameters(), skip=sections), {})]
    names_by_kind = defaultdict(list)
    for name, section in sections.items():
        names_by_kind[type(section)].append(name)
    for kind, names in names_by_kind.items():
        settings = [each for name in names for each in _settings(sections[name], (name,))]
        table = _parameter_table(settings, PAPER_DEFAULTS)
        parts += [f"### {' and '.join(names)}", inspect.cleandoc(kind.__doc__ or ""), table]
    for title, (section, where) in _OTHER_MODELS.items():
        table = _parameter_table(
            _settings(section, skip=("snow", "soil_temperature", "streams")), {}
        )
        parts += [f"## {title}", inspect.getdoc(type(section)), f"Set these with {where}.", table]
    return _page("Parameters", _PARAMETERS_OPENING, *parts)


PAGES = {"python.md": python_page, "parameters.md": parameters_page}

if __name__ == "__main__":
    for file, page in PAGES.items():
        Path(__file__).with_name(file).write_text(page(), encoding="utf-8")
