"""h-refinement: one mesh after another, until the list meets the promise or can't."""

from fenics_resonances.meshing.cells import Cells
from fenics_resonances.planning.limits import Size, predict_size
from fenics_resonances.planning.plan import Plan
from fenics_resonances.planning.plan_cells import build_cells
from fenics_resonances.planning.task import Task
from fenics_resonances.progress import Progress
from fenics_resonances.refinement.attempt import Attempt, Mesh
from fenics_resonances.refinement.next_mesh import local_refinement, next_plan, plan_for_same_cells
from fenics_resonances.refinement.outcome import Ancestor, Outcome
from fenics_resonances.refinement.shortfalls import inherent_shortfalls, plasmons_beyond_reach, remaining_shortfalls
from fenics_resonances.teams import Team

# So many meshes are made afresh. Each may be refined locally for as long as that helps.
MAX_MESHES = 4
# A finer mesh has helped if it lowers the worst error to this share.
PROGRESS = 0.8
# Cuts may first have to uncover the place that limits the error, so they may fail to help so often in a row.
MOST_FRUITLESS_CUTS = 2


def _has_helped(outcome: Outcome, best: Outcome) -> bool:
    now, before = outcome.defect, best.defect
    return now.gaps < before.gaps or (now.gaps == before.gaps and now.worst_error <= PROGRESS * before.worst_error)


def _needs_second_mesh(task: Task, outcome: Outcome) -> bool:
    """A plasmon that is far too fine for the mesh looks like a mode of the mesh, so two meshes must agree."""
    if task.has_fixed_mesh or not outcome.may_mistake_plasmons:
        return False
    return not inherent_shortfalls(task.search, task.faceting, task.tolerance)


class _Exhausted(Exception):
    """No further mesh will be tried, for the reason given."""


def _check_size(size: Size, limit: float) -> None:
    if size.gigabytes > limit:
        raise _Exhausted(f"a finer mesh needs {size}, over the limit of {limit:.3g} GB")


def _cut_from(task: Task, outcome: Outcome, attempt: Attempt, limit: float) -> Mesh | None:
    plan = plan_for_same_cells(task, outcome)
    if not (plan and (refinement := local_refinement(task, outcome))):
        return None
    degree = max(outcome.each(lambda part: part.level.space.degree))
    _check_size(predict_size(task, plan, len(refinement.cells), degree), limit)
    before = {sector: attempt.solved.get(sector) for sector in outcome.each(lambda part: part.sector)}
    ancestors = (*outcome.ancestors, Ancestor(outcome.partition, refinement))
    return Mesh(plan, refinement.cells, refinement, before, ancestors)


def _made_afresh(team: Team, task: Task, outcome: Outcome, limit: float, made: int) -> Mesh:
    if not (plan := next_plan(task, outcome)):
        raise _Exhausted("the given mesh or [solver] settings allow no more")
    if made == MAX_MESHES:
        raise _Exhausted(f"it stopped after {MAX_MESHES} meshes")
    _check_size(predict_size(task, plan), limit)
    cells = build_cells(team.world, task, plan)
    _check_size(predict_size(task, plan, len(cells), plan.degrees[1]), limit)
    return Mesh(plan, cells)


def refine(
    team: Team, task: Task, plan: Plan, cells: Cells, limit: float, progress: Progress
) -> tuple[Outcome, list[str]]:
    """The best result from a first mesh on, within `limit` gigabytes, and the shortfalls left in it. Collective."""
    limit, mesh = limit / team.count, Mesh(plan, cells)
    best = previous = None
    made, fruitless = 1, 0
    while True:
        attempt = Attempt(team, task, mesh, limit, progress)
        outcome = attempt.outcome()
        with progress.stage("sorting"):
            meshes_agree = previous is not None and previous.counts == outcome.counts
            if outcome.meets_promise and (meshes_agree or not _needs_second_mesh(task, outcome)):
                return outcome, remaining_shortfalls(outcome, task.problem.solver)
            is_fruitless = best is not None and not best.meets_promise and not _has_helped(outcome, best)
            # A stronger truncation alone needn't lower an error that is mostly the cells'.
            is_finer = previous is not None and (mesh.refinement or mesh.plan.shrink < previous.plan.shrink)
            fruitless = fruitless + bool(is_finer or task.has_fixed_mesh) if is_fruitless else 0
            best = min(outcome, best or outcome, key=lambda each: each.defect)
            previous = outcome
        try:
            if plasmons_beyond_reach(task.search):
                raise _Exhausted("no mesh is refined while plasmons are beyond reach")
            with progress.stage("mesh"):
                cut = _cut_from(task, outcome, attempt, limit) if fruitless < MOST_FRUITLESS_CUTS else None
                if not cut and fruitless and not outcome.has_doubtful_modes:
                    raise _Exhausted("a finer mesh didn't help")
                mesh = cut or _made_afresh(team, task, outcome, limit, made)
                made += not cut
        except _Exhausted as reason:
            return best, remaining_shortfalls(best, task.problem.solver, str(reason), _needs_second_mesh(task, best))
