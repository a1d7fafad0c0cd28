"""Im ω of a mode of high Q, from the power that it loses and the energy that it stores.

An eigenvalue's error can be far larger than its imaginary part. But ūᵀF(ω)u = 0, expanded round Re ω, gives

    Im ω = (radiated + absorbed) / (ūᵀF'u),
    radiated = ω ∮ |f|²,    absorbed = ∫ ω² Im η |u|² - Im ρ |∇u|²,

where f is the far field. Each term is a sum of squares, which keeps its relative accuracy however small it
is. The far field comes from the induced sources, so the truncation's own error doesn't enter.
"""

import numpy as np

from fenics_resonances.assembly.space import Space
from fenics_resonances.modal.radiation import direction_rule, far_factor, radiated
from fenics_resonances.parallel import total, total_of
from fenics_resonances.sorting.sources import contrasts, induced_sources, resonator_regions
from fenics_resonances.structure.waves import Waves

# The expansion needs a mode that hardly decays while a wave crosses the structure: |Im ω| below this.
MOST_DECAY = 1e-3
# An eigenvalue gives Q well enough by itself if Im ω is this many times its error.
RESOLVED_DECAY = 300
# A vector's error radiates about as much as it moves the eigenvalue, and interferes with the true far field.
# So this share of Im ω in the eigenvalue leaves a few times its root in Q.
VECTOR_ACCURACY = 1e-6
# Residuals are too noisy to polish an eigenvalue beyond this.
ROUNDING_FLOOR = 1e-20


def needs_balance(omega: np.ndarray, errors: np.ndarray | float) -> np.ndarray:
    """Which modes have a Q that is high, and that their relative errors leave in doubt."""
    return abs(omega.imag) < np.minimum(RESOLVED_DECAY * errors * abs(omega), MOST_DECAY)


def polishing_accuracy(omega: np.ndarray, accuracy: float) -> np.ndarray:
    """The relative accuracy to polish each eigenvalue to: the given one, or what the balance needs."""
    for_balance = np.maximum(VECTOR_ACCURACY * abs(omega.imag / omega), ROUNDING_FLOOR)
    return np.where(needs_balance(omega, accuracy), np.minimum(for_balance, accuracy), accuracy)


def expansion_error(waves: Waves, omega: np.ndarray) -> np.ndarray:
    """The relative error of the balance itself: the share of its energy that a mode loses in one round trip."""
    return 4 * abs(omega.imag) * waves.shortest(omega) / abs(omega)


def _radiated(waves: Waves, space: Space, omega: complex, field: np.ndarray) -> float:
    structure = waves.structure
    # A whispering-gallery mode has as many lobes as there are waves along the rim, inside the material.
    directions, weights = direction_rule(structure.dimension, float(waves.shortest(np.array([omega]))[0]))
    # The waves cancel to many digits, so the rule is finer than the field alone would need.
    sources = induced_sources(structure, space, np.array([omega]), field[:, None], 2 * space.degree + 4)
    far_field = far_factor(structure.dimension, omega) * total_of(
        space.comm, lambda: radiated(sources, omega, directions)
    )
    return float(omega.real * weights @ abs(far_field) ** 2)


def _absorbed(waves: Waves, space: Space, frequency: np.ndarray, fields: np.ndarray) -> np.ndarray:
    """This rank's part, at real frequencies."""
    power = np.zeros(len(frequency))
    for patch in space.patches(resonator_regions(waves.structure), 2 * space.degree, 2000):
        rho, eta = contrasts(waves.structure, patch, frequency)
        if eta.imag.any():
            power += frequency**2 * (eta.imag * abs(patch.values(fields)) ** 2).sum(axis=(0, 1))
        if rho.imag.any():
            power -= (rho.imag * (abs(patch.gradients(fields)) ** 2).sum(axis=2)).sum(axis=(0, 1))
    return power


def _stored(space: Space, fields: np.ndarray) -> np.ndarray:
    """ūᵀF'u, which is negative.

    The conjugate of a mode of high Q is a combination of itself and its copies, Ū = UC. With UᵀF'U = I, the
    diagonal of C is the answer. It includes the evanescent field beyond the mesh.
    """
    own = fields[: space.rows]
    hermitian, symmetric = total(space.comm, np.array([own.conj().T @ own, own.T @ own]))
    return np.diag(np.linalg.lstsq(hermitian, symmetric.conj())[0]).real


def balanced_decay(waves: Waves, space: Space, omega: np.ndarray, fields: np.ndarray) -> np.ndarray:
    """Im ω of modes with UᵀF'U = I. They must include all the copies of each. Collective."""
    radiation = np.array([_radiated(waves, space, value, field) for value, field in zip(omega, fields.T)])
    absorption = total_of(space.comm, lambda: _absorbed(waves, space, omega.real, fields))
    return (radiation + absorption) / _stored(space, fields)
