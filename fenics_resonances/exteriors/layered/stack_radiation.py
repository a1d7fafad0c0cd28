"""The field of point sources in the layers, at points that keep some distance from them all.

The Green function is a sum of waves exp(iβe·(x - y)) g(z, z'). Each component of a wave varies with its bearing ψ as
exp(inψ), so the sum over the bearings is a Bessel function of the lateral distance. What is left is tabulated against
that distance, for each height of the sources.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.special

from fenics_resonances.exteriors.layered.lateral_path import LateralPath
from fenics_resonances.exteriors.layered.stack_green import Profile, StackGreen
from fenics_resonances.scaled.guides import Guide, guides, normal_wavenumber
from fenics_resonances.scaled.structure import ScaledStructure

# A table's steps are these shares of the distance from the sources, and of a radian. Cubics then follow it to 1e-5.
STEP_PER_GAP, STEP_PER_RADIAN = 1 / 16, 0.15
# Points share a table if their distances from the axis are within so many steps.
STEPS_PER_TABLE = 400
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


_CIRCULAR = np.array([[1, 1j, 0], [1, -1j, 0], [0, 0, 2**0.5]]) / 2**0.5
SCALAR = Basis(np.array([0]), np.eye(1), np.eye(1))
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
        return np.array([np.cos(phases), 1j * np.sin(phases), np.cos(phases)]) / np.pi
    return np.array([1j**n * scipy.special.jv(n, phases) for n in range(3)]) * lateral[:, None] / (2 * np.pi)


def _cubic_weights(fractions: np.ndarray) -> np.ndarray:
    """Of the `STENCIL`'s nodes, along a new last axis."""
    return np.polynomial.polynomial.polyvander(fractions, 3) @ np.linalg.inv(np.vander(STENCIL, increasing=True))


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

    @property
    def _bases(self) -> tuple[Basis, Basis]:
        """Of the field and of its gradient or curl."""
        vectors = VECTORS[self.structure.dimension]
        return vectors if self.structure.physics.is_vector else SCALAR, vectors

    @cached_property
    def _levels(self) -> tuple[np.ndarray, np.ndarray]:
        """The sources' heights, and which is that of each."""
        return np.unique(self.points[:, -1], return_inverse=True)

    @cached_property
    def _strengths(self) -> np.ndarray:
        """Both kinds of sources in their bases, side by side."""
        return np.hstack([each @ basis.vectors.T for each, basis in zip((self.monopoles, self.dipoles), self._bases)])

    def _wave(self, guide: Guide, profile: Profile, lateral: np.ndarray) -> list[np.ndarray]:
        """The field and its derivative in their bases, each by (component, level, β)."""
        value, zero = profile.value, np.zeros_like(profile.value)
        across, curl = np.array([zero, value, zero]), np.array([-profile.slope, zero, 1j * lateral * value])
        if not self.structure.physics.is_vector:
            pair = value[None], np.array([1j * lateral * value, zero, profile.slope])
        elif guide.is_magnetic:
            pair = profile.rho / self.omega * curl, self.omega * across
        else:
            pair = across, curl
        return [np.tensordot(basis.from_wave, each, 1) for basis, each in zip(self._bases, pair)]

    def _spectra(self, path: LateralPath, height: float, which: int) -> np.ndarray:
        """By (component of the field, component of the source, level, β), with the path's weights."""
        spectra = np.zeros(1, complex)
        for guide in (guide for guide in guides(self.structure) if guide.holds(height)):
            rho, squared = guide.slab_coefficients(self.omega)
            green = StackGreen(guide, rho, normal_wavenumber(squared[:, None], path.lateral, self.stretch))
            at_height, at_levels = green.between(height, self._levels[0])
            of_sources = np.concatenate(self._wave(guide, at_levels, -path.lateral))
            spectra = spectra + self._wave(guide, at_height, path.lateral)[which][:, None] * of_sources
        return spectra * path.weights

    def _sum(self, target: np.ndarray, table: np.ndarray, first: int, step: float, which: int) -> np.ndarray:
        """At one point, from a table by (level, distance, component of the field, of the source)."""
        offsets = (target - self.points)[:, :-1] @ np.array([1, 1j])[: len(target) - 1]
        nodes, fractions = np.divmod(abs(offsets) / step, 1)
        entries = table[self._levels[1][:, None], nodes.astype(int)[:, None] + STENCIL - first]
        kernels = np.einsum("pk,pkos->pos", _cubic_weights(fractions), entries)
        basis, of_sources = self._bases[which], np.concatenate([each.orders for each in self._bases])
        turns = [np.exp(1j * np.outer(np.angle(offsets), orders)) for orders in (basis.orders, of_sources)]
        return np.einsum("po,pos,ps->o", turns[0], kernels, turns[1] * self._strengths) @ basis.vectors

    def _on_one_table(self, targets: np.ndarray, path: LateralPath, step: float, which: int) -> np.ndarray:
        radii, spread = np.linalg.norm(targets[:, :-1], axis=1), np.linalg.norm(self.points[:, :-1], axis=1).max()
        first = int(max(radii.min() - spread, 0) / step) + STENCIL[0] - 1
        last = int((radii.max() + spread) / step) + STENCIL[-1] + 1
        bessels = _over_bearings(self.structure.dimension, path.lateral, step * np.arange(first, last + 1))
        orders = abs(self._bases[which].orders[:, None] + np.concatenate([each.orders for each in self._bases]))
        values = np.zeros((len(targets), len(orders)), complex)
        for height in np.unique(targets[:, -1]):
            spectra = self._spectra(path, height, which)
            table = np.empty((len(self._levels[0]), bessels.shape[2], *orders.shape), complex)
            for pair, order in np.ndenumerate(orders):
                table[(..., *pair)] = spectra[pair] @ bessels[order]
            for target in np.flatnonzero(targets[:, -1] == height):
                values[target] = self._sum(targets[target], table, first, step, which)
        return values

    def _groups(self, targets: np.ndarray, gaps: np.ndarray) -> Iterator[tuple[np.ndarray, LateralPath, float]]:
        """Points that are about as far from the sources, with their path and the step of their table."""
        octaves = np.log2(gaps / gaps.min()).astype(int)
        radii, size = np.linalg.norm(targets[:, :-1], axis=1), np.linalg.norm(self.points, axis=1).max()
        for members in (np.flatnonzero(octaves == octave) for octave in np.unique(octaves)):
            gap, furthest = gaps[members].min(), np.linalg.norm(targets[members], axis=1).max() + size
            path = LateralPath.of(self.structure, self.omega, self.stretch, gap, furthest, radii[members].max() + size)
            step = min(STEP_PER_GAP * gap, STEP_PER_RADIAN / path.shortest_wave)
            rings = radii[members] // (STEPS_PER_TABLE * step)
            yield from ((members[rings == ring], path, step) for ring in np.unique(rings))

    def at(self, targets: np.ndarray, gaps: np.ndarray, is_derivative: bool) -> np.ndarray:
        """The field, or its gradient or curl, by (point, component).

        Args:
            targets: Rows, none of which is in a wall.
            gaps: No source is nearer to each than this.
        """
        which = int(is_derivative)
        values = np.zeros((len(targets), len(self._bases[which].orders)), complex)
        for members, path, step in self._groups(targets, gaps) if len(targets) else ():
            values[members] = self._on_one_table(targets[members], path, step, which)
        return values
