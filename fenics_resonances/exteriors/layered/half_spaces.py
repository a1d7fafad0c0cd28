"""The half-spaces of a stack that waves can cross, and the directions in them. A side is `ABOVE` or `BELOW`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fenics_resonances.errors import InputError
from fenics_resonances.exteriors.free_waves import circle_rule, highest_radiated_order
from fenics_resonances.exteriors.layered.angular_spectrum import AngularSpectrum
from fenics_resonances.exteriors.layered.quadrature import Rule, bearing_rule, gauss_rule
from fenics_resonances.exteriors.layered.slab_waves import ABOVE, BELOW
from fenics_resonances.exteriors.layered.stack_waves import StackWaves
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.scaled.medium import Medium
from fenics_resonances.scaled.structure import ScaledStructure

# A medium is transparent if Im n is under this share of Re n.
MOST_LOSS = 1e-4
# The half-spaces are judged at so many frequencies across the window.
FREQUENCIES = 5
# The polar angles are doubled until they integrate the bare layers' own response this well.
ANGULAR_ACCURACY = 1e-5
# The doubling starts from so many.
FEWEST_ANGLES = 8
# It stops at so many.
MOST_ANGLES = 1024
# Directions whose sines agree to so many digits share their β.
SAME_SINE_DIGITS = 14


def sides_of(directions: np.ndarray) -> np.ndarray:
    """The side to which each direction points. One that runs along the layers counts as above them."""
    return np.where(directions[..., -1] >= 0, ABOVE, BELOW)


@dataclass(frozen=True)
class HalfSpaces:
    """The two ends of a structure's layers."""

    structure: ScaledStructure

    def slab(self, side: int) -> int:
        """The number of the outermost slab on a side."""
        return len(self.structure.reference.planes) if side == ABOVE else 0

    def medium(self, side: int) -> Medium:
        region = self.structure.reference.regions[self.slab(side)]
        return self.structure.media[region]

    def index(self, side: int, omega: np.ndarray | complex) -> np.ndarray:
        """The refractive index k/ω, in the shape of ω."""
        rho, eta = self.medium(side).uniform(omega)
        return np.sqrt(eta / rho)

    @cached_property
    def _frequencies(self) -> np.ndarray:
        box = self.structure.window.box
        return np.linspace(box.left, box.right, FREQUENCIES)

    def _is_transparent(self, side: int) -> bool:
        if self.medium(side).is_wall:
            return False
        index = self.index(side, self._frequencies)
        return bool((abs(index.imag) < MOST_LOSS * index.real).all())

    @cached_property
    def transparent(self) -> list[int]:
        """The sides that waves can cross, the upper first."""
        return [side for side in (ABOVE, BELOW) if self._is_transparent(side)]

    def check(self, key: str, directions: np.ndarray) -> None:
        """Raise unless unit vectors point into transparent half-spaces. The message names the user's key."""
        for side, name in ((ABOVE, "upper"), (BELOW, "lower")):
            if side not in self.transparent and (sides_of(directions) == side).any():
                raise InputError(
                    f"{key}: no wave crosses the {name} half-space, as {self.medium(side).name} is a wall, a metal "
                    "or lossy; keep to a lossless half-space"
                )

    def waves_from(self, side: int, omega: complex, directions: np.ndarray) -> StackWaves:
        """The layers' fields for plane waves that come in from some directions.

        Args:
            side: A transparent one.
            omega: The frequency.
            directions: Unit vectors as rows, which point to that side.
        """
        along = directions.copy()
        along[:, -1] = 0
        sines = np.linalg.norm(along, axis=1)
        # A wave along the normal has no bearing of its own, and gets that of x. In 1D there is none.
        if directions.shape[1] > 1:
            along[sines == 0, 0] = 1
        bearings = -along / np.where(sines, sines, 1)[:, None]
        distinct, index = np.unique(sines.round(SAME_SINE_DIGITS), return_inverse=True)
        lateral = omega * self.index(side, omega) * distinct
        return self.waves(side, omega, AngularSpectrum(lateral, index, bearings))

    def waves(self, side: int, omega: complex, spectrum: AngularSpectrum) -> StackWaves:
        """The layers' fields for an incident angular spectrum.

        Args:
            side: A transparent one, from which it comes.
            omega: The frequency.
            spectrum: Its β/ω is about real. Each K/ω is then real or imaginary, and the stretch lies half way.
        """
        return StackWaves(self.structure, side, omega, spectrum, (1 + 1j) / omega)

    def _polar_rule(self, side: int, count: int) -> Rule:
        """Angles from the normal. They crowd towards grazing and a critical angle, where the field has a root.

        Between two such ends θ = end + half the width · (sin t - 1), with Gauss's rule for |t| < π/2.
        """
        ends = np.array([0, np.pi / 2])
        if -side in self.transparent:
            middle = self._frequencies.mean()
            ratio = (self.index(-side, middle) / self.index(side, middle)).real
            if ratio < 1:
                ends = np.insert(ends, 1, np.arcsin(ratio))
        t, steps = gauss_rule(np.array([-np.pi / 2, np.pi / 2]), count)
        halves = np.diff(ends)[:, None] / 2
        angles = ends[1:, None] + halves * (np.sin(t) - 1)
        weights = halves * np.cos(t) * steps
        return Rule(angles.ravel(), weights.ravel())

    def _response(self, side: int, count: int) -> np.ndarray:
        """For each frequency, the integral over the angles of the squared amplitudes in all the slabs."""
        angles, weights = self._polar_rule(side, count)
        directions = np.zeros((len(angles), self.structure.dimension))
        directions[:, 0] = np.sin(angles)
        directions[:, -1] = side * np.cos(angles)
        integrals = np.zeros(FREQUENCIES)
        for number, omega in enumerate(self._frequencies):
            for in_slab in self.waves_from(side, omega, directions).by_slab.values():
                for waves in in_slab:
                    squares = abs(waves.amplitudes) ** 2
                    integrals[number] += np.einsum("qnx,n->", squares, weights)
        return integrals

    def _angles_needed(self, side: int) -> int:
        """Leaky waves of the layers make narrow lobes."""
        count = FEWEST_ANGLES
        coarse = self._response(side, count)
        while count < MOST_ANGLES:
            fine = self._response(side, 2 * count)
            if (abs(coarse - fine) < ANGULAR_ACCURACY * fine).all():
                break
            coarse = fine
            count *= 2
        return count

    @cached_property
    def _fewest_angles(self) -> dict[int, int]:
        return {side: self._angles_needed(side) for side in self.transparent}

    def _hemisphere_rule(self, side: int, wavenumber: float, sector: Sector) -> Rule:
        """Directions on one side, with the measure sin^(d-2)θ dθ times that of the bearings."""
        dimension = self.structure.dimension
        largest_index = float(self.index(side, self._frequencies).real.max())
        order = highest_radiated_order(wavenumber * largest_index)
        angles, steps = self._polar_rule(side, self._fewest_angles[side] + order)
        bearings, arcs = bearing_rule(self.structure, sector, Rule(*circle_rule(order)))
        directions = np.sin(angles)[:, None, None] * bearings
        directions[..., -1] += side * np.cos(angles)[:, None]
        weights = np.outer(steps * np.sin(angles) ** (dimension - 2), arcs)
        return Rule(directions.reshape(-1, dimension), weights.ravel())

    def direction_rule(self, wavenumber: float, sector: Sector) -> tuple[np.ndarray, np.ndarray]:
        """`FarField.direction_rule` over the transparent half-spaces."""
        dimension = self.structure.dimension
        if dimension == 1:
            sides = np.array(self.transparent, float)
            return sides[:, None], np.ones(len(sides))
        directions = [np.empty((0, dimension))]
        weights = [np.empty(0)]
        for side in self.transparent:
            rule = self._hemisphere_rule(side, wavenumber, sector)
            directions.append(rule.points)
            weights.append(rule.weights)
        return np.concatenate(directions), np.concatenate(weights)
