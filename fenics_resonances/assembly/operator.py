"""The operator F(ω) of a structure."""

import numpy as np
import scipy.sparse

from fenics_resonances.assembly.essential import rows_at_essential_walls, with_fixed_rows, without_rows
from fenics_resonances.assembly.matrices import Assembler
from fenics_resonances.assembly.truncation import Boundary, Truncation
from fenics_resonances.eigensolvers.operator import Operator
from fenics_resonances.fields.space import Space
from fenics_resonances.formulations.formulation import Formulation, Term
from fenics_resonances.meshing.cells import PML
from fenics_resonances.parallel import together
from fenics_resonances.scaled.medium import Medium
from fenics_resonances.scaled.structure import ScaledStructure


def _profiles(media: tuple[Medium, ...], regions: np.ndarray, points: np.ndarray) -> dict[Term, np.ndarray]:
    """The parts of ρ and η that depend on space, by (cell, point)."""
    weights = np.zeros((2, *points.shape[:2]), complex)
    for region in np.unique(regions):
        weights[:, regions == region] = media[region].profile(points[regions == region])
    return dict(zip(Term, weights))


def assemble_operator(
    formulation: Formulation, structure: ScaledStructure, space: Space, truncation: Truncation
) -> tuple[Operator, Boundary]:
    """The operator in the space's sector, and its truncation on this space. Collective."""
    assembler, comm, media = Assembler(formulation, space, truncation.stretch), space.comm, structure.media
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
    terms = [stiffness, scipy.sparse.csr_array(stiffness.shape), -mass]
    if structure.essential_walls or truncation.stretch:
        fixed = rows_at_essential_walls(structure, space)
        if truncation.stretch:
            fixed |= space.fixed_rows(space.partition.outer_facets)
        terms = with_fixed_rows(space, fixed, terms)
        rational = [(function, without_rows(space, fixed, matrix)) for function, matrix in rational]
    boundary = truncation.on(assembler, structure)
    added_rows = boundary.extra if comm.rank == comm.size - 1 else 0
    for matrix in (*terms, *(matrix for _, matrix in rational)):
        matrix.resize((space.rows + added_rows, space.size + boundary.extra))
    return Operator(comm, boundary.close(terms), rational), boundary
