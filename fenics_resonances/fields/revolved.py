"""Fields on a meridian plane, turned round the axis into fields in space."""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass
from typing import Self

import numpy as np

from fenics_resonances.fields.edge_elements import EdgeSpace
from fenics_resonances.fields.patch import MeshPatch, Patch, real_product
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.fields.space import ElementFamily, Space
from fenics_resonances.geometries.meridian import Meridian
from fenics_resonances.meshing.partition import Partition

# For radii and an order: the matrices, by (..., component, entry), that take the element's values and
# derivatives to the amplitudes of the field and of its derivative, as `Sector.turn` takes them.
Amplitudes = Callable[[np.ndarray, int], tuple[np.ndarray, np.ndarray]]
# The waves of a point source have azimuthal orders up to kr, and beyond that fall off by a factor e for each 1/d
# orders, at the relative distance d. So many such factors are resolved.
DECAY_RESOLVED = 16
# Nearer to the sources than this, the azimuths crowd towards the target's: down to this angle, with so many a side.
CLOSE, FINEST_ANGLE, CROWDED_AZIMUTHS = 0.15, 2e-3, 20


@dataclass(frozen=True)
class RevolvedPatch(Patch):
    """Each point of a patch in the meridian plane, at several azimuths."""

    # For the values and for the derivatives: the amplitudes' matrices by (cell, point, amplitude, entry), and those
    # that turn the amplitudes into Cartesian components, by ([cell,] 1, azimuth and coordinate, amplitude).
    _plane: MeshPatch
    _amplitudes: tuple[np.ndarray, np.ndarray]
    _turns: list[np.ndarray]
    _directions: np.ndarray

    def _in_space(self, which: int, fields: np.ndarray) -> np.ndarray:
        values = self._plane.values(fields).reshape(*self._plane.weights.shape, -1, fields.shape[1])
        entries = np.concatenate([values, self._plane.derivatives(fields)], axis=2)
        turned = real_product(self._turns[which], real_product(self._amplitudes[which], entries))
        return turned.reshape(*self.weights.shape, -1, fields.shape[1])

    def values(self, fields: np.ndarray) -> np.ndarray:
        values = self._in_space(0, fields)
        return values[:, :, 0] if values.shape[2] == 1 else values

    def derivatives(self, fields: np.ndarray) -> np.ndarray:
        return self._in_space(1, fields)

    def add_load(self, load: np.ndarray, monopoles: np.ndarray | None, dipoles: np.ndarray | None) -> None:
        # The element has as many values as the field has components.
        count = self._amplitudes[0].shape[2]
        for sources, amplitudes, turn in zip((monopoles, dipoles), self._amplitudes, self._turns):
            if sources is not None:
                in_plane = real_product(turn.mT, sources.reshape(*self._plane.weights.shape, -1, 1))
                entries = real_product(amplitudes.mT, in_plane)
                self._plane.add_load(load, entries[:, :, :count], entries[:, :, count:])

    def geometric(self, values: np.ndarray, slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, gradients = self._plane.geometric(values, slopes)
        turned = np.einsum("cpk,akx->cpax", gradients, self._directions[:, ::2])
        return np.repeat(values, turned.shape[2], axis=1), turned.reshape(self.points.shape)


class RevolvedSpace(Space):
    """The space on a meridian plane. Its methods are those of `Space`, and the views that they give share it."""

    def __init__(
        self, partition: Partition, family: ElementFamily, degree: int, meridian: Meridian, amplitudes: Amplitudes
    ) -> None:
        super().__init__(partition, family, degree)
        self._meridian, self._amplitudes = meridian, amplitudes
        self._use_rule(*self.sector.azimuth_rule())

    def _use_rule(self, angles: np.ndarray, arcs: np.ndarray) -> None:
        self._angles, self._arcs, self.azimuths = angles, arcs, len(angles)

    def at_azimuths(self, angles: np.ndarray, arcs: np.ndarray) -> Self:
        view = copy(self)
        view._use_rule(angles, arcs)  # noqa: SLF001
        return view

    @property
    def dimension(self) -> int:
        return 3

    def in_sector(self, sector: Sector) -> Self:
        view = self.at_azimuths(*sector.azimuth_rule())
        view.sector = sector
        return view

    def seen_from(self, targets: np.ndarray, wavenumber: float) -> Iterator[tuple[Self, np.ndarray]]:
        distances = np.linalg.norm(targets, axis=1) - 1
        if (far := distances >= CLOSE).any():
            yield self.resolving(wavenumber + DECAY_RESOLVED / np.log1p(distances[far].min())), np.flatnonzero(far)
        nodes, weights = np.polynomial.legendre.leggauss(CROWDED_AZIMUTHS + 3 * int(self.sector.order + wavenumber))
        stretch = np.arcsinh(np.pi / FINEST_ANGLE) / 2
        offsets = FINEST_ANGLE * np.sinh(stretch * (nodes + 1))
        arcs = FINEST_ANGLE * stretch * np.cosh(stretch * (nodes + 1)) * weights
        azimuths = self._meridian.from_space(targets)[1].round(9)
        for azimuth in np.unique(azimuths[~far]):
            view = self.at_azimuths(azimuth + np.append(-offsets, offsets), np.tile(arcs, 2))
            yield view, np.flatnonzero(~far & (azimuths == azimuth))

    def in_mesh(self, points: np.ndarray) -> np.ndarray:
        return self._meridian.from_space(points)[0]

    def from_unknown(
        self, chosen: np.ndarray, reference: np.ndarray, points: np.ndarray, unknown: np.ndarray
    ) -> np.ndarray:
        in_plane, azimuths = self._meridian.from_space(points)
        entries = super().from_unknown(chosen, reference, points, unknown)
        entries = entries.reshape(len(points), -1, entries.shape[-1])
        amplitudes = self._amplitudes(in_plane[:, 0], self.sector.order)[0][..., : entries.shape[1]]
        turned = real_product(self.sector.turn(self._meridian, azimuths, self.kinds[0]) @ amplitudes, entries)
        return turned.reshape(len(points), *self.value_shape, -1)

    def _revolved(self, plane: MeshPatch, angles: np.ndarray, weights: np.ndarray) -> RevolvedPatch:
        """For azimuths by ([cell,] azimuth), and weights by (cell, point, azimuth)."""
        directions = self._meridian.directions(angles)
        turns = [self.sector.turn(self._meridian, angles, k) for k in self.kinds]
        turns = [turn.reshape(*angles.shape[:-1], 1, -1, turn.shape[-1]) for turn in turns]
        points = self._meridian.to_space(plane.points[:, :, None], angles[..., None, :])
        amplitudes = self._amplitudes(plane.points[..., 0], self.sector.order)
        rule = (points.reshape(len(points), -1, 3), weights.reshape(len(points), -1))
        return RevolvedPatch(plane.region, plane.cells, *rule, plane, amplitudes, turns, directions)

    def patch(self, chosen: np.ndarray, reference: np.ndarray, weights: np.ndarray | None = None) -> Patch:
        plane = self.patch_in_mesh(chosen, reference, weights)
        return self._revolved(plane, self._angles, (plane.weights * plane.points[..., 0])[..., None] * self._arcs)

    def patch_at(self, chosen: np.ndarray, reference: np.ndarray, points: np.ndarray) -> Patch:
        plane = self.patch_in_mesh(chosen, reference[:, None])
        return self._revolved(plane, self._meridian.from_space(points)[1][:, None], plane.weights)


class RevolvedEdgeSpace(RevolvedSpace, EdgeSpace):
    """The same for Nédélec elements."""
