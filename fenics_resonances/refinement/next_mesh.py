"""What to try after a mesh whose list falls short: cuts where the error is, a stronger truncation, or a new mesh."""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.refining import Refinement, refined
from fenics_resonances.planning.plan import Plan, make_plan
from fenics_resonances.planning.task import Task
from fenics_resonances.refinement.assessment import Assessment
from fenics_resonances.refinement.marking import edges_to_cut
from fenics_resonances.refinement.outcome import Outcome, gather_from_sectors

# A rejected mode that has converged this far is one of the truncation, and no finer mesh will remove it.
CONVERGED = 1e-4
# The truncation is strengthened if its error is above this share of the tolerance.
TRUNCATION_SHARE = 0.2
# The mesh is refined for a mode whose error from the cells is above this share of the tolerance.
MESH_SHARE = 0.5
# A new truncation aims this factor below the tolerance. A mode of the truncation counts as an error that far above.
TRUNCATION_MARGIN = 30
# No truncation is asked for less than the rounding of double precision.
BEST_ACCURACY = 1e-16
# Where no error shows what is wrong, all the cells of the next mesh have this share of their size.
SHRINK = 0.7


@dataclass(frozen=True)
class Needs:
    """What one sector's list needs of the next mesh.

    Attributes:
        inexact: The modes whose errors call for smaller cells.
        has_doubts: Whether it falls short in a way that no mode's error explains.
        truncation_excess: The largest error that the truncation causes, over the tolerance.
    """

    inexact: np.ndarray
    has_doubts: bool
    truncation_excess: float


def _needs(result: Assessment) -> Needs:
    level = result.level
    tolerance = result.criteria.tolerance
    errors = result.comparison.of_discretisation
    doubtful = result.doubtful
    is_moving = errors[doubtful] > CONVERGED

    excess = level.boundary_errors[result.improvable].max(initial=0) / tolerance
    if not is_moving.all():
        excess = max(excess, TRUNCATION_MARGIN)

    is_unsettled = (errors > tolerance) & ~level.are_artefacts
    unsettled = doubtful[is_unsettled[doubtful]]
    modes = np.concatenate([result.improvable, result.borderline, unsettled])
    inexact = modes[errors[modes] > MESH_SHARE * tolerance]

    # A Nédélec field can fail the test on coarse cells in the air long after its frequency has converged.
    due_to_cells = doubtful[is_moving] if level.space.is_continuous else doubtful
    unexplained = np.setdiff1d(due_to_cells, unsettled)
    may_lack_modes = bool(level.unproven or result.undersampled or len(result.unseen))
    return Needs(inexact, may_lack_modes or len(unexplained) > 0, float(excess))


def gather_needs(outcome: Outcome) -> list[Needs]:
    """The needs of all the sectors that fall short. Collective."""

    def needs_of(part: Assessment) -> list[Needs]:
        return [] if part.meets_promise else [_needs(part)]

    return gather_from_sectors(outcome, needs_of)


def may_cut_cells(task: Task, cells: Cells) -> bool:
    """Whether the mesh is the solver's own, of triangles or tetrahedra."""
    return not task.has_fixed_mesh and cells.cell_type in ("triangle", "tetrahedron")


def _boundary_accuracy(plan: Plan, needs: list[Needs]) -> float:
    """The error that the next truncation is to be chosen for."""
    excess = max((each.truncation_excess for each in needs), default=0)
    if excess <= TRUNCATION_SHARE:
        return plan.boundary_accuracy
    accuracy = plan.boundary_accuracy / (TRUNCATION_MARGIN * excess)
    return max(accuracy, BEST_ACCURACY)


def plan_for_same_cells(task: Task, outcome: Outcome, needs: list[Needs]) -> Plan | None:
    """The plan for cutting an outcome's cells, with a truncation that is strong enough.

    Args:
        needs: From `gather_needs`.

    Returns:
        None if cuts can't serve: if that truncation needs other cells, or if a list is in doubt.
    """
    if not needs or not may_cut_cells(task, outcome.partition.whole):
        return None
    if any(each.has_doubts for each in needs):
        return None
    plan = outcome.plan
    accuracy = _boundary_accuracy(plan, needs)
    stronger = make_plan(task, plan.shrink, accuracy, plan.is_detailed)
    if stronger.truncation == plan.truncation:
        return plan
    has_own_cells = stronger.truncation.stretch is not None
    return None if has_own_cells else stronger


def local_refinement(task: Task, outcome: Outcome) -> Refinement | None:
    """The mesh with smaller cells where the errors are, if there is an edge to cut. Collective."""

    def scores_of(part: Assessment) -> list[np.ndarray]:
        if part.meets_promise:
            return []
        return [edges_to_cut(part, _needs(part).inexact)]

    scores = np.max(gather_from_sectors(outcome, scores_of), axis=0)
    cells = outcome.partition.whole
    corner_ratio = outcome.plan.sizing.corner_ratio
    refinement = refined(cells, scores, corner_ratio, task.tuning.smallest_cell)
    return refinement if len(refinement.cells) > len(cells) else None


def next_plan(task: Task, outcome: Outcome, needs: list[Needs]) -> Plan | None:
    """The plan for a fresh mesh: a stronger truncation, smaller cells everywhere, or both.

    Args:
        needs: From `gather_needs`.

    Returns:
        None if the settings allow neither.
    """
    if task.has_fixed_mesh and task.problem.solver.degree:
        return None
    plan = outcome.plan
    is_coarse = any(each.has_doubts for each in needs)
    if not may_cut_cells(task, outcome.partition.whole):
        is_coarse |= any(len(each.inexact) for each in needs)
    accuracy = _boundary_accuracy(plan, needs)
    needs_only_truncation = accuracy < plan.boundary_accuracy and not is_coarse
    if not (task.has_fixed_mesh or needs_only_truncation):
        return make_plan(task, plan.shrink * SHRINK, accuracy, plan.is_detailed)
    stronger = make_plan(task, plan.shrink, accuracy, plan.is_detailed)
    return None if stronger.truncation == plan.truncation else stronger
