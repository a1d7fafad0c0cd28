"""What a lattice reflects, transmits and absorbs of a wave, order by order."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fenics_resonances.driven.direct import scaled_frequencies
from fenics_resonances.driven.incidence import Incidence, check_open, incidence_of
from fenics_resonances.driven.lit_cell import LitCell, lit_cell
from fenics_resonances.driven.misfit import missed_peaks, with_measured_data
from fenics_resonances.driven.sources import Source
from fenics_resonances.errors import InputWarning
from fenics_resonances.exteriors.periodic.open_orders import OpenOrders
from fenics_resonances.modal.solution import Solution
from fenics_resonances.parallel import warn_once
from fenics_resonances.problem.lattice import Lattice


@dataclass(frozen=True)
class LatticeResponse:
    """What a wave on a lattice gives at each real frequency. An order has zeros where it is closed.

    Attributes:
        orders: By (order, vector), the indices of those that are open at any of the frequencies, from 0 outwards. For
            a `PlaneWave`, 0 is the specular one. For an `IncidentOrder`, they are those of `Mode.orders`.
        reflection: By (frequency, order), as shares of the incident power, as is `transmission`.
        absorption: The share that the materials take, with all that enters a half-space that has loss.
        reflected_amplitudes: Complex, by (frequency, order), as are `transmitted_amplitudes`. The incident wave has
            the amplitude 1, and all phases are those at the origin. Light in 3D has s and p on a last axis.
    """

    frequencies: np.ndarray
    orders: np.ndarray
    reflection: np.ndarray
    transmission: np.ndarray
    absorption: np.ndarray
    reflected_amplitudes: np.ndarray
    transmitted_amplitudes: np.ndarray

    @property
    def total_reflection(self) -> np.ndarray:
        return self.reflection.sum(axis=1)

    @property
    def total_transmission(self) -> np.ndarray:
        return self.transmission.sum(axis=1)


@dataclass(frozen=True)
class Diffracted:
    """The waves that leave at some frequencies which have the same open orders.

    Attributes:
        indices: By (order, vector).
        is_reflected: By order.
        amplitudes: By (frequency, order, polarisation), with the phases of the origin.
        weights: By (frequency, order), the share of the incident power that a unit amplitude carries.
    """

    indices: np.ndarray
    is_reflected: np.ndarray
    amplitudes: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, incidence: Incidence, orders: OpenOrders, omega: np.ndarray, at_faces: np.ndarray) -> "Diffracted":
        """From amplitudes whose phases, and that of the incident wave, are those at the faces."""
        number, _ = incidence.among(orders, omega[0])
        of_wave = orders.phases_at_origin(omega, is_incoming=True)[:, [number]]
        phases = orders.phases_at_origin(omega) / of_wave
        admittances = orders.admittances(omega)
        return cls(
            indices=incidence.indices_of(orders, omega[0]),
            is_reflected=orders.sides == incidence.half_space.side,
            amplitudes=phases[..., None] * at_faces,
            weights=admittances / admittances[:, [number]],
        )

    @property
    def powers(self) -> np.ndarray:
        """By (frequency, order), as shares of the incident power."""
        return self.weights * (abs(self.amplitudes) ** 2).sum(axis=2)


def _by_side(parts: Sequence[Diffracted], orders: list[tuple[int, ...]], values: list[np.ndarray]) -> np.ndarray:
    """Each part's values by (frequency, its own order, ...), as one array by (side, frequency, order, ...).

    The reflected side is the first.
    """
    blocks = []
    for part, own in zip(parts, values):
        block = np.zeros((2, len(own), len(orders), *own.shape[2:]), own.dtype)
        for number, indices in enumerate(part.indices.tolist()):
            side = 0 if part.is_reflected[number] else 1
            block[side, :, orders.index(tuple(indices))] = own[:, number]
        blocks.append(block)
    return np.concatenate(blocks, axis=1)


def gathered(
    frequencies: np.ndarray, parts: Sequence[Diffracted], places: np.ndarray, absorption: np.ndarray | None = None
) -> LatticeResponse:
    """One response from its parts.

    Args:
        frequencies: In the user's unit.
        places: Where each of those is among the parts' frequencies, taken in turn.
        absorption: By default, all that doesn't leave.
    """
    distinct = {tuple(indices) for part in parts for indices in part.indices.tolist()}
    orders = sorted(distinct, key=lambda indices: (np.abs(indices).sum(), indices))
    powers = _by_side(parts, orders, [part.powers for part in parts])[:, places]
    amplitudes = _by_side(parts, orders, [part.amplitudes for part in parts])[:, places]
    if amplitudes.shape[-1] == 1:
        amplitudes = amplitudes[..., 0]
    if absorption is None:
        absorption = 1 - powers.sum(axis=(0, 2))
    return LatticeResponse(frequencies, np.array(orders), powers[0], powers[1], absorption, *amplitudes)


def direct_response(cell: LitCell, incidence: Incidence, omega: np.ndarray, unit: float) -> LatticeResponse:
    """At scaled frequencies, whose unit is `unit` of the user's. Collective."""
    parts, absorption = [], []
    for frequency, orders, harmonics, absorbed in cell.solve(omega):
        at_faces = orders.outgoing(frequency, harmonics)
        parts.append(Diffracted.of(incidence, orders, np.array([frequency]), at_faces[None]))
        absorption.append(absorbed)
    return gathered(omega * unit, parts, np.arange(len(omega)), np.array(absorption))


def solve_lattice(solution: Solution, lattice: Lattice, source: Source, frequencies: ArrayLike) -> LatticeResponse:
    """With optical data in place of their pole models, and one factorisation for each frequency. Collective."""
    check_open(solution)
    omega = scaled_frequencies(solution, frequencies)
    measured = with_measured_data(solution)
    incidence = incidence_of(measured, lattice, source, omega)
    with lit_cell(measured, incidence) as cell:
        response = direct_response(cell, incidence, omega, solution.structure.frequency)
    if incidence.keeps_bloch_vector(solution.structure):
        warn_once(solution.space.comm, missed_peaks(solution, omega), InputWarning)
    return response
