"""Finer meshes and stronger truncations, until the list meets the promise or can't."""

from mpi4py import MPI

import numpy as np

from fenics_resonances.meshing.partition import Partition
from fenics_resonances.solver.assessment import Assessment
from fenics_resonances.solver.ladder import at_fixed_degree, up_the_ladder
from fenics_resonances.solver.limits import check_size, memory_limit, predict_size
from fenics_resonances.solver.plan import Plan, build_cells, make_plan
from fenics_resonances.solver.progress import Progress
from fenics_resonances.solver.shortfalls import inherent_shortfalls, remaining_shortfalls
from fenics_resonances.solver.task import Task

MAX_MESHES = 4
# A rejected mode that has converged this far is one of the truncation, and no finer mesh will remove it.
CONVERGED = 1e-4


def _needs_second_mesh(result: Assessment) -> bool:
    """A plasmon that is far too fine for the mesh looks like a mode of the mesh, so two meshes must agree."""
    return result.has_mesh_modes and not result.task.has_fixed_mesh and not inherent_shortfalls(result.task)


def _next_plan(result: Assessment) -> Plan | None:
    """Smaller cells, a stronger truncation or both, as the errors ask; None if the settings allow neither."""
    task, plan, modes = result.task, result.plan, result.improvable
    coarse = result.discretisation_errors[result.doubtful] > CONVERGED
    truncated = max(result.level.boundary_errors[modes].max(initial=0) / task.tolerance, 30 * (not coarse.all()))
    excess = result.discretisation_errors[modes].max(initial=0) / task.tolerance
    shrink, accuracy = plan.shrink, plan.boundary_accuracy
    if truncated > 0.2:
        accuracy = max(accuracy / (30 * truncated), 1e-16)
    if not task.has_fixed_mesh and (coarse.any() or excess > 0.5 or truncated <= 0.2):
        step = 0.85 * max(excess, 1) ** (-1 / (2 * result.level.space.degree - 1))
        shrink *= float(np.clip(step, 0.5, 0.7 if coarse.any() else 0.8))
    finer = make_plan(task, shrink, float(accuracy))
    unchanged = shrink == plan.shrink and finer.truncation == plan.truncation
    return None if unchanged or (task.has_fixed_mesh and task.problem.solver.degree) else finer


def _stalled(result: Assessment, best: Assessment) -> bool:
    """Whether the best list so far falls short, and this one has no doubtful mode and is hardly better."""
    unexplained, worst = result.defect
    return not len(result.doubtful) and (unexplained, worst / 0.7) > best.defect > (0, result.task.tolerance)


def refine(comm: MPI.Comm, task: Task, progress: Progress) -> tuple[Assessment, list[str]]:
    """The best result reached, and the shortfalls that are left in it. Collective."""
    plan, limit = make_plan(task), memory_limit(comm, task)
    check_size(predict_size(task, plan), limit)
    best = previous = None
    reason = f"it stopped after {MAX_MESHES} meshes"
    for _ in range(MAX_MESHES):
        with progress.stage("mesh"):
            size = predict_size(task, plan)
            if size.gigabytes <= limit:
                cells = build_cells(comm, task, plan)
                size = predict_size(task, plan, len(cells), plan.degrees[1])
            if best and size.gigabytes > limit:
                reason = f"a finer mesh needs {size}, over the limit of {limit:.3g} GB"
                break
            check_size(size, limit)
            partition = Partition(comm, cells)
        if task.problem.solver.degree:
            result = at_fixed_degree(task, plan, partition, progress)
        else:
            result = up_the_ladder(task, plan, partition, limit, progress)
        with progress.stage("sorting"):
            agreed = not _needs_second_mesh(result) or (previous and len(previous.accepted) == len(result.accepted))
            if result.meets_promise() and agreed:
                return result, remaining_shortfalls(result)
            stalled = best is not None and _stalled(result, best)
            best, previous = min(result, best or result, key=lambda each: each.defect), result
        if stalled or not (finer := _next_plan(result)):
            reason = "a finer mesh didn't help" if stalled else "the given mesh or [solver] settings allow no more"
            break
        plan = finer
    assert best
    return best, remaining_shortfalls(best, reason, unconfirmed_mesh=_needs_second_mesh(best))
