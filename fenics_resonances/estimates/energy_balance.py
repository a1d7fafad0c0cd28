"""Im ω of a mode of high Q, from the power that it loses and the energy that it stores.

An eigenvalue's error can be far larger than its imaginary part. But ūᵀF(ω)u = 0, expanded round Re ω, gives

    Im ω = (radiated + absorbed) / (ūᵀF'u),
    radiated = ∮ ρk|f|²,    absorbed = ∫ ω² Im η |u|² - Im ρ |∇u|²,

where f is the far field. Each term is a sum of squares, which keeps its relative accuracy however small it
is. The far field comes from the induced sources, so the truncation's own error doesn't enter.
"""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.eigenvectors import Eigenvectors
from fenics_resonances.fields.space import FEW_POINTS, Space
from fenics_resonances.meshing.cells import PML
from fenics_resonances.parallel import total, total_of
from fenics_resonances.problem.settings import WHISPERING_ORDER
from fenics_resonances.scaled.waves import Waves
from fenics_resonances.scatterer import Scatterer

# The expansion needs a mode that hardly decays while a wave crosses the structure: |Im ω| below this.
MOST_DECAY = 1e-3
# An eigenvalue gives Q well enough by itself if Im ω is this many times its error.
RESOLVED_DECAY = 300
# A vector's error radiates about as much as it moves the eigenvalue, and interferes with the true far field.
# So this share of Im ω in the eigenvalue leaves a few times its root in Q.
VECTOR_ACCURACY = 1e-6
# Residuals are too noisy to polish an eigenvalue beyond this.
ROUNDING_FLOOR = 1e-20
# At a high azimuthal order, the vector's error has that order too, and radiates as little as the mode.
HIGH_ORDER_FLOOR = 1e-9
# The sources' waves cancel to many digits, so their quadrature rule is this much finer than the field alone needs.
EXTRA_DEGREE = 4


def needs_balance(omega: np.ndarray, errors: np.ndarray | float) -> np.ndarray:
    """Which modes have a Q that is high, and that their relative errors leave in doubt."""
    resolved_decay = RESOLVED_DECAY * errors * abs(omega)
    return abs(omega.imag) < np.minimum(resolved_decay, MOST_DECAY)


def polishing_accuracy(omega: np.ndarray, accuracy: float, order: int = 0) -> np.ndarray:
    """The relative accuracy to polish each eigenvalue to: the given one, or what the balance needs.

    Args:
        omega: The eigenvalues.
        accuracy: What would do without the balance.
        order: The modes' azimuthal order.
    """
    floor = HIGH_ORDER_FLOOR if order >= WHISPERING_ORDER else ROUNDING_FLOOR
    relative_decay = abs(omega.imag / omega)
    for_balance = np.maximum(VECTOR_ACCURACY * relative_decay, floor)
    for_balance = np.minimum(for_balance, accuracy)
    return np.where(needs_balance(omega, accuracy), for_balance, accuracy)


def _error_of_expansion(waves: Waves, omega: np.ndarray) -> np.ndarray:
    """The relative error of the balance at any degree: the energy lost in one round trip, and the vector's error."""
    round_trip = 4 * waves.largest_wavenumber(omega) / abs(omega)
    return round_trip * abs(omega.imag) + 2 * VECTOR_ACCURACY**0.5


def _radiated(scatterer: Scatterer, waves: Waves, space: Space, omega: complex, field: np.ndarray) -> float:
    """∮ ρk|f|² for one mode. Collective."""
    radiation = scatterer.exterior.far_field
    # A whispering-gallery mode has as many lobes as there are waves along the rim, inside the material.
    wavenumber = waves.largest_wavenumber(np.array([omega]))[0]
    directions, weights = radiation.direction_rule(float(wavenumber), space.sector)
    weights = weights * radiation.shares_of_mesh(directions)
    directions = directions[weights > 0]
    weights = weights[weights > 0] * radiation.admittance(omega.real, directions)
    if not weights.any():
        # A lattice's orders may all be closed, or forbidden by the mode's parities.
        return 0.0
    rule_degree = 2 * space.degree + EXTRA_DEGREE
    far_field = scatterer.far_field(space, omega, field, directions, rule_degree)
    by_component = weights @ abs(far_field) ** 2
    return float(by_component.sum())


