"""The half-spaces of a stack that waves can cross, and the directions in them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fenics_resonances.errors import InputError
from fenics_resonances.exteriors.free_waves import circle_rule, highest_radiated_order
from fenics_resonances.exteriors.layered.slanted_waves import Fan
from fenics_resonances.exteriors.layered.stack_waves import ABOVE, BELOW, StackWaves
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.scaled.medium import Medium
from fenics_resonances.scaled.structure import ScaledStructure

# A medium is transparent if Im n is under this share of Re n at so many frequencies across the window.
MOST_LOSS, FREQUENCIES = 1e-4, 5
# The polar angles are doubled until they integrate the bare layers' own response this well, and at most to so many.
ANGULAR_ACCURACY, MOST_ANGLES = 1e-5, 1024


@dataclass(frozen=True)
class HalfSpaces:
    structure: ScaledStructure

    def medium(self, side: int) -> Medium:
        return self.structure.media[self.structure.reference.regions[-1 if side == ABOVE else 0]]

    def index(self, side: int, omega: np.ndarray | complex) -> np.ndarray:
        """k/ω."""
        rho, eta = self.medium(side).uniform(omega)
        return np.sqrt(eta / rho)

    @cached_property
    def _frequencies(self) -> np.ndarray:
        return np.linspace(self.structure.window.box.left, self.structure.window.box.right, FREQUENCIES)

    @cached_property
    def transparent(self) -> list[int]:
        """Their sides, the upper first."""
        indices = {
            side: self.index(side, self._frequencies) for side in (ABOVE, BELOW) if not self.medium(side).is_wall
        }
        return [side for side, n in indices.items() if (abs(n.imag) < MOST_LOSS * n.real).all()]

    def largest_index(self, side: int) -> float:
        return float(self.index(side, self._frequencies).real.max())

    def check(self, key: str, directions: np.ndarray) -> None:
        """Raise unless unit vectors point into transparent half-spaces."""
        for side, name in ((ABOVE, "upper"), (BELOW, "lower")):
            if side not in self.transparent and (sides_of(directions) == side).any():
                raise InputError(
                    f"{key}: no wave crosses the {name} half-space, as {self.medium(side).name} is a wall, a metal "
                    "or lossy; keep to a lossless half-space"
                )

    def waves_from(self, side: int, omega: complex, directions: np.ndarray) -> StackWaves:
        """Those that come in from some directions on one side."""
        along = directions.copy()
        along[:, -1] = 0
        lengths = np.linalg.norm(along, axis=1)
        # A wave along the normal has no bearing of its own.
        along[lengths == 0, 0] = directions.shape[1] > 1
        bearings = -along / np.where(lengths, lengths, 1)[:, None]
        sines, which = np.unique(lengths.round(14), return_inverse=True)
        return self.waves(side, omega, Fan(omega * self.index(side, omega) * sines, which, bearings))

    def waves(self, side: int, omega: complex, fan: Fan) -> StackWaves:
        """For β/ω that is about real. Each K/ω is then real or imaginary, and the stretch lies half way."""
        return StackWaves(self.structure, side, omega, fan, (1 + 1j) / omega)

    def _polar_rule(self, side: int, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Angles from the normal. They crowd towards grazing and a critical angle, where the field has a root."""
        ends = [0, np.pi / 2]
        if -side in self.transparent:
            middle = self._frequencies.mean()
            ratio = (self.index(-side, middle) / self.index(side, middle)).real
            ends[1:1] = [np.arcsin(ratio)] if ratio < 1 else []
        nodes, weights = np.polynomial.legendre.leggauss(count)
        halves, turns = np.diff(ends)[:, None] / 2, np.pi / 2 * nodes
        angles = np.array(ends[1:])[:, None] + halves * (np.sin(turns) - 1)
        return angles.ravel(), (halves * np.pi / 2 * np.cos(turns) * weights).ravel()

    def _response(self, side: int, count: int) -> np.ndarray:
        """The integral over the angles of the waves' squares in each slab, by (frequency, beam)."""
        angles, weights = self._polar_rule(side, count)
        axes = np.eye(self.structure.dimension)
        directions = np.outer(np.sin(angles), axes[0]) + np.outer(side * np.cos(angles), axes[-1])
        stacks = [self.waves_from(side, omega, directions) for omega in self._frequencies]
        squares = [[abs(beam.amplitudes) ** 2 for beams in each.beams.values() for beam in beams] for each in stacks]
        return np.einsum("fbqnx,n->f", squares, weights)

    @cached_property
    def _fewest_angles(self) -> dict[int, int]:
        """Leaky waves of the layers make narrow lobes."""
        counts = dict.fromkeys(self.transparent, 8)
        for side in counts:
            while counts[side] < MOST_ANGLES:
                coarse, fine = (self._response(side, factor * counts[side]) for factor in (1, 2))
                if (abs(coarse - fine) < ANGULAR_ACCURACY * fine).all():
                    break
                counts[side] *= 2
        return counts

    def _azimuth_rule(self, order: int, sector: Sector) -> tuple[np.ndarray, np.ndarray]:
        """Bearings and weights, for a far field with azimuthal orders up to this one."""
        if self.structure.dimension == 2:
            return np.array([[1.0, 0], [-1, 0]]), np.ones(2)
        if meridian := self.structure.frame.meridian:
            azimuths, arcs = sector.azimuth_rule()
            return meridian.directions(azimuths)[:, 0], arcs
        bearings, arcs = circle_rule(order)
        return np.pad(bearings, ((0, 0), (0, 1))), arcs

    def direction_rule(self, wavenumber: float, sector: Sector) -> tuple[np.ndarray, np.ndarray]:
        """As in `Exterior`."""
        d = self.structure.dimension
        if d == 1:
            return np.array(self.transparent, float)[:, None], np.ones(len(self.transparent))
        directions, weights = [np.empty((0, d))], [np.empty(0)]
        for side in self.transparent:
            order = highest_radiated_order(wavenumber * self.largest_index(side))
            angles, steps = self._polar_rule(side, self._fewest_angles[side] + order)
            bearings, arcs = self._azimuth_rule(order, sector)
            sines = np.sin(angles)[:, None, None]
            cosines = np.cos(angles)[:, None, None]
            directions.append((sines * bearings + side * cosines * np.eye(d)[-1]).reshape(-1, d))
            weights.append(np.outer(steps * np.sin(angles) ** (d - 2), arcs).ravel())
        return np.concatenate(directions), np.concatenate(weights)


def sides_of(directions: np.ndarray) -> np.ndarray:
    """One that runs along the layers counts as above them."""
    return np.where(directions[..., -1] >= 0, ABOVE, BELOW)
