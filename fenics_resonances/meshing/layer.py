"""The PML's cells, extruded from a mesh's outer boundary: radially, or along each axis in turn."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from fenics_resonances.geometries.domains import LayeredBox
from fenics_resonances.geometries.layout import SAME_VERTEX
from fenics_resonances.meshing.cells import AXIS, PML, Cells
from fenics_resonances.meshing.reference import corners, facets, lagrange, tabulate
from fenics_resonances.meshing.symmetry import mark_planes

# The cells of one prism, as (vertex of the facet, inner or outer). With the facet's vertices in
# ascending order, neighbouring prisms agree on the diagonals of their common sides.
PRISM = {
    "interval": [[(0, 0), (0, 1)]],
    "quadrilateral": [[(0, 0), (1, 0), (0, 1), (1, 1)]],
    "triangle": [[(0, 0), (1, 0), (1, 1)], [(0, 0), (0, 1), (1, 1)]],
    "tetrahedron": [
        [(0, 0), (1, 0), (2, 0), (2, 1)],
        [(0, 0), (1, 0), (1, 1), (2, 1)],
        [(0, 0), (0, 1), (1, 1), (2, 1)],
    ],
}


def _extruded(
    cells: Cells, sides: np.ndarray, levels: Sequence[float], place: Callable[[np.ndarray, np.ndarray], np.ndarray]
) -> Cells:
    """The mesh with shells of cells on some facets, between levels of which the first is the facets' own.

    Args:
        place: From points of the facets by (facet, node, coordinate), and a level for each node, to new points.
    """
    kind = cells.cell_type
    owner, facet = sides.T
    local = facets(kind)[facet]
    local = np.take_along_axis(local, cells.vertices[owner[:, None], local].argsort(axis=1), axis=1)
    rim, base = np.unique(cells.vertices[owner[:, None], local], return_inverse=True)
    numbers = np.vstack([rim, cells.vertices.max() + 1 + np.arange((len(levels) - 1) * len(rim)).reshape(-1, len(rim))])
    geometry = lagrange(kind, cells.order, True)
    weights = tabulate(lagrange(kind, 1), geometry.points)[0]
    vertices, nodes = [cells.vertices], [cells.nodes]
    for piece in PRISM[kind]:
        corner, level = np.array(piece).T
        below = weights @ corners(kind)[local[:, corner]]
        basis = tabulate(geometry, below.reshape(-1, cells.dimension))[0].reshape(*below.shape[:2], -1)
        feet = basis @ cells.nodes[owner]
        for shell in range(len(levels) - 1):
            vertices.append(numbers[shell + level, base.reshape(local.shape)[:, corner]])
            nodes.append(place(feet, (weights @ np.asarray(levels)[shell + level])[:, None]))
    added = sum(map(len, vertices[1:]))
    regions = np.append(cells.regions, np.full(added, PML))
    marks = None if cells.marks is None else np.pad(cells.marks, ((0, added), (0, 0)))
    layered = Cells(kind, cells.order, np.concatenate(vertices), np.concatenate(nodes), regions, marks)
    return mark_planes(layered, np.unique(cells.facet_marks[cells.facet_marks <= AXIS]).tolist())


def add_layer(cells: Cells, radii: Sequence[float]) -> Cells:
    """The mesh with shells of cells between the radii, the first of which is the mesh's own."""
    return _extruded(cells, cells.outer_sides(), radii, lambda feet, radius: feet / radii[0] * radius)


def _on_plane(cells: Cells, axis: int, position: float) -> np.ndarray:
    """The facets of the outer boundary on which a coordinate has this value."""
    sides = cells.outer_sides()
    return sides[(abs(cells.facet_nodes(sides)[..., axis] - position) < SAME_VERTEX).all(axis=1)]


def _along(step: np.ndarray) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    return lambda feet, depth: feet + depth * step


def add_box_layer(
    cells: Cells, box: LayeredBox, depths: Sequence[Sequence[Sequence[float]]], walls: Sequence[int]
) -> Cells:
    """The mesh of a box with shells of cells on each open face. The layers, and any that are `walls`, run on.

    Args:
        depths: For each axis, those of the shells on its lower and on its upper face, from 0 on.
    """
    for axis, step in enumerate(np.eye(cells.dimension)):
        for face, sign, levels in zip((box.lower, box.upper), (-1, 1), depths[axis]):
            if len(sides := _on_plane(cells, axis, face[axis])):
                cells = _extruded(cells, sides, levels, _along(sign * step))
    for plane, pair in zip(box.slabs.planes, pairwise(box.slabs.regions)):
        for wall in set(pair).intersection(walls):
            cells = cells.marked(_on_plane(cells, -1, plane), wall)
    return cells
