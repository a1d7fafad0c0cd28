import numpy as np
import pytest
from scaled_media import waves_of

import fenics_resonances as fr
from fenics_resonances.geometries.corners import Corner
from fenics_resonances.scaled.corners import SMOOTH, corner_exponents

OMEGA = np.array([1.0])


@pytest.mark.parametrize("physics, expected", [("TM", SMOOTH), ("TE", 2 / np.pi * np.arccos(3 / 5 / 2))])
def test_a_dielectric_corner_is_singular_only_where_rho_jumps(physics, expected):
    corner = Corner(np.zeros(2), frozenset([0, 1]), np.pi / 2)
    waves = waves_of(physics, fr.Material(permittivity=4), corners=[corner])
    assert corner_exponents(waves, OMEGA).item() == pytest.approx(expected)


@pytest.mark.parametrize("physics, dimension", [("TE", 2), ("maxwell", 3)])
def test_a_conductors_edge_on_glass_has_the_exponent_of_electrostatics(physics, dimension):
    wedges = ((1, np.pi), (2, np.pi / 2), (0, np.pi / 2))
    corner = Corner(np.zeros(dimension), frozenset([0, 1, 2]), np.pi / 2, 1.5 * np.pi, wedges)
    materials = fr.Material(permittivity=4), fr.Material(wall="conductor")
    waves = waves_of(physics, *materials, dimension=dimension, corners=[corner])
    # The potential vanishes on both faces, so ε cot λπ + cot(λπ/2) = 0, or tan²(λπ/2) = 1 + 2/ε.
    assert corner_exponents(waves, OMEGA).item() == pytest.approx(2 / np.pi * np.arctan(1.5**0.5))
