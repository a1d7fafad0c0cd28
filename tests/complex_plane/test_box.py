import numpy as np
import pytest

from fenics_resonances.complex_plane.box import FrequencyBox, without_holes

BOX = FrequencyBox(1, 5, -2, 0)


def test_the_rest_of_a_box_holds_each_point_outside_the_holes_once():
    holes = [FrequencyBox(2, 3, -1.5, -0.5), FrequencyBox(2.5, 6, -1, 1), FrequencyBox(7, 8, -1, 0)]
    x, y = np.random.default_rng(0).random((2, 2000))
    z = 1 + 4 * x - 2j * y
    held = sum(part.contains(z) for part in without_holes([BOX], holes))
    in_a_hole = np.any([hole.contains(z) for hole in holes], axis=0)
    np.testing.assert_array_equal(held, ~in_a_hole)


def test_the_boundary_runs_anticlockwise_round_the_whole_area():
    z = BOX.boundary(5)
    assert z[0] == 1 - 2j
    assert (z.conj() * np.roll(z, -1)).imag.sum() / 2 == pytest.approx(8)


def test_distances_are_to_a_side_or_a_corner_and_zero_inside():
    np.testing.assert_allclose(BOX.distance(np.array([2 - 1j, 3 + 2j, 8 + 4j])), [0, 2, 5])


def test_halves_share_only_a_side():
    left, right = BOX.halves(sideways=True)
    assert (left, right) == (FrequencyBox(1, 3, -2, 0), FrequencyBox(3, 5, -2, 0))
    assert BOX.halves(sideways=False) == (FrequencyBox(1, 5, -2, -1), FrequencyBox(1, 5, -1, 0))
    assert left.meets(BOX) and not left.meets(right)
