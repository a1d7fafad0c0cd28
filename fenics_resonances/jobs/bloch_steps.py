"""One structure at many Bloch vectors. It is surveyed and meshed once, and each step starts from the last."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from mpi4py import MPI

import numpy as np
from threadpoolctl import threadpool_limits

from fenics_resonances.environment import has_compiler
from fenics_resonances.jobs.journal import read_step, write_step
from fenics_resonances.jobs.solve import recorded
from fenics_resonances.jobs.tracking import Step
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.parallel import on_root
from fenics_resonances.planning.first_mesh import first_mesh, with_mirrors_if_possible
from fenics_resonances.planning.limits import ROOM_TO_REFINE, memory_limit
from fenics_resonances.planning.plan import Plan, make_plan
from fenics_resonances.planning.prediction import predict_size
from fenics_resonances.planning.refusals import check_window
from fenics_resonances.planning.task import Task, prepare
from fenics_resonances.problem.model import Problem
from fenics_resonances.progress import Progress
from fenics_resonances.refinement.meshes import refine
from fenics_resonances.refinement.warm_start import WarmStart
from fenics_resonances.results.bands import place_in_words
from fenics_resonances.results.record import Record
from fenics_resonances.scaled.critical import critical_points
from fenics_resonances.scaled.structure import ScaledStructure, scale_problem
from fenics_resonances.scaled.waves import Waves
from fenics_resonances.scatterer import Scatterer
from fenics_resonances.teams import Team, teams


def at_bloch(problem: Problem, fractions: np.ndarray) -> Problem:
    """A problem with a lattice, at another Bloch vector."""
    assert problem.lattice
    return problem.replace(lattice=problem.lattice.replace(bloch=tuple(fractions.tolist())))


def _least_symmetric(fractions: np.ndarray) -> np.ndarray:
    """A Bloch vector that allows only the mirrors that all the rows do: their mean, with random weights."""
    weights = np.random.default_rng(0).random(len(fractions))
    return fractions[0] + weights @ (fractions - fractions[0]) / weights.sum()


def _moved(task: Task, fractions: np.ndarray) -> Task:
    """A task at another Bloch vector, which must allow its mirrors."""
    problem = at_bloch(task.problem, fractions)
    known = task.waves.structure
    structure, _ = scale_problem(problem, known.frame, task.parts, known.fits)
    waves = Waves(structure, task.waves.survey)
    search = replace(task.search, waves=waves, critical_points=critical_points(waves))
    check_window(problem, search)
    return replace(task, problem=problem, scatterer=Scatterer.of(structure), waves=waves, search=search)


class _Stepper:
    """One team's runs along its stretch of a path. All of it is collective within the team.

    Args:
        plan, cells: The first mesh.
        limit: The gigabytes that the team may use.
    """

    def __init__(self, team: Team, plan: Plan, cells: Cells, limit: float) -> None:
        self._team = team
        self._limit = limit
        self._plan = plan
        self._start = WarmStart(Partition(team.comm, cells))

    def _mesh_for(self, task: Task) -> tuple[Plan, Cells, WarmStart | None]:
        """The last mesh, unless the Bloch vector changes the domain or a PML."""
        last = self._plan
        plan = make_plan(task, last.shrink, last.boundary_accuracy, last.is_detailed)
        if plan.truncation.stretch or plan.truncation.domain != last.truncation.domain:
            return *first_mesh(self._team.comm, task, self._limit), None
        return replace(last, truncation=plan.truncation), self._start.partition.whole, self._start

    def run(self, task: Task) -> Record:
        quiet = Progress(self._team.comm.rank, show=False)
        plan, cells, start = self._mesh_for(task)
        outcome, shortfalls = refine(self._team, task, plan, cells, self._limit, quiet, start)
        # A mesh that was refined in vain, or only to confirm a coarser one, would grow with every step.
        is_worth_keeping = not (shortfalls or outcome.may_mistake_plasmons)
        if is_worth_keeping and outcome.partition is not self._start.partition:
            self._plan = outcome.plan
            self._start = WarmStart(outcome.partition)
        self._start = self._start.with_modes_of(outcome)
        return recorded(task, cells, outcome, shortfalls, quiet)


def _solve_missing(
    comm: MPI.Comm, task: Task, missing: Sequence[tuple[np.ndarray, Path | None]], display: Progress
) -> list[Step]:
    """The steps at some Bloch vectors, each of which is kept in any file that it has. Collective."""
    limit = memory_limit(comm, task.problem.solver.max_memory_gb)
    with display.stage("mesh"):
        plan, cells = first_mesh(comm, _moved(task, missing[0][0]), limit)
    with_room = int(limit / (ROOM_TO_REFINE * predict_size(task, plan, len(cells)).gigabytes))
    # Each team compiles its own forms.
    are_alike = len(set(comm.allgather(has_compiler()))) == 1
    most = min(len(missing), with_room) if are_alike else 1

    def along_stretch(team: Team) -> list[Step]:
        stepper = _Stepper(team.alone, plan, cells, limit / team.count)
        stretch = team.share_of(missing)
        steps: list[Step] = []
        for fractions, file in stretch:
            with display.stage("solving", place_in_words(fractions)):
                display.tick(len(steps), len(stretch))
                steps.append(Step.of(stepper.run(_moved(task, fractions))))
            if file:
                on_root(team.comm, partial(write_step, file, steps[-1]))
        return steps

    with teams(comm, most) as team:
        return team.gathered(partial(along_stretch, team))


def bloch_steps(
    comm: MPI.Comm,
    problem: Problem,
    fractions: np.ndarray,
    file_of: Callable[[Problem], Path | None],
    progress: bool | None,
) -> tuple[list[Step], ScaledStructure]:
    """Solve a lattice at each of some Bloch vectors. Each team of ranks takes a stretch of them. Collective.

    Args:
        comm, progress: As for `solve`.
        problem: With its window and settings.
        fractions: By (step, vector).
        file_of: Where the step of a problem is kept, if anywhere. One that is there already isn't solved again.

    Returns:
        The steps, and the scaled structure at some Bloch vector.
    """
    files = on_root(comm, lambda: [file_of(at_bloch(problem, row)) for row in fractions])
    kept = on_root(comm, lambda: [read_step(file) if file else None for file in files])
    missing = [(row, file) for row, file, step in zip(fractions, files, kept) if not step]

    def work(display: Progress, use_mirrors: bool) -> tuple[list[Step], ScaledStructure]:
        with display.stage("preparation"):
            task = prepare(comm, at_bloch(problem, _least_symmetric(fractions)), use_mirrors)
        solved = iter(_solve_missing(comm, task, missing, display) if missing else [])
        return [step if step else next(solved) for step in kept], task.waves.structure

    with Progress(comm.rank, progress) as display, threadpool_limits(1, "blas"):
        return with_mirrors_if_possible(partial(work, display))
