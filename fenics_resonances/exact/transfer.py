"""Separated solutions, carried through homogeneous layers.

The state is (u, ρu'), which is continuous. In d dimensions the radial solutions of order m are
r^(-h) Z_(m+h)(kr) with h = (d - 2)/2 and a cylinder function Z. Here they are scaled to about 1 at a reference radius,
so that no order overflows.

Light in 3D has a magnetic multipole with E = uX and ρ = 1, and an electric one with H = uX and ρ = 1/ε. Both have
u' + u/r in place of u'.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fenics_resonances.exact.cylinder_functions import scaled_bessel, scaled_hankel
from fenics_resonances.exteriors.harmonics import Family
from fenics_resonances.scaled.medium import Medium

State = tuple[Any, Any]


@dataclass(frozen=True)
class Layers:
    """Medium i lies between edges i and i + 1. In 2D and 3D the edges are radii, and the first is 0.

    There, the first medium may be a wall.
    """

    dimension: int
    edges: tuple[float, ...]
    media: tuple[Medium, ...]
    family: Family = Family.SCALAR

    def wave(self, layer: int, omega: Any) -> tuple[Any, Any]:
        """ρ, and the wavenumber with Im k ≥ 0. No result depends on that sign, but it avoids cancellation."""
        medium = self.media[layer]
        rho, eta = (p * f for p, f in zip(medium.profile(np.zeros(self.dimension)), medium.factors(omega)))
        k = omega * np.sqrt(eta / rho)
        return 1 / eta if self.family is Family.ELECTRIC else rho, np.where(k.imag < 0, -k, k)

    def _derivative_power(self, order: int) -> int:
        """That of r^order, and for light that of r times it."""
        return order if self.family is Family.SCALAR else order + 1

    def _regular(self, order: int, k: Any, r: Any, reference: float) -> State:
        """The solution that is regular at the centre, and its derivative. It is an entire function of k²."""
        index, power = order + (self.dimension - 2) / 2, (r / reference) ** order
        value = power * scaled_bessel(index, k * r)
        following = power * scaled_bessel(index + 1, k * r) * k**2 * r / (2 * index + 2)
        return value, self._derivative_power(order) / r * value - following

    def _singular(self, order: int, k: Any, r: Any, reference: float) -> State:
        """The outgoing solution, and its derivative."""
        index, power = order + (self.dimension - 2) / 2, (reference / r) ** (order + self.dimension - 2)
        value = power * scaled_hankel(index, k * r)
        following = power * scaled_hankel(index + 1, k * r) * 2 * (index or 1) / r
        return value, self._derivative_power(order) / r * value - following

    def outgoing(self, order: int, omega: Any, r: Any) -> State:
        if self.dimension == 1:
            return np.exp(1j * omega * r), 1j * omega * np.exp(1j * omega * r)
        return self._singular(order, omega, r, self.edges[-1])

    def state(self, order: int, omega: Any, layer: int, r: Any) -> State:
        """At r in a layer, of the solution that is regular at the centre, or in 1D outgoing to the left."""
        if self.media[layer].is_wall:
            at_surface = np.ones_like(omega) * (r >= self.edges[1])
            vanishes = self.media[layer].is_essential_wall and self.family is not Family.ELECTRIC
            return (0 * at_surface, at_surface) if vanishes else (at_surface, 0 * at_surface)
        rho, k = self.wave(layer, omega)
        start = self.edges[layer]
        if layer:
            u, flux = self.state(order, omega, layer - 1, start)
        elif self.dimension == 1:
            u, flux = np.ones_like(omega), -1j * omega
        else:
            regular, slope = self._regular(order, k, np.maximum(r, 1e-100), self.edges[1])
            return regular, rho * slope
        if self.dimension == 1:
            cos, sin = np.cos(k * (r - start)), np.sin(k * (r - start))
            return u * cos + flux * sin / (rho * k), flux * cos - u * rho * k * sin
        j, dj = self._regular(order, k, start, start)
        h, dh = self._singular(order, k, start, start)
        wronskian = j * dh - dj * h
        a = (u * dh - flux / rho * h) / wronskian
        b = (flux / rho * j - u * dj) / wronskian
        j, dj = self._regular(order, k, r, start)
        h, dh = self._singular(order, k, r, start)
        return a * j + b * h, rho * (a * dj + b * dh)

    def rim(self, order: int, omega: Any) -> State:
        return self.state(order, omega, len(self.media) - 1, self.edges[-1])

    def relation(self, order: int, omega: Any) -> Any:
        """The analytic function whose roots are the resonances of this order."""
        u, flux = self.rim(order, omega)
        wave, slope = self.outgoing(order, omega, self.edges[-1])
        return u * slope - flux * wave

    def profile(self, order: int, omega: complex, r: np.ndarray) -> np.ndarray:
        """The state of a resonance's field and ρ, by (which, point), normalised to ∫ηu² = 1.

        That integral is -1/(2ω) times the derivative of the flux's mismatch at the rim, taken here by
        Cauchy's formula.
        """
        rim, turn = self.edges[-1], np.exp(2j * np.pi * np.arange(8) / 8)
        z, u = np.asarray(omega), self.rim(order, np.asarray(omega))[0]
        slope = (self.relation(order, z * (1 + 1e-4 * turn)) / turn).mean() / (1e-4 * z)
        wave = self.outgoing(order, z, rim)[0]
        norm = slope * u / wave * rim ** (self.dimension - 1) / (2 * z)
        values = np.ones((3, len(r)), complex)
        layers = np.searchsorted(self.edges, r, side="right") - 1
        for layer in np.unique(layers).tolist():
            own = layers == layer
            if layer < 0:
                values[:2, own] = np.outer([1, -1j * z], np.exp(1j * z * (self.edges[0] - r[own])))
            elif layer == len(self.media):
                values[:2, own] = u / wave * np.array(self.outgoing(order, z, r[own]))
            else:
                values[:2, own] = self.state(order, z, layer, r[own])
                values[2, own] = 0 if self.media[layer].is_wall else self.wave(layer, z)[0]
        values[:2] /= np.sqrt(norm)
        return values
