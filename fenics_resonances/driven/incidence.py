"""The wave that comes in on a lattice, from the source that a user gives."""

from dataclasses import dataclass, replace

import numpy as np

from fenics_resonances.driven.sources import IncidentOrder, PlaneWave, PointSource, Source
from fenics_resonances.errors import InputError
from fenics_resonances.exteriors.periodic.open_orders import OpenOrders, is_transparent
from fenics_resonances.geometries.periods import reciprocal_vectors
from fenics_resonances.modal.solution import Solution
from fenics_resonances.problem.lattice import Lattice
from fenics_resonances.scaled.chain_orders import refuse_chain
from fenics_resonances.scaled.diffraction import LOWER, SAME, UPPER, HalfSpace, half_spaces
from fenics_resonances.scaled.structure import BLOCH_DIGITS, ScaledStructure

# A wave that is nearer to grazing than this angle, in radians, brings in too little power to measure shares of.
GRAZING = 1e-4
SIDES = {"above": UPPER, "below": LOWER}


@dataclass(frozen=True)
class Incidence:
    """A wave with the lateral wavevector κ(ω) = fixed + k(ω) × sines, of which one part is zero.

    Attributes:
        lattice: The user's, by whose vectors the orders are numbered.
        half_space: The one that it comes from.
        sines: The part of its unit direction along the lattice.
        indices: Its own, as an order.
        polarisation: Its unit amplitudes s and p, or 1 for a scalar; or else the three components of E.
    """

    lattice: Lattice
    half_space: HalfSpace
    fixed: np.ndarray
    sines: np.ndarray
    indices: np.ndarray
    polarisation: np.ndarray

    def wavenumber(self, frequency: float) -> float:
        return frequency * float(np.sqrt(self.half_space.squared_index(frequency)).real)

    def lateral(self, frequency: float) -> np.ndarray:
        return self.fixed + self.wavenumber(frequency) * self.sines

    def structure_at(self, structure: ScaledStructure, frequency: float) -> ScaledStructure:
        """The same structure, with the wave's Bloch vector."""
        fractions = np.array(structure.frame.periods) @ self.lateral(frequency) / (2 * np.pi)
        return replace(structure, bloch=tuple(fractions.round(BLOCH_DIGITS).tolist()))

    def keeps_bloch_vector(self, structure: ScaledStructure) -> bool:
        """Whether it has the structure's own at all frequencies."""
        turns = np.array(structure.frame.periods) @ self.fixed / (2 * np.pi) - structure.bloch
        return bool(abs(self.sines).max() < SAME and abs(turns - turns.round()).max() < SAME)

    def among(self, orders: OpenOrders, frequency: float) -> tuple[int, np.ndarray]:
        """Its number among the open orders of its Bloch vector, and its amplitudes by polarisation."""
        number = orders.number_of(self.half_space.side, self.lateral(frequency))
        basis = orders.polarisations(frequency, is_incoming=True)[number]
        is_field = len(self.polarisation) > len(basis)
        return number, basis @ self.polarisation if is_field else self.polarisation

    def indices_of(self, orders: OpenOrders, frequency: float) -> np.ndarray:
        """Those of the open orders of its Bloch vector, by (order, vector)."""
        vectors = np.array(self.lattice.vectors)
        turns = vectors @ self.lateral(frequency) / (2 * np.pi * orders.structure.frame.length)
        return orders.indices(self.lattice.vectors, turns - self.indices)


def _half_space(structure: ScaledStructure, side: int, omega: np.ndarray, key: str) -> HalfSpace:
    """The one from which the wave comes. The key is that of the source which chose it."""
    name = "upper" if side == UPPER else "lower"
    for half_space in half_spaces(structure):
        if half_space.side == side and all(is_transparent(half_space, each) for each in omega.tolist()):
            return half_space
    raise InputError(
        f"{key}: no wave comes in through the {name} half-space, which is a wall, a metal or lossy; "
        "send it from the other side, or give that half-space a real index"
    )


def _of_plane_wave(solution: Solution, lattice: Lattice, wave: PlaneWave, omega: np.ndarray) -> Incidence:
    structure, incident = solution.structure, solution.scatterer.exterior.incident
    normal = np.eye(structure.dimension)[-1]
    direction = incident.direction(wave.direction) if wave.direction else -normal
    if abs(direction[-1]) < GRAZING:
        raise InputError("direction: it runs along the lattice; give one that comes from above or from below")
    half_space = _half_space(structure, UPPER if direction[-1] < 0 else LOWER, omega, "direction")
    polarisation = np.atleast_1d(incident.polarisation(direction, wave.polarisation))
    indices = np.zeros(len(lattice.vectors), int)
    return Incidence(lattice, half_space, 0 * normal, direction * (1 - normal), indices, polarisation)


def _amplitudes(structure: ScaledStructure, order: IncidentOrder) -> np.ndarray:
    given = order.polarisation
    if not structure.physics.is_vector:
        if given is not None:
            raise InputError('polarisation: only light in 3D, with physics = "maxwell", has one; leave it out')
        return np.ones(1)
    if given is None or isinstance(given, str):
        return np.array([1.0, 0.0] if given == "s" else [0.0, 1.0])
    if not any(given):
        raise InputError('polarisation: give "s", "p", or their two amplitudes, not both zero')
    return np.array(given) / np.linalg.norm(given)


def _of_order(structure: ScaledStructure, lattice: Lattice, order: IncidentOrder, omega: np.ndarray) -> Incidence:
    count = len(lattice.vectors)
    indices = np.array(order.indices or [0] * count)
    if len(indices) != count:
        raise InputError(f"indices: needs one for each of the lattice's vectors, which makes {count}")
    half_space = _half_space(structure, SIDES[order.comes_from], omega, "comes_from")
    lateral = (lattice.fractions + indices) @ reciprocal_vectors(lattice.vectors) * structure.frame.length
    incidence = Incidence(lattice, half_space, lateral, 0 * lateral, indices, _amplitudes(structure, order))
    for frequency in np.sort(omega)[::-1].tolist():
        if np.linalg.norm(lateral) > np.cos(GRAZING) * incidence.wavenumber(frequency):
            raise InputError(
                f"frequencies: the order {tuple(indices.tolist())} isn't open {order.comes_from} the lattice at "
                f"{frequency * structure.frequency:.6g}, so it brings in no power; give higher ones, or other indices"
            )
    return incidence


def check_open(solution: Solution) -> None:
    """Raise unless a wave can come in at all."""
    refuse_chain(solution.structure, "a response or an expansion")
    if not half_spaces(solution.structure):
        raise InputError(
            "lattice: no wave enters a crystal, or a cell between two walls, so it has no response or expansion; "
            "for a slab of a crystal, leave out one vector and repeat the shapes"
        )


def incidence_of(solution: Solution, lattice: Lattice, source: Source, omega: np.ndarray) -> Incidence:
    """That of a source, which must come in at all these scaled frequencies."""
    if isinstance(source, PlaneWave):
        return _of_plane_wave(solution, lattice, source, omega)
    if isinstance(source, IncidentOrder):
        return _of_order(solution.structure, lattice, source, omega)
    if isinstance(source, PointSource):
        solution.scatterer.check_point_sources()
    raise InputError("source: give a PlaneWave or an IncidentOrder")
