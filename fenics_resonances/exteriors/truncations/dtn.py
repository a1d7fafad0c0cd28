"""The Dirichlet-to-Neumann map, as sparse terms that are linear in ω.

Each symbol is fitted as g(ω) = iω + c + Σ r/(ω - p). With Q the boundary moments and S holding √r,
the unknowns w = Qᵀu, the fluxes f and one unknown y for each pole enter as

    [ A - τM   0               -Q   0     ] u
    [ 0        τ - c - iω       I   -S    ] w
    [ -Qᵀ      I                0   0     ] f
    [ 0        -Sᵀ              0   ω - p ] y

where M is the boundary's mass matrix. τ is the static symbol of the first omitted order, which
serves the omitted harmonics much better than zero would. For light τ is zero, as any other would move
the gradients away from ω = 0.
"""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
import scipy.sparse

from fenics_resonances.assembly.moments import Moments
from fenics_resonances.assembly.outer_boundary import BoundaryAssembler
from fenics_resonances.assembly.truncation import Boundary, Effects, PlainTruncation, Stored
from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.eigenvectors import Eigenvectors
from fenics_resonances.exteriors.harmonics import Harmonics, harmonic_orders, lowest_order
from fenics_resonances.exteriors.truncations.dtn_symbols import fit_symbols, symbols_of
from fenics_resonances.exteriors.truncations.open_ends import Ends
from fenics_resonances.exteriors.truncations.requirements import Requirements
from fenics_resonances.exteriors.truncations.storing import stored_fields
from fenics_resonances.geometries.domains import BallOfAir
from fenics_resonances.parallel import total
from fenics_resonances.problem.settings import WHISPERING_ORDER
from fenics_resonances.scaled.structure import ScaledStructure

# By the dimension of the mesh: the highest order that is chosen unasked, and the omitted orders that the error
# estimate measures.
MOST_HARMONICS, TAIL = {1: 0, 2: 500, 3: 60}, {2: 8, 3: 3}
# The estimate allows this factor for the orders beyond those.
SAFETY = 3
# An omitted order may return from the boundary with this multiple of the accuracy, if no mode can be of that order.
# It then holds little of any.
ECHO = 30
# All the orders that propagate at the boundary are kept, and so many more.
SPARE_ORDERS = 2
# The symbols are fitted to this share of the accuracy, as far as rounding allows.
FIT_SHARE, BEST_FIT = 1e-3, 1e-13
# Across an arc a, a polynomial of degree a·order + 6 follows a harmonic. A flat facet spans at most this arc.
EXTRA_DEGREE, LONGEST_ARC = 6, 1.5

Entries = tuple[np.ndarray, np.ndarray, np.ndarray]


def _allowed_echoes(requirements: Requirements, orders: np.ndarray) -> np.ndarray:
    """A mode that runs round the structure has at most its wavenumber for its order, but a plasmon may have any."""
    waves = requirements.waves
    if waves.sign_changes:
        return requirements.accuracy / waves.plasmon_sensitivity(requirements.omega, orders)
    return requirements.accuracy * np.where(orders < waves.shortest(requirements.omega).max(), 1, ECHO)


def _harmonics_needed(dimension: int, radius: float, requirements: Requirements) -> int:
    """The order from which a wave is too weak, after crossing the ring and back, to matter (WKB)."""
    wavenumber = abs(requirements.omega).max()
    orders = np.arange(MOST_HARMONICS[dimension] + 1)
    r = np.linspace(1, radius, 50)
    decay_rate = np.sqrt(np.maximum((orders[:, None] + 1) ** 2 / r**2 - wavenumber**2, 0))
    is_faint = 2 * np.trapezoid(decay_rate, r) >= -np.log(_allowed_echoes(requirements, orders))
    enough = is_faint & (orders >= wavenumber * radius + SPARE_ORDERS)
    return int(orders[enough][0] if enough.any() else orders[-1])


