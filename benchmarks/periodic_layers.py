"""The resonances of films that are taken as periodic: the films' own, at each lateral wavevector κ = k_B + G.

Lengths are pure numbers, and a frequency is the wavenumber in a medium of index 1. The field obeys
∇·ρ∇u + ω²ρn²u = 0. In 3D, light has one such field for each polarisation.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

import fenics_resonances as fr
from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.complex_plane.roots import roots_in

# The solver says that it leaves out a square round each threshold, whose half side is this share of the frequency.
LEFT_OUT = 1e-5
# The contours keep this share of a threshold away from the cut below it.
BESIDE_CUT = 1e-9
# They reach this share of the window's width above the real axis, on which guided modes lie.
ABOVE_AXIS = 0.1
# They begin with so many points on each side.
POINTS_PER_SIDE = 100
# The |κ| of a plasmon is under this multiple of the largest bulk wavenumber, or of 1 over the least thickness.
PLASMON_REACH = 5


class Film(NamedTuple):
    material: fr.Material
    thickness: float


def coefficients(physics: str, material: fr.Material, omega: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """ρ and n², for a constant material or a Drude metal."""
    if physics == "acoustic":
        return 1 / material.density, material.sound_speed**-2
    if model := material.drude_lorentz:
        damping = model.oscillators[0].damping
        permittivity = model.epsilon_infinity - model.plasma**2 / (omega * (omega + 1j * damping))
    else:
        permittivity = material.permittivity or material.index**2
    return (1 / permittivity if physics == "TE" else 1), permittivity


def wavevectors(vectors: np.ndarray, bloch: np.ndarray, largest: float) -> np.ndarray:
    """As rows, all κ in the span of the vectors with κ·aⱼ = 2π blochⱼ modulo 2π, and |κ| up to a bound."""
    if not len(vectors):
        return np.zeros((1, vectors.shape[1]))
    bounds = np.ceil(largest * np.linalg.norm(vectors, axis=1) / (2 * np.pi)).astype(int) + 1
    indices = np.array(list(product(*(range(-bound, bound + 1) for bound in bounds))))
    lateral = 2 * np.pi * (indices + bloch % 1) @ np.linalg.pinv(vectors).T
    return lateral[np.linalg.norm(lateral, axis=1) <= largest]


def normal_wavenumber(squared_index: np.ndarray, modulus: np.ndarray | float, omega: np.ndarray) -> np.ndarray:
    """β = √(n²ω² - κ²) in a half-space, continued from the real axis straight down.

    With the threshold t = |κ|/n, it is n√(ω - t)√(ω + t) to the right of t, and i n√(t - ω)√(t + ω) to the left.
    In a metal it always decays.
    """
    if np.all(np.real(squared_index) < 0):
        return 1j * np.sqrt(modulus**2 - squared_index * omega**2)
    index = np.sqrt(squared_index + 0j)
    threshold = modulus / index
    is_open = omega.real > threshold.real
    vanishing = np.where(is_open, np.sqrt(omega - threshold), 1j * np.sqrt(threshold - omega))
    return index * vanishing * np.sqrt(omega + threshold)


def roots_between(
    relation: Callable[[np.ndarray], np.ndarray],
    thresholds: Sequence[complex],
    window: fr.Window,
    per_side: int = POINTS_PER_SIDE,
) -> list[complex]:
    """The roots of a relation that has a cut straight down from each threshold, less those that the solver leaves out.

    Args:
        relation: From frequencies to its values.
        thresholds: In the window or not.
        window: Where to look.
        per_side: The first number of points on each side of a contour.
    """
    left, right = window.real
    cuts = sorted(np.real(threshold) for threshold in thresholds if left < np.real(threshold) < right)
    top = ABOVE_AXIS * (right - left)
    found = []
    for start, end in pairwise([left, *cuts, right]):
        strip = FrequencyBox(start * (1 + BESIDE_CUT), end * (1 - BESIDE_CUT), window.imag[0], top)
        if strip.has_area:
            found += roots_in(relation, strip, per_side)
    squares = [FrequencyBox.around(threshold, LEFT_OUT * abs(threshold)) for threshold in thresholds]
    return [root for root in found if not any(square.contains(root) for square in squares)]


def _polarisations(physics: str) -> list[str]:
    return ["TM", "TE"] if physics == "maxwell" else [physics]


def _largest_lateral(physics: str, materials: Sequence[fr.Material], films: Sequence[Film], window: fr.Window) -> float:
    """A bound on the |κ| of any mode of the window."""
    corner = complex(window.real[1], window.imag[0])
    squares = np.array([coefficients(physics, material, corner)[1] for material in materials])
    is_metal = squares.real < 0
    bulk = abs(corner) * abs(squares[~is_metal]).max(initial=1) ** 0.5
    if not is_metal.any():
        return 1.5 * bulk
    thinnest = min(film.thickness for film in films)
    return PLASMON_REACH * max(bulk, 1 / thinnest)


def _carried(
    physics: str, films: Sequence[Film], modulus: float, omega: np.ndarray, start: tuple
) -> tuple[np.ndarray, np.ndarray]:
    """u and ρu' above the films, from those below them."""
    u, flux = start
    for material, thickness in films:
        rho, squared_index = coefficients(physics, material, omega)
        beta = np.sqrt(squared_index * omega**2 - modulus**2)
        cos = np.cos(beta * thickness)
        sin_over_beta = thickness * np.sinc(beta * thickness / np.pi)
        u, flux = cos * u + sin_over_beta * flux / rho, cos * flux - rho * beta**2 * sin_over_beta * u
    return u, flux


