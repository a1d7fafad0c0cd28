"""A scaled structure with its formulation, its exterior and its symmetry. All are decided here, once."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fenics_resonances.assembly.operator import Matrices
from fenics_resonances.assembly.truncation import Boundary, Truncation
from fenics_resonances.eigensolvers.operator import Operator
from fenics_resonances.errors import InputError
from fenics_resonances.exteriors.chain.exterior import chain_exterior
from fenics_resonances.exteriors.exterior import Exterior, GreenFunction
from fenics_resonances.exteriors.layered.exterior import layered_exterior
from fenics_resonances.exteriors.periodic.exterior import lattice_exterior
from fenics_resonances.exteriors.uniform.light import uniform_exterior_of_light
from fenics_resonances.exteriors.uniform.scalar import uniform_exterior
from fenics_resonances.fields.space import Space
from fenics_resonances.fields.surfaces import outer_surfaces, wall_surfaces
from fenics_resonances.fields.symmetry import Symmetry
from fenics_resonances.formulations.formulation import Formulation
from fenics_resonances.formulations.maxwell import Maxwell
from fenics_resonances.formulations.maxwell_revolved import RevolvedMaxwell
from fenics_resonances.formulations.scalar import Scalar
from fenics_resonances.formulations.scalar_revolved import RevolvedScalar
from fenics_resonances.formulations.sources import Sources
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.parallel import total_of
from fenics_resonances.scaled.chain_orders import is_chain
from fenics_resonances.scaled.structure import ScaledStructure

# A piece of the sources has about this many values for all the modes, within these bounds on its points.
VALUES_PER_PIECE, FEWEST_POINTS, MOST_POINTS = 1_000_000, 500, 8000


def _points_per_piece(omega: np.ndarray) -> int:
    return int(np.clip(VALUES_PER_PIECE / max(len(omega), 1), FEWEST_POINTS, MOST_POINTS))


@dataclass(frozen=True)
class Scatterer:
    """The wave problem that every later step works on."""

    structure: ScaledStructure
    formulation: Formulation
    exterior: Exterior
    symmetry: Symmetry

    @classmethod
    def of(cls, structure: ScaledStructure) -> "Scatterer":
        is_vector = structure.physics.is_vector
        whole, revolved = (Maxwell, RevolvedMaxwell) if is_vector else (Scalar, RevolvedScalar)
        formulation = (revolved if structure.frame.meridian else whole)(structure)
        free = (uniform_exterior_of_light if is_vector else uniform_exterior)(structure)
        if is_chain(structure):
            exterior = chain_exterior(structure, formulation, free)
        elif structure.frame.periods:
            exterior = lattice_exterior(structure, formulation, free)
        else:
            exterior = layered_exterior(structure, free) if structure.slabs else free
        return cls(structure, formulation, exterior, Symmetry.of(structure.frame))

    def green_function(self) -> GreenFunction:
        """That of the exterior, for K(ω) in full. It raises if there is none."""
        if not self.exterior.green_function:
            raise InputError(
                f"{self.exterior.key}: K(ω)u and the L² indicators aren't offered with that; "
                "mode.evaluate gives the field anywhere"
            )
        return self.exterior.green_function

    def check_point_sources(self) -> None:
        """Raise unless the exterior gives the power of one."""
        if not self.exterior.has_point_sources:
            raise InputError(
                "lattice: a point source drives every Bloch vector, so its LDOS and Purcell factors aren't offered; "
                "mode.mode_volume gives a mode's volume in one cell"
            )

    def space(self, partition: Partition, degree: int) -> Space:
        """Collective."""
        return self.formulation.space(partition, degree)

    def matrices(self, space: Space, truncation: Truncation, is_shared: bool = True) -> Matrices:
        """What the operators of all the space's sectors share. Collective."""
        return Matrices(self.formulation, self.structure, space, truncation, is_shared)

    def operator(self, space: Space, truncation: Truncation) -> tuple[Operator, Boundary]:
        """F(ω) in the space's sector, and its truncation on this space. Collective."""
        return self.matrices(space, truncation, is_shared=False).operator(space.sector)

    def unfolded(self) -> "Scatterer":
        """The same problem on the whole domain, without its mirror planes."""
        return Scatterer.of(replace(self.structure, frame=replace(self.structure.frame, mirrors=())))

    def volume_sources(self, space: Space, omega: np.ndarray, fields: np.ndarray, degree: int) -> Iterator[Sources]:
        """What the fields induce on this rank, in pieces of bounded size, by a quadrature rule of the given degree."""
        for patch in space.patches(self.structure.resonator_regions, degree, _points_per_piece(omega)):
            yield self.formulation.sources(patch, omega, fields)

    def wall_sources(self, space: Space, omega: np.ndarray, fields: np.ndarray, degree: int) -> Iterator[Sources]:
        """The same on the walls."""
        for surface in wall_surfaces(space, degree, _points_per_piece(omega)):
            yield self.formulation.surface_sources(surface, omega, fields)

    def sources(self, space: Space, omega: np.ndarray, fields: np.ndarray, degree: int) -> Iterator[Sources]:
        """Both kinds, and their images."""
        yield from self._with_images(space, self.volume_sources(space, omega, fields, degree))
        yield from self._with_images(space, self.wall_sources(space, omega, fields, degree))

    def _with_images(self, space: Space, pieces: Iterator[Sources]) -> Iterator[Sources]:
        images = self.symmetry.images(space.sector)
        for sources in pieces:
            yield sources
            yield from (sources.reflected(matrix, sign, space.kinds) for matrix, sign in images)

    @property
    def uses_equivalence_surface(self) -> bool:
        """Whether waves enter and leave by the outermost cells, and not by the sources in the resonators.

        The sources on the inside of a wall cancel each other, and their errors would swamp what little leaks out.
        And a shape that is carved out of a layer may lie where the layers' own waves don't reach.
        """
        return bool(self.structure.wall_regions) or not self.exterior.far_field.reaches_all_sources

    def radiating_sources(self, space: Space, omega: complex, field: np.ndarray, degree: int) -> Iterator[Sources]:
        """This rank's part of those that give one field far away."""
        frequency, column = np.array([omega]), field[:, None]
        if not self.uses_equivalence_surface:
            return self._with_images(space, self.volume_sources(space, frequency, column, degree))
        surfaces = outer_surfaces(space, degree, MOST_POINTS)
        return self._with_images(
            space, (self.formulation.surface_sources(surface, frequency, column) for surface in surfaces)
        )

    def far_amplitudes(
        self, space: Space, omega: complex, field: np.ndarray, directions: np.ndarray, degree: int
    ) -> np.ndarray:
        """As `FarField.amplitudes`, for one field along unit vectors that are rows. Collective."""
        pieces = self.radiating_sources(space, omega, field, degree)
        return total_of(space.comm, lambda: self.exterior.far_field.amplitudes(pieces, omega, directions, space.sector))

    def far_field(
        self, space: Space, omega: complex, field: np.ndarray, directions: np.ndarray, degree: int
    ) -> np.ndarray:
        """f in u → f exp(ik|x|) / |x|^((d-1)/2). Collective."""
        amplitudes = self.far_amplitudes(space, omega, field, directions, degree)
        return (self.exterior.far_field.factor(omega, directions) * amplitudes.T).T
