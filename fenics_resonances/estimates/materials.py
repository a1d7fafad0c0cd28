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
    """For each mode.

    Attributes:
        frequency: Its relative error from all the fits.
        doubtful_q: Whether a model's loss leaves its Q in doubt.
        undetermined: Whether the data leave ε open at its frequency.
    """

    frequency: np.ndarray
    doubtful_q: np.ndarray
    undetermined: np.ndarray


def material_errors(scatterer: Scatterer, space: Space, omega: np.ndarray, vectors: Eigenvectors) -> MaterialErrors:
    """For modes with vᵀF'u = 1. Collective."""
    structure = scatterer.structure
    shifts, decay_shifts = np.zeros((2, len(omega)))
    undetermined = np.zeros(len(omega), bool)
    energies = (omega * structure.frequency_in("eV")).tolist()
    for name, fit in structure.fits.items() if len(omega) else ():
        sensitivities = abs(permittivity_slopes(scatterer, space, name, omega, vectors))
        shifts += sensitivities * [fit.uncertainty(energy) for energy in energies]
        decay_shifts += sensitivities * [fit.unexplained_loss(energy.real) for energy in energies]
        undetermined |= [fit.is_undetermined(energy) for energy in energies]
    return MaterialErrors(shifts / abs(omega), decay_shifts > MOST_CHANGE_OF_Q * abs(omega.imag), undetermined)
