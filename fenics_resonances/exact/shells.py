"""The separated solution in 2D and 3D: the one that is regular at the centre of concentric shells.

In d dimensions, the radial solutions of order m are r^(-h) Z_ν(kr), with h = (d - 2)/2, ν = m + h and a cylinder
function Z. Their derivatives follow from

    (r^(-h) Z_ν(kr))' = (m/r) r^(-h) Z_ν(kr) - k r^(-h) Z_(ν+1)(kr).

Here they are scaled to about 1 at a reference radius, so that no order overflows.
"""

from typing import NamedTuple

import numpy as np

from fenics_resonances.exact.cylinder_functions import hankel_factor, scaled_bessel, scaled_hankel
from fenics_resonances.exact.transfer import Position, SeparatedSolution, State
from fenics_resonances.exteriors.harmonics import Family

# It stands for r = 0, by which the derivative divides.
LEAST_RADIUS = 1e-100


class _Radial(NamedTuple):
    """A radial solution u, and u', or for light in 3D u' + u/r."""

    value: np.ndarray
    slope: np.ndarray


class ShellSolution(SeparatedSolution):
    """It is Bessel's function in the core, and a sum of Bessel's and Hankel's in each shell."""

    @property
    def multiplicity(self) -> int:
        if self.structure.dimension == 3:
            return 2 * self.order + 1
        return 2 if self.order > 0 else 1

    @property
    def _index(self) -> float:
        """ν of the cylinder functions."""
        return self.order + (self.structure.dimension - 2) / 2

    def _radial(self, value: np.ndarray, following: np.ndarray, r: Position) -> _Radial:
        """A solution with its slope, from the term of the derivative that has Z_(ν+1)."""
        power = self.order if self.law.family is Family.SCALAR else self.order + 1
        return _Radial(value, power / r * value - following)

    def _regular(self, k: np.ndarray, r: Position, reference: float) -> _Radial:
        """The solution with Z = J, which begins as (r/reference)^m. It is an entire function of k²."""
        index = self._index
        power = (r / reference) ** self.order
        value = power * scaled_bessel(index, k * r)
        # k times the ratio of the leading powers of J_(ν+1) and J_ν.
        ratio = k**2 * r / (2 * index + 2)
        following = ratio * power * scaled_bessel(index + 1, k * r)
        return self._radial(value, following, r)

    def _singular(self, k: np.ndarray, r: Position, reference: float) -> _Radial:
        """The outgoing solution, with Z = H, which begins as (reference/r)^(m + d - 2)."""
        index = self._index
        exponent = self.order + self.structure.dimension - 2
        power = (reference / r) ** exponent
        value = power * scaled_hankel(index, k * r)
        # k times the ratio of the leading powers of H_(ν+1) and H_ν.
        ratio = 2 * hankel_factor(index) / r
        following = ratio * power * scaled_hankel(index + 1, k * r)
        return self._radial(value, following, r)

    def _in_wall(self, omega: np.ndarray, r: Position) -> State:
        """Zero inside. On its surface, one of u and the flux vanishes and the other is 1."""
        surface = self.structure.edges[1]
        on_surface = np.ones_like(omega) * (r >= surface)
        zero = np.zeros_like(on_surface)
        if self.structure.media[0].wall == self.law.vanishes_at:
            return State(u=zero, flux=on_surface)
        return State(u=on_surface, flux=zero)

    def _in_core(self, omega: np.ndarray, r: Position) -> State:
        rho, k = self._wave(0, omega)
        off_centre = np.maximum(r, LEAST_RADIUS)
        regular = self._regular(k, off_centre, self.structure.edges[1])
        return State(regular.value, rho * regular.slope)

    def _in_shell(self, region: int, omega: np.ndarray, r: Position) -> State:
        """u = aj + bh with the regular solution j and the outgoing one h. At the shell's inner edge,

        a = (uh' - u'h)/(jh' - j'h),    b = (u'j - uj')/(jh' - j'h).
        """
        start = self.structure.edges[region]
        rho, k = self._wave(region, omega)
        u, flux = self.state(region - 1, omega, start)
        du = flux / rho
        j, dj = self._regular(k, start, start)
        h, dh = self._singular(k, start, start)
        wronskian = j * dh - dj * h
        a = (u * dh - du * h) / wronskian
        b = (du * j - u * dj) / wronskian

        regular = self._regular(k, r, start)
        singular = self._singular(k, r, start)
        value = a * regular.value + b * singular.value
        slope = a * regular.slope + b * singular.slope
        return State(value, rho * slope)

    def state(self, region: int, omega: np.ndarray, r: Position) -> State:
        if region > 0:
            return self._in_shell(region, omega, r)
        if self.structure.media[0].wall:
            return self._in_wall(omega, r)
        return self._in_core(omega, r)

    def outgoing(self, omega: np.ndarray, r: Position) -> State:
        wave = self._singular(omega, r, self.structure.edges[-1])
        return State(wave.value, wave.slope)
