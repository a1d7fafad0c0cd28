"""Cells round thin wires and other tight curves. There the field goes as log r, however long its waves are.

A cell that reaches from the radius r to qr holds that no better than one with the ratio 1/q holds a corner's field.
"""

import numpy as np

from fenics_resonances.geometries.layout import SAME_VERTEX
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.splitting import edges_of, split_edges
from fenics_resonances.meshing.survey import interface_sides, vertex_normals

# By dimension, the cells at a tight curve may be so many of its radii across. That leaves an error of a few percent of
# its field's energy in 3D, where cells are dear, and one that the degrees soon remove in a plane.
WIDEST_IN_RADII = {2: 5, 3: 25}
# A surface runs along the axis where its normal has at least this part along r.
ALONG_AXIS = 0.7
# An edge that leaves such a surface is cut if it widens r by this multiple of what a ring of graded cells would.
TOO_WIDE = 1.5


def _surfaces(cells: Cells) -> np.ndarray:
    return np.concatenate([interface_sides(cells)[0], cells.wall_sides()])


def size_points_at_tight_curves(cells: Cells) -> np.ndarray:
    """Rows of x, y, z and a size, at the vertices of curved facets whose cells are too wide for their radius."""
    if cells.dimension == 1 or not len(sides := _surfaces(cells)):
        return np.empty((0, 4))
    places, normals = cells.facet_nodes(sides)[:, : cells.dimension], vertex_normals(cells, sides)
    turns, lengths = (np.linalg.norm(each - np.roll(each, 1, axis=1), axis=2) for each in (normals, places))
    radii = 1 / np.maximum((turns / lengths).max(axis=1), 1e-300)
    widest_at = np.zeros(cells.vertices.max() + 1)
    np.maximum.at(widest_at, cells.vertices, cells.diameters[:, None])
    allowed = np.broadcast_to(WIDEST_IN_RADII[cells.dimension] * radii[:, None], turns.shape)
    is_too_wide = widest_at[cells.facet_vertices(sides)] > allowed
    points = np.pad(places[is_too_wide], ((0, 0), (0, 3 - cells.dimension)))
    # The cells grow away from a size point, so the first ones are about twice its size.
    return np.column_stack([points, allowed[is_too_wide] / 4])


def grade_towards_axial_wires(cells: Cells, ratio: float) -> Cells:
    """In a meridian plane, cut flat cells along each surface that runs close to the axis."""
    while cells.cell_type == "triangle" and len(sides := _surfaces(cells)):
        is_along_axis = abs(vertex_normals(cells, sides)[..., 0]) > ALONG_AXIS
        radii = np.zeros(cells.vertices.max() + 1)
        radii[cells.vertices] = cells.corners[..., 0]
        edges = np.unique(np.sort(edges_of(cells.vertices), axis=1), axis=0)
        outwards = np.take_along_axis(edges, radii[edges].argsort(axis=1), axis=1)
        near, far = radii[outwards].T
        leaves_wire = np.isin(outwards[:, 0], cells.facet_vertices(sides)[is_along_axis]) & (near > SAME_VERTEX)
        is_cut = leaves_wire & (far > TOO_WIDE / ratio * near)
        if not is_cut.any():
            break
        near, far = near[is_cut], far[is_cut]
        cells = split_edges(cells, outwards[is_cut], (ratio * far - near) / (far - near))
    return cells
