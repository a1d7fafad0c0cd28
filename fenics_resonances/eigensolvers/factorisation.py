"""F(shift)⁻¹, shared by the search, polishing and the completeness check.

Under a constraint, the inverse is P (QᵀFP)⁻¹ Qᵀ. So every solution meets the constraint, and no other step needs it.
"""

from collections.abc import Hashable
from copy import copy
from typing import Self

import numpy as np

from fenics_resonances.eigensolvers.condensation import Skeleton
from fenics_resonances.eigensolvers.mumps import SparseInverse, with_retries
from fenics_resonances.eigensolvers.operator import Operator
from fenics_resonances.eigensolvers.reduced_matrix import ReducedMatrix
from fenics_resonances.parallel import in_step

# The analyses of so many patterns are kept: those of the two parities that take turns round an axis.
PATTERNS_KEPT = 2
# For each pattern and degree. MUMPS crashes once about 400 factorisations are alive, however small they are, and a
# window round a metal's critical points can have that many tiles.
MOST_KEPT = 24
# Single precision is kept if it solves to this relative error, which each sweep of polishing then gains at best.
ROUGHEST_SOLVE = 0.02


def _destroy_all(inverses: list[SparseInverse]) -> None:
    while inverses:
        inverses.pop().destroy()


class Analyses:
    """An operator's skeleton and MUMPS's analyses of it, which serve any later operator of the same pattern.

    All of it is collective, and it must be destroyed.

    Attributes:
        matrix: That of the latest operator.
    """

    def __init__(self, operator: Operator) -> None:
        self.skeleton = Skeleton(operator)
        self._comm = operator.comm
        # By pattern, with the latest last.
        self._idle: dict[Hashable, list[SparseInverse]] = {}
        self.adapt_to(operator)

    def adapt_to(self, operator: Operator) -> None:
        """Serve an operator whose cells have the same pattern. The added terms and the constraint may differ."""
        if operator.size != len(self.skeleton.numbers):
            self.skeleton.destroy()
            self.skeleton = Skeleton(operator)
        self.matrix = ReducedMatrix(self.skeleton, operator)
        key = self.matrix.pattern_key
        self._idle[key] = self._idle.pop(key, [])
        while len(self._idle) > PATTERNS_KEPT:
            oldest = next(iter(self._idle))
            _destroy_all(self._idle.pop(oldest))

    def inverse(self, is_single: bool) -> SparseInverse:
        """One of this precision that is idle, or else a new one."""
        idle = self._idle[self.matrix.pattern_key]
        while idle:
            inverse = idle.pop()
            if inverse.is_single == is_single:
                return inverse
            inverse.destroy()
        sizes = (len(self.skeleton.rows), self.skeleton.size)
        rows, columns = self.matrix.coordinates()
        return SparseInverse(self._comm, sizes, rows, columns, self.matrix.is_symmetric, is_single)

    def take_back(self, inverse: SparseInverse) -> None:
        self._idle[self.matrix.pattern_key].append(inverse)

    @property
    def idle_bytes(self) -> float:
        """On each rank. An idle analysis holds its last factors."""
        held = 0.0
        for inverses in self._idle.values():
            for inverse in inverses:
                held += inverse.bytes_per_rank
        return held

    def destroy_idle(self) -> None:
        for inverses in self._idle.values():
            _destroy_all(inverses)

    def destroy(self) -> None:
        self.destroy_idle()
        self.skeleton.destroy()


