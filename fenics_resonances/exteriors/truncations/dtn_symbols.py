"""The symbols of the DtN map, and rational fits to them.

SciPy's AAA fits as well, but is slower, and its imports alone take half a short run (benchmarks/libraries.py).
"""

from functools import lru_cache

import numpy as np
import scipy.linalg
import scipy.special

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.complex_plane.rational import Rational
from fenics_resonances.exteriors.harmonics import Family

# Samples of the contour: two for each unit of its length, which is measured against |ω| up to `FAR_FROM_ORIGIN` and
# against the box's size; and at least and at most twice so many.
FAR_FROM_ORIGIN, FEWEST_PAIRS, MOST_PAIRS = 3, 24, 150
# A true pole is a zero of H, and has the residue p/a. One with under this share of that only fits noise, and would
# add an eigenvalue.
LEAST_RESIDUE = 1e-4
# Below this error, a fit that one more pole doesn't improve has reached rounding.
ROUNDING = 1e-11


def dtn_symbols(dimension: int, radius: float, highest: int, omega: np.ndarray) -> np.ndarray:
    """g_ν(ω) = ω H'_ν(ωa) / H_ν(ωa) for each order (rows), with spherical Hankel functions in 3D."""
    z, half = omega * radius, (dimension - 2) / 2
    orders = np.arange(highest + 2)[:, None]
    with np.errstate(all="ignore"):
        hankel = scipy.special.hankel1e(orders + half, z)
        ratios = z * hankel[1:] / hankel[:-1]
        # SciPy overflows where the order is far above |z|, and gives 0 for some high orders. The recurrence is stable
        # there.
        is_usable = (abs(hankel) > 0) & (abs(hankel) < 1e100)
        for n in range(1, highest + 1):
            ratios[n] = np.where(is_usable[n] & is_usable[n + 1], ratios[n], 2 * (n + half) - z**2 / ratios[n - 1])
    return (orders[:-1] - ratios) / radius


def symbols_of(family: Family, dimension: int, radius: float, highest: int, omega: np.ndarray) -> np.ndarray:
    """The same for any family. With ξ = z h(z), a magnetic multipole has ωξ'/ξ, and an electric -ω² over that."""
    symbols = dtn_symbols(dimension, radius, highest, omega)
    if family is Family.SCALAR:
        return symbols
    return symbols + 1 / radius if family is Family.MAGNETIC else -(omega**2) / (symbols + 1 / radius)


def _contour(box: FrequencyBox) -> np.ndarray:
    """Points round the box, closer together near the branch point at 0."""
    x = np.geomspace(box.left, box.right, 500)
    y = box.left * np.sinh(np.linspace(np.arcsinh(box.bottom / box.left), np.arcsinh(box.top / box.left), 500))
    fine = np.concatenate([x + 1j * y[0], x[-1] + 1j * y, x[::-1] + 1j * y[-1], x[0] + 1j * y[::-1]])
    progress = np.append(
        0, np.cumsum(abs(np.diff(fine)) * (1 / np.minimum(abs(fine[1:]), FAR_FROM_ORIGIN) + 2 / box.radius))
    )
    count = 2 * int(np.clip(2 * progress[-1], FEWEST_PAIRS, MOST_PAIRS))
    return np.interp(np.linspace(0, progress[-1], count, endpoint=False), progress, fine)


def _partial_fractions(z: np.ndarray, values: np.ndarray, box: FrequencyBox, accuracy: float, least: int) -> Rational:
    """The fit iω + c + Σ r/(ω - p) with the fewest poles, from `least` up, that is accurate on the samples.

    The poles come from the leading singular vectors of the Loewner matrix (Mayo and Antoulas, 2007),
    and the residues from least squares.
    """
    left, right = z[::2, None], z[1::2]
    loewner = (values[::2, None] - values[1::2]) / (left - right)
    basis = np.linalg.svd(loewner, full_matrices=False)[0]
    weight = 1 / np.maximum(abs(values), np.median(abs(values)))

    def with_poles(poles: np.ndarray) -> tuple[float, Rational]:
        columns = np.column_stack([np.ones_like(z), 1 / (z[:, None] - poles)]) * weight[:, None]
        scale = np.linalg.norm(columns, axis=0)
        solution = scipy.linalg.lstsq(columns / scale, values * weight, lapack_driver="gelsy")[0] / scale
        if (false := box.contains(poles) & (abs(solution[1:]) < LEAST_RESIDUE * abs(poles))).any():
            return with_poles(poles[~false])
        return abs(columns @ solution - values * weight).max(), Rational((solution[0], 1j, 0), poles, solution[1:])

    error, best = with_poles(np.empty(0, complex))
    for count in range(max(least, 1), len(right) // 2):
        if error < accuracy:
            break
        # The leading vectors span the functions 1/(ω - p), and ω/(ω - p) = 1 + p/(ω - p).
        span = basis[:, :count]
        shift = np.linalg.lstsq(np.hstack([span, np.ones_like(left)]), left * span)[0][:count]
        trial_error, trial = with_poles(np.linalg.eigvals(shift))
        if trial_error < error:
            error, best = trial_error, trial
        elif error < ROUNDING:
            break
    return best


@lru_cache(maxsize=8)
def fit_symbols(
    dimension: int,
    radius: float,
    highest: int,
    box: FrequencyBox,
    accuracy: float,
    family: Family = Family.SCALAR,
    lowest: int = 0,
) -> list[Rational]:
    """A rational function for each order from the lowest on, with about this relative accuracy in the box."""
    z = _contour(box)
    fits: list[Rational] = []
    for values in symbols_of(family, dimension, radius, highest, z)[lowest:]:
        least = max(len(fits[-1].poles) - 2, 0) if fits else 0
        fits.append(_partial_fractions(z, values - 1j * z, box, accuracy, least))
    return fits
