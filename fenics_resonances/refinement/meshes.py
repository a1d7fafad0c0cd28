"""h-refinement: finer meshes and stronger truncations, until the list meets the promise or can't."""

import numpy as np

from fenics_resonances.estimates.sampling import measure_sampling
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.parallel import together
from fenics_resonances.planning.limits import predict_size, spare_bytes
from fenics_resonances.planning.plan import Plan, build_cells, make_plan
from fenics_resonances.planning.task import Task
from fenics_resonances.progress import Progress
from fenics_resonances.refinement.assessment import Assessment
from fenics_resonances.refinement.comparison import Comparison
from fenics_resonances.refinement.degrees import at_fixed_degree, raise_degree
from fenics_resonances.refinement.discretisations import Discretisations
from fenics_resonances.refinement.level import Level, Levels
from fenics_resonances.refinement.outcome import Outcome
from fenics_resonances.refinement.shortfalls import inherent_shortfalls, plasmons_beyond_reach, remaining_shortfalls
from fenics_resonances.teams import Team

MAX_MESHES = 4
# An error estimate compares two degrees, so even a list that can never be confirmed gets so many.
DEGREES_FOR_AN_ESTIMATE = 2
# A rejected mode that has converged this far is one of the truncation, and no finer mesh will remove it.
CONVERGED = 1e-4
# Above these shares of the tolerance, the truncation is strengthened, and the mesh refined.
TRUNCATION_SHARE, MESH_SHARE = 0.2, 0.5
# A new truncation aims this factor below the tolerance. A mode of the truncation counts as an error that far above.
TRUNCATION_MARGIN = 30
# Cells shrink by this factor more than the error model asks, to at least half, and to at most these shares:
# if a doubtful mode is still moving, and otherwise.
SHRINK_MARGIN, MOST_SHRINK, LEAST_SHRINK_IN_DOUBT, LEAST_SHRINK = 0.85, 0.5, 0.7, 0.8
# A finer mesh has helped if it lowers the worst error to this share.
PROGRESS = 0.7


def _wishes(task: Task, result: Assessment) -> tuple[float, float]:
    """The next plan's `shrink` and `boundary_accuracy`, as one sector's errors ask."""
    plan, errors, modes = result.plan, result.comparison.of_discretisation, result.improvable
    still_moving = errors[result.doubtful] > CONVERGED
    truncation_excess = result.level.boundary_errors[modes].max(initial=0) / task.tolerance
    if not still_moving.all():
        truncation_excess = max(truncation_excess, TRUNCATION_MARGIN)
    mesh_excess = errors[modes].max(initial=0) / task.tolerance
    shrink, accuracy = plan.shrink, plan.boundary_accuracy
    truncation_is_weak = truncation_excess > TRUNCATION_SHARE
    if truncation_is_weak:
        accuracy = max(accuracy / (TRUNCATION_MARGIN * truncation_excess), 1e-16)
    # A Nédélec field can fail the test on coarse cells in the air long after its frequency has converged.
    field_is_coarse = bool(result.level.space.value_shape and len(result.doubtful))
    mesh_is_coarse = still_moving.any() or field_is_coarse or mesh_excess > MESH_SHARE or not truncation_is_weak
    if mesh_is_coarse and not task.has_fixed_mesh:
        # The error falls as h^(2p), and a little more slowly before it is asymptotic.
        step = SHRINK_MARGIN * max(mesh_excess, 1) ** (-1 / (2 * result.level.space.degree - 1))
        shrink *= float(np.clip(step, MOST_SHRINK, LEAST_SHRINK_IN_DOUBT if still_moving.any() else LEAST_SHRINK))
    return shrink, float(accuracy)


def _next_plan(task: Task, plan: Plan, outcome: Outcome) -> Plan | None:
    """Smaller cells, a stronger truncation or both; None if the settings allow neither."""
    is_met = outcome.meets_promise
    wishes = outcome.each(lambda part: _wishes(task, part) if is_met or not part.meets_promise() else None)
    shrink, accuracy = map(min, zip(*filter(None, wishes)))
    finer = make_plan(task, shrink, accuracy, plan.is_detailed)
    unchanged = shrink == plan.shrink and finer.truncation == plan.truncation
    all_is_fixed = task.has_fixed_mesh and task.problem.solver.degree
    return None if unchanged or all_is_fixed else finer


