"""What a plan is asked for: the [plan] table of a project, the flags and the keywords."""

import datetime
from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, create_model, model_validator

from gridnut.analysis.columns import LEAST_VOLUME_M3_HA
from gridnut.analysis.stands import name_of
from gridnut.core.dates import as_day
from gridnut.core.errors import InputError, suggestion
from gridnut.core.parameters.future import Economy
from gridnut.core.solutes import LEADING, SOLUTES, solute_named
from gridnut.model.water_bodies import STRUCTURES

PROGRAMMES: tuple[str, ...] = ("clear_cut", "thinning", "continuous_cover")
PARTIAL_CUT = "partial_cut"  # one cut of a given share, where no programmes are asked for
SALEABLE_M3_HA = 40.0
_WITH_PROGRAMMES = {
    "min_removal_m3_ha": SALEABLE_M3_HA,
    "min_basal_area_m2_ha": 10.0,
    "buffer_m": [0.0, 15.0, 30.0],
}


class Programme(NamedTuple):
    """A way to treat a stand: a cut of a share, which may be repeated so many years later."""

    name: str
    share: float
    again_yr: tuple[int, ...] = ()
    preparation: Literal["none", "mounding"] = "none"

    def dates(self, first: datetime.date) -> list[datetime.date]:
        return [first.replace(year=first.year + years) for years in (0, *self.again_yr)]


def _listed(value: Any) -> list[Any]:
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    return list(value) if isinstance(value, list | tuple | range) else [value]


def _months(value: Any) -> list[datetime.date]:
    return [as_day(each, "the value").date().replace(day=1) for each in _listed(value)]


def _chosen_among(known: tuple[str, ...], value: Any) -> list[str]:
    """Names as users spell them, or 'all' or 'none'."""
    if isinstance(value, bool):
        return list(known) * value
    texts = (text for each in _listed(value) for text in str(each).lower().split(","))
    names = ["_".join(text.replace("-", " ").split()) for text in texts]
    for name in names:
        if name not in (choices := (*known, "all", "none")):
            raise ValueError(f"'{name}' is unknown. {suggestion(name, choices).rstrip('.')}")
    return [name for name in known if name in names or "all" in names]


def _objective(value: Any) -> str | dict[str, float]:
    """'both', or weights by solute."""
    if isinstance(value, str) and value.strip().lower() == "both":
        return "both"
    try:
        if isinstance(given := value, str):
            given = dict(each.split("=") if "=" in each else (each, 1) for each in value.split(","))
        weights = {solute_named(name).name: float(weight) for name, weight in given.items()}
    except (AttributeError, TypeError, ValueError):
        weights = {}
    usable = all(0 <= weight < np.inf for weight in weights.values())
    if not usable or not any(weights.values()):
        raise ValueError(
            f"{value!r} is not {', '.join(SOLUTES)}, both, or weights for a kg of each, as N=1,P=10"
        )
    return weights


def _by_catchment(value: Any) -> dict[str | None, Any]:
    """None stands for every catchment."""
    caps = value if isinstance(value, Mapping) else {None: value}
    return {None if name is None else name_of(name): cap for name, cap in caps.items()}


_Amount = Annotated[float, Field(ge=0, le=1e12, strict=True)]
_Positive = Annotated[float, Field(gt=0, le=1e12, strict=True)]
_Share = Annotated[float, Field(gt=0, le=1, strict=True)]
_Caps = Annotated[dict[str | None, _Amount], BeforeValidator(_by_catchment)]
_Names = Annotated[list[str], BeforeValidator(lambda v: list(map(name_of, _listed(v))))]
_LISTED = BeforeValidator(_listed)
_FEW = Field(min_length=1, max_length=5)
_CAP_FIELDS: dict[str, Any] = {
    **{f"cap_{solute.key}_kg_yr": (_Amount | None, None) for solute in SOLUTES.values()},
    "cap_percent": (_Caps, {}),
    **{f"catchment_cap_{solute.key}_kg_yr": (_Caps, {}) for solute in SOLUTES.values()},
}


