"""The perfectly matched layer, closed by u = 0."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from fenics_resonances.assembly.matrices import MASS, STIFFNESS, Assembler
from fenics_resonances.assembly.points import Probe, sphere_points
from fenics_resonances.assembly.truncation import Boundary
from fenics_resonances.meshing.cells import PML


@dataclass(frozen=True)
class Layer:
    """A PML from `radius` to `outer_radius`, which reaches its full `strength` at `ramp_radius`."""

    radius: float
    ramp_radius: float
    outer_radius: float
    strength: float

    def on(self, assembler: Assembler) -> Boundary:
        return _Stretched(self, assembler)

    def reflection(self, omega: np.ndarray) -> np.ndarray:
        """The amplitude with which an outgoing wave returns from the layer's end."""
        path = (1 + 1j * self.strength) * self.outer_radius - self.radius
        return np.exp(np.minimum(-2 * (omega * path).imag, 0))


class _Stretched:
    extra = 0

    def __init__(self, layer: Layer, assembler: Assembler) -> None:
        self._layer, self._assembler, self._space = layer, assembler, assembler.space

    def close(self, terms: list[scipy.sparse.csr_array]) -> list[scipy.sparse.csr_array]:
        space, layer = self._space, self._layer
        cells = np.flatnonzero(space.cells.regions == PML)
        stiffness, mass = (
            self._assembler.stretched(term, cells, layer.radius, layer.ramp_radius, layer.strength)
            for term in (STIFFNESS, MASS)
        )
        owner, facet = space.partition.outer_facets.T
        closures = np.array(space.element.entity_closure_dofs[space.cells.dimension - 1])
        ends = space.dofs[owner[:, None], closures[facet]].ravel()
        free = np.ones(space.size)
        free[np.concatenate(space.comm.allgather(space.global_dofs[ends]))] = 0
        first = space.first_row
        rows, columns = (scipy.sparse.diags_array(free[first : first + space.rows]), scipy.sparse.diags_array(free))
        # Only A₀ gets a 1 on the fixed rows, so they add no finite eigenvalue.
        ones = scipy.sparse.diags_array(1 - free).tocsr()[first : first + space.rows]
        return [terms[0] + rows @ stiffness @ columns + ones, terms[1], terms[2] - rows @ mass @ columns]

    def extend(self, omega: np.ndarray, block: np.ndarray) -> np.ndarray:
        return block

    def errors(self, omega: np.ndarray, block: np.ndarray) -> np.ndarray:
        """The reflection R changes the map at the layer's start by 2ωR, and so ω by 2ωR ∫u²."""
        d, radius = self._space.cells.dimension, self._layer.radius
        values = Probe(self._space, radius * sphere_points(d, 40)).values(self._space.with_ghosts(block))
        area = (2, 2 * np.pi, 4 * np.pi)[d - 1] * radius ** (d - 1)
        return 3 * 2 * self._layer.reflection(omega) * area * (abs(values) ** 2).mean(axis=0)
