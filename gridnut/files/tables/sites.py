"""Telling apart the places whose rows share a table."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from gridnut.core.errors import InputError, some_of
from gridnut.files.tables.numbers import MISSING
from gridnut.files.tables.table import Column, Table

_SITE_NAME = re.compile(
    "(sampl(e|ing)|monitoring|observation|weather|gauging|havainto|nayt(e|teenotto)|mittaus|vann|"
    "male|mat|prov(e|tagnings)?|overvaknings)*"
    "(site|station|stn|stasjon|asema|pai(kka|kan)|lok(al|alitet)?|location|place|plats|point|piste|"
    "punkt|stream|river|catchment|watershed|well|gauge|weir|plot|kohde|oja|puro|uoma|valumaalue|"
    "vattendrag|messstelle|source(?=id)|sta(?=id))[ns]?"
    "(name|nimi|navn|namn|label|id|identifier|idnumero|code|kode?|koodi|tunnus|no|nr|num[bm]er)?"
    "|name|nimi|navn|namn"
)


def site_column(table: Table, named: str | None) -> Column | None:
    """The column that the user named, or the first of a site's names or codes that varies."""
    if named:
        return table.find(named)
    columns = [c for c in table.columns if _SITE_NAME.fullmatch(c.key) and not _is_measured(c)]
    columns.sort(key=lambda column: (len(sites_in(column.cells)) < 2, column.cells[0].isdigit()))
    return columns[0] if columns else None


def _is_measured(column: Column) -> bool:
    """Flows may stand under 'Weir' or 'Gauge'."""
    numbers = [cell for cell in column.texts[:50] if re.fullmatch(r"-?\d+([.,]\d+)?", cell)]
    return bool(numbers and (column.unit or not all(map(str.isdigit, numbers))))


def sites_in(cells: Iterable[str]) -> list[str]:
    spellings = {_key(cell): cell.strip() for cell in sorted(set(cells), reverse=True)}
    return sorted(name for key, name in spellings.items() if key not in MISSING)


def rows_of_site(table: Table, site: str | None, named: str | None) -> NDArray[np.bool_]:
    """A site may be chosen by what any column calls it. A table of one other site is kept whole."""
    if site is None:
        return np.ones(len(table), bool)
    own = site_column(table, named)
    is_number = site.strip().isdigit()
    others = [c for c in table.columns if _SITE_NAME.fullmatch(c.key) or not is_number]
    for column in [own, *others] if own else others:
        if cells := {cell for cell in set(column.cells) if _key(cell) == _key(site)}:
            return np.array([cell in cells for cell in column.cells])
    if own and len(sites_in(own.cells)) > 1:
        raise InputError(
            f"{table.name} has no site '{site}'. Its sites are {some_of(sites_in(own.cells), 10)}."
        )
    table.warnings.append(f"{table.name} does not name the site '{site}'. All its rows were read.")
    return np.ones(len(table), bool)


def _key(site: str) -> str:
    return "".join(unicodedata.normalize("NFKC", site).casefold().split())
