"""Matrices that are distributed by rows, and share their entries with the arrays that they were assembled in.

PETSc's own parallel matrices would copy each into two blocks. Here each rank has a sequential PETSc matrix of its rows,
and fetches the entries of a vector that those need from the other ranks.
"""

from collections.abc import Callable
from functools import cache

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc

# A method of PETSc's that takes one dense matrix to another, such as `matMult`.
DenseAction = Callable[[PETSc.Mat, PETSc.Mat], object]
# This rank's rows of a vector, and all of them.
Sizes = tuple[int, int]


@cache
def _row_of_block(columns: int) -> MPI.Datatype:
    """So many complex numbers."""
    return MPI.DOUBLE.Create_contiguous(2 * columns).Commit()


class Fetcher:
    """Moves some global rows of blocks between their owners and this rank. It is collective, and must be destroyed.

    Args:
        rows: How many this rank owns.
        wanted: The global numbers of those that it needs. They may repeat.
    """

    def __init__(self, comm: MPI.Comm, rows: int, wanted: np.ndarray) -> None:
        starts = np.cumsum([0, *comm.allgather(rows)])
        owners = np.searchsorted(starts, wanted, side="right") - 1
        places = np.column_stack([owners, wanted - starts[owners]])
        self._count = len(wanted)
        self._forest = PETSc.SF().create(comm)
        self._forest.setGraph(rows, None, places.astype(PETSc.IntType))

    def fetch(self, block: np.ndarray) -> np.ndarray:
        """The wanted rows of a block."""
        own = np.ascontiguousarray(block, dtype=complex)
        row = _row_of_block(block.shape[1])
        fetched = np.empty((self._count, block.shape[1]), complex)
        self._forest.bcastBegin(row, own, fetched, MPI.REPLACE)
        self._forest.bcastEnd(row, own, fetched, MPI.REPLACE)
        return fetched

    def added_to(self, block: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """The transpose: a block plus what all ranks have for its rows. The block may be overwritten."""
        own = np.ascontiguousarray(block, dtype=complex)
        shares = np.ascontiguousarray(shares, dtype=complex)
        row = _row_of_block(block.shape[1])
        self._forest.reduceBegin(row, shares, own, MPI.SUM)
        self._forest.reduceEnd(row, shares, own, MPI.SUM)
        return own

    def destroy(self) -> None:
        self._forest.destroy()


def _as_dense(comm: PETSc.Comm, sizes: Sizes, block: np.ndarray) -> PETSc.Mat:
    """It shares the entries of a block in Fortran's order."""
    shape = (sizes, (PETSc.DECIDE, block.shape[1]))
    dense = PETSc.Mat().createDense(shape, array=block.ravel(order="F"), comm=comm)
    dense.assemble()
    return dense


def apply_to_block(comm: PETSc.Comm, action: DenseAction, block: np.ndarray, sizes: tuple[Sizes, Sizes]) -> np.ndarray:
    """The output of a method of dense PETSc matrices for a block.

    Args:
        block: This rank's rows of the input.
        sizes: Those of an output vector, and of an input vector.
    """
    output_sizes, input_sizes = sizes
    given = np.asfortranarray(block, dtype=complex)
    result = np.empty((output_sizes[0], block.shape[1]), complex, order="F")
    dense_input = _as_dense(comm, input_sizes, given)
    dense_output = _as_dense(comm, output_sizes, result)
    action(dense_input, dense_output)
    dense_input.destroy()
    dense_output.destroy()
    return result


class LocalPattern:
    """This rank's rows of a pattern with local columns: its own first, and then the *ghosts* that other ranks own.

    It is collective, and must be destroyed.

    Args:
        columns: Each entry's global column.
        pointers: Where each row begins.
    """

    def __init__(self, comm: MPI.Comm, columns: np.ndarray, pointers: np.ndarray) -> None:
        self.columns = np.asarray(columns, PETSc.IntType)
        self.pointers = np.asarray(pointers, PETSc.IntType)
        self.rows = len(pointers) - 1
        self.ghosts = 0
        self._fetcher = None
        if comm.size > 1:
            first = comm.exscan(self.rows) or 0
            is_ghost = (columns < first) | (columns >= first + self.rows)
            ghosts, numbers = np.unique(columns[is_ghost], return_inverse=True)
            self.columns = self.columns - PETSc.IntType(first)
            self.columns[is_ghost] = self.rows + numbers
            self.ghosts = len(ghosts)
            self._fetcher = Fetcher(comm, self.rows, ghosts)

    def with_ghosts(self, block: np.ndarray) -> np.ndarray:
        """This rank's rows of a block of vectors, and below them the ghosts'."""
        if self._fetcher is None:
            return block
        return np.concatenate([block, self._fetcher.fetch(block)])

    def with_ghosts_added(self, block: np.ndarray) -> np.ndarray:
        """The transpose: this rank's rows, plus what the other ranks have for them as ghosts."""
        if self._fetcher is None:
            return block
        return self._fetcher.added_to(block[: self.rows], block[self.rows :])

    def destroy(self) -> None:
        if self._fetcher is not None:
            self._fetcher.destroy()


class DistributedRows:
    """A square matrix, from this rank's entries on a pattern. It must be destroyed."""

    def __init__(self, pattern: LocalPattern, entries: np.ndarray) -> None:
        self._pattern = pattern
        shape = (pattern.rows, pattern.rows + pattern.ghosts)
        arrays = (pattern.pointers, pattern.columns, np.asarray(entries, complex))
        self._matrix = PETSc.Mat().createAIJWithArrays(shape, arrays, comm=PETSc.COMM_SELF)
        self._with_ghosts, self._own = self._matrix.createVecs()

    def diagonal(self) -> np.ndarray:
        self._matrix.getDiagonal(self._own)
        return self._own.array_r.copy()

    def times(self, block: np.ndarray) -> np.ndarray:
        """For this rank's rows of a block of vectors. Collective."""
        block = self._pattern.with_ghosts(block)
        matrix = self._matrix
        if block.shape[1] != 1:
            return apply_to_block(matrix.comm, matrix.matMult, block, matrix.getSizes())
        self._with_ghosts.array[:] = block[:, 0]
        matrix.mult(self._with_ghosts, self._own)
        return self._own.array_r[:, None].copy()

    def transposed_times(self, block: np.ndarray) -> np.ndarray:
        """The same for the plain transpose. Collective."""
        rows = self._pattern.rows + self._pattern.ghosts
        result = np.empty((rows, block.shape[1]), complex)
        for column in range(block.shape[1]):
            self._own.array[:] = block[:, column]
            self._matrix.multTranspose(self._own, self._with_ghosts)
            result[:, column] = self._with_ghosts.array_r
        return self._pattern.with_ghosts_added(result)

    def destroy(self) -> None:
        for item in (self._matrix, self._with_ghosts, self._own):
            item.destroy()
