"""A source in all the sectors that it reaches. Those are orthogonal, so their powers add up."""

from collections.abc import Callable
from functools import partial

import numpy as np

from fenics_resonances.assembly.truncation import Truncation
from fenics_resonances.driven.emitters import PointEmitter, checked_position
from fenics_resonances.driven.excitation import Excitation, Response
from fenics_resonances.driven.illumination import Illumination, TotalFieldIllumination
from fenics_resonances.driven.sources import PlaneWave, PointSource
from fenics_resonances.errors import InputError
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.fields.space import Space
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.grading import refine_round
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.modal.solution import Solution
from fenics_resonances.parallel import total
from fenics_resonances.scaled.structure import ScaledStructure

# A sector is left out if its load is under this share of the largest, as when a symmetry of the source forbids it.
NEGLIGIBLE_LOAD = 1e-9
# A point source at the radius r and the distance d from an absorber loses power in order m as exp(-2md/r). The orders
# go on to this multiple of r/d, and to at most so many.
ORDERS_OF_NEAR_FIELD, MOST_ORDERS_OF_NEAR_FIELD = 6, 120
# The cell of a dipole has this share of d, and cells grow by this for each unit of distance from it.
CELL_PER_DISTANCE, GROWTH = 0.6, 0.8
# In scaled lengths, d counts as at least this.
NEAREST_ABSORBER = 1e-3
# Round layers, the PML is moved out by this phase of the longest wave. It starts abruptly, and would take power from a
# near field that its cells can't follow.
PHASE_TO_PML = 1.0


def _place(solution: Solution, source: PointSource) -> np.ndarray:
    return solution.space.in_mesh(solution.structure.scaled_points([source.position])[0])[0]


def _distance_to_absorbers(structure: ScaledStructure, cells: Cells, place: np.ndarray) -> float:
    """As far as the cells' nodes show it."""
    absorbing = [region for region in structure.open_regions if structure.media[region].may_absorb]
    distances = np.linalg.norm(cells.nodes[np.isin(cells.regions, absorbing)] - place, axis=2)
    return max(float(distances.min(initial=np.inf)), NEAREST_ABSORBER)


def _clear_of_absorbers(structure: ScaledStructure, cells: Cells, place: np.ndarray) -> Cells:
    """A dipole is as large as its cell. Its near field is so strong that the cell must keep well clear of any loss."""
    before = 0
    while len(cells) > before:
        before = len(cells)
        distance = _distance_to_absorbers(structure, cells, place)
        cells = refine_round(cells, place, CELL_PER_DISTANCE * distance, GROWTH)
    return cells


def _discretisation(solution: Solution, source: PlaneWave | PointSource) -> tuple[Space, Truncation]:
    """The modes' own, with more cells if a point source needs them. Collective."""
    space, cells, truncation = solution.space, solution.space.partition.whole, solution.truncation
    if not isinstance(source, PointSource):
        return space, truncation
    # A source in an absorber or a wall is refused before the work.
    checked_position(solution, source)
    cells, truncation = truncation.widened(cells, PHASE_TO_PML / solution.structure.window.box.left)
    if solution.scatterer.formulation.point_source_is_dipole:
        cells = _clear_of_absorbers(solution.structure, cells, _place(solution, source))
    if len(cells) > len(space.partition.whole):
        space = solution.scatterer.space(Partition(space.comm, cells), space.degree)
    return space, truncation


def _orders(solution: Solution, space: Space, source: PlaneWave | PointSource) -> range:
    """The azimuthal orders that can radiate, resonate or absorb."""
    wavenumber = solution.structure.window.box.right * solution.space.partition.radius
    highest = solution.scatterer.exterior.far_field.highest_order(wavenumber)
    for sector in solution.sectors:
        highest = max(highest, sector.order)
    if isinstance(source, PointSource):
        place = _place(solution, source)
        distance = _distance_to_absorbers(solution.structure, space.partition.whole, place)
        highest = max(highest, int(min(ORDERS_OF_NEAR_FIELD * place[0] / distance, MOST_ORDERS_OF_NEAR_FIELD)))
    return range(highest + 1)


def _sectors(solution: Solution, space: Space, source: PlaneWave | PointSource) -> list[Sector]:
    orders = solution.scatterer.symmetry.orders(partial(_orders, solution, space, source))
    return [sector for order in orders for sector in Sector(order).degenerate_pair]


def _excitation(solution: Solution, space: Space, source: PlaneWave | PointSource) -> Callable[[Sector], Excitation]:
    if isinstance(source, PlaneWave):
        if solution.truncation.is_closed:
            raise InputError("source: the mesh is walled all round, so no plane wave gets in; use a PointSource")
        return partial(
            TotalFieldIllumination if solution.scatterer.uses_equivalence_surface else Illumination, solution, source
        )
    if isinstance(source, PointSource):
        return partial(PointEmitter, solution, space, source)
    raise InputError("source: give a PlaneWave or a PointSource")


class DrivenProblem:
    """The methods are those of `Excitation`, with the observables of all the sectors side by side.

    Creating it is collective.

    Attributes:
        space, truncation: With which the driven problem is solved.
        parts: By sector, in ascending order.
    """

    def __init__(self, solution: Solution, source: PlaneWave | PointSource) -> None:
        self._solution = solution
        self.space, self.truncation = _discretisation(solution, source)
        excite = _excitation(solution, self.space, source)
        parts = {sector: excite(sector) for sector in _sectors(solution, self.space, source)}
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
