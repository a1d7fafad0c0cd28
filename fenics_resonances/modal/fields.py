"""A mode's field anywhere, in the user's coordinates. All of it is collective."""

import numpy as np
from numpy.typing import ArrayLike

from fenics_resonances.errors import InputError
from fenics_resonances.fields.probe import Probe
from fenics_resonances.lippmann_schwinger.projection import project
from fenics_resonances.modal.solution import Solution

# The step of a central difference, as a phase: its error and that of rounding are then both near 1e-8.
DIFFERENCE_PHASE = 1e-4


def _projected(solution: Solution, column: int, x: np.ndarray, field: np.ndarray) -> np.ndarray:
    """K(ω)u at scaled points, for one column with the frequency and the sector of a mode."""
    if not len(x):
        return np.empty((0, *solution.space.value_shape), complex)
    return project(solution.scatterer, solution.space_of(column), solution.omega[[column]], field, x)[..., 0]


def _projected_derivatives(solution: Solution, column: int, x: np.ndarray, field: np.ndarray) -> np.ndarray:
    """The gradient or the curl of that, by central differences."""
    step = DIFFERENCE_PHASE / max(abs(solution.omega[column]), 1)
    partials = []
    for offset in step * np.eye(x.shape[1]):
        ahead = _projected(solution, column, x + offset, field)
        behind = _projected(solution, column, x - offset, field)
        partials.append((ahead - behind) / (2 * step))
    return solution.scatterer.formulation.derivative(np.array(partials))


def _beyond_mesh(solution: Solution, column: int, x: np.ndarray, field: np.ndarray, is_derivative: bool) -> np.ndarray:
    """u, or its gradient or curl, at points outside the physical mesh and its walls."""
    continuation, space = solution.scatterer.exterior.continuation, solution.space_of(column)
    if not (len(x) and continuation):
        return (_projected_derivatives if is_derivative else _projected)(solution, column, x, field)
    values = continuation(space, solution.truncation, solution.omega[column], field, x, is_derivative)
    return values if is_derivative else values.reshape(len(x), *space.value_shape)


def _regions(solution: Solution, x: np.ndarray, probe: Probe, inside: np.ndarray) -> np.ndarray:
    """A wall counts as the background."""
    structure = solution.structure
    of_layers = structure.reference.region_at(x)
    return np.where(inside, probe.regions, np.where(np.isin(of_layers, structure.wall_regions), 0, of_layers))


def scaled_values(solution: Solution, column: int, x: np.ndarray, field: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A mode's right or left vector at some points, and their regions. In a wall it is zero.

    Args:
        column: The mode's.
        x: Scaled points as rows.
        field: The vector, as one column.
    """
    x, phases = solution.structure.into_cell(x)
    probe, inside = solution.probe(x)
    values = probe.in_sector(solution.sectors[column]).values(field)[..., 0]
    beyond = ~inside & ~solution.in_wall(x, probe)
    values[beyond] = _beyond_mesh(solution, column, x[beyond], field, is_derivative=False)
    return (phases * values.T).T, _regions(solution, x, probe, inside)


def field_values(solution: Solution, column: int, points: ArrayLike) -> np.ndarray:
    x, shape = solution.structure.scaled_points(points)
    values = scaled_values(solution, column, x, solution.fields[:, [column]])[0]
    return solution.structure.amplitude * values.reshape(shape + solution.space.value_shape)


def projected_values(solution: Solution, column: int, points: ArrayLike) -> np.ndarray:
    x, shape = solution.structure.scaled_points(points)
    is_singular = not solution.scatterer.green_function().is_integrable
    if is_singular and np.isin(solution.probe(x)[0].regions, solution.structure.resonator_regions).any():
        raise InputError(
            "points: for light in 3D, K(ω)E is too singular inside the resonators; give points outside them"
        )
    values = _projected(solution, column, x, solution.fields[:, [column]])
    return solution.structure.amplitude * values.reshape(shape + solution.space.value_shape)


def companion_values(solution: Solution, column: int, points: ArrayLike) -> np.ndarray:
    structure, omega = solution.structure, solution.omega[column]
    x, shape = structure.scaled_points(points)
    x, phases = structure.into_cell(x)
    probe, inside = solution.probe(x)
    slopes = probe.in_sector(solution.sectors[column]).derivatives(solution.fields[:, [column]])[..., 0]
    beyond = ~inside & ~solution.in_wall(x, probe)
    slopes[beyond] = _beyond_mesh(solution, column, x[beyond], solution.fields[:, [column]], is_derivative=True)
    rho = structure.coefficients_at(x, _regions(solution, x, probe, inside), np.array([omega])).rho.isotropic()[:, 0]
    companion = solution.scatterer.formulation.companion_field(phases[:, None] * slopes, rho, omega)
    return structure.amplitude * companion.reshape(*shape, -1)


def far_field(solution: Solution, column: int, directions: ArrayLike) -> np.ndarray:
    structure = solution.structure
    space = solution.space_of(column)
    scatterer = solution.scatterer
    units = scatterer.exterior.far_field.directions(np.asarray(directions, dtype=float))
    rows = units.reshape(-1, structure.dimension)
    omega = solution.omega[column]
    scaled = scatterer.far_field(space, omega, solution.fields[:, column], rows, 2 * space.degree + 1)
    factor = structure.amplitude * structure.frame.length ** ((structure.dimension - 1) / 2)
    return factor * scaled.reshape(units.shape[:-1] + space.value_shape)
