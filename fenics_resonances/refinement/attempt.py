"""All the sectors on one mesh."""

from dataclasses import dataclass, field, replace

import numpy as np

from fenics_resonances.estimates.sampling import measure_sampling
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.meshing.refining import Refinement
from fenics_resonances.parallel import together
from fenics_resonances.planning.limits import predict_size, spare_bytes
from fenics_resonances.planning.plan import Plan
from fenics_resonances.planning.task import Task
from fenics_resonances.progress import Progress
from fenics_resonances.refinement.assessment import Assessment
from fenics_resonances.refinement.comparison import Comparison
from fenics_resonances.refinement.degrees import at_fixed_degree, first_degree, raise_degree
from fenics_resonances.refinement.discretisations import Discretisations
from fenics_resonances.refinement.level import Level, Levels, PortableLevel
from fenics_resonances.refinement.next_mesh import may_cut_cells
from fenics_resonances.refinement.outcome import Ancestor, Outcome
from fenics_resonances.refinement.shortfalls import plasmons_beyond_reach
from fenics_resonances.teams import Team

# An error estimate compares two degrees, so even a list that can never be confirmed gets so many.
DEGREES_FOR_AN_ESTIMATE = 2


@dataclass(frozen=True)
class Mesh:
    """One to solve on.

    Attributes:
        refinement: Where its cells lie in the last mesh, if they were cut from that.
        before: Then each sector that was solved on that mesh, with its assessment if this team has it.
        ancestors: And the meshes that it comes from, the oldest first.
    """

    plan: Plan
    cells: Cells
    refinement: Refinement | None = None
    before: dict[Sector, Assessment | None] = field(default_factory=dict)
    ancestors: tuple[Ancestor, ...] = ()


def _is_finished(result: Assessment) -> bool:
    """Whether cuts that other sectors need can pass it by. A finer mesh holds its fields as they are."""
    return result.meets_promise() and not (len(result.listed) and result.may_mistake_plasmons)


class Attempt:
    """The best that the degrees give on a mesh, within `limit` gigabytes for each team. It is a `SectorSolver`.

    Creating it is collective.

    Attributes:
        solved: The sectors that this team has worked on to the end.
    """

    def __init__(self, team: Team, task: Task, mesh: Mesh, limit: float, progress: Progress) -> None:
        self._team, self._task, self._mesh, self._progress = team, task, mesh, progress
        self._workers = team if team.shares_tiles else team.alone
        plan, cells, comm = mesh.plan, mesh.cells, team.comm
        with progress.stage("mesh"):
            self._partition = Partition(comm, cells)
            self._sampling = together(
                comm, lambda: measure_sampling(task.search, task.tolerance_of_waves, cells, task.has_fixed_mesh)
            )
        sizes = {degree: predict_size(task, plan, len(cells), degree) for degree in plan.degrees}
        spare = {degree: spare_bytes(limit, size, comm.size) for degree, size in sizes.items()}
        is_shared = task.search.sector_count > team.count
        self._shared = Discretisations(task.scatterer, self._partition, plan.truncation, spare, is_shared)
        self._degrees = [degree for degree, size in sizes.items() if size.gigabytes <= limit]
        if plasmons_beyond_reach(task.search):
            # The list stays unconfirmed, and higher degrees would only chase the plasmons that the mesh can't hold.
            self._degrees = self._degrees[:DEGREES_FOR_AN_ESTIMATE]
        self.solved: dict[Sector, Assessment] = {}

    def outcome(self) -> Outcome:
        """Collective."""
        with self._shared:
            outcome = Outcome.of_all_sectors(self._team, self._mesh.plan, self._partition, self._task.search, self)
        return replace(outcome, ancestors=self._mesh.ancestors)

    def _levels(self, sector: Sector) -> Levels:
        search = self._task.search.branches[sector.branch]
        return Levels(self._shared, search, self._task.tolerance, self._progress, sector, self._workers)

    def _assess(self, level: Level, other: Level, earlier: np.ndarray | None = None) -> Assessment:
        task, sampling = self._task, self._sampling
        of_materials = sampling.material_error(level.space.degree)
        comparison = Comparison(task.scatterer, task.faceting, level, other, of_materials, earlier)
        search, threshold = task.search.branches[level.space.sector.branch], task.problem.solver.threshold
        return Assessment(comparison, search, self._mesh.plan, task.tolerance, threshold, sampling)

    def _done(self, result: Assessment) -> Assessment:
        self.solved[result.sector] = result
        return result

    def takes_up(self, sector: Sector) -> bool | None:
        return self._mesh.before[sector] is not None if sector in self._mesh.before else None

    def begin(self, sector: Sector) -> Assessment | PortableLevel:
        levels, before, settings = self._levels(sector), self._mesh.before.get(sector), self._task.problem.solver
        if before and self._workers.agreed(_is_finished(before)):
            return self._done(before)
        if settings.degree:
            return self._done(at_fixed_degree(levels, self._mesh.plan.degrees, settings.threshold, self._assess))
        refinement = self._mesh.refinement
        start = levels.carried(before.comparison.other, refinement) if before and refinement else None
        first = first_degree(levels, self._degrees, self._sampling, start)
        if self._workers.agreed(first.is_settled):
            return self._done(self._assess(first, first))
        return PortableLevel.of(first)

    def finish(self, sector: Sector, first: PortableLevel) -> Assessment:
        levels, cells = self._levels(sector), self._mesh.cells
        # In 3D, a degree costs more than the cuts that gain as much at an edge.
        prefers_cuts = cells.dimension == 3 and may_cut_cells(self._task, cells)
        return self._done(raise_degree(levels, levels.adopted(first), self._degrees, self._assess, prefers_cuts))
