"""Direct solves for the total field in a unit cell on which a wave comes in.

On a face, the harmonics of the total field have the amplitudes w, and those of the wave w₀. What leaves has the flux
g(w - w₀), and what comes in -gw₀. So with the moments Q,

    F(ω)u = -2 Q g(ω) w₀.

At one real frequency the symbols g are numbers, and need no fit. The cells' matrices serve every Bloch vector.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from fenics_resonances.assembly.essential import constraint_of
from fenics_resonances.assembly.outer_boundary import BoundaryAssembler
from fenics_resonances.assembly.truncation import Boundary
from fenics_resonances.complex_plane.rational import Rational
from fenics_resonances.driven.incidence import Incidence
from fenics_resonances.eigensolvers.factorisation import Analyses, Factorisations
from fenics_resonances.eigensolvers.operator import Operator
from fenics_resonances.exteriors.periodic.dtn import LatticeDtN, OrdersBoundary
from fenics_resonances.exteriors.periodic.faces import OpenFaces
from fenics_resonances.exteriors.periodic.open_orders import OpenOrders, absorbed_beyond, transparent_sides
from fenics_resonances.fields.periodic import Pairing
from fenics_resonances.modal.orders import absorbed_in_cell
from fenics_resonances.modal.solution import Solution
from fenics_resonances.parallel import in_step
from fenics_resonances.progress import Progress
from fenics_resonances.scaled.diffraction import half_spaces
from fenics_resonances.scaled.structure import ScaledStructure

# At a threshold, the symbol of p is infinite. A frequency within this share of one is lowered by twice as much, which
# is well above rounding. The response is continuous there, and changes by about the root of that.
AT_THRESHOLD = 1e-13


class Scattered(NamedTuple):
    """What a wave gives at one frequency.

    Attributes:
        frequency: That of the solve, which is clear of the thresholds.
        orders: The open ones in the lossless half-spaces.
        harmonics: The amplitudes of the faces' harmonics in all that leaves.
        absorption: As a share of the incident power.
    """

    frequency: float
    orders: OpenOrders
    harmonics: np.ndarray
    absorption: float


def _clear_of_thresholds(faces: OpenFaces, frequency: float) -> float:
    for face in faces.harmonics:
        moduli = np.array([symbol.modulus for symbol in face.symbols])
        wavenumber = frequency * np.sqrt(face.symbols[0].half_space.squared_index(frequency))
        if (abs(moduli - wavenumber) <= AT_THRESHOLD * moduli).any():
            return frequency * (1 - 2 * AT_THRESHOLD)
    return frequency


def flux_of(faces: OpenFaces, omega: complex, incoming: np.ndarray) -> np.ndarray:
    """-2 g(ω) w₀ by harmonic, from the amplitudes w₀ of a wave that comes in."""
    fluxes = np.zeros(len(incoming), complex)
    for harmonic in np.flatnonzero(incoming):
        fluxes[harmonic] = -2 * faces.symbols[harmonic](omega) * incoming[harmonic]
    return fluxes


class _CellsAlone(LatticeDtN):
    """A truncation that adds no term, so that an operator has only the cells' matrices."""

    def on(self, assembler: BoundaryAssembler, structure: ScaledStructure) -> Boundary:
        return Boundary()


