"""The modes in the window, from all the sectors, as one list on one space."""

from dataclasses import replace
from functools import partial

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
from fenics_resonances.refinement.assessment import Assessment, Decay
from fenics_resonances.refinement.decay import lie_in_window, measure_decay
from fenics_resonances.refinement.outcome import Outcome
from fenics_resonances.refinement.screening import ESTIMATES_OF_SLACK
from fenics_resonances.refinement.shortfalls import material_shortfalls
from fenics_resonances.results.record import ListedMode


def _multipoles(task: Task, result: Assessment, listed: np.ndarray) -> dict[int, str | None]:
    """By mode. Only a resonance of light in 3D has one, and only if it radiates into one medium. Collective."""
    level = result.level
    modes = np.intersect1d(listed, result.accepted)
    if not (len(modes) and task.scatterer.exterior.has_multipoles):
        return {}
    modes = modes[~is_shut_in(level.space, level.fields[:, modes])]
    if not len(modes):
        return {}
    omega = level.omega[modes]
    fields = level.fields[:, modes]
    errors = result.errors[modes]
    names = strongest_multipoles(task.scatterer, level.space, omega, fields, errors)
    return dict(zip(modes.tolist(), names))


def _on_last_space(task: Task, outcome: Outcome, own: Space, fields: np.ndarray, space: Space) -> np.ndarray:
    """Fields on `space`, from their `own` of a lower degree or on a mesh that the last was cut from. Collective."""
    successors = [ancestor.partition for ancestor in outcome.ancestors[1:]]
    successors.append(outcome.partition)
    for ancestor, successor in zip(outcome.ancestors, successors):
        if own.partition is ancestor.partition:
            finer = task.scatterer.space(successor, own.degree)
            fields = finer.from_coarser(own, fields, ancestor.refinement)
            own = finer
    if own.degree < space.degree:
        return space.with_ghosts(space.interpolated(own, fields))
    return fields


def _best_frequencies(task: Task, result: Assessment, decay: Decay) -> np.ndarray:
    """The level's eigenvalues with their best Im ω."""
    imag = decay.values
    if not task.waves.amplifying_media():
        # A passive structure has no mode above the axis: that is noise round a very high Q.
        may_be_noise = imag < ESTIMATES_OF_SLACK * decay.errors
        imag = np.where(may_be_noise, np.minimum(imag, 0), imag)
    return result.level.omega.real + 1j * imag


def _list_sector(
    task: Task, outcome: Outcome, result: Assessment, space: Space
) -> tuple[list[ListedMode], Eigenvectors, list[str]]:
    """One sector's modes, their vectors on a space of at least its degree, and their shortfalls. Collective."""
    level = result.level
    decay = measure_decay(result)
    listed = result.listed[lie_in_window(result, decay)]
    omega = _best_frequencies(task, result, decay)[listed]
    vectors = level.vectors[listed]
    from_fits = material_errors(task.scatterer, level.space, omega, vectors)
    is_accepted = np.isin(listed, result.accepted)
    shortfalls = material_shortfalls(task.waves.structure, omega, from_fits, is_accepted)

    errors = result.errors[listed]
    decay_errors = decay.errors[listed] / abs(omega)
    evidence = dict(zip(result.listed, result.evidence))
    multipoles = _multipoles(task, result, listed)
    modes = []
    for column, index in enumerate(listed):
        mode = ListedMode(
            omega=complex(omega[column]),
            sector=result.sector,
            error=float(errors[column]),
            decay_error=float(decay_errors[column]),
            material_error=float(from_fits.frequency[column]),
            evidence=evidence[index],
            multipole=multipoles.get(index),
            parity=task.scatterer.symmetry.parity_name(result.sector),
        )
        modes.append(mode)

    # From vᵀF'u = 1 to -vᵀF'u/(2ω) = 1, which is ∫ηvu = 1.
    factors = np.sqrt(-2 * omega)

    def carried_and_scaled(fields: np.ndarray) -> np.ndarray:
        return _on_last_space(task, outcome, level.space, fields, space) * factors

    return modes, vectors.mapped(carried_and_scaled), shortfalls


def _list_own_sectors(task: Task, outcome: Outcome, space: Space) -> tuple[list[ListedMode], Eigenvectors, list[str]]:
    """The modes of this team's sectors in turn, their vectors on a space, and their shortfalls. Collective."""
    modes = []
    blocks = [Eigenvectors(space.zeros(0))]
    shortfalls = []
    for part in outcome.parts:
        if len(part.listed):
            of_sector, vectors, texts = _list_sector(task, outcome, part, space)
            modes += of_sector
            blocks.append(vectors)
            shortfalls += texts
    return modes, Eigenvectors.joined(blocks), shortfalls


def _space_of_team(task: Task, outcome: Outcome) -> Space:
    """The space on the last mesh, at the highest degree at which any sector has modes. Collective."""
    degrees = [each.degree for each in outcome.summaries if each.listed]
    if not degrees:
        degrees = [each.degree for each in outcome.summaries]
    degree = max(degrees)
    for part in outcome.parts:
        space = part.level.space
        # A sector may have been finished on a coarser mesh.
        if space.degree == degree and space.partition is outcome.partition:
            return space.in_sector(Sector())
    return task.scatterer.space(outcome.partition, degree).in_sector(Sector())


def _in_final_order(modes: list[ListedMode]) -> tuple[list[ListedMode], list[int]]:
    """The modes by frequency, with a cosine and a sine for each order above 0; and the column that each one had."""
    copies = []
    for column, mode in enumerate(modes):
        for sector in mode.sector.degenerate_pair:
            copies.append((mode.omega.real, mode.omega.imag, sector, column))
    ordered = []
    columns = []
    for _, _, sector, column in sorted(copies):
        # The whole mesh has no mirrors, and so its sectors have no parities.
        on_whole_mesh = Sector(sector.order, sector.is_sine)
        ordered.append(replace(modes[column], sector=on_whole_mesh))
        columns.append(column)
    return ordered, columns


def list_modes(task: Task, outcome: Outcome) -> tuple[Solution, list[ListedMode], list[str]]:
    """Bring the modes of all the teams to one space, on the whole mesh and on all the ranks. Collective.

    Returns:
        The solution, what is known of each of its columns, and the shortfalls of the modes' optical data.
    """
    team = outcome.team
    space = _space_of_team(task, outcome)
    list_own = partial(_list_own_sectors, task, outcome, space)
    own_modes, vectors, own_shortfalls = team.together(list_own)
    modes = team.gathered(lambda: own_modes)
    shortfalls = team.gathered(lambda: own_shortfalls)

    frame = task.waves.structure.frame
    scatterer = task.scatterer.unfolded()
    if team.count > 1 or frame.mirrors:
        cells = unfolded(outcome.partition.whole, frame.mirrors)
        whole = scatterer.space(Partition(team.world, cells), space.degree)
        own_sectors = [mode.sector for mode in own_modes]
        vectors = unfolded_vectors(team, frame, space, whole, vectors, own_sectors)
        space = whole

    modes, columns = _in_final_order(modes)
    omega = np.array([mode.omega for mode in modes], complex)
    sectors = [mode.sector for mode in modes]
    truncation = outcome.plan.truncation
    solution = Solution(scatterer, task.problem.bodies, task.parts, space, truncation, omega, sectors, vectors[columns])
    return solution, modes, shortfalls
