"""Measures from the names of a kind and its settings, as files and options give them."""

from collections.abc import Mapping
from dataclasses import MISSING, fields
from functools import cache
from typing import Any, get_type_hints

from pydantic import BaseModel, ConfigDict, create_model

from gridnut.core.dates import Date
from gridnut.core.errors import InputError, suggestion
from gridnut.files.measures.kinds import MEASURES, Measure
from gridnut.files.toml import checked


class Keys(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def normalised_kind(kind: object) -> str:
    """'Ditch cleaning' as ditch_cleaning, and 'fertilization' as fertilisation."""
    return "_".join(str(kind).lower().replace("-", " ").replace("iz", "is").split())


def kind_named(text: object) -> str:
    if (kind := normalised_kind(text)) not in MEASURES:
        raise InputError(f"'{text}' is no kind of measure. {suggestion(kind, MEASURES)}")
    return kind


def defaults_of(kind: str) -> dict[str, Any]:
    """The settings of a kind, each with its default, or None where it has none."""
    return {
        field.name: None if field.default is MISSING else field.default
        for field in fields(MEASURES[kind])  # type: ignore[arg-type]
        if field.name not in ("where", "date", "warnings")
    }


def model_of(kind: str | None, base: type[Keys] = Keys) -> type[Any]:
    """`base` with the settings of a kind, or of all kinds, as optional keys."""
    return _model((kind,) if kind else tuple(MEASURES), base)


@cache
def _model(kinds: tuple[str, ...], base: type[Keys]) -> type[Any]:
    keys: dict[str, Any] = {
        name: (get_type_hints(MEASURES[kind])[name] | None, None)
        for kind in kinds
        for name in defaults_of(kind)
    }
    return create_model(base.__name__, __base__=base, **keys)


def make_measure(kind: str, where: Any, date: Date, settings: Mapping[str, Any]) -> Measure:
    """A measure from settings that may still be text."""
    title = f"the {kind.replace('_', ' ')}"
    values = checked(model_of(kind), settings, title).model_dump(exclude_none=True)
    for field in fields(MEASURES[kind]):  # type: ignore[arg-type]
        if field.default is MISSING and field.name not in (*values, "where", "date"):
            raise InputError(f"{title} has no {field.name}. Add it.")
    return MEASURES[kind](where, date, **values)  # type: ignore[call-arg]
