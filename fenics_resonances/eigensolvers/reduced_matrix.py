"""The matrix that MUMPS factors, as a list of entries that may repeat.

It is QᵀSP, for the condensed F(z) = S and the constraint's P and Q, with a 1 on the diagonal of each unknown that
isn't free. Of a symmetric operator, MUMPS gets only the upper triangle. The list has, in turn:

1. the upper triangle of the cells' part of S;
2. the entries of the added terms, which for a symmetric operator are also only those of that triangle;
3. the diagonal;
4. copies of those in 1 and 2: in the lower triangle if that is needed, and at the unknowns that tied ones follow.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from fenics_resonances.eigensolvers.condensation import Interiors, Skeleton
from fenics_resonances.eigensolvers.operator import Operator

# PETSc leaves out an entry with this row.
LEFT_OUT = -1


class _Copies(NamedTuple):
    """Entries that are multiples of others. `sources` are the positions of those in the list."""

    sources: np.ndarray
    weights: np.ndarray
    rows: np.ndarray
    columns: np.ndarray


def _global_rows(operator: Operator, matrix: scipy.sparse.csr_array) -> np.ndarray:
    """The row of each of a matrix's local entries."""
    return operator.first_row + np.repeat(np.arange(operator.rows), np.diff(matrix.indptr))


def _listed_entries(operator: Operator, matrix: scipy.sparse.csr_array) -> np.ndarray:
    """Which local entries of an added term are in the list."""
    if operator.is_symmetric:
        return matrix.indices >= _global_rows(operator, matrix)
    return np.ones(matrix.nnz, bool)


class ReducedMatrix:
    """The places of the entries for one operator. All of it is collective.

    Attributes:
        constraint: The operator's, on the skeleton.
        pattern_key: It is equal for operators of one skeleton whose entries have the same places.
    """

    def __init__(self, skeleton: Skeleton, operator: Operator) -> None:
        self._skeleton = skeleton
        self._comm = operator.comm
        self.is_symmetric = operator.is_symmetric
        self.constraint = operator.constraint.among(skeleton.rows, skeleton.numbers)

        places = [np.empty((2, 0), int)]
        for _, matrix in operator.added:
            every = np.array([_global_rows(operator, matrix), matrix.indices])
            places.append(every[:, _listed_entries(operator, matrix)])
        self._added = skeleton.numbers[np.concatenate(places, axis=1)]
        self._copies = self._find_copies()

        ties = self.constraint.ties
        arrays = (self._added, self.constraint.is_free, ties.rows, ties.columns)
        own_key = hash((self.is_symmetric, *(array.tobytes() for array in arrays)))
        self.pattern_key = tuple(self._comm.allgather(own_key))

    def _places_in_condensed(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows and the columns of the parts 1 and 2."""
        rows, columns = self._skeleton.coordinates()
        return np.append(rows, self._added[0]), np.append(columns, self._added[1])

    def _find_copies(self) -> _Copies:
        ties = self.constraint.ties
        if self.is_symmetric and not ties:
            nowhere = np.empty(0, self._added.dtype)
            return _Copies(nowhere, np.empty(0), nowhere, nowhere)
        rows, columns = self._places_in_condensed()
        is_tied = np.zeros(self._skeleton.size, bool)
        is_tied[ties.rows] = True
        meets_tie = is_tied[rows] | is_tied[columns]

        # An entry of a symmetric matrix stands for its transpose too. A tie may move that into the upper triangle.
        has_transpose = rows != columns
        if self.is_symmetric:
            has_transpose &= meets_tie
        else:
            has_transpose[self._skeleton.entry_count :] = False
        sources = np.append(np.flatnonzero(meets_tie), np.flatnonzero(has_transpose))
        source_rows = np.append(rows[meets_tie], columns[has_transpose])
        source_columns = np.append(columns[meets_tie], rows[has_transpose])

        # Sᵢⱼ adds Qᵢₐ Sᵢⱼ Pⱼᵦ to the entry (a, b).
        of_rows = self.constraint.transposed().whole_matrix()[source_rows].tocoo()
        of_columns = self.constraint.whole_matrix()[source_columns[of_rows.row]].tocoo()
        which = of_columns.row
        copies = _Copies(
            sources=sources[of_rows.row[which]],
            weights=of_rows.data[which] * of_columns.data,
            rows=of_rows.col[which].astype(rows.dtype),
            columns=of_columns.col.astype(rows.dtype),
        )
        if self.is_symmetric:
            is_upper = copies.rows <= copies.columns
            return _Copies(*(array[is_upper] for array in copies))
        return copies

    def coordinates(self) -> tuple[np.ndarray, np.ndarray]:
        """The global rows and columns of this rank's `entries`."""
        rows, columns = self._places_in_condensed()
        is_free = self.constraint.free_on_all_ranks()
        rows[~(is_free[rows] & is_free[columns])] = LEFT_OUT
        count = len(self._skeleton.rows)
        first = self._comm.exscan(count) or 0
        diagonal = first + np.arange(count, dtype=rows.dtype)
        rows = np.concatenate([rows, diagonal, self._copies.rows])
        columns = np.concatenate([columns, diagonal, self._copies.columns])
        return rows, columns

    def entries(self, operator: Operator, z: complex) -> tuple[np.ndarray, Interiors]:
        """This rank's entries at a frequency, and what the skeleton then needs for the cells' interiors."""
        parts = []
        for function, matrix in operator.added:
            parts.append(complex(function(z)) * matrix.data[_listed_entries(operator, matrix)])
        added_and_diagonal = np.concatenate([*parts, ~self.constraint.is_free])

        of_cells = self._skeleton.entry_count
        originals = of_cells + len(added_and_diagonal)
        entries = np.empty(originals + len(self._copies.sources), complex)
        interiors = self._skeleton.condensed(operator.cells, z, entries[:of_cells])
        entries[of_cells:originals] = added_and_diagonal
        entries[originals:] = self._copies.weights * entries[self._copies.sources]
        return entries, interiors
