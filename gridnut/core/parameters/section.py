"""What every group of parameters can do: carry units and bounds, and take changes by key."""

import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from gridnut.core.errors import InputError, Problems, suggestion


def setting(default: Any, unit: str, description: str, **bounds: Any) -> Any:
    """A parameter with its unit, its meaning and its bounds (gt, ge, lt, le). `...` is none."""
    return Field(default, description=description, json_schema_extra={"unit": unit}, **bounds)


def positive(default: Any, unit: str, description: str) -> Any:
    return setting(default, unit, description, gt=0)


def non_negative(default: Any, unit: str, description: str) -> Any:
    return setting(default, unit, description, ge=0)


def share(default: Any, description: str) -> Any:
    return setting(default, "1", description, ge=0, le=1)


class Section(BaseModel):
    """A frozen group of parameters. Its docstring names their source."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, validate_default=True
    )

    @classmethod
    def of(cls, given: "Self | Mapping[str, Any] | None") -> Self:
        """The defaults with the given changes; a complete set passes through."""
        if isinstance(given, cls):
            return given
        return cls().updated(dict(given)) if given else cls()

    @classmethod
    def from_row(cls, *values: Any) -> Self:
        """From values in the order of the fields, so that a paper's table stays a table."""
        return cls(**dict(zip(cls.model_fields, values, strict=True)))

    def updated(self, changes: Mapping[str, Any]) -> Self:
        """A copy with changes, given by dotted key or as nested tables. Values may be text."""
        given, problems = list(dotted(changes)), Problems()
        # Sections that no key touches are passed on as they are, and need no new check.
        touched = self.model_dump(include={key.partition(".")[0] for key, _ in given})
        values, known = dict(self) | touched, dict(dotted(touched))
        for key, value in given:
            if key not in known:
                problems.add(f"Unknown parameter '{key}'. {_nearest_key(key, [*self.flattened()])}")
                continue
            *sections, name = key.split(".")
            table = values
            for section in sections:
                table = table[section]
            table[name] = _parsed(value)
        try:
            changed = self.model_validate(values)
        except ValidationError as error:
            raise InputError(*problems.found, *map(_explained, error.errors())) from None
        problems.raise_if_any()
        return changed

    def flattened(self) -> dict[str, Any]:
        """Every value by its dotted key."""
        return dict(dotted(self.model_dump()))


def dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from dotted(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}".strip(), value


def _parsed(value: Any) -> Any:
    """Text that pydantic would not convert: lists, and 'none' for a value left to gridnut."""
    if not isinstance(value, str):
        return value
    text = value.strip()
    if text.startswith("["):
        with suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(f"value = {text}")["value"]
    return None if text.lower() == "none" else text


def _nearest_key(key: str, known: list[str]) -> str:
    related = [name for name in known if name.endswith(f".{key}") or name.startswith(f"{key}.")]
    hint = suggestion(related[0] if len(related) == 1 else key, related or known)
    return hint if related or len(hint) < 400 else "docs/parameters.md lists the keys."


def _explained(error: Mapping[str, Any]) -> str:
    key = ".".join(str(part) for part in error["loc"])
    cause = error["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if isinstance(error["input"], Mapping):
        return f"Parameters '{key}': {cause}." if key else f"Parameters: {cause}."
    return f"Parameter '{key}' is {error['input']!r}, but {cause}."
