import numpy as np
import pytest

from fenics_resonances.scaled.wedges import junction_exponent, wedge_exponent


def test_the_exponent_of_a_right_angle_matches_its_closed_form():
    ratio = np.array([0.1, 4, 1e6, -8, -3.5, -2, -0.5, 3 + 1j])
    # There, the relation reduces to 2 cos(λπ/2) = ±κ.
    closed = np.min([abs(np.arccos(sign * (ratio - 1) / (ratio + 1) / 2).real) * 2 / np.pi for sign in (1, -1)], axis=0)
    np.testing.assert_allclose(wedge_exponent(ratio, np.pi / 2), closed, atol=1e-4)


@pytest.mark.parametrize("ratio", [1 / 12, 5, -8 + 0.3j, -0.2 - 0.01j, -2 + 0.01j])
def test_a_junction_of_two_materials_is_a_wedge(ratio):
    rho = np.array([[ratio], [1], [1]], complex)
    expected = wedge_exponent(rho[0], np.pi / 2)
    assert junction_exponent(rho, [np.pi / 2, np.pi, np.pi / 2]) == pytest.approx(expected, abs=1e-3)
    # Its plane of symmetry is a wall of one kind or the other.
    halves = [junction_exponent(rho[:2], [np.pi / 4, 3 * np.pi / 4], (ends, ends)) for ends in (True, False)]
    assert np.minimum(*halves) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("ends", [(True, True), (False, False), (True, False), (False, True)])
def test_one_medium_between_walls_has_a_half_or_a_quarter_wave_across_it(ends):
    phase = np.pi if ends[0] == ends[1] else np.pi / 2
    exponent = junction_exponent(np.ones((2, 1), complex), [2.0, 2.5], ends)
    assert exponent == pytest.approx(phase / 4.5)


def test_two_media_between_unlike_walls_follow_their_closed_form():
    # With Φ = sin λφ in the first and Φ' = 0 at the end of the second, tan² λθ = ρ₁/ρ₂.
    rho = np.array([[1], [9]], complex)
    assert junction_exponent(rho, [2, 2], (True, False)) == pytest.approx(np.arctan(1 / 3) / 2)
    assert junction_exponent(rho, [2, 2], (False, True)) == pytest.approx(np.arctan(3) / 2)
