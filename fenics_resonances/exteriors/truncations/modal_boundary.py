"""A Dirichlet-to-Neumann map on one space, as sparse terms that are polynomial in ω.

It multiplies each harmonic of the boundary by a symbol, which is fitted as g(ω) = c(ω) + Σ r/(ω - p). With Q the
moments of the harmonics and S holding √r, the amplitudes w = Qᴴu, the fluxes f and one unknown y for each pole enter as

    [ A - τM   0          -Q   0     ] u
    [ 0        τ - c(ω)    I   -S    ] w
    [ -Qᴴ      I           0   0     ] f
    [ 0        -Sᵀ         0   ω - p ] y

where M is the boundary's mass matrix, and τ the symbol that the omitted harmonics see.
Real harmonics leave it symmetric.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse

from fenics_resonances.assembly.moments import Moments
from fenics_resonances.assembly.outer_boundary import BoundaryAssembler
from fenics_resonances.assembly.truncation import Boundary, Effects
from fenics_resonances.complex_plane.rational import Rational
from fenics_resonances.eigenvectors import Eigenvectors

# The error estimate allows this factor for the harmonics beyond those that it measures.
SAFETY = 3


class _Block(NamedTuple):
    """Some entries of a matrix, with global numbers of rows and columns."""

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray

    def transposed(self) -> "_Block":
        return _Block(self.columns, self.rows, self.values)

    def conjugated(self) -> "_Block":
        return _Block(self.rows, self.columns, self.values.conj())


def _flux_block(moments: Moments, fluxes: np.ndarray, is_coupled: np.ndarray) -> _Block:
    """The entries -Q between one rank's unknowns u and the fluxes, which only the kept harmonics have."""
    rows, harmonics = np.nonzero(is_coupled)
    return _Block(moments.rows[rows], fluxes[harmonics], -moments.values[rows, harmonics])


class ModalBoundary(Boundary, ABC):
    """Its harmonics are the kept ones, which have fits and unknowns, and a few omitted ones for the error estimate.

    Args:
        assembler: It has the space, in its sector.
        moments: This rank's rows of Q, for harmonics that are orthonormal on the mesh's boundary.
        fits: Of each kept harmonic.
    """

    def __init__(
        self, assembler: BoundaryAssembler, moments: Moments, fits: Sequence[Rational], tau: float = 0
    ) -> None:
        self._assembler = assembler
        self._space = assembler.space
        self._moments = moments
        self._fits = fits
        self._tau = tau
        pole_counts = [len(fit.poles) for fit in fits]
        self._harmonic_of_pole = np.repeat(np.arange(len(fits)), pole_counts)
        self._poles = np.concatenate([fit.poles for fit in fits])
        self._roots_of_residues = np.sqrt(np.concatenate([fit.residues for fit in fits]))
        self.extra = 2 * len(fits) + len(self._poles)

    @abstractmethod
    def exact_symbols(self, omega: np.ndarray) -> np.ndarray:
        """g(ω) by (harmonic, mode)."""

    def are_coupled(self, moments: Moments) -> np.ndarray:
        """Which entries of Q belong to the pattern, by (unknown, harmonic)."""
        return np.ones(moments.values.shape, bool)

    @property
    def _has_added_rows(self) -> bool:
        """Whether this is the last rank, which owns the rows of w, f and y."""
        return self._space.comm.rank == self._space.comm.size - 1

    def terms(self, shape: tuple[int, int]) -> list[scipy.sparse.csr_array]:
        space = self._space
        count = len(self._fits)
        added_unknowns = space.size + np.arange(self.extra)
        w, f, y = np.split(added_unknowns, [count, 2 * count])

        own_fluxes = _flux_block(self._moments, f, self.are_coupled(self._moments)[:, :count])
        constant = [own_fluxes]
        linear = []
        quadratic = []
        fluxes_of_ranks = space.comm.gather(own_fluxes, root=space.comm.size - 1)
        if self._has_added_rows:
            for fluxes in fluxes_of_ranks:
                constant.append(fluxes.conjugated().transposed())
            identity = _Block(w, f, np.ones(count))
            to_poles = _Block(w[self._harmonic_of_pole], y, -self._roots_of_residues)
            constant += [identity, identity.transposed()]
            constant += [to_poles, to_poles.transposed()]
            c0, c1, c2 = np.transpose([fit.polynomial for fit in self._fits])
            constant += [_Block(w, w, self._tau - c0), _Block(y, y, -self._poles)]
            linear += [_Block(w, w, -c1), _Block(y, y, np.ones(len(y)))]
            if c2.any():
                quadratic.append(_Block(w, w, -c2))

        constant_term = self._own_rows(constant, shape)
        if self._tau:
            mass = self._assembler.whole_mass()
            mass.resize(shape)
            constant_term -= self._tau * mass
        return [constant_term, self._own_rows(linear, shape), self._own_rows(quadratic, shape)]

    def _own_rows(self, blocks: list[_Block], shape: tuple[int, int]) -> scipy.sparse.csr_array:
        """This rank's rows of a matrix, from blocks that lie in them."""
        if not blocks:
            return scipy.sparse.csr_array(shape)
        rows = np.concatenate([block.rows for block in blocks]) - self._space.first_row
        columns = np.concatenate([block.columns for block in blocks])
        values = np.concatenate([block.values for block in blocks])
        return scipy.sparse.csr_array((values, (rows, columns)), shape=shape)

    def _applied_symbols(self, omega: np.ndarray) -> np.ndarray:
        """The symbols that the matrices apply, by (harmonic, mode): the fit, or τ for an omitted harmonic."""
        shape = (self._moments.values.shape[1], len(omega))
        symbols = np.full(shape, self._tau, complex)
        for harmonic, fit in enumerate(self._fits):
            symbols[harmonic] = fit(omega)
        return symbols

    def extend(self, omega: np.ndarray, vectors: Eigenvectors) -> Eigenvectors:
        return vectors.mapped(partial(self._extended, omega, False), partial(self._extended, omega, True))

    def _extended(self, omega: np.ndarray, is_left: bool, fields: np.ndarray) -> np.ndarray:
        """u, and on the last rank also w, f = (g - τ)w and y = Sᵀw/(ω - p). Collective."""
        count = len(self._fits)
        w = self._moments.amplitudes(self._space, fields, is_left)[:count]
        if not self._has_added_rows:
            return fields
        f = (self._applied_symbols(omega)[:count] - self._tau) * w
        at_poles = self._roots_of_residues[:, None] * w[self._harmonic_of_pole]
        y = at_poles / (omega - self._poles[:, None])
        return np.vstack([fields, w, f, y])

    def effects(self, omega: np.ndarray, vectors: Eigenvectors) -> Effects:
        """To first order, the exact symbols would move ω by Σ δg (Qᵀv)(Qᴴu) over the harmonics."""
        changes = self.exact_symbols(omega) - self._applied_symbols(omega)
        of_right = partial(self._moments.amplitudes, self._space)
        amplitudes = vectors.mapped(of_right, partial(of_right, is_left=True))
        shifts = abs(changes * amplitudes.left * amplitudes.right).sum(axis=0)
        return Effects.without_drift(SAFETY * shifts / abs(omega))
