"""The symbols of the DtN map, and rational fits to them.

SciPy's AAA fits as well, but is slower, and its imports alone take half a short run (benchmarks/libraries.py).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.special

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.complex_plane.rational import Rational
from fenics_resonances.exteriors.harmonics import Family

# A Hankel function above this is too near to overflow to be used.
LARGEST_HANKEL = 1e100
# The length of the contour is summed over so many points on each side of the box.
POINTS_PER_SIDE = 500
# That length is measured against the box's size, and against |ω| up to this, beyond which the branch point is far.
FAR_FROM_ORIGIN = 3
# The pairs of samples for each unit of that length. The Loewner matrix has a row and a column for each pair.
PAIRS_PER_LENGTH = 2
# The pairs of samples on the shortest contours.
FEWEST_PAIRS = 24
# The pairs of samples on the longest contours.
MOST_PAIRS = 150
# A true pole is a zero of H, and has the residue p/a. One with under this share of that only fits noise, and would
# add an eigenvalue.
LEAST_RESIDUE = 1e-4
# Below this error, a fit that one more pole doesn't improve has reached rounding.
ROUNDING = 1e-11
# The search for a fit begins with so many poles fewer than the order before needed.
FEWER_POLES = 2


def dtn_symbols(dimension: int, radius: float, highest: int, omega: np.ndarray) -> np.ndarray:
    """The symbols g_n(ω) = ω H'_n(z) / H_n(z) of a scalar at z = ωa, with spherical Hankel functions in 3D.

    With the ratios q_n = z H_(n+1) / H_n and ν = n + (d - 2)/2,

        g_n = (n - q_n)/a,    q_n = 2ν - z²/q_(n-1).

    Args:
        dimension: d, which is 2 or 3.
        radius: a.
        highest: The last order n.
        omega: The frequencies, on one axis.

    Returns:
        g by (order from 0 on, frequency).
    """
    z = omega * radius
    offset = (dimension - 2) / 2
    orders = np.arange(highest + 2)[:, None]
    with np.errstate(all="ignore"):
        hankel = scipy.special.hankel1e(orders + offset, z)
        ratios = z * hankel[1:] / hankel[:-1]
        # SciPy overflows where the order is far above |z|, and gives 0 for some high orders. The recurrence is stable
        # there.
        is_usable = (abs(hankel) > 0) & (abs(hankel) < LARGEST_HANKEL)
        has_ratio = is_usable[1:] & is_usable[:-1]
        for n in range(1, highest + 1):
            by_recurrence = 2 * (n + offset) - z**2 / ratios[n - 1]
            ratios[n] = np.where(has_ratio[n], ratios[n], by_recurrence)
    return (orders[:-1] - ratios) / radius


def symbols_of(family: Family, dimension: int, radius: float, highest: int, omega: np.ndarray) -> np.ndarray:
    """The symbols of any family. With ξ = z h(z), a magnetic multipole has ωξ'/ξ, and an electric -ω² over that.

    Args:
        family: The multipoles'.
        dimension, radius, highest, omega: As for `dtn_symbols`.

    Returns:
        The symbols by (order from 0 on, frequency).
    """
    scalar = dtn_symbols(dimension, radius, highest, omega)
    if family is Family.SCALAR:
        return scalar
    magnetic = scalar + 1 / radius
    if family is Family.MAGNETIC:
        return magnetic
    return -(omega**2) / magnetic


def _outline(box: FrequencyBox) -> np.ndarray:
    """A fine polygon anticlockwise round the box, whose steps grow with the distance from the branch point at 0."""
    x = np.geomspace(box.left, box.right, POINTS_PER_SIDE)
    lowest = np.arcsinh(box.bottom / box.left)
    highest = np.arcsinh(box.top / box.left)
    y = box.left * np.sinh(np.linspace(lowest, highest, POINTS_PER_SIDE))
    bottom = x + 1j * y[0]
    right = x[-1] + 1j * y
    top = x[::-1] + 1j * y[-1]
    left = x[0] + 1j * y[::-1]
    return np.concatenate([bottom, right, top, left])


def _contour(box: FrequencyBox) -> np.ndarray:
    """An even number of samples round the box, closer together near the branch point at 0."""
    outline = _outline(box)
    to_origin = np.minimum(abs(outline[1:]), FAR_FROM_ORIGIN)
    density = 1 / to_origin + 2 / box.radius
    steps = abs(np.diff(outline)) * density
    lengths = np.append(0, np.cumsum(steps))
    pairs = int(np.clip(PAIRS_PER_LENGTH * lengths[-1], FEWEST_PAIRS, MOST_PAIRS))
    evenly = np.linspace(0, lengths[-1], 2 * pairs, endpoint=False)
    return np.interp(evenly, lengths, outline)


class _Fit(NamedTuple):
    """A fitted symbol, and its largest relative error on the samples."""

    symbol: Rational
    error: float


class _SampledSymbol:
    """One symbol on the contour of a box, and its fits iω + c + Σ r/(ω - p).

    The poles come from the leading singular vectors of the Loewner matrix (Mayo and Antoulas, 2007),
    and the residues from least squares.
    """

    def __init__(self, box: FrequencyBox, omega: np.ndarray, symbol: np.ndarray) -> None:
        self._box = box
        self._omega = omega
        values = symbol - 1j * omega
        self._weights = 1 / np.maximum(abs(values), np.median(abs(values)))
        self._weighted_values = values * self._weights

        # The samples go to the rows and to the columns in turn.
        self._row_omega = omega[::2, None]
        differences = values[::2, None] - values[1::2]
        loewner = differences / (self._row_omega - omega[1::2])
        self._singular_vectors = np.linalg.svd(loewner, full_matrices=False).U

    def _poles(self, count: int) -> np.ndarray:
        """The leading vectors span the functions 1/(ω - p), and ω/(ω - p) = 1 + p/(ω - p).

        So multiplying by ω maps that span to itself but for a constant, and the eigenvalues of that map are the poles.
        """
        span = self._singular_vectors[:, :count]
        with_constant = np.hstack([span, np.ones_like(self._row_omega)])
        times_omega = np.linalg.lstsq(with_constant, self._row_omega * span)[0]
        return np.linalg.eigvals(times_omega[:count])

    def _fit_with(self, poles: np.ndarray) -> _Fit:
        """The least-squares fit with these poles, less any in the box that only fit noise."""
        fractions = 1 / (self._omega[:, None] - poles)
        columns = np.column_stack([np.ones_like(self._omega), fractions])
        columns *= self._weights[:, None]
        norms = np.linalg.norm(columns, axis=0)
        scaled = scipy.linalg.lstsq(columns / norms, self._weighted_values, lapack_driver="gelsy")[0]
        solution = scaled / norms
        constant = solution[0]
        residues = solution[1:]

        is_weak = abs(residues) < LEAST_RESIDUE * abs(poles)
        is_false = self._box.contains(poles) & is_weak
        if is_false.any():
            return self._fit_with(poles[~is_false])
        error = abs(columns @ solution - self._weighted_values).max()
        return _Fit(Rational((constant, 1j, 0), poles, residues), error)

    def shortest_fit(self, accuracy: float, fewest_poles: int) -> Rational:
        """The first fit that is accurate on the samples, with no poles or from `fewest_poles` up, or else the best."""
        best = self._fit_with(np.empty(0, complex))
        for count in range(fewest_poles, len(self._row_omega) // 2):
            if best.error < accuracy:
                break
            trial = self._fit_with(self._poles(count))
            if trial.error < best.error:
                best = trial
            elif best.error < ROUNDING:
                break
        return best.symbol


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
    """Fit each symbol as iω + c + Σ r/(ω - p).

    Args:
        dimension, radius, highest: As for `dtn_symbols`.
        box: The frequencies at which the fits must hold.
        accuracy: About their relative error there.
        family: The multipoles'.
        lowest: The first order.

    Returns:
        A fit for each order from the lowest to the highest. The list is cached, so it mustn't be changed.
    """
    omega = _contour(box)
    symbols = symbols_of(family, dimension, radius, highest, omega)
    fits = []
    fewest_poles = 1
    for symbol in symbols[lowest:]:
        fit = _SampledSymbol(box, omega, symbol).shortest_fit(accuracy, fewest_poles)
        fits.append(fit)
        fewest_poles = max(len(fit.poles) - FEWER_POLES, 1)
    return fits
