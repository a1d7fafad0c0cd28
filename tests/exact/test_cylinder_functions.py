import numpy as np
import pytest

from fenics_resonances.exact.cylinder_functions import scaled_bessel, scaled_hankel


def test_half_orders_are_elementary():
    z = np.array([0.1, 2 - 1j, 9 + 0.5j])
    np.testing.assert_allclose(scaled_bessel(0.5, z), np.sin(z) / z)
    np.testing.assert_allclose(scaled_hankel(0.5, z), np.exp(1j * z))


@pytest.mark.parametrize("index", [3, 100.5, 500])
def test_the_wronskian_holds_also_where_the_plain_functions_overflow(index):
    # J_(ν+1) H_ν - J_ν H_(ν+1) = 2i/πz, with the leading powers taken out.
    z = np.array([1e-3, 0.5 - 0.2j, 3 - 1j, 40])
    first = scaled_bessel(index, z) * scaled_hankel(index + 1, z)
    second = scaled_bessel(index + 1, z) * scaled_hankel(index, z) * z**2 / (4 * index * (index + 1))
    np.testing.assert_allclose(first - second, 1, rtol=1e-11)
