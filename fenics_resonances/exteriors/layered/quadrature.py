"""Quadrature rules along a path and over the bearings, which are the unit vectors along the layers."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from fenics_resonances.errors import SolverError
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.scaled.structure import ScaledStructure

# Each panel of a path in the lateral wavenumber has so many Gauss points.
POINTS_PER_PANEL = 10
# An adaptive panel is halved until that changes its integral by less than this share of the whole.
ACCURACY = 1e-8
# It is halved at most so often.
MOST_HALVINGS = 60
# A change under this share of a panel's own integral is rounding.
ROUNDING = 1e-13

_legendre_rule = cache(np.polynomial.legendre.leggauss)


class Rule(NamedTuple):
    """Points along the first axis, and the weight of each."""

    points: np.ndarray
    weights: np.ndarray


def _on_panels(starts: np.ndarray, widths: np.ndarray, count: int) -> Rule:
    nodes, weights = _legendre_rule(count)
    halves = widths[:, None] / 2
    points = starts[:, None] + halves * (nodes + 1)
    return Rule(points.ravel(), (halves * weights).ravel())


def gauss_rule(ends: np.ndarray, count: int = POINTS_PER_PANEL) -> Rule:
    """Gauss's rule with so many points on each straight panel between some ends, which may be complex."""
    return _on_panels(ends[:-1], np.diff(ends), count)


def adaptive_integral(integrand: Callable[[np.ndarray], np.ndarray], ends: np.ndarray, least: float) -> np.ndarray:
    """Integrals whose imaginary parts are wanted. SciPy's adaptive rules take one panel at a time, which is slow.

    Args:
        integrand: From a list of points to the values by (function, point).
        ends: Those of the first panels.
        least: The accuracy is relative to the largest imaginary part, or to this if it is more.

    Returns:
        The integral of each function.
    """

    def by_panel(starts: np.ndarray, widths: np.ndarray) -> np.ndarray:
        points, weights = _on_panels(starts, widths, POINTS_PER_PANEL)
        terms = integrand(points) * weights
        return terms.reshape(-1, len(starts), POINTS_PER_PANEL).sum(axis=2)

    starts = ends[:-1]
    widths = np.diff(ends)
    coarse = by_panel(starts, widths)
    settled = np.zeros(len(coarse), complex)
    for _ in range(MOST_HALVINGS):
        starts = np.concatenate([starts, starts + widths / 2])
        widths = np.tile(widths / 2, 2)
        halves = by_panel(starts, widths)
        left, right = np.split(halves, 2, axis=1)
        fine = left + right
        whole = settled + fine.sum(axis=1)
        # The real part holds a source's own near field, which is far larger than its power. It shows the poles.
        allowed = ACCURACY * (abs(whole.imag).max() + least) + ROUNDING * abs(fine)
        is_open = (abs(fine - coarse) > allowed).any(axis=0)
        settled += fine[:, ~is_open].sum(axis=1)
        if not is_open.any():
            return settled
        is_kept = np.tile(is_open, 2)
        starts, widths = starts[is_kept], widths[is_kept]
        coarse = halves[:, is_kept]
    raise SolverError("the integral over the layers' waves doesn't converge")


def bearing_rule(structure: ScaledStructure, sector: Sector, circle: Rule) -> Rule:
    """Bearings as rows, and their weights, in two or three dimensions.

    Args:
        structure: In 2D it has two bearings, and round an axis one or two integrate a sector's fields.
        sector: That of the fields.
        circle: The rule on the unit circle that a structure in full 3D needs.
    """
    if structure.dimension == 2:
        return Rule(np.array([[1.0, 0], [-1, 0]]), np.ones(2))
    if meridian := structure.frame.meridian:
        azimuths, arcs = sector.azimuth_rule()
        return Rule(meridian.directions(azimuths)[:, 0], arcs)
    heights = np.zeros(len(circle.points))
    return Rule(np.column_stack([circle.points, heights]), circle.weights)
