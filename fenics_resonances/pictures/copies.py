"""Copies of a lattice's unit cell, with its mesh and its fields. Lengths are scaled."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from fenics_resonances.meshing.cells import Cells, period_mark
from fenics_resonances.meshing.curving import SAME_NODE
from fenics_resonances.meshing.reference import facets
from fenics_resonances.pictures.slicing import Painted

# Shifts that agree to so many decimals are one.
DECIMALS = 9


def _facet_corners(cells: Cells, sides: np.ndarray) -> np.ndarray:
    """By (facet, vertex, coordinate), for facets that are rows (cell, local facet)."""
    return cells.corners[sides[:, :1], facets(cells.cell_type)[sides[:, 1]]]


def facing_sides(cells: Cells, period: int, shift: np.ndarray) -> np.ndarray:
    """The pairs of facets on the faces of a period, of which the second is the first plus a shift.

    Returns:
        Like the inner facets of `Cells.facet_sides`, by (pair, side, cell or local facet).
    """
    sides = np.argwhere(cells.facet_marks == period_mark(period))
    middles = _facet_corners(cells, sides).mean(axis=1)
    pairs = KDTree(middles + shift).sparse_distance_matrix(KDTree(middles), SAME_NODE, output_type="ndarray")
    pairs = pairs[pairs["i"] != pairs["j"]]
    return np.stack([sides[pairs["i"]], sides[pairs["j"]]], axis=1)


def _glued(cells: Cells, pairs: np.ndarray) -> Cells:
    """With one number for the vertices that lie in one place on both facets of a pair.

    Places alone can't tell, as the two sides of a sheet have vertices of their own.
    """
    first, second = pairs[:, 0], pairs[:, 1]
    offsets = _facet_corners(cells, first)[:, :, None] - _facet_corners(cells, second)[:, None]
    nearest = np.linalg.norm(offsets, axis=3).argmin(axis=2)
    own = cells.facet_vertices(first).ravel()
    partners = np.take_along_axis(cells.facet_vertices(second), nearest, axis=1).ravel()
    count = cells.vertices.max() + 1
    links = coo_array((np.ones(len(own)), (own, partners)), shape=(count, count))
    numbers = connected_components(links, directed=False)[1]
    return replace(cells, vertices=numbers[cells.vertices])


@dataclass(frozen=True)
class Copies:
    """Some translations of the meshed domain. Whatever is repeated comes copy by copy, in their order.

    Attributes:
        shifts: By (copy, coordinate).
        phases: A mode in each copy over that in the mesh: u(x + shift) = phase · u(x).
    """

    shifts: np.ndarray
    phases: np.ndarray

    def __len__(self) -> int:
        return len(self.shifts)

    def of_points(self, points: np.ndarray) -> np.ndarray:
        """Points by (item, ..., coordinate), repeated along the first axis."""
        return np.concatenate([points + shift for shift in self.shifts])

    def of_values(self, values: np.ndarray) -> np.ndarray:
        """A mode's values, repeated along the first axis."""
        return np.concatenate([phase * values for phase in self.phases])

    def of_field(self, field: Painted) -> Painted:
        return Painted(self.of_points(field.corners), self.of_values(field.values))

    def of_cells(self, cells: Cells) -> Cells:
        """One mesh, in which the faces between the copies are inner facets."""
        if not self.shifts.any():
            return cells
        count = cells.vertices.max() + 1
        pieces = []
        for number, shift in enumerate(self.shifts):
            pieces.append(replace(cells, vertices=cells.vertices + number * count, nodes=cells.nodes + shift))
        whole = Cells.stacked(pieces)
        for period in range(np.linalg.matrix_rank(self.shifts)):
            whole = _glued(whole, facing_sides(whole, period, np.zeros(cells.dimension)))
        return whole

    def seen_along(self, axes: np.ndarray) -> "Copies":
        """With the shifts' components along the unit vectors that are the rows of `axes`."""
        return Copies(self.shifts @ axes.T, self.phases)

    def by_height(self, axis: int) -> list[tuple[float, "Copies"]]:
        """Each shift along one coordinate, with the copies that have it. A plane across that cuts them alike."""
        heights = self.shifts[:, axis].round(DECIMALS)
        groups = []
        for height in np.unique(heights).tolist():
            is_own = heights == height
            groups.append((height, Copies(self.shifts[is_own], self.phases[is_own])))
        return groups
