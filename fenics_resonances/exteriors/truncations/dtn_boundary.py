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

from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse

from fenics_resonances.assembly.moments import Moments
from fenics_resonances.assembly.outer_boundary import BoundaryAssembler
from fenics_resonances.assembly.truncation import Boundary, Effects
from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.complex_plane.rational import Rational
from fenics_resonances.eigenvectors import Eigenvectors
from fenics_resonances.exteriors.harmonics import Harmonics, lowest_order
from fenics_resonances.exteriors.truncations.dtn_symbols import fit_symbols, symbols_of
from fenics_resonances.parallel import total
from fenics_resonances.problem.settings import WHISPERING_ORDER
from fenics_resonances.scaled.structure import ScaledStructure

# The number of omitted orders that the error estimate measures, by the dimension of the mesh.
MEASURED_ORDERS = {2: 8, 3: 3}
# The estimate allows this factor for the orders beyond those.
SAFETY = 3
# Across an arc a, a polynomial follows a harmonic if its degree is a·order and this much more.
EXTRA_DEGREE = 6
# A flat facet spans at most this arc.
LONGEST_ARC = 1.5


class _Block(NamedTuple):
    """Some entries of a matrix, with global numbers of rows and columns."""

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray

    def transposed(self) -> "_Block":
        return _Block(self.columns, self.rows, self.values)


def _flux_block(moments: Moments, fluxes: np.ndarray) -> _Block:
    """The entries -Q between one rank's unknowns u and the fluxes, which only the kept harmonics have."""
    rows = np.repeat(moments.rows, len(fluxes))
    columns = np.tile(fluxes, len(moments.rows))
    of_kept = moments.values[:, : len(fluxes)]
    return _Block(rows, columns, -of_kept.ravel())


