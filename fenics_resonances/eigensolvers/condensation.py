"""Static condensation: the unknowns inside each cell are eliminated by dense algebra, and MUMPS gets the rest.

With a cell's interior unknowns i and its others b, which lie on the mesh's *skeleton*,

    X = F_ii⁻¹ F_ib,    S = F_bb - Σ_cells F_bi X.

F u = r then splits into S u_b = r_b - Σ Xᵀr_i, and u_i = F_ii⁻¹ r_i - X u_b. Where few unknowns are interior, none is
eliminated, and the skeleton is all of them.
"""

from collections.abc import Callable
from dataclasses import dataclass

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc

from fenics_resonances.eigensolvers.operator import Operator
from fenics_resonances.eigensolvers.pattern import CellTerms
from fenics_resonances.eigensolvers.rows import linked_to_owners, row_of_block

# Interiors are eliminated if they are at least this share of the unknowns, as from degree 6 on in a plane.
LEAST_INTERIOR_SHARE = 0.5
# About so many entries are worked on at a time, which stay in the processor's cache.
ENTRIES_PER_BATCH = 100_000
# From this condition number on, an inverse keeps under six digits.
NEARLY_SINGULAR = 1e10


@dataclass(frozen=True)
class Interiors:
    """What a solve needs of the cells at one shift.

    Gradients make F_ii nearly singular in a tiny cell of Nédélec elements. A product with its inverse would then lose
    every digit, so such a cell's system is solved each time.

    Attributes:
        solved: [F_ii⁻¹ X] for each cell, or [0 X] for those.
        singular: Their numbers.
        singular_blocks: Their F_ii.
    """

    solved: np.ndarray
    singular: np.ndarray
    singular_blocks: np.ndarray

    @property
    def nbytes(self) -> int:
        return self.solved.nbytes + self.singular_blocks.nbytes


