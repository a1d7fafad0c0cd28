"""Which modes take their Q from the energy balance, and how far they are polished for it."""

import numpy as np

from fenics_resonances.estimates.energy_balance import needs_balance, polishing_accuracy


def test_only_a_slow_decay_that_the_error_hides_needs_the_balance():
    omega = np.array([1 - 1e-9j, 1 - 1e-9j, 1 - 0.1j])
    errors = np.array([1e-6, 1e-14, 0.1])
    assert needs_balance(omega, errors).tolist() == [True, False, False]


def test_a_mode_of_high_q_is_polished_to_well_below_its_decay():
    low_q, high_q = polishing_accuracy(np.array([1 - 0.1j, 1 - 1e-9j]), 1e-6)
    assert low_q == 1e-6
    assert 0 < high_q < 1e-12
