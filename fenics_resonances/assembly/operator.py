"""The operator F(ω) of a structure."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from fenics_resonances.assembly.essential import fixed_rows
from fenics_resonances.assembly.matrices import Assembler, Pattern
from fenics_resonances.assembly.truncation import Boundary, Truncation
from fenics_resonances.complex_plane.rational import Rational
from fenics_resonances.eigensolvers.operator import NEARLY_ZERO, Operator, holding_pattern
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.fields.space import Space
from fenics_resonances.formulations.formulation import Formulation, Term
from fenics_resonances.meshing.cells import PML
from fenics_resonances.parallel import together
from fenics_resonances.scaled.medium import Medium
from fenics_resonances.scaled.structure import ScaledStructure


@dataclass(frozen=True)
class Interior:
    """The entries of the cells' matrices, for one azimuthal order and all parities.

    Attributes:
        rational: Each dispersive material's function, with its entries.
    """

    formulation: Formulation
    structure: ScaledStructure
    space: Space
    truncation: Truncation
    pattern: Pattern
    stiffness: np.ndarray
    mass: np.ndarray
    rational: list[tuple[Rational, np.ndarray]]

    def operator(self, sector: Sector) -> tuple[Operator, Boundary]:
        """That of a sector, and its truncation. Collective.

        A fixed unknown keeps only a 1 on the diagonal of A₀, and so adds no finite eigenvalue.
        """
        space = self.space.in_sector(sector)
        pattern = self.pattern
        comm = self.space.comm
        boundary = self.truncation.on(Assembler(self.formulation, space), self.structure)
        is_free = np.append(
            ~fixed_rows(self.structure, space, bool(self.truncation.stretch)), np.ones(boundary.extra, bool)
        )
        added_rows = boundary.extra if comm.rank == comm.size - 1 else 0
        own = slice(space.first_row, space.first_row + space.rows + added_rows)

        def freed(matrix: scipy.sparse.csr_array) -> scipy.sparse.csr_array:
            """A copy without the fixed rows and columns, and without zeros."""
            is_kept = np.repeat(is_free[own], np.diff(matrix.indptr)) & is_free[matrix.indices] & (matrix.data != 0)
            pointers = np.append(0, np.cumsum(is_kept, dtype=np.int32))[matrix.indptr].astype(np.int32)
            return scipy.sparse.csr_array((matrix.data[is_kept], matrix.indices[is_kept], pointers), matrix.shape)

        def of_cells(entries: np.ndarray) -> scipy.sparse.csr_array:
            return freed(pattern.matrix(entries, len(is_free), added_rows))

        shape = (space.rows + added_rows, len(is_free))
        constant, linear = map(freed, boundary.terms(shape))
        ones = scipy.sparse.diags_array(1.0 - is_free[own], offsets=own.start, shape=shape)
        constant = of_cells(self.stiffness + NEARLY_ZERO) + (constant + ones + holding_pattern(linear))
        rational = [(function, of_cells(entries)) for function, entries in self.rational]
        return Operator(comm, [constant, linear, of_cells(-self.mass)], rational, is_nested=True), boundary


def _profiles(media: tuple[Medium, ...], regions: np.ndarray, points: np.ndarray) -> dict[Term, np.ndarray]:
    """The parts of ρ and η that depend on space, by (cell, point)."""
    weights = np.zeros((2, *points.shape[:2]), complex)
    for region in np.unique(regions):
        weights[:, regions == region] = media[region].profile(points[regions == region])
    return dict(zip(Term, weights))


def assemble_interior(
    formulation: Formulation, structure: ScaledStructure, space: Space, truncation: Truncation
) -> Interior:
    """For the space's azimuthal order. Collective."""
    assembler = Assembler(formulation, space, truncation.stretch)
    comm = space.comm
    media = structure.media
    regions = structure.regions_of(space.cells.regions, space.cells.corners.mean(axis=1))
    weights = together(comm, lambda: _profiles(media, regions, structure.frame.in_space(assembler.quadrature_points())))

    present = np.unique(space.partition.whole.regions)
    dispersive = {media[region].material: media[region].dispersion for region in present if region != PML}
    rational = []
    for material, dispersion in dispersive.items():
        if dispersion:
            own = np.isin(regions, [region for region, medium in enumerate(media) if medium.material == material])
            term, function = formulation.dispersive_term(dispersion)
            rational.append((function, assembler.weighted(term, own[:, None] * weights[term])))
            weights[term][own] = 0

    stiffness, mass = (assembler.weighted(term, weights[term]) for term in Term)
    return Interior(formulation, structure, space, truncation, assembler.pattern(), stiffness, mass, rational)
