"""The layers' Green function at points in a half-space, as a sum of their waves ψ:

    Φ(x, y) = i/(2(2π)^(d-1)) ∫ exp(-iK·x) ψ_K(y) / (ρK_z) d^(d-1)β.

The path in β leaves the origin along the real βs of the PML, and so passes below the guided waves and the branch
points. It then runs level, as the waves would otherwise grow sideways faster than they decay upwards.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fenics_resonances.exteriors.free_waves import FREE_WAVES
from fenics_resonances.exteriors.layered.angular_spectrum import AngularSpectrum
from fenics_resonances.exteriors.layered.quadrature import Rule, bearing_rule, gauss_rule
from fenics_resonances.exteriors.layered.slab_waves import ABOVE
from fenics_resonances.exteriors.layered.source_grids import SlabGrids
from fenics_resonances.exteriors.layered.stack_waves import StackWaves
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.formulations.sources import Sources
from fenics_resonances.geometries.domains import LayeredBox
from fenics_resonances.scaled.guides import guides
from fenics_resonances.scaled.structure import ScaledStructure

# The number of air points.
AIR_POINTS = 12
# They lie at least this share of the way across the margin, from the resonators to the box's face.
INNERMOST = 0.7
# They lie at most this share of the way.
OUTERMOST = 0.95
# Sideways they keep this share of the resonators' width from each edge.
SIDE_CLEARANCE = 0.02
# The level part of the path lies at least this far below the real axis.
LEAST_DEPTH = 1.0
# It lies this multiple of the deepest Im k further down.
BELOW_DEEPEST = 1.5
# A wave grows by exp(2 depth) across the resonators. From this depth on, that would swamp the sum.
MOST_DEPTH = 5.0
# The path ends where a wave has decayed by e to this power on its way to the points, beyond that growth.
DECAY = 6.0
# The panels of the slanting part grow by this factor.
GROWTH = 3.0
# Those of the level part are at most this long.
LEVEL_PANEL = 4.5
# No source is further from a point than about this.
FURTHEST = 2.5
# In 3D there is a bearing for each radian of the shortest wave over that distance, and so many more.
SPARE_BEARINGS = 8


class _Path(NamedTuple):
    """The β at which the path turns level, and that at which it ends."""

    turn: complex
    end: complex


def _even_circle(count: int) -> Rule:
    azimuths = 2 * np.pi * np.arange(count) / count
    bearings = np.column_stack([np.cos(azimuths), np.sin(azimuths)])
    return Rule(bearings, np.full(count, 2 * np.pi / count))


def source_moduli(sources: Sources, omega: np.ndarray) -> np.ndarray:
    """Σ |s| + |ωd| for each field."""
    moduli = np.zeros(len(omega))
    for values, factor in ((sources.monopoles, 1), (sources.dipoles, abs(omega))):
        if values is not None:
            moduli += factor * abs(values).reshape(-1, len(omega)).sum(axis=0)
    return moduli


@dataclass(frozen=True)
class Sommerfeld:
    """The integral for air points on one side of the resonators.

    Attributes:
        side: That of a transparent half-space.
        box: That of the mesh.
        stretch: That of its PML.
    """

    structure: ScaledStructure
    side: int
    box: LayeredBox
    stretch: complex

    @property
    def _margin_start(self) -> float:
        """The height at which the margin begins."""
        corner = self.box.upper if self.side == ABOVE else self.box.lower
        return corner[-1] - self.side * self.box.margin

    @cached_property
    def points(self) -> np.ndarray:
        """The air points as rows. Multiples of irrational numbers spread them evenly over the resonators."""
        box, frame = self.box, self.structure.frame
        spread = np.outer(np.arange(AIR_POINTS), np.sqrt([2, 3, 5])) % 1
        across = INNERMOST + (OUTERMOST - INNERMOST) * spread[:, 0]
        heights = self._margin_start + self.side * box.margin * across
        if len(box.lower) == 1:
            return heights[:, None]
        first = np.maximum(box.lower[:-1], -1)
        last = np.minimum(box.upper[:-1], 1)
        shares = SIDE_CLEARANCE + (1 - 2 * SIDE_CLEARANCE) * spread[:, 1 : len(box.lower)]
        places = np.column_stack([first + (last - first) * shares, heights])
        if frame.meridian:
            return frame.meridian.to_space(places, 2 * np.pi * spread[:, 2])
        return frame.folded(places)

    @cached_property
    def _frequencies(self) -> np.ndarray:
        """The window's corners, and the middles of its sides."""
        return self.structure.window.box.boundary(2)

    def _wavenumbers(self) -> np.ndarray:
        """k at those frequencies, in each slab through which waves travel."""
        found = []
        for region in self.structure.reference.regions:
            if region in self.structure.open_regions:
                rho, eta = self.structure.media[region].uniform(self._frequencies)
                squared = self._frequencies**2 * eta / rho
                found.append(np.sqrt(squared[(eta / rho).real > 0]))
        return np.concatenate(found)

    @cached_property
    def _path(self) -> _Path:
        k = self._wavenumbers()
        depth = LEAST_DEPTH + BELOW_DEEPEST * max(-k.imag.min(), 0)
        turn = depth / -(1 / self.stretch).imag / self.stretch
        # A wave decays upwards at the rate √(β² - k²).
        rate = (DECAY + 2 * depth) / (INNERMOST * self.box.margin)
        return _Path(turn, turn + np.hypot(k.real.max(), rate))

    @property
    def is_reliable(self) -> bool:
        """Whether the path is shallow enough, and passes below all the guided waves that the PML's does."""
        if self.structure.dimension == 1:
            return True
        turn, end = self._path
        wedge = np.array([turn, turn * abs(end / turn), end])
        for guide in guides(self.structure):
            if guide.count(self._frequencies, wedge, self.stretch).any():
                return False
        return -turn.imag <= MOST_DEPTH

    def _panel_ends(self) -> np.ndarray:
        """The first panel is shorter than the lowest frequency."""
        turn, end = self._path
        lowest = self.structure.window.box.left
        shrinkings = max(int(np.log(abs(turn) / lowest) / np.log(GROWTH)), 0) + 1
        slanting = turn / GROWTH ** np.arange(shrinkings, 0, -1)
        level = np.linspace(turn, end, 2 + int(abs(end - turn) / LEVEL_PANEL))
        return np.concatenate([[0], slanting, level])

    def _spectrum(self, sector: Sector) -> tuple[AngularSpectrum, np.ndarray]:
        """The waves, and their weights in ∫ d^(d-1)β / (2π)^(d-1)."""
        dimension = self.structure.dimension
        if dimension == 1:
            return AngularSpectrum.of_all_pairs(np.zeros(1), np.zeros((1, 1))), np.ones(1)
        lateral, steps = gauss_rule(self._panel_ends())
        count = int(abs(self._path.end) * FURTHEST) + SPARE_BEARINGS
        bearings, arcs = bearing_rule(self.structure, sector, _even_circle(count))
        measure = np.outer(lateral ** (dimension - 2) * steps, arcs)
        weights = measure.ravel() / (2 * np.pi) ** (dimension - 1)
        return AngularSpectrum.of_all_pairs(lateral, bearings), weights

    def _amplitudes(
        self, stacks: list[StackWaves], pieces: Iterable[Sources], omega: np.ndarray, sector: Sector
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each field's `StackWaves.amplitudes`, and its sources' moduli. The pieces are gone through once."""
        shape = stacks[0].incident.amplitudes.shape[1:]
        amplitudes = np.zeros((len(stacks), *shape), complex)
        moduli = np.zeros(len(omega))
        # In full 3D there are too many waves and too many sources to sum over all their pairs.
        needs_grids = self.structure.frame.mesh_dimension == 3
        grids = SlabGrids(self.box, abs(self._path.end)) if needs_grids else None
        for sources in pieces:
            moduli += source_moduli(sources, omega)
            if grids:
                grids.add(sources)
                continue
            for column, stack in enumerate(stacks):
                amplitudes[column] += stack.amplitudes([sources], sector, column)
        if grids:
            for column, stack in enumerate(stacks):
                amplitudes[column] = stack.amplitudes_of_grids(grids.by_slab, column)
        return amplitudes, moduli

    def at_points(self, pieces: Iterable[Sources], omega: np.ndarray, sector: Sector) -> tuple[np.ndarray, np.ndarray]:
        """What some sources radiate to the air points, as `AirPoints.field` returns it.

        Args:
            pieces: The sources, with one field for each frequency.
            omega: Those frequencies.
            sector: That of the fields.
        """
        structure = self.structure
        spectrum, weights = self._spectrum(sector)
        stacks = []
        for frequency in omega.tolist():
            stacks.append(StackWaves(structure, self.side, frequency, spectrum, self.stretch, self._margin_start))
        amplitudes, moduli = self._amplitudes(stacks, pieces, omega, sector)

        rho = structure.reference_at(self.points[:1], omega)[0, 0]
        fields = []
        for stack, own, factor in zip(stacks, amplitudes, 0.5j / rho):
            normal = -self.side * stack.incident.propagator.normal
            of_waves = factor * weights / normal[spectrum.lateral_index]
            field = stack.sent_back(of_waves[:, None] * own, self.points, sector)
            fields.append(stack.as_field(field, axis=1))
        kernel = FREE_WAVES[structure.dimension].green(omega.real, np.array(FURTHEST))
        return np.stack(fields, axis=-1), moduli * abs(kernel / rho)
