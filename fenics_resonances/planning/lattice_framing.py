"""The frame of a problem with a lattice: its periods, its mirror planes and the place of its unit cell."""

from dataclasses import replace

import numpy as np

from fenics_resonances.errors import InputError
from fenics_resonances.fields.symmetry import Symmetry
from fenics_resonances.geometries.cell_choice import with_clean_faces
from fenics_resonances.geometries.domains import AIR, Slabs
from fenics_resonances.geometries.frame import Frame, Mirror
from fenics_resonances.geometries.images import fraction_range, reduced_vectors
from fenics_resonances.geometries.mirrors import find_mirror
from fenics_resonances.geometries.periods import cell_corners, periodic_axes
from fenics_resonances.geometries.shapes import ALIGNED
from fenics_resonances.planning.length_checks import check_lengths
from fenics_resonances.planning.symmetry_search import images_of_layers, is_same_in_mirror, may_use_mirrors
from fenics_resonances.problem.lattice import Lattice
from fenics_resonances.problem.model import Problem
from fenics_resonances.scaled.stack import visible_slabs

# Twice a Bloch fraction is whole if it misses by no more than this rounding.
SAME_FRACTION = 1e-12


def _extent(problem: Problem, dimension: int) -> np.ndarray:
    """The two corners of the box round the shapes, as rows. Without shapes, it is that round the layers' planes."""
    corners = [shape.bounding_box() for shape in problem.bodies]
    if not corners:
        heights = [plane for layer in problem.all_layers for plane in layer.planes]
        corners = [np.outer(heights or [0.0], np.eye(dimension)[-1])]
    points = np.concatenate(corners)
    return np.array([points.min(axis=0), points.max(axis=0)])


def _frame_about(center: np.ndarray, vectors: np.ndarray, extent: np.ndarray) -> Frame:
    """The least frame that holds the cell of some vectors, times an extent along the axes that they leave open."""
    is_open = ~periodic_axes(tuple(vectors))
    along_open = abs(extent - center).max(axis=0) * is_open
    length = float(np.linalg.norm(cell_corners(tuple(vectors)) + along_open, axis=1).max())
    periods = tuple(map(tuple, (vectors / length).tolist()))
    return Frame(tuple(center.tolist()), length, periods=periods)


def _allows_mirror(lattice: Lattice, vectors: np.ndarray, axis: int) -> bool:
    """Whether each reduced vector lies along an axis or across it, and the Bloch phase along the axis is ±1."""
    for vector in vectors[vectors[:, axis] != 0]:
        multiples = np.round(vector @ np.linalg.pinv(lattice.vectors))
        twice = 2 * multiples @ lattice.fractions
        if np.count_nonzero(vector) > 1 or abs(twice - round(twice)) > SAME_FRACTION:
            return False
    return True


def _mirror(problem: Problem, frame: Frame, axis: int) -> tuple[float, Mirror] | None:
    """The coordinate of the structure's mirror plane across an axis, and that mirror; or None."""
    if not is_same_in_mirror(problem, frame, np.eye(frame.mesh_dimension)[axis]):
        return None
    materials = [shape.material for shape in problem.bodies]
    found = find_mirror(problem.bodies, materials, axis, frame) if problem.bodies else (frame.center[axis], [])
    if not found:
        return None
    position, image_numbers = found
    images = [number + 1 for number in image_numbers]
    if axis == frame.mesh_dimension - 1:
        of_layers = images_of_layers(problem, replace(frame, center=(*frame.center[:-1], position)))
        if of_layers is None:
            return None
        images += of_layers
    return position, Mirror(axis, tuple(images))


def _range_for_graded(problem: Problem, frame: Frame) -> dict[int, tuple[float, float]]:
    """By period, the fractions by which the centre may move, if the cell is to hold each graded shape itself.

    A formula gives a shape's values where the user has put it, and not on its images.
    """
    least = np.full(len(frame.periods), -np.inf)
    most = np.full(len(frame.periods), np.inf)
    for (key, _), shape in zip(problem.uses(), problem.bodies):
        if not problem.material(shape.material).graded:
            continue
        low, high = fraction_range(shape, frame)
        least = np.maximum(least, high - 0.5)
        most = np.minimum(most, low + 0.5)
        if (least > most + ALIGNED).any():
            raise InputError(
                f"{key}: is graded, and no one cell of the lattice holds this shape and the graded ones before it, so "
                "its formula doesn't say what its copies hold; give them all within one cell, or make it uniform"
            )
    if np.isinf(least).any():
        return {}
    most = np.where(most - least > ALIGNED, most, least)
    return dict(enumerate(zip(least.tolist(), most.tolist())))


def lattice_frames(problem: Problem, use_mirrors: bool) -> tuple[Frame, Frame]:
    """The frame of the cell to mesh, and that of the cell with the cleanest faces.

    They differ where mirrors or graded shapes fix the first one's place along a period.
    """
    lattice = problem.lattice
    assert lattice
    vectors = reduced_vectors(lattice.vectors)
    extent = _extent(problem, lattice.dimension)
    center = extent.mean(axis=0)
    plain = _frame_about(center, vectors, extent)
    check_lengths(problem, plain)
    mirrors = []
    if use_mirrors and may_use_mirrors(problem):
        for axis in Symmetry.of(plain).mirror_axes:
            found = _mirror(problem, plain, axis) if _allows_mirror(lattice, vectors, axis) else None
            if found:
                center[axis], mirror = found
                mirrors.append(mirror)
    frame = replace(_frame_about(center, vectors, extent), mirrors=tuple(mirrors))
    allowed = _range_for_graded(problem, frame)
    for period in np.flatnonzero(vectors[:, frame.halved_axes].any(axis=1)).tolist():
        allowed[period] = (0.0, 0.0)
    slabs = visible_slabs(problem, frame, len(problem.bodies)) or Slabs((), (AIR,))
    clean = with_clean_faces(problem.bodies, frame, slabs, {})
    if not allowed:
        return clean, clean
    return with_clean_faces(problem.bodies, frame, slabs, allowed), clean
