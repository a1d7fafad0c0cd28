"""Bessel's and Hankel's functions over their leading powers at 0, which neither overflow nor vanish at high orders."""

from typing import Any

import numpy as np
from scipy.special import gammaln, hankel1, jv

# Where the leading power is beyond e to this exponent, the plain functions are near the limits of a double.
LARGEST_EXPONENT = 500
# The power series take over there. So many terms sum them to rounding, up to the order 500.
SERIES_TERMS = 40


def _log_of_leading_power(index: float, z: np.ndarray) -> np.ndarray:
    """Of J: (z/2)^ν/ν!."""
    return index * np.log(z / 2) - gammaln(index + 1)


def _series(z: np.ndarray, denominators: np.ndarray) -> np.ndarray:
    """1 + x/d₁ (1 + x/d₂ (1 + ...)) with x = z²/4."""
    result = np.ones_like(z)
    for denominator in denominators[::-1]:
        result = 1 + result * z**2 / (4 * denominator)
    return result


def scaled_bessel(index: float, argument: Any) -> np.ndarray:
    """J_ν(z) ν! (2/z)^ν, which is 1 at z = 0."""
    z = np.array(argument, complex)
    exponent = _log_of_leading_power(index, z)
    is_plain = exponent.real > -LARGEST_EXPONENT
    result = np.empty_like(z)
    result[is_plain] = jv(index, z[is_plain]) * np.exp(-exponent[is_plain])
    if not is_plain.all():
        k = np.arange(1, SERIES_TERMS)
        result[~is_plain] = _series(z[~is_plain], -k * (index + k))
    return result


def scaled_hankel(index: float, argument: Any) -> np.ndarray:
    """H_ν(z) iπ (z/2)^ν/(ν - 1)!, which is 1 at z = 0. For ν = 0 it is iπ H₀(z)."""
    z = np.array(argument, complex)
    exponent = _log_of_leading_power(index, z)
    is_plain = exponent.real > -LARGEST_EXPONENT
    result = np.empty_like(z)
    result[is_plain] = 1j * np.pi * (index or 1) * hankel1(index, z[is_plain]) * np.exp(exponent[is_plain])
    if not is_plain.all():
        k = np.arange(1, min(SERIES_TERMS, index))
        result[~is_plain] = _series(z[~is_plain], k * (index - k))
    return result
