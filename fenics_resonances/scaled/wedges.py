"""The exponents λ of the fields u = r^λ Φ(φ) that solve ∇·(ρ∇u) = 0 where wedges meet.

In each wedge Φ is a sum of cos λφ and sin λφ. Between two wedges, u and ρ ∂u/∂φ are continuous.
"""

from collections.abc import Callable, Sequence

import numpy as np

# From λ and some coefficients to a value that is zero at an exponent.
Relation = Callable[[np.ndarray, np.ndarray], np.ndarray]

# Newton's method starts near each kind of root: real, just off the axis, complex and nearly imaginary.
FIRST_GUESSES = (0.9, 0.5 + 0.01j, 0.25 + 0.25j, 0.25 - 0.25j, 0.1 + 1j, 0.1 - 1j)
# A junction has all its symmetries in one relation, with roots closer together, and gets these guesses too.
NEAR_ZERO = (0.05 + 0.02j, 0.05 + 0.4j, 0.05 - 0.4j, 0.7 - 0.01j)
# A guess takes at most so many steps.
NEWTON_STEPS = 30
# A longer step than this could jump to the next root, which is about 1 away.
LONGEST_STEP = 0.4
# The step in λ of the difference quotient for the relation's slope.
DIFFERENCE = 1e-7
# A guess stops after a relative step below this. A looser limit leaves a large residual at a contrast of millions.
SETTLED = 1e-14
# A guess has converged to a root if the relation is below this there.
ROOT_RESIDUAL = 1e-4
# This keeps the contrast finite at the ratio -1.
OFF_THE_POLE = 1e-12


def _least_root(relation: Relation, guesses: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """For each row of guesses, the smallest Re λ of the roots that Newton's method finds, and at most 1.

    The last two axes of the relation's coefficients broadcast against the guesses.
    """
    shape = coefficients.shape[:-2] + guesses.shape
    coefficients = np.broadcast_to(coefficients, shape)
    exponents = guesses.copy()
    is_moving = np.ones(guesses.shape, bool)
    with np.errstate(all="ignore"):
        for _ in range(NEWTON_STEPS):
            moving = exponents[is_moving]
            own = coefficients[..., is_moving]
            value = relation(moving, own)
            ahead = relation(moving + DIFFERENCE, own)
            step = value * DIFFERENCE / (ahead - value)
            shortening = np.maximum(abs(step) / LONGEST_STEP, 1)
            exponents[is_moving] = moving - step / shortening
            is_moving[is_moving] = abs(step) > SETTLED * abs(moving)
            if not is_moving.any():
                break
        is_root = abs(relation(exponents, coefficients)) < ROOT_RESIDUAL
    real_parts = np.where(is_root, abs(exponents.real), 1)
    return real_parts.min(axis=1, initial=1)


def wedge_exponent(ratio: np.ndarray, angle: float) -> np.ndarray:
    """The smallest Re λ, at most 1, for a wedge whose ρ is `ratio` times that round it.

    λ solves sin(λπ) = ±κ sin(λ(π - angle)) with κ = (ratio - 1)/(ratio + 1). It is imaginary, and the
    field has no finite energy, for real ratios between 1 - 2π/angle and its inverse.
    """

    def relation(exponent: np.ndarray, kappa: np.ndarray) -> np.ndarray:
        left = np.sin(exponent * np.pi)
        right = kappa * np.sin(exponent * (np.pi - angle))
        # The constant field, λ = 0, is divided out.
        return (left - right) / exponent

    contrast = (ratio - 1) / (ratio + 1 + OFF_THE_POLE)
    signs = np.repeat([1, -1], len(FIRST_GUESSES))
    guesses = np.tile(FIRST_GUESSES, (len(ratio), 2))
    return _least_root(relation, guesses, contrast[:, None] * signs)


def _transfer_matrix(exponent: np.ndarray, rho: np.ndarray, angles: Sequence[float]) -> tuple[np.ndarray, ...]:
    """The entries of the matrix that carries (Φ, ρΦ'/λ) across some wedges in turn.

    ⎛a b⎞ = Π ⎛  cos λθ     sin λθ / ρ⎞
    ⎝c d⎠     ⎝-ρ sin λθ    cos λθ    ⎠
    """
    a = d = np.ones(())
    b = c = np.zeros(())
    for own, angle in zip(rho, angles):
        cos = np.cos(exponent * angle)
        sin = np.sin(exponent * angle)
        a, c = cos * a + sin * c / own, cos * c - sin * a * own
        b, d = cos * b + sin * d / own, cos * d - sin * b * own
    return a, b, c, d


def junction_exponent(rho: np.ndarray, angles: Sequence[float], ends: tuple[bool, bool] | None = None) -> np.ndarray:
    """The smallest Re λ, at most 1, for several wedges in turn.

    Each wedge carries u and ρ ∂u/∂φ on by a matrix. Their product must have the eigenvalue 1, or join two walls.

    Args:
        rho: By (wedge, frequency).
        angles: Of each wedge, in radians.
        ends: Whether u vanishes at the wall before the first wedge, and at that after the last. None without walls.

    Returns:
        One exponent for each frequency.
    """

    def relation(exponent: np.ndarray, weights: np.ndarray) -> np.ndarray:
        a, b, c, d = _transfer_matrix(exponent, weights, angles)
        # Where λ = 0 is a root, it is divided out.
        if ends is None:
            # The determinant is 1, so the eigenvalue 1 means the trace 2.
            return (a + d - 2) / exponent**2
        vanishes_first, vanishes_last = ends
        if vanishes_first:
            return b / exponent if vanishes_last else d
        return a if vanishes_last else c / exponent

    wedge_count, frequency_count = rho.shape
    geometric_mean = abs(rho).prod(axis=0) ** (1 / wedge_count)
    weights = rho / geometric_mean
    guesses = np.tile(FIRST_GUESSES + NEAR_ZERO, (frequency_count, 1))
    return _least_root(relation, guesses, weights[..., None])
