"""The fields of users' polygons: dates, numbers, and the forest agencies' layouts."""

from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridnut.core.errors import InputError, some_of
from gridnut.files.measures.kinds import Harvest, Measure
from gridnut.files.tables.dates import DateError, parse_dates
from gridnut.files.tables.numbers import parse_number
from gridnut.files.vectors import field_of


class Register(NamedTuple):
    """An agency's register of planned cuts. It is recognised by its `fields`.

    layer: its name in a file of several layers.
    practice: the field of the kind of felling, whose clear-cuts match the pattern `clear_cuts`.
    dates: the fields that may date a declaration, the best first.
    completion_year: a field that postpones the cut.
    """

    layer: str
    fields: tuple[str, ...]
    practice: str
    clear_cuts: str
    dates: tuple[str, ...]
    completion_year: str = ""


REGISTERS = (
    # The Finnish Forest Centre's forest-use declarations. The codes are clear-cut, strip and
    # seed-tree felling, clearing for other land use, and regeneration after damage.
    Register(
        layer="forestusedeclaration",
        fields=("cuttingrealizationpractice",),
        practice="cuttingrealizationpractice",
        clear_cuts=r"0?(4|5|8|9|10|15|16|18|19|21|22|25)(\.0)?",
        dates=("declarationarrivaldate", "standarrivaldate", "declarationarrivalyear"),
        completion_year="completionyear",
    ),
    # The Swedish Forest Agency's notifications: regeneration felling, or clearing for other use.
    # Its shapefiles spell å, ä and ö in a DOS code page, so any letters may stand for them.
    Register(
        layer="AvverkningsAnmalanYta",
        fields=("avverktyp", "inkomdatum"),
        practice="avverktyp",
        clear_cuts=r"f.{1,2}ryngringsavverkning.*|.*annat .{1,2}ndam.{1,2}l.*",
        dates=("avvdatum", "date", "inkomdatum"),
    ),
)
# Other names of a measure's fields. `avvdatum` dates the Swedish Forest Agency's completed cuts.
FIELD_NAMES = {
    "kind": ("measure", "toimenpide"),
    "date": ("harvest_date", "cut_date", "pvm", "avvdatum", "year", "harvest_year", "vuosi"),
    "share": ("cut_share", "harvest_share", "osuus"),
}
_OR_ONE_DATE = (
    "or give one date for all: --harvest-date 2010-01-01 (`date` in Python and projects)."
)
_IN_UTC = r"\d{4}-\d\d-\d\d[T ][\d:.]+ ?(?:Z|UTC|\+00(?::?00)?)"
_EPOCH_MILLISECONDS = r"\d{12,13}(?:\.0)?"  # as ArcGIS services give dates
# Clock time, with summer time, runs up to this far ahead of the sun.
_CLOCK_LEAD = pd.Timedelta(hours=2.5)


def register_of(features: pd.DataFrame) -> Register | None:
    for register in REGISTERS:
        if all(field_of(features, [name]) is not None for name in register.fields):
            return register
    return None


def named_field(features: pd.DataFrame, name: str) -> pd.Series:
    """The field that the user named."""
    if (column := field_of(features, [name])) is None:
        raise InputError(f"it has no field '{name}'. {_fields_sentence(features)}")
    return column


def _fields_sentence(features: pd.DataFrame) -> str:
    names = [name for name in features if name != "geometry"]
    return f"Its fields are: {some_of(names, 20) or 'none'}."


def texts_of(column: pd.Series) -> pd.Series:
    return column.astype(object).where(column.notna(), "").map(str).astype(object).str.strip()


def value_of(text: str) -> float | str:
    """A number, NaN where it is marked as missing, or else the text in lower case."""
    with suppress(ValueError):
        return parse_number(text.removesuffix("%"), ".") / (100 if text.endswith("%") else 1)
    return text.lower()


