"""The frame round a problem's shapes, with any axis of revolution and mirror planes, and their survey in it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fenics_resonances.geometries.frame import Frame, enclosing_frame, frame_round_axis
from fenics_resonances.geometries.lattice_survey import survey_lattice
from fenics_resonances.geometries.solids import common_axes
from fenics_resonances.geometries.survey import Survey, survey_shapes
from fenics_resonances.planning.lattice_framing import lattice_frames
from fenics_resonances.planning.length_checks import check_lengths
from fenics_resonances.planning.symmetry_search import is_same_round_axis, material_names, with_mirrors
from fenics_resonances.problem.model import Problem
from fenics_resonances.scaled.stack import visible_slabs


def _hulls(problem: Problem) -> list[tuple[np.ndarray, float]]:
    """Points with a radius, for each thing that the frame must enclose."""
    hulls = [shape.hull() for shape in problem.bodies]
    planes: list[float] = []
    for layer in problem.all_layers:
        planes += layer.planes
    if planes and all(shape.dimension == 1 for shape in problem.bodies):
        # In 1D, a layer with two faces is a resonator like any other.
        hulls.append((np.array(planes)[:, None], 0.0))
    return hulls


def _frames(problem: Problem) -> Iterator[Frame]:
    """A frame for each axis of revolution of the shapes that the settings allow, and last the plain one."""
    settings = problem.solver
    hulls = _hulls(problem)
    plain = enclosing_frame(hulls, settings.center)
    if len(plain.center) == 3 and settings.symmetry == "auto" and not settings.cell_type:
        on_axis = problem.bodies[0].origin
        normal_of_layers = np.eye(3)[2] if problem.layers else None
        for axis in common_axes(problem.bodies, settings.center, normal_of_layers):
            height = (plain.center - on_axis) @ axis
            yield frame_round_axis(hulls, on_axis + height * axis, axis)
    yield plain


def _graded_and_walls(problem: Problem) -> tuple[set[int], set[int]]:
    """The regions of graded materials, and those of walls."""
    graded = set()
    walls = set()
    for region, (_, given) in enumerate(problem.uses(), 1):
        material = problem.material(given)
        if material.graded:
            graded.add(region)
        if material.wall:
            walls.add(region)
    return graded, walls


def _survey(problem: Problem, frame: Frame) -> Survey:
    """Of the whole structure, on both sides of any mirrors."""
    graded, walls = _graded_and_walls(problem)
    whole = replace(frame, mirrors=())
    slabs = visible_slabs(problem, frame, len(problem.bodies))
    names = material_names(problem)
    return survey_shapes(problem.bodies, whole, slabs, names, graded, walls)


def _frame_and_survey_of_lattice(problem: Problem, use_mirrors: bool) -> tuple[Frame, Survey]:
    frame, clean = lattice_frames(problem, use_mirrors)
    graded, walls = _graded_and_walls(problem)
    slabs = visible_slabs(problem, frame, len(problem.bodies))
    names = material_names(problem)
    return frame, survey_lattice(problem.bodies, frame, clean, slabs, names, graded, walls)


def frame_and_survey(problem: Problem, use_mirrors: bool = False) -> tuple[Frame, Survey]:
    """The first frame whose symmetry the materials share, and the survey in it.

    Args:
        problem: Its shapes all have the same dimension.
        use_mirrors: Whether the frame is to have any mirror planes.
    """
    if problem.lattice:
        return _frame_and_survey_of_lattice(problem, use_mirrors)
    for frame in _frames(problem):
        if use_mirrors:
            frame = with_mirrors(problem, frame)
        check_lengths(problem, frame)
        survey = _survey(problem, frame)
        if is_same_round_axis(problem, frame, survey):
            break
    return frame, survey
