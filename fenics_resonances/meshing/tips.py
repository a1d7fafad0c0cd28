"""The points of a mesh at which regions come to a tip in 3D: the apex of a cone, or a vertex of a polyhedron."""

import numpy as np

from fenics_resonances.meshing.cell_faces import vertex_classes
from fenics_resonances.meshing.cells import AXIS, PML, Cells
from fenics_resonances.meshing.reference import corners

# Shares of a solid angle are told apart to so many digits.
DIGITS = 3


def _rays(cells: Cells) -> np.ndarray:
    """The unit tangents of the edges that leave each vertex of some simplices, by (cell, vertex, edge, coordinate)."""
    reference = corners(cells.cell_type)
    steps = np.array([np.delete(reference, own, axis=0) - vertex for own, vertex in enumerate(reference)])
    rays = steps @ cells.jacobians(reference).mT
    return rays / np.linalg.norm(rays, axis=3, keepdims=True)


def _solid_angles(cells: Cells) -> np.ndarray:
    """By (cell, vertex). In a meridian plane, they are those of the turned cells at the vertices on the axis."""
    rays = _rays(cells)
    if cells.dimension == 2:
        is_on_axis = np.isin(cells.vertices, cells.facet_vertices(np.argwhere(cells.facet_marks == AXIS)))
        return 2 * np.pi * np.ptp(rays[..., 1], axis=2) * is_on_axis
    # The formula of Van Oosterom and Strackee.
    cosines = (rays * np.roll(rays, 1, axis=2)).sum(axis=(2, 3))
    return 2 * np.arctan2(abs(np.linalg.det(rays)), 1 + cosines)


def shares_round_vertices(cells: Cells) -> np.ndarray:
    """How the regions divide the solid angle at a vertex, by (kind of vertex, region). Those at walls are left out."""
    cells = cells[cells.regions != PML].as_simplices()
    angles = np.zeros((cells.vertices.max() + 1, cells.regions.max() + 1))
    classes = vertex_classes(cells)
    np.add.at(
        angles,
        (classes[cells.vertices].ravel(), cells.regions.repeat(cells.dimension + 1)),
        _solid_angles(cells).ravel(),
    )
    angles[classes[cells.facet_vertices(cells.wall_sides())]] = 0
    angles = angles[np.count_nonzero(angles, axis=1) > 1]
    return np.unique((angles / angles.sum(axis=1, keepdims=True)).round(DIGITS), axis=0)
