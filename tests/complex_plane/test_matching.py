import numpy as np
import pytest

from fenics_resonances.complex_plane.matching import clusters, distances, match


@pytest.mark.parametrize("sizes", [(9, 5), (5, 9), (3, 0), (0, 3)])
def test_values_are_paired_as_by_going_through_all_pairs_from_the_closest(sizes):
    random = np.random.default_rng(1)
    values, others = (random.random(size) + 1j * random.random(size) for size in sizes)
    expected = [-1] * len(values)
    for i, j in sorted(np.ndindex(sizes), key=lambda pair: abs(values[pair[0]] - others[pair[1]])):
        if expected[i] < 0 and j not in expected:
            expected[i] = j
    assert match(values, others).tolist() == expected


def test_a_value_whose_partner_is_taken_is_infinitely_far():
    np.testing.assert_allclose(distances(np.array([2, 2.3]), np.array([2.1])), [0.05, np.inf])


def test_a_cluster_is_linked_through_its_middle():
    values = np.array([100, 101.6, 200, 100.8])
    assert sorted(group.tolist() for group in clusters(values, 0.01)) == [[0, 1, 3], [2]]


def test_a_link_needs_the_gaps_of_both_its_values():
    assert len(clusters(np.array([100, 101]), np.array([0.1, 0.001]))) == 2
