"""The domain of a periodic structure: one cell of its lattice, centred on the origin. Lengths are scaled."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .domains import LayeredBox, Slabs

# The primitive vectors. Together they span some of the coordinate axes, and have no part along the others.
Periods = tuple[tuple[float, ...], ...]


def periodic_axes(periods: Periods) -> np.ndarray:
    """Which coordinates the periods span."""
    return np.any(periods, axis=0)


def reciprocal_vectors(periods: Periods) -> np.ndarray:
    """The rows bⱼ in the periods' span with aᵢ·bⱼ = 2π δᵢⱼ."""
    return 2 * np.pi * np.linalg.pinv(periods).T


def order_spacing(periods: Periods) -> float:
    """The length of the longest of those."""
    return float(np.linalg.norm(reciprocal_vectors(periods), axis=1).max())


def cross_section(periods: Periods) -> float:
    """The length, area or volume that the periods span."""
    return float(np.linalg.svd(periods, compute_uv=False).prod())


def bloch_phases(turns: ArrayLike) -> np.ndarray:
    """exp(2πi·turns), which is exactly ±1 at whole and half turns."""
    halves = 2 * np.asarray(turns, float)
    phases = np.exp(1j * np.pi * halves)
    return np.where(halves == halves.round(), phases.real.round(), phases)


@dataclass(frozen=True)
class UnitCell(LayeredBox):
    """The points Σ tⱼaⱼ with |tⱼ| ≤ ½, times the box's extent along the axes that are open.

    Along the periodic axes, `lower` and `upper` only bound it. A crystal has no open axis.
    """

    periods: Periods = ()

    @classmethod
    def round(cls, extent: np.ndarray, margin: float, slabs: Slabs, periods: Periods) -> "UnitCell":
        """With a margin along the open axes round the planes, and round all between the two rows of `extent`."""
        box = LayeredBox.around(extent, margin, slabs, is_meridian=False)
        is_periodic = periodic_axes(periods)
        half_sides = np.abs(periods).sum(axis=0) / 2
        lower = np.where(is_periodic, -half_sides, box.lower)
        upper = np.where(is_periodic, half_sides, box.upper)
        return cls(tuple(lower.tolist()), tuple(upper.tolist()), margin, slabs, periods=periods)

    @property
    def cross_section(self) -> float:
        """The length, area or volume that the periods span."""
        return float(np.linalg.svd(self.periods, compute_uv=False).prod())

    def beyond(self, points: np.ndarray) -> np.ndarray:
        """Along the open axes alone, as the structure goes on along the others."""
        outside = np.maximum(np.subtract(self.lower, points), points - self.upper)
        return outside[..., ~periodic_axes(self.periods)].max(axis=-1, initial=-np.inf)
