"""The layers' Green function at points in a half-space, as a sum of their waves ψ:

    Φ(x, y) = i/(2(2π)^(d-1)) ∫ exp(-iK·x) ψ_K(y) / (ρK_z) d^(d-1)β.

The path in β leaves the origin along the real βs of the PML, and so passes below the guided waves and the branch
points. It then runs level, as the waves would otherwise grow sideways faster than they decay upwards.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fenics_resonances.exteriors.free_waves import FREE_WAVES
from fenics_resonances.exteriors.layered.slanted_waves import Fan
from fenics_resonances.exteriors.layered.source_grids import SlabGrids
from fenics_resonances.exteriors.layered.stack_waves import ABOVE, StackWaves
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.formulations.sources import Sources
from fenics_resonances.geometries.domains import LayeredBox
from fenics_resonances.scaled.guides import guides
from fenics_resonances.scaled.structure import ScaledStructure

# So many points lie across this part of the margin between the resonators and the box's face.
AIR_POINTS, INNERMOST, OUTERMOST = 12, 0.7, 0.95
# The level part lies this far below the real axis, and this multiple of the deepest Im k further.
LEAST_DEPTH, BELOW_DEEPEST = 1.0, 1.5
# A wave grows by exp(2 depth) across the resonators. From this depth on, that would swamp the sum.
MOST_DEPTH = 5.0
# The path ends where a wave has decayed by e to this power on its way to the points, beyond that growth.
DECAY = 6.0
# Gauss's rule has so many points on each panel. The slanting part's panels grow by a factor, and the others are level.
POINTS_PER_PANEL, GROWTH, LEVEL_PANEL = 10, 3.0, 4.5
# No source is further from a point than about this.
FURTHEST = 2.5
# In 3D there is a bearing for each radian of the shortest wave over that distance, and so many more.
SPARE_BEARINGS = 8


@dataclass(frozen=True)
class Sommerfeld:
    """For points on one side of the box, in a transparent half-space, and a PML with this stretch."""

    structure: ScaledStructure
    side: int
    box: LayeredBox
    stretch: complex

    @property
    def _start(self) -> float:
        """The height at which the margin begins."""
        return (self.box.upper if self.side == ABOVE else self.box.lower)[-1] - self.side * self.box.margin

    @cached_property
    def points(self) -> np.ndarray:
        """Multiples of irrational numbers spread them evenly over the resonators."""
        across, sideways, turns = np.outer(np.sqrt([2, 3, 5]), np.arange(AIR_POINTS)) % 1
        heights = self._start + self.side * self.box.margin * (INNERMOST + (OUTERMOST - INNERMOST) * across)
        if len(self.box.lower) == 1:
            return heights[:, None]
        first, last = np.maximum(self.box.lower[:-1], -1), np.minimum(self.box.upper[:-1], 1)
        shares = np.column_stack([sideways, turns])[:, : len(first)]
        places = np.column_stack([first + (last - first) * (0.02 + 0.96 * shares), heights])
        meridian = self.structure.frame.meridian
        return meridian.to_space(places, 2 * np.pi * turns) if meridian else self.structure.frame.folded(places)

    @cached_property
    def _omega(self) -> np.ndarray:
        return self.structure.window.box.boundary(2)

    @cached_property
    def _corners(self) -> tuple[complex, complex]:
        """Where the path turns level, and where it ends."""
        rho, eta = np.hstack([self.structure.media[r].uniform(self._omega) for r in self._open_slabs])
        squared = np.tile(self._omega, len(self._open_slabs)) ** 2 * eta / rho
        k = np.sqrt(squared[(eta / rho).real > 0])
        depth = LEAST_DEPTH + BELOW_DEEPEST * max(-k.imag.min(), 0)
        turn = depth / -(1 / self.stretch).imag / self.stretch
        return turn, turn + np.hypot(k.real.max(), (DECAY + 2 * depth) / (INNERMOST * self.box.margin))

    @property
    def _open_slabs(self) -> list[int]:
        return [region for region in self.structure.reference.regions if region in self.structure.open_regions]

    @property
    def is_reliable(self) -> bool:
        """Whether the path is shallow enough, and passes below all the guided waves that the PML's does."""
        if self.structure.dimension == 1:
            return True
        turn, end = self._corners
        wedge = np.array([turn, turn * abs(end / turn), end])
        is_passed = not any(guide.count(self._omega, wedge, self.stretch).any() for guide in guides(self.structure))
        return -turn.imag <= MOST_DEPTH and is_passed

    def _rule(self, sector: Sector) -> tuple[Fan, np.ndarray]:
        """The waves, and their weights in ∫ d^(d-1)β / (2π)^(d-1)."""
        if self.structure.dimension == 1:
            return Fan.of_all_pairs(np.zeros(1), np.zeros((1, 1))), np.ones(1)
        (turn, end), lowest = self._corners, self.structure.window.box.left
        slanting = turn / GROWTH ** np.arange(max(int(np.log(abs(turn) / lowest) / np.log(GROWTH)), 0) + 1, 0, -1)
        ends = np.concatenate([[0], slanting, np.linspace(turn, end, 2 + int(abs(end - turn) / LEVEL_PANEL))])
        nodes, weights = np.polynomial.legendre.leggauss(POINTS_PER_PANEL)
        halves = np.diff(ends)[:, None] / 2
        lateral = (ends[:-1, None] + halves * (nodes + 1)).ravel()
        steps = (halves * weights).ravel() / (2 * np.pi)
        if self.structure.dimension == 2:
            return Fan.of_all_pairs(lateral, np.array([[1.0, 0], [-1, 0]])), np.repeat(steps, 2)
        bearings, arcs = self._bearings(sector)
        return Fan.of_all_pairs(lateral, bearings), np.outer(lateral * steps, arcs / (2 * np.pi)).ravel()

    def _bearings(self, sector: Sector) -> tuple[np.ndarray, np.ndarray]:
        """Unit vectors along the layers in 3D, and their weights."""
        if meridian := self.structure.frame.meridian:
            azimuths, arcs = sector.azimuth_rule()
            return meridian.directions(azimuths)[:, 0], arcs
        count = int(abs(self._corners[1]) * FURTHEST) + SPARE_BEARINGS
        azimuths = 2 * np.pi * np.arange(count) / count
        return np.column_stack([np.cos(azimuths), np.sin(azimuths), np.zeros(count)]), np.full(count, 2 * np.pi / count)

    def at_points(self, pieces: Iterable[Sources], omega: np.ndarray, sector: Sector) -> tuple[np.ndarray, np.ndarray]:
        """As `Exterior.at_sample_points`."""
        structure, (fan, weights) = self.structure, self._rule(sector)
        stacks = [StackWaves(structure, self.side, z, fan, self.stretch, self._start) for z in omega.tolist()]
        amplitudes = np.zeros((len(omega), *stacks[0].incident.amplitudes.shape[1:]), complex)
        moduli = 0 * omega.real
        # In full 3D there are too many waves and too many sources to sum over all their pairs.
        grids = SlabGrids(self.box, abs(self._corners[1])) if structure.frame.mesh_dimension == 3 else None
        for sources in pieces:
            if grids:
                grids.add(sources)
            else:
                amplitudes += [stack.amplitudes([sources], sector, column) for column, stack in enumerate(stacks)]
            for values, factor in ((sources.monopoles, 1), (sources.dipoles, abs(omega))):
                moduli += 0 if values is None else factor * abs(values).reshape(-1, len(omega)).sum(axis=0)
        if grids:
            amplitudes += [stack.amplitudes_of_grids(grids.by_slab, column) for column, stack in enumerate(stacks)]
        rho = structure.reference_at(self.points[:1], omega)[0, 0]
        fields = []
        for stack, own, weight in zip(stacks, amplitudes, 0.5j / rho):
            normal = -self.side * stack.incident.slope.normal[fan.which]
            fields.append(stack.sent_back((weight * weights / normal)[:, None] * own, self.points, sector))
        field = np.stack(fields, axis=-1)
        kernel = FREE_WAVES[structure.dimension].green(omega.real, np.array(FURTHEST))
        return field if structure.physics.is_vector else field[:, 0], moduli * abs(kernel / rho)
