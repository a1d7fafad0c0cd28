"""The window, in scaled frequency."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fenics_resonances.eigensolvers.box import Box


@dataclass(frozen=True)
class Region:
    """A box, less its frequencies of lower Q than `min_q`."""

    box: Box
    min_q: float | None = None

    def holds(self, omega: np.ndarray, slack: Any = 0.0) -> np.ndarray:
        """Which frequencies are inside. Those within `slack` above the top edge are, so no high Q is lost."""
        lowered = omega.real + 1j * np.clip(self.box.top, omega.imag - slack, omega.imag)
        inside = self.box.contains(lowered)
        return inside & (-2 * self.min_q * omega.imag <= omega.real) if self.min_q else inside

    def boxes(self) -> list[Box]:
        """Boxes that cover the region and reach a little above it."""
        box = self.box
        top = box.top + 0.02 * min(box.radius, box.left)
        if not self.min_q:
            return [Box(box.left, box.right, box.bottom, top)]
        edges = np.geomspace(box.left, box.right, 2 + int(np.log2(box.right / box.left))).tolist()
        return [Box(left, right, -right / (2 * self.min_q), top) for left, right in zip(edges, edges[1:])]

    @property
    def surroundings(self) -> Box:
        """The box with room for the tiles' margins, clear of the origin."""
        box = self.box.grown(0.15 * min(self.box.radius, 2.0))
        top = max(box.top, self.boxes()[0].top)
        return Box(max(box.left, 0.7 * self.box.left), box.right, box.bottom, top)
