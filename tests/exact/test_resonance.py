import cases
import numpy as np
import pytest
from scipy.special import h1vp, hankel1

import fenics_resonances as fr


@pytest.mark.parametrize("wall, physics", [("soft", "acoustic"), ("conductor", "TM")])
def test_the_field_round_a_bare_wall_on_which_it_vanishes_is_a_normalised_hankel_function(wall, physics):
    # Where H(ω) = 0, Lommel's integral of H(ωr)² r from 1 to infinity is -H'(ω)²/2.
    r = np.array([1.3, 2.0])
    points = np.column_stack([0.2 + r, 0 * r])
    found = fr.exact.resonances(cases.obstacle(wall, physics))
    assert found
    for resonance in found:
        m, omega = resonance.order, resonance.frequency
        radial_square = -2 * (hankel1(m, omega * r) / h1vp(m, omega)) ** 2
        squares = (resonance.fields(points) ** 2).sum(axis=1)
        np.testing.assert_allclose(squares, radial_square * resonance.multiplicity / (2 * np.pi), rtol=1e-8)


def test_electric_multipoles_are_continuous_at_the_centre_where_only_a_dipole_has_a_field():
    ball = fr.Ball(center=(1, 2, 3), radius=1, material=fr.Material(index=3.5))
    problem = fr.Problem(physics="maxwell", shapes=[ball], window=cases.window(1, 1.7, 0.3))
    electric = [each for each in fr.exact.resonances(problem) if each.family == "electric"]
    assert {each.order for each in electric} == {1, 2}
    for resonance in electric:
        at_centre = resonance.fields(ball.center)
        nearby = resonance.fields(np.add(ball.center, (1e-8, -2e-8, 3e-8)))
        np.testing.assert_allclose(at_centre, nearby, atol=1e-6)
        assert (abs(at_centre).max() > 0.1) == (resonance.order == 1)
