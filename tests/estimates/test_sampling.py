"""The error that is predicted from a mesh's cells."""

from dataclasses import replace

from mpi4py import MPI

import cases
import numpy as np
import pytest

from fenics_resonances.estimates.sampling import CornerCell, measure_sampling
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.planning.task import prepare


@pytest.fixture(scope="module")
def sampling():
    """The slab in one cell, between two longer cells of air."""
    search = prepare(MPI.COMM_SELF, cases.slab()).search
    vertices = np.array([[0, 1], [1, 2], [2, 3]])
    nodes = np.array([[-4.0], [-1], [1], [4]])[vertices]
    cells = Cells("interval", 1, vertices, nodes, np.array([0, 1, 0]))
    return measure_sampling(search, 1e-6, cells, is_fixed=True)


def test_the_coarsest_cell_is_the_one_with_the_most_waves(sampling):
    assert (sampling.region, sampling.size) == (1, 2)
    assert sampling.wavenumber == pytest.approx(2 * abs(6 - 1j), rel=0.01)


def test_the_size_that_is_advised_is_just_enough(sampling):
    needed = sampling.size_needed(3)
    assert replace(sampling, size=0.99 * needed).holds_waves(3)
    assert not replace(sampling, size=1.01 * needed).holds_waves(3)


def test_a_corner_is_held_once_its_error_is_within_the_reach(sampling):
    """For λ = 1/2 the error is h/p²."""
    cornered = replace(sampling, corners=[CornerCell(exponent=0.5, size=0.1)], reach=5e-3)
    assert not cornered.holds_corners(4)
    assert cornered.holds_corners(5)
    assert cornered.holds_corners(4, beyond=0.6)
