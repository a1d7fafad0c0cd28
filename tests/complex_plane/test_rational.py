import numpy as np

from fenics_resonances.complex_plane.rational import Rational

FUNCTION = Rational((1, 2j, 3), poles=np.array([1j, -1j]), residues=np.array([1, 1]))
Z = np.array([0.3 - 0.2j, 2, -1 + 4j])


def closed_form(z):
    return 1 + 2j * z + 3 * z**2 + 2 * z / (z**2 + 1)


def test_partial_fractions_and_their_quotient_equal_the_closed_form():
    numerator, denominator = FUNCTION.quotient()
    np.testing.assert_allclose(FUNCTION(Z), closed_form(Z))
    np.testing.assert_allclose(np.polyval(numerator, Z) / np.polyval(denominator, Z), closed_form(Z))


def test_the_slope_is_the_divided_difference():
    np.testing.assert_allclose(FUNCTION.slope(Z, 0.7), (closed_form(Z) - closed_form(0.7)) / (Z - 0.7))


def test_the_slope_loses_no_digits_between_close_points():
    derivative = 2j + 6 * Z + 2 * (1 - Z**2) / (Z**2 + 1) ** 2
    np.testing.assert_allclose(FUNCTION.slope(Z, Z + 1e-14), derivative, rtol=1e-12)
