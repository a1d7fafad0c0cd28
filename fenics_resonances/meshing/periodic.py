"""The two faces of a unit cell that a period joins, and which of their facets and vertices are partners."""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.errors import SolverError
from fenics_resonances.meshing.cells import Cells, period_mark
from fenics_resonances.meshing.reference import facets

# Partners may miss each other by this scaled length, as OpenCASCADE's curves on a face may leave it by as much.
MISMATCH = 1e-7
# Facets whose planes are closer than this scaled length lie on one face.
LEAST_WIDTH = 10 * MISMATCH


@dataclass(frozen=True)
class PairedSides:
    """The matching facets of a period's two faces, in the same order on both.

    Attributes:
        period: Its number.
        translation: From the first face to the second. It is the period or minus the period, as the marks don't say.
        sides: By (face, facet), the rows (cell, local facet).
        local_vertices: By (face, facet, vertex), where the facets' vertices are in their cells. Partners have the
            same place in the last two axes.
        vertices: Their numbers, with the same axes.
    """

    period: int
    translation: np.ndarray
    sides: np.ndarray
    local_vertices: np.ndarray
    vertices: np.ndarray


def _corners_of(cells: Cells, sides: np.ndarray) -> np.ndarray:
    """The coordinates of some facets' vertices, by (facet, vertex, coordinate)."""
    return cells.corners[sides[:, :1], facets(cells.cell_type)[sides[:, 1]]]


def _heights(corners: np.ndarray) -> np.ndarray:
    """How far some parallel facets lie along their normal, which is taken from the widest of them."""
    _, widths, directions = np.linalg.svd(corners - corners[:, :1])
    widest = widths[:, :-1].prod(axis=1).argmax()
    return corners.mean(axis=1) @ directions[widest, -1]


def _mismatch(period: int, reason: str) -> SolverError:
    return SolverError(
        f"the mesh doesn't match on the two faces that the lattice's period {period + 1} joins: {reason}"
    )


def _paired(cells: Cells, period: int, first: np.ndarray, second: np.ndarray) -> PairedSides:
    """Match the facets of two faces, which are rows (cell, local facet)."""
    from scipy.spatial import KDTree

    if len(first) != len(second):
        raise _mismatch(period, f"one has {len(first)} facets, and the other {len(second)}")
    corners = _corners_of(cells, first)
    centers = corners.mean(axis=1)
    other_centers = _corners_of(cells, second).mean(axis=1)
    translation = other_centers.mean(axis=0) - centers.mean(axis=0)
    _, partners = KDTree(other_centers).query(centers + translation)
    if len(np.unique(partners)) < len(partners):
        raise _mismatch(period, "some facets have no partner")
    second = second[partners]

    offsets = (corners + translation)[:, :, None] - _corners_of(cells, second)[:, None]
    distances = np.linalg.norm(offsets, axis=3)
    other_nodes = cells.facet_nodes(second).reshape(-1, cells.dimension)
    node_distances, _ = KDTree(other_nodes).query(cells.facet_nodes(first) + translation)
    gap = max(distances.min(axis=2).max(), node_distances.max())
    if gap > MISMATCH:
        raise _mismatch(period, f"a node misses its partner by {gap:.1e} of the structure's size")

    sides = np.stack([first, second])
    local_vertices = facets(cells.cell_type)[sides[..., 1]]
    local_vertices[1] = np.take_along_axis(local_vertices[1], distances.argmin(axis=2), axis=1)
    vertices = cells.vertices[sides[..., :1], local_vertices]
    return PairedSides(period, translation, sides, local_vertices, vertices)


def marked_periods(cells: Cells) -> list[int]:
    """The numbers of the periods that have a face in the mesh."""
    periods = range(cells.dimension)
    return [period for period in periods if (cells.facet_marks == period_mark(period)).any()]


def paired_sides(cells: Cells) -> list[PairedSides]:
    """The partners for each period that has both its faces. In a half cell, one that crosses the mirror has only one.

    Raises:
        SolverError: If two faces don't match.
    """
    found = []
    for period in marked_periods(cells):
        sides = np.argwhere(cells.facet_marks == period_mark(period))
        heights = _heights(_corners_of(cells, sides))
        if np.ptp(heights) > LEAST_WIDTH:
            is_first = heights < (heights.min() + heights.max()) / 2
            found.append(_paired(cells, period, sides[is_first], sides[~is_first]))
    return found


def sides_across_faces(cells: Cells) -> list[np.ndarray]:
    """For each period, the facets that it joins, as pairs of rows (cell, local facet)."""
    return [paired.sides.swapaxes(0, 1) for paired in paired_sides(cells)]
