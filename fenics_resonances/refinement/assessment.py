"""How good a level's list is: which modes are resonances, and what falls short of the promise."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fenics_resonances.complex_plane.matching import distances
from fenics_resonances.estimates.energy_balance import MOST_DECAY, needs_balance
from fenics_resonances.estimates.sampling import Sampling
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.planning.plan import Plan
from fenics_resonances.planning.search_region import SearchRegion
from fenics_resonances.refinement.comparison import Comparison
from fenics_resonances.refinement.level import Level
from fenics_resonances.scaled.corners import SEVERE
from fenics_resonances.sorting.verdict import MOST_CHANGE, MOST_DRIFT, RESONANCE, Evidence, examine

# An error is seldom over this multiple of its estimate.
ESTIMATES_OF_SLACK = 3
# A mode with a larger estimate than this has no counterpart at the other degree, as happens at the end of a zone.
LOST = 0.1
# If no mode has moved further than this or the tolerance, none can have entered the tiles unseen.
HARDLY_MOVED = 1e-4
# No degree is added for the sake of a Q that is known this well, or to this multiple of the tolerance's root.
Q_ACCURACY, Q_ERROR_PER_ROOT = 1e-2, 10


class Defect(NamedTuple):
    """How far a list is from the promise. Of two, the smaller is the better.

    Attributes:
        gaps: The number of places where a resonance may be missing.
        worst_error: Of the modes that refinement can improve.
    """

    gaps: int
    worst_error: float


@dataclass(frozen=True)
class Assessment:
    """Modes are indices into the level's eigenvalues. All of it is collective."""

    comparison: Comparison
    search: SearchRegion
    plan: Plan
    tolerance: float
    threshold: float
    sampling: Sampling

    @property
    def level(self) -> Level:
        return self.comparison.level

    @property
    def sector(self) -> Sector:
        return self.level.space.sector

    @property
    def errors(self) -> np.ndarray:
        return self.comparison.errors

    @cached_property
    def listed(self) -> np.ndarray:
        """The modes that may be in the window, by frequency. For those of high Q, only `in_window` settles that."""
        omega = self.level.omega
        is_sharp = needs_balance(self.level.omega, np.minimum(self.errors, self.tolerance))
        least_decay = np.where(is_sharp, np.minimum(omega.imag + self._slack, 0), omega.imag)
        may_be_inside = self.search.holds(omega, self._slack) | self.search.holds(omega.real + 1j * least_decay)
        inside = np.flatnonzero(may_be_inside)
        return inside[np.lexsort((omega[inside].imag, omega[inside].real))]

    @property
    def _slack(self) -> np.ndarray:
        return ESTIMATES_OF_SLACK * np.minimum(self.errors, MOST_CHANGE) * abs(self.level.omega)

    def in_window(self) -> np.ndarray:
        """Which of the listed modes are, by their best Im ω. A window of high Q can be thinner than the errors."""
        decay, errors = self.decay
        real, is_resolved = self.level.omega.real, errors < abs(decay)
        inside = self.search.holds(real + 1j * decay, self._slack) | ~is_resolved
        return inside[self.listed]

    @cached_property
    def changes(self) -> np.ndarray:
        """For each listed mode, the relative distance to the other degree's nearest eigenvalue."""
        return abs(self.comparison.other.omega / self.level.omega[self.listed, None] - 1).min(axis=1, initial=np.inf)

    @cached_property
    def evidence(self) -> list[Evidence]:
        """For each listed mode."""
        level, listed, truncation = self.level, self.listed, self.plan.truncation
        modes = (level.omega[listed], level.fields[:, listed], level.locality.mesh_bound[listed], self.changes)
        return examine(self.comparison.scatterer, level.space, truncation, *modes, level.drifts[listed])

    @cached_property
    def accepted(self) -> np.ndarray:
        return self.listed[np.array([each.status(self.threshold) == RESONANCE for each in self.evidence], bool)]

    @property
    def improvable(self) -> np.ndarray:
        """The accepted modes, but for those whose error is set by a corner that has the smallest cells already."""
        return self.accepted[self.comparison.exponents[self.accepted] > SEVERE]

    @property
    def doubtful(self) -> np.ndarray:
        """Rejected modes that may be, or may hide, resonances that are too coarse to pass.

        A sound PML has no continuum in the window. A mode that drifts there is a resonance on poor cells.
        """
        rejected = np.setdiff1d(self.listed, self.accepted)
        if self.plan.truncation.deficiencies:
            # The list stays unconfirmed whatever becomes of these.
            rejected = rejected[self.level.drifts[rejected] <= MOST_DRIFT]
        locality = self.level.locality
        if locality.hides_smooth_field:
            return rejected
        return rejected[~locality.mesh_bound[rejected] | self._replace_smooth_modes[rejected]]

    @property
    def _replace_smooth_modes(self) -> np.ndarray:
        """Which modes lie where the other degree had a smooth one that this degree lacks."""
        level, other = self.level, self.comparison.other
        smooth = other.omega[~other.are_artefacts]
        lost = smooth[distances(smooth, level.omega[~level.locality.mesh_bound]) > MOST_CHANGE]
        return distances(level.omega, lost) < MOST_CHANGE

    @property
    def may_mistake_plasmons(self) -> bool:
        """Whether there are modes of the mesh, and a true plasmon could be short enough to pass for one."""
        level = self.level if self.level.checked else self.comparison.other
        if self.sampling.holds_all(level.space.degree):
            return False
        is_suspect = level.locality.mesh_bound & (level.locality.in_pml <= 1)
        return bool((is_suspect & self.search.holds(level.omega, np.inf)).any())

    @cached_property
    def borderline(self) -> np.ndarray:
        """Modes just outside the window, whose error is too large to be sure of that."""
        omega, errors = self.level.omega, self.errors
        is_converging = (self.comparison.of_discretisation < LOST) & (self.level.drifts <= MOST_DRIFT)
        unsure = (errors > self.tolerance) & is_converging & ~self.level.are_artefacts
        nearest = np.array([box.nearest(omega) for box in self.search.boxes])
        reaches_in = abs(nearest - omega).min(axis=0) < ESTIMATES_OF_SLACK * errors * abs(omega)
        return np.setdiff1d(np.flatnonzero(unsure & reaches_in), self.listed)

    @cached_property
    def unseen(self) -> np.ndarray:
        """Frequencies in the window that only a higher degree than the user's has found."""
        higher = self.comparison.other
        if higher.space.degree < self.level.space.degree:
            return np.empty(0, complex)
        inside = self.search.holds(higher.omega, np.inf) & ~higher.are_artefacts
        return higher.omega[inside & (distances(higher.omega, self.level.omega) > MOST_CHANGE)]

    @property
    def undersampled(self) -> bool:
        """Whether a resonance may be so far off that it isn't found near the window."""
        sampling, degree = self.sampling, self.level.space.degree
        if not sampling.is_fixed:
            # A severe corner has the smallest cells already.
            return not (sampling.holds_corners(degree, SEVERE) and sampling.holds_materials(degree))
        holds_shape = self.comparison.change_of_shape <= sampling.allowed_shift
        return not (holds_shape and sampling.holds_all(degree))

    @cached_property
    def decay(self) -> tuple[np.ndarray, np.ndarray]:
        """Im ω of each mode, and its absolute error."""
        return self.comparison.decay(self.accepted, self.tolerance)

    def resolves_q(self) -> bool:
        """Whether each high Q is known about as well as a field is. At a loose tolerance, a bound will do."""
        decay, errors = (values[self.accepted] for values in self.decay)
        wanted = max(Q_ACCURACY, Q_ERROR_PER_ROOT * self.tolerance**0.5)
        if wanted >= 1:
            return True
        return not ((abs(decay) < MOST_DECAY) & (errors > wanted * abs(decay))).any()

    def inherits_completeness(self) -> bool:
        """Whether the other level was shown complete, and each of its modes is here and has hardly moved."""
        other = self.comparison.other
        if not other.checked or other.unproven:
            return False
        # Modes of the mesh have no counterparts, and a search would only find this degree's own.
        is_known_false = other.locality.mesh_bound & (not other.locality.hides_smooth_field)
        moved = distances(other.omega, self.level.omega)[self.search.holds(other.omega, np.inf) & ~is_known_false]
        return bool((moved < max(self.tolerance, HARDLY_MOVED)).all())

    def is_held_back_by_edges(self) -> bool:
        """Whether a resonance would miss the tolerance at the next degree, if an edge sets its rate."""
        degree, comparison = self.level.space.degree, self.comparison
        falls = (degree / (degree + 1)) ** (4 * comparison.exponents)
        is_slow = (comparison.of_discretisation * falls > self.tolerance) & (comparison.exponents < 1)
        if not is_slow.any():
            return False
        # An edge can move a mode too far for it to be accepted yet. Cuts help if that explains every doubt.
        is_on_its_way = is_slow & (comparison.of_discretisation < LOST) & ~self.level.are_artefacts
        return bool(is_slow[self.improvable].any() or (len(self.doubtful) and is_on_its_way[self.doubtful].all()))

    def is_settled(self) -> bool:
        """Whether there are resonances, and the other degree has hardly moved any listed mode."""
        return bool(len(self.accepted) and (self.changes < HARDLY_MOVED).all())

    @property
    def defect(self) -> Defect:
        gaps = len(self.doubtful) + len(self.level.unproven) + len(self.unseen)
        return Defect(gaps, float(self.errors[np.append(self.improvable, self.borderline)].max(initial=0)))

    def meets_promise(self) -> bool:
        """Whether refining has nothing more to give."""
        if self.level.unproven or len(self.borderline) or self.undersampled or len(self.unseen):
            return False
        # Where the faceting alone is over the tolerance, the degree need only keep its own part within it.
        faceting = self.comparison.of_faceting
        inexact = self.errors > self.tolerance + np.where(faceting > self.tolerance, faceting, 0)
        # Sorting is skipped where some mode falls short whatever its verdict: as inexact, or as doubtful.
        is_explained = self.level.locality.mesh_bound | (self.level.drifts > MOST_DRIFT)
        if (inexact & ~is_explained & (self.comparison.exponents > SEVERE))[self.listed].any():
            return False
        return not inexact[self.improvable].any() and not len(self.doubtful)
