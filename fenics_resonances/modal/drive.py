"""A source in all the sectors that it reaches. Those are orthogonal, so their powers add up."""

from collections.abc import Callable
from functools import partial

import numpy as np

from fenics_resonances.errors import InputError
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.modal.excitation import Emitter, Excitation, Illumination, IlluminationOfWalls, Response
from fenics_resonances.modal.solution import Solution
from fenics_resonances.modal.sources import PlaneWave, PointSource
from fenics_resonances.parallel import total

# A sector is left out if its load is under this share of the largest, as when a symmetry of the source forbids it.
NEGLIGIBLE_LOAD = 1e-9
# A point source at the radius r and the distance d from an absorber loses power in order m as exp(-2md/r). The orders
# go on to this multiple of r/d, and to at most so many.
ORDERS_OF_NEAR_FIELD, MOST_ORDERS_OF_NEAR_FIELD = 6, 120


def _near_field_orders(solution: Solution, source: PointSource) -> int:
    structure, cells = solution.structure, solution.space.partition.whole
    absorbing = cells[np.isin(cells.regions, [r for r in structure.resonator_regions if structure.media[r].may_absorb])]
    place = solution.space.in_mesh(structure.scaled_points([source.position])[0])[0]
    distance = np.linalg.norm(absorbing.nodes - place, axis=2).min(initial=np.inf)
    return int(min(ORDERS_OF_NEAR_FIELD * place[0] / max(distance, 1e-300), MOST_ORDERS_OF_NEAR_FIELD))


def _sectors(solution: Solution, source: PlaneWave | PointSource) -> list[Sector]:
    """Those that can radiate, resonate or absorb."""
    if not solution.structure.frame.meridian:
        return [Sector()]
    wavenumber = solution.structure.window.box.right * solution.space.partition.radius
    orders = [solution.scatterer.exterior.highest_order(wavenumber), *(sector.order for sector in solution.sectors)]
    if isinstance(source, PointSource):
        orders.append(_near_field_orders(solution, source))
    return [sector for order in range(max(orders) + 1) for sector in Sector(order).twins]


def _excitation(solution: Solution, source: PlaneWave | PointSource) -> Callable[[Sector], Excitation]:
    if isinstance(source, PlaneWave):
        return partial(IlluminationOfWalls if solution.structure.wall_regions else Illumination, solution, source)
    if isinstance(source, PointSource):
        return partial(Emitter, solution, source)
    raise InputError("source: give a PlaneWave or a PointSource")


class Drive:
    """The methods are those of `Excitation`, with the observables of all the sectors side by side.

    Creating it is collective.

    Attributes:
        parts: By sector, in ascending order.
    """

    def __init__(self, solution: Solution, source: PlaneWave | PointSource) -> None:
        self._solution, excite = solution, _excitation(solution, source)
        parts = {sector: excite(sector) for sector in _sectors(solution, source)}
        squares = [(abs(part.load(solution.structure.window.box.right)) ** 2).sum() for part in parts.values()]
        loads = np.sqrt(total(solution.space.comm, np.array(squares)))
        self.parts = {s: part for (s, part), load in zip(parts.items(), loads) if load >= NEGLIGIBLE_LOAD * loads.max()}
        self._starts = np.cumsum([0, *(part.size for part in self.parts.values())])

    def residue(self, column: int) -> np.ndarray:
        """Collective."""
        own = self._solution.sectors[column]
        residues = [part.residue(column) if s == own else np.zeros(part.size) for s, part in self.parts.items()]
        return np.concatenate(residues)

    def first(self, observables: np.ndarray) -> np.ndarray:
        """The sum of the sectors' first observables, from all of them along the last axis."""
        return observables[..., self._starts[:-1]].sum(axis=-1)

    def power(self, omega: np.ndarray, first: np.ndarray) -> np.ndarray:
        return next(iter(self.parts.values())).power(omega, first)

    def response(self, omega: np.ndarray, observables: np.ndarray, absorption: np.ndarray | None) -> Response:
        """`absorption` is by (sector, frequency)."""
        pieces = np.split(observables, self._starts[1:-1], axis=1)
        responses = [
            vars(part.response(omega, piece, None if absorption is None else absorption[number]))
            for number, (part, piece) in enumerate(zip(self.parts.values(), pieces))
        ]
        powers = [key for key, value in responses[0].items() if key != "frequencies" and value is not None]
        return Response(
            responses[0]["frequencies"], **{key: np.sum([r[key] for r in responses], axis=0) for key in powers}
        )
