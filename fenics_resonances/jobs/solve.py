"""The main job: from a problem to its sorted spectrum."""

from typing import Any, Unpack

from mpi4py import MPI

import numpy as np
from threadpoolctl import threadpool_limits

from fenics_resonances.errors import ShortfallWarning
from fenics_resonances.estimates.materials import material_errors
from fenics_resonances.meshing.cells import PML
from fenics_resonances.modal.solution import Solution
from fenics_resonances.parallel import warn_once
from fenics_resonances.planning.task import Task, prepare
from fenics_resonances.problem.file import with_settings
from fenics_resonances.problem.model import Problem
from fenics_resonances.problem.settings import SettingsKeys
from fenics_resonances.problem.window import Window
from fenics_resonances.progress import Progress
from fenics_resonances.refinement.assessment import ESTIMATES_OF_SLACK, Assessment
from fenics_resonances.refinement.meshes import refine
from fenics_resonances.refinement.shortfalls import inherent_shortfalls, material_shortfalls
from fenics_resonances.results.record import Errors, Record, Report
from fenics_resonances.spectra.spectrum import Spectrum


def _chosen_settings(task: Task, result: Assessment) -> dict[str, Any]:
    """Every setting in force, in the user's units."""
    space, frame = result.level.space, task.waves.structure.frame
    cells = space.partition.whole
    return {
        **task.problem.solver.model_dump(mode="json", exclude_none=True),
        "tolerance": task.tolerance,
        "center": list(frame.center),
        **result.plan.truncation.settings(frame.length),
        "degree": space.degree,
        "compared_with_degree": result.comparison.other.space.degree,
        "geometry_order": space.cells.order,
        "cell_type": cells.cell_type,
        "mesh_size": float(cells.diameters[cells.regions != PML].max()) * frame.length,
        "cells": len(cells),
        "unknowns": space.size,
        "tiles": len(task.search.tiles),
        "ranks": space.comm.size,
    }


def _listed_modes(task: Task, result: Assessment) -> tuple[Solution, list[Errors], list[str]]:
    """The modes in the window with their errors, and the shortfalls of their optical data. Collective."""
    level, listed = result.level, result.listed[result.in_window()]
    decay, decay_errors = (values[listed] for values in result.decay)
    if not task.waves.gain():
        # A passive structure has no mode above the axis: that is noise round a very high Q.
        decay = np.where(decay < ESTIMATES_OF_SLACK * decay_errors, np.minimum(decay, 0), decay)
    omega, fields = level.omega[listed].real + 1j * decay, level.fields[:, listed]
    from_fits = material_errors(task.scatterer, level.space, omega, fields)
    columns = (result.errors[listed], decay_errors / abs(omega), from_fits.frequency)
    # From uᵀF'u = 1 to -uᵀF'u/(2ω) = 1, which is ∫ηu² = 1.
    normalised = fields * np.sqrt(-2 * omega)
    solution = Solution(task.scatterer, task.parts, level.space, result.plan.truncation, omega, normalised)
    shortfalls = material_shortfalls(task.waves.structure, omega, from_fits, np.isin(listed, result.accepted))
    return solution, [Errors(*row) for row in np.transpose(columns).tolist()], shortfalls


def run(comm: MPI.Comm, problem: Problem, progress: bool | None) -> Record:
    """What `solve` does, as plain data, and without the warnings about shortfalls. Collective."""
    with Progress(comm.rank, progress) as display, threadpool_limits(1, "blas"):
        with display.stage("preparation"):
            task = prepare(comm, problem)
        result, of_refinement = refine(comm, task, display)
        solution, errors, of_materials = _listed_modes(task, result)
    search, unit = task.search, task.waves.structure.frequency
    report = Report(
        settings=_chosen_settings(task, result),
        shortfalls=inherent_shortfalls(search, task.faceting, task.tolerance) + of_refinement + of_materials,
        warnings=task.warnings,
        critical_points=[point.scaled(unit) for point in search.critical_points],
        left_out=[point.scaled(unit) for point in search.left_out],
        timings={**display.timings, "total": display.seconds},
    )
    evidence = [each for each, inside in zip(result.evidence, result.in_window()) if inside]
    return Record(problem, solution, errors, evidence, report)


def solve(
    problem: Problem,
    window: Window | None = None,
    *,
    comm: MPI.Comm = MPI.COMM_WORLD,
    progress: bool | None = None,
    **settings: Unpack[SettingsKeys],
) -> Spectrum:
    """Find every resonance in the window, sort out the spurious ones and estimate the errors. Collective.

    Args:
        problem: The structure.
        window: In place of the problem's own.
        comm: The ranks that share the work.
        progress: Whether long work is shown on standard error; by default, if that is a terminal.
        **settings: Any of `Settings`, such as `tolerance` or `truncation`, in place of the problem's own.

    Returns:
        The modes by frequency, in the window's unit.

    Raises:
        InputError: On every rank, if the problem can't be solved as it stands.

    Warns:
        ShortfallWarning: For each of the spectrum's `shortfalls`.
    """
    record = run(comm, with_settings(problem, window, settings), progress)
    warn_once(comm, record.report.shortfalls, ShortfallWarning)
    return Spectrum(record)
