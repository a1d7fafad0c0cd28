"""Matrices that are distributed by rows, and share their entries with the arrays that they were assembled in.

PETSc's own parallel matrices would copy each into two blocks. Here each rank has a sequential PETSc matrix of its rows,
and fetches the entries of a vector that those need from the other ranks.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc


@cache
def row_of_block(columns: int) -> MPI.Datatype:
    """So many complex numbers."""
    return MPI.DOUBLE.Create_contiguous(2 * columns).Commit()


def linked_to_owners(comm: MPI.Comm, rows: int, wanted: np.ndarray) -> PETSc.SF:
    """From the ranks that own some global rows to this one, which itself owns so many. Collective."""
    starts = np.cumsum([0, *comm.allgather(rows)])
    owners = np.searchsorted(starts, wanted, side="right") - 1
    forest = PETSc.SF().create(comm)
    forest.setGraph(rows, None, np.column_stack([owners, wanted - starts[owners]]).astype(PETSc.IntType))
    return forest


def apply_to_block(action: Callable[[PETSc.Mat, PETSc.Mat], Any], layout: PETSc.Mat, block: np.ndarray) -> np.ndarray:
    """The output of a method of dense PETSc matrices, such as `matMult`, for this rank's rows of a block."""
    (rows, columns), count = layout.getSizes(), block.shape[1]
    arrays = (np.asfortranarray(block, dtype=complex), np.empty((rows[0], count), complex, order="F"))
    wrapped = [
        PETSc.Mat().createDense((sizes, (PETSc.DECIDE, count)), array=array.ravel(order="F"), comm=layout.comm)
        for sizes, array in zip((columns, rows), arrays)
    ]
    for dense in wrapped:
        dense.assemble()
    action(*wrapped)
    for dense in wrapped:
        dense.destroy()
    return arrays[1]


class LocalPattern:
    """This rank's rows of a pattern with local columns: its own first, and then the *ghosts* that other ranks own.

    It is collective, and must be destroyed.

    Args:
        columns: Each entry's global column.
        pointers: Where each row begins.
    """

    def __init__(self, comm: MPI.Comm, columns: np.ndarray, pointers: np.ndarray) -> None:
        self.columns, self.pointers = (np.asarray(each, PETSc.IntType) for each in (columns, pointers))
        self.rows, self.ghosts, self._forest = len(pointers) - 1, 0, None
        if comm.size > 1:
            first = comm.exscan(self.rows) or 0
            is_ghost = (columns < first) | (columns >= first + self.rows)
            ghosts, numbers = np.unique(columns[is_ghost], return_inverse=True)
            self.columns = self.columns - PETSc.IntType(first)
            self.columns[is_ghost] = self.rows + numbers
            self.ghosts, self._forest = len(ghosts), linked_to_owners(comm, self.rows, ghosts)

    def with_ghosts(self, block: np.ndarray) -> np.ndarray:
        """This rank's rows of a block of vectors, and below them the ghosts'."""
        if self._forest is None:
            return block
        own, row = np.ascontiguousarray(block, dtype=complex), row_of_block(block.shape[1])
        fetched = np.empty((self.ghosts, block.shape[1]), complex)
        self._forest.bcastBegin(row, own, fetched, MPI.REPLACE)
        self._forest.bcastEnd(row, own, fetched, MPI.REPLACE)
        return np.concatenate([own, fetched])

    def destroy(self) -> None:
        if self._forest is not None:
            self._forest.destroy()


class DistributedRows:
    """A square matrix, from this rank's entries on a pattern. It must be destroyed."""

    def __init__(self, pattern: LocalPattern, entries: np.ndarray) -> None:
        self._pattern = pattern
        shape, arrays = (pattern.rows, pattern.rows + pattern.ghosts), (pattern.pointers, pattern.columns)
        self._matrix = PETSc.Mat().createAIJWithArrays(
            shape, (*arrays, np.asarray(entries, complex)), comm=PETSc.COMM_SELF
        )
        self._input, self._output = self._matrix.createVecs()

    def diagonal(self) -> np.ndarray:
        self._matrix.getDiagonal(self._output)
        return self._output.array_r.copy()

    def times(self, block: np.ndarray) -> np.ndarray:
        """For this rank's rows of a block of vectors. Collective."""
        block = self._pattern.with_ghosts(block)
        if block.shape[1] != 1:
            return apply_to_block(self._matrix.matMult, self._matrix, block)
        self._input.array[:] = block[:, 0]
        self._matrix.mult(self._input, self._output)
        return self._output.array_r[:, None].copy()

    def destroy(self) -> None:
        for item in (self._matrix, self._input, self._output):
            item.destroy()
