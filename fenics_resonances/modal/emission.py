"""Mode volumes and Purcell factors. Both are collective."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fenics_resonances.modal.fields import scaled_values
from fenics_resonances.modal.solution import Solution

Direction = Sequence[float] | None


def _along(solution: Solution, column: int, x: np.ndarray, direction: Direction) -> tuple[np.ndarray, np.ndarray]:
    """u at scaled points, or for light its component along a dipole, and the points' regions."""
    moment = solution.scatterer.exterior.polarisation(None, direction)
    values, regions = scaled_values(solution, column, x)
    return np.tensordot(values, moment, moment.ndim), regions


def mode_volume(solution: Solution, column: int, point: ArrayLike, direction: Direction) -> np.ndarray:
    """1/(ηu²), with η at the mode's own complex frequency. It is infinite where the field vanishes."""
    structure = solution.structure
    x, shape = structure.scaled_points(point)
    u, regions = _along(solution, column, x, direction)
    density = structure.coefficients_at(x, regions, solution.omega[[column]])[1, :, 0] * u**2
    volumes = np.divide(
        structure.frame.length**structure.dimension, density, np.full(len(x), np.inf + 0j), where=density != 0
    )
    return volumes.reshape(shape)[()]


def purcell_factor(
    solution: Solution, column: int, point: ArrayLike, direction: Direction, q_factor: float
) -> np.ndarray:
    """The mode's term of the Green function is u²/(2ω̃(ω̃ - ω)). At ω = Re ω̃ that is iQu²/(ω̃ω)."""
    x, shape = solution.structure.scaled_points(point)
    u = _along(solution, column, x, direction)[0].reshape(shape)
    omega = solution.omega[column]
    return q_factor * (u**2 / omega).real / omega.real / solution.scatterer.exterior.emitted_power(omega.real)
