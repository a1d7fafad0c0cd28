"""The dense rule for graded materials, against integrals in closed form."""

from mpi4py import MPI

import cases
import numpy as np
import pytest

import fenics_resonances as fr
from fenics_resonances.estimates.profiles import GradedCells
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.planning.task import prepare


def graded_triangle(permittivity):
    disk = fr.Disk(radius=1, material=fr.Material(permittivity=permittivity))
    problem = fr.Problem(physics="TM", shapes=[disk], window=cases.window(1, 2, 1))
    structure = prepare(MPI.COMM_SELF, problem).waves.structure
    nodes = np.array([[[0, 0], [0.5, 0], [0, 0.5]]])
    return GradedCells.of(structure, Cells("triangle", 1, np.array([[0, 1, 2]]), nodes, np.array([1])))


def test_a_polynomial_has_its_exact_mean_and_no_error():
    """The mean of xy over a right triangle with the legs a is a²/12."""
    graded = graded_triangle("2 + x*y")
    assert graded.means[:, 0] == pytest.approx([1, 2 + 0.5**2 / 12])
    assert graded.error(2) < 1e-12


def test_a_bump_that_the_rule_steps_over_is_an_error_of_its_share():
    graded = graded_triangle("2 + exp(-((x - 0.1)^2 + (y - 0.17)^2) / 0.005^2)")
    mean_of_bump = np.pi * 0.005**2 / 0.125
    assert graded.error(1) == pytest.approx(mean_of_bump / (2 + mean_of_bump), rel=0.01)
