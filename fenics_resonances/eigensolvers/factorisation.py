"""LDLᵀ factorisations of F(z) by MUMPS."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Self

import numpy as np
from petsc4py import PETSc

from fenics_resonances.eigensolvers.operator import Operator, apply_to_block
from fenics_resonances.errors import SolverError
from fenics_resonances.parallel import in_step

PREFIX = "resonances_"
# MUMPS's extra workspace in percent, and the relative move of the shift, for each try.
ATTEMPTS = ((50, 0), (300, 1e-6), (2000, 1e-4))
# Above this many unknowns, nested dissection repays its analysis; below, minimum fill is quicker.
DISSECT_FROM = 7000
# MUMPS's errors for an allocation that the system refused, and PETSc's. More workspace would only make them worse.
MUMPS_OUT_OF_MEMORY, PETSC_OUT_OF_MEMORY = re.compile(r"INFOG?\(1\)=-(5|7|13)\b"), 55
# MUMPS's count of the factors' entries. Beyond 32 bits it is given in millions, with a minus sign.
ENTRIES_OF_FACTORS = 29
# MUMPS's controls, and the values of the one for the ordering.
PERMUTATION, ORDERING, ORDERING_STRATEGY, WORKSPACE = 6, 7, 12, 14
MINIMUM_FILL, NESTED_DISSECTION = 2, 5
# For each entry of the factors; and of the matrix, which MUMPS copies with both indices.
BYTES_OF_FACTORS, BYTES_OF_MATRIX = 20, 50


@contextmanager
def _mumps_options(size: int, workspace: int) -> Iterator[None]:
    """Defaults for MUMPS, which the user's -mat_mumps_ options override. They are gone afterwards."""
    options = PETSc.Options()
    given = options.getAll()
    ordering = NESTED_DISSECTION if size > DISSECT_FROM else MINIMUM_FILL
    # With the first two, the ordering sees the pattern alone, so that one analysis suits every shift.
    controls = {PERMUTATION: 0, ORDERING_STRATEGY: 1, ORDERING: ordering, WORKSPACE: workspace}
    wanted = {f"mat_mumps_icntl_{control}": value for control, value in controls.items()}
    wanted |= {name: options.getString(name) for name in given if name.startswith("mat_mumps_")}
    if workspace > ATTEMPTS[0][0]:
        wanted["mat_mumps_icntl_14"] = max(workspace, int(wanted["mat_mumps_icntl_14"]))
    added = {PREFIX + name: value for name, value in wanted.items() if PREFIX + name not in given}
    for name, value in added.items():
        options[name] = value
    try:
        yield
    finally:
        for name in added:
            del options[name]


def with_retries[T](work: Callable[[complex], T], shift: complex, size: int) -> T:
    """Call `work(shift)`, again with more room and a nudged shift if MUMPS fails."""
    for workspace, nudge in ATTEMPTS:
        try:
            with _mumps_options(size, workspace):
                return work(shift * (1 + nudge * (0.6 + 0.8j)))
        except (PETSc.Error, SystemError) as failure:
            # slepc4py 3.25 raises PETSc's errors as the cause of a SystemError.
            cause = failure if isinstance(failure, PETSc.Error) else failure.__cause__
            if not isinstance(cause, PETSc.Error):
                raise (cause or failure) from None
            reason = str(cause).splitlines()[-1]
            if cause.ierr == PETSC_OUT_OF_MEMORY or MUMPS_OUT_OF_MEMORY.search(str(cause)):
                raise SolverError(
                    f"the factorisation of {size:,} unknowns ran out of memory. Use more nodes, a looser tolerance or "
                    f"a lower window, and set solver.max_memory_gb to what the job may use. PETSc said: {reason}"
                ) from None
    raise SolverError(
        f"PETSc failed {len(ATTEMPTS)} times at one shift. If memory is short, use more nodes or a looser "
        f"tolerance; if you passed PETSc options, check them. It said: {reason}"
    )


def count_of(reported: int) -> int:
    """A count as MUMPS reports it. PETSc's own count of a factor's entries wraps round at 2³¹."""
    return reported if reported >= 0 else -reported * 10**6


def use_mumps(ksp: PETSc.KSP) -> None:
    """Make a linear solver direct."""
    ksp.setType("preonly")
    ksp.setErrorIfNotConverged(True)
    ksp.getPC().setType("cholesky")
    ksp.getPC().setFactorSolverType("mumps")
    ksp.setOptionsPrefix(PREFIX)
    ksp.setFromOptions()


class Factorisation:
    """F(shift)⁻¹. All methods are collective."""

    def __init__(self, operator: Operator) -> None:
        self.operator = operator
        self.shift = complex("nan")
        self._matrix: PETSc.Mat | None = None
        self._ksp = PETSc.KSP()

    def move_to(self, shift: complex) -> None:
        """Factor at a shift, with the symbolic analysis of the last one."""
        with_retries(self._factor, shift, self.operator.size)

    def _factor(self, shift: complex) -> None:
        self._matrix = self.operator.matrix_at(shift, self._matrix)
        if not self._ksp:
            use_mumps(self._ksp.create(self.operator.comm))
        try:
            self._ksp.setOperators(self._matrix)
            self._ksp.setUp()
        except PETSc.Error:
            self._ksp.destroy()
            raise
        self.shift = shift

    @property
    def bytes_per_rank(self) -> float:
        """For the factors, and for the matrix and MUMPS's copy of it."""
        matrix = self._ksp.getOperators()[0]
        factors = self._ksp.getPC().getFactorMatrix()
        entries = count_of(factors.getMumpsInfog(ENTRIES_OF_FACTORS))
        return (BYTES_OF_FACTORS * entries + BYTES_OF_MATRIX * matrix.getInfo()["nz_used"]) / self.operator.comm.size

    def solve(self, right: np.ndarray) -> np.ndarray:
        """The solution for a vector, or for each column of a block."""
        if right.ndim == 1:
            return self.operator.through(self._ksp.getPC().apply, right)
        return apply_to_block(self._ksp.matSolve, self._matrix, right)

    def solve_leading(self, rows: int, right: np.ndarray) -> np.ndarray:
        """The first local rows of the solution, for a vector that is zero beyond them."""
        return self.solve(np.append(right, np.zeros(self.operator.rows - rows)))[:rows]

    def destroy(self) -> None:
        self._ksp.destroy()
        if self._matrix:
            self._matrix.destroy()


class Factorisations:
    """Factorisations by shift. It keeps as many as fit in `budget` bytes a rank. Use it in a `with` block."""

    def __init__(self, operator: Operator, budget: float = 0) -> None:
        self.operator = operator
        self._budget = budget
        self._kept: dict[complex, Factorisation] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, failure: BaseException | None, __: object) -> None:
        while self._kept and in_step(self.operator.comm, failure):
            self._kept.popitem()[1].destroy()

    def at(self, shift: complex, keep: bool = True) -> Factorisation:
        """The factorisation at a shift, valid until the next call. Without `keep`, it displaces the newest."""
        if shift not in self._kept:
            each = next(iter(self._kept.values())).bytes_per_rank if self._kept else 0
            full = self._kept and (not keep or (len(self._kept) + 1) * each > self._budget)
            self._kept[shift] = self._kept.popitem()[1] if full else Factorisation(self.operator)
            self._kept[shift].move_to(shift)
        return self._kept[shift]
