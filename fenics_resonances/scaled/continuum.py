"""The continuous spectrum of layers whose coordinates a PML stretches by s.

A wave that runs sideways for ever has a real βs. The frequencies of such waves lie on curves, which start at ω = 0
and at each resonance of the layers alone, and which turn as s does. Only above all the curves are the eigenvalues
the resonances that continue the response at real frequencies.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox, without_holes
from fenics_resonances.complex_plane.roots import cell_windings
from fenics_resonances.scaled.branches import parts_on_branch
from fenics_resonances.scaled.critical import LEAST_NEIGHBOURHOOD, CriticalPoint, cut_offs_of_ducts, material_points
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
# The largest wavenumber in a box is taken from so many points on each side.
POINTS_PER_SIDE = 4


@dataclass(frozen=True)
class Continuum:
    """The continuous spectrum of one structure, near its window. In 1D there is none but the half-spaces' own.

    Attributes:
        cut_offs: The ascending real parts of a duct's cut-offs.
        branch: If there are any, only the window's part on this side of them counts.
    """

    waves: Waves
    cut_offs: Sequence[float] = ()
    branch: int = 0
    _met: dict[complex, bool] = field(default_factory=dict, repr=False)
    _slow: dict[tuple[bytes, complex], np.ndarray] = field(default_factory=dict, repr=False)

    @cached_property
    def _guides(self) -> Sequence[Guide]:
        return guides(self.waves.structure)

    def _cut_off_points(self) -> Iterable[CriticalPoint]:
        return cut_offs_of_ducts(self.waves)

    @cached_property
    def _boxes(self) -> list[FrequencyBox]:
        """The window and all above it, less the critical points of the materials and of a duct."""
        boxes = []
        for box in self.waves.structure.window.boxes():
            top = max(box.top, ABOVE_AXIS * box.right)
            boxes.append(replace(box, top=top))
        holes = [point.neighbourhood for point in material_points(self.waves)]
        boxes = without_holes(boxes, holes + self._round_cut_offs())
        if self.cut_offs:
            return parts_on_branch(self.cut_offs, boxes, self.branch)
        return boxes

    def _round_cut_offs(self) -> list[FrequencyBox]:
        """Squares to leave out. A curve begins at each cut-off, so it is looked for only where it has left that."""
        window = self.waves.structure.window
        holes = []
        for point in self._cut_off_points():
            inner_half = point.neighbourhood.grown(-point.half_side / 2)
            if not any(box.meets(inner_half) for box in window.boxes()):
                continue
            half_way_down = (point.frequency.imag - window.box.bottom) / 2
            widest = LEAST_NEIGHBOURHOOD * abs(point.frequency)
            half_side = float(np.clip(half_way_down, point.half_side, widest))
            holes.append(FrequencyBox.around(point.frequency, half_side))
        return holes

    def _largest_wavenumber(self, box: FrequencyBox) -> float:
        """The |β| up to which guided waves are sought, for frequencies in a box."""
        omega = box.boundary(POINTS_PER_SIDE)
        in_layers = self.waves.largest_wavenumber_in_layers(omega).max()
        return SHORTEST_WAVE * max(in_layers, box.right)

    def _crosses_half_space(self, guide: Guide, box: FrequencyBox, stretch: complex) -> bool:
        """Whether a half-space has a real ks anywhere on the box's boundary: there the phase of (ks)² passes 0."""
        omega = box.boundary(guide.points_per_side(0))
        for medium in guide.half_spaces:
            _, k_squared = guide.coefficients(medium, omega)
            phases = np.angle(k_squared * stretch**2)
            following = np.roll(phases, -1)
            changes_sign = phases * following <= 0
            # The phase also changes its sign where it jumps between π and -π.
            is_continuous = abs(phases - following) < np.pi
            if (changes_sign & is_continuous).any():
                return True
        return False

    def _crosses_guided_wave(self, guide: Guide, box: FrequencyBox, stretch: complex) -> bool:
        """Whether a wave has a real βs anywhere on the box's boundary, which is a root on a grid of the two."""
        if not self.waves.has_surfaces:
            return False
        largest = self._largest_wavenumber(box)
        lateral = guide.lateral_grid(largest) * abs(stretch) / stretch
        change_across_box = 2 * largest * box.radius / box.right
        omega = box.boundary(guide.grid_steps(change_across_box))
        closed = np.append(omega, omega[0])
        values = guide.relation(closed, lateral[:, None], stretch)
        return bool(cell_windings(values).any())

    def _crosses_any_box(self, stretch: complex) -> bool:
        for guide in self._guides:
            for box in self._boxes:
                if self._crosses_half_space(guide, box, stretch):
                    return True
                if self._crosses_guided_wave(guide, box, stretch):
                    return True
        return False

    def meets_window(self, stretch: complex) -> bool:
        """Whether a curve runs through the window or above it."""
        if stretch not in self._met:
            self._met[stretch] = self._crosses_any_box(stretch)
        return self._met[stretch]

    def backward_waves(self, stretch: complex) -> np.ndarray:
        """Real frequencies at which a guided wave's energy runs against its phase. The PML amplifies such a wave.

        Above the real axis of ω, its β lies in the triangle between the real axis and the ray of a real βs.
        """
        found: list[np.ndarray] = [np.empty(0)]
        for box in self._boxes:
            if box.top <= 0 or not self.waves.has_surfaces:
                continue
            omega = np.linspace(box.left, box.right, ALONG_TOP) + 1j * box.top
            largest = self._largest_wavenumber(box)
            triangle = np.array([0, largest * abs(stretch) / stretch, largest])
            for guide in self._guides:
                has_wave = guide.count(omega, triangle, stretch) > 0
                found.append(omega.real[has_wave])
        return np.concatenate(found)

    def slow_waves(self, omega: np.ndarray, stretch: complex) -> np.ndarray:
        """The β of the guided waves that the PML damps less than those of the bulk, as it does near a cut-off."""
        key = (omega.tobytes(), stretch)
        if key not in self._slow:
            self._slow[key] = self._find_slow_waves(omega, stretch)
        return self._slow[key]

    def _find_slow_waves(self, omega: np.ndarray, stretch: complex) -> np.ndarray:
        """The waves whose Im βs is below the bulk's |ks|, and below each half-space's Im ks."""
        none = np.empty(0, complex)
        if not self.waves.has_surfaces or not len(omega):
            return none
        bulk = self.waves.largest_wavenumber_in_layers(omega)
        largest = SHORTEST_WAVE * bulk.max()
        found: list[np.ndarray] = [none]
        for guide in self._guides:
            decays = bulk * abs(stretch)
            for medium in guide.half_spaces:
                _, k_squared = guide.coefficients(medium, omega)
                branch_point = np.sqrt(k_squared) * stretch
                decays = np.minimum(decays, BELOW_BRANCH_POINTS * abs(branch_point.imag))
            found.append(guide.slow_waves(omega, stretch, largest, decays))
        return np.concatenate(found)
