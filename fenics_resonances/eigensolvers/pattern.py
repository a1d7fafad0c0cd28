"""The one pattern of the cells' matrices, and the arrays of entries on it."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from fenics_resonances.complex_plane.rational import Rational


@dataclass(frozen=True)
class Pattern:
    """Where the entries of this rank's rows stand.

    Attributes:
        columns: Each entry's global column.
        pointers: Where each row begins.
        interiors: By (cell, unknown), the rows that belong to one cell alone. Each has an entry for every unknown of
            its cell, in the same order as the cell's other such rows.
        cell_size: How many unknowns a cell has.
    """

    columns: np.ndarray
    pointers: np.ndarray
    interiors: np.ndarray
    cell_size: int

    @property
    def rows(self) -> int:
        return len(self.pointers) - 1

    def pointers_for(self, rows: int) -> np.ndarray:
        """Any rows beyond the pattern's own are empty."""
        return np.pad(self.pointers, (0, rows - self.rows), mode="edge")

    def matrix(self, entries: np.ndarray, shape: tuple[int, int]) -> scipy.sparse.csr_array:
        """It shares the arrays."""
        return scipy.sparse.csr_array((entries, self.columns, self.pointers_for(shape[0])), shape=shape)


@dataclass(frozen=True)
class CellTerms:
    """Σ f(ω) B for symmetric matrices B that share a pattern. `terms` has each f with the entries of its B."""

    pattern: Pattern
    terms: list[tuple[Rational, np.ndarray]]

    @classmethod
    def none(cls, rows: int) -> "CellTerms":
        pointers = np.zeros(rows + 1, np.int32)
        empty = Pattern(np.empty(0, np.int32), pointers, np.empty((0, 0), int), cell_size=0)
        return cls(empty, [])

    def entries_at(self, z: complex, positions: np.ndarray) -> np.ndarray:
        """Some entries of the sum, by their positions in the pattern."""
        total = np.zeros(positions.shape, complex)
        for function, entries in self.terms:
            chosen = entries.take(positions)
            chosen *= complex(function(z))
            total += chosen
        return total
