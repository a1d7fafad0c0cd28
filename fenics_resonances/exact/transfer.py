"""A separated solution, carried outwards through homogeneous regions: slabs or shells.

Its state is u and the flux ρu', which are both continuous (`laws.py`). At a resonance, the state at the last edge is a
multiple of an outgoing wave's. All is scaled, so the background has ρ = 1 and k = ω. Frequencies and positions
broadcast against each other.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fenics_resonances.exact.laws import Law
from fenics_resonances.exact.media import Medium
from fenics_resonances.exact.structure import Structure

# The radius of the circle on which Cauchy's formula differentiates the relation, as a share of the frequency.
CAUCHY_RADIUS = 1e-4
# The points on that circle. The error falls as the radius to this power.
CAUCHY_POINTS = 8

# One scaled x or r, or several.
Position = float | np.ndarray


class State(NamedTuple):
    """u and ρu'."""

    u: np.ndarray
    flux: np.ndarray


class Wave(NamedTuple):
    """ρ and the wavenumber in a medium, at some frequencies."""

    rho: np.ndarray
    k: np.ndarray


class Profile(NamedTuple):
    """A resonance's u and ρu', and the medium's ρ, at some positions. All three vanish inside a wall."""

    u: np.ndarray
    flux: np.ndarray
    rho: np.ndarray


def wave_in(medium: Medium, law: Law, omega: np.ndarray) -> Wave:
    """ρ, and k = nω with Im k ≥ 0. No result depends on that sign, but it avoids cancellation.

    Args:
        medium: Any but a wall.
        law: Of the kind of wave.
        omega: Scaled frequencies, of any shape.
    """
    squared_index = medium.squared_index(omega)
    k = omega * np.sqrt(squared_index)
    k = np.where(k.imag < 0, -k, k)
    return Wave(law.rho(medium, squared_index), k)


def _ratio(inner: State, outer: State) -> np.ndarray:
    """The A with inner = A outer, by least squares, as either u or the flux vanishes on a bare wall."""
    overlap = inner.u * np.conj(outer.u) + inner.flux * np.conj(outer.flux)
    return overlap / (abs(outer.u) ** 2 + abs(outer.flux) ** 2)


@dataclass(frozen=True)
class SeparatedSolution(ABC):
    """The solution of one law and angular order that meets the condition at the centre, or in 1D on the left."""

    structure: Structure
    law: Law
    order: int

    @property
    @abstractmethod
    def multiplicity(self) -> int:
        """How many harmonics have this order."""

    @abstractmethod
    def state(self, region: int, omega: np.ndarray, r: Position) -> State:
        """The state within a region.

        Args:
            region: The index of its medium. In 1D, -1 is the background on the left.
            omega: Scaled frequencies.
            r: Scaled radii, or in 1D values of x.
        """

    @abstractmethod
    def outgoing(self, omega: np.ndarray, r: Position) -> State:
        """The state of the outgoing wave beyond the last edge."""

    def _wave(self, region: int, omega: np.ndarray) -> Wave:
        return wave_in(self.structure.media[region], self.law, omega)

    def _at_last_edge(self, omega: np.ndarray) -> tuple[State, State]:
        """This solution's state there, and the outgoing wave's."""
        last_region = len(self.structure.media) - 1
        edge = self.structure.edges[-1]
        return self.state(last_region, omega, edge), self.outgoing(omega, edge)

    def relation(self, omega: np.ndarray) -> np.ndarray:
        """The analytic function whose roots are the resonances: W = uh' - ρu'h, with the outgoing wave h."""
        inner, outer = self._at_last_edge(omega)
        return inner.u * outer.flux - inner.flux * outer.u

    def _slope_of_relation(self, omega: np.ndarray) -> complex:
        """dW/dω by Cauchy's formula: the mean of W(ω + δ)/δ over a small circle of δ."""
        turns = np.arange(CAUCHY_POINTS) / CAUCHY_POINTS
        steps = CAUCHY_RADIUS * omega * np.exp(2j * np.pi * turns)
        return np.mean(self.relation(omega + steps) / steps)

    def _rho(self, region: int, omega: np.ndarray) -> np.ndarray | float:
        media = self.structure.media
        if not 0 <= region < len(media):
            return 1.0
        if media[region].wall:
            return 0.0
        return self._wave(region, omega).rho

    def profile(self, root: complex, r: np.ndarray) -> Profile:
        """The solution at a root of the relation, at a row of scaled radii or values of x, normalised to ∫ηu² = 1.

        By Green's identity, that integral is -1/(2ω) times the derivative of the flux's mismatch at the last edge R:

            ∫ηu² = R^(d-1) A (dW/dω) / 2ω,

        where A is the amplitude of the outgoing wave.
        """
        edges = self.structure.edges
        omega = np.asarray(root)
        inner, outer = self._at_last_edge(omega)
        outgoing_amplitude = _ratio(inner, outer)
        area = edges[-1] ** (self.structure.dimension - 1)
        slope = self._slope_of_relation(omega)
        norm = np.sqrt(area * outgoing_amplitude * slope / (2 * omega))

        u, flux, rho = np.empty((3, len(r)), complex)
        regions = np.searchsorted(edges, r, side="right") - 1
        for region in np.unique(regions).tolist():
            here = regions == region
            if region == len(self.structure.media):
                state = self.outgoing(omega, r[here])
                factor = outgoing_amplitude / norm
            else:
                state = self.state(region, omega, r[here])
                factor = 1 / norm
            u[here] = factor * state.u
            flux[here] = factor * state.flux
            rho[here] = self._rho(region, omega)
        return Profile(u, flux, rho)
