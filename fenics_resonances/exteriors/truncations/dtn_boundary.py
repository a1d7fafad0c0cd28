"""The Dirichlet-to-Neumann map of a circle or a sphere, on one space. modal_boundary.py has its matrices.

τ is the static symbol of the first omitted order, which serves the omitted harmonics much better than zero would. For
light τ is zero, as any other would move the gradients away from ω = 0.
"""

from functools import partial

import numpy as np

from fenics_resonances.assembly.moments import Moments
from fenics_resonances.assembly.outer_boundary import BoundaryAssembler
from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.complex_plane.rational import Rational
from fenics_resonances.exteriors.harmonics import Harmonics, lowest_order
from fenics_resonances.exteriors.truncations.dtn_symbols import fit_symbols, symbols_of
from fenics_resonances.exteriors.truncations.modal_boundary import ModalBoundary
from fenics_resonances.problem.settings import WHISPERING_ORDER
from fenics_resonances.scaled.structure import ScaledStructure

# The number of omitted orders that the error estimate measures, by the dimension of the mesh.
MEASURED_ORDERS = {2: 8, 3: 3}
# Across an arc a, a polynomial follows a harmonic if its degree is a·order and this much more.
EXTRA_DEGREE = 6
# A flat facet spans at most this arc.
LONGEST_ARC = 1.5


class DtNBoundary(ModalBoundary):
    """The map on one space, in two or three dimensions. Making it is collective.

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
        moments = self._assemble_moments(structure.frame.copies)
        # The static field of the order n falls as r^-(n + d - 2).
        tau = 0.0 if is_vector else -(highest_kept + space.dimension - 1) / radius
        super().__init__(assembler, moments, self._fit_kept(highest_kept, box, accuracy), tau)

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

    def exact_symbols(self, omega: np.ndarray) -> np.ndarray:
        dimension = self._space.dimension
        families = self._harmonics.families
        by_family = {}
        for family in set(families):
            by_family[family] = symbols_of(family, dimension, self._radius, self._highest, omega)
        symbols = []
        for family, order in zip(families, self._harmonics.orders):
            symbols.append(by_family[family][order])
        return np.array(symbols)
