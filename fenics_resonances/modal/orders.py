"""The diffraction orders into which a lattice's mode radiates, and where its power goes. All of it is collective.

A decaying mode grows with the distance from the structure, and each order at its own rate. So the orders' powers are
compared in the two planes between which the shapes and the layers lie.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fenics_resonances.assembly.outer_boundary import BoundaryAssembler
from fenics_resonances.assembly.stretch import quadrature_degree
from fenics_resonances.errors import InputError
from fenics_resonances.exteriors.periodic.dtn import LatticeDtN
from fenics_resonances.exteriors.periodic.faces import OpenFaces
from fenics_resonances.exteriors.periodic.open_orders import OpenOrders, absorbed_beyond, transparent_sides
from fenics_resonances.geometries.unit_cell import UnitCell
from fenics_resonances.modal.solution import Solution
from fenics_resonances.parallel import total_of
from fenics_resonances.problem.lattice import Lattice
from fenics_resonances.scaled.chain_orders import refuse_chain
from fenics_resonances.scaled.diffraction import LOWER, UPPER

SIDE_NAMES = {UPPER: "up", LOWER: "down"}


@dataclass(frozen=True, eq=False)
class Order:
    """A plane wave that leaves a lattice: amplitude × exp(i wavevector·x), in the user's coordinates.

    Attributes:
        indices: The integers m, one for each of the lattice's vectors. Along the lattice, the wavevector is
            Σ (blochⱼ + mⱼ) bⱼ.
        side: "up" or "down".
        direction: The unit vector along which it travels at Re ω.
        wavevector: At the mode's complex frequency, in radians for each length unit.
        amplitude: Normalised as `Mode.field` is, with the phase of the origin. For light in 3D it is the vector E.
        share: Of the power in all the orders. It is 0 in each order of a mode that doesn't radiate.
        s: For light in 3D, the part of E along ŝ, which is ẑ × direction normalised, and ŷ along the normal.
        p: The part along ŝ × direction.
    """

    indices: tuple[int, ...]
    side: str
    direction: np.ndarray
    wavevector: np.ndarray
    amplitude: complex | np.ndarray
    share: float
    s: complex | None = None
    p: complex | None = None


class Errors(NamedTuple):
    """The relative ones of a mode's frequency and of its Q. That of an infinite Q is infinite."""

    frequency: float
    q: float


class _Losses(NamedTuple):
    """Where a mode's power goes, each part times ω.

    Attributes:
        amplitudes: By (order, polarisation).
        radiated: By order.
        absorbed: In the cell, and in the half-spaces that have no open order.
    """

    orders: OpenOrders
    amplitudes: np.ndarray
    radiated: np.ndarray
    absorbed: float


def absorbed_in_cell(solution: Solution, frequency: float, field: np.ndarray) -> float:
    """ω times the power that the materials take from one column with ghost rows, at a real frequency."""
    structure, space, formulation = solution.structure, solution.space, solution.scatterer.formulation
    regions = [region for region in structure.open_regions if structure.media[region].may_absorb]

    def on_this_rank() -> np.ndarray:
        power = np.zeros(1)
        for patch in space.patches(regions, quadrature_degree(formulation, space)):
            power += formulation.absorption(patch, np.array([frequency]), field)
        return power

    return float(total_of(space.comm, on_this_rank)[0])


def _clearances(solution: Solution, cell: UnitCell, sides: np.ndarray) -> np.ndarray:
    """How far the face on each of some sides is from the nearest shape or plane."""
    cells, slabs = solution.space.partition.whole, solution.structure.reference
    of_shapes = cells.corners[~np.isin(cells.regions, slabs.regions)]
    of_walls = cells.facet_nodes(cells.wall_sides())
    heights = np.concatenate([of_shapes[..., -1].ravel(), of_walls[..., -1].ravel(), slabs.planes])
    if not len(heights):
        return np.zeros(len(sides))
    return np.where(sides == UPPER, cell.upper[-1] - heights.max(), heights.min() - cell.lower[-1])


def _is_noise(errors: Errors, omega: complex, radiated: float, absorbed: float) -> bool:
    """Whether a normalised mode's radiation may be mere error. The powers are times ω."""
    if not absorbed:
        return errors.q >= 1
    # An outgoing amplitude has about the frequency's relative error δ, and so adds δ² to -Im ω/|ω|.
    is_within_error = radiated / (2 * abs(omega) ** 2) <= errors.frequency**2
    # A Q that is known better than that shows smaller errors.
    return is_within_error and radiated <= max(errors) ** 2 * (radiated + abs(absorbed))


