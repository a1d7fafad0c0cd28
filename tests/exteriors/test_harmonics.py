import numpy as np
import pytest

from fenics_resonances.exteriors.free_waves import FREE_WAVES
from fenics_resonances.exteriors.harmonics import Family, Harmonics, harmonic_orders, real_harmonics, vector_harmonics
from fenics_resonances.geometries.frame import Frame, Mirror


def products(values, weights):
    values = values.reshape(len(weights), -1, values.shape[-1])
    return np.einsum("p,pci,pcj->ij", weights, values, values)


@pytest.mark.parametrize("dimension, is_vector, count", [(2, False, 9), (3, False, 25), (3, True, 48)])
def test_the_harmonics_are_orthonormal(dimension, is_vector, count):
    directions, weights = FREE_WAVES[dimension].direction_rule(1.0)
    harmonics = Harmonics.of(dimension, is_vector, None, 4)
    assert len(harmonics.orders) == count
    np.testing.assert_allclose(products(harmonics.values(directions), weights), np.eye(count), atol=1e-12)


@pytest.mark.parametrize("is_vector", [False, True])
@pytest.mark.parametrize("azimuthal", [0, 2])
def test_the_harmonics_of_a_meridian_plane_are_orthonormal(is_vector, azimuthal):
    z, weights = np.polynomial.legendre.leggauss(10)
    harmonics = Harmonics.of(3, is_vector, azimuthal, 5)
    values = harmonics.values(np.column_stack([np.sqrt(1 - z**2), z]))
    np.testing.assert_allclose(products(values, weights), np.eye(len(harmonics.orders)), atol=1e-12)


def test_the_vector_harmonics_are_the_gradient_of_a_scalar_one_and_that_turned():
    points = FREE_WAVES[3].spread_directions(7)
    steps = 1e-6 * np.eye(3)
    differences = [real_harmonics(points + step, 3) - real_harmonics(points - step, 3) for step in steps]
    orders = harmonic_orders(3, 3)[1:]
    electric = np.stack(differences, axis=1)[..., 1:] / 2e-6 / np.sqrt(orders * (orders + 1))
    values = vector_harmonics(points, 3)
    np.testing.assert_allclose(values[..., ::2], electric, atol=1e-8)
    np.testing.assert_allclose(values[..., 1::2], np.cross(points[..., None], electric, axis=1), atol=1e-8)


def test_a_mirror_keeps_the_electric_dipole_across_it_with_the_magnetic_dipoles_along_it():
    frame = Frame((0, 0, 0), 1.0, mirrors=(Mirror(2, ()),))
    odd = Harmonics.of(3, True, None, 1).of_parities(frame, (-1,))
    assert odd.families == [Family.MAGNETIC, Family.ELECTRIC, Family.MAGNETIC]
    on_mirror = odd.values(np.array([[0.6, 0.8, 0]]))
    np.testing.assert_allclose(on_mirror[0, :2], 0, atol=1e-12)
