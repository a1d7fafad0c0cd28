"""Mode volumes and Purcell factors. Both are collective."""

import numpy as np
from numpy.typing import ArrayLike

from fenics_resonances.modal.fields import scaled_values
from fenics_resonances.modal.solution import Solution


def mode_volume(solution: Solution, column: int, point: ArrayLike) -> np.ndarray:
    """1/(ηu²), with η at the mode's own complex frequency."""
    structure = solution.structure
    x, shape = structure.scaled_points(point)
    u, regions = scaled_values(solution, column, x)
    eta = structure.coefficients_at(x, regions, solution.omega[[column]])[1, :, 0]
    return structure.frame.length**structure.dimension / (eta * u**2).reshape(shape)


def purcell_factor(solution: Solution, column: int, point: ArrayLike, q_factor: float) -> np.ndarray:
    """The mode's term of the Green function is u²/(2ω̃(ω̃ - ω)). At ω = Re ω̃ that is iQu²/(ω̃ω)."""
    x, shape = solution.structure.scaled_points(point)
    u, omega = scaled_values(solution, column, x)[0].reshape(shape), solution.omega[column]
    return q_factor * (u**2 / omega).real / omega.real / solution.scatterer.exterior.emitted_power(omega.real)
