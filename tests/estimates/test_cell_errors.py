"""The part of a field that a lower degree can't hold, against Legendre's polynomials."""

from mpi4py import MPI

import cases
import numpy as np
import pytest

from fenics_resonances.estimates.cell_errors import measure_cell_errors
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.planning.first_mesh import first_mesh
from fenics_resonances.planning.task import prepare


def test_a_parabola_is_rough_at_the_degree_two_and_smooth_at_the_degree_four():
    """On a cell of length h, the slope of x² differs from its mean with the energy h³/3."""
    task = prepare(MPI.COMM_SELF, cases.slab())
    _, cells = first_mesh(MPI.COMM_SELF, task, np.inf)
    partition = Partition(MPI.COMM_SELF, cells)

    def energies(degree):
        space = task.scatterer.space(partition, degree)
        reference = np.linspace(0, 1, degree + 1)[:, None]
        patch = space.patch(np.arange(len(space.cells)), reference)
        basis = patch.values(np.eye(len(space.zeros(1)), dtype=complex))
        parabola = patch.points.reshape(-1, 1) ** 2
        field = np.linalg.lstsq(basis.reshape(len(parabola), -1), parabola)[0]
        return measure_cell_errors(task.waves.structure, space, np.array([1e-9 + 0j]), field).energies[:, 0]

    assert energies(2) == pytest.approx(cells.diameters**3 / 3)
    assert energies(4) == pytest.approx(0, abs=1e-20)
