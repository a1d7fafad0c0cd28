"""The harmonics of a unit cell's open faces, with their moments on one space."""

import numpy as np

from fenics_resonances.assembly.moments import Moments
from fenics_resonances.assembly.outer_boundary import BoundaryAssembler
from fenics_resonances.exteriors.periodic.harmonics import FaceHarmonics
from fenics_resonances.geometries.periods import cross_section, order_spacing
from fenics_resonances.geometries.unit_cell import UnitCell
from fenics_resonances.scaled.diffraction import SAME, UPPER, half_spaces
from fenics_resonances.scaled.structure import ScaledStructure

# The error estimate measures the omitted orders up to so many of the longest reciprocal vectors further out.
MEASURED_BEYOND = 1.5
# Across a facet, a polynomial follows an order if its degree is the phase there and this much more.
EXTRA_DEGREE = 6


class OpenFaces:
    """The harmonics of the open faces in one sector, with their moments. Making it is collective.

    Args:
        largest: The |κ| up to which they are kept. A few more follow those, for the error estimate.

    Attributes:
        harmonics: Those of each face that the mesh has.
        area: Of the mesh's part of a face.
        symbols: Of each harmonic, with the kept ones first.
        kept: How many those are.
        moments: Of harmonics that are orthonormal on the mesh's part of the faces.
    """

    def __init__(
        self, assembler: BoundaryAssembler, structure: ScaledStructure, cell: UnitCell, largest: float
    ) -> None:
        space = assembler.space
        self.cell = cell
        self._middle = (cell.lower[-1] + cell.upper[-1]) / 2
        self._is_real = structure.has_real_phases
        mirror_axes = [mirror.axis for mirror in structure.frame.mirrors]
        is_halved = structure.dimension - 1 in mirror_axes
        measured = largest + MEASURED_BEYOND * order_spacing(cell.periods)
        self.harmonics = []
        for half_space in half_spaces(structure):
            if half_space.side == UPPER or not is_halved:
                self.harmonics.append(FaceHarmonics.of(structure, half_space, measured, space.sector.parities))

        symbols = [symbol for face in self.harmonics for symbol in face.symbols]
        moduli = np.array([symbol.modulus for symbol in symbols])
        is_omitted = moduli > max(largest, moduli.min()) * (1 + SAME)
        self._order = np.argsort(is_omitted, kind="stable")
        self.symbols = [symbols[harmonic] for harmonic in self._order]
        self.kept = int((~is_omitted).sum())

        self.area = cross_section(cell.periods) / 2 ** (len(mirror_axes) - is_halved)
        moments = self._assemble(assembler, measured)
        self.moments = Moments(moments.rows, moments.values / np.sqrt(self.area))

    def by_face(self, values: np.ndarray) -> list[np.ndarray]:
        """One value for each of the `symbols`, parted and ordered as the `harmonics` have them."""
        counts = [len(face.symbols) for face in self.harmonics]
        return np.split(values[np.argsort(self._order)], np.cumsum(counts)[:-1])

    def _real_parts(self, points: np.ndarray) -> np.ndarray:
        """The harmonics by (point, component, harmonic), each on its own face. Any imaginary parts follow the real."""
        sides = np.sign(points[:, -1] - self._middle)
        blocks = []
        for face in self.harmonics:
            is_on_face = sides == face.symbols[0].half_space.side
            blocks.append(face.values(points) * is_on_face[:, None, None])
        values = np.concatenate(blocks, axis=2)[..., self._order]
        return values.real if self._is_real else np.concatenate([values.real, values.imag], axis=2)

    def _assemble(self, assembler: BoundaryAssembler, largest: float) -> Moments:
        space = assembler.space
        nodes = space.cells.facet_nodes(space.partition.outer_facets)
        longest_here = np.linalg.norm(np.ptp(nodes, axis=1), axis=1).max(initial=0)
        longest = max(space.comm.allgather(longest_here))
        moments = assembler.moments(self._real_parts, EXTRA_DEGREE + int(largest * longest))
        if self._is_real:
            return moments
        real, imaginary = np.hsplit(moments.values, 2)
        return Moments(moments.rows, real + 1j * imaginary)
