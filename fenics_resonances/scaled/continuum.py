"""The continuous spectrum of layers whose coordinates a PML stretches by s.

A wave that runs sideways for ever has a real βs. The frequencies of such waves lie on curves, which start at ω = 0
and at each resonance of the layers alone, and which turn as s does. Only above all the curves are the eigenvalues
the resonances that continue the response at real frequencies.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.complex_plane.roots import windings
from fenics_resonances.scaled.critical import material_points
from fenics_resonances.scaled.guides import Guide, guides
from fenics_resonances.scaled.waves import Waves

# The boxes reach above the real axis by this share of their frequency, where forward and backward waves are well apart.
ABOVE_AXIS = 0.04
# The curves are tried at so many values of |β|, from this share of the lowest frequency to this multiple of the
# largest wavenumber.
TRIED_WAVES, LONGEST_WAVE, SHORTEST_WAVE = 80, 0.03, 3.0
# So many frequencies along a box's top are tried for backward waves.
ALONG_TOP = 8
# The least decay is found to a factor of two, and down to this share of the first guess.
LEAST_DECAY = 1e-3


@dataclass(frozen=True)
class Continuum:
    """That of one structure and window. In 1D there is none but the half-spaces' own."""

    waves: Waves

    @cached_property
    def _guides(self) -> list[Guide]:
        return guides(self.waves.structure)

    @cached_property
    def _boxes(self) -> list[FrequencyBox]:
        """The window and all above it, less the materials' critical points."""
        boxes = [replace(box, top=max(box.top, ABOVE_AXIS * box.right)) for box in self.waves.structure.window.boxes()]
        for point in material_points(self.waves):
            boxes = [part for box in boxes for part in box.without(point.neighbourhood)]
        return boxes

    def _largest_wavenumber(self, box: FrequencyBox) -> float:
        return SHORTEST_WAVE * max(self.waves.shortest_in_layers(box.boundary(4)).max(), box.right)

    def _crosses_half_space(self, guide: Guide, box: FrequencyBox, stretch: complex) -> bool:
        """Whether the curve of a real ks does."""
        omega = box.boundary(guide.points_per_side(0))
        for medium in guide.half_spaces:
            angles = np.angle(guide.coefficients(medium, omega)[1] * stretch**2)
            following = np.roll(angles, -1)
            if ((angles * following <= 0) & (abs(angles - following) < np.pi)).any():
                return True
        return False

    def _crosses_guided_wave(self, guide: Guide, box: FrequencyBox, stretch: complex) -> bool:
        largest = self._largest_wavenumber(box)
        lateral = np.append(0, np.geomspace(LONGEST_WAVE * box.left, largest, TRIED_WAVES)) * abs(stretch) / stretch
        omega = box.boundary(guide.points_per_side(largest * box.radius / box.right))
        return bool(windings(guide.relation(omega, lateral[:, None], stretch)).any())

    def meets_window(self, stretch: complex) -> bool:
        """Whether a curve runs through the window or above it."""
        return any(
            self._crosses_half_space(guide, box, stretch)
            or (self.waves.has_surfaces and self._crosses_guided_wave(guide, box, stretch))
            for guide in self._guides
            for box in self._boxes
        )

    def backward_waves(self, stretch: complex) -> np.ndarray:
        """Real frequencies at which a guided wave's energy runs against its phase. The PML amplifies such a wave."""
        found: list[np.ndarray] = [np.empty(0)]
        for box in (box for box in self._boxes if box.top > 0 and self.waves.has_surfaces):
            omega = np.linspace(box.left, box.right, ALONG_TOP) + 1j * box.top
            largest = self._largest_wavenumber(box)
            sector = np.array([0, largest * abs(stretch) / stretch, largest])
            found += [omega.real[guide.count(omega, sector, stretch) > 0] for guide in self._guides]
        return np.concatenate(found)

    def least_decay(self, omega: np.ndarray, stretch: complex, most: float) -> float:
        """The least Im βs of any guided wave, as near a cut-off. `most` must be below Im ks of the half-spaces."""
        largest = abs(stretch) * max(map(self._largest_wavenumber, self._boxes), default=1)
        decay = most
        while self.waves.has_surfaces and decay > LEAST_DECAY * most:
            # A wave that hardly decays is near its cut-off, or as near to the curves as light itself.
            width = min(largest, TRIED_WAVES * decay / SHORTEST_WAVE)
            corners = FrequencyBox(-width, width, 0, decay).boundary(1) / stretch
            if not any(guide.count(omega, corners, stretch).any() for guide in self._guides):
                break
            decay /= 2
        return decay
