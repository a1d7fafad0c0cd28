"""One number of a problem, by its key in the problem file, such as `shapes[0].radius` or `materials.glass.index`."""

import re
from collections.abc import Callable, Mapping

from fenics_resonances.errors import InputError
from fenics_resonances.geometries.model import choose
from fenics_resonances.problem.file import plain_errors
from fenics_resonances.problem.model import Problem

# From the number that stands at a key, if any, to the new one.
Change = Callable[[complex | None], float]
# The words for a list's entries, by its key. Those of any other list of a shape are coordinates.
ENTRIES = {
    "bounds": ("lower bound", "upper bound"),
    "clip": ("lower cut", "upper cut"),
    "radii": ("ring radius", "tube radius"),
}
WORDS = {"center": "centre", "semi_axes": "semi-axis", "vertices": "vertex", "index": "refractive index"}
# The keys of shapes and layers that aren't lengths, with their units.
NOT_LENGTHS = {"angle": "degrees", "sidewall_angle": "degrees", "count": None, "scale": None, "axis": None}


def _path(parameter: str) -> list[str]:
    return re.findall(r"[^.\[\]]+", parameter)


def _changed(part: object, path: list[str], change: Change) -> object:
    if not path:
        if isinstance(part, bool) or not isinstance(part, int | float | complex | None):
            hint = "; add an index, like [0]" if isinstance(part, list | tuple) else ""
            raise ValueError(f"it isn't a single number{hint}")
        return change(part)
    step, *rest = path
    if part is None:
        raise ValueError("the problem doesn't give it; add the key first")
    if isinstance(part, dict):
        key = choose(step, part, "key")
        return part | {key: _changed(part[key], rest, change)}
    if isinstance(part, list | tuple) and step.isdecimal() and int(step) < len(part):
        entries = list(part)
        entries[int(step)] = _changed(entries[int(step)], rest, change)
        return entries
    raise ValueError(f"there is no entry {step!r}; lists count from 0")


def _with_changes(problem: Problem, changes: Mapping[str, Change]) -> Problem:
    given = problem.model_dump()
    if problem.lattice:
        given["lattice"]["bloch"] = problem.lattice.fractions.tolist()
    data: object = given
    for parameter, change in changes.items():
        try:
            data = _changed(data, _path(parameter), change)
        except ValueError as failure:
            raise InputError(f"parameter {parameter}: {failure}") from None
    with plain_errors():
        return Problem.model_validate(data)


def with_number(problem: Problem, parameter: str, value: float) -> Problem:
    """The problem with a value at one key."""
    return _with_changes(problem, {parameter: lambda _: value})


def _adding(step: float) -> Change:
    def change(number: complex | None) -> float:
        if number is None:
            raise ValueError("the problem doesn't give it")
        if not isinstance(number, float):
            raise ValueError("it is a count, which can't change by a little")
        return number + step

    return change


def with_steps(problem: Problem, steps: Mapping[str, float]) -> Problem:
    """The problem with something added to the number at each of some keys."""
    return _with_changes(problem, {parameter: _adding(step) for parameter, step in steps.items()})


def _quantity(path: list[str]) -> str:
    """Such as "centre z", from the keys within a shape, a layer or a material."""
    *numbered, last = path
    if numbered and last.isdecimal():
        key = next(step for step in reversed(numbered) if not step.isdecimal())
        if key in ENTRIES:
            return ENTRIES[key][int(last)]
        path = [*numbered, ("rz" if key == "profile" else "xyz")[int(last)]]
    words = [WORDS.get(step, step) for step in path if step not in ("material", "drude_lorentz")]
    return " ".join(words).replace("_", " ")


def _of_lattice(problem: Problem, key: str, path: list[str]) -> str:
    """An entry of `bloch` or of `vectors`, in words."""
    assert problem.lattice
    is_single = len(problem.lattice.vectors) == 1
    if key == "bloch":
        return "Bloch vector (2π / period)" if is_single else f"Bloch vector (fraction of reciprocal vector {path[0]})"
    owner = "the lattice vector" if is_single else f"lattice vector {path[0]}"
    unit = f" ({problem.length_unit.replace('um', 'µm')})" if problem.length_unit else ""
    return f"{'xyz'[int(path[1])]} of {owner}{unit}"


def in_words(problem: Problem, parameter: str) -> str:
    """For the axis of a plot, such as "radius of the cylinder (nm)". The parameter must be one of the problem's."""
    given = _path(parameter)
    group, entry, *path = [step.lower() for step in given] + [""] * (len(given) < 2)
    if group == "lattice" and problem.lattice:
        return _of_lattice(problem, entry, path)
    if not path or group not in ("shapes", "layers", "materials"):
        return " ".join(given).replace("_", " ")
    if group == "materials":
        return f"{_quantity(path)} of {given[1]}"
    kinds = [getattr(part, "type", "layer") for part in getattr(problem, group)]
    kind = kinds[int(entry)]
    owner = f"the {kind}" if kinds.count(kind) == 1 else f"{kind} {entry}"
    key = next(step for step in reversed(path) if not step.isdecimal())
    unit = None if "material" in path else NOT_LENGTHS.get(key, problem.length_unit)
    return f"{_quantity(path)} of {owner}" + (f" ({unit.replace('um', 'µm')})" if unit else "")
