"""The sparse eigensolvers on operators that aren't normal, aren't symmetric, or have tied unknowns."""

from dataclasses import replace

from mpi4py import MPI

import cases
import matrix_problems as problems
import numpy as np
import pytest
import scipy.sparse
from matrix_problems import BOX, TILES
from running import script

from fenics_resonances.eigensolvers import search
from fenics_resonances.eigensolvers.completeness import is_complete
from fenics_resonances.eigensolvers.constraint import Constraint, Ties
from fenics_resonances.eigensolvers.factorisation import Factorisations
from fenics_resonances.eigensolvers.operator import Operator
from fenics_resonances.eigensolvers.pairs import Eigenpairs
from fenics_resonances.eigensolvers.polish import polish
from fenics_resonances.eigensolvers.rayleigh_ritz import normalise
from fenics_resonances.eigenvectors import Eigenvectors
from fenics_resonances.errors import SolverError
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.planning.first_mesh import first_mesh
from fenics_resonances.planning.task import prepare

SYMMETRIC = [problems.complex_rotations, problems.antiperiodic_ring]
UNSYMMETRIC = [
    problems.convection,
    problems.small_convection,
    problems.rational_convection,
    problems.double_convection,
    problems.ring,
]


def all_pairs(inverses):
    pairs, unproven = search.complete(inverses, TILES, search.search(inverses, TILES))
    assert not unproven
    return normalise(inverses.operator, pairs)


@pytest.mark.parametrize("make", SYMMETRIC + UNSYMMETRIC)
def test_the_search_finds_every_value_with_both_its_vectors(make):
    with make().operator(MPI.COMM_SELF) as operator, Factorisations(operator) as inverses:
        pairs = all_pairs(inverses)
        assert operator.is_symmetric == pairs.vectors.are_symmetric == (make in SYMMETRIC)
        make().assert_solved_by(operator, pairs)


def test_the_same_holds_on_three_ranks():
    script(
        """
        import matrix_problems as problems
        from fenics_resonances.eigensolvers.factorisation import Factorisations
        from fenics_resonances.eigensolvers.rayleigh_ritz import normalise
        from fenics_resonances.eigensolvers.search import complete, search

        for problem in (problems.rational_convection(), problems.ring(), problems.antiperiodic_ring()):
            with problem.operator(MPI.COMM_WORLD) as operator, Factorisations(operator) as inverses:
                pairs, _ = complete(inverses, problems.TILES, search(inverses, problems.TILES))
                problem.assert_solved_by(operator, normalise(operator, pairs))
        """,
        ranks=3,
    )


@pytest.mark.parametrize("make", [problems.double_convection, problems.ring])
def test_left_vectors_that_the_second_search_misses_are_found_by_inverse_iteration(monkeypatch, make):
    with make().operator(MPI.COMM_SELF) as operator, Factorisations(operator) as inverses:
        real = search.search_tile

        def forgetful(inverse, *arguments):
            pairs = real(inverse, *arguments)
            return pairs if inverse.operator is operator else pairs[::3]

        monkeypatch.setattr(search, "search_tile", forgetful)
        make().assert_solved_by(operator, all_pairs(inverses))


@pytest.mark.parametrize("make", [problems.complex_rotations, problems.convection, problems.ring])
def test_polishing_converges_from_disturbed_vectors(make):
    with make().operator(MPI.COMM_SELF) as operator, Factorisations(operator) as inverses:
        pairs = all_pairs(inverses)
        noise = 1e-5 * np.random.default_rng(0).normal(size=pairs.vectors.right.shape)
        disturbed = pairs.vectors.mapped(
            lambda right: operator.constraint.expand(right + noise),
            lambda left: operator.transposed.constraint.expand(left - noise),
        )
        rough = Eigenpairs.guessed(1.001 * pairs.values, disturbed)
        polished = polish(inverses, TILES, rough, lambda values: np.full(len(values), 1e-11))
        make().assert_solved_by(operator, polished, accuracy=1e-10)


@pytest.mark.parametrize("make", [problems.complex_rotations, problems.double_convection, problems.ring])
def test_the_check_notices_each_missing_pair(make):
    with make().operator(MPI.COMM_SELF) as operator, Factorisations(operator) as inverses:
        pairs = all_pairs(inverses)
        for hidden in np.flatnonzero(BOX.contains(pairs.values)):
            known = pairs[np.arange(len(pairs)) != hidden]
            assert not all(is_complete(inverses.at(tile.shift), tile, known, 1) for tile in TILES)


def test_right_vectors_cant_pass_for_left_ones():
    with problems.convection().operator(MPI.COMM_SELF) as operator, Factorisations(operator) as inverses:
        pairs = all_pairs(inverses)
        with pytest.raises(SolverError, match="left vectors"):
            normalise(operator, replace(pairs, vectors=Eigenvectors(pairs.vectors.right)))


@pytest.mark.parametrize("factor", [-1, np.exp(0.7j)])
def test_a_condensed_operator_with_tied_unknowns_is_inverted_both_ways(factor):
    task = prepare(MPI.COMM_SELF, cases.slab())
    plan, cells = first_mesh(MPI.COMM_SELF, task, np.inf)
    space = task.scatterer.space(Partition(MPI.COMM_SELF, cells), 6)
    with task.scatterer.operator(space, plan.truncation)[0] as untied:
        terms = untied.cells
    size = space.size
    tied, first, second = np.setdiff1d(np.arange(size), space.interior_rows())[:3]
    weights = factor * np.array([0.6, 0.8])
    ties = Ties(np.array([tied, tied]), np.array([first, second]), weights + 0j, weights.conj() + 0j)
    constraint = Constraint(MPI.COMM_SELF, np.zeros(size, bool), ties)

    shift, free = 1 - 0.2j, np.arange(size) != tied
    whole = sum(f(shift) * terms.pattern.matrix(entries, (size, size)).toarray() for f, entries in terms.terms)
    to_right, to_left = (each.whole_matrix().toarray()[:, free] for each in (constraint, constraint.transposed()))
    expected = to_right @ np.linalg.solve(to_left.T @ whole @ to_right, to_left.T)
    nothing = scipy.sparse.csr_array((size, size), dtype=complex)
    with (
        Operator(MPI.COMM_SELF, [nothing], cells=terms, constraint=constraint) as operator,
        Factorisations(operator) as inverses,
    ):
        assert inverses._analyses.skeleton.interiors.size
        np.testing.assert_allclose(inverses.at(shift).solve(np.eye(size)), expected, atol=1e-10)
        np.testing.assert_allclose(inverses.at(shift).transposed.solve(np.eye(size)), expected.T, atol=1e-10)
