"""How singular the field is at a corner: u ~ r^λ."""

from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np

from fenics_resonances.geometries.corners import Corner
from fenics_resonances.scaled.waves import Waves

# Where only η jumps, the leading singularity is r² log r.
SMOOTH = 2.0
# Below this exponent, the error falls so slowly with the cells' size that only the smallest will do.
SEVERE = 0.35
# Below this one, a corner's field is too nearly of infinite energy for any mesh. It has a continuous spectrum.
LEAST_EXPONENT = 0.05
# A junction of three or more interfaces can be sharper than any of its wedges. If their order isn't known, its
# exponent is taken this much lower.
JUNCTION = 0.75
# A cusp between tangent shapes has the angle 0, and counts as a wedge of this one.
SHARPEST_ANGLE = 0.05
# Newton's method starts near each kind of root: real, just off the axis, complex and nearly imaginary.
FIRST_GUESSES = (0.9, 0.5 + 0.01j, 0.25 + 0.25j, 0.25 - 0.25j, 0.1 + 1j, 0.1 - 1j)
# A junction has all its symmetries in one relation, with roots closer together, and gets these guesses too.
NEAR_ZERO = (0.05 + 0.02j, 0.05 + 0.4j, 0.05 - 0.4j, 0.7 - 0.01j)
# A longer step than this could jump to the next root, which is about 1 away.
NEWTON_STEPS, LONGEST_STEP, DIFFERENCE = 30, 0.4, 1e-7
# A guess stops after a relative step below this. A looser limit leaves a large residual at a contrast of millions.
SETTLED = 1e-14
# A guess has converged to a root if the relation is below this there.
ROOT_RESIDUAL = 1e-4


def _least_root(
    relation: Callable[[np.ndarray, np.ndarray], np.ndarray], guesses: np.ndarray, coefficients: np.ndarray
) -> np.ndarray:
    """For each row of guesses, the smallest Re λ of the roots that Newton's method finds, and at most 1.

    The relation takes λ and its coefficients, whose last two axes broadcast against the guesses.
    """
    coefficients = np.broadcast_to(coefficients, coefficients.shape[:-2] + guesses.shape)
    exponent, is_moving = guesses.copy(), np.ones(guesses.shape, bool)
    with np.errstate(all="ignore"):
        for _ in range(NEWTON_STEPS):
            x, own = exponent[is_moving], coefficients[..., is_moving]
            value = relation(x, own)
            step = value * DIFFERENCE / (relation(x + DIFFERENCE, own) - value)
            exponent[is_moving] = x - step / np.maximum(abs(step) / LONGEST_STEP, 1)
            is_moving[is_moving] = abs(step) > SETTLED * abs(x)
            if not is_moving.any():
                break
        is_root = abs(relation(exponent, coefficients)) < ROOT_RESIDUAL
    return np.where(is_root, abs(exponent.real), 1).min(axis=1, initial=1)


def wedge_exponent(ratio: np.ndarray, angle: float) -> np.ndarray:
    """The smallest Re λ, at most 1, for a wedge whose ρ is `ratio` times that round it.

    λ solves sin(λπ) = ±κ sin(λ(π - angle)) with κ = (ratio - 1)/(ratio + 1). It is imaginary, and the
    field has no finite energy, for real ratios between 1 - 2π/angle and its inverse.
    """
    contrast = (ratio - 1) / (ratio + 1 + 1e-12)
    signed = contrast[:, None] * np.repeat([1, -1], len(FIRST_GUESSES))

    def relation(x: np.ndarray, kappa: np.ndarray) -> np.ndarray:
        return (np.sin(x * np.pi) - kappa * np.sin(x * (np.pi - angle))) / x

    return _least_root(relation, np.tile(FIRST_GUESSES, (len(ratio), 2)), signed)


