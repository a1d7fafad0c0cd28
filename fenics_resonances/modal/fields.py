"""A mode's field anywhere, in the user's coordinates. All of it is collective."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fenics_resonances.errors import InputError
from fenics_resonances.integral.projection import project
from fenics_resonances.modal.radiation import far_factor, mode_amplitudes
from fenics_resonances.results.solution import Solution
from fenics_resonances.structure.medium import coefficients


def _projected(solution: Solution, column: int, x: np.ndarray) -> np.ndarray:
    if not len(x):
        return np.empty(0, complex)
    return project(solution.structure, solution.space, solution.omega[[column]], solution.fields[:, [column]], x)[:, 0]


def scaled_values(solution: Solution, column: int, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """u at scaled points, and their regions. Outside the physical mesh, u is K(ω)u."""
    probe, inside = solution.probe(x)
    values = probe.values(solution.fields[:, [column]])[:, 0]
    values[~inside] = _projected(solution, column, x[~inside])
    return values, np.where(inside, probe.regions, 0)


def field_values(solution: Solution, column: int, points: ArrayLike) -> Any:
    x, shape = solution.structure.scaled_points(points)
    return solution.structure.amplitude * scaled_values(solution, column, x)[0].reshape(shape)


def projected_values(solution: Solution, column: int, points: ArrayLike) -> Any:
    x, shape = solution.structure.scaled_points(points)
    return solution.structure.amplitude * _projected(solution, column, x).reshape(shape)


def companion_values(solution: Solution, column: int, points: ArrayLike) -> np.ndarray:
    """Z₀H = curl(u ẑ)/(ik₀) for TM, and E/Z₀ = i curl(u ẑ)/(k₀ε) for TE."""
    structure, omega = solution.structure, solution.omega[column]
    if structure.dimension != 2 or structure.physics == "acoustic":
        raise InputError("the companion field is for TM and TE problems in 2D")
    x, shape = structure.scaled_points(points)
    probe, inside = solution.probe(x)
    gradient = probe.gradients(solution.fields[:, [column]])[..., 0]
    step = 1e-4 / max(abs(omega), 1)
    for axis, offset in enumerate(step * np.eye(2)):
        ahead, behind = (_projected(solution, column, x[~inside] + sign * offset) for sign in (1, -1))
        gradient[~inside, axis] = (ahead - behind) / (2 * step)
    rho_outside, eta_outside = coefficients(structure.physics, structure.media[0].background.values)
    rho = rho_outside * solution.coefficients_at(x, np.where(inside, probe.regions, 0), omega)[0]
    k0 = omega * (rho_outside / eta_outside) ** 0.5
    curl = (1j if structure.physics == "TE" else -1j) * rho[:, None] * gradient[:, ::-1] * (1, -1) / k0
    return structure.amplitude * curl.reshape(*shape, 2)


def far_field(solution: Solution, column: int, directions: ArrayLike) -> Any:
    structure, given = solution.structure, np.asarray(directions, dtype=float)
    d = structure.dimension
    vectors = (given[..., None], np.stack([np.cos(given), np.sin(given)], axis=-1), given)[d - 1]
    if vectors.shape[-1:] != (d,) or not (np.isfinite(vectors).all() and vectors.any(axis=-1).all()):
        raise InputError("directions: give ±1 in 1D, angles in radians in 2D, and vectors that aren't zero in 3D")
    units = (vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)).reshape(-1, d)
    scale = structure.amplitude * structure.frame.length ** ((d - 1) / 2) * far_factor(d, solution.omega[column])
    return scale * mode_amplitudes(solution, column, units).reshape(vectors.shape[:-1])
