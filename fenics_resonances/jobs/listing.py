"""The modes in the window, from all the sectors, as one list on one space."""

from dataclasses import dataclass, replace

import numpy as np

from fenics_resonances.eigenvectors import Eigenvectors
from fenics_resonances.estimates.energy_balance import is_shut_in
from fenics_resonances.estimates.materials import material_errors
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.fields.space import Space
from fenics_resonances.jobs.unfolding import unfolded_vectors
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.meshing.symmetry import unfolded
from fenics_resonances.modal.multipoles import strongest_multipoles
from fenics_resonances.modal.solution import Solution
from fenics_resonances.planning.task import Task
from fenics_resonances.refinement.assessment import ESTIMATES_OF_SLACK, Assessment
from fenics_resonances.refinement.outcome import Outcome
from fenics_resonances.refinement.shortfalls import material_shortfalls
from fenics_resonances.results.record import Errors
from fenics_resonances.sorting.verdict import Evidence


@dataclass(frozen=True)
class Listing:
    """The solution, what is known of each of its columns, and the shortfalls of the modes' optical data."""

    solution: Solution
    errors: list[Errors]
    evidence: list[Evidence]
    multipoles: list[str | None]
    parities: list[str | None]
    shortfalls: list[str]


@dataclass(frozen=True)
class _Entry:
    omega: complex
    sector: Sector
    team: int
    errors: Errors
    evidence: Evidence
    multipole: str | None


def _multipoles(task: Task, result: Assessment, listed: np.ndarray) -> dict[int, str | None]:
    """By mode. Only a resonance of light in 3D has one, and only if it radiates into one medium. Collective."""
    level, modes = result.level, np.intersect1d(listed, result.accepted)
    if not (len(modes) and task.scatterer.exterior.has_multipoles):
        return {}
    modes = modes[~is_shut_in(level.space, level.fields[:, modes])]
    if not len(modes):
        return {}
    omega, fields = level.omega[modes], level.fields[:, modes]
    names = strongest_multipoles(task.scatterer, level.space, omega, fields, result.errors[modes])
    return dict(zip(modes.tolist(), names))


def _on_last_space(task: Task, outcome: Outcome, own: Space, fields: np.ndarray, space: Space) -> np.ndarray:
    """From one of a lower degree, or on a mesh that the last was cut from. Collective."""
    successors = [*(ancestor.partition for ancestor in outcome.ancestors[1:]), outcome.partition]
    for ancestor, partition in zip(outcome.ancestors, successors):
        if own.partition is ancestor.partition:
            coarse, own = own, task.scatterer.space(partition, own.degree)
            fields = own.from_coarser(coarse, fields, ancestor.refinement)
    return space.with_ghosts(space.interpolated(own, fields)) if own.degree < space.degree else fields


def _entries(
    task: Task, outcome: Outcome, result: Assessment, space: Space
) -> tuple[list[_Entry], Eigenvectors, list[str]]:
    """One sector's modes, their fields on a space of at least its degree, and their shortfalls. Collective."""
    level, inside = result.level, result.in_window()
    listed = result.listed[inside]
    evidence = [each for each, is_in in zip(result.evidence, inside) if is_in]
    decay, decay_errors = (values[listed] for values in result.decay)
    if not task.waves.gain():
        # A passive structure has no mode above the axis: that is noise round a very high Q.
        decay = np.where(decay < ESTIMATES_OF_SLACK * decay_errors, np.minimum(decay, 0), decay)
    omega = level.omega[listed].real + 1j * decay
    fields = level.vectors[listed]
    from_fits = material_errors(task.scatterer, level.space, omega, fields)
    errors = np.transpose([result.errors[listed], decay_errors / abs(omega), from_fits.frequency]).tolist()
    fields = fields.mapped(lambda block: _on_last_space(task, outcome, level.space, block, space))
    # From vᵀF'u = 1 to -vᵀF'u/(2ω) = 1, which is ∫ηvu = 1.
    fields = fields.mapped(lambda block: block * np.sqrt(-2 * omega))
    multipoles = _multipoles(task, result, listed)
    entries = [
        _Entry(omega[i], result.sector, outcome.team.number, Errors(*errors[i]), evidence[i], multipoles.get(mode))
        for i, mode in enumerate(listed)
    ]
    return (
        entries,
        fields,
        material_shortfalls(task.waves.structure, omega, from_fits, np.isin(listed, result.accepted)),
    )


def _space_of_team(task: Task, outcome: Outcome) -> Space:
    """At the highest degree at which any sector has modes. Collective."""
    degree = max(outcome.each(lambda part: (len(part.listed) > 0, part.level.space.degree)))[1]
    # A sector may have been finished on a coarser mesh.
    spaces = [part.level.space for part in outcome.parts if part.level.space.partition is outcome.partition]
    made = [space for space in spaces if space.degree == degree]
    return (made[0] if made else task.scatterer.space(outcome.partition, degree)).in_sector(Sector())


def list_modes(task: Task, outcome: Outcome) -> Listing:
    """By frequency, with a cosine and a sine for each mode of an order above 0. Collective."""
    team = outcome.team
    frame = task.waves.structure.frame
    space = _space_of_team(task, outcome)
    own = team.together(lambda: [_entries(task, outcome, part, space) for part in outcome.parts if len(part.listed)])
    entries = team.gathered(lambda: [entry for each, _, _ in own for entry in each])
    shortfalls = team.gathered(lambda: [text for _, _, texts in own for text in texts])
    scatterer = task.scatterer.unfolded()
    fields = Eigenvectors.joined([Eigenvectors(space.zeros(0)), *(each for _, each, _ in own)])
    if team.count > 1 or frame.mirrors:
        whole = scatterer.space(Partition(team.world, unfolded(outcome.partition.whole, frame.mirrors)), space.degree)
        by_team = [[entry.sector for entry in entries if entry.team == number] for number in range(team.count)]
        fields = unfolded_vectors(team, frame, space, whole, fields, by_team)
        space = whole

    rows = [
        (replace(entry, sector=twin), column)
        for column, entry in enumerate(entries)
        for twin in entry.sector.degenerate_pair
    ]
    rows.sort(key=lambda row: (row[0].omega.real, row[0].omega.imag, row[0].sector))
    entries = [entry for entry, _ in rows]
    fields = fields[[column for _, column in rows]]
    omega = np.array([e.omega for e in entries], complex)
    sectors = [Sector(e.sector.order, e.sector.is_sine) for e in entries]
    return Listing(
        Solution(scatterer, task.problem.bodies, task.parts, space, outcome.plan.truncation, omega, sectors, fields),
        [entry.errors for entry in entries],
        [entry.evidence for entry in entries],
        [entry.multipole for entry in entries],
        [task.scatterer.symmetry.parity_name(entry.sector) for entry in entries],
        shortfalls,
    )
