"""One structure at many Bloch vectors. Each step starts from the last one's mesh, matrices and modes.

A Bloch vector that allows other mirrors than the last gets a mesh of its own. More mirrors make it smaller, and
show that the Q of a bound state is infinite.
"""

from dataclasses import replace
from functools import partial
from pathlib import Path

from mpi4py import MPI

import numpy as np
from threadpoolctl import threadpool_limits

from fenics_resonances.environment import has_compiler
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.geometries.images import reduced_vectors
from fenics_resonances.jobs.journal import read_step, write_step
from fenics_resonances.jobs.solve import recorded
from fenics_resonances.jobs.tracking import Step
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.parallel import on_root
from fenics_resonances.planning.first_mesh import first_mesh, with_mirrors_if_possible
from fenics_resonances.planning.lattice_framing import SAME_FRACTION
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


def _real_phases(problem: Problem) -> tuple[bool, ...]:
    """Whether the Bloch phase over each of the shortest vectors is ±1. That decides which mirrors are allowed."""
    assert problem.lattice
    vectors = problem.lattice.vectors
    multiples = np.round(reduced_vectors(vectors) @ np.linalg.pinv(vectors))
    twice = 2 * multiples @ problem.lattice.fractions
    return tuple((abs(twice - twice.round()) <= SAME_FRACTION).tolist())


def _moved(task: Task, problem: Problem) -> Task:
    """The task of a problem that differs from a known task's only by a Bloch vector with the same mirrors."""
    known = task.waves.structure
    structure, _ = scale_problem(problem, known.frame, task.parts, known.fits)
    waves = Waves(structure, task.waves.survey)
    search = replace(task.search, waves=waves, critical_points=critical_points(waves, task.tolerance))
    check_window(problem, search)
    return replace(task, problem=problem, scatterer=Scatterer.of(structure), waves=waves, search=search)


def _tasks(comm: MPI.Comm, problems: list[Problem], use_mirrors: bool) -> list[Task]:
    """The shapes are surveyed once for each set of mirrors. Collective."""
    prepared: dict[tuple[bool, ...], Task] = {}
    tasks = []
    for problem in problems:
        key = _real_phases(problem)
        if key not in prepared:
            prepared[key] = prepare(comm, problem, use_mirrors)
        tasks.append(_moved(prepared[key], problem))
    return tasks


class _Stepper:
    """One team's runs in one frame. All of it is collective within the team.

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


def _frame_of(task: Task) -> Frame:
    return task.waves.structure.frame


def _stretch_of(team: Team, tasks: list[Task]) -> list[int]:
    """The numbers of a team's tasks. All teams get about as many searches: one in each strip, and at each threshold."""
    searches = np.array([2 * len(task.search.branches) - 1 for task in tasks])
    middles = np.cumsum(searches) - searches / 2
    owners = (team.count * middles / searches.sum()).astype(int)
    return np.flatnonzero(owners == team.number).tolist()


def _solve_all(comm: MPI.Comm, tasks: list[Task], files: list[Path | None], display: Progress) -> list[Step]:
    """The step of each task, which is kept in any file that it has. Collective."""
    largest = min(tasks, key=lambda task: _frame_of(task).copies)
    limit = memory_limit(comm, largest.problem.solver.max_memory_gb)
    with display.stage("mesh"):
        plan, cells = first_mesh(comm, largest, limit)
    with_room = int(limit / (ROOM_TO_REFINE * predict_size(largest, plan, len(cells)).gigabytes))
    # Each team compiles its own forms.
    are_alike = len(set(comm.allgather(has_compiler()))) == 1
    most = min(len(tasks), with_room) if are_alike else 1

    def stepper_for(team: Team, task: Task) -> _Stepper:
        share = limit / team.count
        if _frame_of(task) == _frame_of(largest):
            return _Stepper(team.alone, plan, cells, share)
        return _Stepper(team.alone, *first_mesh(team.comm, task, share), share)

    def along_stretch(team: Team) -> list[Step]:
        stretch = _stretch_of(team, tasks)
        steps: list[Step] = []
        frame = None
        for number in stretch:
            task = tasks[number]
            assert task.problem.lattice
            with display.stage("solving", place_in_words(task.problem.lattice.fractions)):
                display.tick(len(steps), len(stretch))
                if _frame_of(task) != frame:
                    frame = _frame_of(task)
                    stepper = stepper_for(team, task)
                steps.append(Step.of(stepper.run(task)))
            if file := files[number]:
                on_root(team.comm, partial(write_step, file, steps[-1]))
        return steps

    with teams(comm, most) as team:
        return team.gathered(partial(along_stretch, team))


def bloch_steps(
    comm: MPI.Comm, problems: list[Problem], files: list[Path | None], progress: bool | None
) -> tuple[list[Step], ScaledStructure]:
    """Solve problems that differ only in their Bloch vectors. Each team of ranks takes a stretch of them. Collective.

    Args:
        comm, progress: As for `solve`.
        problems: With their window and settings.
        files: Where each one's step is kept, if anywhere. A step that is there already isn't solved again.

    Returns:
        The steps, and the first problem's scaled structure.
    """
    kept = on_root(comm, lambda: [read_step(file) if file else None for file in files])
    missing = [number for number, step in enumerate(kept) if not step]

    def work(display: Progress, use_mirrors: bool) -> tuple[list[Step], ScaledStructure]:
        with display.stage("preparation"):
            tasks = _tasks(comm, problems, use_mirrors)
        solved = []
        if missing:
            solved = _solve_all(comm, [tasks[i] for i in missing], [files[i] for i in missing], display)
        steps = [step if step else solved.pop(0) for step in kept]
        return steps, tasks[0].waves.structure

    with Progress(comm.rank, progress) as display, threadpool_limits(1, "blas"):
        return with_mirrors_if_possible(partial(work, display))
