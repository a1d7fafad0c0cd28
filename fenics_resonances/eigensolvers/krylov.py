"""The eigenpairs of one tile, from SLEPc: TOAR if the operator is polynomial, NLEIGS if it is rational."""

from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np
from petsc4py import PETSc
from slepc4py import SLEPc

from fenics_resonances.complex_plane.rational import LINEAR, ONE, SQUARE
from fenics_resonances.complex_plane.tiles import Tile
from fenics_resonances.eigensolvers.factorisation import Factorisation
from fenics_resonances.eigensolvers.linearisation import Linearisation
from fenics_resonances.eigensolvers.mumps import with_retries
from fenics_resonances.eigensolvers.pairs import Eigenpairs
from fenics_resonances.eigensolvers.shells import coefficient, solve_by, weighted_sum

TOLERANCE = 1e-9
SMALLEST_FOR_KRYLOV = 64
# The Krylov space has so many vectors, and so many more for each mode that is expected. It restarts so often,
# and so much more often for each step of effort.
FEWEST_VECTORS, VECTORS_PER_MODE, RESTARTS, RESTARTS_PER_EFFORT = 20, 1.1, 8, 4
# With every pole among its own, NLEIGS's interpolant is exact at this degree beyond their number.
SPARE_DEGREE = 5


def _kept(matrices: list[PETSc.Mat], owned: ExitStack) -> list[PETSc.Mat]:
    for matrix in matrices:
        owned.callback(matrix.destroy)
    return matrices


def _toar(inverse: Factorisation, owned: ExitStack) -> Any:
    operator = inverse.operator
    solver = SLEPc.PEP().create(operator.comm)
    owned.callback(solver.destroy)
    solver.setType(SLEPc.PEP.Type.TOAR)
    solver.setOperators(_kept([coefficient(operator, power) for power in range(3)], owned))
    solver.setProblemType(SLEPc.PEP.ProblemType.GENERAL)
    solver.setExtract(SLEPc.PEP.Extract.NONE)
    transform = solver.getST()
    transform.setType(SLEPc.ST.Type.SINVERT)
    transform.setMatMode(SLEPc.ST.MatMode.SHELL)
    solve_by(inverse, transform.getKSP())
    return solver


def _nleigs(inverse: Factorisation, owned: ExitStack) -> Any:
    operator = inverse.operator
    solver = SLEPc.NEP().create(operator.comm)
    owned.callback(solver.destroy)
    functions = []
    for rational in (ONE, LINEAR, SQUARE, *(term.function for term in operator.rational_terms)):
        functions.append(function := SLEPc.FN().create(operator.comm))
        owned.callback(function.destroy)
        function.setType(SLEPc.FN.Type.RATIONAL)
        numerator, denominator = rational.quotient()
        function.setRationalNumerator(numerator)
        if len(denominator) > 1:
            function.setRationalDenominator(denominator)
    solver.setType(SLEPc.NEP.Type.NLEIGS)
    matrices = [coefficient(operator, power) for power in range(3)]
    matrices += [weighted_sum(operator, [(1, term)]) for term in operator.rational_terms]
    solver.setSplitOperator(_kept(matrices, owned), functions)
    solver.setProblemType(SLEPc.NEP.ProblemType.RATIONAL)
    solver.setNLEIGSInterpolation(1e-12, sum(len(f.poles) for f in operator.functions) + SPARE_DEGREE)
    solve_by(inverse, solver.getNLEIGSKSPs()[0])
    return solver


def _stop_when_zone_is_done(tile: Tile, shift: complex) -> Any:
    """A stopping test that needs no count: stop when no unconverged Ritz value lies in the zone."""

    def test(solver: Any, iteration: int, limit: int, converged: int, wanted: int) -> int:
        dense = solver.getDS()
        schur = dense.getMat(SLEPc.DS.MatType.A)
        inverted = np.diag(schur.getDenseArray(readonly=True))[converged:].copy()
        dense.restoreMat(SLEPc.DS.MatType.A, schur)
        pending = tile.zone.contains(shift + 1 / inverted[inverted != 0]).any()
        done = not pending or converged >= wanted or iteration >= limit
        return solver.ConvergedReason.CONVERGED_USER if done else solver.ConvergedReason.CONVERGED_ITERATING

    return test


def _purified(inverse: Factorisation, pairs: Eigenpairs) -> Eigenpairs:
    """After one step u ← u - F(σ)⁻¹F(λ)u.

    A Ritz vector keeps a trace of the random start. In tiny cells, that can hold as much energy as the mode.
    """
    if not len(pairs):
        return pairs
    operator, residuals = inverse.operator, np.zeros_like(pairs.vectors)
    for function, (rows, image) in zip(operator.functions, operator.products(pairs.vectors)):
        residuals[rows] += function(pairs.values) * image
    return replace(pairs, vectors=pairs.vectors - inverse.solve(residuals))


def _search(inverse: Factorisation, tile: Tile, effort: int, seed: int) -> Eigenpairs:
    operator, shift = inverse.operator, inverse.shift
    with ExitStack() as owned:
        solver = (_nleigs if operator.rational_terms else _toar)(inverse, owned)
        solver.setTarget(shift)
        solver.setWhichEigenpairs(solver.Which.TARGET_MAGNITUDE)
        region = solver.getRG()
        region.setType(SLEPc.RG.Type.INTERVAL)
        region.setIntervalEndpoints(tile.zone.left, tile.zone.right, tile.zone.bottom, tile.zone.top)
        active = min(int((FEWEST_VECTORS + VECTORS_PER_MODE * tile.expected) * 2**effort), operator.size // 2)
        solver.setDimensions(nev=active, ncv=2 * active, mpd=active)
        solver.setTolerances(TOLERANCE, RESTARTS + RESTARTS_PER_EFFORT * effort)
        solver.setStoppingTest(_stop_when_zone_is_done(tile, shift))
        vector = PETSc.Vec().createMPI((operator.rows, operator.size), comm=operator.comm)
        owned.callback(vector.destroy)
        vector.array[:] = operator.random_vector(seed)
        solver.setInitialSpace([vector])
        solver.setFromOptions()
        solver.solve()
        count = solver.getConverged()
        values = np.empty(count, complex)
        vectors = np.empty((operator.rows, count), complex, order="F")
        for i in range(count):
            values[i] = solver.getEigenpair(i, vector)
            vectors[:, i] = vector.array_r
    return _purified(inverse, Eigenpairs(values, vectors, np.zeros(count))[tile.zone.contains(values)])


def search_tile(inverse: Factorisation, tile: Tile, effort: int = 0, seed: int = 0) -> Eigenpairs:
    """The eigenpairs that a Krylov run finds in the tile's zone; it may miss some. Collective.

    Each step of `effort` doubles the Krylov space.
    """
    if inverse.operator.size <= SMALLEST_FOR_KRYLOV:
        pairs = Linearisation(inverse).all_eigenpairs()
        return pairs[tile.zone.contains(pairs.values)]
    return with_retries(lambda _: _search(inverse, tile, effort, seed), tile.shift, inverse.operator.size)
