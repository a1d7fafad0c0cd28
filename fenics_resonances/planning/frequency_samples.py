"""The frequencies at which a searched region's shortest waves are looked for."""

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.scaled.critical import CUT_OFF, CriticalPoint

# So many samples lie on each side of each box.
SAMPLES_PER_SIDE = 12
# Under a cut-off the waves grow ever longer, so so many samples crowd towards it.
SAMPLES_UNDER_CUT_OFF = 12


def _nearest_to(point: CriticalPoint, boxes: list[FrequencyBox]) -> np.ndarray:
    """The one frequency of all the boxes that is nearest to a point, as an array."""
    nearest = np.array([box.nearest(point.frequency) for box in boxes])
    best = abs(nearest - point.frequency).argmin()
    return nearest[[best]]


def _under_cut_off(point: CriticalPoint, boxes: list[FrequencyBox]) -> np.ndarray:
    bottom = min(box.bottom for box in boxes)
    deepest = max(point.frequency.imag - bottom, point.half_side)
    depths = np.geomspace(point.half_side, deepest, SAMPLES_UNDER_CUT_OFF)
    return point.frequency - 1j * depths


def sample_frequencies(
    boxes: list[FrequencyBox], critical_points: list[CriticalPoint], left_out: list[CriticalPoint]
) -> np.ndarray:
    """Samples that include the extremes of some boxes: their boundaries, and their nearest to each critical point.

    Args:
        boxes: At least one.
        left_out: The critical points whose neighbourhoods are cut out of the boxes.

    Returns:
        Complex frequencies, in one dimension.
    """
    samples = [box.boundary(SAMPLES_PER_SIDE) for box in boxes]
    for point in critical_points:
        samples.append(_nearest_to(point, boxes))
        if point.kind == CUT_OFF and point in left_out:
            samples.append(_under_cut_off(point, boxes))
    return np.concatenate(samples)
