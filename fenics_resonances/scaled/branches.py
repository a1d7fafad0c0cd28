"""The two sides of a duct's cut-offs, which no one PML can serve.

A guided wave's β is continued straight down from the real axis: it is outgoing to the right of its cut-off, and decays
to the left. A PML lays the continuum along a curve from the cut-off, and shows the true resonances only on one side of
that. A strong stretch turns the curve to the left, and a weak one to the right. So each frequency is solved with the
stretch that suits its side of the nearest cut-off.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.scaled.chain_orders import is_chain
from fenics_resonances.scaled.critical import NEAREST_TO_CUT_OFF
from fenics_resonances.scaled.structure import ScaledStructure

# The branch to the right of the nearest cut-off, where its wave is outgoing.
ABOVE_CUT_OFF = 0
# The branch to the left of it, where its wave decays.
BELOW_CUT_OFF = 1
# The branch also changes this share of the way from one cut-off to the next. It is no round number, at which a
# resonance of a structure with round sizes might lie.
BETWEEN_CUT_OFFS = 0.4871
# A resonance that lies straight under a cut-off, as far as its error shows, counts as below it.
JUST_ABOVE = 1 + NEAREST_TO_CUT_OFF / 4


def _borders(cut_offs: Sequence[float]) -> np.ndarray:
    """The ascending real frequencies at which the branch changes."""
    borders = list(cut_offs)
    for low, high in pairwise(cut_offs):
        borders.append(low + BETWEEN_CUT_OFFS * (high - low))
    return np.sort(borders)


def _branch_after(borders_passed: np.ndarray | int) -> np.ndarray:
    """The branches take turns, and the first lies below the lowest cut-off."""
    return np.where(borders_passed % 2, ABOVE_CUT_OFF, BELOW_CUT_OFF)


def branch_at(cut_offs: Sequence[float], omega: np.ndarray | complex) -> np.ndarray:
    """The branch of each frequency, for the ascending real parts of some cut-offs."""
    borders = JUST_ABOVE * _borders(cut_offs)
    return _branch_after(np.searchsorted(borders, np.real(omega)))


def parts_on_branch(cut_offs: Sequence[float], boxes: Sequence[FrequencyBox], branch: int) -> list[FrequencyBox]:
    """The parts of some boxes that lie on one branch.

    Args:
        cut_offs: Their real parts, ascending.
        boxes: They are cut where the branch changes.
        branch: `ABOVE_CUT_OFF` or `BELOW_CUT_OFF`.
    """
    borders = [-np.inf, *_borders(cut_offs).tolist(), np.inf]
    parts = []
    for borders_passed, (left, right) in enumerate(pairwise(borders)):
        if _branch_after(borders_passed) != branch:
            continue
        for box in boxes:
            strip = replace(box, left=left, right=right)
            part = box.overlap(strip)
            if part.width > 0:
                parts.append(part)
    return parts


@dataclass(frozen=True)
class DuctBranches:
    """The two branches of a window, for the ascending real parts of some cut-offs."""

    cut_offs: Sequence[float]

    @property
    def numbers(self) -> Sequence[int]:
        return (ABOVE_CUT_OFF, BELOW_CUT_OFF)

    def at(self, omega: np.ndarray) -> np.ndarray:
        """The branch of each frequency."""
        return branch_at(self.cut_offs, omega)

    def parts(self, boxes: Sequence[FrequencyBox], branch: int) -> list[FrequencyBox]:
        """The parts of some boxes that lie on one branch."""
        return parts_on_branch(self.cut_offs, boxes, branch)


class LatticeBranches(DuctBranches):
    """Each strip between two thresholds has a DtN map of its own, as its own orders are open."""

    @property
    def numbers(self) -> Sequence[int]:
        return range(len(self.cut_offs) + 1)

    def at(self, omega: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.cut_offs, omega.real)

    def parts(self, boxes: Sequence[FrequencyBox], branch: int) -> list[FrequencyBox]:
        borders = [-np.inf, *self.cut_offs, np.inf]
        parts = [box.overlap(replace(box, left=borders[branch], right=borders[branch + 1])) for box in boxes]
        return [part for part in parts if part.width > 0]


def branches_of(structure: ScaledStructure, cut_offs: Sequence[float]) -> DuctBranches:
    """A chain has a PML, for which its thresholds are like a duct's cut-offs."""
    if structure.frame.periods and not is_chain(structure):
        return LatticeBranches(cut_offs)
    return DuctBranches(cut_offs)
