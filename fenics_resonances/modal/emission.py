"""Mode volumes and Purcell factors. Both are collective."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fenics_resonances.modal.fields import scaled_values
from fenics_resonances.modal.solution import Solution

Direction = Sequence[float] | None


def _product(solution: Solution, column: int, x: np.ndarray, direction: Direction) -> tuple[np.ndarray, np.ndarray]:
    """vu at scaled points, for light of their components along a dipole, and the points' regions."""
    moment = solution.scatterer.exterior.incident.polarisation(None, direction)
    vectors = solution.vectors[[column]]
    right, regions = scaled_values(solution, column, x, vectors.right)
    left = right if vectors.are_symmetric else scaled_values(solution.transposed(), column, x, vectors.left)[0]
    return np.tensordot(left, moment, moment.ndim) * np.tensordot(right, moment, moment.ndim), regions


def mode_volume(solution: Solution, column: int, point: ArrayLike, direction: Direction) -> np.ndarray:
    """1/(ηvu), with η at the mode's own complex frequency. It is infinite where the field vanishes."""
    structure = solution.structure
    x, shape = structure.scaled_points(point)
    product, regions = _product(solution, column, x, direction)
    density = (
        structure.coefficients_at(structure.into_cell(x)[0], regions, solution.omega[[column]]).eta.isotropic()[:, 0]
        * product
    )
    volumes = np.divide(
        structure.frame.length**structure.dimension, density, np.full(len(x), np.inf + 0j), where=density != 0
    )
    return volumes.reshape(shape)[()]


def purcell_factor(
    solution: Solution, column: int, point: ArrayLike, direction: Direction, q_factor: float
) -> np.ndarray:
    """The mode's term of the Green function is vu/(2ω̃(ω̃ - ω)). At ω = Re ω̃ that is iQvu/(ω̃ω)."""
    solution.scatterer.check_point_sources()
    x, shape = solution.structure.scaled_points(point)
    product = _product(solution, column, x, direction)[0].reshape(shape)
    omega = solution.omega[column]
    return (
        q_factor * (product / omega).real / omega.real / solution.scatterer.exterior.incident.emitted_power(omega.real)
    )
