"""The window in scaled frequency, and the boxes in which its roots are sought."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.exact.units import Scales
from fenics_resonances.problem.window import Window

# The boxes reach above the top edge by this share of the window's size, so that no root of high Q lies on a contour.
HEADROOM = 0.02
# Rounding can put a root of high Q above the top edge. It still counts within this share of its modulus.
ROUNDING_ABOVE_TOP = 1e-12


class LeftOut(Protocol):
    """A square that isn't searched, such as an entry of `Spectrum.left_out`."""

    @property
    def frequency(self) -> complex:
        """Its centre, in the user's unit."""

    @property
    def half_side(self) -> float:
        """In the user's unit."""


@dataclass(frozen=True)
class SearchWindow:
    """A box of scaled frequencies, less those whose Q = -Re ω/(2 Im ω) is below `min_q`."""

    box: FrequencyBox
    min_q: float | None

    def holds(self, omega: complex) -> bool:
        box = self.box
        top = box.top + ROUNDING_ABOVE_TOP * abs(omega)
        if self.min_q and omega.imag < -omega.real / (2 * self.min_q):
            return False
        return box.left <= omega.real <= box.right and box.bottom <= omega.imag <= top

    def covering_boxes(self) -> list[FrequencyBox]:
        """Boxes that cover it and reach a little above it. A wedge of least Q gets one for each octave."""
        box = self.box
        top = box.top + HEADROOM * min(box.radius, box.left)
        if not self.min_q:
            return [FrequencyBox(box.left, box.right, box.bottom, top)]
        whole_octaves = int(np.log2(box.right / box.left))
        edges = np.geomspace(box.left, box.right, whole_octaves + 2)
        boxes = []
        for left, right in pairwise(edges.tolist()):
            bottom = -right / (2 * self.min_q)
            boxes.append(FrequencyBox(left, right, bottom, top))
        return boxes


def scale_window(window: Window, scales: Scales) -> SearchWindow:
    """The user's window, whichever of its keys give it."""
    if window.real:
        left, right = np.divide(window.real, scales.frequency).tolist()
    else:
        assert window.wavelength
        shortest, longest = window.wavelength
        left = scales.wavelength / longest
        right = scales.wavelength / shortest
    if window.imag:
        bottom, top = np.divide(window.imag, scales.frequency).tolist()
    else:
        assert window.min_q
        bottom = -right / (2 * window.min_q)
        top = 0.0
    return SearchWindow(FrequencyBox(left, right, bottom, top), window.min_q)


def search_boxes(window: SearchWindow, left_out: Sequence[LeftOut], scales: Scales) -> list[FrequencyBox]:
    """Boxes of scaled frequencies that cover a window, but for some squares.

    Args:
        window: In scaled frequency.
        left_out: The squares, in the user's unit.
        scales: They relate the two.
    """
    boxes = window.covering_boxes()
    for square in left_out:
        hole = FrequencyBox.around(square.frequency, square.half_side)
        hole = hole.scaled(1 / scales.frequency)
        remaining = []
        for box in boxes:
            remaining.extend(box.without(hole))
        boxes = remaining
    return boxes
