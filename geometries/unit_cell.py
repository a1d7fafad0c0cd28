"""The domain of a periodic structure: one cell of its lattice, centred on the origin. Lengths are scaled."""

from dataclasses import dataclass

import gmsh
import numpy as np

from .domains import AIR, LayeredBox, Slabs, add_box
from .periods import Periods, cross_section, periodic_axes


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
        return cross_section(self.periods)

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
