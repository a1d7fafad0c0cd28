"""The eigenpairs of one tile, from SLEPc: TOAR if the operator is polynomial, NLEIGS if it is rational."""

from collections.abc import Callable
from contextlib import ExitStack

import numpy as np
from petsc4py import PETSc
from slepc4py import SLEPc

from fenics_resonances.complex_plane.rational import LINEAR, ONE, SQUARE, Rational
from fenics_resonances.complex_plane.tiles import Tile
from fenics_resonances.eigensolvers.factorisation import Factorisation
from fenics_resonances.eigensolvers.linearisation import Linearisation
from fenics_resonances.eigensolvers.mumps import with_retries
from fenics_resonances.eigensolvers.operator import Operator
from fenics_resonances.eigensolvers.pairs import Eigenpairs
from fenics_resonances.eigensolvers.shells import coefficient, solve_by, weighted_sum

# SLEPc's, for the relative residual.
TOLERANCE = 1e-9
# An operator with no more unknowns than this can't hold a Krylov space, and is solved densely.
SMALLEST_FOR_KRYLOV = 64
# The Krylov space has so many active vectors, and `VECTORS_PER_MODE` more for each mode that is expected.
FEWEST_VECTORS = 20
VECTORS_PER_MODE = 1.1
# It restarts at most so often, and `RESTARTS_PER_EFFORT` more often for each step of effort.
RESTARTS = 8
RESTARTS_PER_EFFORT = 4
# With every pole among its own, NLEIGS's interpolant is exact at this degree beyond their number.
SPARE_DEGREE = 5
# Its divided differences have then fallen to this share, which is rounding.
INTERPOLATION_TOLERANCE = 1e-12

type Solver = SLEPc.PEP | SLEPc.NEP
# From a solver, its iteration and the limit of that, and the numbers of converged and wanted pairs to a reason to stop.
type StoppingTest = Callable[[Solver, int, int, int, int], int]


def _owned[T: PETSc.Object](item: T, owner: ExitStack) -> T:
    """An object of PETSc's or SLEPc's, which the owner will destroy."""
    owner.callback(item.destroy)
    return item


def _polynomial_coefficients(operator: Operator, owner: ExitStack) -> list[PETSc.Mat]:
    """A₀, A₁ and A₂."""
    return [_owned(coefficient(operator, power), owner) for power in range(3)]


def _toar(inverse: Factorisation, owner: ExitStack) -> Solver:
    operator = inverse.operator
    solver = _owned(SLEPc.PEP().create(operator.comm), owner)
    solver.setType(SLEPc.PEP.Type.TOAR)
    solver.setOperators(_polynomial_coefficients(operator, owner))
    solver.setProblemType(SLEPc.PEP.ProblemType.GENERAL)
    solver.setExtract(SLEPc.PEP.Extract.NONE)
    transform = solver.getST()
    transform.setType(SLEPc.ST.Type.SINVERT)
    transform.setMatMode(SLEPc.ST.MatMode.SHELL)
    solve_by(inverse, transform.getKSP())
    return solver


def _slepc_function(operator: Operator, rational: Rational) -> SLEPc.FN:
    function = SLEPc.FN().create(operator.comm)
    function.setType(SLEPc.FN.Type.RATIONAL)
    numerator, denominator = rational.quotient()
    function.setRationalNumerator(numerator)
    if len(denominator) > 1:
        function.setRationalDenominator(denominator)
    return function


def _nleigs(inverse: Factorisation, owner: ExitStack) -> Solver:
    operator = inverse.operator
    solver = _owned(SLEPc.NEP().create(operator.comm), owner)
    rationals = [ONE, LINEAR, SQUARE]
    matrices = _polynomial_coefficients(operator, owner)
    pole_count = 0
    for term in operator.rational_terms:
        rationals.append(term.function)
        matrices.append(_owned(weighted_sum(operator, [(1, term)]), owner))
        pole_count += len(term.function.poles)
    functions = [_owned(_slepc_function(operator, each), owner) for each in rationals]

    solver.setType(SLEPc.NEP.Type.NLEIGS)
    solver.setSplitOperator(matrices, functions)
    solver.setProblemType(SLEPc.NEP.ProblemType.RATIONAL)
    solver.setNLEIGSInterpolation(INTERPOLATION_TOLERANCE, pole_count + SPARE_DEGREE)
    solve_by(inverse, solver.getNLEIGSKSPs()[0])
    return solver