class PlanOptions(create_model("Caps", **_CAP_FIELDS), BaseModel):  # type: ignore[misc]
    """`stands` and `protected` are checked when they are read."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    volume_m3: Annotated[list[_Positive], _LISTED] = []
    date: Annotated[list[datetime.date], BeforeValidator(_months)] = Field([], max_length=20)
    minimise: Annotated[str | dict[str, float], BeforeValidator(_objective)] = {LEADING.name: 1.0}
    max_loss_percent: float | None = Field(None, ge=0, le=100, strict=True)
    stands: Any = None
    stand_field: str | None = None
    only_own_stands: bool = Field(False, strict=True)
    programmes: Annotated[list[str], BeforeValidator(partial(_chosen_among, PROGRAMMES))] = []
    structures: Annotated[list[str], BeforeValidator(partial(_chosen_among, STRUCTURES))] = []
    share: Annotated[list[_Share], _FEW, _LISTED] = [1.0]
    buffer_m: Annotated[list[_Amount], _FEW, _LISTED] = [0.0]
    min_volume_m3_ha: _Amount = LEAST_VOLUME_M3_HA
    min_age_yr: _Amount = 0.0
    min_removal_m3_ha: _Amount = 0.0
    min_basal_area_m2_ha: _Amount = 0.0
    protected: Annotated[list[Any], _LISTED] = []
    max_area_share: _Share = 1.0
    no_neighbours: bool = Field(False, strict=True)
    lock_in: _Names = []
    lock_out: _Names = []
    gap: float | None = Field(None, ge=0, lt=1, strict=True)
    time_limit_s: _Positive = 60.0

    @model_validator(mode="before")
    @classmethod
    def _with_the_defaults_of_programmes(cls, given: Any) -> Any:
        if given.get("max_loss_percent") is not None:
            given = {"programmes": "all", "structures": "all"} | given
        return (
            _WITH_PROGRAMMES | given
            if _chosen_among(PROGRAMMES, given.get("programmes") or [])
            else given
        )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        dates, volumes = len(self.date), len(self.volume_m3)
        if volumes > 1 and dates != volumes:
            raise ValueError(
                f"each period needs a date and a volume, but {dates} dates and {volumes} volumes "
                "are given"
            )
        if len(set(self.date)) < dates:
            raise ValueError("two dates fall in the same month. Give their volumes as one")
        if self.structures and self.max_loss_percent is None:
            raise ValueError("structures need max_loss_percent, which limits what they may cost")
        return self

    @property
    def caps(self) -> list[str]:
        """The keys of the caps on load that are set."""
        return [key for key in _CAP_FIELDS if getattr(self, key) not in (None, {})]

    def programmes_under(self, economy: Economy) -> list[Programme]:
        """The ways to treat a stand, heaviest first. Given shares replace the usual ones."""
        shares = sorted(set(self.share), reverse=True)
        if not self.programmes:
            return [Programme(PARTIAL_CUT if share < 1 else "clear_cut", share) for share in shares]
        is_given = "share" in self.model_fields_set
        partial = [share for share in shares if share < 1]
        cycles = economy.selection_cycle_yr * np.arange(1, economy.later_cuts + 1)
        every = [
            *[Programme("clear_cut", 1.0, preparation="mounding")] * (1 in shares),
            *(
                Programme("thinning", s)
                for s in (partial if is_given else [economy.thinning_share])
            ),
            *(
                Programme("continuous_cover", share, tuple(cycles.tolist()))
                for share in (partial if is_given else [economy.selection_share])
            ),
        ]
        if not (chosen := [each for each in every if each.name in self.programmes]):
            raise InputError(
                "No programme fits the shares. A clear-cut takes the share 1, and the others less."
            )
        return chosen

    def without(self, *keys: str) -> "PlanOptions":
        free = PlanOptions(min_volume_m3_ha=0.0)
        return self.model_copy(update={key: getattr(free, key) for key in keys})
