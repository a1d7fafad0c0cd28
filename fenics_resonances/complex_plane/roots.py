"""All the roots of an analytic function in a box, by the argument principle.

Round a contour, the number of roots is ∮ d(log f) / 2πi, and their sum is ∮ z d(log f) / 2πi. A box is cut until it
holds one root, which Newton's method then finds from that sum.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.errors import SolverError

Function = Callable[[np.ndarray], np.ndarray]

# A contour is refined until log f changes by less than this in each step, so that no turn of the phase is missed.
LONGEST_LOG_STEP = 0.6
# It is refined at most so often, as a root on the contour would never let that end.
MOST_REFINEMENTS = 50
# Nor is it refined beyond so many points.
MOST_POINTS = 100_000
# After so many steps of Newton's method without convergence, the box is cut instead.
NEWTON_STEPS = 30
# The relative accuracy of a root. Roots that are closer together count as a multiple one.
ROOT_PRECISION = 1e-11
# The step of the central difference for f' is at most this share of |z|.
DIFFERENCE = 1e-6
# It is also at most this share of the box's radius, as another root may lie just outside.
DIFFERENCE_IN_BOX = 1e-3
# Where a box is cut, in turn, until no root lies on the cut. None is a round number.
CUTS = (0.4871, 0.5713, 0.3917)
# If the parts' roots don't add up to the box's, the next contours get this many times the points.
MORE_POINTS = 4


class _Moments(NamedTuple):
    """The number of roots in a contour, and roughly their sum."""

    number: int
    total: complex


def windings(values: np.ndarray) -> np.ndarray:
    """The number of roots less that of poles in closed contours, from values close together along the last axis."""
    following = np.roll(values, -1, axis=-1)
    steps = np.angle(following * values.conj())
    turns = steps.sum(axis=-1) / (2 * np.pi)
    return np.rint(turns).astype(int)


def cell_windings(values: np.ndarray) -> np.ndarray:
    """The winding number round each cell of a grid, from the values at its nodes along the last two axes.

    A root can't slip between the nodes, however close to a side it lies: it then counts in one cell or the other.
    """
    lower = values[..., :-1, :]
    upper = values[..., 1:, :]
    corners = [lower[..., :-1], lower[..., 1:], upper[..., 1:], upper[..., :-1]]
    return windings(np.stack(corners, axis=-1))


def _moments(function: Function, box: FrequencyBox, per_side: int) -> _Moments:
    """The two integrals round a box. The contour is refined until log f changes little between points."""
    z = box.boundary(per_side)
    z = np.append(z, z[0])
    values = function(z)
    for _ in range(MOST_REFINEMENTS):
        steps = np.log(values[1:] / values[:-1])
        middles = (z[1:] + z[:-1]) / 2
        if not np.isfinite(steps).all() or len(z) > MOST_POINTS:
            break
        coarse = np.flatnonzero(abs(steps) > LONGEST_LOG_STEP)
        if not len(coarse):
            turns = steps.sum().imag / (2 * np.pi)
            total = middles @ steps / (2j * np.pi)
            return _Moments(round(turns), complex(total))
        added = middles[coarse]
        z = np.insert(z, coarse + 1, added)
        values = np.insert(values, coarse + 1, function(added))
    raise SolverError(f"the exact relation has a root on the edge of {box}, or overflows there; move the window")


def _newton(function: Function, z: complex, box: FrequencyBox) -> complex | None:
    """The root that z ← z - f/f' converges to, or None if it finds none in the box."""
    width = min(DIFFERENCE * abs(z), DIFFERENCE_IN_BOX * box.radius)
    stencil = width * np.array([0, 1, -1])
    surroundings = box.grown(box.radius)
    for _ in range(NEWTON_STEPS):
        value, ahead, behind = function(z + stencil)
        step = 2 * width * value / (ahead - behind)
        z -= step
        if not surroundings.contains(z):
            return None
        if abs(step) < ROOT_PRECISION * abs(z):
            return complex(z) if box.contains(z) else None
    return None


def _cut(box: FrequencyBox, share: float) -> tuple[FrequencyBox, FrequencyBox]:
    """The two parts of a box that is cut at a share of its longer side."""
    if box.width > box.height:
        return box.cut_at_real(box.left + share * box.width)
    return box.cut_at_imag(box.bottom + share * box.height)


def roots_in(function: Function, box: FrequencyBox, per_side: int = 32) -> list[complex]:
    """The roots of a function in a box, a multiple one repeatedly.

    Args:
        function: From an array of points to its values there. It has no poles in the box.
        box: No root may lie on its boundary.
        per_side: The first number of points on each side. They must resolve the function's oscillation.
    """
    count, total = _moments(function, box, per_side)
    if count == 0:
        return []
    if count == 1:
        root = _newton(function, total, box)
        if root is not None:
            return [root]
    if box.radius < ROOT_PRECISION * abs(box.center):
        return [box.center] * count

    for share in CUTS:
        found = []
        for part in _cut(box, share):
            found += roots_in(function, part, per_side)
        if len(found) == count:
            return found
        per_side *= MORE_POINTS
        count = _moments(function, box, per_side).number
    raise SolverError(f"the roots of the exact relation in {box} can't be separated")
