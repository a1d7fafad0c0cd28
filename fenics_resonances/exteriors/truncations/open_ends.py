"""The DtN map of two different half-spaces in 1D, where ρu' = iω√(ρη) u. `Truncation` describes the methods."""

from dataclasses import dataclass, field

import numpy as np
import scipy.sparse

from fenics_resonances.assembly.outer_boundary import BoundaryAssembler
from fenics_resonances.assembly.truncation import Boundary, PlainTruncation, SlabChanges, Stored
from fenics_resonances.eigenvectors import Eigenvectors
from fenics_resonances.exteriors.truncations.storing import stored_fields
from fenics_resonances.fields.probe import Probe
from fenics_resonances.fields.space import Space
from fenics_resonances.formulations.formulation import Formulation
from fenics_resonances.geometries.domains import LayeredBox
from fenics_resonances.scaled.structure import ScaledStructure

# An imaginary part too small to change a number, which puts a negative one on the upper side of the root's cut.
ABOVE_CUT = 1e-300j


def _admittance(rho: complex, eta: complex) -> complex:
    """√(ρη). A wave into a lossless metal decays, whatever the sign of the zero in its imaginary part."""
    return rho * np.sqrt(eta / rho + ABOVE_CUT)


@dataclass(frozen=True)
class OpenEnds(PlainTruncation):
    """The exact condition at both ends of an interval. An end in a wall, where ρ = 0, has no term."""

    domain: LayeredBox
    stretch: None = None
    deficiencies: list[str] = field(default_factory=list)

    def on(self, assembler: BoundaryAssembler, structure: ScaledStructure) -> Boundary:
        return Ends(assembler, structure)

    def perturbation(
        self, formulation: Formulation, space: Space, slabs: SlabChanges, omega: complex, vectors: Eigenvectors
    ) -> np.ndarray:
        """The change of -iωY vu at each end, where Y = √(ρη) and δY = Y (δρ/ρ + δη/η)/2."""
        ends = np.array([self.domain.lower, self.domain.upper])
        values = vectors.mapped(Probe(space, ends).values)
        matrix = np.zeros((vectors.count, vectors.count), complex)
        for end in (0, -1):
            rho, eta = slabs.values[:, end]
            if not rho:
                continue
            rho_change, eta_change = slabs.changes[:, end]
            relative_change = (rho_change / rho + eta_change / eta) / 2
            change = _admittance(rho, eta) * relative_change
            products = np.outer(values.left[end], values.right[end])
            matrix -= 1j * omega * change * products
        return matrix

    def settings(self, length: float) -> dict[str, float]:
        return {"radius": self.domain.reach * length}

    def stored(self) -> Stored:
        return stored_fields(self)


class Ends(Boundary):
    """The term -iω√(ρη) vu at the ends of a mesh in 1D. It is exact, and linear in ω."""

    def __init__(self, assembler: BoundaryAssembler, structure: ScaledStructure) -> None:
        self._assembler = assembler
        self._structure = structure

    def terms(self, shape: tuple[int, int]) -> list[scipy.sparse.csr_array]:
        space = self._assembler.space
        ends = space.partition.outer_facets
        places = space.cells.facet_nodes(ends).ravel()
        centres_of_cells = space.cells.corners[ends[:, 0]].mean(axis=(1, 2))
        is_upper = places > centres_of_cells

        regions = self._structure.reference.regions
        half_spaces = [(regions[0], ends[~is_upper]), (regions[-1], ends[is_upper])]
        linear = scipy.sparse.csr_array(shape)
        for region, facets in half_spaces:
            rho, eta = self._structure.media[region].uniform(1.0)
            if rho:
                mass = self._assembler.boundary_mass(facets)
                linear = linear - 1j * _admittance(rho, eta) * mass
        return [scipy.sparse.csr_array(shape), linear]
