"""The permittivity of a Drude-Lorentz model, its poles and its zeros. Frequencies are in the model's own unit.

Oscillator j has the strength f_j, the asymmetry a_j, the resonance ω_j and the damping γ_j. With the time factor
exp(-iωt), a field E gives it the displacement x_j, and all of them make up the displacement field D:

    (ω_j² - ω² - iωγ_j) x_j = E,    D = ε_∞ E + ω_p² Σ (f_j - iωa_j) x_j.
"""

import cmath

import numpy as np

from fenics_resonances.problem.materials import DrudeLorentz, Oscillator


def _asymmetry(oscillator: Oscillator) -> float:
    return 0.0 if oscillator.asymmetry is None else oscillator.asymmetry


def permittivity(model: DrudeLorentz, omega: np.ndarray) -> np.ndarray:
    """ε = D/E = ε_∞ + ω_p² Σ (f_j - iωa_j) / (ω_j² - ω² - iωγ_j)."""
    total = np.zeros_like(omega, complex)
    for oscillator in model.oscillators:
        charge = oscillator.strength - 1j * omega * _asymmetry(oscillator)
        detuning = oscillator.resonance**2 - omega**2
        total += charge / (detuning - 1j * omega * oscillator.damping)
    return model.epsilon_infinity + model.plasma**2 * total


def poles(model: DrudeLorentz) -> list[complex]:
    """The free oscillations, with E = 0: ω = -iγ_j/2 ± √(ω_j² - γ_j²/4)."""
    found = []
    for oscillator in model.oscillators:
        decay = oscillator.damping / 2
        ringing = cmath.sqrt(oscillator.resonance**2 - decay**2)
        found.append(ringing - 1j * decay)
        found.append(-ringing - 1j * decay)
    return found


def zeros(model: DrudeLorentz) -> list[complex]:
    """The longitudinal oscillations, with D = 0. A pole that several oscillators share is among them too.

    D = 0 gives E in terms of the displacements, which then obey ω²x = Kx - iωCx with

        K_ij = ω_j² δ_ij + ω_p² f_j/ε_∞,    C_ij = γ_j δ_ij + ω_p² a_j/ε_∞.

    That is a linear eigenproblem for the pair (x, ωx).
    """
    count = len(model.oscillators)
    coupling = model.plasma**2 / model.epsilon_infinity
    stiffness = np.zeros((count, count))
    friction = np.zeros((count, count))
    for j, oscillator in enumerate(model.oscillators):
        stiffness[:, j] = coupling * oscillator.strength
        stiffness[j, j] += oscillator.resonance**2
        friction[:, j] = coupling * _asymmetry(oscillator)
        friction[j, j] += oscillator.damping
    upper = [np.zeros((count, count)), np.eye(count)]
    lower = [stiffness, -1j * friction]
    return np.linalg.eigvals(np.block([upper, lower])).tolist()
