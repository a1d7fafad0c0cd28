"""Whether the cells' quadrature sees all of a graded material. No two degrees differ by a bump that both step over."""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.reference import quadrature
from fenics_resonances.scaled.structure import ScaledStructure

# By dimension, about so many points sample all the graded cells. A plane's are then about 1/500 of its radius apart.
DENSE_POINTS = {1: 50_000, 2: 600_000, 3: 1_000_000}
# They are Gauss's rule of so many points on each of many equal pieces.
POINTS_PER_PIECE = 6
# Each side of a cell has at least so many pieces.
FEWEST_PIECES = 2
# So many are evaluated at a time.
POINTS_PER_BATCH = 200_000


def _tensor_grid(line: np.ndarray, dimension: int) -> np.ndarray:
    """All tuples of some numbers, as rows."""
    coordinates = np.meshgrid(*[line] * dimension, indexing="ij")
    return np.stack(coordinates, axis=-1).reshape(-1, dimension)


def _dense_rule(cells: Cells) -> tuple[np.ndarray, np.ndarray]:
    """Points on the reference cell, and weights up to a factor. A simplex is taken as a collapsed cube."""
    dimension = cells.dimension
    points_per_side = (DENSE_POINTS[dimension] / len(cells)) ** (1 / dimension)
    pieces = max(int(points_per_side / POINTS_PER_PIECE), FEWEST_PIECES)
    nodes, gauss_weights = np.polynomial.legendre.leggauss(POINTS_PER_PIECE)
    in_piece = (nodes + 1) / 2
    line = (np.arange(pieces)[:, None] + in_piece) / pieces
    points = _tensor_grid(line.ravel(), dimension)
    weights = _tensor_grid(np.tile(gauss_weights, pieces), dimension).prod(axis=1)
    if cells.cell_type == "quadrilateral":
        return points, weights
    for axis in range(1, dimension):
        room = 1 - points[:, :axis].sum(axis=1)
        points[:, axis] *= room
        weights *= room
    return points, weights


def _means(structure: ScaledStructure, cells: Cells, points: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The means of ρ and η over each cell's reference cell by a rule, by (coefficient, cell)."""
    means = np.empty((2, len(cells)), complex)
    step = max(POINTS_PER_BATCH // len(points), 1)
    for region in np.unique(cells.regions):
        members = np.flatnonzero(cells.regions == region)
        for start in range(0, len(members), step):
            batch = members[start : start + step]
            x = structure.frame.in_space(cells[batch].points(points))
            values = structure.media[region].profile(x).isotropic()
            means[:, batch] = values @ weights / weights.sum()
    return means


@dataclass(frozen=True)
class GradedCells:
    """A whole mesh's cells of graded materials, with the means of ρ and η that a dense rule gives them."""

    structure: ScaledStructure
    cells: Cells
    volumes: np.ndarray
    means: np.ndarray

    @classmethod
    def of(cls, structure: ScaledStructure, cells: Cells) -> "GradedCells | None":
        """The graded ones among some cells, or None if there are none."""
        regions = [region for region, medium in enumerate(structure.media) if medium.material.graded]
        graded = cells[np.isin(cells.regions, regions)]
        if not len(graded):
            return None
        points, weights = _dense_rule(graded)
        means = _means(structure, graded, points, weights)
        return cls(structure, graded, graded.volumes(), means)

    def error(self, degree: int) -> float:
        """The share of the materials that a degree's rule misjudges, which is about the relative error of ω."""
        points, weights = quadrature(self.cells.cell_type, 2 * degree + 1)
        seen = _means(self.structure, self.cells, points, weights)
        misjudged = abs(seen - self.means) @ self.volumes
        whole = abs(self.means) @ self.volumes
        return float((misjudged / whole).sum())