def days_of(
    features: pd.DataFrame, column: pd.Series | None, longitude_deg: float, notes: list[str]
) -> pd.Series:
    """The local days in a field of the features."""
    if column is None:
        raise InputError(
            f"its polygons have no date. {_fields_sentence(features)} Name the right one with "
            f"--harvest-date-field (`date_field`), {_OR_ONE_DATE}"
        )
    texts = texts_of(column)
    if blank := int((texts == "").sum()):
        raise InputError(
            f"'{column.name}' is empty for {blank} polygons. Fill it in, {_OR_ONE_DATE}"
        )
    # A year alone, or a year and month, stands for its first day.
    cells = texts.str.replace(r"^(\d{4})(\.0)?$", r"\1-01", regex=True)
    cells = cells.str.replace(r"^(\d{4}-\d\d)$", r"\1-01", regex=True)
    stamps = _utc_stamps(texts)
    local = _local_days(stamps, longitude_deg)
    cells[stamps.index] = local.dt.strftime("%Y-%m-%d")
    try:
        found = parse_dates(list(cells), None).days()
        row = int(found.isna().argmax()) if found.hasnans else None
    except DateError as error:
        row = error.row
    if row is not None:
        raise InputError(
            f"'{texts.iloc[row]}' in the field '{column.name}' is not a date, or can be read in "
            f"two ways. Write dates as 2010-01-31, {_OR_ONE_DATE}"
        )
    days = pd.Series(found, column.index, name=column.name)
    guesses = {
        "is in UTC": (local.dt.month != stamps.dt.month).reindex(days.index, fill_value=False),
        "has no century": ~cells.str.contains(r"\d{4}"),
    }
    for cause, rows in guesses.items():
        if rows.any():
            notes.append(
                f"'{texts[rows].iloc[0]}' in the field '{column.name}' {cause}, and is read as "
                f"{days[rows].iloc[0]:%Y-%m-%d}."
            )
    return days


def _utc_stamps(texts: pd.Series) -> pd.Series:
    """Those of the texts that are instants in UTC, as timestamps."""
    written = pd.to_datetime(
        texts[texts.str.fullmatch(_IN_UTC)], format="mixed", utc=True, errors="coerce"
    )
    counts = texts[texts.str.fullmatch(_EPOCH_MILLISECONDS)].astype(float)
    # Twelve digits that begin like a year are a date with its hour and minute.
    counted = pd.to_datetime(counts[counts > 2.2e11], unit="ms", utc=True, errors="coerce")
    return pd.concat([written.dt.as_unit("s"), counted.dt.as_unit("s")]).dropna()


def _local_days(stamps: pd.Series, longitude_deg: float) -> pd.Series:
    """Programs store a date as midnight in UTC, or as the local midnight turned into UTC."""
    solar = stamps + pd.Timedelta(hours=round(longitude_deg / 15))
    may_be_midnight = stamps == stamps.dt.floor("30min")
    local = solar.mask(may_be_midnight, solar + _CLOCK_LEAD)
    return local.mask(stamps == stamps.dt.normalize(), stamps)


def declared_cuts(
    features: pd.DataFrame, register: Register, share: float | None, notes: list[str]
) -> pd.Series:
    """The share of each declaration that is cut. The given share is that of the thinnings."""
    practices = texts_of(named_field(features, register.practice))
    is_clear = practices.str.fullmatch(register.clear_cuts, case=False).astype(bool)
    if share is None and not is_clear.all():
        notes.append(
            f"{(~is_clear).sum()} of the {is_clear.size} declarations in the catchment are not "
            "clear-cuts, and are left out. To cut them in part, give a share: --harvest-share 0.3."
        )
    return is_clear.map({True: 1.0, False: share}).dropna().astype(float)


def declared_days(
    features: pd.DataFrame, register: Register, longitude_deg: float, notes: list[str]
) -> pd.Series:
    columns = (field_of(features, [name], _holds_days) for name in register.dates)
    filled = (each for each in columns if each is not None and (texts_of(each) != "").any())
    days = days_of(features, next(filled, None), longitude_deg, notes)
    note = f"a declaration is an intention. Each is cut in the month of its '{days.name}'"
    if (years := field_of(features, [register.completion_year])) is not None:
        years = pd.to_numeric(years, errors="coerce")
        later = (years > days.dt.year) & (years < 2200)
        days[later] = [pd.Timestamp(int(year), 1, 1) for year in years[later]]
        note += ", or in January of its completion year where that is later"
    notes.append(f"{note}.")
    return days


def _holds_days(column: pd.Series) -> bool:
    whole_date = r"\d{1,4}[-./]\d\d?[-./]\d{2,4}(\b|T)|(19|20)\d\d[01]\d[0-3]\d$"
    return bool(texts_of(column).str.match(whole_date).all())


def drop_lapsed_declarations(cuts: Iterable[Measure], notes: list[str]) -> None:
    """Keep the last clear-cut of a cell. A renewed declaration means that the first lapsed."""
    later = np.False_
    for cut in sorted(cuts, key=lambda cut: cut.month, reverse=True):
        if isinstance(cut, Harvest) and cut.share == 1:
            cells = np.asarray(cut.where)
            if (cells & later).any():
                notes.append("cells declared for a clear-cut twice are cut at the later date.")
            cells &= ~later
            later = later | cells
