"""All the sectors on one mesh."""

from dataclasses import dataclass, field
from functools import partial

from fenics_resonances.estimates.sampling import measure_sampling
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.meshing.refining import Refinement
from fenics_resonances.parallel import together
from fenics_resonances.planning.limits import spare_bytes
from fenics_resonances.planning.plan import Plan
from fenics_resonances.planning.prediction import predict_size
from fenics_resonances.planning.task import Task
from fenics_resonances.progress import Progress
from fenics_resonances.refinement.assessment import Assessment, assess
from fenics_resonances.refinement.criteria import Criteria
from fenics_resonances.refinement.degrees import at_fixed_degree, first_degree, raise_degree
from fenics_resonances.refinement.discretisations import Discretisations
from fenics_resonances.refinement.level import Level, PortableLevel
from fenics_resonances.refinement.levels import Levels
from fenics_resonances.refinement.next_mesh import may_cut_cells
from fenics_resonances.refinement.outcome import Ancestor, Outcome
from fenics_resonances.refinement.screening import screen
from fenics_resonances.refinement.sector_loop import solve_sectors
from fenics_resonances.refinement.shortfalls import plasmons_beyond_reach
from fenics_resonances.refinement.warm_start import WarmStart
from fenics_resonances.teams import Team

# An error estimate compares two degrees, so even a list that can never be confirmed gets so many.
DEGREES_FOR_AN_ESTIMATE = 2


@dataclass(frozen=True)
class PlannedMesh:
    """Cells to solve on, with their plan, and with what they inherit if they were cut from the last mesh.

    Attributes:
        ancestors: The meshes that they were cut from, the oldest first.
        before: Each sector that was solved on the last of those, with its assessment if this team has it.
        start: What the runs at other Bloch vectors have left on these cells.
    """

    plan: Plan
    cells: Cells
    ancestors: tuple[Ancestor, ...] = ()
    before: dict[Sector, Assessment | None] = field(default_factory=dict)
    start: WarmStart | None = None

    @property
    def refinement(self) -> Refinement | None:
        """Where the cells lie in the last mesh, if they were cut from that."""
        return self.ancestors[-1].refinement if self.ancestors else None


def _is_finished(result: Assessment) -> bool:
    """Whether cuts that other sectors need can pass a sector by. A finer mesh holds its fields as they are."""
    if not result.meets_promise:
        return False
    return not (len(result.listed) and result.may_mistake_plasmons)


class Attempt:
    """The best that the degrees give on one mesh. It is a `SectorSolver`, and creating it is collective.

    Args:
        limit: The gigabytes that each team may use.

    Attributes:
        solved: The sectors that this team has worked on to the end.
    """

    def __init__(self, team: Team, task: Task, mesh: PlannedMesh, limit: float, progress: Progress) -> None:
        self._team = team
        self._workers = team if team.shares_tiles else team.alone
        self._task = task
        self._mesh = mesh
        self._progress = progress
        self.solved: dict[Sector, Assessment] = {}
        with progress.stage("mesh"):
            self._partition = mesh.start.partition if mesh.start else Partition(team.comm, mesh.cells)
            measure = partial(measure_sampling, task.search, task.tolerance_of_waves, mesh.cells, task.has_fixed_mesh)
            self._sampling = together(team.comm, measure)

        self._degrees = []
        spare = {}
        for degree in mesh.plan.degrees:
            size = predict_size(task, mesh.plan, len(mesh.cells), degree)
            spare[degree] = spare_bytes(limit, size, team.comm.size)
            if size.gigabytes <= limit:
                self._degrees.append(degree)
        if plasmons_beyond_reach(task.search):
            # The list stays unconfirmed, and higher degrees would only chase the plasmons that the mesh can't hold.
            self._degrees = self._degrees[:DEGREES_FOR_AN_ESTIMATE]
        is_shared = task.search.sector_count > team.count
        self._shared = Discretisations(
            task.scatterer, self._partition, mesh.plan.truncation, spare, is_shared, mesh.start
        )

    def solve(self) -> Outcome:
        """Solve all the sectors. Collective over all the teams."""
        team = self._team
        mesh = self._mesh
        with self._shared:
            parts, summaries = solve_sectors(team, self._task.search, self)
        return Outcome(team, mesh.plan, self._partition, parts, summaries, mesh.ancestors)

    def was_solved_before(self, sector: Sector) -> bool:
        return sector in self._mesh.before

    def has_coarser_modes(self, sector: Sector) -> bool:
        return self._mesh.before.get(sector) is not None

    def begin(self, sector: Sector) -> Assessment | PortableLevel:
        before = self._mesh.before.get(sector)
        if before and self._workers.agreed(_is_finished(before)):
            return self._keep(before)
        levels = self._levels(sector)
        if self._task.problem.solver.degree:
            degree, compared_with = self._mesh.plan.degrees
            return self._keep(at_fixed_degree(levels, degree, compared_with))
        first = self._first_level(levels, before)
        if not self._workers.agreed(first.is_shown_empty):
            return first.portable()
        with self._progress.stage("sorting"):
            return self._keep(assess(screen(levels.criteria, first, first)))

    def finish(self, first: PortableLevel) -> Assessment:
        levels = self._levels(first.sector)
        cells = self._mesh.cells
        # In 3D, a degree costs more than the cuts that gain as much at an edge.
        prefers_cuts = cells.dimension == 3 and may_cut_cells(self._task, cells)
        result = raise_degree(levels, levels.adopt(first), self._degrees, prefers_cuts)
        return self._keep(result)

    def _levels(self, sector: Sector) -> Levels:
        task = self._task
        criteria = Criteria(
            search=task.search.branches[sector.branch],
            tolerance=task.tolerance,
            threshold=task.problem.solver.threshold,
            scatterer=task.scatterer,
            truncation=self._mesh.plan.truncation,
            sampling=self._sampling,
            faceting=task.faceting,
        )
        return Levels(self._shared, criteria, sector, self._workers, self._progress)

    def _first_level(self, levels: Levels, before: Assessment | None) -> Level:
        """At the lowest degree, or at the lower of the two that were compared on a coarser mesh."""
        if warm := self._mesh.start:
            degree = warm.first_degree(levels.sector, self._degrees)
            return first_degree(levels, degree, expected=warm.expected(levels.sector))
        refinement = self._mesh.refinement
        if before is None or refinement is None:
            return first_degree(levels, self._degrees[0])
        start = levels.carry_over(before.comparison.other, refinement)
        return first_degree(levels, start.degree, start)

    def _keep(self, result: Assessment) -> Assessment:
        self.solved[result.sector] = result
        return result
