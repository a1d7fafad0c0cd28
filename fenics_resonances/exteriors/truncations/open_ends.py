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


def _admittance(rho: complex, eta: complex) -> complex:
    """√(ρη). A wave into a lossless metal decays, whatever the sign of the zero in its imaginary part."""
    return rho * np.sqrt(eta / rho + 1e-300j)


@dataclass(frozen=True)
class OpenEnds(PlainTruncation):
    domain: LayeredBox
    stretch: None = None
    deficiencies: list[str] = field(default_factory=list)

    def on(self, assembler: BoundaryAssembler, structure: ScaledStructure) -> Boundary:
        return Ends(assembler, structure)

    def perturbation(
        self, formulation: Formulation, space: Space, slabs: SlabChanges, omega: complex, vectors: Eigenvectors
    ) -> np.ndarray:
        """That of -iω√(ρη) vu at each end."""
        probe = Probe(space, np.array([self.domain.lower, self.domain.upper]))
        values = vectors.mapped(probe.values)
        matrix = np.zeros((vectors.count, vectors.count), complex)
        for end in (0, -1):
            rho, eta = slabs.values[:, end]
            if rho:
                rho_change, eta_change = slabs.changes[:, end]
                change = _admittance(rho, eta) * (rho_change / rho + eta_change / eta) / 2
                matrix -= 1j * omega * change * np.outer(values.left[end], values.right[end])
        return matrix

    def settings(self, length: float) -> dict[str, float]:
        return {"radius": self.domain.reach * length}

    def stored(self) -> Stored:
        return stored_fields(self)


class Ends(Boundary):
    """The map is exact, and linear in ω."""

    def __init__(self, assembler: BoundaryAssembler, structure: ScaledStructure) -> None:
        self._assembler, self._structure = assembler, structure

    def terms(self, shape: tuple[int, int]) -> list[scipy.sparse.csr_array]:
        space, regions = self._assembler.space, self._structure.reference.regions
        ends = space.partition.outer_facets
        linear = scipy.sparse.csr_array(shape)
        is_upper = space.cells.facet_nodes(ends).ravel() > space.cells.corners[ends[:, 0]].mean(axis=(1, 2))
        for region, own in ((regions[0], ~is_upper), (regions[-1], is_upper)):
            rho, eta = self._structure.media[region].uniform(1.0)
            if rho:
                linear = linear - 1j * _admittance(rho, eta) * self._assembler.boundary_mass(ends[own])
        return [scipy.sparse.csr_array(shape), linear]
