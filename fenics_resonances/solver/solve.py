"""The main job: from a problem to its sorted spectrum."""

from dataclasses import asdict
from typing import Any

from mpi4py import MPI

import numpy as np
from threadpoolctl import threadpool_limits

from fenics_resonances.assembly.dtn import DtN
from fenics_resonances.errors import InputError, InputWarning, ShortfallWarning
from fenics_resonances.parallel import warn_once
from fenics_resonances.problem.file import with_settings
from fenics_resonances.problem.model import Problem
from fenics_resonances.problem.window import Window
from fenics_resonances.results.mode import Errors
from fenics_resonances.results.solution import Solution
from fenics_resonances.results.spectrum import Report, Spectrum
from fenics_resonances.solver.assessment import Assessment
from fenics_resonances.solver.limits import check_window
from fenics_resonances.solver.material_errors import material_errors
from fenics_resonances.solver.progress import Progress
from fenics_resonances.solver.refinement import refine
from fenics_resonances.solver.shortfalls import inherent_shortfalls, material_shortfalls
from fenics_resonances.solver.task import Task, prepare


def prepare_checked(comm: MPI.Comm, problem: Problem) -> Task:
    """A task whose window can be searched. Its warnings are issued on rank 0. Collective."""
    task = prepare(comm, problem)
    check_window(task)
    if not task.boxes:
        where = task.waves.structure.describe(task.left_out[0].frequency)
        raise InputError(f"window: it lies wholly next to {where}, where resonances accumulate; move or widen it")
    warn_once(comm, task.warnings, InputWarning)
    return task


def _chosen_settings(result: Assessment) -> dict[str, Any]:
    """Every setting in force, in the user's units."""
    task, plan, space = result.task, result.plan, result.level.space
    frame, truncation = task.waves.structure.frame, plan.truncation
    chosen = task.problem.solver.model_dump(mode="json", exclude_none=True)
    chosen |= {"tolerance": task.tolerance, "center": list(frame.center), "radius": truncation.radius * frame.length}
    if isinstance(truncation, DtN):
        chosen["harmonics"] = truncation.harmonics
    else:
        chosen["pml_strength"] = truncation.strength
        chosen |= {f"pml_{key}": asdict(truncation)[key] * frame.length for key in ("ramp_radius", "outer_radius")}
    cells = space.partition.whole
    return chosen | {
        "degree": space.degree,
        "compared_with_degree": result.other.space.degree,
        "geometry_order": space.cells.order,
        "cell_type": cells.cell_type,
        "mesh_size": float(cells.diameters[cells.regions >= 0].max()) * frame.length,
        "cells": len(cells),
        "unknowns": space.size,
        "tiles": len(task.tiles),
        "ranks": space.comm.size,
    }


def solve(
    problem: Problem,
    window: Window | None = None,
    *,
    comm: MPI.Comm = MPI.COMM_WORLD,
    progress: bool | None = None,
    **settings: Any,
) -> Spectrum:
    """Find every resonance in the window, sort out the spurious ones and estimate the errors. Collective.

    Args:
        problem: The structure.
        window: In place of the problem's own.
        comm: The ranks that share the work.
        progress: Whether long work is shown on standard error; by default, if that is a terminal.
        **settings: Any of `Settings`, such as `tolerance` or `truncation`, in place of the problem's own.

    Raises:
        InputError: On every rank, if the problem can't be solved as it stands.

    Warns:
        ShortfallWarning: For each of the spectrum's `shortfalls`.
    """
    problem = with_settings(problem, window, settings)
    with Progress(comm.rank, progress) as display, threadpool_limits(1, "blas"):
        with display.stage("preparation"):
            task = prepare_checked(comm, problem)
        result, shortfalls = refine(comm, task, display)
        level, listed, structure = result.level, result.listed, task.waves.structure
        decay, decay_errors = (values[listed] for values in result.decay)
        if not task.waves.gain():
            # A passive structure has no mode above the axis: that is noise round a very high Q.
            decay = np.where(decay < 3 * decay_errors, np.minimum(decay, 0), decay)
        omega, fields = level.omega[listed].real + 1j * decay, level.fields[:, listed]
        from_fits = material_errors(structure, level.space, omega, fields)
    shortfalls += material_shortfalls(task, omega, from_fits, np.isin(listed, result.accepted))
    columns = (result.errors[listed], decay_errors / abs(omega), from_fits.frequency)
    errors = [Errors(*row) for row in np.transpose(columns).tolist()]
    # From uᵀF'u = 1 to -uᵀF'u/(2ω) = 1, which is ∫ηu² = 1.
    solution = Solution(structure, task.parts, level.space, result.plan.truncation, omega, fields * np.sqrt(-2 * omega))
    report = Report(
        settings=_chosen_settings(result),
        shortfalls=inherent_shortfalls(task) + shortfalls,
        warnings=task.warnings,
        critical_points=[point.scaled(structure.frequency) for point in task.critical_points],
        left_out=[point.scaled(structure.frequency) for point in task.left_out],
        timings={**display.timings, "total": display.seconds},
    )
    warn_once(comm, report.shortfalls, ShortfallWarning)
    return Spectrum(problem, solution, errors, result.evidence, report)
