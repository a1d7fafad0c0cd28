"""What the misfit of a pole model does to the resonances, to first order."""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.eigenvectors import Eigenvectors
from fenics_resonances.fields.space import Space
from fenics_resonances.modal.sensitivity import permittivity_slopes
from fenics_resonances.scatterer import Scatterer

# A misfit of the loss that is beyond the data's scatter may change a Q by this share.
MOST_CHANGE_OF_Q = 0.1


@dataclass(frozen=True)
class MaterialErrors:
    """What the fits of optical data leave uncertain, with one entry for each mode.

    Attributes:
        frequency: Its relative error from all the fits.
        doubtful_q: Whether a model's loss leaves its Q in doubt.
        undetermined: Whether the data leave ε open at its frequency.
    """

    frequency: np.ndarray
    doubtful_q: np.ndarray
    undetermined: np.ndarray


def material_errors(scatterer: Scatterer, space: Space, omega: np.ndarray, vectors: Eigenvectors) -> MaterialErrors:
    """The sum of |dω/dε| |δε| over the fitted materials, and what it leaves in doubt. Collective.

    Args:
        omega: The modes' eigenvalues.
        vectors: Their eigenvectors, with vᵀF'u = 1.
    """
    structure = scatterer.structure
    shifts = np.zeros(len(omega))
    decay_shifts = np.zeros(len(omega))
    undetermined = np.zeros(len(omega), bool)
    energies = (omega * structure.frequency_in("eV")).tolist()
    if len(omega):
        for name, fit in structure.fits.items():
            slopes = abs(permittivity_slopes(scatterer, space, name, omega, vectors))
            for mode, energy in enumerate(energies):
                shifts[mode] += slopes[mode] * fit.uncertainty(energy)
                decay_shifts[mode] += slopes[mode] * fit.unexplained_loss(energy.real)
                undetermined[mode] |= fit.is_undetermined(energy)
    doubtful_q = decay_shifts > MOST_CHANGE_OF_Q * abs(omega.imag)
    return MaterialErrors(shifts / abs(omega), doubtful_q, undetermined)
