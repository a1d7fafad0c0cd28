"""The eigenpairs of one degree on one mesh."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from fenics_resonances.assembly.helmholtz import assemble_operator
from fenics_resonances.assembly.space import Space
from fenics_resonances.assembly.truncation import Boundary
from fenics_resonances.eigensolvers.factorisation import Factorisations
from fenics_resonances.eigensolvers.pairs import Eigenpairs
from fenics_resonances.eigensolvers.polish import normalise, polish
from fenics_resonances.eigensolvers.search import complete, search
from fenics_resonances.eigensolvers.tiles import Tile
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.solver.energy_balance import needs_balance, polishing_accuracy
from fenics_resonances.solver.limits import predict_size, spare_bytes
from fenics_resonances.solver.plan import Plan
from fenics_resonances.solver.progress import Progress
from fenics_resonances.solver.task import Task
from fenics_resonances.sorting.locality import mesh_bound

# A pair that polishing leaves with a larger error has no counterpart at this degree.
ASTRAY = 1e-3


@dataclass(frozen=True)
class Level:
    """Normalised eigenpairs of the tiles' zones.

    Attributes:
        fields: Their vectors on the space, with ghost rows.
        solver_errors: From the eigensolver and from rounding.
        boundary_errors: From the truncation.
        checked: Whether the completeness check ran at this degree.
        unproven: The tiles that failed it.
    """

    space: Space
    omega: np.ndarray
    fields: np.ndarray
    solver_errors: np.ndarray
    boundary_errors: np.ndarray
    checked: bool = False
    unproven: list[Tile] = field(default_factory=list)


class LevelSolver:
    """The steps at one degree, while its matrices exist. All of them are collective."""

    def __init__(
        self, task: Task, space: Space, boundary: Boundary, inverses: Factorisations, progress: Progress
    ) -> None:
        self._task, self._space, self._boundary, self._progress = task, space, boundary, progress
        self._inverses, self._operator = inverses, inverses.operator
        self._detail = f"at degree {space.degree}, {space.size:,} unknowns"
        self._pairs = Eigenpairs.none(self._operator.rows)

    def _level(self) -> Level:
        pairs = self._pairs
        solver_errors = pairs.errors + self._operator.rounding_errors(pairs.values, pairs.vectors)
        boundary_errors = self._boundary.errors(pairs.values, pairs.vectors) if len(pairs) else np.empty(0)
        return Level(self._space, pairs.values, self._space.with_ghosts(pairs.vectors), solver_errors, boundary_errors)

    def locate(self) -> Level:
        """Find the pairs from nothing, as a start for a higher degree. Only the energy balance needs their norm."""
        with self._progress.stage("search", self._detail):
            self._pairs = pairs = search(self._operator, self._task.tiles, self._progress.tick)
            if needs_balance(pairs.values, self._task.tolerance).any():
                pairs = normalise(self._operator, pairs)
            return Level(self._space, pairs.values, self._space.with_ghosts(pairs.vectors), pairs.errors, pairs.errors)

    def search(self) -> None:
        """Find the pairs from nothing, for `complete` to finish."""
        self.locate()
        with self._progress.stage("search", self._detail):
            self._pairs = normalise(self._operator, self._pairs)

    def follow(self, lower: Level, which: np.ndarray | slice = slice(None)) -> Level:
        """Polish the pairs of a lower degree, or some of them."""
        with self._progress.stage("polish", self._detail):
            omega, fields, waves = lower.omega[which], lower.fields[:, which], self._task.waves
            if waves.sign_changes and len(omega):
                # A mode of the mesh has no counterpart to converge to.
                physical = ~mesh_bound(lower.space, fields, waves.survey.corners)
                omega, fields = omega[physical], fields[:, physical]
            if len(omega):
                block = self._space.raised(lower.space, fields)[: self._space.rows]
                start = Eigenpairs(omega, self._boundary.extend(omega, block), np.ones(len(omega)))
                goal = partial(polishing_accuracy, accuracy=0.3 * self._task.tolerance)
                pairs = polish(self._inverses, self._task.tiles, start, goal)
                in_zone = np.any([tile.zone.contains(pairs.values) for tile in self._task.tiles], axis=0)
                self._pairs = pairs[in_zone & (pairs.errors < max(ASTRAY, self._task.tolerance))]
            return self._level()

    def complete(self) -> Level:
        """Check that no pair is missing, and add those that are."""
        with self._progress.stage("completeness", self._detail):
            self._pairs, unproven = complete(self._inverses, self._task.tiles, self._pairs, self._progress.tick)
            return replace(self._level(), checked=True, unproven=unproven)


@contextmanager
def at_degree(task: Task, plan: Plan, partition: Partition, degree: int, progress: Progress) -> Iterator[LevelSolver]:
    """Assemble the operator, and free it and its factors afterwards. Collective."""
    with progress.stage("assembly", f"at degree {degree}"):
        space = Space(partition, degree)
        operator, boundary = assemble_operator(task.waves.structure, space, plan.truncation)
    budget = spare_bytes(space.comm, task, predict_size(task, plan, len(partition.whole), degree))
    with operator, Factorisations(operator, budget) as inverses:
        yield LevelSolver(task, space, boundary, inverses, progress)
