"""The edges of a mesh, and where its surfaces are sharp: at vertices in a plane, and along edges in 3D."""

import basix
import numpy as np

from fenics_resonances.meshing.cells import AXIS, Cells, period_mark
from fenics_resonances.meshing.images import Images
from fenics_resonances.meshing.reference import corners, facet_normals, facets

# A wedge whose angle is within this of π or 2π has a smooth surface or none. Curved facets meet within far less.
SMOOTH = 0.3


def local_edges(cell_type: str) -> np.ndarray:
    """The two vertices of each edge of a cell, in Basix's order."""
    return np.array(basix.topology(basix.CellType[cell_type])[1])


def numbered_edges(cells: Cells) -> tuple[np.ndarray, np.ndarray]:
    """Each edge's ascending vertices, and the edges' numbers by (cell, local edge)."""
    count = cells.vertices.max() + 1
    keys = np.sort(cells.vertices[:, local_edges(cells.cell_type)], axis=2) @ (count, 1)
    unique, numbers = np.unique(keys, return_inverse=True)
    return np.column_stack(np.divmod(unique, count)), numbers.reshape(keys.shape)


def _local_ridges(cell_type: str) -> np.ndarray:
    """The vertices of each place where two of a cell's facets meet."""
    return np.array(basix.topology(basix.CellType[cell_type])[-3])


def facets_beside_ridges(cell_type: str) -> np.ndarray:
    """Those two facets, for each ridge."""
    has_ridge = [np.isin(facets(cell_type), ridge).sum(axis=1) == len(ridge) for ridge in _local_ridges(cell_type)]
    return np.array([np.flatnonzero(each) for each in has_ridge])


def inner_angles(cells: Cells) -> np.ndarray:
    """Between the two curved facets at the middle of each ridge, by (cell, local ridge)."""
    kind = cells.cell_type
    jacobians = cells.jacobians(corners(kind)[_local_ridges(kind)].mean(axis=1))
    # The rows of the adjugate are the gradients of the reference coordinates times J, which may vanish.
    if cells.dimension == 3:
        adjugates = np.cross(np.roll(jacobians.mT, -1, axis=2), np.roll(jacobians.mT, -2, axis=2))
    else:
        adjugates = jacobians.mT[..., ::-1, ::-1] * [[1, -1], [-1, 1]]
    normals = facet_normals(kind)[facets_beside_ridges(kind)] @ adjugates
    normals /= np.linalg.norm(normals, axis=3, keepdims=True)
    return np.arccos(np.clip(-normals.prod(axis=2).sum(axis=2), -1, 1))


def sharp_ridges(cells: Cells) -> np.ndarray:
    """The vertices of those at which a field can be singular: where regions kink, or a wall juts out or changes.

    The cells are simplices, of the physical domain alone. A wedge at a unit cell's face goes on at the opposite one.
    """
    images = Images.of(cells)
    if cells.dimension == 2:
        vertices, numbers = np.arange(cells.vertices.max() + 1)[:, None], cells.vertices
        originals = images.originals
    else:
        vertices, numbers = numbered_edges(cells)
        originals = images.original_edges(vertices)
    numbers = originals[numbers]
    beside = facets_beside_ridges(cells.cell_type)
    marks = cells.facet_marks
    is_outer = np.zeros(marks.shape, bool)
    is_outer[tuple(cells.outer_sides().T)] = True

    def facets_at_ridges(is_counted: np.ndarray) -> np.ndarray:
        return np.bincount(numbers.ravel(), is_counted[:, beside].sum(axis=2).ravel(), len(vertices))

    # Beyond an axis or a mirror, each wedge goes on as its own reflection. A half cell's far face is a mirror too.
    planes = np.setdiff1d(marks[marks <= AXIS], [period_mark(period) for period in images.periods])
    copies = 2 ** sum(facets_at_ridges(marks == mark) > 0 for mark in planes)
    angles = inner_angles(cells) * np.broadcast_to(copies, len(vertices))[numbers]
    wedges, which = np.unique(numbers * (cells.regions.max() + 1) + cells.regions[:, None], return_inverse=True)
    ridge_of_wedge, wedge_angles = wedges // (cells.regions.max() + 1), np.bincount(which.ravel(), angles.ravel())
    regions = np.bincount(ridge_of_wedge, minlength=len(vertices))
    opening = np.bincount(ridge_of_wedge, wedge_angles, len(vertices))
    kinks = np.bincount(ridge_of_wedge, abs(wedge_angles - np.pi) > SMOOTH, len(vertices))
    walls = sum(facets_at_ridges(marks == mark) > 0 for mark in np.unique(marks[marks > 0]))
    is_sharp = ((regions > 1) & (kinks > 0)) | ((walls > 0) & (opening > np.pi + SMOOTH)) | (walls > 1)
    is_sharp &= facets_at_ridges(is_outer) == 0
    return vertices[is_sharp[originals]]