@dataclass(frozen=True)
class DtN(PlainTruncation):
    """The map up to the order `harmonics`, fitted to `accuracy` in `box`. `Truncation` describes the methods."""

    radius: float
    harmonics: int
    box: FrequencyBox
    accuracy: float
    deficiencies: list[str] = field(default_factory=list)
    stretch = None

    @classmethod
    def chosen(cls, requirements: Requirements, radius: float) -> "DtN":
        structure, omega, harmonics = requirements.waves.structure, requirements.omega, requirements.settings.harmonics
        if harmonics is None:
            harmonics = _harmonics_needed(structure.frame.mesh_dimension, radius, requirements)
        propagating = int(omega.real.max() * radius) if structure.dimension > 1 else 0
        too_few = (
            f"the DtN map has {harmonics} harmonics, and needs at least {propagating} in this window; "
            "raise solver.harmonics, or leave it out"
        )
        accuracy = max(FIT_SHARE * requirements.accuracy, BEST_FIT)
        return cls(
            radius, harmonics, structure.window.surroundings, accuracy, [too_few] if harmonics < propagating else []
        )

    @classmethod
    def from_stored(cls, stored: Stored) -> "DtN":
        return cls(stored["radius"], stored["harmonics"], FrequencyBox(**stored["box"]), stored["accuracy"])

    @property
    def domain(self) -> BallOfAir:
        return BallOfAir(self.radius)

    def on(self, assembler: BoundaryAssembler, structure: ScaledStructure) -> Boundary:
        return Ends(assembler, structure) if structure.dimension == 1 else _Harmonics(self, assembler, structure)

    def dense_unknowns(self, dimension: int) -> int:
        return len(harmonic_orders(dimension, self.harmonics)) if dimension > 1 else 0

    def settings(self, length: float) -> dict[str, float]:
        return {"radius": self.radius * length, "harmonics": self.harmonics}

    def stored(self) -> Stored:
        return stored_fields(self)


