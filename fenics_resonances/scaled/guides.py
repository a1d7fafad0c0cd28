"""Waves φ(z) exp(iβx) of the layers alone, where -(ρφ')' + ρβ²φ - ω²ηφ = 0.

Light in 3D has two kinds: φ is the part of E, or of H, that lies across the plane of incidence. A `stretch` is the
complex factor s of a PML. It says which waves are outgoing: those that decay along the stretched coordinate.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.complex_plane.roots import windings
from fenics_resonances.scaled.lateral_roots import roots_on_grids
from fenics_resonances.scaled.medium import Medium
from fenics_resonances.scaled.structure import ScaledStructure
from fenics_resonances.scaled.transfer import State, TransferMatrix, carried, normal_wavenumber

# Each side of a contour has so many points for each radian across the layers.
POINTS_PER_RADIAN = 4
# It has at least so many, however thin they are.
FEWEST_POINTS = 100
# No side of a contour or of a grid has more than so many.
MOST_POINTS = 5000
# A grid that only locates roots needs a step for each radian and a half.
RADIANS_PER_STEP = 1.5
# It has at least so many steps.
FEWEST_STEPS = 32
# The search for slow waves has at most so many steps across each half of its strip.
MOST_ROWS = 6
# It has at most so many along the strip.
MOST_COLUMNS = 180
# That search divides by the layers' thickness, for which a single interface has this.
LEAST_THICKNESS = 1e-9
# A film of the thickness t has no plasmon beyond this βt, unless its ε is within 1% of minus its neighbour's.
MOST_PHASE_ACROSS_FILM = 6.0
# A mesh couldn't follow a larger β than this in any case.
SHORTEST_PLASMON = 300.0
# The search for plasmons goes down in β by this factor, until it is within that factor of light.
PLASMON_STEP = 1.4
# Slabs whose scaled thicknesses agree to so many digits are alike.
SAME_DIGITS = 12


@dataclass(frozen=True)
class Guide:
    """One kind of wave in adjacent slabs. The first and the last are each a half-space or a wall.

    Attributes:
        media: That of each slab, from below.
        planes: The heights between the slabs, ascending.
        is_magnetic: Whether φ is H of light in 3D.
        is_vector: Whether φ is a component of light in 3D, and not a scalar field itself.
    """

    media: tuple[Medium, ...]
    planes: tuple[float, ...]
    is_magnetic: bool
    is_vector: bool = False

    @property
    def half_spaces(self) -> list[Medium]:
        """The media of the ends that aren't walls."""
        ends = (self.media[0], self.media[-1])
        return [medium for medium in ends if not medium.is_wall]

    @property
    def is_open(self) -> np.ndarray:
        """For each slab, whether waves enter it. They don't enter a wall."""
        return np.array([not medium.is_wall for medium in self.media])

    @property
    def thickness(self) -> float:
        """The distance between the two ends."""
        return self.planes[-1] - self.planes[0] if self.planes else 0.0

    def slab_at(self, heights: np.ndarray | float) -> np.ndarray:
        """The number of each height's slab. A plane belongs to the slab below it."""
        return np.searchsorted(self.planes, heights)

    def holds(self, heights: np.ndarray | float) -> np.ndarray:
        """Which heights lie between its walls."""
        return self.is_open[self.slab_at(heights)]

    def coefficients(self, medium: Medium, omega: np.ndarray | complex) -> tuple[np.ndarray, np.ndarray]:
        """ρ and k² of this kind of wave in a medium, each in the shape of ω."""
        rho, eta = medium.uniform(omega)
        squared = omega**2 * eta / rho
        if self.is_magnetic:
            return 1 / eta, squared
        return rho, squared

    def slab_coefficients(self, omega: complex) -> tuple[np.ndarray, np.ndarray]:
        """ρ and k² by slab. A wall has those of the background, which stand for nothing."""
        rho = np.ones(len(self.media), complex)
        squared = omega**2 * rho
        for slab, medium in enumerate(self.media):
            if not medium.is_wall:
                rho[slab], squared[slab] = self.coefficients(medium, omega)
        # Adding 0j turns -0 into 0, which puts the root of a negative k² on the side that decays.
        return rho + 0j, squared + 0j

    def state_at_wall(self, wall: Medium) -> State:
        """The wall's condition: either φ vanishes or its flux does."""
        if wall.is_essential_wall and not self.is_magnetic:
            return State(np.zeros(1), -np.ones(1))
        return State(np.ones(1), np.zeros(1))

    def _state_at_end(self, medium: Medium, omega: np.ndarray, lateral: np.ndarray, stretch: complex) -> State:
        """The wave that meets an end's condition, with its flux towards the other end."""
        if medium.is_wall:
            return self.state_at_wall(medium)
        rho, squared = self.coefficients(medium, omega)
        return State.leaving(rho * normal_wavenumber(squared, lateral, stretch))

    @cached_property
    def _first_alike(self) -> list[int]:
        """For each inner slab, the first that has its material and thickness. A Bragg mirror has only two kinds."""
        keys = []
        for medium, thickness in zip(self.media[1:-1], np.diff(self.planes)):
            keys.append((medium.material, round(thickness, SAME_DIGITS)))
        return [1 + keys.index(key) for key in keys]

    def _matrices(self, omega: np.ndarray, lateral: np.ndarray) -> Iterator[TransferMatrix]:
        """The inner slabs' matrices from below. Only those that are needed more than twice are kept."""
        uses = Counter(self._first_alike)
        kept: dict[int, TransferMatrix] = {}
        for slab in self._first_alike:
            if slab in kept:
                yield kept[slab]
                continue
            rho, squared = self.coefficients(self.media[slab], omega)
            thickness = self.planes[slab] - self.planes[slab - 1]
            matrix = TransferMatrix.of_slab(rho, normal_wavenumber(squared, lateral, 1), thickness)
            if uses[slab] > 2:
                kept[slab] = matrix
            yield matrix

    def relation(self, omega: np.ndarray, lateral: np.ndarray, stretch: complex) -> np.ndarray:
        """The Wronskian of the waves that meet each end's condition. It is zero where a wave needs no source.

        It is analytic, but for a positive factor against overflow.

        Args:
            omega: Frequencies.
            lateral: Values of β, which broadcast against them.
            stretch: That of the PML.
        """
        lower = self._state_at_end(self.media[0], omega, lateral, stretch)
        for state in carried(lower, self._matrices(omega, lateral)):
            lower = state
        if self._first_alike:
            lower = lower.rescaled()
        upper = self._state_at_end(self.media[-1], omega, lateral, stretch)
        # The two fluxes point in opposite directions.
        return lower.flux * upper.value + lower.value * upper.flux

    def points_per_side(self, wavenumber: float) -> int:
        """Enough points to follow `relation` along a contour on which wavenumbers change by this much."""
        points = POINTS_PER_RADIAN * wavenumber * self.thickness
        return int(np.clip(points, FEWEST_POINTS, MOST_POINTS))

    def grid_steps(self, wavenumber: float) -> int:
        """Enough steps for `cell_windings`, along a side of a grid on which wavenumbers change by this much."""
        steps = wavenumber * self.thickness / RADIANS_PER_STEP
        return int(np.clip(steps, FEWEST_STEPS, MOST_POINTS))

    def lateral_grid(self, largest: float) -> np.ndarray:
        """Values of |β| from 0 to the largest. They crowd towards 0, where the waves near a cut-off lie."""
        even = np.linspace(0, largest, self.grid_steps(largest))
        crowded = np.geomspace(largest / FEWEST_STEPS**2, largest, FEWEST_STEPS)
        return np.union1d(even, crowded[:-1])

    def count(self, omega: np.ndarray, corners: np.ndarray, stretch: complex) -> np.ndarray:
        """For each frequency, the number of waves whose β lies in a polygon.

        Args:
            omega: A list of frequencies.
            corners: The polygon's, anticlockwise.
            stretch: That of the PML.
        """
        steps = self.points_per_side(float(abs(corners).max()))
        sides = np.linspace(corners, np.roll(corners, -1), steps, endpoint=False)
        contour = sides.T.ravel()
        return windings(self.relation(omega[:, None], contour, stretch))

    def slow_waves(self, omega: np.ndarray, stretch: complex, largest: float, decays: np.ndarray) -> np.ndarray:
        """The β of the waves that decay slowly in a PML. They are sought in a strip round the real axis of βs.

        Args:
            omega: A list of frequencies.
            stretch: The PML's s.
            largest: A bound on |β|.
            decays: For each frequency, the Im βs up to which they are sought. It must be below any half-space's Im ks.

        Returns:
            Each β with the sign that decays, for all the frequencies together.
        """
        step = RADIANS_PER_STEP * abs(stretch) / max(self.thickness, LEAST_THICKNESS)
        searched = np.minimum(decays, MOST_ROWS * step)
        rows = max(int(np.ceil(searched.max() / step)), 2)
        imaginary = np.outer(searched, np.linspace(-1, 1, 2 * rows + 1))
        # The relation is even in β, so the half-strip with Re βs ≥ 0 holds each wave once.
        reach = min(largest, MOST_COLUMNS * step / abs(stretch))
        real = self.lateral_grid(reach) * abs(stretch)

        def relation(frequencies: np.ndarray, stretched: np.ndarray) -> np.ndarray:
            return self.relation(frequencies, stretched / stretch, stretch)

        roots = roots_on_grids(relation, omega, real + 1j * imaginary[:, :, None])
        # A thick stack has too many waves to find. Those above the strip decay no more slowly than its edge.
        roots = np.append(roots, 1j * searched[searched < decays])
        return np.where(roots.imag < 0, -roots, roots) / stretch

    def film_plasmon(self, omega: np.ndarray) -> float:
        """A bound on the β of plasmons on films and in gaps, at real ω; 0 if none is shorter than light."""
        by_slab = [self.coefficients(medium, omega) for medium in self.media if not medium.is_wall]
        rho, squared = np.swapaxes(by_slab, 0, 1)
        if len(self.planes) < 2 or (rho.real > 0).all():
            return 0.0
        beyond_light = PLASMON_STEP * max(np.sqrt(squared).real.max(), omega.max())
        thinnest = np.diff(self.planes).min()
        bound = min(MOST_PHASE_ACROSS_FILM / thinnest + beyond_light, SHORTEST_PLASMON)
        while bound > beyond_light:
            box = FrequencyBox(bound / PLASMON_STEP, bound, -bound / 3, bound / 3)
            if self.count(omega, box.boundary(1), 1).any():
                return float(bound)
            bound /= PLASMON_STEP
        return 0.0


def guides(structure: ScaledStructure) -> list[Guide]:
    """The guides of the reference medium, from below. Walls part them, and light in 3D has two between each pair."""
    reference = structure.reference
    media = tuple(structure.media[region] for region in reference.regions)
    walls = [slab for slab, medium in enumerate(media) if medium.is_wall]
    ends = sorted({0, len(reference.planes), *walls})
    runs = list(pairwise(ends)) if reference.planes else [(0, 0)]
    is_vector = structure.physics.is_vector
    found = []
    for first, last in runs:
        own_media = media[first : last + 1]
        if all(medium.is_wall for medium in own_media):
            continue
        planes = reference.planes[first:last]
        found.append(Guide(own_media, planes, is_magnetic=False, is_vector=is_vector))
        if is_vector:
            found.append(Guide(own_media, planes, is_magnetic=True, is_vector=True))
    return found