class DtNBoundary(Boundary):
    """The map on one space, in two or three dimensions. Making it is collective.

    Its harmonics are the kept ones, which have fits and unknowns, and then a few omitted ones for the error estimate.

    Args:
        assembler: It has the space, in its sector.
        structure: It has the physics and the mirrors.
        radius: The boundary's.
        harmonics: The highest order to keep.
        box: The frequencies at which the fits must hold.
        accuracy: The fits' relative error there.
    """

    def __init__(
        self,
        assembler: BoundaryAssembler,
        structure: ScaledStructure,
        radius: float,
        harmonics: int,
        box: FrequencyBox,
        accuracy: float,
    ) -> None:
        space = assembler.space
        self._assembler = assembler
        self._space = space
        self._radius = radius

        is_vector = structure.physics.is_vector
        # Every sector must keep a harmonic, and each mirror may raise its first by one order.
        first = lowest_order(is_vector, space.sector.order) + len(structure.frame.mirrors)
        highest_kept = max(harmonics, first)
        self._highest = highest_kept + MEASURED_ORDERS[space.cells.dimension]
        self._harmonics = self._harmonics_of_sector(structure)
        self._moments = self._assemble_moments(structure.frame.copies)
        # The static field of the order n falls as r^-(n + d - 2).
        self._tau = 0.0 if is_vector else -(highest_kept + space.dimension - 1) / radius

        self._fits = self._fit_kept(highest_kept, box, accuracy)
        pole_counts = [len(fit.poles) for fit in self._fits]
        self._harmonic_of_pole = np.repeat(np.arange(len(self._fits)), pole_counts)
        self._poles = np.concatenate([fit.poles for fit in self._fits])
        residues = np.concatenate([fit.residues for fit in self._fits])
        self._roots_of_residues = np.sqrt(residues)
        self.extra = 2 * len(self._fits) + len(self._poles)

    def _harmonics_of_sector(self, structure: ScaledStructure) -> Harmonics:
        space = self._space
        is_vector = structure.physics.is_vector
        azimuthal = space.sector.order if structure.frame.meridian else None
        harmonics = Harmonics.of(space.dimension, is_vector, azimuthal, self._highest)
        return harmonics.of_parities(structure.frame, space.sector.parities)

    def _assemble_moments(self, copies: int) -> Moments:
        """This rank's rows of Q, for harmonics that are orthonormal on the mesh's part of the boundary. Collective."""
        space = self._space
        outer_cells = space.cells[space.partition.outer_facets[:, 0]]
        longest_here = outer_cells.diameters.max(initial=0)
        longest = max(space.comm.allgather(longest_here))
        arc = min(longest / self._radius, LONGEST_ARC)
        degree = EXTRA_DEGREE + int(arc * self._highest)
        moments = self._assembler.moments(self._harmonics.values, degree)
        norm_on_boundary = self._radius ** ((space.dimension - 1) / 2)
        return Moments(moments.rows, moments.values * copies**0.5 / norm_on_boundary)

    def _fit_kept(self, highest_kept: int, box: FrequencyBox, accuracy: float) -> list[Rational]:
        """The fitted symbol of each kept harmonic."""
        azimuthal = self._space.sector.order
        # The sectors of low azimuthal orders all ask for the same fits, which are cached.
        lowest = azimuthal if azimuthal >= WHISPERING_ORDER else 0
        fit_family = partial(fit_symbols, self._space.dimension, self._radius, highest_kept, box, accuracy)
        families = self._harmonics.families
        by_family = {family: fit_family(family, lowest) for family in set(families)}
        fits = []
        for family, order in zip(families, self._harmonics.orders):
            if order <= highest_kept:
                fits.append(by_family[family][order - lowest])
        return fits

    @property
    def _has_added_rows(self) -> bool:
        """Whether this is the last rank, which owns the rows of w, f and y."""
        return self._space.comm.rank == self._space.comm.size - 1

    def terms(self, shape: tuple[int, int]) -> list[scipy.sparse.csr_array]:
        space = self._space
        count = len(self._fits)
        added_unknowns = space.size + np.arange(self.extra)
        w, f, y = np.split(added_unknowns, [count, 2 * count])

        constant = [_flux_block(self._moments, f)]
        linear = []
        moments_of_ranks = space.comm.gather(self._moments, root=space.comm.size - 1)
        if self._has_added_rows:
            for moments in moments_of_ranks:
                constant.append(_flux_block(moments, f).transposed())
            identity = _Block(w, f, np.ones(count))
            to_poles = _Block(w[self._harmonic_of_pole], y, -self._roots_of_residues)
            constant += [identity, identity.transposed()]
            constant += [to_poles, to_poles.transposed()]
            c = np.array([fit.polynomial[0] for fit in self._fits])
            constant.append(_Block(w, w, self._tau - c))
            constant.append(_Block(y, y, -self._poles))
            linear.append(_Block(w, w, np.full(count, -1j)))
            linear.append(_Block(y, y, np.ones(len(y))))

        constant_term = self._own_rows(constant, shape)
        if self._tau:
            mass = self._assembler.whole_mass()
            mass.resize(shape)
            constant_term -= self._tau * mass
        return [constant_term, self._own_rows(linear, shape)]

    def _own_rows(self, blocks: list[_Block], shape: tuple[int, int]) -> scipy.sparse.csr_array:
        """This rank's rows of a matrix, from blocks that lie in them."""
        if not blocks:
            return scipy.sparse.csr_array(shape)
        rows = np.concatenate([block.rows for block in blocks]) - self._space.first_row
        columns = np.concatenate([block.columns for block in blocks])
        values = np.concatenate([block.values for block in blocks])
        return scipy.sparse.csr_array((values, (rows, columns)), shape=shape)

    def _amplitudes(self, fields: np.ndarray) -> np.ndarray:
        """Qᵀu by (harmonic, mode), the omitted orders included. Collective."""
        on_boundary = fields[self._moments.rows - self._space.first_row]
        return total(self._space.comm, self._moments.values.T @ on_boundary)

    def _applied_symbols(self, omega: np.ndarray) -> np.ndarray:
        """The symbols that the matrices apply, by (harmonic, mode): the fit, or τ for an omitted harmonic."""
        shape = (len(self._harmonics.orders), len(omega))
        symbols = np.full(shape, self._tau, complex)
        for harmonic, fit in enumerate(self._fits):
            symbols[harmonic] = fit(omega)
        return symbols

    def _exact_symbols(self, omega: np.ndarray) -> np.ndarray:
        """g(ω) by (harmonic, mode)."""
        dimension = self._space.dimension
        families = self._harmonics.families
        by_family = {}
        for family in set(families):
            by_family[family] = symbols_of(family, dimension, self._radius, self._highest, omega)
        symbols = []
        for family, order in zip(families, self._harmonics.orders):
            symbols.append(by_family[family][order])
        return np.array(symbols)

    def extend(self, omega: np.ndarray, vectors: Eigenvectors) -> Eigenvectors:
        return vectors.mapped(partial(self._extended, omega))

    def _extended(self, omega: np.ndarray, fields: np.ndarray) -> np.ndarray:
        """u, and on the last rank also w = Qᵀu, f = (g - τ)w and y = Sᵀw/(ω - p). Collective."""
        count = len(self._fits)
        w = self._amplitudes(fields)[:count]
        if not self._has_added_rows:
            return fields
        f = (self._applied_symbols(omega)[:count] - self._tau) * w
        at_poles = self._roots_of_residues[:, None] * w[self._harmonic_of_pole]
        y = at_poles / (omega - self._poles[:, None])
        return np.vstack([fields, w, f, y])

    def effects(self, omega: np.ndarray, vectors: Eigenvectors) -> Effects:
        """To first order, the exact symbols would move ω by Σ δg (Qᵀv)(Qᵀu) over the harmonics."""
        changes = self._exact_symbols(omega) - self._applied_symbols(omega)
        amplitudes = vectors.mapped(self._amplitudes)
        shifts = abs(changes * amplitudes.left * amplitudes.right).sum(axis=0)
        return Effects.without_drift(SAFETY * shifts / abs(omega))
