"""What the misfit of a pole model does to the resonances, to first order."""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.dispersion.fit import MaterialFit
from fenics_resonances.fields.space import FEW_POINTS, Space
from fenics_resonances.parallel import total
from fenics_resonances.scaled.medium import Medium
from fenics_resonances.scatterer import Scatterer

# A misfit of the loss that is beyond the data's scatter may change a Q by this share.
MOST_CHANGE_OF_Q = 0.1
# Relative, for central differences of ρ and η as functions of ε.
STEP = 1e-6


def _sensitivities(scatterer: Scatterer, space: Space, name: str, omega: np.ndarray, fields: np.ndarray) -> np.ndarray:
    """|dω/dε| = |uᵀ(∂F/∂ε)u| for one material, and modes with uᵀF'u = 1. Collective.

    The part of a layer that lies in the PML is left out, as the estimate needs only its size.
    """
    structure = scatterer.structure
    integrals = np.zeros((2, len(omega)), complex)
    regions = [region for region, medium in enumerate(structure.media) if medium.name == name]
    for patch in space.patches(regions, 2 * space.degree, FEW_POINTS):
        integrals += scatterer.formulation.squares(patch, fields)
    stiffness, mass = total(space.comm, integrals)
    rho, eta = _slopes(structure.media[regions[0]], structure.fits[name], omega)
    return abs(rho * stiffness - omega**2 * eta * mass)


def _slopes(medium: Medium, fit: MaterialFit, omega: np.ndarray) -> list[np.ndarray]:
    """dρ/dε and dη/dε."""
    permittivity = fit.model.permittivity(omega * medium.model_frequency)
    ahead, behind = (medium.relative({"permittivity": permittivity * (1 + sign * STEP)}) for sign in (1, -1))
    return [(first - second) / (2 * STEP * permittivity) for first, second in zip(ahead, behind)]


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


def material_errors(scatterer: Scatterer, space: Space, omega: np.ndarray, fields: np.ndarray) -> MaterialErrors:
    """For modes with uᵀF'u = 1. Collective."""
    structure = scatterer.structure
    shifts, decay_shifts = np.zeros((2, len(omega)))
    undetermined = np.zeros(len(omega), bool)
    energies = (omega * structure.frequency_in("eV")).tolist()
    for name, fit in structure.fits.items() if len(omega) else ():
        sensitivities = _sensitivities(scatterer, space, name, omega, fields)
        shifts += sensitivities * [fit.uncertainty(energy) for energy in energies]
        decay_shifts += sensitivities * [fit.unexplained_loss(energy.real) for energy in energies]
        undetermined |= [fit.is_undetermined(energy) for energy in energies]
    return MaterialErrors(shifts / abs(omega), decay_shifts > MOST_CHANGE_OF_Q * abs(omega.imag), undetermined)
