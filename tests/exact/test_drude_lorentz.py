import numpy as np
import pytest

import fenics_resonances as fr
from fenics_resonances.exact.drude_lorentz import permittivity, poles, zeros

GENERAL = fr.DrudeLorentz(
    plasma=3,
    epsilon_infinity=2,
    oscillators=[
        fr.Oscillator(strength=0.5, resonance=1, damping=0.1),
        fr.Oscillator(strength=-0.2, resonance=4, damping=0.7, asymmetry=0.3),
    ],
)


def test_the_permittivity_is_the_sum_of_its_terms():
    at_two = 2 + 9 * (0.5 / (1 - 4 - 0.2j) + (-0.2 - 0.6j) / (16 - 4 - 1.4j))
    assert permittivity(GENERAL, np.array(2.0)) == pytest.approx(at_two)


def test_the_permittivity_factors_into_its_zeros_and_poles():
    omega = np.array([0.3, 2 - 1j, 7 + 0.5j])
    ratios = (omega[:, None] - zeros(GENERAL)) / (omega[:, None] - poles(GENERAL))
    np.testing.assert_allclose(permittivity(GENERAL, omega), 2 * ratios.prod(axis=1), rtol=1e-12)