def _unconverged_ritz_values(solver: Solver, converged: int, shift: complex) -> np.ndarray:
    """The diagonal of the Schur form holds 1/(λ - σ)."""
    dense = solver.getDS()
    schur = dense.getMat(SLEPc.DS.MatType.A)
    inverted = np.diag(schur.getDenseArray(readonly=True))[converged:].copy()
    dense.restoreMat(SLEPc.DS.MatType.A, schur)
    return shift + 1 / inverted[inverted != 0]


def _stop_when_zone_is_done(tile: Tile, shift: complex) -> StoppingTest:
    """A stopping test that needs no count: stop when no unconverged Ritz value lies in the zone."""

    def test(solver: Solver, iteration: int, limit: int, converged: int, wanted: int) -> int:
        pending = _unconverged_ritz_values(solver, converged, shift)
        if tile.zone.contains(pending).any() and converged < wanted and iteration < limit:
            return solver.ConvergedReason.CONVERGED_ITERATING
        return solver.ConvergedReason.CONVERGED_USER

    return test


def _aim_at(solver: Solver, inverse: Factorisation, tile: Tile, effort: int) -> None:
    solver.setTarget(inverse.shift)
    solver.setWhichEigenpairs(solver.Which.TARGET_MAGNITUDE)
    zone = tile.zone
    region = solver.getRG()
    region.setType(SLEPc.RG.Type.INTERVAL)
    region.setIntervalEndpoints(zone.left, zone.right, zone.bottom, zone.top)

    usual = FEWEST_VECTORS + VECTORS_PER_MODE * tile.expected
    active = min(int(usual * 2**effort), inverse.operator.size // 2)
    solver.setDimensions(nev=active, ncv=2 * active, mpd=active)
    solver.setTolerances(TOLERANCE, RESTARTS + RESTARTS_PER_EFFORT * effort)
    solver.setStoppingTest(_stop_when_zone_is_done(tile, inverse.shift))


def _converged_pairs(solver: Solver, vector: PETSc.Vec) -> Eigenpairs:
    """They are passed through a vector of the operator's size."""
    count = solver.getConverged()
    values = np.empty(count, complex)
    block = np.empty((vector.getLocalSize(), count), complex, order="F")
    for pair in range(count):
        values[pair] = solver.getEigenpair(pair, vector)
        block[:, pair] = vector.array_r
    return Eigenpairs.converged(values, block)


def _purified(inverse: Factorisation, pairs: Eigenpairs) -> Eigenpairs:
    """With all the unknowns from SLEPc's free ones, and after one step u ← u - F(σ)⁻¹F(λ)u.

    A Ritz vector keeps a trace of the random start. In tiny cells, that can hold as much energy as the mode.
    """
    if not len(pairs):
        return pairs
    block = inverse.operator.constraint.expand(pairs.vectors.right)
    residuals = inverse.operator.residuals(pairs.values, block)
    return Eigenpairs.converged(pairs.values, block - inverse.solve(residuals))


def _search(inverse: Factorisation, tile: Tile, effort: int, seed: int) -> Eigenpairs:
    operator = inverse.operator
    create_solver = _nleigs if operator.rational_terms else _toar
    with ExitStack() as owner:
        solver = create_solver(inverse, owner)
        _aim_at(solver, inverse, tile, effort)
        sizes = (operator.rows, operator.size)
        vector = _owned(PETSc.Vec().createMPI(sizes, comm=operator.comm), owner)
        vector.array[:] = operator.random_vector(seed)
        solver.setInitialSpace([vector])
        solver.setFromOptions()
        solver.solve()
        pairs = _converged_pairs(solver, vector)
    return _purified(inverse, pairs[tile.zone.contains(pairs.values)])


def search_tile(inverse: Factorisation, tile: Tile, effort: int = 0, seed: int = 0) -> Eigenpairs:
    """The values and right vectors that a Krylov run finds in the tile's zone; it may miss some. Collective.

    Args:
        inverse: At the tile's shift.
        effort: Each step doubles the Krylov space.
        seed: Of the first vector.
    """
    size = inverse.operator.size
    if size <= SMALLEST_FOR_KRYLOV:
        pairs = Linearisation(inverse).all_eigenpairs()
        return pairs[tile.zone.contains(pairs.values)]
    return with_retries(lambda _: _search(inverse, tile, effort, seed), tile.shift, size)
