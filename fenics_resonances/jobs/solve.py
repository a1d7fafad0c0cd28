"""The main job: from a problem to its sorted spectrum."""

from functools import partial
from typing import Unpack

from mpi4py import MPI

from threadpoolctl import threadpool_limits

from fenics_resonances.environment import has_compiler
from fenics_resonances.errors import ShortfallWarning
from fenics_resonances.fields.space import Space
from fenics_resonances.jobs.listing import list_modes
from fenics_resonances.meshing.cells import PML, Cells
from fenics_resonances.parallel import warn_once
from fenics_resonances.planning.first_mesh import first_mesh, with_mirrors_if_possible
from fenics_resonances.planning.limits import memory_limit, most_teams
from fenics_resonances.planning.prediction import predict_size
from fenics_resonances.planning.task import Task, prepare
from fenics_resonances.problem.file import with_settings
from fenics_resonances.problem.model import Problem
from fenics_resonances.problem.settings import SettingsKeys
from fenics_resonances.problem.window import Window
from fenics_resonances.progress import Progress
from fenics_resonances.refinement.meshes import refine
from fenics_resonances.refinement.outcome import Outcome
from fenics_resonances.refinement.shortfalls import critical_tips, inherent_shortfalls
from fenics_resonances.results.record import JsonData, Record, Report
from fenics_resonances.spectra.spectrum import Spectrum
from fenics_resonances.teams import teams


def _chosen_settings(task: Task, outcome: Outcome, space: Space) -> JsonData:
    """Every setting in force, in the user's units. Collective."""
    frame = task.waves.structure.frame
    cells = space.partition.whole
    compared = {each.degree: each.compared_with for each in outcome.summaries}
    orders = sorted({each.sector.order for each in outcome.summaries})
    largest_cell = float(cells.diameters[cells.regions != PML].max())
    size = predict_size(task, outcome.plan, len(outcome.partition.whole), space.degree)
    return {
        **task.problem.solver.model_dump(mode="json", exclude_none=True),
        "tolerance": task.tolerance,
        "truncation": task.problem.truncation,
        "center": list(frame.center),
        **task.scatterer.symmetry.settings(orders),
        **outcome.plan.truncation.settings(frame.length),
        "degree": space.degree,
        "compared_with_degree": compared[space.degree],
        "geometry_order": space.cells.order,
        "cell_type": cells.cell_type,
        "mesh_size": largest_cell * frame.length,
        "cells": len(cells),
        "unknowns": space.size,
        "predicted_gigabytes": size.gigabytes,
        "tiles": len(task.search.tiles),
        "ranks": space.comm.size,
        "teams": outcome.team.count,
    }


def recorded(task: Task, cells: Cells, outcome: Outcome, of_refinement: list[str], display: Progress) -> Record:
    """The list of an outcome's modes, with the report. Collective.

    Args:
        cells: The run's first mesh.
        outcome, of_refinement: What `refine` gave.
        display: It has timed the run.
    """
    solution, modes, of_materials = list_modes(task, outcome)
    settings = _chosen_settings(task, outcome, solution.space)
    search = task.search
    unit = task.waves.structure.frequency
    inherent = inherent_shortfalls(search, task.faceting, task.tolerance)
    inherent += critical_tips(search, cells)
    report = Report(
        settings=settings,
        shortfalls=inherent + of_refinement + of_materials,
        warnings=task.warnings,
        critical_points=[point.scaled(unit) for point in search.critical_points],
        left_out=[point.scaled(unit) for point in search.left_out],
        timings={**display.timings, "total": display.seconds},
    )
    return Record(task.problem, solution, modes, report)


def _run(comm: MPI.Comm, problem: Problem, display: Progress, use_mirrors: bool) -> Record:
    """The steps of a run: prepare, mesh, refine, list and report. Collective."""
    with display.stage("preparation"):
        task = prepare(comm, problem, use_mirrors)
    limit = memory_limit(comm, problem.solver.max_memory_gb)
    with display.stage("mesh"):
        plan, cells = first_mesh(comm, task, limit)
    # Each team compiles its own forms.
    are_alike = len(set(comm.allgather(has_compiler()))) == 1
    most = most_teams(task, plan, len(cells), limit, comm.size) if are_alike else 1
    with teams(comm, most, shares_tiles=task.search.sector_count == 1) as team:
        outcome, of_refinement = refine(team, task, plan, cells, limit, display)
        return recorded(task, cells, outcome, of_refinement, display)


def run(comm: MPI.Comm, problem: Problem, progress: bool | None) -> Record:
    """`solve` as a record, and with no warning for its shortfalls. Collective.

    Args:
        comm, progress: As for `solve`.
        problem: With its window and settings.
    """
    with Progress(comm.rank, progress) as display, threadpool_limits(1, "blas"):
        return with_mirrors_if_possible(partial(_run, comm, problem, display))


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
