"""Where three or more wedges of materials and walls meet in a mesh: at a vertex in a plane, or along an edge in 3D.

The field there can be far more singular than at any one wedge. Four quadrants of two materials have u ~ r^λ with λ as
small as the root of their contrast.
"""

from itertools import combinations

import numpy as np

from fenics_resonances.geometries.corners import Corner
from fenics_resonances.meshing.cells import Cells

# Two cells that share a facet leave less than this angle between them.
NO_GAP = 1e-6


def _ridges(cells: Cells, sides: np.ndarray) -> np.ndarray:
    """Of some facets: their ends in a plane, or their edges in 3D, as rows of ascending vertex numbers."""
    vertices = np.sort(cells.facet_vertices(sides), axis=1)
    chosen = list(combinations(range(cells.dimension), cells.dimension - 1))
    return vertices[:, chosen].reshape(-1, cells.dimension - 1)


def _spans(around: Cells, ridge: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The ridge's middle, and the angle round it at which each of its cells begins, and how far it goes."""
    is_on_ridge = np.isin(around.vertices, ridge)
    ends = around.corners[0, is_on_ridge[0]]
    plane = np.linalg.svd(np.diff(ends, axis=0))[2][1:] if len(ends) > 1 else np.eye(2)
    rays = (around.corners[~is_on_ridge].reshape(len(around), -1, around.dimension) - ends[0]) @ plane.T @ (1, 1j)
    middles = (rays / abs(rays)).mean(axis=1)
    offsets = np.angle(rays / middles[:, None])
    return ends.mean(axis=0), np.angle(middles) + offsets.min(axis=1), np.ptp(offsets, axis=1)


def _junction(around: Cells, ridge: np.ndarray) -> Corner | None:
    """From the cells that have the ridge. A gap between two of them is a wall."""
    point, starts, widths = _spans(around, ridge)
    order = np.argsort(starts % (2 * np.pi))
    gaps = (np.roll(starts[order], -1) - (starts + widths)[order] + NO_GAP) % (2 * np.pi) - NO_GAP
    wedges: list[tuple[int, float]] = []
    for cell, gap in zip(order, gaps):
        wedges.append((int(around.regions[cell]), float(widths[cell])))
        if gap > NO_GAP:
            wedges.append((int(around.facet_marks.max()), float(gap)))
    merged = wedges[:1]
    for region, angle in wedges[1:]:
        if region == merged[-1][0]:
            angle += merged.pop()[1]
        merged.append((region, angle))
    if len(merged) > 1 and merged[0][0] == merged[-1][0]:
        merged[0] = (merged[0][0], merged[0][1] + merged.pop()[1])
    if len(merged) < 3:
        return None
    return Corner(point, frozenset(region for region, _ in merged), min(a for _, a in merged), wedges=tuple(merged))


def find_junctions(cells: Cells, interfaces: np.ndarray) -> list[Corner]:
    """`interfaces` are the facets between regions, as rows (cell, local facet)."""
    if cells.dimension == 1 or not len(interfaces):
        return []
    of_interfaces = _ridges(cells, interfaces)
    of_walls = _ridges(cells, cells.wall_sides())
    ridges, counts = np.unique(np.concatenate([of_interfaces, of_walls]), axis=0, return_counts=True)
    on_interface = set(map(tuple, of_interfaces.tolist()))
    found = []
    for ridge in ridges[counts > 2]:
        if tuple(ridge.tolist()) in on_interface:
            around = cells[np.isin(cells.vertices, ridge).sum(axis=1) == len(ridge)]
            found.append(_junction(around, ridge))
    return [corner for corner in found if corner]
