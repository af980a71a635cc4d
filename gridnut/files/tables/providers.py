"""What is known of a table before it is read: its provider's layout, and the user's choices."""

import re
import tomllib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatch
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from gridnut.core.errors import InputError, suggestion
from gridnut.files.tables.headings import ROLES

_ROWS = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))["provider"]
_SETTINGS = ("header", "sheet", "decimal", "date_order", "time_zone", "crs")
_NOTHING = "(?!)"  # a pattern that matches no text
_KEY = re.compile(r"(?:(?!where )(.*?):)?\s*(where .+|[^:]*)", re.DOTALL)


class Provider(NamedTuple):
    """A row of providers.toml. Its patterns are regular expressions, in any letter case."""

    name: str = ""
    # How a file is recognised. All that are given must hold.
    file: str = ".*"  # the file's name
    text: str = ""  # found near the top of the file
    header_line: str = ""  # the start of the line that is the header
    headings: Sequence[str] = ()  # of several between commas, one is enough
    cells: Mapping[str, str] = {}  # by heading, what all of its filled cells look like
    # How it is read.
    splits_at_spaces: bool = False  # as well as at tabs
    below_header: str = ""  # the start of a line under the header that holds no data
    columns: Mapping[str, str] = {}  # the same choices as a user can make in `Hints.columns`
    names: Mapping[str, str] = {}  # what a heading or a substance stands for, with its usual unit
    leave_out: Mapping[str, str] = {}  # by heading, the cells whose rows are not water samples
    harmless: str = _NOTHING  # parts of the headings of columns that do not qualify a value
    rejected: str = _NOTHING  # flags that reject a value
    warning: str = ""

    def meaning(self, name: str) -> str:
        """The name and usual unit that a heading stands for, or '' if it speaks for itself."""
        for pattern, meaning in self.names.items():
            if found := re.fullmatch(pattern, name, re.IGNORECASE):
                return found.expand(meaning)
        return ""

    def header_in(self, lines: Sequence[str]) -> int | None:
        """The number of the header's line, from 1."""
        start = re.compile(f'"?{self.header_line}', re.IGNORECASE)
        found = (number for number, line in enumerate(lines, 1) if start.match(line))
        return next(found, None) if self.header_line else None


_PROVIDERS = [*(Provider(**row) for row in _ROWS), Provider()]


def possible_providers(file: str, lines: Sequence[str]) -> list[Provider]:
    """Those that fit a file's name and first lines. The last is that of a plain table."""
    return [
        provider
        for provider in _PROVIDERS
        if re.fullmatch(provider.file, PureWindowsPath(file).name, re.IGNORECASE)
        and re.search(provider.text, "\n".join(lines), re.MULTILINE)
        and (not provider.header_line or provider.header_in(lines))
    ]


@dataclass(frozen=True)
class Hints:
    """What the user says about the files, where they do not speak for themselves.

    columns: its keys are quantities, ROLES, settings such as 'header', and 'where HEADING'. A key
        holds for all files, or for one if it is written as 'FILE:KEY'.
    option: the command line's name for `columns`, for messages.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None
    date_order: str | None = None
    site: str | None = None
    option: str = "--column"
    file: str = ""  # the one that `for_file` has narrowed them to

    def entries(self) -> list[tuple[str, str, str]]:
        """The file ('' for all), the key and the value of each of `columns`."""
        parts = ((_KEY.fullmatch(key.strip()), value) for key, value in self.columns.items())
        return [(key[1] or "", key[2], str(value).strip()) for key, value in parts if key]

    def for_file(self, name: str) -> "Hints":
        columns = {
            key: value
            for file, key, value in sorted(self.entries())
            if not file or is_file_named(name, file)
        }
        decimal = columns.get("decimal", self.decimal)
        order = columns.get("date_order", self.date_order)
        if decimal not in (None, ".", ","):
            raise InputError(f"The decimal mark must be '.' or ',', not '{decimal}'.")
        if order not in (None, "dmy", "mdy", "ymd"):
            raise InputError(f"The date order must be dmy, mdy or ymd, not '{order}'.")
        return replace(self, columns=columns, decimal=decimal, date_order=order, file=name)

    def check_keys(self, quantities: Collection[str]) -> None:
        known = [*quantities, *ROLES, *_SETTINGS]
        keys = [key for _, key, _ in self.entries() if not key.startswith("where ")]
        if unknown := [key for key in keys if key not in known]:
            cause = "is not a quantity that these files can hold."
            raise InputError(*(f"'{key}' {cause} {suggestion(key, known)}" for key in unknown))

    def check_files(self, names: Collection[str]) -> None:
        for file, key, _ in self.entries():
            if file and not any(is_file_named(name, file) for name in names):
                raise InputError(
                    f"'{file}:{key}' is for a file that was not read. {suggestion(file, names)}"
                )

    def advice(self, choice: str) -> str:
        """How to make a choice for this file, for messages."""
        given = f"{PureWindowsPath(self.file).name}:{choice}"
        return f"{self.option} '{given}' (columns in Python and project files)"


def parted(columns: Mapping[str, str], *files: object) -> tuple[dict[str, str], dict[str, str]]:
    """The choices that are written for any of these files, and all the others."""
    entries = zip(columns, Hints(columns).entries(), strict=True)
    own = [key for key, (file, _, _) in entries if any(is_file_named(str(f), file) for f in files)]
    return {key: columns[key] for key in own}, {k: v for k, v in columns.items() if k not in own}


def is_file_named(file: str, pattern: str) -> bool:
    """Folders and letter case do not count, and the pattern may have * and ? in it."""
    name, wanted = (PureWindowsPath(text).name.lower() for text in (file, pattern))
    return name == wanted or fnmatch(name, wanted)
