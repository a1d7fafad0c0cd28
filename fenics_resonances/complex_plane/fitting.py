"""Rational fits to a function's samples."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from fenics_resonances.complex_plane.rational import Rational

# A fit that needs more poles than this has met a singularity.
MOST_POLES = 70


@dataclass(frozen=True)
class Fit:
    """A rational function, and its largest error relative to the samples, or to their median if that is more."""

    function: Rational
    error: float


def _with_poles(z: np.ndarray, values: np.ndarray, poles: np.ndarray) -> Fit:
    """The best c₀ + c₁z + c₂z² + Σ r/(z - p), by least squares."""
    weights = 1 / np.maximum(abs(values), np.median(abs(values)))
    columns = np.column_stack([np.ones_like(z), z, z**2, 1 / (z[:, None] - poles)]) * weights[:, None]
    scale = np.linalg.norm(columns, axis=0)
    solution = scipy.linalg.lstsq(columns / scale, values * weights, lapack_driver="gelsy")[0] / scale
    error = abs(columns @ solution - values * weights).max()
    return Fit(Rational((solution[0], solution[1], solution[2]), poles, solution[3:]), float(error))


def fit_rational(
    z: np.ndarray, values: np.ndarray, accuracy: float, is_forbidden: Callable[[np.ndarray], np.ndarray] | None = None
) -> Fit:
    """A fit with few poles, which AAA places (Nakatsukasa, Sète and Trefethen, 2018).

    Args:
        z: Points on the boundary of the region in which it must hold.
        values: The function's values there.
        accuracy: The relative error that is aimed at.
        is_forbidden: Says which poles may not be used.
    """
    from scipy.interpolate import AAA

    plain = _with_poles(z, values, np.empty(0, complex))
    if plain.error <= accuracy:
        return plain
    # AAA's error is relative to the largest value, which may be far above the typical one.
    tolerance = accuracy * np.median(abs(values)) / abs(values).max()
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        poles = AAA(z, values, rtol=tolerance, max_terms=MOST_POLES, clean_up=False).poles()
    return _with_poles(z, values, poles[~is_forbidden(poles)] if is_forbidden else poles)
