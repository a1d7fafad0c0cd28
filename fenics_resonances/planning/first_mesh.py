"""The plan and the mesh that a run starts with."""

from collections.abc import Callable
from operator import attrgetter

from mpi4py import MPI

from fenics_resonances.errors import MirrorCutError
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.planning.cell_count import guess_cells
from fenics_resonances.planning.limits import check_size
from fenics_resonances.planning.plan import Plan, make_plan
from fenics_resonances.planning.plan_cells import build_cells
from fenics_resonances.planning.prediction import LIBRARY_GIGABYTES, Size, predict_size
from fenics_resonances.planning.task import Task

# Lower degrees are taken if they cost under this share.
SAVING = 0.6
# They always do where sharp edges take this multiple of the cells that the waves need.
EDGES_OVER_WAVES = 4


def _size_at_second_degree(task: Task, plan: Plan, cells: float | None = None) -> Size:
    """Every run gets this far."""
    return predict_size(task, plan, cells, plan.degrees[1])


def _cost(task: Task, plan: Plan, cells: float) -> float:
    """The memory of the matrices and factors, which the time follows too. The usual degrees count by `SAVING`."""
    gigabytes = _size_at_second_degree(task, plan, cells).gigabytes - LIBRARY_GIGABYTES
    return gigabytes if plan.is_detailed else SAVING * gigabytes


def _cheaper_degrees(comm: MPI.Comm, task: Task, usual: Plan, lower: Plan) -> tuple[Plan, Cells]:
    """The cheaper of two plans, and its mesh. Collective.

    The likelier one is meshed first, and the other only if that mesh leaves it a chance. The lower degrees need more
    cells. But the shapes' details add the same to both, which the guesses leave out.
    """

    def guessed_cost(plan: Plan) -> float:
        return _cost(task, plan, guess_cells(task, plan))

    has_graded_edges = task.tuning.corners.are_whole_edges and len(lower.sizing.corners) > 0
    if has_graded_edges:
        first, second = lower, usual
    else:
        first, second = sorted((usual, lower), key=guessed_cost)

    first_cells = build_cells(comm, task, first)
    first_guess = guess_cells(task, first)
    of_details = len(first_cells) - first_guess
    if has_graded_edges and of_details > EDGES_OVER_WAVES * first_guess:
        return first, first_cells

    first_cost = _cost(task, first, len(first_cells))
    second_guess = guess_cells(task, second)
    in_proportion = second_guess / first_guess * len(first_cells)
    fewest = max(min(in_proportion, second_guess + of_details), 0)
    if first_cost <= _cost(task, second, fewest):
        return first, first_cells

    second_cells = build_cells(comm, task, second)
    if first_cost <= _cost(task, second, len(second_cells)):
        return first, first_cells
    return second, second_cells


def _plan_with_lower_degrees(task: Task, usual: Plan) -> Plan | None:
    """None if the user has fixed the discretisation, or no lower degrees serve the tolerance."""
    if task.has_fixed_mesh or task.problem.solver.degree:
        return None
    degrees = task.tuning.degree_sequence(task.tolerance_of_waves, lower=True)
    if degrees == usual.degrees:
        return None
    return make_plan(task, is_detailed=True)


def first_mesh(comm: MPI.Comm, task: Task, limit: float) -> tuple[Plan, Cells]:
    """The first plan and its whole mesh, with lower degrees if the shapes' many cells make those pay. Collective.

    Args:
        limit: In gigabytes. A run that would need more is refused, before meshing if the guess shows it.
    """
    plan = make_plan(task)
    lower = _plan_with_lower_degrees(task, plan)
    guesses = [_size_at_second_degree(task, plan)]
    if lower:
        guesses.append(_size_at_second_degree(task, lower))
    check_size(task, min(guesses, key=attrgetter("gigabytes")), limit)

    if lower and guesses[1].gigabytes <= limit:
        plan, cells = _cheaper_degrees(comm, task, plan, lower)
    else:
        cells = build_cells(comm, task, plan)
    check_size(task, _size_at_second_degree(task, plan, len(cells)), limit)
    return plan, cells


def with_mirrors_if_possible[T](work: Callable[[bool], T]) -> T:
    """Call `work(use_mirrors)`, and again for the whole structure if its part between mirror planes can't be meshed."""
    try:
        return work(True)
    except MirrorCutError:
        return work(False)
