"""The window, in scaled frequency."""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox

# The search reaches above the top edge by this share of the window's size, so that no mode of high Q lies on its rim.
HEADROOM = 0.02
# Room for the tiles' margins: this share of the window's radius, which counts up to `LARGEST_RADIUS`.
ROOM, LARGEST_RADIUS = 0.15, 2.0
# A coarse mesh can move a resonance out of a narrow window and its margins. So the search reaches at least this share
# of the frequency beyond it, but no further than the second value, below which the deep modes begin.
LEAST_REACH = 0.04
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
        lowered = omega.real + 1j * np.clip(self.box.top, omega.imag - slack, omega.imag)
        inside = self.box.contains(lowered)
        return inside & (-2 * self.min_q * omega.imag <= omega.real) if self.min_q else inside

    def boxes(self) -> list[FrequencyBox]:
        """Boxes that cover the window and reach a little above it. A wedge of least Q gets one for each octave."""
        box = self.box
        top = box.top + HEADROOM * min(box.radius, box.left)
        if not self.min_q:
            return [FrequencyBox(box.left, box.right, box.bottom, top)]
        edges = np.geomspace(box.left, box.right, 2 + int(np.log2(box.right / box.left))).tolist()
        return [FrequencyBox(left, right, -right / (2 * self.min_q), top) for left, right in zip(edges, edges[1:])]

    @property
    def extension(self) -> float:
        """How far the search may have to go beyond the window, as the tiles' margins alone are too narrow."""
        return max(min(LEAST_REACH * self.box.left, MOST_REACH) - ROOM * self.box.radius, 0)

    @property
    def surroundings(self) -> FrequencyBox:
        """The box with room for the tiles' margins, clear of the origin."""
        box = self.box.grown(ROOM * min(self.box.radius + 2 * self.extension, LARGEST_RADIUS) + self.extension)
        top = max(box.top, self.boxes()[0].top)
        return FrequencyBox(max(box.left, NEAREST_TO_ORIGIN * self.box.left), box.right, box.bottom, top)
