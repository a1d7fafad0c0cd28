"""h-refinement: one mesh after another, until the list meets the promise or can't."""

from fenics_resonances.fields.sectors import Sector
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.planning.plan import Plan
from fenics_resonances.planning.plan_cells import build_cells
from fenics_resonances.planning.prediction import Size, predict_size
from fenics_resonances.planning.task import Task
from fenics_resonances.progress import Progress
from fenics_resonances.refinement.assessment import Assessment, Defect
from fenics_resonances.refinement.attempt import Attempt, PlannedMesh
from fenics_resonances.refinement.next_mesh import Needs, gather_needs, local_refinement, next_plan, plan_for_same_cells
from fenics_resonances.refinement.outcome import Ancestor, Outcome
from fenics_resonances.refinement.remaining import remaining_shortfalls
from fenics_resonances.refinement.shortfalls import inherent_shortfalls, plasmons_beyond_reach
from fenics_resonances.refinement.warm_start import WarmStart
from fenics_resonances.teams import Team

# So many meshes are made afresh. Each may be refined locally for as long as that helps.
MAX_MESHES = 4
# A finer mesh has helped if it lowers the worst error to this share.
PROGRESS = 0.8
# Cuts may first have to uncover the place that limits the error, so they may fail to help so often in a row.
MOST_FRUITLESS_CUTS = 2


class _Exhausted(Exception):
    """No further mesh will be tried, for the reason given."""


def _has_helped(now: Defect, before: Defect) -> bool:
    if now.gaps != before.gaps:
        return now.gaps < before.gaps
    return now.worst_error <= PROGRESS * before.worst_error


class _History:
    """What the meshes so far have given.

    Attributes:
        best: The outcome with the smallest defect; of equal ones, the later.
        fresh_meshes: How many were made afresh.
        fruitless: How many finer meshes in a row haven't helped.
        last_two_agree: Whether the last two meshes have equally many resonances in each sector.
    """

    def __init__(self, first: Outcome, has_fixed_mesh: bool) -> None:
        self._has_fixed_mesh = has_fixed_mesh
        self.latest = first
        self.best = first
        self.fresh_meshes = 1
        self.fruitless = 0
        self.last_two_agree = False

    def add(self, outcome: Outcome) -> None:
        was_cut = bool(outcome.ancestors)
        if not was_cut:
            self.fresh_meshes += 1
        is_finer = was_cut or outcome.plan.shrink < self.latest.plan.shrink
        if self.best.meets_promise or _has_helped(outcome.defect, self.best.defect):
            self.fruitless = 0
        elif is_finer or self._has_fixed_mesh:
            # A stronger truncation alone doesn't count, since it needn't lower an error that is mostly the cells'.
            self.fruitless += 1
        if outcome.defect <= self.best.defect:
            self.best = outcome
        self.last_two_agree = outcome.counts == self.latest.counts
        self.latest = outcome


def _needs_second_mesh(task: Task, outcome: Outcome) -> bool:
    """A plasmon that is far too fine for the mesh looks like a mode of the mesh, so two meshes must agree."""
    if task.has_fixed_mesh or not outcome.may_mistake_plasmons:
        return False
    return not inherent_shortfalls(task.search, task.faceting, task.tolerance)


def _is_done(task: Task, history: _History) -> bool:
    if not history.latest.meets_promise:
        return False
    return history.last_two_agree or not _needs_second_mesh(task, history.latest)


def _check_size(size: Size, limit: float) -> None:
    if size.gigabytes > limit:
        raise _Exhausted(f"a finer mesh needs {size}, over the limit of {limit:.3g} GB")


def _cut_mesh(
    task: Task, outcome: Outcome, needs: list[Needs], solved: dict[Sector, Assessment], limit: float
) -> PlannedMesh | None:
    """An outcome's mesh with cuts where its errors are, if those can serve. Collective."""
    plan = plan_for_same_cells(task, outcome, needs)
    if plan is None:
        return None
    refinement = local_refinement(task, outcome)
    if refinement is None:
        return None
    degree = max(summary.degree for summary in outcome.summaries)
    _check_size(predict_size(task, plan, len(refinement.cells), degree), limit)
    before = {each.sector: solved.get(each.sector) for each in outcome.summaries}
    parent = Ancestor(outcome.partition, refinement)
    return PlannedMesh(plan, refinement.cells, (*outcome.ancestors, parent), before)


def _fresh_mesh(task: Task, history: _History, needs: list[Needs], limit: float) -> PlannedMesh:
    """A new mesh with smaller cells, a stronger truncation or both. Collective."""
    outcome = history.latest
    plan = next_plan(task, outcome, needs)
    if plan is None:
        raise _Exhausted("the given mesh or [solver] settings allow no more")
    if history.fresh_meshes == MAX_MESHES:
        raise _Exhausted(f"it stopped after {MAX_MESHES} meshes")
    _check_size(predict_size(task, plan), limit)
    cells = build_cells(outcome.team.world, task, plan)
    _check_size(predict_size(task, plan, len(cells), plan.degrees[1]), limit)
    return PlannedMesh(plan, cells)


def _next_mesh(task: Task, history: _History, solved: dict[Sector, Assessment], limit: float) -> PlannedMesh:
    """The last mesh with cuts, or else a fresh one. It raises `_Exhausted` if neither is worth trying. Collective."""
    if plasmons_beyond_reach(task.search):
        raise _Exhausted("no mesh is refined while plasmons are beyond reach")
    outcome = history.latest
    needs = gather_needs(outcome)
    if history.fruitless < MOST_FRUITLESS_CUTS:
        mesh = _cut_mesh(task, outcome, needs, solved, limit)
        if mesh is not None:
            return mesh
    if history.fruitless and not outcome.has_doubtful_modes:
        raise _Exhausted("a finer mesh didn't help")
    return _fresh_mesh(task, history, needs, limit)


def refine(
    team: Team, task: Task, plan: Plan, cells: Cells, limit: float, progress: Progress, start: WarmStart | None = None
) -> tuple[Outcome, list[str]]:
    """Solve on finer and finer meshes, until the list meets the promise or no mesh is worth trying. Collective.

    Args:
        team: This rank's.
        plan, cells: The first mesh.
        limit: The gigabytes that all the teams together may use.
        start: What the runs at other Bloch vectors have left on that mesh.

    Returns:
        The best outcome, and the shortfalls that are left in it.
    """
    settings = task.problem.solver
    team_limit = limit / team.count
    attempt = Attempt(team, task, PlannedMesh(plan, cells, start=start), team_limit, progress)
    history = _History(attempt.solve(), task.has_fixed_mesh)
    while not _is_done(task, history):
        try:
            with progress.stage("mesh"):
                mesh = _next_mesh(task, history, attempt.solved, team_limit)
        except _Exhausted as reason:
            best = history.best
            is_unconfirmed = _needs_second_mesh(task, best)
            return best, remaining_shortfalls(best, settings, str(reason), is_unconfirmed)
        attempt = Attempt(team, task, mesh, team_limit, progress)
        history.add(attempt.solve())
    return history.latest, remaining_shortfalls(history.latest, settings)
