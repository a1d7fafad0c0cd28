"""All the constraints on the unknowns, as one matrix P from the free unknowns to all: u = Px.

P is square, so that no unknown changes its number. A *free* unknown has a 1 on the diagonal. A *fixed* one, as at a
wall or on a mirror plane, has an empty row. A *tied* one is a combination of free ones, as across a lattice's cell.
The left vectors are v = Qy, where Q has the pattern of P. The eigenvalues are those of QᵀF(ω)P on the free unknowns.
"""

from dataclasses import dataclass, replace

from mpi4py import MPI

import numpy as np
import scipy.sparse

from fenics_resonances.parallel import total


@dataclass(frozen=True)
class Ties:
    """The entries of the tied rows, with global numbers. All ranks have them all, as they lie only on a surface.

    Attributes:
        rows: The tied unknown of each entry.
        columns: The unknown that it follows, which isn't tied itself.
        weights: The entries of P.
        left_weights: Those of Q.
    """

    rows: np.ndarray
    columns: np.ndarray
    weights: np.ndarray
    left_weights: np.ndarray

    @classmethod
    def none(cls) -> "Ties":
        return cls(np.empty(0, int), np.empty(0, int), np.empty(0, complex), np.empty(0, complex))

    def __len__(self) -> int:
        return len(self.rows)


class Constraint:
    """P and Q. Creating it is collective, and so are its methods. A *block* has this rank's rows of some vectors.

    Args:
        is_fixed: Which of this rank's unknowns are held at zero.

    Attributes:
        is_free: Which of this rank's unknowns are neither fixed nor tied.
    """

    def __init__(self, comm: MPI.Comm, is_fixed: np.ndarray, ties: Ties | None = None) -> None:
        self._comm = comm
        self._is_fixed = is_fixed
        self._first_row = comm.exscan(len(is_fixed)) or 0
        self.ties = ties or Ties.none()
        self.is_free = ~is_fixed
        _, tied = self._own(self.ties.rows)
        self.is_free[tied] = False

    def _own(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which of some global numbers are this rank's, and the local rows of those."""
        rows = numbers - self._first_row
        is_own = (rows >= 0) & (rows < len(self.is_free))
        return is_own, rows[is_own]

    @property
    def is_symmetric(self) -> bool:
        """Whether Q = P."""
        return np.array_equal(self.ties.weights, self.ties.left_weights)

    def transposed(self) -> "Constraint":
        """With P and Q exchanged."""
        ties = replace(self.ties, weights=self.ties.left_weights, left_weights=self.ties.weights)
        return Constraint(self._comm, self._is_fixed, ties)

    def resized(self, rows: int) -> "Constraint":
        """The same with more or fewer free unknowns after the last rank's others. This rank then has so many rows."""
        is_fixed = np.pad(self._is_fixed, (0, max(rows - len(self._is_fixed), 0)))
        return Constraint(self._comm, is_fixed[:rows], self.ties)

    def among(self, rows: np.ndarray, numbers: np.ndarray) -> "Constraint":
        """The same on some of the unknowns, which include all of the ties'.

        Args:
            rows: This rank's rows that stay.
            numbers: For each global row that stays, its new number.
        """
        ties = replace(self.ties, rows=numbers[self.ties.rows], columns=numbers[self.ties.columns])
        return Constraint(self._comm, self._is_fixed[rows], ties)

    def _free_part(self, block: np.ndarray) -> np.ndarray:
        part = np.array(block, complex)
        part[~self.is_free] = 0
        return part

    def _fetched(self, block: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        """Some global rows of a block, on every rank."""
        is_own, rows = self._own(numbers)
        values = np.zeros((len(numbers), *block.shape[1:]), complex)
        values[is_own] = block[rows]
        return total(self._comm, values)

    def _add(self, block: np.ndarray, numbers: np.ndarray, values: np.ndarray) -> None:
        """Add values to some global rows of a block."""
        is_own, rows = self._own(numbers)
        np.add.at(block, rows, values[is_own])

    def expand(self, block: np.ndarray) -> np.ndarray:
        """P times a vector or a block: all the unknowns from the free ones."""
        result = self._free_part(block)
        if self.ties:
            followed = self._fetched(result, self.ties.columns)
            self._add(result, self.ties.rows, (self.ties.weights * followed.T).T)
        return result

    def restrict(self, block: np.ndarray) -> np.ndarray:
        """Qᵀ times a vector or a block: the equations of the free unknowns from all."""
        if self.ties:
            of_tied = self._fetched(block, self.ties.rows)
            block = np.array(block, complex)
            self._add(block, self.ties.columns, (self.ties.left_weights * of_tied.T).T)
        return self._free_part(block)

    def free_on_all_ranks(self) -> np.ndarray:
        """`is_free` by global number."""
        return np.concatenate(self._comm.allgather(self.is_free))

    def whole_matrix(self) -> scipy.sparse.csr_array:
        """P, on every rank."""
        is_free = self.free_on_all_ranks()
        free = np.flatnonzero(is_free)
        follows_free = is_free[self.ties.columns]
        rows = np.append(free, self.ties.rows[follows_free])
        columns = np.append(free, self.ties.columns[follows_free])
        weights = np.append(np.ones(len(free)), self.ties.weights[follows_free])
        return scipy.sparse.csr_array((weights, (rows, columns)), shape=(len(is_free), len(is_free)))
