"""The field of point sources in the layers, at points that keep some distance from them all.

The Green function is a sum of waves exp(iβe·(x - y)) g(z, z'). Each component of a wave varies with its bearing ψ as
exp(inψ), so the sum over the bearings is a Bessel function of the lateral distance. What is left is tabulated against
that distance, for each height of the sources. Those heights are the levels.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.special

from fenics_resonances.exteriors.layered.lateral_path import Distances, LateralPath
from fenics_resonances.exteriors.layered.polarisations import WithDerivative, polarisation_of
from fenics_resonances.exteriors.layered.stack_green import Profile, StackGreen
from fenics_resonances.scaled.guides import Guide, guides
from fenics_resonances.scaled.structure import ScaledStructure
from fenics_resonances.scaled.transfer import normal_wavenumber

# A table's step is at most this share of the distance from the sources.
STEP_PER_GAP = 1 / 16
# It is also at most this share of a radian. Cubics then follow the table to 1e-5.
STEP_PER_RADIAN = 0.15
# Points share a table if their distances from the axis are within so many steps.
STEPS_PER_TABLE = 400
# The nodes of a cubic, in steps from the one before the point.
STENCIL = np.arange(-1, 3)


class Basis(NamedTuple):
    """Components of a wave's vector that each vary with the bearing as exp(inψ).

    Attributes:
        orders: n of each.
        from_wave: The matrix that gives them from those along the bearing, across it and along z.
        vectors: As rows, in Cartesian coordinates.
    """

    orders: np.ndarray
    from_wave: np.ndarray
    vectors: np.ndarray


# The two circular polarisations, and z.
_CIRCULAR = np.array([[1, 1j, 0], [1, -1j, 0], [0, 0, 2**0.5]]) / 2**0.5
# A scalar doesn't vary with the bearing.
SCALAR = Basis(np.array([0]), np.eye(1), np.eye(1))
# The basis of a vector, by the dimension.
VECTORS = {
    1: Basis(np.array([0]), np.eye(3)[[2]], np.eye(1)),
    2: Basis(np.array([1, 0]), np.eye(3)[[0, 2]], np.eye(2)),
    3: Basis(np.array([-1, 1, 0]), _CIRCULAR.conj(), _CIRCULAR),
}


def _over_bearings(dimension: int, lateral: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """For n = 0, 1, 2 by (n, β, distance): the sum of exp(iβe·x + inψ) over the bearings, times d^(d-1)β/(2π)^(d-1)."""
    phases = np.outer(lateral, distances)
    if dimension == 1:
        return np.ones((3, *phases.shape))
    if dimension == 2:
        even = np.cos(phases)
        return np.array([even, 1j * np.sin(phases), even]) / np.pi
    bessels = np.array([1j**n * scipy.special.jv(n, phases) for n in range(3)])
    return bessels * lateral[:, None] / (2 * np.pi)


def _cubic_weights(fractions: np.ndarray) -> np.ndarray:
    """The weights of the `STENCIL`'s nodes along a new last axis, at some fractions of a step."""
    powers = np.polynomial.polynomial.polyvander(fractions, 3)
    return powers @ np.linalg.inv(np.vander(STENCIL, increasing=True))


def _radii(points: np.ndarray) -> np.ndarray:
    """The distances from the z axis."""
    return np.linalg.norm(points[:, :-1], axis=1)


class _Table(NamedTuple):
    """The Green function from all the levels to one height.

    Attributes:
        values: By (level, lateral distance, component of the field, component of the source).
        first: The least of the distances, in steps.
        step: That between the distances.
    """

    values: np.ndarray
    first: int
    step: float

    def at(self, levels: np.ndarray, distances: np.ndarray) -> np.ndarray:
        """By (source, component of the field, of the source), from each source's level number and lateral distance."""
        nodes, fractions = np.divmod(distances / self.step, 1)
        columns = nodes.astype(int)[:, None] + STENCIL - self.first
        entries = self.values[levels[:, None], columns]
        return np.einsum("pk,pkos->pos", _cubic_weights(fractions), entries)


class _Group(NamedTuple):
    """The numbers of some points that are about as far from the sources, their path, and the step of their tables."""

    members: np.ndarray
    path: LateralPath
    step: float


