"""Cell sizes, against the dispersion of finite elements and the waves of simple structures."""

from mpi4py import MPI

import cases
import numpy as np
import pytest

import fenics_resonances as fr
from fenics_resonances.planning.resolution import choose_sizing, phase_error, phase_per_cell
from fenics_resonances.planning.task import prepare


def test_the_phase_error_is_that_of_linear_elements_on_a_uniform_mesh():
    """Their ω²h² is 6(1 - cos kh)/(2 + cos kh)."""
    phase = 0.05
    discrete = np.sqrt(6 * (1 - np.cos(phase)) / (2 + np.cos(phase)))
    assert phase_error(1, phase) == pytest.approx(discrete / phase - 1, rel=1e-3)


@pytest.mark.parametrize("degree", [2, 7])
def test_the_phase_per_cell_has_the_error_that_is_asked_for(degree):
    assert phase_error(degree, phase_per_cell(degree, 1e-5)) == pytest.approx(1e-5)


def sizing_of(problem, tolerance=1e-6):
    task = prepare(MPI.COMM_SELF, problem)
    omega = np.array([5.0 + 0j, 10.0])
    return choose_sizing(task.waves, omega, task.tuning, tolerance, 4, 3.0, 1.0, True)


def test_each_region_holds_the_same_phase_of_its_shortest_wave():
    assert sizing_of(cases.disk()).regions == pytest.approx([3 / 10, 3 / 20])


def test_the_cells_at_a_right_angle_shrink_at_the_rate_of_its_singularity():
    """Round a soft square u ~ r^(2/3), so the error goes as h^(4/3)."""
    square = fr.Polygon(vertices=[(-1, -1), (1, -1), (1, 1), (-1, 1)], material="soft")
    problem = fr.Problem(physics="acoustic", shapes=[square], window=cases.window(0.5, 2, 1))
    loose = sizing_of(problem, 1e-4).corners
    tight = sizing_of(problem, 1e-6).corners
    assert abs(loose[:, :2]) == pytest.approx(np.full((4, 2), 0.5**0.5))
    assert tight[:, 3] / loose[:, 3] == pytest.approx(0.01 ** (3 / 4), rel=0.01)
