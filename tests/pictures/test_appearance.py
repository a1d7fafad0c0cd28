import numpy as np
import pytest

import fenics_resonances as fr
from fenics_resonances.pictures.appearance import ScalarAppearance, VectorAppearance


def test_a_scalar_keeps_its_sign_and_a_vector_shows_a_length():
    assert ScalarAppearance().shown(np.array([[-3 + 4j]]), "real") == [-3]
    vector = np.array([[-3, 4, 12j]])
    assert VectorAppearance().shown(vector, "real") == [5]
    assert VectorAppearance().shown(vector, "modulus") == [13]


@pytest.mark.parametrize("appearance, components", [(ScalarAppearance(), 1), (VectorAppearance(), 3)])
def test_the_colours_of_each_exported_part_span_a_field_of_modulus_one(appearance, components):
    turns = np.exp(1j * np.linspace(-np.pi, np.pi, 41))
    values = np.outer(turns, np.ones(components)) / np.sqrt(components)
    for part in appearance.point_data(values):
        lowest, highest = appearance.colour_scale(part).limits
        shown = appearance.shown(values, part)
        assert shown.min() >= lowest
        assert shown.max() == pytest.approx(highest)


def test_only_a_scalar_has_a_phase():
    assert ScalarAppearance().chosen_part("phase") == "phase"
    with pytest.raises(fr.InputError, match="no one phase"):
        VectorAppearance().chosen_part("phase")
