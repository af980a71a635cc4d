"""Writers of CSV, JSON and parameter files."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from gridnut.core.cf import plain
from gridnut.core.parameters import Section
from gridnut.files.toml import FORMAT_VERSION

_FORMULA_STARTS = ("=", "+", "-", "@")
PARAMETER_FILE = "parameters.toml"


def write_csv(table: pd.DataFrame, path: Path, *, append: bool = False) -> None:
    """Write the columns, without the index, as UTF-8 with ISO dates and ten significant digits.

    append: add the rows to the file's, with no header.
    """
    text_columns = [name for name, dtype in table.dtypes.items() if dtype.kind in "OSU"]
    safe = table.copy()
    for name in text_columns:
        safe[name] = safe[name].astype(object).map(_never_a_formula)
    path.parent.mkdir(parents=True, exist_ok=True)
    safe.rename(columns=_never_a_formula).to_csv(
        path,
        mode="a" if append else "w",
        header=not append,
        index=False,
        float_format="%.10g",
        lineterminator="\n",
        errors="replace",
    )


def _never_a_formula(value: object) -> object:
    """Prefix text that looks like a formula with an apostrophe, so that Excel does not run it."""
    if not isinstance(value, str):
        return value
    text = value.replace("\r\n", "\n").replace("\r", "\n")
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def write_json(content: Any, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    text = json.dumps(plain(content), indent=2, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8", errors="replace")


def write_parameters(parameters: Section, folder: Path, command: str = "run") -> None:
    """Write the parameters that differ from the defaults, as a file for --parameters."""
    # The method is always named, and has defaults of its own.
    method = {key: value for key, value in parameters if key == "method"}
    defaults = type(parameters).of(method).flattened() | dict.fromkeys(method)
    lines = [
        key + tomli_w.dumps({"_": "none" if value is None else value}).removeprefix("_")
        for key, value in parameters.flattened().items()
        if value != defaults[key]
    ]
    opening = (
        f"# For gridnut {command} --parameters {PARAMETER_FILE}\nversion = {FORMAT_VERSION}\n\n"
    )
    (folder / PARAMETER_FILE).write_text(opening + "".join(lines), encoding="utf-8")
