import numpy as np
import pytest

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.complex_plane.roots import cell_windings, roots_in, windings
from fenics_resonances.errors import SolverError

BOX = FrequencyBox(0.5, 10, -1, 1)


def test_all_the_resonances_of_a_slab_are_found():
    found = roots_in(lambda z: np.exp(4j * z) - 9, BOX)
    np.testing.assert_allclose(np.sort(found), (np.pi * np.arange(1, 7) - 1j * np.log(3)) / 2, rtol=1e-11)


def test_a_double_root_is_listed_twice_and_a_close_one_apart():
    found = roots_in(lambda z: (z - 2 + 0.3j) ** 2 * (z - 2.000001 + 0.3j), BOX)
    np.testing.assert_allclose(np.sort(found), np.array([2, 2, 2.000001]) - 0.3j, rtol=1e-10)


def test_a_root_on_the_boundary_is_refused():
    with np.errstate(all="ignore"), pytest.raises(SolverError, match="root on the edge"):
        roots_in(lambda z: z - (3 - 1j), BOX)


def test_the_winding_number_counts_roots_less_poles():
    z = BOX.boundary(200)
    assert windings(np.array([(z - 2) ** 3 / (z - 5), 1 / (z - 5), z])).tolist() == [2, -1, 0]


def test_a_root_next_to_a_side_counts_in_one_cell_of_a_grid():
    z = FrequencyBox(0, 4, 0, 3).grid(5, 4)
    counts = cell_windings(z - (2 + 1e-9 + 1.5j))
    assert np.argwhere(counts).tolist() == [[1, 2]] and counts.sum() == 1
