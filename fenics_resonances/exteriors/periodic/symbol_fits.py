"""Rational fits to the symbols of the diffraction orders, between two thresholds.

A symbol has a root at its threshold, which a fit follows with poles that crowd towards that along the cut. So the cut
is laid level, and away from the strip: the poles, and the false eigenvalues that they bring, then lie outside it.
"""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.complex_plane.rational import Rational
from fenics_resonances.exteriors.periodic.harmonics import Symbol
from fenics_resonances.scaled.critical import NEAREST_TO_CUT_OFF

# A tile's margin reaches beyond the strip by up to 0.3 of its distance from the threshold. The fit covers this share.
OVERHANG = 0.45
# It comes this near to a threshold, relatively, which is well inside the square that the search leaves out.
NEAREST = NEAREST_TO_CUT_OFF / 4
# Samples on each side of the box, and on each line towards a threshold for each factor of ten in the distance.
SAMPLES_PER_SIDE = 40
SAMPLES_PER_DECADE = 14
# A fit that needs more poles than this has met a singularity of the material.
MOST_POLES = 70


@dataclass(frozen=True)
class Strip:
    """The part of a box between two neighbouring thresholds, with a wedge beyond each. None stands for the box's end."""

    box: FrequencyBox
    left: complex | None = None
    right: complex | None = None

    @property
    def frequency(self) -> float:
        """A real one inside it, from which the symbols are continued."""
        left = self.box.left if self.left is None else self.left.real
        right = self.box.right if self.right is None else self.right.real
        return (left + right) / 2

    @property
    def _ends(self) -> list[tuple[complex, int]]:
        """Each threshold, and the sign of the real direction that leads out of the strip there."""
        ends = [(self.left, -1), (self.right, 1)]
        return [(threshold, outwards) for threshold, outwards in ends if threshold is not None]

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
            # The top of the box may lie just above it.
            parts.append(threshold.real - outwards * distances + 1j * box.top)
            parts.append(threshold + nearest * np.exp(2j * np.pi * np.arange(SAMPLES_PER_DECADE) / SAMPLES_PER_DECADE))
        points = np.unique(np.concatenate(parts))
        return points[self.contains(points, slack=1e-6)]


@dataclass(frozen=True)
class Fit:
    """A rational function, and its largest error relative to the symbol, or to that's typical size if it is more."""

    function: Rational
    error: float


def _with_poles(z: np.ndarray, values: np.ndarray, poles: np.ndarray) -> Fit:
    """The best c₀ + c₁ω + c₂ω² + Σ r/(ω - p), by least squares."""
    weights = 1 / np.maximum(abs(values), np.median(abs(values)))
    columns = np.column_stack([np.ones_like(z), z, z**2, 1 / (z[:, None] - poles)]) * weights[:, None]
    scale = np.linalg.norm(columns, axis=0)
    solution = scipy.linalg.lstsq(columns / scale, values * weights, lapack_driver="gelsy")[0] / scale
    error = abs(columns @ solution - values * weights).max()
    return Fit(Rational((solution[0], solution[1], solution[2]), poles, solution[3:]), float(error))


def fit_symbol(symbol: Symbol, strip: Strip, accuracy: float) -> Fit:
    """A fit with few poles, none of them in the strip. AAA (Nakatsukasa, Sète and Trefethen, 2018) places them.

    Args:
        accuracy: The relative error that is aimed at.
    """
    from scipy.interpolate import AAA

    z = strip.samples
    values = symbol(z, strip.frequency)
    plain = _with_poles(z, values, np.empty(0, complex))
    if plain.error <= accuracy:
        return plain
    # AAA's error is relative to the largest value, which at a threshold may be far above the typical one.
    tolerance = accuracy * np.median(abs(values)) / abs(values).max()
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        poles = AAA(z, values, rtol=tolerance, max_terms=MOST_POLES, clean_up=False).poles()
    return _with_poles(z, values, poles[~strip.contains(poles)])
