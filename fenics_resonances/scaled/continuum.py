"""The continuous spectrum of layers whose coordinates a PML stretches by s.

A wave that runs sideways for ever has a real βs. The frequencies of such waves lie on curves, which start at ω = 0
and at each resonance of the layers alone, and which turn as s does. Only above all the curves are the eigenvalues
the resonances that continue the response at real frequencies.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.complex_plane.roots import cell_windings
from fenics_resonances.scaled.branches import parts_on_branch
from fenics_resonances.scaled.critical import LEAST_NEIGHBOURHOOD, cut_offs_of_ducts, material_points
from fenics_resonances.scaled.guides import Guide, guides
from fenics_resonances.scaled.waves import Waves

# The boxes reach above the real axis by this share of their frequency, where forward and backward waves are well apart.
ABOVE_AXIS = 0.04
# Guided waves are sought up to this multiple of the largest wavenumber in the layers.
SHORTEST_WAVE = 3.0
# So many frequencies along a box's top are tried for backward waves.
ALONG_TOP = 8
# The search for slow waves keeps this far below the branch points of the half-spaces.
BELOW_BRANCH_POINTS = 0.95


@dataclass(frozen=True)
class Continuum:
    """That of one structure and window. In 1D there is none but the half-spaces' own.

    Attributes:
        cut_offs, branch: If there are any, only the window's part on this side of them counts.
    """

    waves: Waves
    cut_offs: Sequence[float] = ()
    branch: int = 0
    _met: dict[complex, bool] = field(default_factory=dict, repr=False)
    _slow: dict[tuple[bytes, complex], np.ndarray] = field(default_factory=dict, repr=False)

    @cached_property
    def _guides(self) -> list[Guide]:
        return guides(self.waves.structure)

    @cached_property
    def _boxes(self) -> list[FrequencyBox]:
        """The window and all above it, less the critical points of the materials and of a duct."""
        boxes = [replace(box, top=max(box.top, ABOVE_AXIS * box.right)) for box in self.waves.structure.window.boxes()]
        for hole in [point.neighbourhood for point in material_points(self.waves)] + self._round_cut_offs():
            boxes = [part for box in boxes for part in box.without(hole)]
        return parts_on_branch(self.cut_offs, boxes, self.branch) if self.cut_offs else boxes

    def _round_cut_offs(self) -> list[FrequencyBox]:
        """A curve begins at each cut-off, so it is looked for only where it has left that behind."""
        window, holes = self.waves.structure.window, []
        for point in cut_offs_of_ducts(self.waves):
            if any(box.meets(point.neighbourhood.grown(-point.half_side / 2)) for box in window.boxes()):
                half_way_down = (point.frequency.imag - window.box.bottom) / 2
                half_side = np.clip(half_way_down, point.half_side, LEAST_NEIGHBOURHOOD * abs(point.frequency))
                holes.append(FrequencyBox.around(point.frequency, float(half_side)))
        return holes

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
        """Whether a wave has a real βs anywhere on the box's boundary, which is a root on a grid of the two."""
        largest = self._largest_wavenumber(box)
        lateral = guide.lateral_grid(largest) * abs(stretch) / stretch
        omega = box.boundary(guide.grid_steps(2 * largest * box.radius / box.right))
        closed = np.append(omega, omega[0])
        return bool(cell_windings(guide.relation(closed, lateral[:, None], stretch)).any())

    def meets_window(self, stretch: complex) -> bool:
        """Whether a curve runs through the window or above it."""
        if stretch not in self._met:
            self._met[stretch] = any(
                self._crosses_half_space(guide, box, stretch)
                or (self.waves.has_surfaces and self._crosses_guided_wave(guide, box, stretch))
                for guide in self._guides
                for box in self._boxes
            )
        return self._met[stretch]

    def backward_waves(self, stretch: complex) -> np.ndarray:
        """Real frequencies at which a guided wave's energy runs against its phase. The PML amplifies such a wave."""
        found: list[np.ndarray] = [np.empty(0)]
        for box in (box for box in self._boxes if box.top > 0 and self.waves.has_surfaces):
            omega = np.linspace(box.left, box.right, ALONG_TOP) + 1j * box.top
            largest = self._largest_wavenumber(box)
            sector = np.array([0, largest * abs(stretch) / stretch, largest])
            found += [omega.real[guide.count(omega, sector, stretch) > 0] for guide in self._guides]
        return np.concatenate(found)

    def slow_waves(self, omega: np.ndarray, stretch: complex) -> np.ndarray:
        """The β of the guided waves that the PML damps less than those of the bulk, as it does near a cut-off."""
        key = (omega.tobytes(), stretch)
        if key not in self._slow:
            self._slow[key] = self._find_slow_waves(omega, stretch)
        return self._slow[key]

    def _find_slow_waves(self, omega: np.ndarray, stretch: complex) -> np.ndarray:
        found: list[np.ndarray] = [np.empty(0, complex)]
        bulk = self.waves.shortest_in_layers(omega)
        for guide in self._guides if self.waves.has_surfaces and len(omega) else ():
            decays = bulk * abs(stretch)
            for medium in guide.half_spaces:
                of_branch_point = abs((np.sqrt(guide.coefficients(medium, omega)[1]) * stretch).imag)
                decays = np.minimum(decays, BELOW_BRANCH_POINTS * of_branch_point)
            found.append(guide.slow_waves(omega, stretch, SHORTEST_WAVE * bulk.max(), decays))
        return np.concatenate(found)
