"""The degrees that are tried on one mesh."""

import numpy as np

from fenics_resonances.meshing.partition import Partition
from fenics_resonances.solver.assessment import Assessment
from fenics_resonances.solver.level import at_degree
from fenics_resonances.solver.limits import predict_size
from fenics_resonances.solver.plan import Plan
from fenics_resonances.solver.progress import Progress
from fenics_resonances.solver.task import Task
from fenics_resonances.sorting.indicator import sampled_residuals


def at_fixed_degree(task: Task, plan: Plan, partition: Partition, progress: Progress) -> Assessment:
    """The user's degree, judged against a higher one. Collective."""
    threshold = task.problem.solver.threshold
    with at_degree(task, plan, partition, plan.degrees[0], progress) as solver:
        solver.search()
        level = solver.complete()
    passing = np.zeros(len(level.omega), bool)
    if len(level.omega):
        # Modes that fail the test have nothing to converge to, and would disturb their neighbours.
        with progress.stage("sorting"):
            radius = plan.truncation.radius
            tested = sampled_residuals(task.waves.structure, level.space, radius, level.omega, level.fields)
        passing = tested.largest <= threshold * tested.scale
    with at_degree(task, plan, partition, plan.degrees[1], progress) as solver:
        result = Assessment(task, plan, level, solver.follow(level, passing))
        # Polishing can lose a true mode, and a list that looks good may lack one that the degree has moved away.
        looks_lost = any(e.unstable and e.indicator <= threshold and not e.mesh_bound for e in result.evidence)
        if looks_lost or result.meets_promise():
            result = Assessment(task, plan, level, solver.complete())
    return result


def up_the_ladder(task: Task, plan: Plan, partition: Partition, limit: float, progress: Progress) -> Assessment:
    """The first degree that meets the promise and resolves Q, or the last within `limit` gigabytes. Collective."""
    with at_degree(task, plan, partition, plan.degrees[0], progress) as solver:
        lower = solver.locate()
    cells = len(partition.whole)
    affordable = [p for p in plan.degrees[2:] if predict_size(task, plan, cells, p).gigabytes <= limit]
    sufficient = None
    for degree in (plan.degrees[1], *affordable):
        with at_degree(task, plan, partition, degree, progress) as solver:
            result = Assessment(task, plan, solver.follow(lower), lower)
            if not result.inherits_completeness():
                result = Assessment(task, plan, solver.complete(), lower)
        with progress.stage("sorting"):
            if result.meets_promise():
                sufficient = result
                if result.resolves_q():
                    break
        lower = result.level
    return sufficient or result
