"""The plan and the mesh that a run starts with."""

from collections.abc import Callable
from operator import attrgetter

from mpi4py import MPI

from fenics_resonances.errors import MirrorCutError
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.planning.limits import LIBRARY_GIGABYTES, check_size, guess_cells, predict_size
from fenics_resonances.planning.plan import Plan, make_plan
from fenics_resonances.planning.plan_cells import build_cells
from fenics_resonances.planning.task import Task

# Lower degrees are taken if they cost under this share.
SAVING = 0.6


def _cost(task: Task, plan: Plan, cells: float) -> float:
    """The memory of the matrices and factors at the second degree, which the time follows too."""
    return predict_size(task, plan, cells, plan.degrees[1]).gigabytes - LIBRARY_GIGABYTES


def _cheaper_ladder(comm: MPI.Comm, task: Task, usual: Plan, lower: Plan) -> tuple[Plan, Cells]:
    """Each is meshed only if the other's mesh leaves it a chance. The lower degrees need more cells."""
    share_of_usual = min(guess_cells(task, usual) / guess_cells(task, lower), 1)
    many = build_cells(comm, task, lower)
    if _cost(task, lower, len(many)) < SAVING * _cost(task, usual, share_of_usual * len(many)):
        return lower, many
    few = build_cells(comm, task, usual)
    return (lower, many) if _cost(task, lower, len(many)) < SAVING * _cost(task, usual, len(few)) else (usual, few)


def first_mesh(comm: MPI.Comm, task: Task, limit: float) -> tuple[Plan, Cells]:
    """With lower degrees if the shapes' many cells make those pay. Raises beyond `limit` gigabytes. Collective."""
    plans = [make_plan(task)]
    has_choice = not (task.has_fixed_mesh or task.problem.solver.degree)
    if has_choice and task.tuning.ladder(task.tolerance_of_waves, lower=True) != plans[0].degrees:
        plans.append(make_plan(task, is_detailed=True))
    guesses = [predict_size(task, plan, degree=plan.degrees[1]) for plan in plans]
    check_size(task, min(guesses, key=attrgetter("gigabytes")), limit)
    if len(plans) > 1 and guesses[1].gigabytes <= limit:
        plan, cells = _cheaper_ladder(comm, task, *plans)
    else:
        plan, cells = plans[0], build_cells(comm, task, plans[0])
    check_size(task, predict_size(task, plan, len(cells), plan.degrees[1]), limit)
    return plan, cells


def cut_if_possible[T](work: Callable[[bool], T]) -> T:
    """Call `work(may_cut)`, and again for the whole structure if its part between mirror planes can't be meshed."""
    try:
        return work(True)
    except MirrorCutError:
        return work(False)