class Skeleton:
    """The numbering of what is left of an operator after condensation. It is collective, and must be destroyed.

    Attributes:
        rows: This rank's rows of the operator that are left.
        size: How many all ranks have.
        numbers: For each global row of the operator that is left, its global row in the skeleton.
        interiors: This rank's rows that are eliminated, by (cell, unknown).
    """

    def __init__(self, operator: Operator) -> None:
        comm, pattern = operator.comm, operator.cells.pattern
        is_worthwhile = comm.allreduce(pattern.interiors.size) >= LEAST_INTERIOR_SHARE * operator.size
        self.interiors = np.sort(pattern.interiors, axis=1) if is_worthwhile else np.empty((0, 0), int)
        self._pattern, self._first_row = pattern, operator.first_row
        self._is_left = np.ones(operator.rows, bool)
        self._is_left[self.interiors] = False
        self.rows = np.flatnonzero(self._is_left)
        self._all_left = np.concatenate(comm.allgather(self._is_left))
        self.numbers = np.cumsum(self._all_left, dtype=PETSc.IntType) - 1
        self.size = int(self.numbers[-1]) + 1
        self._order, self._of_cells = self._split_cells()
        self._star_forest = linked_to_owners(comm, len(self.rows), self._of_cells.ravel())
        self._upper = self._upper_positions()

    def _split_cells(self) -> tuple[np.ndarray, np.ndarray]:
        """For each cell, the order of a row's entries that puts the interior first, and the others' skeleton rows."""
        if not self.interiors.shape[1]:
            return np.empty((0, 0), int), np.empty((0, 0), int)
        pattern, count = self._pattern, self.interiors.shape[1]
        columns = pattern.columns[pattern.pointers[self.interiors[:, :1]] + np.arange(pattern.cell_size)]
        order = np.lexsort((columns, self._all_left[columns]), axis=1)
        return order.astype(np.int32), self.numbers[np.take_along_axis(columns, order[:, count:], axis=1)]

    def _upper_positions(self) -> np.ndarray:
        """Those of the entries between the skeleton's unknowns, on and above the diagonal."""
        pattern = self._pattern
        # An interior row gets a number beyond all columns.
        own = self._first_row + np.arange(pattern.rows, dtype=np.int32)
        least_column = np.where(self._is_left[: pattern.rows], own, len(self.numbers))
        is_upper = pattern.columns >= np.repeat(least_column, np.diff(pattern.pointers))
        positions = np.flatnonzero(is_upper).astype(np.int32)
        return positions[self._all_left[pattern.columns[positions]]] if self.interiors.size else positions

    def coordinates(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows and columns of the entries that `condensed` gives. Several may add up in one place."""
        pattern = self._pattern
        own_numbers = self.numbers[self._first_row : self._first_row + pattern.rows]
        rows = np.repeat(own_numbers, np.diff(np.searchsorted(self._upper, pattern.pointers)))
        first, second = (self._of_cells[:, each].ravel() for each in np.triu_indices(self._of_cells.shape[1]))
        columns = self.numbers[pattern.columns[self._upper]]
        return np.append(rows, first).astype(PETSc.IntType), np.append(columns, second).astype(PETSc.IntType)

    def condensed(self, cells: CellTerms, z: complex, entries: np.ndarray) -> Interiors:
        """Fill the entries of the upper triangle of S(z)."""
        for start in range(0, len(self._upper), ENTRIES_PER_BATCH):
            positions = self._upper[start : start + ENTRIES_PER_BATCH]
            entries[start : start + len(positions)] = cells.entries_at(z, positions)
        (count, inner), width = self.interiors.shape, self._order.shape[1]
        upper = np.triu_indices(width - inner)
        of_cells = entries[len(self._upper) :].reshape(count, len(upper[0]))
        solved = np.empty((count, inner, width), complex)
        is_singular = np.zeros(count, bool)
        step = max(ENTRIES_PER_BATCH // max(inner * width, 1), 1)
        for batch in (slice(start, start + step) for start in range(0, count, step)):
            rows = cells.entries_at(z, self._pattern.pointers[self.interiors[batch], None] + self._order[batch, None])
            solved[batch, :, :inner] = np.eye(inner)
            solved[batch, :, inner:] = rows[..., inner:]
            solved[batch] = np.linalg.solve(rows[..., :inner], solved[batch])
            of_cells[batch] = -(rows[..., inner:].mT @ solved[batch, :, inner:])[:, upper[0], upper[1]]
            blocks, inverses = rows[..., :inner], solved[batch, :, :inner]
            is_singular[batch] = abs(blocks).max(axis=(1, 2)) * abs(inverses).max(axis=(1, 2)) > NEARLY_SINGULAR
            inverses[is_singular[batch]] = blocks[is_singular[batch]]
        singular = np.flatnonzero(is_singular)
        singular_blocks = solved[singular, :, :inner]
        solved[singular, :, :inner] = 0
        return Interiors(solved, singular, singular_blocks)

    @property
    def entry_count(self) -> int:
        cells, width = self._of_cells.shape
        return len(self._upper) + cells * width * (width + 1) // 2

    def solve(
        self, interiors: Interiors, on_skeleton: Callable[[np.ndarray], np.ndarray], right: np.ndarray
    ) -> np.ndarray:
        """F⁻¹ times a block, from what `condensed` gave and a solver for S."""
        inner = self.interiors.shape[1]
        if not inner:
            return on_skeleton(right)
        right, row = np.ascontiguousarray(right, dtype=complex), row_of_block(right.shape[1])
        solved, inside = interiors.solved, right[self.interiors]
        reduced, shares = right[self.rows], -(solved[..., inner:].mT @ inside)
        self._star_forest.reduceBegin(row, shares, reduced, MPI.SUM)
        self._star_forest.reduceEnd(row, shares, reduced, MPI.SUM)
        outer, of_cells = np.ascontiguousarray(on_skeleton(reduced)), np.empty_like(shares)
        self._star_forest.bcastBegin(row, outer, of_cells, MPI.REPLACE)
        self._star_forest.bcastEnd(row, outer, of_cells, MPI.REPLACE)
        result = np.empty_like(right)
        result[self.rows] = outer
        result[self.interiors] = solved @ np.concatenate([inside, -of_cells], axis=1)
        singular = interiors.singular
        result[self.interiors[singular]] += np.linalg.solve(interiors.singular_blocks, inside[singular])
        return result

    def destroy(self) -> None:
        self._star_forest.destroy()
