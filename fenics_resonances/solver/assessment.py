"""How good a level's list is: each mode's error, and what falls short of the promise."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fenics_resonances.eigensolvers.pairs import distances
from fenics_resonances.parallel import total
from fenics_resonances.solver.level import Level
from fenics_resonances.solver.plan import Plan
from fenics_resonances.solver.task import Task
from fenics_resonances.sorting.locality import mesh_bound
from fenics_resonances.sorting.verdict import RESONANCE, Evidence, examine
from fenics_resonances.structure.corners import SEVERE, corner_exponents


@dataclass(frozen=True)
class Assessment:
    """A level, judged against the other degree `other` on the same mesh. All of it is collective."""

    task: Task
    plan: Plan
    level: Level
    other: Level

    @cached_property
    def exponents(self) -> np.ndarray:
        """For each eigenvalue, that of the most singular corner."""
        return corner_exponents(self.task.waves, self.level.omega).min(axis=0, initial=np.inf)

    def _change_of_shape(self) -> float:
        """The relative change in the resonators' size between the two geometries, summed without cancellation.

        In a mode's frequency, this can happen to cancel against the change in the field's error.
        """
        spaces = (self.level.space, self.other.space)
        first, second = (space.cells[space.cells.regions > 0].volumes() for space in spaces)
        change, volume = total(spaces[0].comm, np.array([abs(first - second).sum(), first.sum()]))
        return float(change / volume) / spaces[0].cells.dimension

    @cached_property
    def discretisation_errors(self) -> np.ndarray:
        """From the change with the degree, which raises the geometry's order too.

        If the error falls by a factor q between the degrees, the lower has the error change/(1 - q), and
        the higher q times that. q ≤ 1/2 is assumed, except near a corner, where q = (p₁/p₂)^(4λ).
        """
        degree, other = self.level.space.degree, self.other.space.degree
        q = np.clip((min(degree, other) / max(degree, other)) ** (4 * self.exponents), 0.5, 0.99)
        change = np.maximum(distances(self.level.omega, self.other.omega), self._change_of_shape())
        return np.minimum(change * (q if degree > other else 1) / (1 - q), 1)

    @cached_property
    def errors(self) -> np.ndarray:
        """The relative error estimate of each eigenvalue."""
        level = self.level
        return self.discretisation_errors + level.solver_errors + level.boundary_errors + self.task.faceting_error

    @cached_property
    def listed(self) -> np.ndarray:
        """The indices of the modes in the window, by frequency."""
        omega = self.level.omega
        inside = np.flatnonzero(self.task.wanted(omega, 3 * np.minimum(self.errors, 1e-2) * abs(omega)))
        return inside[np.lexsort((omega[inside].imag, omega[inside].real))]

    @cached_property
    def evidence(self) -> list[Evidence]:
        """For each listed mode."""
        level, waves = self.level, self.task.waves
        omega, fields = level.omega[self.listed], level.fields[:, self.listed]
        changes = abs(self.other.omega / omega[:, None] - 1).min(axis=1, initial=np.inf)
        return examine(waves, level.space, self.plan.truncation.radius, omega, fields, changes)

    @property
    def accepted(self) -> np.ndarray:
        threshold = self.task.problem.solver.threshold
        return self.listed[np.array([e.status(threshold) == RESONANCE for e in self.evidence], bool)]

    @property
    def doubtful(self) -> np.ndarray:
        """Rejected modes that may be, or may hide, resonances that are too coarse to pass."""
        rejected = np.setdiff1d(self.listed, self.accepted)
        return rejected[~self._bound[rejected]]

    @cached_property
    def _bound(self) -> np.ndarray:
        waves, level = self.task.waves, self.level
        if waves.sign_changes and len(level.omega):
            return mesh_bound(level.space, level.fields, waves.survey.corners)
        return np.zeros(len(level.omega), bool)

    @cached_property
    def borderline(self) -> np.ndarray:
        """Modes just outside the window, whose error is too large to be sure of that."""
        omega, errors = self.level.omega, np.where(self.errors < 1e-2, self.errors, 0) * ~self._bound
        reach = [self.task.wanted(omega + step * errors * abs(omega)) for step in (1, -1, 1j, -1j)]
        return np.setdiff1d(np.flatnonzero(np.any(reach, axis=0) & (errors > self.task.tolerance)), self.listed)

    @property
    def improvable(self) -> np.ndarray:
        """The accepted modes, but for those whose error is set by a corner that has the smallest cells already."""
        return self.accepted[self.exponents[self.accepted] > SEVERE]

    def worst(self, modes: np.ndarray) -> float:
        return float(self.errors[modes].max(initial=0))

    def inherits_completeness(self) -> bool:
        """Whether the other level was shown complete, and each of its modes is here and has hardly moved."""
        if not self.other.checked or self.other.unproven:
            return False
        moved = distances(self.other.omega, self.level.omega)[self.task.wanted(self.other.omega, np.inf)]
        return bool((moved < max(self.task.tolerance, 1e-4)).all())

    @property
    def defect(self) -> tuple[int, float]:
        """How far the list is from the promise; smaller is better."""
        return len(self.doubtful) + len(self.level.unproven), self.worst(np.append(self.improvable, self.borderline))

    @property
    def has_mesh_modes(self) -> bool:
        return bool(self._bound[self.listed].any())

    def meets_promise(self) -> bool:
        """Whether refining has nothing more to give."""
        allowed = self.task.tolerance + self.task.faceting_error
        if self.level.unproven or len(self.borderline):
            return False
        # Sorting is skipped where a mode that is converging, and so no artefact, already misses the tolerance.
        errors = self.errors[self.listed]
        if ((errors > allowed) & (errors < 1e-5)).any() and not self.task.waves.sign_changes:
            return False
        return self.worst(self.improvable) <= allowed and not len(self.doubtful)
