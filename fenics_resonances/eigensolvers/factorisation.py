"""F(shift)⁻¹, shared by the search, polishing and the completeness check."""

from typing import Self

import numpy as np

from fenics_resonances.eigensolvers.condensation import Skeleton
from fenics_resonances.eigensolvers.mumps import SparseInverse, with_retries
from fenics_resonances.eigensolvers.operator import Operator
from fenics_resonances.parallel import in_step, total

# This on its diagonal holds an unknown at zero to far beyond rounding, and still fits in single precision. So all the
# parities have one pattern.
PINNING = 1e25
# Single precision is kept if it solves to this relative error, which each sweep of polishing then gains at best.
ROUGHEST_SOLVE = 0.02


class Analyses:
    """An operator's skeleton and MUMPS's analyses of it, which serve any operator of the same pattern.

    It is collective, and must be destroyed.
    """

    def __init__(self, operator: Operator) -> None:
        self.skeleton = Skeleton(operator)
        self.idle: list[SparseInverse] = []
        self._comm = operator.comm
        self._added = self._added_coordinates(operator)

    def _added_coordinates(self, operator: Operator) -> np.ndarray:
        """In the skeleton, those of the whole diagonal, and of the upper entries of the added terms."""
        own = operator.first_row + self.skeleton.rows
        places = [np.array([own, own])]
        for _, matrix in operator.added:
            rows = operator.first_row + np.repeat(np.arange(operator.rows), np.diff(matrix.indptr))
            places.append(np.array([rows, matrix.indices])[:, matrix.indices >= rows])
        return self.skeleton.numbers[np.concatenate(places, axis=1)]

    def adapt_to(self, operator: Operator) -> None:
        """Serve another operator with the same cells' pattern. The analyses stay if the added terms' is so too."""
        if operator.size != len(self.skeleton.numbers):
            self.destroy()
            self.skeleton = Skeleton(operator)
        before, self._added = self._added, self._added_coordinates(operator)
        if not all(self._comm.allgather(np.array_equal(before, self._added))):
            self.destroy_idle()

    def inverse(self, is_single: bool) -> SparseInverse:
        """One that is idle, or else a new one."""
        for number, inverse in enumerate(self.idle):
            if inverse.is_single == is_single:
                return self.idle.pop(number)
        self.destroy_idle()
        rows, columns = (np.append(*parts) for parts in zip(self.skeleton.coordinates(), self._added))
        return SparseInverse(self._comm, (len(self.skeleton.rows), self.skeleton.size), rows, columns, is_single)

    def entries(self, operator: Operator, z: complex) -> tuple[np.ndarray, np.ndarray]:
        """Those of the condensed F(z) for an `inverse`, and what the skeleton needs for the cells' interiors."""
        count = self.skeleton.entry_count
        entries = np.empty(count + self._added.shape[1], complex)
        solved = self.skeleton.condensed(operator.cells, z, entries[:count])
        added = [PINNING * operator.is_fixed[self.skeleton.rows]]
        for function, matrix in operator.added:
            rows = operator.first_row + np.repeat(np.arange(operator.rows), np.diff(matrix.indptr))
            added.append(complex(function(z)) * matrix.data[matrix.indices >= rows])
        entries[count:] = np.concatenate(added)
        return entries, solved

    def destroy_idle(self) -> None:
        while self.idle:
            self.idle.pop().destroy()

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
            analyses.idle.append(self.sparse)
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
        solution = self._analyses.skeleton.solve(self._solved, self.sparse.solve, block)
        solution[self.operator.is_fixed] = 0
        return solution.reshape(right.shape)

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
        self._analyses.idle.append(self._kept.pop(shift).sparse)

    def _has_room(self) -> bool:
        return (len(self._kept) + 1) * next(iter(self._kept.values())).bytes_per_rank <= self._budget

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