class _Harmonics(Boundary):
    def __init__(self, dtn: DtN, assembler: BoundaryAssembler, structure: ScaledStructure) -> None:
        frame = structure.frame
        self._dtn, self._assembler, self._space = dtn, assembler, assembler.space
        self._dimension = dimension = self._space.dimension
        is_vector = structure.physics.is_vector
        order = self._space.sector.order
        # Every sector must keep a harmonic, and each mirror may raise its first by one order.
        kept = max(dtn.harmonics, lowest_order(is_vector, order) + len(frame.mirrors))
        self._highest = kept + TAIL[self._space.cells.dimension]
        is_revolved = dimension > self._space.cells.dimension
        of_all_parities = Harmonics.of(dimension, is_vector, order if is_revolved else None, self._highest)
        self._harmonics = of_all_parities.of_parities(frame, self._space.sector.parities)
        self._moments = self._assemble_moments(frame.copies)
        self._tau = 0.0 if is_vector else -(kept + dimension - 1) / dtn.radius
        # Low orders share their fits.
        lowest = order if order >= WHISPERING_ORDER else 0
        fits = {
            f: fit_symbols(dimension, dtn.radius, kept, dtn.box, dtn.accuracy, f, lowest)
            for f in {*self._harmonics.families}
        }
        self._fits = [
            fits[f][n - lowest] for f, n in zip(self._harmonics.families, self._harmonics.orders) if n <= kept
        ]
        self._owner = np.repeat(np.arange(len(self._fits)), [len(fit.poles) for fit in self._fits])
        self._poles = np.concatenate([fit.poles for fit in self._fits])
        self._roots = np.sqrt(np.concatenate([fit.residues for fit in self._fits]))
        self.extra = 2 * len(self._fits) + len(self._poles)

    @property
    def _has_added_rows(self) -> bool:
        return self._space.comm.rank == self._space.comm.size - 1

    def _assemble_moments(self, copies: int) -> Moments:
        """This rank's rows of Q, for harmonics that are orthonormal on the mesh's part of the boundary."""
        space, radius = self._space, self._dtn.radius
        longest = space.cells[space.partition.outer_facets[:, 0]].diameters.max(initial=0)
        arc = min(max(space.comm.allgather(longest)) / radius, LONGEST_ARC)
        moments = self._assembler.moments(self._harmonics.values, EXTRA_DEGREE + int(arc * self._highest))
        return Moments(moments.rows, moments.values * copies**0.5 / radius ** ((self._dimension - 1) / 2))

    def _coupling(self, moments: Moments, fluxes: np.ndarray) -> Entries:
        """The entries -Q between some of the field's unknowns and the fluxes."""
        rows = np.repeat(moments.rows, len(fluxes))
        columns = np.tile(fluxes, len(moments.rows))
        return rows, columns, -moments.values[:, : len(fluxes)].ravel()

    def terms(self, shape: tuple[int, int]) -> list[scipy.sparse.csr_array]:
        space, count = self._space, len(self._fits)
        w, f, y = np.split(space.size + np.arange(self.extra), [count, 2 * count])
        constant = [self._coupling(self._moments, f)]
        linear = [(w[:0], w[:0], np.empty(0))]
        of_all_ranks = space.comm.gather(self._moments, root=space.comm.size - 1)
        if self._has_added_rows:
            upper = [self._coupling(moments, f) for moments in of_all_ranks]
            inner = [(w, f, np.ones(count)), (w[self._owner], y, -self._roots)]
            constant += inner + [(columns, rows, values) for rows, columns, values in upper + inner]
            constants = np.array([fit.polynomial[0] for fit in self._fits])
            constant += [(w, w, self._tau - constants), (y, y, -self._poles)]
            linear += [(w, w, np.full(count, -1j)), (y, y, np.ones(len(y)))]

        def matrix(entries: list[Entries]) -> scipy.sparse.csr_array:
            rows, columns, values = (np.concatenate(part) for part in zip(*entries))
            return scipy.sparse.csr_array((values, (rows - space.first_row, columns)), shape=shape)

        added = matrix(constant)
        if self._tau:
            local = self._assembler.whole_mass()
            local.resize(shape)
            added -= self._tau * local
        return [added, matrix(linear)]

    def _amplitudes(self, block: np.ndarray) -> np.ndarray:
        """Qᵀu, the omitted orders included."""
        return total(self._space.comm, self._moments.values.T @ block[self._moments.rows - self._space.first_row])

    def _fitted(self, omega: np.ndarray) -> np.ndarray:
        """The symbol that each harmonic sees."""
        symbols = np.full((len(self._harmonics.orders), len(omega)), self._tau, complex)
        symbols[: len(self._fits)] = [fit(omega) for fit in self._fits]
        return symbols

    def extend(self, omega: np.ndarray, vectors: Eigenvectors) -> Eigenvectors:
        return vectors.mapped(partial(self._extended, omega))

    def _extended(self, omega: np.ndarray, block: np.ndarray) -> np.ndarray:
        w = self._amplitudes(block)[: len(self._fits)]
        if not self._has_added_rows:
            return block
        y = self._roots[:, None] * w[self._owner] / (omega - self._poles[:, None])
        return np.vstack([block, w, (self._fitted(omega)[: len(w)] - self._tau) * w, y])

    def effects(self, omega: np.ndarray, vectors: Eigenvectors) -> Effects:
        """The first-order effect of the true, unfitted symbols."""
        families, orders = self._harmonics.families, self._harmonics.orders
        symbols = {f: symbols_of(f, self._dimension, self._dtn.radius, self._highest, omega) for f in set(families)}
        exact = np.array([symbols[family][order] for family, order in zip(families, orders)])
        amplitudes = vectors.mapped(self._amplitudes)
        shifts = abs((exact - self._fitted(omega)) * amplitudes.left * amplitudes.right).sum(axis=0)
        return Effects.without_drift(SAFETY * shifts / abs(omega))
