"""The DtN map of two different half-spaces in 1D, where ρu' = iω√(ρη) u. `Truncation` describes the methods."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import scipy.sparse

from fenics_resonances.assembly.outer_boundary import BoundaryAssembler
from fenics_resonances.assembly.truncation import Boundary, Effects
from fenics_resonances.fields.probe import Probe
from fenics_resonances.fields.space import Space
from fenics_resonances.formulations.formulation import Formulation
from fenics_resonances.geometries.domains import LayeredBox, reach
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.scaled.structure import ScaledStructure


def _admittance(rho: complex, eta: complex) -> complex:
    """√(ρη). A wave into a lossless metal decays, whatever the sign of the zero in its imaginary part."""
    return rho * np.sqrt(eta / rho + 1e-300j)


@dataclass(frozen=True)
class OpenEnds:
    domain: LayeredBox
    stretch: None = None
    weaknesses: list[str] = field(default_factory=list)

    def on(self, assembler: BoundaryAssembler, structure: ScaledStructure) -> Boundary:
        return Ends(assembler, structure)

    def extended(self, cells: Cells) -> Cells:
        return cells

    def on_branch(self, branch: int) -> "OpenEnds":
        return self

    def widened(self, cells: Cells, distance: float) -> tuple[Cells, "OpenEnds"]:
        """In 1D a source has no near field."""
        return cells, self

    def perturbation(
        self,
        formulation: Formulation,
        space: Space,
        slabs: np.ndarray,
        changes: np.ndarray,
        omega: complex,
        fields: np.ndarray,
    ) -> np.ndarray:
        """That of -iω√(ρη) u² at each end."""
        values = Probe(space, np.array([self.domain.lower, self.domain.upper])).values(fields)
        matrix = np.zeros((fields.shape[1],) * 2, complex)
        for u, (rho, eta), change in zip(values, slabs.T[[0, -1]], changes.T[[0, -1]]):
            if rho:
                matrix -= 0.5j * omega * _admittance(rho, eta) * (change[0] / rho + change[1] / eta) * np.outer(u, u)
        return matrix

    def added_cells(self, dimension: int, size: float) -> float:
        return 0

    def dense_unknowns(self, dimension: int) -> int:
        return 0

    def settings(self, length: float) -> dict[str, float]:
        return {"radius": reach(self.domain) * length}

    def stored(self) -> dict[str, Any]:
        return asdict(self)


class Ends:
    """The map is exact, and linear in ω."""

    extra = 0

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

    def extend(self, omega: np.ndarray, block: np.ndarray) -> np.ndarray:
        return block

    def effects(self, omega: np.ndarray, block: np.ndarray) -> Effects:
        return Effects.without_drift(np.zeros(len(omega)))
