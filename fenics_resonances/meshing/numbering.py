"""Which points of different cells are one and the same, from the mesh's topology.

Their coordinates can't tell: the two sides of a wall of no thickness lie in one place, and have different fields.
"""

import numpy as np

from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.reference import lagrange, tabulate


def _label_equal_rows(rows: np.ndarray) -> np.ndarray:
    """The inverse of `np.unique(rows, axis=0)`, which is slow for a million rows."""
    order = np.lexsort(rows.T)
    differs_from_previous = np.diff(rows[order], axis=0).any(axis=1)
    labels = np.zeros(len(rows), int)
    labels[order[1:]] = np.cumsum(differs_from_previous)
    return labels


def numbered_points(cells: Cells, reference: np.ndarray, divisions: int) -> np.ndarray:
    """By (cell, point), for reference points on a lattice with so many steps along each edge.

    A point is a weighted mean of some vertices. Every cell that has the point gives them the same weights.
    """
    # The weights are multiples of 1/divisions in a simplex, and of its square in a quadrilateral.
    denominator = divisions**2
    weights = tabulate(lagrange(cells.cell_type, 1), reference)[0]
    numerators = np.rint(denominator * weights).astype(np.int64)
    # One number for each vertex with its weight, by (cell, point, vertex).
    terms = cells.vertices[:, None].astype(np.int64) * (denominator + 1) + numerators
    terms = np.where(numerators > 0, terms, 0)
    return _label_equal_rows(np.sort(terms, axis=2).reshape(-1, terms.shape[2])).reshape(len(cells), -1)


def numbered_nodes(cells: Cells) -> np.ndarray:
    """The same for the nodes of the geometry."""
    return numbered_points(cells, lagrange(cells.cell_type, cells.order, True).points, cells.order)
