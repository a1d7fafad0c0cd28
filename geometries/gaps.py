"""Where two interfaces that don't meet face each other: narrow gaps, thin films and thin walls."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import gmsh
import numpy as np

from .layout import Layout

# Of the interfaces near a point, so many are measured: the two that may meet it at a corner, and those across.
FACING = 4
# By dimension, the spacing at which gaps are measured, in scaled coordinates.
SPACING = {2: 0.02, 3: 0.2}


@dataclass(frozen=True)
class Gap:
    """At some points of one interface: the distance to another, and the larger curvature of the two."""

    between: tuple[int, int]
    points: np.ndarray
    widths: np.ndarray
    curvatures: np.ndarray


def _close_pairs(
    samples: dict[int, np.ndarray], widest: float, of: Collection[int]
) -> Iterator[tuple[int, int, np.ndarray]]:
    """Each pair of interfaces that face each other across a gap, and the first one's samples along that gap."""
    from scipy.spatial.distance import cdist

    tags, points = list(samples), list(samples.values())
    lows, highs = np.array([(each.min(axis=0), each.max(axis=0)) for each in points]).swapaxes(0, 1)
    for number in (number for number, tag in enumerate(tags) if tag in of):
        apart = np.maximum(lows[number] - highs, lows - highs[number]).max(axis=1)
        others = [other for other in np.flatnonzero(apart < widest) if other != number]
        nearest = [cdist(points[number], points[other]).min(axis=1) for other in others]
        distances = np.reshape(nearest, (len(others), len(points[number])))
        # An interface that is behind several nearer ones adds nothing to them.
        facing = (distances.argsort(axis=0).argsort(axis=0) < FACING) & (distances < widest)
        for other, near in zip(others, facing):
            if near.any() and (other > number or tags[other] not in of):
                yield tags[number], tags[other], near


def curvatures_at(dimension: int, interface: int, points: np.ndarray) -> np.ndarray:
    """Of a curve or a surface, at points on it."""
    parameters = gmsh.model.getClosestPoint(dimension, interface, points.ravel())[1]
    return abs(gmsh.model.getCurvature(dimension, interface, parameters))


def _vertices(dimension: int, interface: int) -> set[tuple[int, int]]:
    return set(gmsh.model.getBoundary([(dimension, interface)], combined=False, oriented=False, recursive=True))


def measure_gaps(layout: Layout, widest: float, of: Collection[int] | None = None) -> Iterator[Gap]:
    """Those up to a width, in 2D and 3D. If some interfaces are given, only the gaps of those."""
    if layout.dimension == 1:
        return
    d = layout.dimension - 1
    spacing = SPACING[layout.dimension]
    vertices = {tag: _vertices(d, tag) for tag in layout.interfaces}
    samples = {
        tag: layout.sample(tag, spacing) for tag, regions in layout.interfaces.items() if d == 1 or len(regions) > 1
    }
    samples = {tag: points for tag, points in samples.items() if len(points)}
    if not samples:
        return
    for first, second, near in _close_pairs(samples, widest + (d - 1) * spacing / 2, samples if of is None else of):
        if vertices[first] & vertices[second]:
            continue
        points = samples[first][near]
        closest = gmsh.model.getClosestPoint(d, second, points.ravel())[0].reshape(-1, 3)
        # The closest point of a face may lie on its continuation beyond its edges.
        widths = np.linalg.norm(closest - points, axis=1)
        real = np.array(
            [d == 1 or (w < widest and gmsh.model.isInside(d, second, x)) for w, x in zip(widths, closest)], bool
        )
        if real.any():
            curvatures = np.maximum(curvatures_at(d, first, points[real]), curvatures_at(d, second, closest[real]))
            yield Gap((first, second), points[real], widths[real], curvatures)
