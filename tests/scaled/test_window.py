import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.scaled.window import ScaledWindow

WEDGE = ScaledWindow(FrequencyBox(1, 10, -1, 0), min_q=5)


def test_a_window_holds_frequencies_of_enough_q_and_those_within_the_slack_above():
    omega = np.array([2 - 0.19j, 2 - 0.21j, 2 + 0.001j, 2 + 0.1j, 11])
    assert WEDGE.holds(omega, slack=0.01).tolist() == [True, False, True, False, False]


def test_the_boxes_cover_the_wedge_and_lie_in_its_surroundings():
    omega = WEDGE.box.grid(101, 41).ravel()
    is_covered = np.any([box.contains(omega) for box in WEDGE.boxes()], axis=0)
    assert is_covered[WEDGE.holds(omega)].all() and not is_covered.all()
    assert all(box.overlap(WEDGE.surroundings) == box for box in WEDGE.boxes())
    assert WEDGE.surroundings.left > 0
