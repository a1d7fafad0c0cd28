"""What to try after a mesh whose list falls short: cuts where the error is, a stronger truncation, or a new mesh."""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.refining import Refinement, refined
from fenics_resonances.planning.plan import Plan, make_plan
from fenics_resonances.planning.task import Task
from fenics_resonances.refinement.assessment import Assessment
from fenics_resonances.refinement.marking import edges_to_cut
from fenics_resonances.refinement.outcome import Outcome

# A rejected mode that has converged this far is one of the truncation, and no finer mesh will remove it.
CONVERGED = 1e-4
# Above these shares of the tolerance, the truncation is strengthened, and the mesh refined.
TRUNCATION_SHARE = 0.2
MESH_SHARE = 0.5
# A new truncation aims this factor below the tolerance. A mode of the truncation counts as an error that far above.
TRUNCATION_MARGIN = 30
# Where no error shows what is wrong, all the cells of the next mesh have this share of their size.
SHRINK = 0.7


@dataclass(frozen=True)
class Needs:
    """Those of one sector's list.

    Attributes:
        inexact: The modes whose errors call for smaller cells.
        has_doubts: Whether it falls short in a way that no mode's error explains.
        truncation_excess: The largest error that the truncation causes, over the tolerance.
    """

    inexact: np.ndarray
    has_doubts: bool
    truncation_excess: float


def _needs(result: Assessment) -> Needs:
    """Collective."""
    level, errors, doubtful = result.level, result.comparison.of_discretisation, result.doubtful
    is_moving = errors[doubtful] > CONVERGED
    truncation_excess = level.boundary_errors[result.improvable].max(initial=0) / result.tolerance
    if not is_moving.all():
        truncation_excess = max(truncation_excess, TRUNCATION_MARGIN)
    unsettled = doubtful[(errors[doubtful] > result.tolerance) & ~level.are_artefacts[doubtful]]
    modes = np.concatenate([result.improvable, result.borderline, unsettled])
    # A Nédélec field can fail the test on coarse cells in the air long after its frequency has converged.
    unexplained = np.setdiff1d(doubtful[is_moving] if level.space.is_continuous else doubtful, unsettled)
    has_doubts = bool(len(unexplained) or level.unproven or result.undersampled or len(result.unseen))
    return Needs(modes[errors[modes] > MESH_SHARE * result.tolerance], has_doubts, float(truncation_excess))


def may_cut_cells(task: Task, cells: Cells) -> bool:
    """Whether the mesh is the solver's own, of triangles or tetrahedra."""
    return not task.has_fixed_mesh and cells.cell_type in ("triangle", "tetrahedron")


def _all_needs(outcome: Outcome) -> list[Needs]:
    """Of the sectors that fall short."""
    needs = outcome.each(lambda part: None if part.meets_promise() else _needs(part))
    return [each for each in needs if each]


def _boundary_accuracy(plan: Plan, needs: list[Needs]) -> float:
    excess = max((each.truncation_excess for each in needs), default=0)
    if excess <= TRUNCATION_SHARE:
        return plan.boundary_accuracy
    return max(plan.boundary_accuracy / (TRUNCATION_MARGIN * excess), 1e-16)


def plan_for_same_cells(task: Task, outcome: Outcome) -> Plan | None:
    """With a truncation that is strong enough; None if that needs other cells, or if a list is in doubt. Collective."""
    plan, needs = outcome.plan, _all_needs(outcome)
    if not (needs and may_cut_cells(task, outcome.partition.whole)) or any(each.has_doubts for each in needs):
        return None
    stronger = make_plan(task, plan.shrink, _boundary_accuracy(plan, needs), plan.is_detailed)
    if stronger.truncation == plan.truncation:
        return plan
    has_own_cells = stronger.truncation.stretch is not None
    return None if has_own_cells else stronger


def local_refinement(task: Task, outcome: Outcome) -> Refinement | None:
    """The mesh with smaller cells where the errors are, if there is an edge to cut. Collective."""
    plan, cells = outcome.plan, outcome.partition.whole
    of_sectors = outcome.each(lambda part: None if part.meets_promise() else edges_to_cut(part, _needs(part).inexact))
    scores = np.max([each for each in of_sectors if each is not None], axis=0)
    refinement = refined(cells, scores, plan.sizing.corner_ratio, task.tuning.smallest_cell)
    return refinement if len(refinement.cells) > len(cells) else None


def next_plan(task: Task, outcome: Outcome) -> Plan | None:
    """A stronger truncation, smaller cells everywhere, or both; None if the settings allow neither. Collective."""
    plan, needs = outcome.plan, _all_needs(outcome)
    accuracy = _boundary_accuracy(plan, needs)
    is_coarse = any(each.has_doubts for each in needs)
    is_coarse |= any(len(each.inexact) for each in needs) and not may_cut_cells(task, outcome.partition.whole)
    keeps_sizes = task.has_fixed_mesh or (accuracy < plan.boundary_accuracy and not is_coarse)
    finer = make_plan(task, plan.shrink * (1 if keeps_sizes else SHRINK), accuracy, plan.is_detailed)
    is_unchanged = keeps_sizes and finer.truncation == plan.truncation
    all_is_fixed = task.has_fixed_mesh and task.problem.solver.degree
    return None if is_unchanged or all_is_fixed else finer
