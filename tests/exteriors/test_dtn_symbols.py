import numpy as np
import pytest
from scipy.special import h1vp, hankel1, spherical_jn, spherical_yn

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.exteriors.harmonics import Family
from fenics_resonances.exteriors.truncations.dtn_symbols import dtn_symbols, fit_symbols, symbols_of


def test_the_symbols_are_logarithmic_derivatives_of_hankel_functions():
    omega, orders = np.array([0.3 - 0.1j, 7 - 2j]), np.arange(12)[:, None]
    z = 1.5 * omega
    np.testing.assert_allclose(dtn_symbols(2, 1.5, 11, omega), omega * h1vp(orders, z) / hankel1(orders, z))
    value, slope = (spherical_jn(orders, z, d) + 1j * spherical_yn(orders, z, d) for d in (False, True))
    np.testing.assert_allclose(dtn_symbols(3, 1.5, 11, omega), omega * slope / value)


def test_orders_whose_hankel_functions_overflow_tend_to_the_static_symbol():
    assert dtn_symbols(2, 2.0, 300, np.array([1e-3 + 0j]))[-1, 0] == pytest.approx(-150)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(
    "box",
    [
        FrequencyBox(0.4, 9, -1.3, 0.2),
        FrequencyBox(0.0005, 5, -0.5, 0.01),
        FrequencyBox(1, 7, -3.5, 0.3),
        FrequencyBox(20, 20.1, -1e-3, 1e-3),
    ],
)
def test_the_fits_hold_inside_the_box_even_round_poles(dimension, box):
    omega = box.grid(41, 17)[1:-1, 1:-1].ravel()
    fitted = [fit(omega) for fit in fit_symbols(dimension, 1.3, 30, box, 1e-10)]
    np.testing.assert_allclose(fitted, dtn_symbols(dimension, 1.3, 30, omega), rtol=1e-8)


def test_the_dipoles_of_light_have_the_symbols_of_their_riccati_hankel_function():
    omega = np.array([0.3 - 0.1j, 7 - 2j])
    z = 1.5 * omega
    # ξ₁ = -(1 + i/z) exp(iz)
    logarithmic_slope = 1j - 1j / (z * (z + 1j))
    np.testing.assert_allclose(symbols_of(Family.MAGNETIC, 3, 1.5, 1, omega)[1], omega * logarithmic_slope)
    np.testing.assert_allclose(symbols_of(Family.ELECTRIC, 3, 1.5, 1, omega)[1], -omega / logarithmic_slope)


def test_the_fit_to_a_scalar_dipole_has_only_the_zero_of_its_hankel_function_for_a_pole():
    _, dipole = fit_symbols(3, 2.0, 1, FrequencyBox(0.4, 3, -1, 0.2), 1e-10)
    np.testing.assert_allclose(dipole.poles, [-0.5j], atol=1e-9)
    np.testing.assert_allclose(dipole.residues, dipole.poles / 2.0, atol=1e-9)
