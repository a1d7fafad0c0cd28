from itertools import product

import numpy as np
import pytest

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.dispersion.choice import fit_optical_data
from fenics_resonances.dispersion.target import covering
from fenics_resonances.optical_data.reading import OpticalData

ENERGY = np.arange(10, 31) / 10
ROUNDINGS = (1 - 1e-15, 1, 1 + 1e-15)


@pytest.mark.parametrize("below, above", list(product(ROUNDINGS, repeat=2)))
def test_ends_within_rounding_of_samples_need_no_more_samples(below, above):
    assert ENERGY[covering(ENERGY, 1.5 * below, 1.7 * above)].tolist() == [1.5, 1.6, 1.7]
    assert ENERGY[covering(ENERGY, 1.5 * below, 1.5 * above)].tolist() == [1.5]


def test_ends_truly_beyond_samples_take_the_next_ones():
    assert ENERGY[covering(ENERGY, 1.5 - 1e-9, 1.6 + 1e-9)].tolist() == [1.4, 1.5, 1.6, 1.7]
    assert covering(ENERGY, -1, 9) == slice(0, len(ENERGY))


def test_a_point_among_nearly_equal_energies_has_a_sample():
    energy = np.array([1, 2, 2 + 1e-15, 3])
    assert energy[covering(energy, 2, 2)] == pytest.approx([2])


def test_windows_that_differ_by_rounding_get_the_same_fit():
    # The window's ends are samples, and so are those of its margins, at 1.2 and 2.5 eV.
    data = OpticalData(ENERGY, 4 + np.exp(ENERGY / 3) + 0j, np.zeros(len(ENERGY), complex))
    low, exact, high = (fit_optical_data("glass", data, FrequencyBox(1.5, 2, -0.1, 0).scaled(r)) for r in ROUNDINGS)
    assert low.model == exact.model == high.model
    assert low.energy.tolist() == exact.energy.tolist() == high.energy.tolist()
