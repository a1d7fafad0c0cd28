"""Optical data against their pole models, in the driven problem."""

from dataclasses import replace

import numpy as np

from fenics_resonances.modal.sensitivity import permittivity_slopes
from fenics_resonances.modal.solution import Solution
from fenics_resonances.scaled.structure import ScaledStructure
from fenics_resonances.scatterer import Scatterer

# A frequency that was copied from the table of resonances is within this share of the mode's.
PRINTED_DIGITS = 1e-6
# Frequencies miss a peak if they are this many times further from the data's pole than from the model's. They then
# show under a quarter of its height.
MISSED_PEAK = 2.0
# A misfit of the loss is relative to the loss there, or to this share of the largest if that is more.
FAINTEST_LOSS = 1e-3


def with_measured_data(solution: Solution) -> Solution:
    """The same solution for solves at real frequencies, with ε from any optical data themselves."""
    structure = solution.structure
    if not structure.fits:
        return solution
    media = tuple(replace(medium, data=structure.fits.get(medium.name)) for medium in structure.media)
    return replace(solution, scatterer=Scatterer.of(replace(structure, media=media)))


def _shift_of_peak(solution: Solution, column: int) -> float:
    """How far Re ω of a mode moves when the data replace the models, to first order. Collective."""
    omega, field = solution.omega[[column]], solution.vectors[[column]]
    energy = omega.real * solution.structure.frequency_in("eV")
    change = np.zeros(1, complex)
    for name, fit in solution.structure.fits.items():
        slope = permittivity_slopes(solution.scatterer, solution.space_of(column), name, omega, field)
        change += slope * (fit.measured(energy) - fit.model.permittivity(energy))
    # A solution's modes have vᵀF'u = -2ω.
    return float((change / (2 * omega)).real[0])


def missed_peaks(solution: Solution, omega: np.ndarray) -> list[str]:
    """Warnings for frequencies that aim at a sharp resonance, which the data put elsewhere. Collective."""
    structure = solution.structure
    warnings = []
    for column, pole in enumerate(solution.omega if structure.fits else ()):
        is_aimed_at = abs(omega - pole.real).min() <= max(abs(pole.imag), PRINTED_DIGITS * pole.real)
        if not is_aimed_at:
            continue
        moved = pole + _shift_of_peak(solution, column)
        if abs(omega - moved).min() > MISSED_PEAK * abs(omega - pole).min():
            listed, peak = pole.real * structure.frequency, moved.real * structure.frequency
            warnings.append(
                f"frequencies: a response takes ε from the optical data, and the resonance at {listed:.7g} "
                f"{structure.unit} is that of their pole model. The data move its peak by more than its width, to "
                f"about {peak:.7g}; add frequencies round that, or use expansion for the model's own peak"
            )
    return list(dict.fromkeys(warnings))


def most_affected(structure: ScaledStructure, omega: np.ndarray, poles: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """A few of the frequencies, at which the misfits are likely to change a response most. None without fits.

    Args:
        terms: Each pole's part of the response, by (pole, frequency).
    """
    energy = omega * structure.frequency_in("eV")
    # A change of ε moves the poles, which tells most where their terms are steep.
    # A bound state has no term, and may lie at one of the frequencies.
    distances = np.where(terms == 0, 1, omega - poles[:, None])
    steepness = abs(terms / distances).sum(axis=0)
    chosen = set()
    for fit in structure.fits.values():
        measured = fit.measured(energy)
        modelled = fit.model.permittivity(energy)
        misfit = abs(modelled - measured)
        # Absorption follows the loss relatively, however weak that is.
        loss = np.maximum(measured.imag, FAINTEST_LOSS * max(measured.imag.max(), modelled.imag.max()))
        of_loss = np.divide(abs(modelled.imag - measured.imag), loss, out=np.zeros(len(omega)), where=loss > 0)
        for effect in (misfit, misfit * steepness, of_loss, of_loss * steepness):
            chosen.add(int(effect.argmax()))
    return omega[sorted(chosen)]
