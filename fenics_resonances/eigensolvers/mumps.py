"""Factorisations by MUMPS: LDLᵀ of a complex symmetric matrix, and LU of any other."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc

from fenics_resonances.eigensolvers.rows import apply_to_block
from fenics_resonances.errors import SolverError

PREFIX = "resonances_"
# MUMPS's extra workspace in percent, and the relative move of the shift, for each try.
ATTEMPTS = ((50, 0), (300, 1e-6), (2000, 1e-4))
# Above this many unknowns, nested dissection repays its analysis; below, minimum fill is quicker.
DISSECT_FROM = 7000
# MUMPS's errors for an allocation that the system refused, and PETSc's. More workspace would only make them worse.
MUMPS_OUT_OF_MEMORY = re.compile(r"INFOG?\(1\)=-(5|7|13)\b")
PETSC_OUT_OF_MEMORY = 55
# MUMPS's count of the factors' entries. Beyond 32 bits it is given in millions, with a minus sign.
ENTRIES_OF_FACTORS = 29
# The numbers of MUMPS's controls.
PERMUTATION = 6
ORDERING = 7
ORDERING_STRATEGY = 12
WORKSPACE = 14
# Values of the control for the ordering.
MINIMUM_FILL = 2
NESTED_DISSECTION = 5
# For each entry of the factors.
BYTES_OF_FACTORS = 20
# For each entry of the matrix, with its indices, its assembly's, and MUMPS's copy.
BYTES_OF_MATRIX = 60
# A shift is nudged in this direction, which leaves both the real axis and any line across it.
NUDGE_DIRECTION = 0.6 + 0.8j


@contextmanager
def _default_options(wanted: Mapping[str, object]) -> Iterator[None]:
    """Options of the linear solver, unless the user has given them. They are gone afterwards."""
    options = PETSc.Options()
    added = []
    for name, value in wanted.items():
        if PREFIX + name not in options:
            options[PREFIX + name] = value
            added.append(PREFIX + name)
    try:
        yield
    finally:
        for name in added:
            del options[name]


def _mumps_options(size: int, workspace: int) -> AbstractContextManager[None]:
    """Defaults for MUMPS, which the user's -mat_mumps_ options override."""
    options = PETSc.Options()
    given = options.getAll()
    ordering = NESTED_DISSECTION if size > DISSECT_FROM else MINIMUM_FILL
    # With the first two, the ordering sees the pattern alone, so that one analysis suits every shift.
    controls = {PERMUTATION: 0, ORDERING_STRATEGY: 1, ORDERING: ordering, WORKSPACE: workspace}
    wanted = {f"mat_mumps_icntl_{control}": value for control, value in controls.items()}
    for name in given:
        if name.startswith("mat_mumps_"):
            wanted[name] = options.getString(name)
    first_workspace, _ = ATTEMPTS[0]
    if workspace > first_workspace:
        name = f"mat_mumps_icntl_{WORKSPACE}"
        wanted[name] = max(workspace, int(wanted[name]))
    return _default_options(wanted)


def with_retries[T](work: Callable[[complex], T], shift: complex, size: int) -> T:
    """Call `work(shift)`, again with more room and a nudged shift if MUMPS fails.

    Args:
        work: It may factor a matrix, under the options that are set here.
        size: The number of that matrix's rows.
    """
    for workspace, nudge in ATTEMPTS:
        try:
            with _mumps_options(size, workspace):
                return work(shift * (1 + nudge * NUDGE_DIRECTION))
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


class SparseInverse:
    """The inverse of any matrix of one pattern, which is analysed once. It is collective, and must be destroyed.

    Args:
        sizes: This rank's rows, and all of them.
        rows, columns: The global places of this rank's entries. They may repeat.
        is_symmetric: Whether the matrix is, and the entries are only its upper triangle.
        is_single: Whether the factors are in single precision.
    """

    def __init__(
        self,
        comm: MPI.Comm,
        sizes: tuple[int, int],
        rows: np.ndarray,
        columns: np.ndarray,
        is_symmetric: bool,
        is_single: bool,
    ) -> None:
        self._comm = comm
        self._is_symmetric = is_symmetric
        self.is_single = is_single
        self._matrix = PETSc.Mat().create(comm)
        self._matrix.setSizes((sizes, sizes))
        self._matrix.setType("aij")
        self._matrix.setPreallocationCOO(rows, columns)
        # MUMPS reads only the upper triangle of a symmetric matrix.
        self._matrix.setOption(PETSc.Mat.Option.SYMMETRIC, is_symmetric)
        self._matrix.setOption(PETSc.Mat.Option.SYMMETRY_ETERNAL, True)
        self._input, self._output = self._matrix.createVecs()
        self.ksp = PETSc.KSP()

    def fill(self, entries: np.ndarray) -> None:
        self._matrix.setValuesCOO(entries)

    def _create_solver(self) -> None:
        ksp = self.ksp.create(self._comm)
        ksp.setType("preonly")
        ksp.setErrorIfNotConverged(True)
        ksp.getPC().setType("cholesky" if self._is_symmetric else "lu")
        ksp.getPC().setFactorSolverType("mumps")
        ksp.setOptionsPrefix(PREFIX)
        ksp.setFromOptions()

    def factor(self) -> None:
        """Call it through `with_retries`, which gives MUMPS its options."""
        if not self.ksp:
            self._create_solver()
        try:
            with _default_options({"pc_precision": "single"} if self.is_single else {}):
                self.ksp.setOperators(self._matrix)
                self.ksp.setUp()
        except PETSc.Error:
            self.ksp.destroy()
            raise

    @property
    def bytes_per_rank(self) -> float:
        """For the factors, and for the matrix and MUMPS's copy of it."""
        factors = self.ksp.getPC().getFactorMatrix()
        of_factors = BYTES_OF_FACTORS * count_of(factors.getMumpsInfog(ENTRIES_OF_FACTORS))
        if self.is_single:
            of_factors //= 2
        of_matrix = BYTES_OF_MATRIX * self._matrix.getInfo()["nz_used"]
        return (of_factors + of_matrix) / self._comm.size

    def solve(self, block: np.ndarray, is_transposed: bool = False) -> np.ndarray:
        """The inverse, or its plain transpose, times this rank's rows of a block."""
        if block.shape[1] > 1:
            solve_block = self.ksp.matSolveTranspose if is_transposed else self.ksp.matSolve
            return apply_to_block(self._matrix.comm, solve_block, block, self._matrix.getSizes())
        factors = self.ksp.getPC()
        solve_vector = factors.applyTranspose if is_transposed else factors.apply
        self._input.array[:] = block[:, 0]
        solve_vector(self._input, self._output)
        return self._output.array_r[:, None].copy()

    def destroy(self) -> None:
        for item in (self.ksp, self._matrix, self._input, self._output):
            item.destroy()
