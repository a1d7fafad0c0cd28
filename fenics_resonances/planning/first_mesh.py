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
# They always do where sharp edges take this multiple of the cells that the waves need.
EDGES_OVER_WAVES = 4


def _cost(task: Task, plan: Plan, cells: float) -> float:
    """The memory of the matrices and factors at the second degree, which the time follows too."""
    return predict_size(task, plan, cells, plan.degrees[1]).gigabytes - LIBRARY_GIGABYTES


def _cheaper_ladder(comm: MPI.Comm, task: Task, usual: Plan, lower: Plan) -> tuple[Plan, Cells]:
    """The likelier one is meshed first, and the other only if that mesh leaves it a chance.

    The lower degrees need more cells. But the shapes' details add the same to both, which the guesses leave out.
    """
    guessed = {plan.is_detailed: guess_cells(task, plan) for plan in (usual, lower)}

    def cost(plan: Plan, cells: float) -> float:
        return _cost(task, plan, cells) * (1 if plan.is_detailed else SAVING)

    first, second = sorted((usual, lower), key=lambda plan: cost(plan, guessed[plan.is_detailed]))
    has_graded_edges = task.tuning.dimension == 3 and len(lower.sizing.corners) > 0
    if has_graded_edges:
        first, second = lower, usual
    cells = build_cells(comm, task, first)
    ratio = guessed[second.is_detailed] / guessed[first.is_detailed]
    of_details = len(cells) - guessed[first.is_detailed]
    fewest = min(ratio * len(cells), guessed[second.is_detailed] + of_details)
    is_mostly_edges = has_graded_edges and of_details > EDGES_OVER_WAVES * guessed[first.is_detailed]
    if is_mostly_edges or cost(first, len(cells)) <= cost(second, fewest):
        return first, cells
    meshes = [(first, cells), (second, build_cells(comm, task, second))]
    return min(meshes, key=lambda pair: cost(pair[0], len(pair[1])))


def first_mesh(comm: MPI.Comm, task: Task, limit: float) -> tuple[Plan, Cells]:
    """With lower degrees if the shapes' many cells make those pay. Raises beyond `limit` gigabytes. Collective."""
    plans = [make_plan(task)]
    has_choice = not (task.has_fixed_mesh or task.problem.solver.degree)
    if has_choice and task.tuning.degree_sequence(task.tolerance_of_waves, lower=True) != plans[0].degrees:
        plans.append(make_plan(task, is_detailed=True))
    guesses = [predict_size(task, plan, degree=plan.degrees[1]) for plan in plans]
    check_size(task, min(guesses, key=attrgetter("gigabytes")), limit)
    if len(plans) > 1 and guesses[1].gigabytes <= limit:
        plan, cells = _cheaper_ladder(comm, task, *plans)
    else:
        plan, cells = plans[0], build_cells(comm, task, plans[0])
    check_size(task, predict_size(task, plan, len(cells), plan.degrees[1]), limit)
    return plan, cells


def with_mirrors_if_possible[T](work: Callable[[bool], T]) -> T:
    """Call `work(use_mirrors)`, and again for the whole structure if its part between mirror planes can't be meshed."""
    try:
        return work(True)
    except MirrorCutError:
        return work(False)
