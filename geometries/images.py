"""The translates of shapes and points by a lattice's vectors, as far as they come near its unit cell."""

from collections.abc import Sequence
from itertools import combinations, product

import numpy as np
from numpy.typing import ArrayLike

from .frame import Frame
from .model import GeometryError
from .periods import Periods, cell_corners, cell_widths, dual_vectors, periodic_axes
from .placing import Moved
from .shapes import ALIGNED, Shape

# A curved shape reaches beyond its hull's points by less than this share of its span.
BEYOND_HULL = 0.01
# A shape with more images than this near one cell takes too long to cut up.
MOST_IMAGES = 250


def _steps(count: int) -> np.ndarray:
    """All rows of so many entries, each -1, 0 or 1."""
    return np.array(list(product((0, -1, 1), repeat=count)), float).reshape(3**count, count)


def neighbour_shifts(periods: Periods) -> np.ndarray:
    """The vectors from a cell to itself and to each that touches it, as rows."""
    return _steps(len(periods)) @ periods


def _shortened(vector: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The shortest of the vector plus any lattice vector of some others. A tie leaves it as it is."""
    nearest = np.round(vector @ np.linalg.pinv(others))
    candidates = vector - (nearest + _steps(len(others))) @ others
    lengths = np.linalg.norm(candidates, axis=1)
    is_shorter = lengths.min() < (1 - ALIGNED) * np.linalg.norm(vector)
    return candidates[lengths.argmin()] if is_shorter else vector


def reduced_vectors(vectors: ArrayLike) -> np.ndarray:
    """The shortest primitive vectors of a lattice, as rows, by the greedy reduction (Nguyen and Stehlé, 2009).

    Each one's largest coordinate is positive, and one that is only rounding is 0.
    """
    basis = np.array(vectors, float)
    numbers = range(len(basis))
    subsets = [list(each) for size in numbers[1:] for each in combinations(numbers, size)]
    before = None
    while before is None or (basis != before).any():
        before = basis.copy()
        for number, others in product(numbers, subsets):
            if number not in others:
                basis[number] = _shortened(basis[number], basis[others])
    leading = basis[numbers, abs(basis).argmax(axis=1)][:, None]
    return np.where(abs(basis) > ALIGNED * abs(leading), basis * np.sign(leading), 0.0)


def fraction_range(shape: Shape, frame: Frame) -> np.ndarray:
    """The least and the largest fraction of each period in the shape's hull, as two rows."""
    points, radius = shape.hull()
    fractions = frame.scaled(points) @ dual_vectors(frame.periods).T
    padding = radius / frame.length / cell_widths(frame.periods)
    return np.array([fractions.min(axis=0) - padding, fractions.max(axis=0) + padding])


def _may_come_near(shape: Shape, frame: Frame, shifts: np.ndarray, reach: float) -> np.ndarray:
    """For which scaled shifts no plane is found that keeps the shape further than `reach` from the cell.

    The planes are those of a cube's and of the cell's faces, and their diagonals.
    """
    points, radius = shape.hull()
    steps = _steps(len(frame.periods))[1:]
    axes = np.eye(points.shape[1])[periodic_axes(frame.periods)]
    normals = np.vstack([steps @ axes, steps @ dual_vectors(frame.periods)])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    heights = frame.scaled(points) @ normals.T
    padding = radius / frame.length + BEYOND_HULL * np.ptp(heights, axis=0) + ALIGNED
    nearest = heights.min(axis=0) - padding + shifts @ normals.T
    of_cell = (cell_corners(frame.periods) @ normals.T).max(axis=0)
    return (nearest - of_cell <= reach).all(axis=1)


def _images_of(shape: Shape, frame: Frame, reach: float) -> list[Shape]:
    low, high = fraction_range(shape, frame)
    half = 0.5 + reach / cell_widths(frame.periods) + BEYOND_HULL * (high - low) + ALIGNED
    first = np.ceil(-half - high).astype(int)
    last = np.floor(half - low).astype(int)
    if np.prod(last - first + 1.0) > MOST_IMAGES:
        raise GeometryError(
            f"one spans {(high - low).max():.3g} periods of the lattice, which is too many copies to mesh. Are all "
            "lengths in one unit? For an endless shape, one period is long enough"
        )
    shifts = np.array(list(product(*map(range, first, last + 1)))) @ frame.periods
    shifts = shifts[_may_come_near(shape, frame, shifts, reach)]
    return [Moved.of(shape, frame.length * shift) for shift in shifts]


def numbered_images(shapes: Sequence[Shape], frame: Frame, reach: float = 0.0) -> list[tuple[int, Shape]]:
    """Each image that may touch the unit cell, with its shape's region. Without a lattice, the shapes themselves.

    Args:
        shapes: All images of one come before those of the next, which covers them.
        frame: With the periods, and the cell's centre.
        reach: The images within this scaled distance of the cell count too.
    """
    if not frame.periods:
        return list(enumerate(shapes, 1))
    found = []
    for region, shape in enumerate(shapes, 1):
        found += [(region, image) for image in _images_of(shape, frame, reach)]
    return found


def beyond_faces(points: np.ndarray, periods: Periods) -> np.ndarray:
    """How far some scaled points lie beyond the plane of any face that a period joins. It is negative inside.

    The points are rows, and any columns after their coordinates are ignored.
    """
    fractions = points[:, : len(periods[0])] @ dual_vectors(periods).T
    return ((abs(fractions) - 0.5) * cell_widths(periods)).max(axis=1)


def images_of_points(rows: np.ndarray, periods: Periods) -> np.ndarray:
    """The images of points in the unit cell and in each that touches it, by (cell, point, column).

    Each row begins with scaled coordinates, and its other columns are copied.
    """
    dimension = len(periods[0])
    cell_numbers = np.round(rows[:, :dimension] @ dual_vectors(periods).T)
    offsets = neighbour_shifts(periods)[:, None] - cell_numbers @ periods
    return rows + np.pad(offsets, ((0, 0), (0, 0), (0, rows.shape[1] - dimension)))
