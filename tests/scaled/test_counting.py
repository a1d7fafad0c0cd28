import numpy as np
import pytest
from scaled_media import waves_of
from scipy.special import jn_zeros

import fenics_resonances as fr
from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.scaled.counting import highest_order, mode_count

GLASS = fr.Material(index=2)


@pytest.mark.parametrize("physics, dimension, polarisations", [("TM", 2, 1), ("acoustic", 3, 1), ("maxwell", 3, 2)])
def test_the_count_is_that_of_the_plane_waves_in_a_periodic_cube(physics, dimension, polarisations):
    steps = 2 * np.pi * np.arange(-20, 21)
    omega = np.linalg.norm(np.meshgrid(*[steps] * dimension), axis=0) / 2
    expected = polarisations * ((omega > 20) & (omega < 60)).sum()
    waves = waves_of(physics, GLASS, dimension=dimension)
    assert mode_count(waves, FrequencyBox(20, 60, 0, 0)) == pytest.approx(expected, rel=0.02)


def test_the_highest_order_is_a_little_beyond_the_last_whispering_mode():
    order = highest_order(waves_of("acoustic", GLASS, dimension=3), FrequencyBox(10, 20, -0.1, 0))
    assert jn_zeros(order - 10, 1) < 2 * 20 < jn_zeros(order, 1)
