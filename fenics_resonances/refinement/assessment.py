"""How good a level's list is once its modes are sorted: which are resonances, and which rejections leave doubt."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fenics_resonances.complex_plane.matching import distances
from fenics_resonances.refinement.screening import HARDLY_MOVED, LOST, Screening
from fenics_resonances.sorting.verdict import MOST_CHANGE, MOST_DRIFT, RESONANCE, Evidence, examine


class Defect(NamedTuple):
    """How far a list is from the promise. Of two, the smaller is the better.

    Attributes:
        gaps: The number of places where a resonance may be missing.
        worst_error: The largest error of a mode that refinement can improve.
    """

    gaps: int
    worst_error: float


class Decay(NamedTuple):
    """Im ω of some modes, and its absolute errors."""

    values: np.ndarray
    errors: np.ndarray


@dataclass(frozen=True)
class Assessment(Screening):
    """A screening with the verdicts.

    Attributes:
        evidence: What the tests measured on each listed mode.
        decay: What `measure_decay` gave, if it has been needed yet.
    """

    evidence: list[Evidence]
    decay: Decay | None = None

    @cached_property
    def accepted(self) -> np.ndarray:
        """The listed modes that are resonances."""
        threshold = self.criteria.threshold
        passes = [each.status(threshold) == RESONANCE for each in self.evidence]
        return self.listed[np.array(passes, bool)]

    @property
    def improvable(self) -> np.ndarray:
        """The resonances whose errors refinement can lower."""
        return self.accepted[self.can_improve[self.accepted]]

    @cached_property
    def doubtful(self) -> np.ndarray:
        """The rejected modes that may be, or may hide, resonances that are too coarse to pass.

        A sound PML has no continuum in the window. A mode that drifts there is a resonance on poor cells.
        """
        level = self.level
        rejected = np.setdiff1d(self.listed, self.accepted)
        if self.criteria.truncation.deficiencies:
            # The list stays unconfirmed whatever becomes of those that drift.
            rejected = rejected[level.drifts[rejected] <= MOST_DRIFT]
        if level.locality.hides_smooth_field:
            return rejected
        may_be_true = ~level.locality.mesh_bound | self._replace_smooth_modes()
        return rejected[may_be_true[rejected]]

    def _replace_smooth_modes(self) -> np.ndarray:
        """Which modes lie where the other degree had a smooth one that this degree lacks."""
        level = self.level
        other = self.comparison.other
        smooth_here = level.omega[~level.locality.mesh_bound]
        smooth_there = other.omega[~other.are_artefacts]
        is_lost = distances(smooth_there, smooth_here) > MOST_CHANGE
        return distances(level.omega, smooth_there[is_lost]) < MOST_CHANGE

    @property
    def is_held_back_by_edges(self) -> bool:
        """Whether cuts at the edges would serve better than the next degree."""
        is_slow = self.are_slowed_by_edges
        if is_slow[self.improvable].any():
            return True
        if not len(self.doubtful):
            return False
        # An edge can move a mode too far for it to be accepted yet. Cuts help if that explains every doubt.
        has_counterpart = self.comparison.of_discretisation < LOST
        is_on_its_way = is_slow & has_counterpart & ~self.level.are_artefacts
        return bool(is_on_its_way[self.doubtful].all())

    @property
    def has_hardly_moved(self) -> bool:
        """Whether there are resonances, and the other degree has hardly moved any listed mode."""
        if not len(self.accepted):
            return False
        return bool((self.changes < HARDLY_MOVED).all())

    @property
    def defect(self) -> Defect:
        gaps = len(self.doubtful) + len(self.level.unproven) + len(self.unseen)
        modes = np.append(self.improvable, self.borderline)
        return Defect(gaps, float(self.errors[modes].max(initial=0)))

    @property
    def meets_promise(self) -> bool:
        """Whether refining has nothing more to give."""
        if self.falls_short or len(self.doubtful):
            return False
        return not self.are_inexact[self.improvable].any()


def assess(screening: Screening) -> Assessment:
    """Sort the listed modes, unless that is done already. Collective."""
    if isinstance(screening, Assessment):
        return screening
    criteria = screening.criteria
    level = screening.level
    listed = screening.listed
    evidence = examine(
        criteria.scatterer,
        level.space,
        criteria.truncation,
        level.omega[listed],
        level.fields[:, listed],
        mesh_bound=level.locality.mesh_bound[listed],
        changes=screening.changes,
        drifts=level.drifts[listed],
    )
    return Assessment(criteria, screening.comparison, evidence)
