"""Waves φ(z) exp(iβx) of the layers alone, where -(ρφ')' + ρβ²φ - ω²ηφ = 0.

Light in 3D has two kinds: φ is the part of E, or of H, that lies across the plane of incidence.
"""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.complex_plane.roots import cell_windings, windings
from fenics_resonances.scaled.medium import Medium
from fenics_resonances.scaled.structure import ScaledStructure

# Each side of a contour has so many points for each radian across the layers, within these bounds.
POINTS_PER_RADIAN, FEWEST_POINTS, MOST_POINTS = 4, 100, 5000
# A grid that only locates roots needs a step for each radian and a half, and at least so many steps.
RADIANS_PER_STEP = 1.5
FEWEST_STEPS = 32
# The search for slow waves has at most so many steps across its strip, and so many along it.
MOST_ROWS = 6
MOST_COLUMNS = 180
# A root is then narrowed down so often, each time on a grid of so many steps that is twice as wide as its cell.
ZOOMS = 5
STEPS_PER_ZOOM = 8
# A film of the thickness t has no plasmon beyond βt = 6, unless its ε is within 1% of minus its neighbour's.
# A mesh couldn't follow a larger β than the second value in any case. The search goes down from there in such steps.
MOST_PHASE_ACROSS_FILM, SHORTEST_PLASMON, STEP = 6.0, 300.0, 1.4
# Slabs whose scaled thicknesses agree to so many digits are alike.
SAME_DIGITS = 12
# No wave overflows across so many slabs.
SLABS_PER_RESCALING = 8


def normal_wavenumber(squared: np.ndarray, lateral: np.ndarray, stretch: complex) -> np.ndarray:
    """√(k² - β²), with the sign that decays along a coordinate that is stretched by a complex factor."""
    return 1j * np.sqrt((lateral**2 - squared) * stretch**2 + 0j) / stretch


