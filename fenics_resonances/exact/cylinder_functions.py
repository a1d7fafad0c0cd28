"""Bessel's and Hankel's functions over their leading powers at 0, which neither overflow nor vanish at high orders."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln, hankel1, jv

# Where the leading power is beyond e to this exponent, the plain functions are near the limits of a double.
LARGEST_EXPONENT = 500
# The power series take over there. So many terms sum them to rounding, up to the order 500.
SERIES_TERMS = 40


def _log_of_leading_power(index: float, z: np.ndarray) -> np.ndarray:
    """The logarithm of (z/2)^ν/ν!, with which the series of J_ν begins."""
    return index * np.log(z / 2) - gammaln(index + 1)


def _series(z: np.ndarray, denominators: np.ndarray) -> np.ndarray:
    """1 + x/d₁ (1 + x/d₂ (1 + ...)) with x = z²/4."""
    result = np.ones_like(z)
    for denominator in denominators[::-1]:
        result = 1 + result * z**2 / (4 * denominator)
    return result


def scaled_bessel(index: float, argument: ArrayLike) -> np.ndarray:
    """J_ν(z) ν! (2/z)^ν for the index ν, which is 1 at z = 0. Its series has d_k = -k(ν + k)."""
    z = np.array(argument, complex)
    exponent = _log_of_leading_power(index, z)
    is_plain = exponent.real > -LARGEST_EXPONENT
    result = np.empty_like(z)
    power = np.exp(-exponent[is_plain])
    result[is_plain] = power * jv(index, z[is_plain])
    if not is_plain.all():
        k = np.arange(1, SERIES_TERMS)
        result[~is_plain] = _series(z[~is_plain], -k * (index + k))
    return result


def hankel_factor(index: float) -> float:
    """ν!/(ν - 1)! = ν, or 1 for ν = 0, where H₀ has a logarithm in place of a leading power."""
    return index if index > 0 else 1


def scaled_hankel(index: float, argument: ArrayLike) -> np.ndarray:
    """H_ν(z) iπ (z/2)^ν/(ν - 1)! for the index ν, which is 1 at z = 0. For ν = 0 it is iπ H₀(z).

    Its series has d_k = k(ν - k). It is used only where the rest, of the relative size J_ν/H_ν, is far below rounding.
    """
    z = np.array(argument, complex)
    exponent = _log_of_leading_power(index, z)
    is_plain = exponent.real > -LARGEST_EXPONENT
    result = np.empty_like(z)
    factor = 1j * np.pi * hankel_factor(index)
    power = np.exp(exponent[is_plain])
    result[is_plain] = factor * hankel1(index, z[is_plain]) * power
    if not is_plain.all():
        k = np.arange(1, min(SERIES_TERMS, index))
        result[~is_plain] = _series(z[~is_plain], k * (index - k))
    return result
