"""A field beyond a unit cell's open faces, as a sum of its diffraction orders."""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.assembly.outer_boundary import BoundaryAssembler
from fenics_resonances.assembly.truncation import Truncation
from fenics_resonances.exteriors.periodic.dtn import LatticeDtN
from fenics_resonances.exteriors.periodic.faces import OpenFaces
from fenics_resonances.fields.space import Space
from fenics_resonances.formulations.formulation import Formulation
from fenics_resonances.scaled.diffraction import UPPER, HalfSpace
from fenics_resonances.scaled.structure import ScaledStructure


@dataclass(frozen=True)
class OutgoingWaves:
    """Σ a exp(iK·(x - x₀)) in one half-space, where x₀ is the middle of the cell's face.

    Attributes:
        height: That of the face.
        wavevectors: K = (κ, ±β) of each order, as rows.
        amplitudes: a by (order, component). A scalar has one component, and light those of E.
    """

    half_space: HalfSpace
    height: float
    wavevectors: np.ndarray
    amplitudes: np.ndarray

    def _phases(self, points: np.ndarray) -> np.ndarray:
        offsets = points.copy()
        offsets[:, -1] -= self.height
        return np.exp(1j * offsets @ self.wavevectors.T)

    def values(self, points: np.ndarray) -> np.ndarray:
        """By (point, component)."""
        return self._phases(points) @ self.amplitudes

    def derivatives(self, points: np.ndarray) -> np.ndarray:
        """The gradient or the curl, by (point, coordinate)."""
        rates = 1j * self.wavevectors
        is_vector = self.amplitudes.shape[1] > 1
        return self._phases(points) @ (np.cross(rates, self.amplitudes) if is_vector else rates * self.amplitudes)


def outgoing_waves(faces: OpenFaces, omega: complex, amplitudes: np.ndarray) -> list[OutgoingWaves]:
    """Those of each half-space.

    Args:
        faces: The harmonics of the whole cell.
        omega: The scaled frequency.
        amplitudes: Of each harmonic.
    """
    found = []
    for face, of_face in zip(faces.harmonics, faces.by_face(amplitudes / np.sqrt(faces.area))):
        half_space = face.symbols[0].half_space
        along_face = (face.combinations @ of_face)[:, None] * face.amplitudes
        # The two polarisations of light make up one order.
        lateral, order = np.unique(face.lateral, axis=0, return_inverse=True)
        fields = np.zeros((len(lateral), along_face.shape[1]), complex)
        np.add.at(fields, order.ravel(), along_face)
        wavevectors = lateral.astype(complex)
        wavevectors[:, -1] = half_space.side * half_space.normal_wavenumber(np.linalg.norm(lateral, axis=1), omega)
        if fields.shape[1] > 1:
            # K·E = 0.
            fields[:, -1] = -(lateral * fields).sum(axis=1) / wavevectors[:, -1]
        corner = faces.cell.upper if half_space.side == UPPER else faces.cell.lower
        found.append(OutgoingWaves(half_space, corner[-1], wavevectors, fields))
    return found


@dataclass(frozen=True)
class LatticeContinuation:
    """The `Continuation` of a lattice."""

    structure: ScaledStructure
    formulation: Formulation

    def waves(self, space: Space, truncation: Truncation, omega: complex, field: np.ndarray) -> list[OutgoingWaves]:
        """Those of one column in each half-space. A crystal has none. Collective."""
        if not isinstance(truncation, LatticeDtN):
            return []
        assembler = BoundaryAssembler(self.formulation, space)
        faces = OpenFaces(assembler, self.structure, truncation.domain, truncation.largest)
        return outgoing_waves(faces, omega, faces.moments.amplitudes(space, field)[:, 0])

    def __call__(
        self,
        space: Space,
        truncation: Truncation,
        omega: complex,
        field: np.ndarray,
        points: np.ndarray,
        is_derivative: bool,
    ) -> np.ndarray:
        components = self.structure.dimension if is_derivative else int(np.prod(space.value_shape))
        values = np.zeros((len(points), components), complex)
        for waves in self.waves(space, truncation, omega, field):
            is_beyond = waves.half_space.side * (points[:, -1] - waves.height) > -truncation.domain.reach * 1e-6
            values[is_beyond] = (waves.derivatives if is_derivative else waves.values)(points[is_beyond])
        return values
