"""Rows and grids of copies."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from .model import Model, Number, Whole


class Repeat(Model):
    """A row of copies.

    Attributes:
        count: With the first.
        step: From each to the next. For a layer, or in 1D, it may be one number.
    """

    count: Annotated[Whole, Field(ge=1)]
    step: Number | tuple[Number, ...]

    @model_validator(mode="before")
    @classmethod
    def _step_of_numbers(cls, data: object) -> object:
        step = data.get("step", 1.0) if isinstance(data, dict) else 1.0
        if np.asarray(step, dtype=object).ndim > 1 or np.asarray(step).dtype.kind not in "iuf":
            raise ValueError("step: must be a number or a vector, like [420, 0, 0]; for a grid, give a list of repeats")
        if not np.isfinite(step).all() or not np.any(step):
            raise ValueError("step: must be finite and not zero")
        return data


def _one_or_several(given: object, validate: ValidatorFunctionWrapHandler) -> Repeat | tuple[Repeat, ...] | None:
    """Each form is validated by itself, so that a message isn't doubled for the other."""
    if given is None:
        return None
    if isinstance(given, list | tuple) and all(isinstance(row, dict | Repeat) for row in given):
        return tuple(Repeat.model_validate(row) for row in given)
    if not isinstance(given, dict | Repeat):
        raise ValueError("must be like { count = 3, step = [420, 0, 0] }, or a list of those for a grid")
    return Repeat.model_validate(given)


Repeats = Annotated[Repeat | tuple[Repeat, ...] | None, WrapValidator(_one_or_several)]


def _rows(repeats: Repeats) -> tuple[Repeat, ...]:
    return (repeats,) if isinstance(repeats, Repeat) else repeats or ()


def count_of(repeats: Repeats) -> int:
    return math.prod(row.count for row in _rows(repeats))


def check_steps(repeats: Repeats, dimension: int) -> None:
    """Raise unless each has so many coordinates."""
    if any(np.size(row.step) != dimension for row in _rows(repeats)):
        raise ValueError("repeat.step: needs " + ("one number" if dimension == 1 else f"{dimension} coordinates"))


def offsets_of(repeats: Repeats) -> np.ndarray:
    """Of all the copies, by (copy, coordinate). The first is zero."""
    offsets = np.zeros((1, 1))
    for row in _rows(repeats):
        offsets = np.concatenate([offsets + number * np.atleast_1d(row.step) for number in range(row.count)])
    return offsets
