"""All the roots of an analytic function in a box, by the argument principle."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.errors import SolverError

Function = Callable[[np.ndarray], np.ndarray]

# The contour is refined, so many times and to so many points at most, until log f changes less than this in a step.
MOST_REFINEMENTS, MOST_POINTS, LONGEST_LOG_STEP = 50, 100_000, 0.6
NEWTON_STEPS, ROOT_PRECISION = 30, 1e-11
# Where a box is cut, in turn, until no root lies on the cut. None is a round number.
CUTS = (0.4871, 0.5713, 0.3917)


def windings(values: np.ndarray) -> np.ndarray:
    """The number of roots less that of poles in closed contours, from values close together along the last axis."""
    steps = np.angle(np.roll(values, -1, axis=-1) * values.conj())
    return np.rint(steps.sum(axis=-1) / (2 * np.pi)).astype(int)


def cell_windings(values: np.ndarray) -> np.ndarray:
    """The same round each cell of a grid, from the values at its nodes along the last two axes.

    A root can't slip between the nodes, however close to a side it lies: it then counts in one cell or the other.
    """
    corners = [values[..., :-1, :-1], values[..., :-1, 1:], values[..., 1:, 1:], values[..., 1:, :-1]]
    return windings(np.stack(corners, axis=-1))


def _count(function: Function, box: FrequencyBox, per_side: int) -> tuple[int, complex]:
    """The number of roots and their sum. The contour is refined until log f changes little between points."""
    z = box.boundary(per_side)
    z = np.append(z, z[0])
    values = function(z)
    for _ in range(MOST_REFINEMENTS):
        steps = np.log(values[1:] / values[:-1])
        middles = (z[1:] + z[:-1]) / 2
        if not np.isfinite(steps).all() or len(z) > MOST_POINTS:
            break
        if not len(coarse := np.flatnonzero(abs(steps) > LONGEST_LOG_STEP)):
            return round(steps.sum().imag / (2 * np.pi)), complex(middles @ steps / (2j * np.pi))
        z = np.insert(z, coarse + 1, middles[coarse])
        values = np.insert(values, coarse + 1, function(middles[coarse]))
    raise SolverError(f"the exact relation has a root on the edge of {box}, or overflows there; move the window")


def _newton(function: Function, z: complex, box: FrequencyBox) -> complex | None:
    width = min(1e-6 * abs(z), 1e-3 * box.radius)
    for _ in range(NEWTON_STEPS):
        value, ahead, behind = function(z + width * np.array([0, 1, -1]))
        step = 2 * width * value / (ahead - behind)
        z -= step
        if not box.grown(box.radius).contains(z):
            return None
        if abs(step) < ROOT_PRECISION * abs(z):
            return complex(z) if box.contains(z) else None
    return None


def roots_in(function: Function, box: FrequencyBox, per_side: int = 32) -> list[complex]:
    """The roots, a multiple one repeatedly. `per_side` must resolve the function's oscillation."""
    count, total = _count(function, box, per_side)
    if count == 1 and (root := _newton(function, total, box)) is not None:
        return [root]
    if count == 0 or box.radius < ROOT_PRECISION * abs(box.center):
        return [box.center] * count
    for share in CUTS:
        if box.width > box.height:
            cut = box.left + share * box.width
            parts = (replace(box, right=cut), replace(box, left=cut))
        else:
            cut = box.bottom + share * box.height
            parts = (replace(box, top=cut), replace(box, bottom=cut))
        found = [root for part in parts for root in roots_in(function, part, per_side)]
        if len(found) == count:
            return found
        per_side *= 4
        count = _count(function, box, per_side)[0]
    raise SolverError(f"the roots of the exact relation in {box} can't be separated")