class LitCell:
    """A solution's discretisation under one wave. Get it from `lit_cell`. All of it is collective."""

    def __init__(self, solution: Solution, incidence: Incidence, display: Progress) -> None:
        assert isinstance(solution.truncation, LatticeDtN)
        self._solution = solution
        self._truncation = solution.truncation
        self._incidence = incidence
        self._display = display
        space = solution.space
        self._assembler = BoundaryAssembler(solution.scatterer.formulation, space)
        self._pairing = Pairing.of(space, solution.structure.frame.periods)
        alone: LatticeDtN = _CellsAlone(**vars(self._truncation))
        with solution.scatterer.operator(space, alone)[0] as closed:
            self._cells = closed.cells
        self._latest_faces: dict[tuple[tuple[float, ...], float], OpenFaces] = {}
        self._analyses: Analyses | None = None

    def _faces(self, structure: ScaledStructure, frequency: float) -> OpenFaces:
        """With the modes' bound on |κ|, which suits any Bloch vector, and in any case with all the open orders."""
        largest = self._truncation.largest
        for half_space in half_spaces(structure):
            largest = max(largest, frequency * float(np.sqrt(half_space.squared_index(frequency)).real))
        key = (structure.bloch, largest)
        if key not in self._latest_faces:
            self._latest_faces = {key: OpenFaces(self._assembler, structure, self._truncation.domain, largest)}
        return self._latest_faces[key]

    def orders_at(self, frequency: float) -> OpenOrders:
        """The open ones in the lossless half-spaces, for the wave's Bloch vector."""
        structure = self._incidence.structure_at(self._solution.structure, frequency)
        faces = self._faces(structure, frequency)
        sides = transparent_sides(structure, frequency)
        return OpenOrders.of(structure, faces, _clear_of_thresholds(faces, frequency), sides)

    def _operator(self, orders: OpenOrders, frequency: float) -> Operator:
        """One that is F at this frequency alone."""
        space, faces = self._solution.space, orders.faces
        kept = faces.symbols[: faces.kept]
        constants = {symbol: Rational((complex(symbol(frequency)), 0, 0)) for symbol in set(kept)}
        boundary = OrdersBoundary(self._assembler, faces, [constants[symbol] for symbol in kept], frequency)
        shape = boundary.shape_on(space)
        constraint = constraint_of(orders.structure, space, self._pairing, added_rows=shape[0] - space.rows)
        return Operator(space.comm, boundary.terms(shape), cells=self._cells, constraint=constraint)

    def _field(self, orders: OpenOrders, frequency: float, incoming: np.ndarray) -> np.ndarray:
        """The total field, as one column with ghost rows."""
        space, moments = self._solution.space, orders.faces.moments
        load = np.zeros(space.rows, complex)
        load[moments.rows - space.first_row] = moments.values @ flux_of(orders.faces, frequency, incoming)
        with self._operator(orders, frequency) as operator:
            if self._analyses:
                self._analyses.adapt_to(operator)
            else:
                self._analyses = Analyses(operator)
            with Factorisations(operator, analyses=self._analyses) as inverses:
                field = inverses.at(frequency).solve_leading(space.rows, load)
        return space.with_ghosts(field[:, None])

    def _solve_at(self, asked: float) -> Scattered:
        orders = self.orders_at(asked)
        faces = orders.faces
        frequency = _clear_of_thresholds(faces, asked)
        number, amplitudes = self._incidence.among(orders, frequency)
        incoming = orders.incoming(frequency, number, amplitudes)
        field = self._field(orders, frequency, incoming)
        harmonics = faces.moments.amplitudes(self._solution.space, field)[:, 0] - incoming
        absorbed = absorbed_in_cell(self._solution, frequency, field)
        absorbed += absorbed_beyond(faces, transparent_sides(orders.structure, asked), frequency, harmonics)
        return Scattered(frequency, orders, harmonics, absorbed / orders.admittances(frequency)[number])

    def solve(self, omega: np.ndarray) -> Iterator[Scattered]:
        """At each scaled frequency in turn, with one factorisation."""
        for done, frequency in enumerate(omega.tolist(), 1):
            yield self._solve_at(frequency)
            self._display.tick(done, len(omega))

    def __enter__(self) -> "LitCell":
        return self

    def __exit__(self, _: object, failure: BaseException | None, __: object) -> None:
        if in_step(self._solution.space.comm, failure) and self._analyses:
            self._analyses.destroy()


@contextmanager
def lit_cell(solution: Solution, incidence: Incidence) -> Iterator[LitCell]:
    """One that shows its progress, and is freed afterwards. Collective."""
    display = Progress(solution.space.comm.rank)
    stage = display.stage("driven solves")
    with threadpool_limits(1, "blas"), display, stage, LitCell(solution, incidence, display) as cell:
        yield cell
