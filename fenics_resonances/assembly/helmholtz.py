"""The operator F(ω) of a structure."""

import numpy as np
import scipy.sparse

from fenics_resonances.assembly.matrices import MASS, STIFFNESS, Assembler
from fenics_resonances.assembly.space import Space
from fenics_resonances.assembly.truncation import Boundary, Truncation
from fenics_resonances.eigensolvers.operator import Operator
from fenics_resonances.meshing.cells import PML
from fenics_resonances.parallel import together
from fenics_resonances.structure.scaling import Structure


def assemble_operator(structure: Structure, space: Space, truncation: Truncation) -> tuple[Operator, Boundary]:
    """The operator, and its truncation on this space. Collective."""
    assembler, comm = Assembler(space), space.comm
    cells = np.flatnonzero(space.cells.regions != PML)
    regions, points = space.cells.regions[cells], assembler.quadrature_points(cells)
    weights = {term: np.zeros(points.shape[:2], complex) for term in (STIFFNESS, MASS)}

    def evaluate_profiles() -> None:
        for region in np.unique(regions):
            own = regions == region
            weights[STIFFNESS][own], weights[MASS][own] = structure.media[region].profile(points[own])

    together(comm, evaluate_profiles)
    present = np.unique(space.partition.whole.regions)
    dispersive = [region for region in present if region != PML and structure.media[region].dispersion]
    term = STIFFNESS if structure.physics == "TE" else MASS
    rational = []
    for material in dict.fromkeys(structure.media[region].material for region in dispersive):
        members = [region for region in dispersive if structure.media[region].material == material]
        dispersion, own = structure.media[members[0]].dispersion, np.isin(regions, members)
        assert dispersion
        weights[term][own] = 0
        function = dispersion.stiffness_factor() if term == STIFFNESS else dispersion.mass_factor()
        rational.append((function, assembler.weighted(term, cells[own])))

    stiffness, mass = (assembler.weighted(term, cells, weights[term]) for term in (STIFFNESS, MASS))
    terms = [stiffness, scipy.sparse.csr_array(stiffness.shape), -mass]
    boundary = truncation.on(assembler)
    shape = (space.rows + boundary.extra * (comm.rank == comm.size - 1), space.size + boundary.extra)
    for matrix in (*terms, *(matrix for _, matrix in rational)):
        matrix.resize(shape)
    return Operator(comm, boundary.close(terms), rational), boundary
