"""The error estimate, on errors that fall by a known law."""

import numpy as np
import pytest

from fenics_resonances.refinement.comparison import error_behind, expected_falls, falls_at_corners


def fall(change, change_before, at_corners=0.0, noise=0.0):
    arrays = [np.array([float(value)]) for value in (at_corners, change, change_before, noise)]
    return expected_falls(*arrays)[0]


def test_the_errors_at_a_corner_are_recovered_from_their_difference():
    lower, higher = 3.0 ** (-4 * 0.6), 5.0 ** (-4 * 0.6)
    falls = falls_at_corners(3, 5, np.array([0.6]))
    assert error_behind(lower - higher, falls, is_higher=False) == pytest.approx(lower)
    assert error_behind(lower - higher, falls, is_higher=True) == pytest.approx(higher)


@pytest.mark.parametrize("true_fall", [0.001, 0.05, 0.3, 0.6, 0.85])
def test_three_degrees_never_underestimate_a_geometric_error(true_fall):
    first, second, third = true_fall ** np.arange(3)
    change = second - third
    assert error_behind(change, fall(change, first - second), is_higher=True) >= third * (1 - 1e-12)


def test_a_fast_fall_is_believed_unless_it_is_noise_or_a_corner_forbids_it():
    assumed = fall(1e-6, 0)
    assert fall(1e-6, 1e-4) < assumed
    assert fall(1e-6, 1e-4, noise=1e-4) == assumed
    assert fall(1e-6, 1e-4, at_corners=0.7) == 0.7


def test_a_change_that_grows_still_gives_a_finite_error():
    assert fall(1e-6, 0) < fall(1e-3, 1e-6) < 1
