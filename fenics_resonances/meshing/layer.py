"""The PML's cells, extruded radially from a mesh's outer boundary."""

from collections.abc import Sequence

import numpy as np

from fenics_resonances.meshing.cells import AXIS, PML, Cells
from fenics_resonances.meshing.reference import corners, facets, lagrange, tabulate
from fenics_resonances.meshing.walls import mark_axis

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


def add_layer(cells: Cells, radii: Sequence[float]) -> Cells:
    """The mesh with shells of cells between the radii, the first of which is the mesh's own."""
    kind = cells.cell_type
    owner, facet = cells.outer_sides().T
    local = facets(kind)[facet]
    local = np.take_along_axis(local, cells.vertices[owner[:, None], local].argsort(axis=1), axis=1)
    rim, base = np.unique(cells.vertices[owner[:, None], local], return_inverse=True)
    numbers = np.vstack([rim, cells.vertices.max() + 1 + np.arange((len(radii) - 1) * len(rim)).reshape(-1, len(rim))])
    geometry = lagrange(kind, cells.order, True)
    weights = tabulate(lagrange(kind, 1), geometry.points)[0]
    vertices, nodes = [cells.vertices], [cells.nodes]
    for piece in PRISM[kind]:
        corner, level = np.array(piece).T
        below = weights @ corners(kind)[local[:, corner]]
        basis = tabulate(geometry, below.reshape(-1, cells.dimension))[0].reshape(*below.shape[:2], -1)
        directions = basis @ cells.nodes[owner] / radii[0]
        for shell in range(len(radii) - 1):
            vertices.append(numbers[shell + level, base.reshape(local.shape)[:, corner]])
            nodes.append(directions * (weights @ np.asarray(radii)[shell + level])[:, None])
    added = sum(map(len, vertices[1:]))
    regions = np.append(cells.regions, np.full(added, PML))
    marks = None if cells.marks is None else np.pad(cells.marks, ((0, added), (0, 0)))
    layered = Cells(kind, cells.order, np.concatenate(vertices), np.concatenate(nodes), regions, marks)
    return mark_axis(layered) if (cells.facet_marks == AXIS).any() else layered
