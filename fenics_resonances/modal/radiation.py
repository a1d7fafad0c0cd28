"""Far fields of the sources that a field induces."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from fenics_resonances.parallel import total_of
from fenics_resonances.results.solution import Solution
from fenics_resonances.sorting.sources import Sources, induced_sources


def far_factor(dimension: int, omega: Any) -> Any:
    """c in Φ(x, y) → c exp(iω(|x| - x̂·y)) / |x|^((d-1)/2)."""
    return 0.5j / omega * (omega / (2j * np.pi)) ** ((dimension - 1) / 2)


def background_ldos(dimension: int, omega: Any) -> Any:
    """Im Φ(x, x), to which the power of a point source in the background is proportional."""
    return (0.5 / omega, 0.25 + 0 * omega, omega / (4 * np.pi))[dimension - 1]


def direction_rule(dimension: int, omega: float) -> tuple[np.ndarray, np.ndarray]:
    """Directions and weights that integrate the intensity radiated from the unit ball."""
    if dimension == 1:
        return np.array([[1.0], [-1.0]]), np.ones(2)
    order = int(omega + 3 * omega ** (1 / 3)) + 4
    angle = np.linspace(0, 2 * np.pi, 2 * order + 1, endpoint=False)
    circle, weights = (np.column_stack([np.cos(angle), np.sin(angle)]), np.full(len(angle), 2 * np.pi / len(angle)))
    if dimension == 2:
        return circle, weights
    heights, polar_weights = np.polynomial.legendre.leggauss(order + 1)
    rings = [np.column_stack([np.sqrt(1 - z**2) * circle, np.full(len(circle), z)]) for z in heights]
    return np.concatenate(rings), np.outer(polar_weights, weights).ravel()


def radiated(pieces: Iterable[Sources], omega: complex, directions: np.ndarray) -> np.ndarray:
    """This rank's part of A(x̂) = ∫ exp(-iωx̂·y)(s - iωx̂·d) dy, for one field. The far field is c·A."""
    amplitudes = np.zeros(len(directions), complex)
    for sources in pieces:
        waves = np.exp(-1j * omega * (directions @ sources.points.T))
        if sources.monopoles is not None:
            amplitudes += waves @ sources.monopoles[:, 0]
        if sources.dipoles is not None:
            amplitudes -= 1j * omega * (directions * (waves @ sources.dipoles[..., 0])).sum(axis=1)
    return amplitudes


def mode_amplitudes(solution: Solution, column: int, directions: np.ndarray) -> np.ndarray:
    """A(x̂) of a mode. Collective."""
    space, omega = solution.space, solution.omega[[column]]
    pieces = induced_sources(solution.structure, space, omega, solution.fields[:, [column]], 2 * space.degree + 1)
    return total_of(space.comm, lambda: radiated(pieces, omega[0], directions))