def _admittance(physics: str, material: fr.Material, modulus: float, omega: np.ndarray) -> np.ndarray:
    """ρu'/u of a wave that leaves through a half-space, with the derivative along its way."""
    rho, squared_index = coefficients(physics, material, omega)
    return 1j * rho * normal_wavenumber(squared_index, modulus, omega)


class Stack(NamedTuple):
    """Films from the bottom up, between two half-spaces. The lower one may be the name of a wall."""

    physics: str
    below: fr.Material | str
    films: Sequence[Film]
    above: fr.Material

    @property
    def half_spaces(self) -> list[fr.Material]:
        return [self.above] if isinstance(self.below, str) else [self.above, self.below]

    def thresholds(self, modulus: float) -> list[complex]:
        """|κ|/n in each half-space that isn't a metal."""
        squares = [coefficients(self.physics, material, 1.0)[1] for material in self.half_spaces]
        return [modulus / complex(square) ** 0.5 for square in squares if np.real(square) > 0]

    def _relation(self, physics: str, modulus: float, omega: np.ndarray) -> np.ndarray:
        """Zero if the wave that leaves downwards also leaves upwards."""
        if not isinstance(self.below, str):
            start = (1, -_admittance(physics, self.below, modulus, omega))
        elif self.below == "soft" or physics == "TM":
            start = (0, 1)
        else:
            start = (1, 0)
        u, flux = _carried(physics, self.films, modulus, omega, start)
        return flux - _admittance(physics, self.above, modulus, omega) * u

    def resonances(self, vectors: np.ndarray, bloch: np.ndarray, window: fr.Window) -> np.ndarray:
        """On a lattice whose vectors, as rows, lie along the films."""
        materials = [*self.half_spaces, *(film.material for film in self.films)]
        largest = _largest_lateral(self.physics, materials, self.films, window)
        found = []
        for modulus in np.linalg.norm(wavevectors(vectors, bloch, largest), axis=1):
            for physics in _polarisations(self.physics):
                relation = partial(self._relation, physics, modulus)
                found += roots_between(relation, self.thresholds(modulus), window)
        return np.array(found, complex)


class Laminate(NamedTuple):
    """Films that repeat along the last axis."""

    physics: str
    films: Sequence[Film]

    def _relation(self, physics: str, modulus: float, phase: float, omega: np.ndarray) -> np.ndarray:
        """tr M - 2 cos φ, for the transfer matrix M of one period, and the phase φ straight across it."""
        first, _ = _carried(physics, self.films, modulus, omega, (1, 0))
        _, second = _carried(physics, self.films, modulus, omega, (0, 1))
        return first + second - 2 * np.cos(phase)

    def resonances(self, vectors: np.ndarray, bloch: np.ndarray, window: fr.Window) -> np.ndarray:
        """On a lattice whose last vector crosses one period at any slant, and whose others lie along the films."""
        largest = _largest_lateral(self.physics, [film.material for film in self.films], self.films, window)
        found = []
        for lateral in wavevectors(vectors[:-1], bloch[:-1], largest):
            phase = 2 * np.pi * bloch[-1] - lateral @ vectors[-1]
            for physics in _polarisations(self.physics):
                relation = partial(self._relation, physics, np.linalg.norm(lateral), phase)
                found += roots_between(relation, [], window)
        return np.array(found, complex)