def junction_exponent(rho: np.ndarray, angles: Sequence[float], ends: tuple[bool, bool] | None = None) -> np.ndarray:
    """The same for several wedges in turn, with ρ by (wedge, frequency).

    Each wedge carries u and ρ ∂u/∂φ on by a matrix. Their product must have the eigenvalue 1, or join two walls.

    Args:
        ends: Whether u vanishes at the wall before the first wedge, and at that after the last. None without walls.
    """
    rho = (rho / abs(rho).prod(axis=0) ** (1 / len(rho)))[..., None]

    def relation(x: np.ndarray, weights: np.ndarray) -> np.ndarray:
        a, b, c, d = 1, 0, 0, 1
        for weight, angle in zip(weights, angles):
            cos, sin = np.cos(x * angle), np.sin(x * angle)
            a, b, c, d = (
                cos * a + sin * c / weight,
                cos * b + sin * d / weight,
                cos * c - sin * a * weight,
                cos * d - sin * b * weight,
            )
        # The constant field, λ = 0, is divided out.
        if ends is None:
            return (a + d - 2) / x**2
        return {(True, True): b / x, (False, False): c / x, (False, True): a, (True, False): d}[ends]

    return _least_root(relation, np.tile(FIRST_GUESSES + NEAR_ZERO, (rho.shape[1], 1)), rho)


def _at_junction(waves: Waves, corner: Corner, omega: np.ndarray) -> np.ndarray:
    structure = waves.structure
    walls = [i for i, (region, _) in enumerate(corner.wedges) if region in waves.survey.walls]

    def exponent(wedges: Sequence[tuple[int, float]], ends: tuple[bool, bool] | None = None) -> np.ndarray:
        rho = np.reshape(
            [waves.interface_coefficient(region, omega) for region, _ in wedges], (len(wedges), len(omega))
        )
        if np.allclose(rho, rho[:1], rtol=1e-9, atol=0):
            return np.full(len(omega), SMOOTH)
        return junction_exponent(rho, [max(angle, SHARPEST_ANGLE) for _, angle in wedges], ends)

    if not walls:
        return exponent(corner.wedges)
    # For light in 3D, the coefficient at interfaces is that of H, which doesn't vanish at a conductor.
    twice = 2 * corner.wedges
    vanishes = [structure.media[region].is_essential_wall and not structure.physics.is_vector for region, _ in twice]
    runs = zip(walls, [*walls[1:], walls[0] + len(corner.wedges)])
    return np.min(
        [exponent(twice[first + 1 : last], (vanishes[first], vanishes[last])) for first, last in runs], axis=0
    )


def _between_walls(waves: Waves, corner: Corner) -> float:
    """π/θ in a wedge of the angle θ, and half that between a natural and an essential wall."""
    kinds = {waves.structure.media[region].is_essential_wall for region in corner.regions & waves.survey.walls}
    return np.pi / corner.opening / len(kinds) if corner.opening else SMOOTH


def _exponent(waves: Waves, corner: Corner, omega: np.ndarray) -> np.ndarray:
    smallest = np.full(len(omega), min(_between_walls(waves, corner), SMOOTH))
    if corner.wedges:
        return np.minimum(smallest, _at_junction(waves, corner, omega))
    for first, second in combinations(corner.regions - waves.survey.walls, 2):
        ratio = waves.interface_coefficient(first, omega) / waves.interface_coefficient(second, omega)
        if not np.allclose(ratio, 1, rtol=0, atol=1e-9):
            wedge = wedge_exponent(ratio, max(corner.angle, SHARPEST_ANGLE))
            smallest = np.minimum(smallest, JUNCTION * wedge if len(corner.regions) > 2 else wedge)
    return smallest


def corner_exponents(waves: Waves, omega: np.ndarray) -> np.ndarray:
    """Re λ for each of the survey's corners (rows) at each frequency."""
    known: dict[tuple, np.ndarray] = {}
    rows = []
    for corner in waves.survey.corners:
        alike = (
            corner.regions,
            round(corner.angle, 2),
            round(corner.opening, 2),
            *((r, round(a, 2)) for r, a in corner.wedges),
        )
        if alike not in known:
            known[alike] = _exponent(waves, corner, omega)
        rows.append(known[alike])
    return np.reshape(rows, (len(rows), len(omega)))