def _absorbed(scatterer: Scatterer, space: Space, frequency: np.ndarray, fields: np.ndarray) -> np.ndarray:
    """This rank's part of each mode's absorption, at real frequencies."""
    regions = scatterer.structure.resonator_regions
    absorbed = np.zeros(len(frequency))
    for patch in space.patches(regions, 2 * space.degree, FEW_POINTS):
        absorbed = absorbed + scatterer.formulation.absorption(patch, frequency, fields)
    return absorbed


def _stored(space: Space, vectors: Eigenvectors) -> tuple[np.ndarray, np.ndarray]:
    """ūᵀF'u, which is negative, and its relative error.

    The conjugate of a mode of high Q is a combination of its left vector and those of its copies, Ū = VC. With
    VᵀF'U = I, the diagonal of C is the answer. It includes the evanescent field beyond the mesh. That holds only where
    the coordinates are real, so C is fitted outside any PML. What the fit leaves is the part of the mode that leaks.
    """
    is_physical = space.cells.regions != PML

    def physical_part(fields: np.ndarray) -> np.ndarray:
        return space.by_cell(fields)[is_physical].reshape(-1, vectors.count)

    physical = vectors.mapped(physical_part)
    # The normal equations are VᴴV C = VᴴŪ.
    gram = total(space.comm, physical.left.conj().T @ physical.left)
    overlaps = total(space.comm, physical.left.T @ physical.right)
    local_squares = (abs(physical.right) ** 2).sum(axis=0)
    squares = total(space.comm, local_squares)
    combinations = np.linalg.lstsq(gram, overlaps.conj())[0]
    fitted_share = np.diag(overlaps.T @ combinations).real / squares
    return np.diag(combinations).real, abs(1 - fitted_share)


def is_shut_in(space: Space, fields: np.ndarray) -> np.ndarray:
    """Which modes live behind walls. The two sides don't couple, so what such a mode has outside is noise.

    Collective.
    """
    squares = (abs(space.by_cell(fields)) ** 2).sum(axis=1)
    local_sums = np.array([space.partition.shut_in @ squares, squares.sum(axis=0)])
    inside, whole = total(space.comm, local_sums)
    return inside > whole / 2


@dataclass(frozen=True)
class Balance:
    """For each mode, the parts of Im ω that are due to radiation and to absorption, and their relative error."""

    radiated: np.ndarray
    absorbed: np.ndarray
    inherent_error: np.ndarray

    @property
    def decay(self) -> np.ndarray:
        """Im ω."""
        return self.radiated + self.absorbed


def energy_balance(
    scatterer: Scatterer, waves: Waves, space: Space, omega: np.ndarray, vectors: Eigenvectors
) -> Balance:
    """Im ω of some modes, from what they lose and store. Collective.

    Args:
        omega: The modes' eigenvalues. They must include all the copies of each.
        vectors: Their eigenvectors, with VᵀF'U = I.
    """
    fields = vectors.right
    radiates = np.ones(len(omega), bool)
    if waves.survey.walls:
        radiates = ~is_shut_in(space, fields)
    radiation = np.zeros(len(omega))
    for mode in np.flatnonzero(radiates):
        radiation[mode] = _radiated(scatterer, waves, space, omega[mode], fields[:, mode])
    absorption = total_of(space.comm, lambda: _absorbed(scatterer, space, omega.real, fields))
    stored, error_of_stored = _stored(space, vectors)
    balanced = omega.real + 1j * (radiation + absorption) / stored
    error = _error_of_expansion(waves, balanced) + error_of_stored
    return Balance(radiation / stored, absorption / stored, error)
