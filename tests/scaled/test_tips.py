import numpy as np
import pytest
from scaled_media import waves_of

import fenics_resonances as fr
from fenics_resonances.scaled.tips import are_critical_at_tips, critical_contrast

CUBE = np.array([[7 / 8, 1 / 8]])


def is_critical(physics, material, shares):
    return are_critical_at_tips(waves_of(physics, material, dimension=3), shares, np.ones(1)).item()


def test_a_cubes_contrast_lies_between_its_true_value_and_that_of_a_vanishing_mean():
    assert 5.53 < critical_contrast(1 / 8) < 7
    assert critical_contrast(1 / 2) == pytest.approx(1)


@pytest.mark.parametrize("permittivity, expected", [(-5, True), (-8, False), (-5 + 3j, False), (5, False)])
def test_a_metal_cube_is_critical_near_the_real_axis_above_its_contrast(permittivity, expected):
    assert is_critical("maxwell", fr.Material(permittivity=permittivity), CUBE) == expected


def test_a_pit_in_a_metal_is_critical_at_the_inverse_ratio():
    assert is_critical("maxwell", fr.Material(permittivity=-1 / 5), CUBE[:, ::-1])
    assert not is_critical("maxwell", fr.Material(permittivity=-5), CUBE[:, ::-1])
