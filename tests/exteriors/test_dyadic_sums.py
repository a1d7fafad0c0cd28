import numpy as np

from fenics_resonances.exteriors.uniform.dyadic_sums import dyadic_sum, dyadic_sum_outside_unit_ball
from fenics_resonances.formulations.sources import Sources

OMEGA = np.array([2 - 0.3j, 0.7 + 0j])
TARGETS = np.array([[1.2, -0.4, 0.5], [-0.3, 0.9, 1.1]])
POINTS = np.array([[0.1, 0.2, -0.3], [-0.5, 0.1, 0.2], [0.3, -0.4, 0.1], [0.0, 0.6, 0.2]])
COUNTED = np.array([[1, 0.5, 0, 2], [0, 1, 1, 0.25]])
CURRENTS = np.random.default_rng(0).normal(size=(4, 3, 2, 2)) @ [1, 1j]
STEP = 1e-3


def slopes(function, y):
    """Central differences along each coordinate, on a new first axis."""
    return np.array([function(y + step) - function(y - step) for step in STEP * np.eye(3)]) / (2 * STEP)


def dyadic_green(omega, x, y):
    """(1 + ∇∇/ω²)Φ, by differences."""

    def green(y):
        r = np.linalg.norm(y - x)
        return np.exp(1j * omega * r) / (4 * np.pi * r)

    hessian = slopes(lambda y: slopes(green, y), y)
    return green(y) * np.eye(3) + hessian / omega**2


def curl_of_dyadic_green(omega, x, y):
    """The curl by y of each row."""
    d = slopes(lambda y: dyadic_green(omega, x, y), y)
    return np.column_stack([d[1, :, 2] - d[2, :, 1], d[2, :, 0] - d[0, :, 2], d[0, :, 1] - d[1, :, 0]])


def summed(kernel):
    field = np.zeros((len(TARGETS), 3, len(OMEGA)), complex)
    for target, point, mode in np.ndindex(len(TARGETS), len(POINTS), len(OMEGA)):
        matrix = kernel(OMEGA[mode], TARGETS[target], POINTS[point])
        field[target, :, mode] += COUNTED[target, point] * matrix @ CURRENTS[point, :, mode]
    return field


def test_electric_currents_radiate_by_the_dyadic_green_function():
    field = dyadic_sum(OMEGA, TARGETS, POINTS, CURRENTS, None, COUNTED)
    np.testing.assert_allclose(field, summed(dyadic_green), atol=2e-5)


def test_magnetic_currents_radiate_by_the_curl_of_the_dyadic_green_function():
    field = dyadic_sum(OMEGA, TARGETS, POINTS, None, CURRENTS, COUNTED)
    np.testing.assert_allclose(field, summed(curl_of_dyadic_green), atol=2e-5)


def test_each_target_may_have_its_own_currents():
    points = np.array([POINTS, POINTS[::-1]])
    currents = np.array([CURRENTS, CURRENTS[::-1]])
    counted = np.array([COUNTED[0], COUNTED[1, ::-1]])
    field = dyadic_sum(OMEGA, TARGETS, points, currents, currents, counted)
    np.testing.assert_allclose(field, summed(dyadic_green) + summed(curl_of_dyadic_green), atol=4e-5)


def test_a_magnetic_current_at_the_centre_has_the_field_and_strength_of_a_magnetic_dipole():
    omega, r = 40.0, 30.0
    along_z = np.array([0, 0, 1.0]).reshape(1, 1, 3, 1)
    sources = Sources(np.arange(1), np.zeros((1, 1, 3)), None, along_z)
    field, strength = dyadic_sum_outside_unit_ball([sources], np.array([omega + 0j]), np.array([[r, 0, 0]]))
    along_y = (1 / r - 1j * omega) * np.exp(1j * omega * r) / (4 * np.pi * r)
    np.testing.assert_allclose(field[0, :, 0], [0, along_y, 0], atol=1e-12)
    np.testing.assert_allclose(strength, omega / (4 * np.pi * (r + 1)), rtol=1e-5)
