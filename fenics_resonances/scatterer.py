"""A scaled structure with its formulation and its exterior. Both are decided here, once."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fenics_resonances.assembly.operator import assemble_operator
from fenics_resonances.assembly.truncation import Boundary, Truncation
from fenics_resonances.eigensolvers.operator import Operator
from fenics_resonances.exteriors.exterior import Exterior
from fenics_resonances.exteriors.uniform import Uniform
from fenics_resonances.fields.space import Space
from fenics_resonances.formulations.formulation import Formulation
from fenics_resonances.formulations.scalar import Scalar
from fenics_resonances.formulations.sources import Sources
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.parallel import total_of
from fenics_resonances.scaled.structure import ScaledStructure

# A piece of the sources has about this many values for all the modes, within these bounds on its points.
VALUES_PER_PIECE, FEWEST_POINTS, MOST_POINTS = 1_000_000, 500, 8000


@dataclass(frozen=True)
class Scatterer:
    """The wave problem that every later step works on."""

    structure: ScaledStructure
    formulation: Formulation
    exterior: Exterior

    @classmethod
    def of(cls, structure: ScaledStructure) -> "Scatterer":
        return cls(structure, Scalar(structure), Uniform(structure))

    def space(self, partition: Partition, degree: int) -> Space:
        """Collective."""
        return Space(partition, self.formulation.element, degree)

    def operator(self, space: Space, truncation: Truncation) -> tuple[Operator, Boundary]:
        """F(ω), and its truncation on this space. Collective."""
        return assemble_operator(self.formulation, self.structure.media, space, truncation)

    def sources(self, space: Space, omega: np.ndarray, fields: np.ndarray, degree: int) -> Iterator[Sources]:
        """What the fields induce on this rank, in pieces of bounded size, by a quadrature rule of the given degree."""
        most = int(np.clip(VALUES_PER_PIECE / max(len(omega), 1), FEWEST_POINTS, MOST_POINTS))
        for patch in space.patches(self.structure.resonator_regions, degree, most):
            yield self.formulation.sources(patch, omega, fields)

    def far_field(
        self, space: Space, omega: complex, field: np.ndarray, directions: np.ndarray, degree: int
    ) -> np.ndarray:
        """f in u → f exp(iω|x|) / |x|^((d-1)/2), for one field along unit vectors that are rows. Collective."""
        pieces = self.sources(space, np.array([omega]), field[:, None], degree)
        amplitudes = total_of(space.comm, lambda: self.exterior.far_amplitudes(pieces, omega, directions))
        return self.exterior.far_factor(omega) * amplitudes
