"""Rational fits to the symbols of the diffraction orders, between two thresholds.

A symbol has a root at its threshold, which a fit follows with poles that crowd towards that along the cut. So the cut
is laid level, and away from the strip: the poles, and the false eigenvalues that they bring, then lie outside it.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.complex_plane.fitting import Fit, fit_rational
from fenics_resonances.complex_plane.rational import Rational
from fenics_resonances.complex_plane.root_plane import RootPlane
from fenics_resonances.exteriors.periodic.harmonics import Symbol
from fenics_resonances.scaled.critical import NEAREST_TO_CUT_OFF

# A tile's margin reaches beyond the strip by up to 0.3 of its distance from the threshold. The fit covers this share.
OVERHANG = 0.45
# It comes this near to a threshold, relatively, which is well inside the square that the search leaves out.
NEAREST = NEAREST_TO_CUT_OFF / 4
# Samples on each side of the box, and on each line towards a threshold for each factor of ten in the distance.
SAMPLES_PER_SIDE = 40
SAMPLES_PER_DECADE = 14
# An order opens at a threshold if its β² there is under this share of κ².
AT_THRESHOLD = 1e-8
# The fits of so many symbols are kept, as the plans, degrees and parities of a run all ask for the same.
FITS_KEPT = 4096


@dataclass(frozen=True)
class Strip:
    """The part of a box between two neighbouring thresholds, with a wedge beyond each.

    Attributes:
        before, after: All the thresholds on each side, by their real parts. Those of a lossy half-space lie below the
            axis, so a further one may lie in the nearest one's wedge. The strip keeps within the wedges of all.
    """

    box: FrequencyBox
    before: tuple[complex, ...] = ()
    after: tuple[complex, ...] = ()

    @property
    def frequency(self) -> float:
        """A real one inside it, from which the symbols are continued."""
        left = self.before[-1].real if self.before else self.box.left
        right = self.after[0].real if self.after else self.box.right
        return (left + right) / 2

    @property
    def _ends(self) -> list[tuple[complex, int]]:
        """Each threshold, and the sign of the real direction that leads out of the strip there."""
        return [(threshold, -1) for threshold in self.before] + [(threshold, 1) for threshold in self.after]

    def contains(self, z: np.ndarray, slack: float = 0.0) -> np.ndarray:
        is_inside = self.box.contains(z)
        for threshold, outwards in self._ends:
            offset = z - threshold
            is_inside &= outwards * offset.real <= (OVERHANG + slack) * abs(offset.imag)
            is_inside &= abs(offset) >= (1 - slack) * NEAREST * abs(threshold)
        return is_inside

    @cached_property
    def samples(self) -> np.ndarray:
        """Points of its boundary, on which the error of a fit is largest."""
        box = self.box
        # They crowd towards the branch point at 0 too.
        along = np.geomspace(box.left, box.right, SAMPLES_PER_SIDE)
        parts = [box.boundary(SAMPLES_PER_SIDE), along + 1j * box.top, along + 1j * box.bottom]
        parts.append(box.left - 1j * np.geomspace(box.left, max(-box.bottom, box.left), SAMPLES_PER_DECADE))
        for threshold, outwards in self._ends:
            nearest = NEAREST * abs(threshold)
            count = int(SAMPLES_PER_DECADE * np.log10(2 * box.radius / nearest))
            distances = np.geomspace(nearest, 2 * box.radius, max(count, 2))
            for direction in (outwards * OVERHANG + 1j, outwards * OVERHANG - 1j):
                parts.append(threshold + distances * direction)
            # The box may lie far below it.
            heights = np.linspace(box.bottom, box.top, SAMPLES_PER_SIDE) - threshold.imag
            parts.append(threshold + outwards * OVERHANG * abs(heights) + 1j * heights)
            # The top of the box may lie just above it.
            parts.append(threshold.real - outwards * distances + 1j * box.top)
            parts.append(threshold + nearest * np.exp(2j * np.pi * np.arange(SAMPLES_PER_DECADE) / SAMPLES_PER_DECADE))
        points = np.unique(np.concatenate(parts))
        return points[self.contains(points, slack=1e-6)]


@lru_cache(maxsize=FITS_KEPT)
def _fit_in(symbol: Symbol, strip: Strip, accuracy: float) -> Fit:
    return fit_rational(strip.samples, symbol(strip.samples, strip.frequency), accuracy, strip.contains)


def _is_analytic_in(symbol: Symbol, box: FrequencyBox) -> bool:
    """Whether its medium has no poles, and its threshold lies beside the box."""
    if symbol.half_space.medium.dispersion:
        return False
    (threshold,) = symbol.half_space.thresholds(symbol.modulus)
    return not box.left <= threshold.real <= box.right


def fit_symbol(symbol: Symbol, strip: Strip, accuracy: float) -> Fit:
    """A fit that aims at a relative accuracy, with no pole in the strip. Most orders have one for all the strips."""
    if _is_analytic_in(symbol, strip.box):
        strip = Strip(strip.box)
    return _fit_in(symbol.on_either_side(), strip, accuracy)


@lru_cache(maxsize=FITS_KEPT)
def fit_in_root_plane(symbol: Symbol, plane: RootPlane, frequency: float) -> Rational | None:
    """The symbol as a function of a threshold's root, or None if it has another branch point there.

    Args:
        frequency: The real one from which an order with another threshold is continued.
    """
    z = plane.samples
    omega = plane.frequency(z)
    half_space = symbol.half_space
    threshold = plane.branch_point
    at_threshold = half_space.squared_normal(symbol.modulus, threshold)
    if abs(at_threshold) > AT_THRESHOLD * max(abs(threshold), symbol.modulus) ** 2:
        return plane.fitted(symbol(omega, frequency))
    # β/t is about the half-space's index.
    root = plane.root(z)
    normal = root * np.sqrt((half_space.squared_normal(symbol.modulus, omega) - at_threshold) / root**2)
    return plane.fitted(symbol.for_normal(omega, normal))
