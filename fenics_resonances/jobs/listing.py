"""The modes in the window, from all the azimuthal orders, as one list on one space."""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.estimates.energy_balance import is_shut_in
from fenics_resonances.estimates.materials import material_errors
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.fields.space import Space
from fenics_resonances.modal.multipoles import strongest_multipole
from fenics_resonances.modal.solution import Solution
from fenics_resonances.planning.task import Task
from fenics_resonances.refinement.assessment import ESTIMATES_OF_SLACK, Assessment
from fenics_resonances.refinement.outcome import Outcome
from fenics_resonances.refinement.shortfalls import material_shortfalls
from fenics_resonances.results.record import Errors
from fenics_resonances.sorting.verdict import Evidence


@dataclass(frozen=True)
class Listing:
    """The solution, each column's errors, evidence and multipole, and the shortfalls of the modes' optical data."""

    solution: Solution
    errors: list[Errors]
    evidence: list[Evidence]
    multipoles: list[str | None]
    shortfalls: list[str]


@dataclass(frozen=True)
class _Entry:
    omega: complex
    sector: Sector
    field: np.ndarray
    errors: Errors
    evidence: Evidence
    multipole: str | None


def _multipole(task: Task, result: Assessment, mode: int) -> str | None:
    """Only a resonance of light in 3D has one, and only if it radiates into one medium. Collective."""
    level = result.level
    if (
        not (level.space.value_shape and task.scatterer.exterior.is_uniform)
        or mode not in result.accepted
        or is_shut_in(level.space, level.fields[:, [mode]])[0]
    ):
        return None
    wavenumber = float(task.waves.shortest(level.omega[[mode]])[0])
    return strongest_multipole(task.scatterer, level.space, level.omega[mode], level.fields[:, mode], wavenumber)


def _entries(task: Task, result: Assessment, space: Space) -> tuple[list[_Entry], list[str]]:
    """One order's modes with their fields on a space of at least its degree, and their shortfalls. Collective."""
    level, inside = result.level, result.in_window()
    listed, evidence = result.listed[inside], [each for each, is_in in zip(result.evidence, inside) if is_in]
    decay, decay_errors = (values[listed] for values in result.decay)
    if not task.waves.gain():
        # A passive structure has no mode above the axis: that is noise round a very high Q.
        decay = np.where(decay < ESTIMATES_OF_SLACK * decay_errors, np.minimum(decay, 0), decay)
    omega, fields = level.omega[listed].real + 1j * decay, level.fields[:, listed]
    from_fits = material_errors(task.scatterer, level.space, omega, fields)
    errors = np.transpose([result.errors[listed], decay_errors / abs(omega), from_fits.frequency]).tolist()
    if len(listed) and level.space.degree < space.degree:
        fields = space.with_ghosts(space.interpolated(level.space, fields))
    # From uᵀF'u = 1 to -uᵀF'u/(2ω) = 1, which is ∫ηu² = 1.
    fields = fields * np.sqrt(-2 * omega)
    multipoles = [_multipole(task, result, mode) for mode in listed]
    entries = [
        _Entry(omega[i], sector, fields[:, i], Errors(*errors[i]), evidence[i], multipoles[i])
        for i in range(len(listed))
        for sector in level.space.sector.twins
    ]
    return entries, material_shortfalls(task.waves.structure, omega, from_fits, np.isin(listed, result.accepted))


def list_modes(task: Task, outcome: Outcome) -> Listing:
    """By frequency, with a cosine and a sine for each mode of an order above 0. Collective."""
    with_modes = [result for result in outcome.parts if len(result.listed)] or outcome.parts
    space = max((result.level.space for result in with_modes), key=lambda each: each.degree).in_sector(Sector())
    by_order = [_entries(task, result, space) for result in with_modes]
    entries = [entry for own, _ in by_order for entry in own]
    entries.sort(key=lambda entry: (entry.omega.real, entry.omega.imag, entry.sector))
    omega, sectors = np.array([entry.omega for entry in entries], complex), [entry.sector for entry in entries]
    fields = np.column_stack([space.zeros(0), *(entry.field for entry in entries)])
    truncation = outcome.parts[0].plan.truncation
    solution = Solution(task.scatterer, task.problem.shapes, task.parts, space, truncation, omega, sectors, fields)
    shortfalls = [text for _, own in by_order for text in own]
    return Listing(
        solution,
        [entry.errors for entry in entries],
        [entry.evidence for entry in entries],
        [entry.multipole for entry in entries],
        shortfalls,
    )
