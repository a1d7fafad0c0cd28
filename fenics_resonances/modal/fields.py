"""A mode's field anywhere, in the user's coordinates. All of it is collective."""

import numpy as np
from numpy.typing import ArrayLike

from fenics_resonances.lippmann_schwinger.projection import project
from fenics_resonances.modal.solution import Solution

# The step of a central difference, as a phase: its error and that of rounding are then both near 1e-8.
DIFFERENCE_PHASE = 1e-4


def _projected(solution: Solution, column: int, x: np.ndarray) -> np.ndarray:
    if not len(x):
        return np.empty(0, complex)
    return project(
        solution.scatterer, solution.space_of(column), solution.omega[[column]], solution.fields[:, [column]], x
    )[:, 0]


def scaled_values(solution: Solution, column: int, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """u at scaled points, and their regions. Outside the physical mesh, u is K(ω)u, and in a wall it is zero."""
    probe, inside = solution.probe(x)
    values, beyond = solution.values(probe, [column])[:, 0], ~inside & ~solution.in_wall(x, probe)
    values[beyond] = _projected(solution, column, x[beyond])
    return values, np.where(inside, probe.regions, 0)


def field_values(solution: Solution, column: int, points: ArrayLike) -> np.ndarray:
    x, shape = solution.structure.scaled_points(points)
    return solution.structure.amplitude * scaled_values(solution, column, x)[0].reshape(shape)


def projected_values(solution: Solution, column: int, points: ArrayLike) -> np.ndarray:
    x, shape = solution.structure.scaled_points(points)
    return solution.structure.amplitude * _projected(solution, column, x).reshape(shape)


def companion_values(solution: Solution, column: int, points: ArrayLike) -> np.ndarray:
    """Outside the physical mesh, the gradient is that of K(ω)u, by central differences."""
    structure, omega = solution.structure, solution.omega[column]
    x, shape = structure.scaled_points(points)
    probe, inside = solution.probe(x)
    gradient, beyond = probe.derivatives(solution.fields[:, [column]])[..., 0], ~inside & ~solution.in_wall(x, probe)
    step = DIFFERENCE_PHASE / max(abs(omega), 1)
    for axis, offset in enumerate(step * np.eye(structure.dimension)):
        ahead, behind = (_projected(solution, column, x[beyond] + sign * offset) for sign in (1, -1))
        gradient[beyond, axis] = (ahead - behind) / (2 * step)
    rho = structure.coefficients_at(x, np.where(inside, probe.regions, 0), np.array([omega]))[0, :, 0]
    companion = solution.scatterer.formulation.companion_field(gradient, rho, omega)
    return structure.amplitude * companion.reshape(*shape, -1)


def far_field(solution: Solution, column: int, directions: ArrayLike) -> np.ndarray:
    structure, space, scatterer = solution.structure, solution.space_of(column), solution.scatterer
    units = scatterer.exterior.directions(np.asarray(directions, dtype=float))
    rows, omega = units.reshape(-1, structure.dimension), solution.omega[column]
    scaled = scatterer.far_field(space, omega, solution.fields[:, column], rows, 2 * space.degree + 1)
    return (
        structure.amplitude
        * structure.frame.length ** ((structure.dimension - 1) / 2)
        * scaled.reshape(units.shape[:-1])
    )
