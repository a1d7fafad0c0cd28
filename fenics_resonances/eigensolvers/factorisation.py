"""F(shift)⁻¹, shared by the search, polishing and the completeness check."""

from collections.abc import Hashable
from typing import Self

import numpy as np
import scipy.sparse

from fenics_resonances.eigensolvers.condensation import Interiors, Skeleton
from fenics_resonances.eigensolvers.mumps import SparseInverse, with_retries
from fenics_resonances.eigensolvers.operator import Operator
from fenics_resonances.parallel import in_step, total

# The analyses of so many patterns are kept: those of the two parities that take turns round an axis.
PATTERNS_KEPT = 2
# For each pattern and degree. MUMPS crashes once about 400 factorisations are alive, however small they are, and a
# window round a metal's critical points can have that many tiles.
MOST_KEPT = 24
# Single precision is kept if it solves to this relative error, which each sweep of polishing then gains at best.
ROUGHEST_SOLVE = 0.02


def _upper_entries(operator: Operator, matrix: scipy.sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """The global row of each of a matrix's local entries, and which of them lie on or above the diagonal."""
    rows = operator.first_row + np.repeat(np.arange(operator.rows), np.diff(matrix.indptr))
    return rows, matrix.indices >= rows


class Analyses:
    """An operator's skeleton and MUMPS's analyses of it, which serve any later operator of the same pattern.

    MUMPS gets the upper triangle. Of a fixed unknown, it gets only a 1 on the diagonal. All of it is collective, and
    it must be destroyed.
    """

    def __init__(self, operator: Operator) -> None:
        self.skeleton, self._comm = Skeleton(operator), operator.comm
        self._idle: dict[Hashable, list[SparseInverse]] = {}
        self.adapt_to(operator)

    def adapt_to(self, operator: Operator) -> None:
        """Serve an operator whose cells have the same pattern. The added terms and the fixed unknowns may differ."""
        if operator.size != len(self.skeleton.numbers):
            self.skeleton.destroy()
            self.skeleton = Skeleton(operator)
        places = [np.empty((2, 0), int)]
        for _, matrix in operator.added:
            rows, is_upper = _upper_entries(operator, matrix)
            places.append(np.array([rows, matrix.indices])[:, is_upper])
        self._added = self.skeleton.numbers[np.concatenate(places, axis=1)]
        self.is_fixed = operator.is_fixed[self.skeleton.rows]
        self._pattern = tuple(self._comm.allgather(hash((self._added.tobytes(), self.is_fixed.tobytes()))))
        self._idle[self._pattern] = self._idle.pop(self._pattern, [])
        while len(self._idle) > PATTERNS_KEPT:
            self._destroy(self._idle.pop(next(iter(self._idle))))

    def _coordinates(self) -> list[np.ndarray]:
        """The rows and the columns of `entries`. PETSc leaves out those whose row is negative."""
        rows, columns = (np.append(*parts) for parts in zip(self.skeleton.coordinates(), self._added))
        is_fixed = np.concatenate(self._comm.allgather(self.is_fixed))
        rows[is_fixed[rows] | is_fixed[columns]] = -1
        first = self._comm.exscan(len(self.is_fixed)) or 0
        diagonal = first + np.arange(len(self.is_fixed), dtype=rows.dtype)
        return [np.append(each, diagonal) for each in (rows, columns)]

    def entries(self, operator: Operator, z: complex) -> tuple[np.ndarray, Interiors]:
        """Those of the condensed F(z) for an `inverse`, and what the skeleton needs for the cells' interiors."""
        added = [
            complex(function(z)) * matrix.data[_upper_entries(operator, matrix)[1]]
            for function, matrix in operator.added
        ]
        count = self.skeleton.entry_count
        entries = np.empty(count + self._added.shape[1] + len(self.is_fixed), complex)
        entries[count:] = np.concatenate([*added, self.is_fixed])
        return entries, self.skeleton.condensed(operator.cells, z, entries[:count])

    def inverse(self, is_single: bool) -> SparseInverse:
        """One that is idle, or else a new one."""
        idle = self._idle[self._pattern]
        while idle:
            if (inverse := idle.pop()).is_single == is_single:
                return inverse
            inverse.destroy()
        sizes = (len(self.skeleton.rows), self.skeleton.size)
        rows, columns = self._coordinates()
        return SparseInverse(self._comm, sizes, rows, columns, is_single=is_single)

    def take_back(self, inverse: SparseInverse) -> None:
        self._idle[self._pattern].append(inverse)

    @property
    def idle_bytes(self) -> float:
        """On each rank. An idle analysis holds its last factors."""
        return sum(inverse.bytes_per_rank for inverses in self._idle.values() for inverse in inverses)

    @staticmethod
    def _destroy(inverses: list[SparseInverse]) -> None:
        while inverses:
            inverses.pop().destroy()

    def destroy_idle(self) -> None:
        for inverses in self._idle.values():
            self._destroy(inverses)

    def destroy(self) -> None:
        self.destroy_idle()
        self.skeleton.destroy()


class Factorisation:
    """F(shift)⁻¹, for a shift that may have been nudged off an eigenvalue. Creating it is collective, like all else."""

    def __init__(self, operator: Operator, analyses: Analyses, shift: complex, is_single: bool) -> None:
        self.operator, self._analyses = operator, analyses
        self.sparse = analyses.inverse(is_single)
        try:
            with_retries(self._factor, shift, analyses.skeleton.size)
        except BaseException:
            analyses.take_back(self.sparse)
            raise

    def _factor(self, shift: complex) -> None:
        entries, self._solved = self._analyses.entries(self.operator, shift)
        self.sparse.fill(entries)
        del entries
        self.sparse.factor()
        self.shift = shift

    @property
    def bytes_per_rank(self) -> float:
        return self.sparse.bytes_per_rank + max(self.operator.comm.allgather(self._solved.nbytes))

    def solve(self, right: np.ndarray) -> np.ndarray:
        """The solution for a vector, or for each column of a block. It is zero at the fixed unknowns."""
        block = right[:, None] if right.ndim == 1 else right
        return self._analyses.skeleton.solve(self._solved, self._solve_on_skeleton, block).reshape(right.shape)

    def _solve_on_skeleton(self, block: np.ndarray) -> np.ndarray:
        solution = self.sparse.solve(block)
        solution[self._analyses.is_fixed] = 0
        return solution

    def solve_leading(self, rows: int, right: np.ndarray) -> np.ndarray:
        """The first local rows of the solution, for a vector that is zero beyond them."""
        return self.solve(np.append(right, np.zeros(self.operator.rows - rows)))[:rows]

    def relative_error(self) -> float:
        """Of a solve, measured on a vector in which the worst-conditioned directions prevail."""
        vector = self.solve(self.operator.random_vector(0))
        error = self.solve(self.operator.apply(self.shift, vector)) - vector
        squares = total(self.operator.comm, np.linalg.norm([error, vector], axis=1) ** 2)
        return float(np.sqrt(squares[0] / squares[1]))


class Factorisations:
    """Factorisations by shift. It keeps as many as fit in `budget` bytes a rank. Use it in a `with` block.

    Args:
        analyses: Those of an earlier operator, which stay their owner's. By default it makes its own.

    Attributes:
        may_be_rough: Whether an approximate inverse will do, for which single precision is then tried.
    """

    def __init__(self, operator: Operator, budget: float = 0, analyses: Analyses | None = None) -> None:
        self.operator, self._budget = operator, budget
        self._analyses, self._owns_analyses = analyses or Analyses(operator), analyses is None
        self._kept: dict[complex, Factorisation] = {}
        self.may_be_rough = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, failure: BaseException | None, __: object) -> None:
        while self._kept:
            self._release(next(iter(self._kept)))
        if self._owns_analyses and in_step(self.operator.comm, failure):
            self._analyses.destroy()

    def _release(self, shift: complex) -> None:
        self._analyses.take_back(self._kept.pop(shift).sparse)

    def _has_room(self) -> bool:
        count = len(self._kept) + 1
        return count <= MOST_KEPT and count * next(iter(self._kept.values())).bytes_per_rank <= self._budget

    def at(self, shift: complex, keep: bool = True) -> Factorisation:
        """The factorisation at a shift, valid until the next call. Without `keep`, it displaces the newest."""
        if shift in self._kept and self._kept[shift].sparse.is_single and not self.may_be_rough:
            self._release(shift)
        if shift in self._kept:
            return self._kept[shift]
        if self._kept and not (keep and self._has_room()):
            self._release(next(reversed(self._kept)))
        self._kept[shift] = Factorisation(self.operator, self._analyses, shift, self.may_be_rough)
        if self.may_be_rough and not self._kept[shift].relative_error() < ROUGHEST_SOLVE:
            self.may_be_rough = False
            return self.at(shift, keep)
        return self._kept[shift]
