"""How good a level's list is: each mode's error, and what falls short of the promise."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fenics_resonances.eigensolvers.matching import distances, match
from fenics_resonances.parallel import total, total_of
from fenics_resonances.solver.energy_balance import (
    MOST_DECAY,
    VECTOR_ACCURACY,
    balanced_decay,
    expansion_error,
    needs_balance,
)
from fenics_resonances.solver.faceting_errors import local_faceting_errors
from fenics_resonances.solver.level import Level
from fenics_resonances.solver.plan import Plan
from fenics_resonances.solver.sampling import Sampling, measure_sampling
from fenics_resonances.solver.task import Task
from fenics_resonances.sorting.locality import mesh_bound
from fenics_resonances.sorting.verdict import MOST_CHANGE, RESONANCE, Evidence, examine
from fenics_resonances.structure.corners import SEVERE, corner_exponents

# No degree is added for the sake of a Q that is known this well.
Q_ACCURACY = 1e-2


def bound_to_mesh(task: Task, level: Level) -> np.ndarray:
    """Which of a level's modes live on the scale of its cells. Collective."""
    if task.waves.sign_changes and len(level.omega):
        return mesh_bound(level.space, level.fields, task.waves.survey.corners)
    return np.zeros(len(level.omega), bool)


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

    @cached_property
    def change_of_shape(self) -> float:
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
        change = np.maximum(distances(self.level.omega, self.other.omega), self.change_of_shape)
        return np.minimum(change * (q if degree > other else 1) / (1 - q), 1)

    @cached_property
    def faceting_errors(self) -> np.ndarray:
        """From the curves of a supplied mesh, which no degree improves."""
        level, faceting = self.level, self.task.faceting
        if not (faceting and faceting.error and len(level.omega)):
            return np.zeros(len(level.omega))
        arguments = (self.task.waves.structure, faceting, level.space, level.omega, level.fields)
        return total_of(level.space.comm, lambda: local_faceting_errors(*arguments))

    @cached_property
    def errors(self) -> np.ndarray:
        """The relative error estimate of each eigenvalue."""
        level = self.level
        return self.discretisation_errors + level.solver_errors + level.boundary_errors + self.faceting_errors

    @cached_property
    def listed(self) -> np.ndarray:
        """The indices of the modes in the window, by frequency."""
        omega = self.level.omega
        inside = np.flatnonzero(self.task.wanted(omega, 3 * np.minimum(self.errors, 1e-2) * abs(omega)))
        return inside[np.lexsort((omega[inside].imag, omega[inside].real))]

    def _balanced(self, level: Level, modes: np.ndarray) -> np.ndarray:
        return balanced_decay(self.task.waves, level.space, level.omega[modes], level.fields[:, modes])

    @cached_property
    def decay(self) -> tuple[np.ndarray, np.ndarray]:
        """Im ω and its absolute error for each mode, from the eigenvalue or, if that is better, the energy balance."""
        omega, partners = self.level.omega, match(self.level.omega, self.other.omega)
        decay, errors = omega.imag.copy(), self.errors * abs(omega)
        accepted = self.accepted[partners[self.accepted] >= 0]
        # The other degree was polished and normalised for the modes that the tolerance leaves in doubt.
        in_doubt = needs_balance(omega[accepted], np.minimum(self.errors[accepted], self.task.tolerance))
        if not len(sharp := accepted[in_doubt]):
            return decay, errors
        balanced, before = self._balanced(self.level, sharp), self._balanced(self.other, partners[sharp])
        # As for the frequency, the error at least halves from the lower degree to the higher.
        change = abs(balanced - before) * (1 if self.level.space.degree > self.other.space.degree else 2)
        inherent = expansion_error(self.task.waves, omega[sharp].real + 1j * balanced) + 2 * VECTOR_ACCURACY**0.5
        # Facets scatter light that the curve wouldn't, which no comparison of degrees shows.
        scattered = np.minimum(self.faceting_errors[sharp] * abs(omega[sharp]), abs(balanced))
        balance_errors = change + inherent * abs(balanced) + scattered
        better = balance_errors < errors[sharp]
        decay[sharp[better]], errors[sharp[better]] = balanced[better], balance_errors[better]
        return decay, errors

    def resolves_q(self) -> bool:
        """Whether each high Q is known as well as a field is, which is to a few times the tolerance's root."""
        decay, errors = (values[self.accepted] for values in self.decay)
        wanted = max(Q_ACCURACY, 10 * self.task.tolerance**0.5)
        return not ((abs(decay) < MOST_DECAY) & (errors > wanted * abs(decay))).any()

    @cached_property
    def sampling(self) -> Sampling | None:
        """Of a fixed mesh. The solver's own meshes are made to hold the waves."""
        return measure_sampling(self.task, self.level.space.partition.whole) if self.task.has_fixed_mesh else None

    @property
    def undersampled(self) -> bool:
        """Whether a resonance may be so far off that it isn't found near the window."""
        sampling, degree = self.sampling, self.level.space.degree
        if not sampling:
            return False
        holds_shape = self.change_of_shape <= sampling.allowed_shift
        return not (holds_shape and sampling.holds_waves(degree) and sampling.holds_corners(degree))

    @cached_property
    def unseen(self) -> np.ndarray:
        """Frequencies in the window that only a higher degree than the user's has found."""
        higher = self.other
        if higher.space.degree < self.level.space.degree:
            return np.empty(0, complex)
        inside = self.task.wanted(higher.omega, np.inf) & ~bound_to_mesh(self.task, higher)
        return higher.omega[inside & (distances(higher.omega, self.level.omega) > MOST_CHANGE)]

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
        return bound_to_mesh(self.task, self.level)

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
        gaps = len(self.doubtful) + len(self.level.unproven) + len(self.unseen)
        return gaps, self.worst(np.append(self.improvable, self.borderline))

    @property
    def has_mesh_modes(self) -> bool:
        return bool(self._bound[self.listed].any())

    def meets_promise(self) -> bool:
        """Whether refining has nothing more to give."""
        # Where the faceting alone is over the tolerance, the degree need only keep its own part within it.
        tolerance = self.task.tolerance
        inexact = self.errors > np.where(self.faceting_errors > tolerance, self.faceting_errors, 0) + tolerance
        if self.level.unproven or len(self.borderline) or self.undersampled or len(self.unseen):
            return False
        # Sorting is skipped where a mode that is converging, and so no artefact, already misses the tolerance.
        if (inexact & (self.errors < 1e-5))[self.listed].any() and not self.task.waves.sign_changes:
            return False
        return not inexact[self.improvable].any() and not len(self.doubtful)
