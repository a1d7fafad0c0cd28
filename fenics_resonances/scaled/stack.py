"""From a problem's layers, which may cover each other, to the slabs that are visible."""

from itertools import pairwise

import numpy as np

from fenics_resonances.errors import InputError
from fenics_resonances.geometries.domains import AIR, Slabs
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.problem.model import Problem

# Bounds that differ by less than this scaled length differ by rounding, and are one plane.
SAME_PLANE = 1e-9
# A slab under this scaled thickness can't be meshed.
THINNEST_SLAB = 1e-5


def _distinct_heights(bounds: np.ndarray) -> np.ndarray:
    """The finite bounds, ascending and each once."""
    heights = np.unique(bounds[np.isfinite(bounds)])
    gaps = np.diff(heights, prepend=-np.inf)
    return heights[gaps > SAME_PLANE]


def _height_in_each_slab(heights: np.ndarray) -> np.ndarray:
    """One height below the first plane, one between each two, and one above the last."""
    if not len(heights):
        return np.zeros(1)
    edges = np.array([heights[0] - 1, *heights, heights[-1] + 1])
    return (edges[1:] + edges[:-1]) / 2


def _check_thicknesses(planes: np.ndarray, frame: Frame) -> None:
    """Refuse a slab that is too thin to mesh."""
    for lower, upper in pairwise(planes):
        if upper - lower < THINNEST_SLAB:
            first = lower * frame.length + frame.center[-1]
            second = upper * frame.length + frame.center[-1]
            raise InputError(
                f"layers: the bounds {first:.9g} and {second:.9g} leave a slab under {THINNEST_SLAB:g} "
                f"of the structure's radius {frame.length:.3g}, which is too thin to mesh; "
                "make them equal, or check the units"
            )


def visible_slabs(problem: Problem, frame: Frame, part_count: int) -> Slabs | None:
    """The slabs that are left when each layer covers those before it, or None without layers.

    Args:
        problem: It gives the layers, in the user's lengths.
        frame: It scales their heights.
        part_count: The number of shapes, or of groups of a mesh. The layers' regions follow theirs.
    """
    if not problem.layers:
        return None
    given = np.array([layer.bounds for layer in problem.all_layers])
    bounds = (given - frame.center[-1]) / frame.length
    heights = _distinct_heights(bounds)
    middles = _height_in_each_slab(heights)
    regions = np.full(len(middles), AIR)
    for region, (lower, upper) in enumerate(bounds, part_count + 1):
        is_covered = (lower < middles) & (middles < upper)
        regions[is_covered] = region

    is_interface = np.diff(regions) != 0
    planes = heights[is_interface]
    _check_thicknesses(planes, frame)
    visible = regions[np.append(True, is_interface)]
    return Slabs(tuple(planes.tolist()), tuple(visible.tolist()))
