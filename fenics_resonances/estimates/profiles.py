"""Whether the cells' quadrature sees all of a graded material. No two degrees differ by a bump that both step over."""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.reference import quadrature
from fenics_resonances.scaled.structure import ScaledStructure

# By dimension, about so many points sample all the graded cells. A plane's are then about 1/500 of its radius apart.
DENSE_POINTS = {1: 50_000, 2: 600_000, 3: 1_000_000}
# They are Gauss's rule of so many points on each of many equal pieces, and each side of a cell has at least two.
POINTS_PER_PIECE = 6
# So many are evaluated at a time.
POINTS_PER_BATCH = 200_000


def _dense_rule(cells: Cells) -> tuple[np.ndarray, np.ndarray]:
    """On the reference cell. A simplex is taken as a collapsed cube."""
    d = cells.dimension
    pieces = max(int((DENSE_POINTS[d] / len(cells)) ** (1 / d) / POINTS_PER_PIECE), 2)
    nodes, weights = np.polynomial.legendre.leggauss(POINTS_PER_PIECE)
    line = ((np.arange(pieces)[:, None] + (nodes + 1) / 2) / pieces).ravel()
    points = np.stack(np.meshgrid(*[line] * d, indexing="ij"), axis=-1).reshape(-1, d)
    weights = np.prod(np.meshgrid(*[np.tile(weights, pieces)] * d, indexing="ij"), axis=0).ravel()
    for axis in range(1, d) if cells.cell_type != "quadrilateral" else ():
        room = 1 - points[:, :axis].sum(axis=1)
        points[:, axis] *= room
        weights = weights * room
    return points, weights


def _means(structure: ScaledStructure, cells: Cells, points: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Of ρ and η over each cell's reference cell, by (coefficient, cell)."""
    means = np.empty((2, len(cells)), complex)
    step = max(POINTS_PER_BATCH // len(points), 1)
    for region in np.unique(cells.regions):
        members = np.flatnonzero(cells.regions == region)
        for batch in np.split(members, range(step, len(members), step)):
            x = structure.frame.in_space(cells[batch].points(points))
            means[:, batch] = structure.media[region].profile(x).isotropic() @ weights / weights.sum()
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
        graded = cells[
            np.isin(cells.regions, [r for r, medium in enumerate(structure.media) if medium.material.graded])
        ]
        if not len(graded):
            return None
        return cls(structure, graded, graded.volumes(), _means(structure, graded, *_dense_rule(graded)))

    def error(self, degree: int) -> float:
        """The share of the materials that a degree's rule misjudges, which is about the relative error of ω."""
        seen = _means(self.structure, self.cells, *quadrature(self.cells.cell_type, 2 * degree + 1))
        return float((abs(seen - self.means) @ self.volumes / (abs(self.means) @ self.volumes)).sum())
