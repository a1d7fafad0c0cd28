"""The electric field of electric currents s and magnetic currents d in a uniform medium.

The dyadic Green function is G = (1 + ∇∇/ω²)Φ. The curl removes its second part, so

    E(x) = Σ G(x, y) s(y) + d(y) × ∇_yΦ(x, y).
"""

from collections.abc import Iterable

import numpy as np

from fenics_resonances.exteriors.free_waves import SphericalWaves
from fenics_resonances.exteriors.plane_waves import exponential
from fenics_resonances.exteriors.uniform.green_function import NEAREST
from fenics_resonances.formulations.sources import Sources

# The least modulus of the kernel is sought among so many distances.
SAMPLED_DISTANCES = 20


def _dyadic_parts(omega: complex, r: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """a and b in G = a + b r̂r̂ᵀ. With q = 1/(iωr), a = (1 - q + q²)Φ and b = -(1 - 3q + 3q²)Φ."""
    inverse = 1 / r
    green = exponential(1j * omega, r) * (inverse / (4 * np.pi))
    q = inverse * (1 / (1j * omega))
    near = (q - 1) * q
    return green * (1 + near), green * (-1 - 3 * near)


def dyadic_sum(
    omega: np.ndarray,
    targets: np.ndarray,
    points: np.ndarray,
    monopoles: np.ndarray | None,
    dipoles: np.ndarray | None,
    counted: np.ndarray,
) -> np.ndarray:
    """E at any targets. With its frequencies bound, this is a `Radiation`.

    Args:
        omega: The frequency of each field.
        targets: x, by (target, coordinate).
        points: y, by ([target,] point, coordinate).
        monopoles: s, by ([target,] point, component, field), if there is any.
        dipoles: d, likewise.
        counted: The weight of each (target, point).

    Returns:
        E by (target, component, field).
    """
    # NumPy is quick only along a long last axis, so the points come last.
    offsets = np.ascontiguousarray((points - targets[:, None]).mT)
    squares = (offsets**2).sum(axis=1)
    r = np.maximum(np.sqrt(squares), NEAREST)
    units = (offsets / r[:, None]).astype(complex)
    field = np.zeros((len(targets), 3, len(omega)), complex)
    for mode, frequency in enumerate(omega):
        if monopoles is not None:
            # G s = a s + b r̂ (r̂·s)
            electric = np.ascontiguousarray(monopoles[..., mode].mT)
            a, b = _dyadic_parts(frequency, r)
            radial = counted * b * (units * electric).sum(axis=1)
            along_currents = electric @ (counted * a)[..., None]
            along_offsets = units @ radial[..., None]
            field[..., mode] += (along_currents + along_offsets)[..., 0]
        if dipoles is not None:
            magnetic = dipoles[..., mode].mT
            slopes = counted * SphericalWaves().green_slope(frequency, r)
            gradients = slopes[:, None] * units
            field[..., mode] += np.cross(magnetic, gradients, axis=-2).sum(axis=-1)
    return field


def _least_kernel(omega: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """For each frequency, the least |a| of G between the unit ball and the targets."""
    radii = np.linalg.norm(targets, axis=1)
    distances = np.linspace(radii.min() - 1, radii.max() + 1, SAMPLED_DISTANCES)
    least = []
    for frequency in omega:
        a, _ = _dyadic_parts(frequency, distances)
        least.append(abs(a).min())
    return np.array(least)


def dyadic_sum_outside_unit_ball(
    pieces: Iterable[Sources], omega: np.ndarray, targets: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """E of currents in the unit ball.

    Args:
        pieces: The currents, with one field for each mode.
        omega: Each mode's frequency.
        targets: Points outside the unit ball, as rows.

    Returns:
        E by (target, component, mode), and each mode's strength: Σ |s| + |ωd| times the kernel's least modulus.
    """
    field = np.zeros((len(targets), 3, len(omega)), complex)
    moduli = np.zeros(len(omega))
    for sources in pieces:
        points, electric, magnetic = sources.flat()
        if electric is not None:
            moduli += np.linalg.norm(electric, axis=1).sum(axis=0)
        if magnetic is not None:
            moduli += abs(omega) * np.linalg.norm(magnetic, axis=1).sum(axis=0)
        counted = np.ones((1, len(points)))
        for i, target in enumerate(targets):
            (at_target,) = dyadic_sum(omega, target[None], points, electric, magnetic, counted)
            field[i] += at_target
    return field, moduli * _least_kernel(omega, targets)
