"""Raise the degree, and then refine the mesh, until the list meets the promise or can't."""

from mpi4py import MPI

import numpy as np

from fenics_resonances.meshing.partition import Partition
from fenics_resonances.solver.assessment import CLEARLY_FALSE, Assessment
from fenics_resonances.solver.level import at_degree
from fenics_resonances.solver.limits import check_size, memory_limit, predict_size
from fenics_resonances.solver.plan import Plan, build_cells, make_plan
from fenics_resonances.solver.progress import Progress
from fenics_resonances.solver.shortfalls import inherent_shortfalls
from fenics_resonances.solver.task import Task
from fenics_resonances.sorting.indicator import sampled_residuals

MAX_MESHES = 4


def _at_fixed_degree(task: Task, plan: Plan, partition: Partition, progress: Progress) -> Assessment:
    with at_degree(task, plan, partition, plan.degrees[0], progress) as solver:
        solver.search()
        level = solver.complete()
    plausible = np.zeros(len(level.omega), bool)
    if len(level.omega):
        # Modes that are clearly false have nothing to converge to, and would disturb their neighbours.
        with progress.stage("sorting"):
            tested = sampled_residuals(
                task.waves.structure, level.space, plan.truncation.radius, level.omega, level.fields
            )
        plausible = tested.largest < max(CLEARLY_FALSE, task.problem.solver.threshold) * tested.scale
    with at_degree(task, plan, partition, plan.degrees[1], progress) as solver:
        return Assessment(task, plan, level, solver.follow(level, plausible))


def _up_the_ladder(task: Task, plan: Plan, partition: Partition, limit: float, progress: Progress) -> Assessment:
    with at_degree(task, plan, partition, plan.degrees[0], progress) as solver:
        lower = solver.search()
    cells = len(partition.whole)
    affordable = [p for p in plan.degrees[2:] if predict_size(task, plan, cells, p).gigabytes <= limit]
    for degree in (plan.degrees[1], *affordable):
        with at_degree(task, plan, partition, degree, progress) as solver:
            assessment = Assessment(task, plan, solver.follow(lower), lower)
            if not assessment.inherits_completeness():
                assessment = Assessment(task, plan, solver.complete(), lower)
        with progress.stage("sorting"):
            if assessment.meets_promise():
                break
        lower = assessment.level
    return assessment


def _defect(assessment: Assessment) -> tuple[int, float]:
    """How far a result is from the promise; smaller is better."""
    unexplained = len(assessment.doubtful) + len(assessment.level.unproven)
    return unexplained, assessment.worst(np.append(assessment.improvable, assessment.borderline))


def _needs_second_mesh(result: Assessment, previous: Assessment | None) -> bool:
    """A plasmon that is far too fine for the mesh looks like a mode of the mesh, so two meshes must agree."""
    if not any(evidence.mesh_bound for evidence in result.evidence) or inherent_shortfalls(result.task):
        return False
    return previous is None or len(previous.accepted) != len(result.accepted)


def refine(comm: MPI.Comm, task: Task, progress: Progress) -> tuple[Assessment, str]:
    """The best result reached, and why refining stopped if it falls short. Collective."""
    settings, limit = task.problem.solver, memory_limit(comm, task)
    plan, shrink, accuracy = make_plan(task), 1.0, task.tolerance
    check_size(predict_size(task, plan), limit)
    fixed_mesh = bool(task.supplied or settings.mesh_size)
    best = previous = None
    for _ in range(MAX_MESHES):
        with progress.stage("mesh"):
            cells = build_cells(comm, task, plan)
            size = predict_size(task, plan, len(cells), plan.degrees[1])
            if best and size.gigabytes > limit:
                return best, f"a finer mesh needs {size}, over the limit of {limit:.3g} GB"
            check_size(size, limit)
            partition = Partition(comm, cells)
        if settings.degree:
            result = _at_fixed_degree(task, plan, partition, progress)
        else:
            result = _up_the_ladder(task, plan, partition, limit, progress)
        with progress.stage("sorting"):
            done, (unexplained, worst) = result.meets_promise(), _defect(result)
        if done and (fixed_mesh or not _needs_second_mesh(result, previous)):
            return result, "a sharp corner makes the field too singular; round it with corner_radius"
        if (
            not done
            and best
            and not len(result.doubtful)
            and (unexplained, worst / 0.7) > _defect(best) > (0, task.tolerance)
        ):
            return min(best, result, key=_defect), "a finer mesh didn't help"
        best, previous = min(result, best or result, key=_defect), result

        truncated = float(result.level.boundary_errors[result.improvable].max(initial=0)) / task.tolerance
        if truncated > 0.2:
            accuracy = max(accuracy / (30 * truncated), 1e-16)
        excess = float(result.discretisation_errors[result.improvable].max(initial=0)) / task.tolerance
        if not fixed_mesh and (unexplained or excess > 0.5 or truncated <= 0.2):
            step = 0.85 * max(excess, 1) ** (-1 / (2 * result.level.space.degree - 1))
            shrink *= float(np.clip(step, 0.5, 0.7 if unexplained else 0.8))
        finer = make_plan(task, shrink, accuracy)
        if fixed_mesh and (settings.degree or finer.truncation == plan.truncation):
            return best, "the mesh is fixed; give a finer one" + ", or a higher degree" * bool(settings.degree)
        if (size := predict_size(task, finer)).gigabytes > limit:
            return best, f"a finer mesh needs {size}, over the limit of {limit:.3g} GB"
        plan = finer
    assert best
    return best, f"it stopped after {MAX_MESHES} meshes"
