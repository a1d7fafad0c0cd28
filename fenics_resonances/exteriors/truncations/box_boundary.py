"""What a PML round a box does to the eigenvalues: the error from its reflection, and their drift with its stretch."""

from functools import partial

import numpy as np

from fenics_resonances.assembly.outer_boundary import BoundaryAssembler
from fenics_resonances.assembly.stretch import Stretch, stretched_products
from fenics_resonances.assembly.truncation import Boundary, Effects
from fenics_resonances.eigenvectors import Eigenvectors
from fenics_resonances.exteriors.truncations.pml_rules import SAFETY
from fenics_resonances.fields.space import FEW_POINTS
from fenics_resonances.fields.surfaces import outer_surfaces
from fenics_resonances.meshing.cells import PML
from fenics_resonances.parallel import total
from fenics_resonances.scaled.structure import ScaledStructure


class BoxBoundary(Boundary):
    """A `BoxPml` on one space. Its terms are in the cells, so it adds none here.

    Args:
        assembler: It has the formulation and the space.
        structure: It has the layers' media.
        stretch: The PML's.
        reflection: The largest amplitude R with which any wave of the window returns from the PML's end.
    """

    def __init__(
        self, assembler: BoundaryAssembler, structure: ScaledStructure, stretch: Stretch, reflection: float
    ) -> None:
        self._formulation = assembler.formulation
        self._space = assembler.space
        self._structure = structure
        self._stretch = stretch
        self._reflection = reflection

    def effects(self, omega: np.ndarray, vectors: Eigenvectors) -> Effects:
        """A reflection R changes the map at the box's faces by 2Rω√(ρη), and so ω by that times ∮vu.

        The drift would give the error too, but an error ε of the eigensolver leaves about √ε in it.
        """
        fields = vectors.mapped(self._space.with_ghosts)
        on_faces = fields.mean_of(partial(self._squares_on_faces, omega))
        errors = SAFETY * 2 * self._reflection * on_faces
        return Effects(errors, self._drifts(omega, fields))

    def _squares_on_faces(self, omega: np.ndarray, fields: np.ndarray) -> np.ndarray:
        """∮ √|ρη| |u|² for each mode. Collective."""
        space = self._space
        modes = len(omega)
        on_faces = np.zeros(modes)
        for surface in outer_surfaces(space, 2 * space.degree, FEW_POINTS):
            patch = surface.patch
            by_component = abs(patch.values(fields)) ** 2
            squares = by_component.reshape(*patch.weights.shape, -1, modes).sum(axis=2)
            areas = patch.weights * np.linalg.norm(surface.slopes, axis=2)
            rho, eta = self._structure.media[patch.region].uniform(omega)
            admittance = np.sqrt(abs(rho * eta))
            on_faces += admittance * np.tensordot(areas, squares)
        return total(space.comm, on_faces)

    def _drifts(self, omega: np.ndarray, fields: Eigenvectors) -> np.ndarray:
        """vᵢᵀ(s ∂F/∂s)uⱼ / ωⱼ. As s = 1 + iσ, s ∂/∂s = (s/i) ∂/∂σ. Collective."""
        space = self._space
        cells = np.flatnonzero(space.cells.regions == PML)
        centres = space.cells.corners[cells].mean(axis=1)
        # The two terms of F have the weights ρ and -ω²η.
        rho, eta = self._structure.reference_at(centres, omega)
        weights = np.array(np.broadcast_arrays(rho, eta * -(omega**2)))
        by_strength = stretched_products(
            self._formulation, space, self._stretch, cells, weights, fields, by_strength=True
        )
        strength = self._stretch.numbers[-1]
        return by_strength * (1 + 1j * strength) / (1j * omega)
