"""The window, in scaled frequency."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox

# The search reaches above the top edge by this share of the window's size, so that no mode of high Q lies on that edge.
HEADROOM = 0.02
# The room for the tiles' margins is this share of the window's radius.
ROOM = 0.15
# For that, the radius counts only up to this.
LARGEST_RADIUS = 2.0
# A coarse mesh can move a resonance out of a narrow window and its margins. So the search reaches at least this share
# of the frequency beyond it.
LEAST_REACH = 0.04
# That reach is at most this scaled frequency, below which the deep modes begin.
MOST_REACH = 0.15
# The room ends at this share of the window's lower end, clear of the branch point at 0.
NEAREST_TO_ORIGIN = 0.7


@dataclass(frozen=True)
class ScaledWindow:
    """A box, less its frequencies of lower Q than `min_q`."""

    box: FrequencyBox
    min_q: float | None = None

    def holds(self, omega: np.ndarray, slack: np.ndarray | float = 0.0) -> np.ndarray:
        """Which frequencies are inside. Those within `slack` above the top edge are, so no high Q is lost."""
        lowered = np.clip(self.box.top, omega.imag - slack, omega.imag)
        is_inside = self.box.contains(omega.real + 1j * lowered)
        if not self.min_q:
            return is_inside
        # Q = Re ω / (-2 Im ω).
        has_enough_q = -2 * self.min_q * omega.imag <= omega.real
        return is_inside & has_enough_q

    def boxes(self) -> list[FrequencyBox]:
        """Boxes that cover the window and reach a little above it. A wedge of least Q gets one for each octave."""
        box = self.box
        top = box.top + HEADROOM * min(box.radius, box.left)
        if not self.min_q:
            return [replace(box, top=top)]
        whole_octaves = int(np.log2(box.right / box.left))
        edges = np.geomspace(box.left, box.right, whole_octaves + 2)
        boxes = []
        for left, right in pairwise(edges.tolist()):
            bottom = -right / (2 * self.min_q)
            boxes.append(FrequencyBox(left, right, bottom, top))
        return boxes

    @property
    def extension(self) -> float:
        """How far the search may have to go beyond the window, as the tiles' margins alone are too narrow."""
        reach = min(LEAST_REACH * self.box.left, MOST_REACH)
        margin = ROOM * self.box.radius
        return max(reach - margin, 0)

    @property
    def surroundings(self) -> FrequencyBox:
        """The box with room for the tiles' margins, clear of the origin."""
        radius = min(self.box.radius + 2 * self.extension, LARGEST_RADIUS)
        grown = self.box.grown(ROOM * radius + self.extension)
        left = max(grown.left, NEAREST_TO_ORIGIN * self.box.left)
        top = max(grown.top, self.boxes()[0].top)
        return replace(grown, left=left, top=top)
