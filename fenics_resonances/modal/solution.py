"""The discretisation and the fields that a spectrum's modes share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import dolfinx
import numpy as np

from fenics_resonances.assembly.truncation import Truncation
from fenics_resonances.eigenvectors import Eigenvectors
from fenics_resonances.fields.probe import Probe
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.fields.space import Space, function_space
from fenics_resonances.geometries.domains import ON_WALL
from fenics_resonances.geometries.shapes import Shape
from fenics_resonances.meshing.cells import PML
from fenics_resonances.meshing.on_demand import OnDemand
from fenics_resonances.modal.solid import revolved_values, solid_space
from fenics_resonances.scaled.structure import Part, ScaledStructure
from fenics_resonances.scatterer import Scatterer


@dataclass(frozen=True)
class Solution:
    """Scaled eigenpairs.

    Attributes:
        shapes: Those of the problem, if it has any.
        sectors: That of each column.
        vectors: One column for each of `omega`, with ghost rows, normalised to -vᵀF'(ω)u/(2ω) = 1.
    """

    scatterer: Scatterer
    shapes: Sequence[Shape]
    parts: list[Part]
    space: Space
    truncation: Truncation
    omega: np.ndarray
    sectors: list[Sector]
    vectors: Eigenvectors

    @property
    def fields(self) -> np.ndarray:
        """The right vectors, which are the modes' fields."""
        return self.vectors.right

    @property
    def structure(self) -> ScaledStructure:
        return self.scatterer.structure

    def transposed(self) -> "Solution":
        """The one whose fields are these left vectors. In a lattice, it has the opposite Bloch vector."""
        if self.vectors.are_symmetric:
            return self
        opposite = tuple(-fraction for fraction in self.structure.bloch)
        scatterer = Scatterer.of(replace(self.structure, bloch=opposite))
        return replace(self, scatterer=scatterer, vectors=Eigenvectors(self.vectors.left, self.vectors.right))

    def space_of(self, column: int) -> Space:
        return self.space.in_sector(self.sectors[column])

    def by_sector(self, columns: Sequence[int]) -> Iterator[tuple[Sector, list[int]]]:
        """Each sector of some columns, and where its own are among them."""
        for sector in sorted({self.sectors[column] for column in columns}):
            yield sector, [i for i, column in enumerate(columns) if self.sectors[column] == sector]

    def values(self, probe: Probe, columns: Sequence[int]) -> np.ndarray:
        """Some modes at a probe's points, by (point, [component,] mode). Collective."""
        values = np.zeros((len(probe.found), *self.space.value_shape, len(columns)), complex)
        for sector, own in self.by_sector(columns):
            values[..., own] = probe.in_sector(sector).values(self.fields[:, np.array(columns)[own]])
        return values

    @cached_property
    def _shown_on(self) -> Space:
        """The space of the functions that users get."""
        if not self.structure.frame.meridian:
            return self.space
        return solid_space(self.shapes, self.structure, self.truncation.domain, self.space, max(self.sectors).order)

    @cached_property
    def _in_user_coordinates(self) -> OnDemand[tuple[dolfinx.fem.FunctionSpace, dict[int, dolfinx.fem.Function]]]:
        """That space on its mesh in the user's coordinates, and the functions that were made on it."""
        space = self._shown_on
        nodes = self.structure.frame.unscaled(space.cells.nodes)
        arguments = (space.partition, space.cells.order, nodes, space.element)
        return OnDemand(space.comm, lambda: (function_space(*arguments), {}))

    def function(self, column: int) -> dolfinx.fem.Function:
        """One field in the user's coordinates and units. Collective."""
        space, functions = self._in_user_coordinates()
        if column not in functions:
            function = dolfinx.fem.Function(space, name="u", dtype=np.complex128)
            frame = self.structure.frame
            if frame.meridian:
                function.interpolate(partial(revolved_values, self.space_of(column), frame, self.fields[:, [column]]))
            else:
                function.x.array[:] = self.fields[:, column] * frame.length**self.space.covariance
            function.x.array[:] *= self.structure.amplitude
            functions[column] = function
        return functions[column]

    def probe(self, x: np.ndarray) -> tuple[Probe, np.ndarray]:
        """A probe at scaled points, and which of them are in the physical part of the mesh. Collective."""
        probe = Probe(self.space, x)
        return probe, probe.found & (probe.regions != PML)

    def in_wall(self, x: np.ndarray, probe: Probe) -> np.ndarray:
        """Which of a probe's points are."""
        if self.truncation.is_closed:
            return ~probe.found
        structure = self.structure
        in_shapes = (np.linalg.norm(x, axis=1) <= 1) & (self.truncation.domain.beyond(structure.frame.in_mesh(x)) < 0)
        beside = x[:, -1:] + np.array([-ON_WALL, ON_WALL])
        slabs = self.truncation.domain.slabs
        in_layers = np.isin(slabs.region_at(beside[..., None]), structure.wall_regions).all(axis=1)
        return ~probe.found & (in_shapes | in_layers) & bool(structure.wall_regions)
