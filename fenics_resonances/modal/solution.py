"""The discretisation and the fields that a spectrum's modes share."""

from dataclasses import dataclass
from functools import cached_property

import dolfinx
import numpy as np

from fenics_resonances.assembly.truncation import Truncation
from fenics_resonances.fields.probe import Probe
from fenics_resonances.fields.space import Space, function_space
from fenics_resonances.meshing.cells import PML
from fenics_resonances.meshing.on_demand import OnDemand
from fenics_resonances.scaled.structure import Part, ScaledStructure
from fenics_resonances.scatterer import Scatterer


@dataclass(frozen=True)
class Solution:
    """Scaled eigenpairs.

    Attributes:
        fields: One column for each of `omega`, with ghost rows, normalised to -uᵀF'(ω)u/(2ω) = 1.
    """

    scatterer: Scatterer
    parts: list[Part]
    space: Space
    truncation: Truncation
    omega: np.ndarray
    fields: np.ndarray

    @property
    def structure(self) -> ScaledStructure:
        return self.scatterer.structure

    @cached_property
    def _in_user_coordinates(self) -> OnDemand[tuple[dolfinx.fem.FunctionSpace, dict[int, dolfinx.fem.Function]]]:
        """The same space on the mesh in the user's coordinates, and the functions that were made on it."""
        space = self.space
        arguments = (
            space.partition,
            space.cells.order,
            self.structure.frame.unscaled(space.cells.nodes),
            space.element,
        )
        return OnDemand(space.comm, lambda: (function_space(*arguments), {}))

    def function(self, column: int) -> dolfinx.fem.Function:
        """One field in the user's coordinates and units. Collective."""
        space, functions = self._in_user_coordinates()
        if column not in functions:
            functions[column] = dolfinx.fem.Function(space, name="u", dtype=np.complex128)
            functions[column].x.array[:] = self.fields[:, column] * self.structure.amplitude
        return functions[column]

    def probe(self, x: np.ndarray) -> tuple[Probe, np.ndarray]:
        """A probe at scaled points, and which of them are in the physical part of the mesh. Collective."""
        probe = Probe(self.space, x)
        return probe, probe.found & (probe.regions != PML)

    def gathered(self, column: int) -> np.ndarray | None:
        """On rank 0, one field's coefficients in each cell of the whole mesh. Collective."""
        partition = self.space.partition
        pieces = self.space.comm.gather((partition.numbers, self.space.by_cell(self.fields[:, column])))
        if pieces is None:
            return None
        whole = np.empty((len(partition.whole), self.space.element.dim), complex)
        for numbers, values in pieces:
            whole[numbers] = values
        return whole