def _stalled(outcome: Outcome, best: Outcome, tolerance: float) -> bool:
    """Whether the best list so far falls short, and this one has no doubtful mode and is hardly better."""
    now, before = outcome.defect, best.defect
    falls_short = before.gaps > 0 or before.worst_error > tolerance
    is_more_exact = now.gaps == before.gaps and now.worst_error <= PROGRESS * before.worst_error
    is_better = now.gaps < before.gaps or is_more_exact
    return falls_short and not is_better and not outcome.has_doubtful_modes


def _needs_second_mesh(task: Task, outcome: Outcome) -> bool:
    """A plasmon that is far too fine for the mesh looks like a mode of the mesh, so two meshes must agree."""
    if task.has_fixed_mesh or not outcome.has_mesh_modes:
        return False
    return not inherent_shortfalls(task.search, task.faceting, task.tolerance)


def _solve_on(team: Team, task: Task, plan: Plan, cells: Cells, limit: float, progress: Progress) -> Outcome:
    """The best that the plan's degrees give on one mesh, within `limit` gigabytes for each team."""
    settings = task.problem.solver
    sizes = {p: predict_size(task, plan, len(cells), p) for p in plan.degrees}
    comm = team.comm
    with progress.stage("mesh"):
        partition = Partition(comm, cells)
        sampling = together(comm, lambda: measure_sampling(task.search, task.tolerance, cells, task.has_fixed_mesh))
    spare = {degree: spare_bytes(limit, size, comm.size) for degree, size in sizes.items()}
    shared = Discretisations(task.scatterer, partition, plan.truncation, spare, task.search.sector_count > team.count)
    affordable = [degree for degree, size in sizes.items() if size.gigabytes <= limit]
    if plasmons_beyond_reach(task.search):
        # The list stays unconfirmed, and higher degrees would only chase the plasmons that the mesh can't hold.
        affordable = affordable[:DEGREES_FOR_AN_ESTIMATE]

    def assess(level: Level, other: Level, earlier: np.ndarray | None = None) -> Assessment:
        of_materials = sampling.material_error(level.space.degree)
        comparison = Comparison(task.scatterer, task.faceting, level, other, of_materials, earlier)
        return Assessment(comparison, task.search, plan, task.tolerance, settings.threshold, sampling)

    def solve(sector: Sector) -> Assessment:
        levels = Levels(
            shared, task.search, task.tolerance, progress, sector, team if team.shares_tiles else team.alone
        )
        if settings.degree:
            return at_fixed_degree(levels, plan.degrees, settings.threshold, assess)
        return raise_degree(levels, affordable, assess, sampling)

    with shared:
        return Outcome.of_all_sectors(team, plan, partition, task.search, solve)


def refine(
    team: Team, task: Task, plan: Plan, cells: Cells, limit: float, progress: Progress
) -> tuple[Outcome, list[str]]:
    """The best result from a first mesh on, within `limit` gigabytes, and the shortfalls left in it. Collective."""
    comm, limit = team.world, limit / team.count
    best = previous = None
    for count in range(1, MAX_MESHES + 1):
        outcome = _solve_on(team, task, plan, cells, limit, progress)
        with progress.stage("sorting"):
            meshes_agree = previous is not None and previous.counts == outcome.counts
            if outcome.meets_promise and (meshes_agree or not _needs_second_mesh(task, outcome)):
                return outcome, remaining_shortfalls(outcome, task.problem.solver)
            stalled = best is not None and _stalled(outcome, best, task.tolerance)
            best = min(outcome, best or outcome, key=lambda each: each.defect)
            previous = outcome
        if plasmons_beyond_reach(task.search):
            reason = "no mesh is refined while plasmons are beyond reach"
            break
        finer = None if stalled else _next_plan(task, plan, outcome)
        if not finer:
            reason = "a finer mesh didn't help" if stalled else "the given mesh or [solver] settings allow no more"
            break
        if count == MAX_MESHES:
            reason = f"it stopped after {MAX_MESHES} meshes"
            break
        plan, size = finer, predict_size(task, finer)
        if size.gigabytes <= limit:
            with progress.stage("mesh"):
                cells = build_cells(comm, task, plan)
            size = predict_size(task, plan, len(cells), plan.degrees[1])
        if size.gigabytes > limit:
            reason = f"a finer mesh needs {size}, over the limit of {limit:.3g} GB"
            break
    assert best
    return best, remaining_shortfalls(best, task.problem.solver, reason, _needs_second_mesh(task, best))
