"""The domain of a periodic structure: one cell of its lattice, centred on the origin. Lengths are scaled."""

from dataclasses import dataclass
from itertools import product

import gmsh
import numpy as np
from numpy.typing import ArrayLike

from .domains import AIR, LayeredBox, Slabs, add_box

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


def _add_parallelepiped(corner: np.ndarray, edges: np.ndarray) -> int:
    """In 2D or 3D, with the rows of `edges` from one corner."""
    occ = gmsh.model.occ
    outline = corner + np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) @ edges[:2]
    points = [occ.addPoint(*np.pad(point, (0, 3 - len(point)))) for point in outline]
    lines = [occ.addLine(start, end) for start, end in zip(points, points[1:] + points[:1])]
    base = occ.addPlaneSurface([occ.addCurveLoop(lines)])
    if len(edges) == 2:
        return base
    swept = occ.extrude([(2, base)], *edges[2])
    return next(tag for dimension, tag in swept if dimension == 3)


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

    def volumes(self, dimension: int) -> dict[int, float]:
        is_open = ~periodic_axes(self.periods)
        # A crystal's one piece is as thick as the box, and so has all of the volume.
        whole = self.cross_section * float(self.sides[is_open].prod())
        volumes = {AIR: 0.0}
        for region, _, thickness in self.pieces:
            share = thickness / self.sides[-1] if thickness else 0.0
            volumes[region] = volumes.get(region, 0) + float(share * whole)
        return volumes

    def _add_between(self, bottom: float, thickness: float) -> int:
        corner = np.array([*self.lower[:-1], bottom])
        sides = np.array([*self.sides[:-1], thickness])
        if np.count_nonzero(self.periods) == len(self.periods):
            return add_box(corner.tolist(), sides.tolist())
        is_periodic = periodic_axes(self.periods)
        corner = np.where(is_periodic, -np.sum(self.periods, axis=0) / 2, corner)
        edges = np.vstack([self.periods, np.diag(sides)[~is_periodic]])
        return _add_parallelepiped(corner, edges)
