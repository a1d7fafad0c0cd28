"""The Dirichlet-to-Neumann map, as sparse terms that are linear in ω.

Each symbol is fitted as g(ω) = iω + c + Σ r/(ω - p). With Q the boundary moments and S holding √r,
the unknowns w = Qᵀu, the fluxes f and one unknown y for each pole enter as

    [ A - τM   0               -Q   0     ] u
    [ 0        τ - c - iω       I   -S    ] w
    [ -Qᵀ      I                0   0     ] f
    [ 0        -Sᵀ              0   ω - p ] y

where M is the boundary's mass matrix. τ is the static symbol of the first omitted order, which
serves the omitted harmonics much better than zero would.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from fenics_resonances.assembly.matrices import Assembler
from fenics_resonances.assembly.moments import boundary_moments
from fenics_resonances.assembly.symbols import dtn_symbols, fit_symbols
from fenics_resonances.assembly.truncation import Boundary
from fenics_resonances.eigensolvers.box import Box
from fenics_resonances.parallel import total
from fenics_resonances.structure.harmonics import harmonic_orders

# Omitted orders whose effect is measured for the error estimate, by dimension.
TAIL = {2: 8, 3: 3}


@dataclass(frozen=True)
class DtN:
    """The map up to the order `harmonics`, fitted to `accuracy` in `box`."""

    radius: float
    harmonics: int
    box: Box
    accuracy: float

    def on(self, assembler: Assembler) -> Boundary:
        return (_Ends if assembler.space.cells.dimension == 1 else _Harmonics)(self, assembler)


class _Ends:
    """In 1D the map is iω, exactly."""

    extra = 0

    def __init__(self, dtn: DtN, assembler: Assembler) -> None:
        self._assembler = assembler

    def close(self, terms: list[scipy.sparse.csr_array]) -> list[scipy.sparse.csr_array]:
        return [terms[0], terms[1] - 1j * self._assembler.boundary_mass(), terms[2]]

    def extend(self, omega: np.ndarray, block: np.ndarray) -> np.ndarray:
        return block

    def errors(self, omega: np.ndarray, block: np.ndarray) -> np.ndarray:
        return np.zeros(len(omega))


class _Harmonics:
    def __init__(self, dtn: DtN, assembler: Assembler) -> None:
        self._dtn, self._assembler, self._space = dtn, assembler, assembler.space
        self._dimension = dimension = self._space.cells.dimension
        self._highest = dtn.harmonics + TAIL[dimension]
        self._orders = harmonic_orders(dimension, self._highest)
        dofs, moments = boundary_moments(self._space, dtn.radius, self._highest)
        self._dofs, self._moments = dofs, moments
        self._tau = -(dtn.harmonics + dimension - 1) / dtn.radius
        by_order = fit_symbols(dimension, dtn.radius, dtn.harmonics, dtn.box, dtn.accuracy)
        self._fits = [by_order[order] for order in self._orders if order <= dtn.harmonics]
        self._owner = np.repeat(np.arange(len(self._fits)), [len(fit.poles) for fit in self._fits])
        self._poles = np.concatenate([fit.poles for fit in self._fits])
        self._roots = np.sqrt(np.concatenate([fit.residues for fit in self._fits]))
        self.extra = 2 * len(self._fits) + len(self._poles)

    def close(self, terms: list[scipy.sparse.csr_array]) -> list[scipy.sparse.csr_array]:
        count, size, first = len(self._fits), self._space.size, self._space.first_row
        w, f, y = np.split(size + np.arange(self.extra), [count, 2 * count])
        constants = np.array([fit.polynomial[0] for fit in self._fits])
        rows, columns = np.repeat(self._dofs, count), np.tile(f, len(self._dofs))
        upper = [(rows, columns, -self._moments[:, :count].ravel()), (w, f, np.ones(count))]
        upper.append((w[self._owner], y, -self._roots))
        # A vanishing entry keeps the diagonal whole, which PETSc needs; SciPy would drop a zero.
        diagonal = [(w, w, self._tau - constants), (f, f, np.full(count, 1e-300)), (y, y, -self._poles)]

        def own_rows(entries: list[tuple[np.ndarray, np.ndarray, np.ndarray]]) -> scipy.sparse.csr_array:
            i, j, values = (np.concatenate(part) for part in zip(*entries))
            mine = (i >= first) & (i < first + terms[0].shape[0])
            return scipy.sparse.csr_array((values[mine], (i[mine] - first, j[mine])), shape=terms[0].shape)

        local = self._assembler.boundary_mass()
        local.resize(terms[0].shape)
        constant = own_rows(upper + [(j, i, values) for i, j, values in upper] + diagonal) - self._tau * local
        linear = own_rows([(w, w, np.full(count, -1j)), (y, y, np.ones(len(y)))])
        return [terms[0] + constant, terms[1] + linear, terms[2]]

    def _amplitudes(self, block: np.ndarray) -> np.ndarray:
        """Qᵀu, the omitted orders included."""
        rows = self._dofs - self._space.first_row
        mine = (rows >= 0) & (rows < self._space.rows)
        return total(self._space.comm, self._moments[mine].T @ block[rows[mine]])

    def _fitted(self, omega: np.ndarray) -> np.ndarray:
        """The symbol that each harmonic sees."""
        symbols = np.full((len(self._orders), len(omega)), self._tau, complex)
        symbols[: len(self._fits)] = [fit(omega) for fit in self._fits]
        return symbols

    def extend(self, omega: np.ndarray, block: np.ndarray) -> np.ndarray:
        w = self._amplitudes(block)[: len(self._fits)]
        if self._space.comm.rank < self._space.comm.size - 1:
            return block
        y = self._roots[:, None] * w[self._owner] / (omega - self._poles[:, None])
        return np.vstack([block, w, (self._fitted(omega)[: len(w)] - self._tau) * w, y])

    def errors(self, omega: np.ndarray, block: np.ndarray) -> np.ndarray:
        """The first-order effect of the true, unfitted symbols, with a margin for the orders beyond."""
        exact = dtn_symbols(self._dimension, self._dtn.radius, self._highest, omega)[self._orders]
        return 3 * abs((exact - self._fitted(omega)) * self._amplitudes(block) ** 2).sum(axis=0) / abs(omega)
