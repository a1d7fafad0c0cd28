"""Combinations of false modes, on matrices whose answers are known."""

import numpy as np
import pytest

from fenics_resonances.sorting.locality import _least_share


def test_two_rough_modes_that_mix_a_smooth_field_give_its_share():
    """The fields e₁ and e₂ have 1% and 90% of their energy in the highest degree. The third mode is a copy."""
    modes = np.array([[1, 3j, 2], [1, -3j, 2]])
    part = modes.conj().T @ np.diag([0.01, 0.9]) @ modes
    whole = modes.conj().T @ modes
    assert (part.diagonal() / whole.diagonal()).real == pytest.approx(0.455)
    assert _least_share(part, whole) == pytest.approx(0.01)
