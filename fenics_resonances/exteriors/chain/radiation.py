"""What a chain's sources radiate in a uniform background. exteriors/exterior.py describes the methods.

For the period a, the Green function is a sum over the orders, at the distance ρ across the chain:

    Φ(x, y) = Σ (i/4a) exp(iκ·(x - y)) H₀(qρ).

The closed orders decay with ρ, so the sum converges fast away from the shapes. For light it is (1 + ∇∇/k²)Φ.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy.special

from fenics_resonances.assembly.truncation import Truncation
from fenics_resonances.errors import InputError
from fenics_resonances.exteriors.chain.far_field import across_chain
from fenics_resonances.exteriors.exterior import SourcesOn
from fenics_resonances.exteriors.free_waves import FREE_WAVES
from fenics_resonances.exteriors.layered.sommerfeld import source_moduli
from fenics_resonances.exteriors.uniform.air_points import AIR_POINTS, INNERMOST, OUTERMOST
from fenics_resonances.fields.space import FEW_POINTS, Space
from fenics_resonances.fields.surfaces import wall_surfaces
from fenics_resonances.formulations.formulation import Formulation
from fenics_resonances.formulations.sources import Sources
from fenics_resonances.geometries.periods import cross_section, periodic_axes
from fenics_resonances.geometries.unit_cell import UnitCell
from fenics_resonances.parallel import total_of
from fenics_resonances.scaled.diffraction import Orders
from fenics_resonances.scaled.structure import ScaledStructure

# An order is left out between two points if it decays by e to this power on the way.
DECAY = 12
# Hankel functions are interpolated linearly, in steps of this phase or relative distance. That leaves an eighth of its
# square.
TABLE_STEP = 4e-3
# The sum takes about so many pairs of a target and a source at a time.
PAIRS_AT_ONCE = 200_000
# The step of a central difference, as a phase. It spans many steps of the table.
DIFFERENCE_PHASE = 1e-2
# Beyond the mesh, the sources' quadrature rule has this degree more than their field, for the kernel.
KERNEL_DEGREE = 4


def _hankels(across: complex, distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """H₀(qρ) and H₁(qρ), from a table if that takes fewer values."""
    nearest = distances.min()
    furthest = distances.max()
    steps = np.log(furthest / nearest) * max(abs(across) * furthest, 1) / TABLE_STEP
    if steps > distances.size:
        return scipy.special.hankel1(0, across * distances), scipy.special.hankel1(1, across * distances)
    count = int(steps) + 2
    table = np.geomspace(nearest, furthest, count)
    zeroth = scipy.special.hankel1(0, across * table)
    first = scipy.special.hankel1(1, across * table)
    return np.interp(distances, table, zeroth), np.interp(distances, table, first)


@dataclass(frozen=True)
class _OrderBetweenPairs:
    """One order's g = exp(iκ·(x - y)) H₀(qρ) by (target, source), and its derivatives by x.

    With n the unit vector across the chain from y to x, and P the projector across the chain,

        ∇g = iκ g + n g',    ∇∇g = -κκ g + i(κn + nκ) g' + P g'/ρ - nn (q²g + 2g'/ρ).

    Attributes:
        lateral: κ as a vector.
        across: q.
        units: n by (coordinate, target, source).
        distances: ρ.
        value: g.
        slope: g' = ∂g/∂ρ.
    """

    lateral: np.ndarray
    across: complex
    units: np.ndarray
    distances: np.ndarray
    value: np.ndarray
    slope: np.ndarray

    def gradients(self, dipoles: np.ndarray) -> np.ndarray:
        """Σ ∂ᵢg dⱼ by (i, target, j), for rows d."""
        along = 1j * self.lateral[:, None, None] * (self.value @ dipoles)
        return along + (self.units * self.slope) @ dipoles

    def second_derivatives(self, currents: np.ndarray, is_across: np.ndarray) -> np.ndarray:
        """Σ ∇∇g s by (target, coordinate), for rows s. `is_across` is the diagonal of P."""
        lengthwise = currents @ self.lateral
        outwards = np.einsum("cts,sc->ts", self.units, currents)
        bending = self.slope / self.distances
        along_order = 1j * (self.slope * outwards).sum(axis=1) - self.value @ lengthwise
        along_units = 1j * self.slope * lengthwise - (self.across**2 * self.value + 2 * bending) * outwards
        sums = np.einsum("cts,ts->tc", self.units, along_units)
        return sums + np.outer(along_order, self.lateral) + is_across * (bending @ currents)


def _orders_between(
    structure: ScaledStructure, omega: complex, targets: np.ndarray, points: np.ndarray
) -> Iterator[tuple[np.ndarray, _OrderBetweenPairs]]:
    """Each order that reaches from some points to some targets, after the mask of the targets that it reaches."""
    is_across = ~periodic_axes(structure.frame.periods)
    offsets = (is_across * targets).T[:, :, None] - (is_across * points).T[:, None]
    distances = np.linalg.norm(offsets, axis=0)
    units = offsets / distances
    nearest = distances.min(axis=1)
    # The decay is that beyond the first order's own.
    least = Orders.up_to(structure, 0).moduli[0]
    bounds = np.hypot(abs(omega), least + DECAY / nearest)
    orders = Orders.up_to(structure, bounds.max())
    for lateral, modulus in zip(orders.lateral, orders.moduli):
        is_reached = modulus <= bounds
        across = complex(across_chain(structure, modulus, omega))
        zeroth, first = _hankels(across, distances[is_reached])
        phases = np.outer(np.exp(1j * targets[is_reached] @ lateral), np.exp(-1j * points @ lateral))
        geometry = (units[:, is_reached], distances[is_reached])
        yield is_reached, _OrderBetweenPairs(lateral, across, *geometry, phases * zeroth, -across * phases * first)


def radiated_field(
    structure: ScaledStructure, sources: Sources, column: int, omega: complex, targets: np.ndarray
) -> np.ndarray:
    """Σ Φs - ∇Φ·d, or for light Σ (1 + ∇∇/k²)Φs + ∇Φ × d, with the derivatives by the target.

    Args:
        structure: A chain without layers.
        sources: In one cell.
        column: The number of their field.
        omega: Its frequency.
        targets: Rows, none of which is in line with a source along the chain.

    Returns:
        The field by (target, [component]).
    """
    points, monopoles, dipoles = sources.flat()
    is_vector = structure.physics.is_vector
    is_across = ~periodic_axes(structure.frame.periods)
    field = np.zeros(targets.shape if is_vector else len(targets), complex)
    if not len(points):
        return field
    for is_reached, order in _orders_between(structure, omega, targets, points):
        if monopoles is not None:
            field[is_reached] += order.value @ monopoles[..., column]
            if is_vector:
                field[is_reached] += order.second_derivatives(monopoles[..., column], is_across) / omega**2
        if dipoles is not None:
            gradients = order.gradients(dipoles[..., column])
            if is_vector:
                field[is_reached] += np.cross(np.eye(3)[:, None], gradients).sum(axis=0)
            else:
                field[is_reached] -= np.einsum("iti->t", gradients)
    return 0.25j / cross_section(structure.frame.periods) * field


@dataclass(frozen=True)
class ChainAirPoints:
    """They lie round the chain in the margin of its cell. With layers there are none."""

    structure: ScaledStructure

    def points(self, space: Space, truncation: Truncation) -> np.ndarray:
        if self.structure.slabs:
            return np.empty((0, 3))
        cell = truncation.domain
        assert isinstance(cell, UnitCell)
        is_across = ~periodic_axes(cell.periods)
        # Multiples of irrational numbers spread evenly.
        outwards, lengthwise = np.outer(np.sqrt([2, 3]), np.arange(AIR_POINTS) + 0.5) % 1
        shares = INNERMOST + (OUTERMOST - INNERMOST) * outwards
        half_sides = cell.sides[is_across] / 2 - cell.margin * (1 - shares[:, None])
        on_circle = FREE_WAVES[2].spread_directions(AIR_POINTS)
        on_square = on_circle / abs(on_circle).max(axis=1, keepdims=True)
        points = np.add(cell.lower, cell.upper) / 2 + np.outer(lengthwise - 0.5, cell.periods[0])
        points[:, is_across] += half_sides * on_square
        return self.structure.frame.folded(points)

    def field(
        self, space: Space, sources_on: SourcesOn, omega: np.ndarray, truncation: Truncation
    ) -> tuple[np.ndarray, np.ndarray]:
        points = self.points(space, truncation)
        fields = np.zeros((len(points), *space.value_shape, len(omega)), complex)
        moduli = np.zeros(len(omega))
        for sources in sources_on(space):
            moduli += source_moduli(sources, omega)
            for column, frequency in enumerate(omega.tolist()):
                fields[..., column] += radiated_field(self.structure, sources, column, frequency, points)
        # The first order reaches furthest.
        least = Orders.up_to(self.structure, 0).moduli[0]
        distance = np.linalg.norm(points[:, ~periodic_axes(self.structure.frame.periods)], axis=1).mean()
        reaching = abs(scipy.special.hankel1(0, across_chain(self.structure, least, omega) * distance))
        return fields, moduli * reaching / (4 * cross_section(self.structure.frame.periods))


@dataclass(frozen=True)
class ChainContinuation:
    """The field beyond the mesh, from the sources in the whole cell."""

    structure: ScaledStructure
    formulation: Formulation

    def _sources(self, space: Space, omega: complex, field: np.ndarray) -> Iterator[Sources]:
        frequency = np.array([omega])
        degree = space.degree + KERNEL_DEGREE
        for patch in space.patches(self.structure.resonator_regions, degree, FEW_POINTS):
            yield self.formulation.sources(patch, frequency, field)
        for surface in wall_surfaces(space, degree, FEW_POINTS):
            yield self.formulation.surface_sources(surface, frequency, field)

    def _values(self, space: Space, pieces: Iterable[Sources], omega: complex, targets: np.ndarray) -> np.ndarray:
        """This rank's part, by (target, [component])."""
        values = np.zeros((len(targets), *space.value_shape), complex)
        for sources in pieces:
            step = max(PAIRS_AT_ONCE // max(sources.points[..., 0].size, 1), 1)
            for start in range(0, len(targets), step):
                own = slice(start, start + step)
                values[own] += radiated_field(self.structure, sources, 0, omega, targets[own])
        return values

    def __call__(
        self,
        space: Space,
        truncation: Truncation,
        omega: complex,
        field: np.ndarray,
        points: np.ndarray,
        is_derivative: bool,
    ) -> np.ndarray:
        if self.structure.slabs:
            raise InputError(
                "points: for a chain among layers, the field isn't offered beyond the meshed box; keep to points near "
                "the shapes, or widen the box with solver.radius"
            )

        def at(targets: np.ndarray) -> np.ndarray:
            return total_of(space.comm, lambda: self._values(space, self._sources(space, omega, field), omega, targets))

        if not is_derivative:
            return at(points).reshape(len(points), -1)
        step = DIFFERENCE_PHASE / max(abs(omega), 1)
        partials = [(at(points + offset) - at(points - offset)) / (2 * step) for offset in step * np.eye(3)]
        return self.formulation.derivative(np.array(partials))
