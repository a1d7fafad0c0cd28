"""The lattice's Green function at points in a half-space. exteriors/exterior.py describes the methods.

Over a cell of the area S it is a sum over the diffraction orders, of the layers' field ψ for a wave that comes in:

    Φ(x, y) = Σ i/(2ρβS) exp(iK·x) ψ_{-K}(y).

Away from the shapes, the closed orders decay, so the sum converges fast.
"""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.assembly.truncation import Truncation
from fenics_resonances.exteriors.exterior import SourcesOn
from fenics_resonances.exteriors.layered.angular_spectrum import AngularSpectrum
from fenics_resonances.exteriors.layered.sommerfeld import AIR_POINTS, DECAY, INNERMOST, OUTERMOST, source_moduli
from fenics_resonances.exteriors.layered.stack_waves import StackWaves
from fenics_resonances.fields.space import Space
from fenics_resonances.geometries.periods import cross_section
from fenics_resonances.geometries.unit_cell import UnitCell
from fenics_resonances.scaled.diffraction import UPPER, HalfSpace, Orders, half_spaces
from fenics_resonances.scaled.guides import Guide
from fenics_resonances.scaled.structure import ScaledStructure

# The points keep this share of each period from the cell's faces.
SIDE_CLEARANCE = 0.02
# Each order of light has a further factor κ², so the sum goes on until they have decayed by e to this power.
DYADIC_DECAY = 9.0


class _OrdersInStack(StackWaves):
    """The layers' waves for diffraction orders, whose β in the half-spaces is continued from the real axis."""

    def normal_wavenumbers(self, guide: Guide, squared: np.ndarray) -> np.ndarray:
        normal = super().normal_wavenumbers(guide, squared)
        for slab in (0, -1):
            if not guide.media[slab].is_wall:
                end = HalfSpace(self.side, guide.media[slab])
                normal[slab] = end.normal_wavenumber(self.spectrum.lateral, self.omega)
        return normal


def _is_empty(structure: ScaledStructure, space: Space) -> bool:
    """Whether the cell holds only the layers. Its modes are then poles of Φ itself, and have no sources."""
    cells = space.partition.whole
    if not np.isin(cells.facet_marks[cells.facet_marks > 0], structure.reference.regions).all():
        return False
    of_layers = structure.reference.region_at(cells.corners.mean(axis=1))
    pairs = np.unique(np.column_stack([cells.regions, of_layers]), axis=0)
    return all(structure.media[own].material == structure.media[layer].material for own, layer in pairs)


@dataclass(frozen=True)
class LatticeAirPoints:
    """They lie in the first half-space in which waves travel."""

    structure: ScaledStructure

    @property
    def _half_space(self) -> HalfSpace | None:
        box = self.structure.window.box
        return next((each for each in half_spaces(self.structure) if each.largest_wavenumber(box) > 0), None)

    def _margin_start(self, cell: UnitCell, side: int) -> float:
        corner = cell.upper if side == UPPER else cell.lower
        return corner[-1] - side * cell.margin

    def points(self, space: Space, truncation: Truncation) -> np.ndarray:
        structure, cell, half_space = self.structure, truncation.domain, self._half_space
        # No wave of the layers enters a shape that is carved out of a wall.
        centres = space.partition.whole.corners.mean(axis=1)
        is_carved = np.isin(structure.reference.region_at(centres), structure.wall_regions).any()
        if not half_space or is_carved or _is_empty(structure, space):
            return np.empty((0, structure.dimension))
        assert isinstance(cell, UnitCell)
        # Multiples of irrational numbers spread evenly.
        spread = np.outer(np.arange(AIR_POINTS), np.sqrt([2, 3, 5])) % 1
        fractions = (1 - 2 * SIDE_CLEARANCE) * (spread[:, 1 : 1 + len(cell.periods)] - 0.5)
        points = fractions @ np.array(cell.periods)
        across = INNERMOST + (OUTERMOST - INNERMOST) * spread[:, 0]
        points[:, -1] = self._margin_start(cell, half_space.side) + half_space.side * cell.margin * across
        return structure.frame.folded(points)

    def field(
        self, space: Space, sources_on: SourcesOn, omega: np.ndarray, truncation: Truncation
    ) -> tuple[np.ndarray, np.ndarray]:
        structure, cell, half_space = self.structure, truncation.domain, self._half_space
        assert half_space and isinstance(cell, UnitCell)
        wavenumber = half_space.largest_wavenumber(structure.window.surroundings)
        decay = DYADIC_DECAY if structure.physics.is_vector else DECAY
        orders = Orders.up_to(structure, np.hypot(wavenumber, decay / (INNERMOST * cell.margin)))
        incoming = AngularSpectrum(orders.moduli, np.arange(len(orders)), -orders.bearings)
        height = self._margin_start(cell, half_space.side)
        stacks = [_OrdersInStack(structure, half_space.side, each, incoming, 1, height) for each in omega.tolist()]

        amplitudes = np.zeros((len(stacks), *stacks[0].incident.amplitudes.shape[1:]), complex)
        moduli = np.zeros(len(omega))
        for sources in sources_on(space):
            moduli += source_moduli(sources, omega)
            for column, stack in enumerate(stacks):
                amplitudes[column] += stack.amplitudes([sources], space.sector, column)

        points = self.points(space, truncation)
        area = cross_section(cell.periods)
        fields, strengths = [], []
        for stack, own, modulus in zip(stacks, amplitudes, moduli):
            rho, _ = half_space.medium.uniform(stack.omega)
            normal = half_space.normal_wavenumber(orders.moduli, stack.omega)
            factors = 0.5j / (rho * normal * area)
            fields.append(stack.as_field(stack.sent_back(factors[:, None] * own, points, space.sector), axis=1))
            # The first order reaches furthest. At its threshold it is large only because its sources cancel.
            reaching = abs(np.exp(1j * normal[0] * cell.margin))
            strengths.append(modulus * reaching / (2 * abs(rho) * area * max(abs(normal[0]), abs(stack.omega))))
        return np.stack(fields, axis=-1), np.array(strengths)
