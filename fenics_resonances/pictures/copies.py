"""Copies of a lattice's unit cell, with its mesh and its fields. Lengths are scaled."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.periodic import paired_sides
from fenics_resonances.pictures.slicing import Painted

# Shifts that agree to so many decimals are one.
DECIMALS = 6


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
        firsts = count * np.arange(len(self))
        # The vertices are linked by their numbers, not by their places: the two sides of a sheet must stay apart.
        links = [np.empty((2, 0), int)]
        for faces in paired_sides(cells):
            gaps = self.shifts[None] - self.shifts[:, None] - faces.translation
            behind, ahead = faces.vertices.reshape(2, -1)
            for copy, neighbour in np.argwhere(~gaps.round(DECIMALS).any(axis=2)):
                links.append(np.array([firsts[copy] + ahead, firsts[neighbour] + behind]))
        ends = np.concatenate(links, axis=1)
        graph = coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(count * len(self),) * 2)
        numbers = connected_components(graph, directed=False)[1]
        pieces = []
        for first, shift in zip(firsts, self.shifts):
            pieces.append(replace(cells, vertices=numbers[first + cells.vertices], nodes=cells.nodes + shift))
        return Cells.stacked(pieces)

    def seen_along(self, axes: np.ndarray) -> "Copies":
        """With the shifts' components along the unit vectors that are the rows of `axes`."""
        return Copies(self.shifts @ axes.T, self.phases)

    def by_height(self, axis: int) -> list[tuple[float, "Copies"]]:
        """Each shift along one coordinate, with the copies that have it. A plane across that cuts them alike."""
        heights = self.shifts[:, axis].round(DECIMALS)
        groups = []
        for height in np.unique(heights).tolist():
            is_own = heights == height
            own = Copies(self.shifts[is_own], self.phases[is_own])
            groups.append((float(own.shifts[0, axis]), own))
        return groups
