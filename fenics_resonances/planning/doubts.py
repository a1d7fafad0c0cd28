"""Warnings about input that is usable, but may not mean what was intended."""

from fenics_resonances.geometries.survey import Survey
from fenics_resonances.problem.model import Problem
from fenics_resonances.scaled.structure import Part
from fenics_resonances.scaled.waves import Waves


def doubts_of_shapes(problem: Problem) -> list[str]:
    """Each shape's own doubts, under its key."""
    warnings = []
    for number, shape in enumerate(problem.shapes):
        for doubt in shape.doubts():
            warnings.append(f"shapes[{number}]: {doubt}")
    return warnings


def gain_warnings(waves: Waves) -> list[str]:
    """A warning for each medium that amplifies, which may be a lossy one in the other sign convention."""
    return [
        f"{name} has gain: with the time factor exp(-iωt), loss is a positive imaginary part of the permittivity "
        "or index, and a negative one of the sound speed. If your data use exp(+iωt), conjugate them"
        for name in waves.amplifying_media()
    ]


def hidden_part_warnings(survey: Survey, parts: list[Part]) -> list[str]:
    """A warning for each shape or layer of which nothing is visible.

    Some copies of a repeat may be covered on purpose, as the missing holes of a crystal's cavity are.
    """
    seen = {*survey.volumes, *survey.walls, *survey.visible}
    visible_keys = {part.key for region, part in enumerate(parts, 1) if region in seen}
    warnings = []
    for key in dict.fromkeys(part.key for part in parts):
        if key in visible_keys or key.startswith("mesh"):
            continue
        name = key.removesuffix(".material")
        kind, _, _ = key.partition("[")
        warnings.append(f"{name} is hidden by later {kind}; list the outer {kind} first")
    return warnings
