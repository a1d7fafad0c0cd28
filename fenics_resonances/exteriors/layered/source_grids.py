"""Sources in 3D, gathered onto a grid of Chebyshev points in each slab.

A wave that polynomials can follow across the grid gives the same sum with the grid's sources as with the original ones.
Since plane waves are products of a factor for each axis, their sums over a grid cost far less.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from fenics_resonances.exteriors.layered.slanted_waves import Fan, Slope
from fenics_resonances.fields.patch import real_product
from fenics_resonances.fields.sectors import Kind
from fenics_resonances.formulations.sources import Sources
from fenics_resonances.geometries.domains import LayeredBox

# An axis has so many points, and so many more for each radian of the shortest wave along it.
FEWEST_NODES = 6
NODES_PER_RADIAN = 0.5
# So many products of a point's weights are held at a time.
WEIGHTS_PER_BATCH = 4_000_000


@dataclass(frozen=True)
class SourceGrid:
    """Those of one slab.

    Attributes:
        axes: The points along x, y and z.
        sources: Monopoles (0) and dipoles (1), if there are any, by (x, y, z, component, field).
    """

    ends: np.ndarray
    axes: list[np.ndarray]
    sources: dict[int, np.ndarray]

    @classmethod
    def empty(cls, ends: np.ndarray, wavenumber: float) -> "SourceGrid":
        """Between a lower and an upper corner, which are rows."""
        counts = FEWEST_NODES + (NODES_PER_RADIAN * wavenumber * np.diff(ends, axis=0)[0]).astype(int)
        axes = [np.interp(chebyshev.chebpts1(count), (-1, 1), own) for count, own in zip(counts, ends.T)]
        return cls(ends, axes, {})

    def _weights(self, points: np.ndarray, axis: int) -> np.ndarray:
        """Lagrange's polynomials by (point, node)."""
        degree, x = len(self.axes[axis]) - 1, np.interp(points[:, axis], self.ends[:, axis], (-1, 1))
        return chebyshev.chebvander(x, degree) @ np.linalg.inv(
            chebyshev.chebvander(chebyshev.chebpts1(degree + 1), degree)
        )

    def add(self, kind: int, points: np.ndarray, values: np.ndarray) -> None:
        """Values by (point, component, field)."""
        shape = (*map(len, self.axes), *values.shape[1:])
        gathered = self.sources.setdefault(kind, np.zeros(shape, complex))
        step = max(WEIGHTS_PER_BATCH // (shape[0] * shape[1]), 1)
        for batch in (slice(start, start + step) for start in range(0, len(points), step)):
            x, y, z = (self._weights(points[batch], axis) for axis in range(3))
            in_plane = (x[:, :, None] * y[:, None]).reshape(len(x), -1)
            upright = z[:, :, None] * values[batch].reshape(len(x), 1, -1)
            gathered += real_product(in_plane.T, upright.reshape(len(x), -1)).reshape(shape)

    def tested(self, fan: Fan, slope: Slope, sources: Iterable[tuple[np.ndarray, Kind]]) -> list[np.ndarray]:
        """As in `SlantedWaves`, for a fan of all pairs and sources by (x, y, z, component)."""
        x, y, z = self.axes
        along = (fan.lateral[fan.which, None] * fan.bearings).reshape(len(fan.lateral), -1, 3)
        of_z, sums = slope.phases(z[:, None]), []
        for values, _ in sources:
            by_lateral = []
            for own, upright in zip(along, of_z):
                of_x, of_y = np.exp(1j * np.outer(own[:, 0], x)), np.exp(1j * np.outer(own[:, 1], y))
                by_y = (of_x @ (upright @ values).reshape(len(x), -1)).reshape(len(own), len(y), -1)
                by_lateral.append((of_y[:, None] @ by_y)[:, 0])
            sums.append(np.concatenate(by_lateral))
        return sums


class SlabGrids:
    """Those of all the slabs of a box that hold any sources, for waves up to a wavenumber."""

    def __init__(self, box: LayeredBox, wavenumber: float) -> None:
        self._box, self._wavenumber = box, wavenumber
        self.by_slab: dict[int, SourceGrid] = {}

    def _grid(self, slab: int) -> SourceGrid:
        if slab not in self.by_slab:
            box, planes = self._box, (-np.inf, *self._box.slabs.planes, np.inf)
            # The shapes lie within the unit ball, and inside the margin.
            ends = np.clip([np.add(box.lower, box.margin), np.subtract(box.upper, box.margin)], -1, 1)
            ends[:, 2] = np.clip(ends[:, 2], planes[slab], planes[slab + 1])
            self.by_slab[slab] = SourceGrid.empty(ends, self._wavenumber)
        return self.by_slab[slab]

    def add(self, sources: Sources) -> None:
        points, *kinds = sources.flat()
        slabs = self._box.slabs.index_at(points)
        for slab in np.unique(slabs).tolist():
            for kind, values in enumerate(kinds):
                if values is not None:
                    own = values[slabs == slab]
                    self._grid(slab).add(kind, points[slabs == slab], own.reshape(len(own), -1, own.shape[-1]))
