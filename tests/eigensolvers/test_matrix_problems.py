"""The eigensolvers on matrices whose eigenvalues are known by construction."""

from mpi4py import MPI

import numpy as np
import pytest
import scipy.sparse
from cases import paired_errors
from hypothesis import given
from hypothesis import strategies as st

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.complex_plane.matching import match
from fenics_resonances.complex_plane.rational import Rational
from fenics_resonances.complex_plane.tiles import cover
from fenics_resonances.eigensolvers.completeness import is_complete
from fenics_resonances.eigensolvers.contour import contour_eigenpairs
from fenics_resonances.eigensolvers.factorisation import Factorisations
from fenics_resonances.eigensolvers.operator import Operator
from fenics_resonances.eigensolvers.pairs import Eigenpairs
from fenics_resonances.eigensolvers.polish import polish
from fenics_resonances.eigensolvers.search import complete, search
from fenics_resonances.eigensolvers.singular_values import SmallestSingularValue
from fenics_resonances.eigenvectors import Eigenvectors

BOX = FrequencyBox(1, 5, -1, 0.1)
# A triple value on the border between two tiles, and others in and beyond the box.
VALUES = np.array([*[3 - 0.5j] * 3, 1.5 - 0.1j, 2.2 - 0.8j, 4.4 - 0.3j, *(6 + 0.3 * np.arange(200) - 0.2j)])
INSIDE = VALUES[:6]


def diagonal(values):
    return scipy.sparse.diags_array(np.asarray(values, complex), format="csr")


def quadratic(values=VALUES):
    return Operator(MPI.COMM_SELF, [diagonal(values**2), diagonal(0 * values), diagonal(-np.ones(len(values)))])


def tiles():
    return cover([BOX], BOX.grown(0.5), [], lambda box: 12 * box.width)


def all_pairs(operator):
    with Factorisations(operator) as inverses:
        pairs, unproven = complete(inverses, tiles(), search(inverses, tiles()))
    assert not unproven
    return pairs[BOX.contains(pairs.values)]


@pytest.mark.parametrize("size", [20, len(VALUES)])
def test_a_multiple_value_on_a_border_comes_with_its_multiplicity(size):
    assert any(tile.box.right == 3 for tile in tiles())
    with quadratic(VALUES[:size]) as operator:
        assert paired_errors(all_pairs(operator).values, INSIDE).max() < 1e-9


def test_nleigs_solves_a_rational_problem():
    function = Rational((0, 0, 0), np.array([7 - 2j, -3 - 1j]), np.array([2.0, 1.5j]))
    terms = [diagonal(VALUES**2 - function(VALUES)), diagonal(0 * VALUES), diagonal(-np.ones(len(VALUES)))]
    with Operator(MPI.COMM_SELF, terms, [(function, diagonal(np.ones(len(VALUES))))]) as operator:
        assert paired_errors(all_pairs(operator).values, INSIDE).max() < 1e-9


@pytest.mark.parametrize("hidden", [None, 0, 3, 4])
def test_the_check_notices_any_one_missing_pair(hidden):
    known = Eigenpairs.converged(VALUES, np.eye(len(VALUES), dtype=complex))[:6]
    with quadratic() as operator, Factorisations(operator) as inverses:
        known = known[np.arange(6) != hidden]
        assert all(is_complete(inverses.at(tile.shift), tile, known, 1) for tile in tiles()) == (hidden is None)


def test_polishing_converges_and_normalises():
    noise = 1e-3 * np.random.default_rng(0).normal(size=(len(VALUES), 6))
    rough = Eigenpairs.guessed(INSIDE * 1.001, Eigenvectors(np.eye(len(VALUES))[:, :6] + noise + 0j))
    with quadratic() as operator, Factorisations(operator) as inverses:
        pairs = polish(inverses, tiles(), rough, lambda values: np.full(len(values), 1e-11))
    assert paired_errors(pairs.values, INSIDE).max() < 1e-11
    np.testing.assert_allclose(-2 * pairs.values * (pairs.vectors.left.T @ pairs.vectors.right), np.eye(6), atol=1e-5)


def test_a_shift_exactly_on_an_eigenvalue_is_moved():
    with quadratic() as operator, Factorisations(operator) as inverses:
        inverse = inverses.at(3 - 0.5j)
        assert 0 < abs(inverse.shift - (3 - 0.5j)) < 1e-3
        np.testing.assert_allclose(inverse.solve(np.ones(len(VALUES))), 1 / (VALUES**2 - inverse.shift**2), rtol=1e-6)


def test_the_contour_solver_finds_more_values_than_the_matrix_has_rows():
    def function(z):
        return np.array([[np.sin(4 * (z + 0.3j)), 1], [0, z - 2 + 0.6j]])

    values = contour_eigenpairs(MPI.COMM_SELF, function, 2, [BOX]).values
    assert paired_errors(values[BOX.contains(values)], [*(np.pi * np.arange(2, 7) / 4 - 0.3j), 2 - 0.6j]).max() < 1e-10


def test_the_smallest_singular_value_of_a_matrix_that_is_not_symmetric():
    matrix = np.random.default_rng(1).normal(size=(30, 60)).view(complex)
    with SmallestSingularValue(MPI.COMM_SELF, 30) as smallest:
        value = smallest(lambda x: np.linalg.solve(matrix, x), lambda x: np.linalg.solve(matrix.T, x))
    assert value == pytest.approx(np.linalg.svd(matrix)[1][-1], rel=1e-4)


@given(st.floats(1.2, 4.8), st.floats(-0.9, 0))
def test_tiles_cover_the_region_once_and_keep_clear_of_a_cluster(x, y):
    hole = FrequencyBox.around(complex(x, y), 0.05)
    boxes = [tile.box for tile in cover(BOX.without(hole), BOX.grown(1), [hole.center], lambda _: 0)]
    area = sum(box.width * box.height for box in (*boxes, BOX.overlap(hole)))
    assert area == pytest.approx(BOX.width * BOX.height)
    assert all(abs(box.center - hole.center) > box.radius for box in boxes)


def test_matching_gives_each_partner_once():
    assert match(np.array([1, 1.1, 5]), np.array([5.2, 1.09])).tolist() == [-1, 1, 0]
