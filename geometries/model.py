"""The base of every immutable, validated input model, and its field types."""

import difflib
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    ValidationInfo,
    model_validator,
)


class GeometryError(ValueError):
    """A shape or a mesh that can't be used."""


def suggestion(word: object, choices: Iterable[str]) -> str:
    """The close of a message about an unknown word: the nearest choice, or all of them."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(word).lower(), by_lower_case, n=1)
    if nearest:
        return f"did you mean {by_lower_case[nearest[0]]!r}?"
    return f"choose from {', '.join(by_lower_case.values())}"


def choose(word: object, choices: Iterable[str], kind: str) -> str:
    """The choice that `word` spells, in any letter case."""
    choices = list(choices)
    for choice in choices:
        if str(word).strip().lower() == choice.lower():
            return choice
    raise ValueError(f"unknown {kind} {word!r}; {suggestion(word, choices)}")


def refuse_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


def _beside_problem_file(path: Path, info: ValidationInfo) -> Path:
    return ((info.context or {}).get("folder", Path()) / path.expanduser()).absolute()


def _ascending_range(bounds: tuple[float, float]) -> tuple[float, float]:
    if not bounds[0] < bounds[1]:
        raise ValueError("must be [lower, upper] with lower < upper; a half-space is like [-inf, 0.0]")
    return bounds


def _infinities_as_text(bounds: tuple[float, float]) -> list[float | str]:
    return [bound if math.isfinite(bound) else str(bound) for bound in bounds]


_Bound = Annotated[float, BeforeValidator(refuse_boolean)]
# Two ascending values of a coordinate, which may be infinite.
Range = Annotated[
    tuple[_Bound, _Bound], AfterValidator(_ascending_range), PlainSerializer(_infinities_as_text, when_used="json")
]
Number = Annotated[float, BeforeValidator(refuse_boolean), Field(allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Whole = Annotated[int, BeforeValidator(refuse_boolean)]
InputFile = Annotated[Path, AfterValidator(_beside_problem_file)]


class Model(BaseModel):
    """Frozen data whose keys may be written in any letter case."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: object) -> object:
        if not isinstance(data, dict):
            return data
        known = {choose(key, cls.model_fields, "key"): value for key, value in data.items()}
        if len(known) < len(data):
            raise ValueError("a key is given twice, in different letter case; keep one")
        return known

    def replace(self, **changes: object) -> Self:
        """A validated copy with some fields changed."""
        return type(self)(**{**{key: getattr(self, key) for key in self.model_fields_set}, **changes})
