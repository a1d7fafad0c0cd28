import numpy as np
import pytest

from fenics_resonances.exteriors.truncations.box_faces import EFFECT_OF_REFLECTION, Face, finer_shells
from fenics_resonances.exteriors.truncations.box_stretch import balanced_angle

STRETCH = 1 + 2j


def test_the_reflection_is_that_of_a_wave_from_the_centre_to_the_end_and_back():
    k = 3 - 0.4j
    face = Face.of(np.array([k]), STRETCH, 1.5)
    assert face.absorbs_all
    assert face.reflection(0.8) == pytest.approx(abs(np.exp(2j * k * (1.5 + 0.8 * STRETCH))))


def test_the_thickness_leaves_the_reflection_that_the_accuracy_allows():
    face = Face.of(np.array([3 - 0.4j, 1 - 0.1j]), STRETCH, 1.5)
    assert EFFECT_OF_REFLECTION * face.reflection(face.thickness(1e-6)) == pytest.approx(1e-6)


def test_a_wave_that_the_stretch_amplifies_is_reported_and_leaves_the_thickness_positive():
    face = Face.of(np.array([1 - 3j]), STRETCH, 1.5)
    assert not face.absorbs_all
    assert 0 < face.thickness(1e-6) < np.inf


def test_the_shells_fill_the_thickness_and_grow_outwards():
    depths = Face.of(np.array([5 - 0.1j]), STRETCH, 1.0).depths(2.0, margin=0.3, degree=4, phase=1.0)
    assert depths[0] == 0 and depths[-1] == pytest.approx(2.0)
    assert len(depths) > 4 and (np.diff(depths, 2) > 0).all()


def test_merged_shells_follow_the_finer_list_and_reach_as_far_as_the_longer():
    assert finer_shells([0, 0.5, 1], [0, 1, 2, 3]) == pytest.approx([0, 0.5, 1, 2, 3])


def test_the_balanced_stretch_damps_the_steepest_wave_as_much_as_a_near_field():
    steepest = np.exp(-0.3j)
    stretch = np.exp(1j * balanced_angle(np.array([2 * steepest, 5])))
    assert (steepest * stretch).imag == pytest.approx((1j * stretch).imag)