def _losses(solution: Solution, truncation: LatticeDtN, column: int, errors: Errors) -> _Losses:
    structure, space = solution.structure, solution.space
    omega, field = solution.omega[column], solution.fields[:, [column]]
    assembler = BoundaryAssembler(solution.scatterer.formulation, space)
    faces = OpenFaces(assembler, structure, truncation.domain, truncation.largest)
    harmonics = faces.moments.amplitudes(space, field)[:, 0]
    orders = OpenOrders.of(structure, faces, omega.real, list(SIDE_NAMES))
    amplitudes = orders.outgoing(omega, harmonics)

    # From the structure to the face, an order's power grows by exp(-2d Im β). Loss on the way isn't undone, as that
    # counts among what the cell absorbs.
    from_decay = (orders.wavevectors(omega) - orders.wavevectors(omega.real))[:, -1].imag
    growth = np.exp(-2 * _clearances(solution, faces.cell, orders.sides) * orders.sides * from_decay)
    radiated = orders.admittances(omega) * (abs(amplitudes) ** 2).sum(axis=1) / growth
    absorbed = absorbed_in_cell(solution, omega.real, field)
    absorbed += absorbed_beyond(faces, orders.sides.tolist(), omega.real, harmonics)

    if _is_noise(errors, omega, radiated.sum(), absorbed):
        return _Losses(orders, np.zeros_like(amplitudes), np.zeros_like(radiated), absorbed)
    return _Losses(orders, amplitudes, radiated, absorbed)


def mode_orders(solution: Solution, lattice: Lattice | None, column: int, errors: Errors) -> list[Order]:
    """Those that are open at Re ω, the upper first, and the nearest to the normal first.

    Args:
        lattice: The user's.
        column: The mode's.
        errors: Its own. Radiation that is lost in them counts as none.
    """
    if not lattice:
        raise InputError("lattice: missing; only a periodic structure has diffraction orders, so use far_field")
    refuse_chain(solution.structure, "mode.orders")
    if not isinstance(solution.truncation, LatticeDtN):
        return []
    structure, omega = solution.structure, solution.omega[column]
    orders, at_faces, radiated, _ = _losses(solution, solution.truncation, column, errors)
    amplitudes = structure.amplitude * orders.phases_at_origin(omega)[:, None] * at_faces
    fields = np.einsum("op,opc->oc", amplitudes, orders.polarisations(omega))
    shares = radiated / radiated.sum() if radiated.any() else radiated
    indices = orders.indices(lattice.vectors, lattice.fractions)
    wavevectors = orders.wavevectors(omega) / structure.frame.length
    directions = orders.wavevectors(omega.real).real
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)

    found = []
    for number, side in enumerate(orders.sides.tolist()):
        place = (tuple(indices[number].tolist()), SIDE_NAMES[side], directions[number], wavevectors[number])
        share = float(shares[number])
        if structure.physics.is_vector:
            s, p = amplitudes[number].tolist()
            found.append(Order(*place, fields[number], share, s, p))
        else:
            found.append(Order(*place, complex(fields[number, 0]), share))
    return found


def lattice_power_shares(solution: Solution, column: int, errors: Errors) -> dict[str, float]:
    """The shares of a mode's power in the orders of each lossless half-space, and the rest.

    Args:
        column, errors: As for `mode_orders`.
    """
    refuse_chain(solution.structure, "mode.power_shares")
    if not isinstance(solution.truncation, LatticeDtN):
        raise InputError("lattice: no wave leaves a crystal, or a cell between two walls, so it has no power_shares")
    orders, _, radiated, absorbed = _losses(solution, solution.truncation, column, errors)
    parts = radiated / (radiated.sum() + absorbed) if radiated.any() else radiated
    shares = dict.fromkeys(SIDE_NAMES.values(), 0.0)
    for side in transparent_sides(solution.structure, solution.omega[column].real):
        shares[SIDE_NAMES[side]] = float(parts[orders.sides == side].sum())
    return shares | {"in_stack": 1 - sum(shares.values())}