class Factorisation:
    """F(shift)⁻¹, for a shift that may have been nudged off an eigenvalue. Creating it is collective, like all else."""

    def __init__(self, operator: Operator, analyses: Analyses, shift: complex, is_single: bool) -> None:
        self.operator = operator
        self._matrix = analyses.matrix
        self._skeleton = analyses.skeleton
        self._constraint = analyses.matrix.constraint
        self._is_transposed = False
        self.sparse = analyses.inverse(is_single)
        try:
            with_retries(self._factor, shift, self._skeleton.size)
        except BaseException:
            analyses.take_back(self.sparse)
            raise

    def _factor(self, shift: complex) -> None:
        entries, self._interiors = self._matrix.entries(self.operator, shift)
        self.sparse.fill(entries)
        del entries
        self.sparse.factor()
        self.shift = shift

    @property
    def transposed(self) -> "Factorisation":
        """That of the transposed operator, from the same factors."""
        if self.operator.is_symmetric:
            return self
        view = copy(self)
        view.operator = self.operator.transposed
        view._constraint = self._constraint.transposed()  # noqa: SLF001
        view._is_transposed = not self._is_transposed  # noqa: SLF001
        return view

    @property
    def bytes_per_rank(self) -> float:
        of_interiors = max(self.operator.comm.allgather(self._interiors.nbytes))
        return self.sparse.bytes_per_rank + of_interiors

    def solve(self, right: np.ndarray) -> np.ndarray:
        """The solution for a vector, or for each column of a block."""
        block = right[:, None] if right.ndim == 1 else right
        solution = self._skeleton.solve(self._interiors, self._solve_on_skeleton, block)
        return solution.reshape(right.shape)

    def _solve_on_skeleton(self, block: np.ndarray) -> np.ndarray:
        free = self.sparse.solve(self._constraint.restrict(block), self._is_transposed)
        return self._constraint.expand(free)

    def solve_leading(self, rows: int, right: np.ndarray) -> np.ndarray:
        """The first local rows of the solution, for a vector that is zero beyond them."""
        padded = np.append(right, np.zeros(self.operator.rows - rows))
        return self.solve(padded)[:rows]

    def relative_error(self) -> float:
        """Of a solve, measured on a vector in which the worst-conditioned directions prevail."""
        operator = self.operator
        vector = self.solve(operator.random_vector(0))
        error = self.solve(operator.apply(self.shift, vector)) - vector
        return operator.norm(error) / operator.norm(vector)


class Factorisations:
    """Factorisations by shift. Use it in a `with` block. All of it is collective.

    Args:
        budget: It keeps as many as fit in so many bytes on each rank, and at least one.
        analyses: Those of an earlier operator, which stay their owner's. By default it makes its own.

    Attributes:
        may_be_rough: Whether an approximate inverse will do, for which single precision is then tried.
    """

    def __init__(self, operator: Operator, budget: float = 0, analyses: Analyses | None = None) -> None:
        self.operator = operator
        self.may_be_rough = False
        self._budget = budget
        self._owns_analyses = analyses is None
        self._analyses = analyses or Analyses(operator)
        self._kept: dict[complex, Factorisation] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, failure: BaseException | None, __: object) -> None:
        for shift in list(self._kept):
            self._release(shift)
        if self._owns_analyses and in_step(self.operator.comm, failure):
            self._analyses.destroy()

    def _release(self, shift: complex) -> None:
        self._analyses.take_back(self._kept.pop(shift).sparse)

    def _has_room(self) -> bool:
        count = len(self._kept) + 1
        oldest = next(iter(self._kept.values()))
        return count <= MOST_KEPT and count * oldest.bytes_per_rank <= self._budget

    def at(self, shift: complex, keep: bool = True) -> Factorisation:
        """The factorisation at a shift, valid until the next call. Without `keep`, it displaces the newest."""
        if kept := self._kept.get(shift):
            if self.may_be_rough or not kept.sparse.is_single:
                return kept
            self._release(shift)
        if self._kept and not (keep and self._has_room()):
            newest = next(reversed(self._kept))
            self._release(newest)
        made = Factorisation(self.operator, self._analyses, shift, self.may_be_rough)
        self._kept[shift] = made
        # The comparison fails for NaN too.
        if self.may_be_rough and not made.relative_error() < ROUGHEST_SOLVE:
            self.may_be_rough = False
            return self.at(shift, keep)
        return made
