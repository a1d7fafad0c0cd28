"""The periods of a lattice, and what follows from them alone. Lengths are scaled."""

from itertools import product

import numpy as np
from numpy.typing import ArrayLike

# The primitive vectors. Together they span some of the coordinate axes, and have no part along the others.
Periods = tuple[tuple[float, ...], ...]


def periodic_axes(periods: Periods) -> np.ndarray:
    """Which coordinates the periods span."""
    return np.any(periods, axis=0)


def reciprocal_vectors(periods: Periods) -> np.ndarray:
    """The rows bⱼ in the periods' span with aᵢ·bⱼ = 2π δᵢⱼ."""
    return 2 * np.pi * np.linalg.pinv(periods).T


def dual_vectors(periods: Periods) -> np.ndarray:
    """The rows bⱼ/2π, whose products with a point Σ tⱼaⱼ are its fractions tⱼ."""
    return np.linalg.pinv(periods).T


def cell_widths(periods: Periods) -> np.ndarray:
    """The distance between the two faces that each period joins."""
    return 1 / np.linalg.norm(dual_vectors(periods), axis=1)


def cell_corners(periods: Periods) -> np.ndarray:
    """The points Σ ±aⱼ/2, as rows."""
    return np.array(list(product((-0.5, 0.5), repeat=len(periods)))) @ periods


def order_spacing(periods: Periods) -> float:
    """The length of the longest reciprocal vector."""
    return float(np.linalg.norm(reciprocal_vectors(periods), axis=1).max())


def cross_section(periods: Periods) -> float:
    """The length, area or volume that the periods span."""
    return float(np.linalg.svd(periods, compute_uv=False).prod())


def bloch_phases(turns: ArrayLike) -> np.ndarray:
    """exp(2πi·turns), which is exactly ±1 at whole and half turns."""
    halves = 2 * np.asarray(turns, float)
    phases = np.exp(1j * np.pi * halves)
    return np.where(halves == halves.round(), phases.real.round(), phases)
