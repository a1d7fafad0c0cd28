"""What is known of a level's list before its modes are sorted: which lie in the window, and what falls short."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fenics_resonances.complex_plane.matching import distances
from fenics_resonances.estimates.energy_balance import needs_balance
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.refinement.comparison import Comparison, compare, falls_at_corners
from fenics_resonances.refinement.criteria import Criteria
from fenics_resonances.refinement.level import Level
from fenics_resonances.scaled.corners import SEVERE
from fenics_resonances.sorting.verdict import MOST_CHANGE, MOST_DRIFT

# An error is seldom over this multiple of its estimate.
ESTIMATES_OF_SLACK = 3
# A mode with a larger estimate than this has no counterpart at the other degree, as happens at the end of a zone.
LOST = 0.1
# If no mode has moved further than this or the tolerance, none can have entered the tiles unseen.
HARDLY_MOVED = 1e-4


@dataclass(frozen=True)
class Screening:
    """A comparison, held against the window and the tolerance.

    A set of modes is an array of indices into the level's eigenvalues. A mask has one entry for each eigenvalue.
    """

    criteria: Criteria
    comparison: Comparison

    @property
    def level(self) -> Level:
        return self.comparison.level

    @property
    def sector(self) -> Sector:
        return self.level.sector

    @property
    def errors(self) -> np.ndarray:
        """The relative error estimate of each eigenvalue."""
        return self.comparison.errors

    @property
    def slack(self) -> np.ndarray:
        """How far above the window the error of each eigenvalue may have put it."""
        errors = np.minimum(self.errors, MOST_CHANGE)
        return ESTIMATES_OF_SLACK * errors * abs(self.level.omega)

    @property
    def has_q_in_doubt(self) -> np.ndarray:
        """Which modes have a high Q that their errors leave in doubt.

        Only those that the tolerance leaves in doubt too were polished for the energy balance.
        """
        errors = np.minimum(self.errors, self.criteria.tolerance)
        return needs_balance(self.level.omega, errors)

    @cached_property
    def listed(self) -> np.ndarray:
        """The modes that may be in the window, by frequency. For those of high Q, only their `Decay` settles that."""
        omega = self.level.omega
        search = self.criteria.search
        highest = np.minimum(omega.imag + self.slack, 0)
        least_decay = np.where(self.has_q_in_doubt, highest, omega.imag)
        may_be_inside = search.holds(omega, self.slack)
        may_be_inside |= search.holds(omega.real + 1j * least_decay)
        modes = np.flatnonzero(may_be_inside)
        order = np.lexsort((omega[modes].imag, omega[modes].real))
        return modes[order]

    @cached_property
    def changes(self) -> np.ndarray:
        """For each listed mode, the relative distance to the other degree's nearest eigenvalue."""
        omega = self.level.omega[self.listed, None]
        gaps = abs(self.comparison.other.omega / omega - 1)
        return gaps.min(axis=1, initial=np.inf)

    @cached_property
    def borderline(self) -> np.ndarray:
        """The modes just outside the window whose errors are too large to be sure of that."""
        level = self.level
        has_counterpart = self.comparison.of_discretisation < LOST
        is_converging = has_counterpart & (level.drifts <= MOST_DRIFT)
        is_inexact = self.errors > self.criteria.tolerance
        is_unsure = is_inexact & is_converging & ~level.are_artefacts
        nearest = np.array([box.nearest(level.omega) for box in self.criteria.search.boxes])
        to_window = abs(nearest - level.omega).min(axis=0)
        reach = ESTIMATES_OF_SLACK * self.errors * abs(level.omega)
        modes = np.flatnonzero(is_unsure & (to_window < reach))
        return np.setdiff1d(modes, self.listed)

    @cached_property
    def unseen(self) -> np.ndarray:
        """The frequencies in the window that only a higher degree than the user's has found."""
        other = self.comparison.other
        if other.degree < self.level.degree:
            return np.empty(0, complex)
        is_inside = self.criteria.search.holds(other.omega, np.inf)
        is_new = distances(other.omega, self.level.omega) > MOST_CHANGE
        return other.omega[is_inside & is_new & ~other.are_artefacts]

    @property
    def undersampled(self) -> bool:
        """Whether a resonance may be so far off that it isn't found near the window."""
        sampling = self.criteria.sampling
        degree = self.level.degree
        if sampling.is_fixed:
            holds_shape = self.comparison.change_of_shape <= sampling.allowed_shift
            return not (holds_shape and sampling.holds_all(degree))
        # A severe corner has the smallest cells already.
        holds_corners = sampling.holds_corners(degree, SEVERE)
        return not (holds_corners and sampling.holds_materials(degree))

    @property
    def may_mistake_plasmons(self) -> bool:
        """Whether there are modes of the mesh, and a true plasmon could be short enough to pass for one."""
        level = self.level if self.level.checked else self.comparison.other
        if self.criteria.sampling.holds_all(level.degree):
            return False
        is_suspect = level.locality.mesh_bound & ~level.locality.is_in_pml
        is_inside = self.criteria.search.holds(level.omega, np.inf)
        return bool((is_suspect & is_inside).any())

    @property
    def are_inexact(self) -> np.ndarray:
        """Which modes miss the tolerance. If the faceting alone does, the rest of the error need only be within it."""
        tolerance = self.criteria.tolerance
        faceting = self.comparison.of_faceting
        excused = np.where(faceting > tolerance, faceting, 0)
        return self.errors > tolerance + excused

    @property
    def can_improve(self) -> np.ndarray:
        """Which modes don't have their error set by a corner that has the smallest cells already."""
        return self.comparison.exponents > SEVERE

    @property
    def are_slowed_by_edges(self) -> np.ndarray:
        """Which modes would miss the tolerance at the next degree, because an edge sets their rate."""
        degree = self.level.degree
        exponents = self.comparison.exponents
        falls = falls_at_corners(degree, degree + 1, exponents)
        next_errors = self.comparison.of_discretisation * falls
        return (next_errors > self.criteria.tolerance) & (exponents < 1)

    @property
    def falls_short(self) -> bool:
        """Whether the list misses the promise whatever the verdicts on its modes, so that sorting can be skipped."""
        level = self.level
        if level.unproven or len(self.borderline) or self.undersampled or len(self.unseen):
            return True
        # Any other inexact mode counts against the list either way: as an inexact resonance, or as doubtful.
        is_explained = level.locality.mesh_bound | (level.drifts > MOST_DRIFT)
        counts_against = self.are_inexact & self.can_improve & ~is_explained
        return bool(counts_against[self.listed].any())


def screen(criteria: Criteria, level: Level, other: Level, earlier: np.ndarray | None = None) -> Screening:
    """Estimate a level's errors, and hold them against the criteria. Collective.

    Args:
        level, other, earlier: As for `compare`.
    """
    return Screening(criteria, compare(criteria, level, other, earlier))


def screen_again(known: Screening, level: Level, other: Level) -> Screening:
    """A screening, brought up to date after a completeness check. Collective.

    If the check changed no pair, nothing is measured, and an `Assessment` keeps its verdicts.

    Args:
        known: From before the check.
        level, other: Its two levels as they are now.
    """
    before = known.comparison
    if level.has_pairs_of(before.level) and other.has_pairs_of(before.other):
        return replace(known, comparison=replace(before, level=level, other=other))
    return screen(known.criteria, level, other, before.earlier)
