"""The two sides of a duct's cut-offs, which no one PML can serve.

A guided wave's β is continued straight down from the real axis: it is outgoing to the right of its cut-off, and decays
to the left. A PML lays the continuum along a curve from the cut-off, and shows the true resonances only on one side of
that. A strong stretch turns the curve to the left, and a weak one to the right. So each frequency is solved with the
stretch that suits its side of the nearest cut-off.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.scaled.critical import NEAREST_TO_CUT_OFF

ABOVE_CUT_OFF, BELOW_CUT_OFF = 0, 1
# The branch also changes this share of the way from one cut-off to the next. It is no round number, at which a
# resonance of a structure with round sizes might lie.
BETWEEN_CUT_OFFS = 0.4871
# A resonance that lies straight under a cut-off, as far as its error shows, counts as below it.
JUST_ABOVE = 1 + NEAREST_TO_CUT_OFF / 4


def _borders(cut_offs: Sequence[float]) -> np.ndarray:
    between = [low + BETWEEN_CUT_OFFS * (high - low) for low, high in pairwise(cut_offs)]
    return np.sort([*cut_offs, *between])


def branch_at(cut_offs: Sequence[float], omega: np.ndarray | complex) -> np.ndarray:
    """That of each frequency, for the ascending real parts of some cut-offs."""
    borders_passed = np.searchsorted(JUST_ABOVE * _borders(cut_offs), np.real(omega))
    return np.where(borders_passed % 2, ABOVE_CUT_OFF, BELOW_CUT_OFF)


def parts_on_branch(cut_offs: Sequence[float], boxes: Sequence[FrequencyBox], branch: int) -> list[FrequencyBox]:
    """Those of some boxes, which are cut where the branch changes."""
    borders = [-np.inf, *_borders(cut_offs).tolist(), np.inf]
    strips = list(pairwise(borders))[0 if branch == BELOW_CUT_OFF else 1 :: 2]
    parts = [box.overlap(replace(box, left=left, right=right)) for left, right in strips for box in boxes]
    return [part for part in parts if part.width > 0]
