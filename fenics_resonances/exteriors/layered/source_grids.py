"""Sources in 3D, gathered onto a grid of Chebyshev points in each slab.

A wave that polynomials can follow across the grid gives the same sum with the grid's sources as with the original ones.
Since plane waves are products of a factor for each axis, their sums over a grid cost far less.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from fenics_resonances.exteriors.layered.angular_spectrum import AngularSpectrum, Propagator, lagrange_basis
from fenics_resonances.exteriors.layered.polarisations import SourceType, by_source_type
from fenics_resonances.fields.patch import real_product
from fenics_resonances.fields.sectors import Kind
from fenics_resonances.formulations.sources import Sources
from fenics_resonances.geometries.domains import LayeredBox

# An axis has at least so many points.
FEWEST_NODES = 6
# It has so many more for each radian of the shortest wave along it.
NODES_PER_RADIAN = 0.5
# So many products of a point's weights are held at a time.
WEIGHTS_PER_BATCH = 4_000_000


@dataclass(frozen=True)
class SourceGrid:
    """The sources of one slab.

    Attributes:
        corners: The lower and the upper one, as rows.
        axes: The points along x, y and z.
        sources: Each type of which there are any, by (x, y, z, component, field).
    """

    corners: np.ndarray
    axes: list[np.ndarray]
    sources: dict[SourceType, np.ndarray]

    @classmethod
    def empty(cls, corners: np.ndarray, wavenumber: float) -> "SourceGrid":
        """A grid without sources, for waves up to a wavenumber."""
        axes = []
        for lower, upper in corners.T:
            count = FEWEST_NODES + int(NODES_PER_RADIAN * wavenumber * (upper - lower))
            axes.append(np.interp(chebyshev.chebpts1(count), (-1, 1), (lower, upper)))
        return cls(corners, axes, {})

    def _weights(self, points: np.ndarray, axis: int) -> np.ndarray:
        """Lagrange's polynomials along one axis, by (point, node)."""
        places = np.interp(points[:, axis], self.corners[:, axis], (-1, 1))
        return lagrange_basis(places, len(self.axes[axis]))

    def add(self, source_type: SourceType, points: np.ndarray, values: np.ndarray) -> None:
        """Share some sources out among the nodes.

        Args:
            source_type: What they are.
            points: Their places, as rows.
            values: By (point, component, field).
        """
        x, y, z = self.axes
        shape = (len(x), len(y), len(z), *values.shape[1:])
        gathered = self.sources.setdefault(source_type, np.zeros(shape, complex))
        step = max(WEIGHTS_PER_BATCH // (len(x) * len(y)), 1)
        for start in range(0, len(points), step):
            batch = slice(start, start + step)
            of_x, of_y, of_z = (self._weights(points[batch], axis) for axis in range(3))
            count = len(of_x)
            in_plane = (of_x[:, :, None] * of_y[:, None]).reshape(count, -1)
            upright = of_z[:, :, None] * values[batch].reshape(count, 1, -1)
            gathered += real_product(in_plane.T, upright.reshape(count, -1)).reshape(shape)


@dataclass(frozen=True)
class WavesOnGrid:
    """`WaveTests` for an angular spectrum of all pairs, and sources by (x, y, z, component)."""

    spectrum: AngularSpectrum
    grid: SourceGrid

    def tested(self, propagator: Propagator, sources: Iterable[tuple[np.ndarray, Kind]]) -> list[np.ndarray]:
        of_z = propagator.at(self.grid.axes[2])
        wavevectors = self.spectrum.along_layers.reshape(len(of_z), -1, 3)
        sums = []
        for values, _ in sources:
            by_lateral = []
            for own, upright in zip(wavevectors, of_z):
                by_lateral.append(self._over_plane(own, upright @ values))
            sums.append(np.concatenate(by_lateral))
        return sums

    def _over_plane(self, wavevectors: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Σ exp(iβe·x) s by (wave, component), for s by (x, y, component). The sum over x comes first."""
        x, y, _ = self.grid.axes
        of_x = np.exp(1j * np.outer(wavevectors[:, 0], x))
        of_y = np.exp(1j * np.outer(wavevectors[:, 1], y))
        over_x = of_x @ values.reshape(len(x), -1)
        by_y = over_x.reshape(len(wavevectors), len(y), -1)
        return (of_y[:, None] @ by_y)[:, 0]


class SlabGrids:
    """The grids of all the slabs of a box that hold any sources, for waves up to a wavenumber."""

    def __init__(self, box: LayeredBox, wavenumber: float) -> None:
        self._box = box
        self._wavenumber = wavenumber
        self.by_slab: dict[int, SourceGrid] = {}

    def _corners(self, slab: int) -> np.ndarray:
        """The shapes lie within the unit ball, and inside the margin."""
        box = self._box
        lower = np.add(box.lower, box.margin)
        upper = np.subtract(box.upper, box.margin)
        corners = np.clip([lower, upper], -1, 1)
        planes = (-np.inf, *box.slabs.planes, np.inf)
        corners[:, 2] = np.clip(corners[:, 2], planes[slab], planes[slab + 1])
        return corners

    def add(self, sources: Sources) -> None:
        """Gather each source onto the grid of its slab."""
        points, monopoles, dipoles = sources.flat()
        slabs = self._box.slabs.index_at(points)
        for slab in np.unique(slabs).tolist():
            is_inside = slabs == slab
            for source_type, values in by_source_type(monopoles, dipoles).items():
                if slab not in self.by_slab:
                    self.by_slab[slab] = SourceGrid.empty(self._corners(slab), self._wavenumber)
                own = values[is_inside]
                by_component = own.reshape(len(own), -1, own.shape[-1])
                self.by_slab[slab].add(source_type, points[is_inside], by_component)
