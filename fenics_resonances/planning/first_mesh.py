"""The plan and the mesh that a run starts with."""

from collections.abc import Callable

from mpi4py import MPI

from fenics_resonances.errors import MirrorCutError
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.planning.limits import check_size, guess_cells, predict_size
from fenics_resonances.planning.plan import Plan, build_cells, make_plan
from fenics_resonances.planning.task import Task

# Lower degrees are taken if they should need under this share of the unknowns.
SAVING = 0.7


def first_mesh(comm: MPI.Comm, task: Task, limit: float) -> tuple[Plan, Cells]:
    """With lower degrees if the shapes' many cells make those pay. Raises beyond `limit` gigabytes. Collective."""
    plan, lower = make_plan(task), make_plan(task, is_detailed=True)
    check_size(predict_size(task, plan, degree=plan.degrees[1]), limit)
    cells = build_cells(comm, task, plan)
    # At worst, the cells that the shapes need and those that the lower degrees need add up.
    unknowns = predict_size(task, plan, len(cells), plan.degrees[1]).unknowns
    if predict_size(task, lower, len(cells) + guess_cells(task, lower), lower.degrees[1]).unknowns < SAVING * unknowns:
        plan, cells = lower, build_cells(comm, task, lower)
    check_size(predict_size(task, plan, len(cells), plan.degrees[1]), limit)
    return plan, cells


def cut_if_possible[T](work: Callable[[bool], T]) -> T:
    """Call `work(may_cut)`, and again for the whole structure if its part between mirror planes can't be meshed."""
    try:
        return work(True)
    except MirrorCutError:
        return work(False)
