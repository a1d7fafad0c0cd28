"""From a problem's layers, which may cover each other, to the slabs that are visible."""

import numpy as np

from fenics_resonances.errors import InputError
from fenics_resonances.geometries.domains import AIR, Slabs
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.problem.model import Problem

# In scaled lengths. Bounds that differ by rounding are one plane, and a slab under the second value can't be meshed.
SAME_PLANE, THINNEST_SLAB = 1e-9, 1e-5


def visible_slabs(problem: Problem, frame: Frame, part_count: int) -> Slabs | None:
    """None without layers. Their regions follow those of so many shapes, or groups of a mesh."""
    if not problem.layers:
        return None
    bounds = (np.array([layer.bounds for layer in problem.all_layers]) - frame.center[-1]) / frame.length
    heights = np.unique(bounds[np.isfinite(bounds)])
    heights = heights[np.diff(heights, prepend=-np.inf) > SAME_PLANE]
    edges = np.concatenate([heights[:1] - 1, heights, heights[-1:] + 1]) if len(heights) else np.zeros(2)
    middles = (edges[1:] + edges[:-1]) / 2
    regions = np.full(len(heights) + 1, AIR)
    for region, (lower, upper) in enumerate(bounds, part_count + 1):
        regions[(lower < middles) & (middles < upper)] = region
    is_interface = np.diff(regions) != 0
    planes = heights[is_interface]
    if len(thin := np.flatnonzero(np.diff(planes) < THINNEST_SLAB)):
        first, second = planes[thin[0] : thin[0] + 2] * frame.length + frame.center[-1]
        raise InputError(
            f"layers: the bounds {first:.9g} and {second:.9g} leave a slab under {THINNEST_SLAB:g} of the structure's "
            f"radius {frame.length:.3g}, which is too thin to mesh; make them equal, or check the units"
        )
    return Slabs(tuple(planes.tolist()), tuple(regions[np.append(True, is_interface)].tolist()))
