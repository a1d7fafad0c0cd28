"""One number of a problem, by its key in the problem file, such as `shapes[0].radius` or `materials.glass.index`."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from fenics_resonances.errors import InputError
from fenics_resonances.geometries.model import choose
from fenics_resonances.problem.file import plain_errors
from fenics_resonances.problem.model import Problem

# From the number that stands at a key, if any, to the new one.
Change = Callable[[Any], float]


def _changed(part: Any, path: list[str], change: Change) -> Any:
    if not path:
        if isinstance(part, bool) or not isinstance(part, int | float | complex | None):
            hint = "; add an index, like [0]" if isinstance(part, list | tuple) else ""
            raise ValueError(f"it isn't a single number{hint}")
        return change(part)
    step, *rest = path
    if isinstance(part, dict):
        key = choose(step, part, "key")
        return part | {key: _changed(part[key], rest, change)}
    if isinstance(part, list | tuple) and step.isdecimal() and int(step) < len(part):
        entries = list(part)
        entries[int(step)] = _changed(entries[int(step)], rest, change)
        return entries
    raise ValueError(f"there is no entry {step!r}; lists count from 0")


def _with_changes(problem: Problem, changes: Mapping[str, Change]) -> Problem:
    data = problem.model_dump()
    for parameter, change in changes.items():
        try:
            data = _changed(data, re.findall(r"[^.\[\]]+", parameter), change)
        except ValueError as failure:
            raise InputError(f"parameter {parameter}: {failure}") from None
    with plain_errors():
        return Problem.model_validate(data)


def with_number(problem: Problem, parameter: str, value: float) -> Problem:
    """The problem with a value at one key."""
    return _with_changes(problem, {parameter: lambda _: value})


def _adding(step: float) -> Change:
    def change(number: Any) -> float:
        if number is None:
            raise ValueError("the problem doesn't give it")
        if not isinstance(number, float):
            raise ValueError("it is a count, which can't change by a little")
        return number + step

    return change


def with_steps(problem: Problem, steps: Mapping[str, float]) -> Problem:
    """The problem with something added to the number at each of some keys."""
    return _with_changes(problem, {parameter: _adding(step) for parameter, step in steps.items()})
