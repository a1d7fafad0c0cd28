"""Static condensation: the unknowns inside each cell are eliminated by dense algebra, and MUMPS gets the rest.

With a cell's interior unknowns i and its others b, which lie on the mesh's *skeleton*,

    X = F_ii⁻¹ F_ib,    S = F_bb - Σ_cells F_bi X.

The cells' terms are symmetric, so F u = r splits into

    S u_b = r_b - Σ Xᵀr_i,    u_i = F_ii⁻¹ r_i - X u_b.

Where few unknowns are interior, none is eliminated, and the skeleton is all of them.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc

from fenics_resonances.eigensolvers.operator import Operator
from fenics_resonances.eigensolvers.pattern import CellTerms
from fenics_resonances.eigensolvers.rows import Fetcher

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
        solved: [F_ii⁻¹ X] for each cell, or [0 X] for a singular one.
        singular: The numbers of those cells.
        singular_blocks: Their F_ii.
    """

    solved: np.ndarray
    singular: np.ndarray
    singular_blocks: np.ndarray

    @property
    def nbytes(self) -> int:
        return self.solved.nbytes + self.singular_blocks.nbytes


def _largest(blocks: np.ndarray) -> np.ndarray:
    return abs(blocks).max(axis=(1, 2))


def _eliminate(rows: np.ndarray, solved: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fill `solved` with [F_ii⁻¹ X] from the rows [F_ii F_ib] of some cells, or with [F_ii X] for a singular one.

    Returns:
        -F_bi X of each cell, and which cells are singular.
    """
    inner = rows.shape[1]
    own, coupling = rows[..., :inner], rows[..., inner:]
    solved[..., :inner] = np.eye(inner)
    solved[..., inner:] = coupling
    solved[:] = np.linalg.solve(own, solved)
    inverses = solved[..., :inner]
    is_singular = _largest(own) * _largest(inverses) > NEARLY_SINGULAR
    inverses[is_singular] = own[is_singular]
    return -(coupling.mT @ solved[..., inner:]), is_singular


class Skeleton:
    """The numbering of what is left of an operator after condensation. It is collective, and must be destroyed.

    Attributes:
        rows: This rank's rows of the operator that are left.
        size: How many all ranks have.
        numbers: For each global row of the operator that is left, its global row in the skeleton.
        interiors: This rank's rows that are eliminated, by (cell, unknown).
    """

    def __init__(self, operator: Operator) -> None:
        comm = operator.comm
        self._pattern = operator.cells.pattern
        self._first_row = operator.first_row

        self.interiors = np.empty((0, 0), int)
        interior_count = comm.allreduce(self._pattern.interiors.size)
        if interior_count >= LEAST_INTERIOR_SHARE * operator.size:
            self.interiors = np.sort(self._pattern.interiors, axis=1)
        self._is_left = np.ones(operator.rows, bool)
        self._is_left[self.interiors] = False
        self.rows = np.flatnonzero(self._is_left)

        self._all_left = np.concatenate(comm.allgather(self._is_left))
        self.numbers = np.cumsum(self._all_left, dtype=PETSc.IntType) - 1
        self.size = int(self.numbers[-1]) + 1
        self._order, self._of_cells = self._split_cells()
        self._fetcher = Fetcher(comm, len(self.rows), self._of_cells.ravel())
        self._upper = self._upper_positions()

    def _split_cells(self) -> tuple[np.ndarray, np.ndarray]:
        """For each cell, the order of a row's entries that puts the interior first, and the others' skeleton rows."""
        inner = self.interiors.shape[1]
        if not inner:
            return np.empty((0, 0), int), np.empty((0, 0), int)
        pattern = self._pattern
        starts = pattern.pointers[self.interiors[:, :1]]
        columns = pattern.columns[starts + np.arange(pattern.cell_size)]
        order = np.lexsort((columns, self._all_left[columns]), axis=1)
        outer = np.take_along_axis(columns, order[:, inner:], axis=1)
        return order.astype(np.int32), self.numbers[outer]

    def _upper_positions(self) -> np.ndarray:
        """The pattern's positions of the entries between the skeleton's unknowns, on and above the diagonal."""
        pattern = self._pattern
        own = self._first_row + np.arange(pattern.rows, dtype=np.int32)
        # An interior row gets a number beyond all columns.
        least_column = np.where(self._is_left[: pattern.rows], own, len(self.numbers))
        is_upper = pattern.columns >= np.repeat(least_column, np.diff(pattern.pointers))
        positions = np.flatnonzero(is_upper).astype(np.int32)
        if not self.interiors.size:
            return positions
        return positions[self._all_left[pattern.columns[positions]]]

    @property
    def entry_count(self) -> int:
        """The length of `coordinates`."""
        cells, width = self._of_cells.shape
        return len(self._upper) + cells * width * (width + 1) // 2

    def coordinates(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows and columns of the entries of F_bb, and then of each cell's -F_bi X. They may repeat."""
        pattern = self._pattern
        own_numbers = self.numbers[self._first_row : self._first_row + pattern.rows]
        lengths = np.diff(np.searchsorted(self._upper, pattern.pointers))
        rows = np.repeat(own_numbers, lengths)
        columns = self.numbers[pattern.columns[self._upper]]

        first, second = np.triu_indices(self._of_cells.shape[1])
        rows = np.append(rows, self._of_cells[:, first])
        columns = np.append(columns, self._of_cells[:, second])
        return rows.astype(PETSc.IntType), columns.astype(PETSc.IntType)

    def condensed(self, cells: CellTerms, z: complex, entries: np.ndarray) -> Interiors:
        """Eliminate the interiors at one frequency.

        Args:
            cells: The terms of an operator with the skeleton's pattern.
            z: The frequency.
            entries: It is filled with the upper triangle of S(z), in the order of `coordinates`.
        """
        for start in range(0, len(self._upper), ENTRIES_PER_BATCH):
            positions = self._upper[start : start + ENTRIES_PER_BATCH]
            entries[start : start + len(positions)] = cells.entries_at(z, positions)

        count, inner = self.interiors.shape
        width = self._order.shape[1]
        first, second = np.triu_indices(width - inner)
        of_cells = entries[len(self._upper) :].reshape(count, len(first))
        solved = np.empty((count, inner, width), complex)
        is_singular = np.zeros(count, bool)
        step = max(ENTRIES_PER_BATCH // max(inner * width, 1), 1)
        for start in range(0, count, step):
            batch = slice(start, start + step)
            row_starts = self._pattern.pointers[self.interiors[batch], None]
            rows = cells.entries_at(z, row_starts + self._order[batch, None])
            updates, is_singular[batch] = _eliminate(rows, solved[batch])
            of_cells[batch] = updates[:, first, second]

        singular = np.flatnonzero(is_singular)
        singular_blocks = solved[singular, :, :inner]
        solved[singular, :, :inner] = 0
        return Interiors(solved, singular, singular_blocks)

    def solve(
        self, interiors: Interiors, on_skeleton: Callable[[np.ndarray], np.ndarray], right: np.ndarray
    ) -> np.ndarray:
        """F⁻¹ times a block.

        Args:
            interiors: What `condensed` gave.
            on_skeleton: Gives S⁻¹ times a block.
            right: This rank's rows of the right-hand sides.
        """
        inner = self.interiors.shape[1]
        if not inner:
            return on_skeleton(right)
        right = np.ascontiguousarray(right, dtype=complex)
        inside = right[self.interiors]

        # S u_b = r_b - Σ Xᵀr_i
        shares = -(interiors.solved[..., inner:].mT @ inside)
        outer = on_skeleton(self._fetcher.added_to(right[self.rows], shares))
        result = np.empty_like(right)
        result[self.rows] = outer

        # u_i = F_ii⁻¹ r_i - X u_b
        of_cells = self._fetcher.fetch(outer).reshape(shares.shape)
        result[self.interiors] = interiors.solved @ np.concatenate([inside, -of_cells], axis=1)
        singular = interiors.singular
        result[self.interiors[singular]] += np.linalg.solve(interiors.singular_blocks, inside[singular])
        return result

    def destroy(self) -> None:
        self._fetcher.destroy()