@dataclass(frozen=True)
class StackRadiation:
    """Σ Φ s + DΦ·d at one frequency.

    Attributes:
        stretch: That of a PML which shows the mode. It says which waves are outgoing.
        points: Of the sources, as rows. Few heights are quick.
        monopoles: s by (point, component).
        dipoles: d by (point, coordinate).
    """

    structure: ScaledStructure
    omega: complex
    stretch: complex
    points: np.ndarray
    monopoles: np.ndarray
    dipoles: np.ndarray

    @cached_property
    def _guides(self) -> list[Guide]:
        return guides(self.structure)

    @cached_property
    def _bases(self) -> WithDerivative[Basis]:
        """Monopoles have the basis of the field, and dipoles that of its gradient or curl."""
        vectors = VECTORS[self.structure.dimension]
        return WithDerivative(vectors if self._guides[0].is_vector else SCALAR, vectors)

    @cached_property
    def _levels(self) -> np.ndarray:
        return np.unique(self.points[:, -1])

    @cached_property
    def _level_of_source(self) -> np.ndarray:
        return np.searchsorted(self._levels, self.points[:, -1])

    @cached_property
    def _strengths(self) -> np.ndarray:
        """The monopoles and the dipoles in their bases, side by side. These are the components of a source."""
        monopoles = self.monopoles @ self._bases.field.vectors.T
        dipoles = self.dipoles @ self._bases.derivative.vectors.T
        return np.hstack([monopoles, dipoles])

    @cached_property
    def _source_orders(self) -> np.ndarray:
        """n of each component of a source."""
        return np.append(self._bases.field.orders, self._bases.derivative.orders)

    def _wave(self, guide: Guide, profile: Profile, lateral: np.ndarray) -> WithDerivative[np.ndarray]:
        """The field and its derivative in their bases, each by (component, level, β)."""
        wave = polarisation_of(guide).components(profile, lateral, self.omega)
        field = np.tensordot(self._bases.field.from_wave, wave.field, 1)
        derivative = np.tensordot(self._bases.derivative.from_wave, wave.derivative, 1)
        return WithDerivative(field, derivative)

    def _spectra(self, path: LateralPath, height: float, is_derivative: bool) -> np.ndarray:
        """The integrand times the path's weights, by (component of the field, of the source, level, β)."""
        spectra = np.zeros(1, complex)
        for guide in self._guides:
            if not guide.holds(height):
                continue
            rho, squared = guide.slab_coefficients(self.omega)
            normal = normal_wavenumber(squared[:, None], path.lateral, self.stretch)
            at_height, at_levels = StackGreen(guide, rho, normal).between(height, self._levels)
            of_sources = np.concatenate(self._wave(guide, at_levels, -path.lateral))
            of_field = self._wave(guide, at_height, path.lateral).chosen(is_derivative)
            spectra = spectra + of_field[:, None] * of_sources
        return spectra * path.weights

    def _sum(self, target: np.ndarray, table: _Table, basis: Basis) -> np.ndarray:
        """The Cartesian components at one point."""
        sideways = (target - self.points)[:, :-1]
        # As complex numbers x + iy, the offsets give the distances and the bearings.
        offsets = sideways @ np.array([1, 1j])[: sideways.shape[1]]
        kernels = table.at(self._level_of_source, abs(offsets))
        bearings = np.angle(offsets)
        of_field = np.exp(1j * np.outer(bearings, basis.orders))
        of_sources = np.exp(1j * np.outer(bearings, self._source_orders)) * self._strengths
        return np.einsum("po,pos,ps->o", of_field, kernels, of_sources) @ basis.vectors

    def _of_group(self, targets: np.ndarray, group: _Group, is_derivative: bool) -> np.ndarray:
        """The values at a group's points. They share the Bessel functions, and at one height a table."""
        radii = _radii(targets)
        spread = _radii(self.points).max()
        first = int(max(radii.min() - spread, 0) / group.step) + STENCIL[0] - 1
        last = int((radii.max() + spread) / group.step) + STENCIL[-1] + 1
        distances = group.step * np.arange(first, last + 1)
        bessels = _over_bearings(self.structure.dimension, group.path.lateral, distances)

        basis = self._bases.chosen(is_derivative)
        orders = abs(basis.orders[:, None] + self._source_orders)
        values = np.zeros((len(targets), len(orders)), complex)
        for height in np.unique(targets[:, -1]):
            spectra = self._spectra(group.path, height, is_derivative)
            integrals = np.empty((len(self._levels), len(distances), *orders.shape), complex)
            for (row, column), order in np.ndenumerate(orders):
                integrals[:, :, row, column] = spectra[row, column] @ bessels[order]
            table = _Table(integrals, first, group.step)
            for number in np.flatnonzero(targets[:, -1] == height):
                values[number] = self._sum(targets[number], table, basis)
        return values

    def _groups(self, targets: np.ndarray, gaps: np.ndarray) -> Iterator[_Group]:
        """Points whose gaps lie in one octave share a path. They are then parted into rings round the axis."""
        octaves = np.log2(gaps / gaps.min()).astype(int)
        radii = _radii(targets)
        size = np.linalg.norm(self.points, axis=1).max()
        for octave in np.unique(octaves):
            members = np.flatnonzero(octaves == octave)
            distances = Distances(
                nearest=gaps[members].min(),
                furthest=np.linalg.norm(targets[members], axis=1).max() + size,
                sideways=radii[members].max() + size,
            )
            path = LateralPath.of(self.structure, self.omega, self.stretch, distances)
            step = min(STEP_PER_GAP * distances.nearest, STEP_PER_RADIAN / path.shortest_wave)
            rings = radii[members] // (STEPS_PER_TABLE * step)
            for ring in np.unique(rings):
                yield _Group(members[rings == ring], path, step)

    def at(self, targets: np.ndarray, gaps: np.ndarray, is_derivative: bool) -> np.ndarray:
        """The field at some points, by (point, component).

        Args:
            targets: Rows, none of which is in a wall.
            gaps: No source is nearer to each than this.
            is_derivative: Whether the gradient or curl is wanted instead.
        """
        components = len(self._bases.chosen(is_derivative).orders)
        values = np.zeros((len(targets), components), complex)
        if not len(targets):
            return values
        for group in self._groups(targets, gaps):
            values[group.members] = self._of_group(targets[group.members], group, is_derivative)
        return values