@dataclass(frozen=True)
class Guide:
    """One kind of wave in adjacent slabs. The first and the last are each a half-space or a wall.

    Attributes:
        planes: Between the slabs, ascending.
        is_magnetic: Whether φ is H of light in 3D.
    """

    media: tuple[Medium, ...]
    planes: tuple[float, ...]
    is_magnetic: bool

    @property
    def half_spaces(self) -> list[Medium]:
        return [medium for medium in (self.media[0], self.media[-1]) if not medium.is_wall]

    def vanishes_at(self, wall: Medium) -> bool:
        """Whether φ does. Otherwise its slope does."""
        return wall.is_essential_wall and not self.is_magnetic

    def coefficients(self, medium: Medium, omega: np.ndarray | complex) -> tuple[np.ndarray, np.ndarray]:
        """ρ and k²."""
        rho, eta = medium.uniform(omega)
        return 1 / eta if self.is_magnetic else rho, omega**2 * eta / rho

    def slab_coefficients(self, omega: complex) -> tuple[np.ndarray, np.ndarray]:
        """The same by slab. A wall has those of the background, which stand for nothing."""
        rho, squared = np.array([(1, omega**2) if m.is_wall else self.coefficients(m, omega) for m in self.media]).T
        return rho + 0j, squared + 0j

    def slab_at(self, heights: np.ndarray | float) -> np.ndarray:
        return np.searchsorted(self.planes, heights)

    def holds(self, heights: np.ndarray | float) -> np.ndarray:
        """Which lie between its walls."""
        return np.array([not medium.is_wall for medium in self.media])[self.slab_at(heights)]

    def _outgoing(self, medium: Medium, omega: np.ndarray, lateral: np.ndarray, stretch: complex) -> list[np.ndarray]:
        """φ and its outward flux ρφ' at an end."""
        if medium.is_wall:
            return [np.zeros(1), np.ones(1)][:: 1 if self.vanishes_at(medium) else -1]
        rho, squared = self.coefficients(medium, omega)
        return [np.ones(1), 1j * rho * normal_wavenumber(squared, lateral, stretch)]

    @cached_property
    def _kinds_of_slab(self) -> list[int]:
        """For each inner slab, the first that has its material and thickness. A Bragg mirror has only two kinds."""
        keys = [(medium.material, round(t, SAME_DIGITS)) for medium, t in zip(self.media[1:-1], np.diff(self.planes))]
        return [keys.index(key) for key in keys]

    def _transfer(self, slab: int, omega: np.ndarray, lateral: np.ndarray) -> tuple[np.ndarray, ...]:
        """Across an inner slab: the matrix's diagonal, and what the flux adds to φ and φ to the flux."""
        rho, squared = self.coefficients(self.media[slab + 1], omega)
        k = normal_wavenumber(squared, lateral, 1) + 1e-100
        phase = k * (self.planes[slab + 1] - self.planes[slab])
        # With Im k ≥ 0, these are cos kd and sin kd over exp(Im kd).
        turn, change = np.exp(-1j * phase.real), np.expm1(2j * phase)
        cos, sin = turn * (1 + change / 2), turn * change / 2j
        return cos, sin / (rho * k), -sin * rho * k

    def relation(self, omega: np.ndarray, lateral: np.ndarray, stretch: complex) -> np.ndarray:
        """Zero where a wave needs no source. It is analytic, but for a positive factor against overflow."""
        value, flux = self._outgoing(self.media[0], omega, lateral, stretch)
        flux, kinds = -flux, self._kinds_of_slab
        repeated = {kind: self._transfer(kind, omega, lateral) for kind, count in Counter(kinds).items() if count > 2}
        for slab, kind in enumerate(kinds):
            cos, to_value, to_flux = repeated.get(kind) or self._transfer(slab, omega, lateral)
            value, flux = cos * value + to_value * flux, cos * flux + to_flux * value
            if (len(kinds) - 1 - slab) % SLABS_PER_RESCALING == 0:
                scale = 1 / (abs(value) + abs(flux))
                value, flux = value * scale, flux * scale
        end_value, end_flux = self._outgoing(self.media[-1], omega, lateral, stretch)
        return flux * end_value - value * end_flux

    @property
    def thickness(self) -> float:
        """Of all the slabs between the two ends."""
        return self.planes[-1] - self.planes[0] if self.planes else 0.0

    def points_per_side(self, wavenumber: float) -> int:
        """Enough to follow `relation` along a contour on which wavenumbers change by this much."""
        return int(np.clip(POINTS_PER_RADIAN * wavenumber * self.thickness, FEWEST_POINTS, MOST_POINTS))

    def grid_steps(self, wavenumber: float) -> int:
        """The same along one side of a grid for `cell_windings`."""
        return int(np.clip(wavenumber * self.thickness / RADIANS_PER_STEP, FEWEST_STEPS, MOST_POINTS))

    def lateral_grid(self, largest: float) -> np.ndarray:
        """Values of |β| from 0 to the largest. They crowd towards 0, where the waves near a cut-off lie."""
        even = np.linspace(0, largest, self.grid_steps(largest))
        return np.union1d(even, np.geomspace(largest / FEWEST_STEPS**2, largest, FEWEST_STEPS)[:-1])

    def count(self, omega: np.ndarray, corners: np.ndarray, stretch: complex) -> np.ndarray:
        """For each frequency, the number of waves whose β lies in a polygon. Its corners run anticlockwise."""
        steps = self.points_per_side(float(abs(corners).max()))
        contour = np.linspace(corners, np.roll(corners, -1), steps, endpoint=False).T.ravel()
        return windings(self.relation(omega[:, None], contour, stretch))

    def slow_waves(self, omega: np.ndarray, stretch: complex, largest: float, decays: np.ndarray) -> np.ndarray:
        """The β of the waves that decay slowly in a PML, for all the frequencies together.

        Args:
            largest: A bound on |β|.
            decays: For each frequency, the Im βs up to which they are sought. It must be below any half-space's Im ks.

        Returns:
            Each β with the sign that decays.
        """
        # The relation is even in β, so the half-strip with Re βs ≥ 0 holds each wave once.
        step = RADIANS_PER_STEP * abs(stretch) / max(self.thickness, 1e-9)
        searched = np.minimum(decays, MOST_ROWS * step)
        rows = max(int(np.ceil(searched.max() / step)), 2)
        heights = searched[:, None, None] * np.linspace(-1, 1, 2 * rows + 1)[:, None]
        grid = self.lateral_grid(min(largest, MOST_COLUMNS * step / abs(stretch))) * abs(stretch) + 1j * heights
        which, row, column = np.nonzero(cell_windings(self.relation(omega[:, None, None], grid / stretch, stretch)))
        first, last = grid[which, row, column], grid[which, row + 1, column + 1]
        stretched = self._narrowed(omega[which], (first + last) / 2, last - first, stretch)
        # A thick stack has too many waves to find. Those above the strip decay no more slowly than its edge.
        stretched = np.append(stretched, 1j * searched[searched < decays])
        return np.where(stretched.imag < 0, -stretched, stretched) / stretch

    def _narrowed(self, omega: np.ndarray, middles: np.ndarray, diagonals: np.ndarray, stretch: complex) -> np.ndarray:
        """The βs of the root in or next to each of some cells. One that a finer grid doesn't show was none."""
        nodes = np.linspace(-1, 1, STEPS_PER_ZOOM + 1)
        centres = (nodes[1:] + nodes[:-1]) / 2
        offsets = (centres + 1j * centres[:, None]).ravel()
        for _ in range(ZOOMS):
            sides = diagonals[:, None, None]
            grid = middles[:, None, None] + sides.real * nodes + 1j * sides.imag * nodes[:, None]
            counts = cell_windings(self.relation(omega[:, None, None], grid / stretch, stretch))
            has_root = counts.reshape(len(omega), len(offsets)) != 0
            nearest = offsets[np.where(has_root, abs(offsets), np.inf).argmin(axis=1)]
            middles = middles + diagonals.real * nearest.real + 1j * diagonals.imag * nearest.imag
            is_root = has_root.any(axis=1)
            omega, middles, diagonals = omega[is_root], middles[is_root], diagonals[is_root] * 2 / STEPS_PER_ZOOM
        return middles

    def film_plasmon(self, omega: np.ndarray) -> float:
        """A bound on the β of plasmons on films and in gaps, at real ω; 0 if none is shorter than light."""
        media = [medium for medium in self.media if not medium.is_wall]
        rho, squared = np.array([self.coefficients(medium, omega) for medium in media]).swapaxes(0, 1)
        if len(self.planes) < 2 or (rho.real > 0).all():
            return 0.0
        of_light = max(np.sqrt(squared).real.max(), omega.max())
        bound = min(MOST_PHASE_ACROSS_FILM / np.diff(self.planes).min() + STEP * of_light, SHORTEST_PLASMON)
        while bound > STEP * of_light:
            box = FrequencyBox(bound / STEP, bound, -bound / 3, bound / 3)
            if self.count(omega, box.boundary(1), 1).any():
                return float(bound)
            bound /= STEP
        return 0.0


def guides(structure: ScaledStructure) -> list[Guide]:
    """Those of the reference medium, from below. Walls part them."""
    media = tuple(structure.media[r] for r in structure.reference.regions)
    planes = structure.reference.planes
    ends = sorted({0, len(planes), *(slab for slab, medium in enumerate(media) if medium.is_wall)})
    runs = [(first, last) for first, last in pairwise(ends)] or [(0, 0)]
    return [
        Guide(media[first : last + 1], planes[first:last], is_magnetic)
        for first, last in runs
        if not all(medium.is_wall for medium in media[first : last + 1])
        for is_magnetic in ((False, True) if structure.physics.is_vector else (False,))
    ]
