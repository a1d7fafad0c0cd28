"""The symbols of the DtN map, and rational fits to them."""

from functools import lru_cache

import numpy as np
import scipy.linalg
import scipy.special

from fenics_resonances.eigensolvers.box import Box
from fenics_resonances.eigensolvers.rational import Rational


def dtn_symbols(dimension: int, radius: float, highest: int, omega: np.ndarray) -> np.ndarray:
    """g_ν(ω) = ω H'_ν(ωa) / H_ν(ωa) for each order (rows), with spherical Hankel functions in 3D."""
    z, half = omega * radius, (dimension - 2) / 2
    orders = np.arange(highest + 2)[:, None]
    with np.errstate(all="ignore"):
        hankel = scipy.special.hankel1e(orders + half, z)
        ratios = z * hankel[1:] / hankel[:-1]
        # Where H overflows, the order is far above |z|, and there the recurrence is stable.
        for n in range(1, highest + 1):
            ratios[n] = np.where(abs(hankel[n + 1]) < 1e100, ratios[n], 2 * (n + half) - z**2 / ratios[n - 1])
    return (orders[:-1] - ratios) / radius


def _contour(box: Box) -> np.ndarray:
    """Points round the box, closer together near the branch point at 0."""
    fine = box.boundary(4000)
    density = abs(np.roll(fine, -1) - fine) * (1 / np.minimum(abs(fine), 3) + 2 / box.radius)
    progress = np.cumsum(density)
    count = 2 * int(np.clip(2 * progress[-1], 24, 150))
    return fine[np.searchsorted(progress, np.linspace(0, progress[-1], count, endpoint=False))]


def _partial_fractions(z: np.ndarray, values: np.ndarray, box: Box, accuracy: float, least: int) -> Rational:
    """The fit iω + c + Σ r/(ω - p) with the fewest poles, from `least` up, that is accurate on the samples.

    The poles come from the leading singular vectors of the Loewner matrix (Mayo and Antoulas, 2007),
    and the residues from least squares.
    """
    left, right = z[::2, None], z[1::2]
    loewner = (values[::2, None] - values[1::2]) / (left - right)
    basis = np.linalg.svd(loewner, full_matrices=False)[0]
    weight = 1 / np.maximum(abs(values), np.median(abs(values)))
    best = (np.inf, Rational((0, 1j, 0)))
    for count in range(least, len(right) // 2):
        # The leading vectors span the functions 1/(ω - p), and ω/(ω - p) = 1 + p/(ω - p).
        span = basis[:, :count]
        poles = np.linalg.eigvals(np.linalg.lstsq(np.hstack([span, np.ones_like(left)]), left * span)[0][:count])
        columns = np.column_stack([np.ones_like(z), 1 / (z[:, None] - poles)]) * weight[:, None]
        scale = np.linalg.norm(columns, axis=0)
        solution = scipy.linalg.lstsq(columns / scale, values * weight, lapack_driver="gelsy")[0] / scale
        error = abs(columns @ solution - values * weight).max()
        # A true pole is a zero of H, and has the residue p/a. One that fits noise would add an eigenvalue.
        false_pole = (box.contains(poles) & (abs(solution[1:]) < 1e-4 * abs(poles))).any()
        if error < best[0] and not false_pole:
            best = (error, Rational((solution[0], 1j, 0), poles, solution[1:]))
        if best[0] < accuracy or (best[0] < 1e-11 and (false_pole or error > best[0])):
            break
    return best[1]


@lru_cache(maxsize=8)
def fit_symbols(dimension: int, radius: float, highest: int, box: Box, accuracy: float) -> list[Rational]:
    """A rational function for each order, with about this relative accuracy in the box."""
    z = _contour(box)
    fits: list[Rational] = []
    for values in dtn_symbols(dimension, radius, highest, z):
        least = max(len(fits[-1].poles) - 2, 0) if fits else 0
        fits.append(_partial_fractions(z, values - 1j * z, box, accuracy, least))
    return fits
