"""The Lippmann-Schwinger equation in 1D, collocated at the finite element space's Gauss-Lobatto nodes."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from fenics_resonances.fields.patch import LagrangePatch
from fenics_resonances.fields.space import Space
from fenics_resonances.formulations.sources import Incident
from fenics_resonances.lippmann_schwinger.singular import EXTRA_POINTS, cone_rule
from fenics_resonances.scatterer import Scatterer

# A cone from a cell's own end, or from beyond it, is empty.
LEAST_WEIGHT = 1e-14


@dataclass(frozen=True)
class _Integral:
    """One region's quadrature points for all the nodes, each as a cell of a patch.

    Attributes:
        targets: The node that each point serves.
        sums: Matrices that take the factors of u and of u' at the points to the entries of K.
    """

    patch: LagrangePatch
    targets: np.ndarray
    sums: list[scipy.sparse.csr_array]


class Collocation:
    """The dense matrix T(ω) = I - K(ω), on a space that one rank holds whole.

    Each cell is split at the collocation point, where the kernel has a kink.

    Attributes:
        nodes: The scaled collocation points.
    """

    def __init__(self, scatterer: Scatterer, space: Space) -> None:
        self._scatterer = scatterer
        self.nodes = space.dolfinx().tabulate_dof_coordinates()[:, 0]
        present = np.intersect1d(scatterer.structure.resonator_regions, space.cells.regions)
        self._integrals = [self._integral(space, np.flatnonzero(space.cells.regions == region)) for region in present]

    def _integral(self, space: Space, cells: np.ndarray) -> _Integral:
        first, last = space.cells.corners[cells, :, 0].T
        apexes = (self.nodes[:, None] - first) / (last - first)
        reference, weights = cone_rule("interval", apexes.reshape(-1, 1), space.degree + EXTRA_POINTS)
        used = weights > LEAST_WEIGHT
        node, cell = np.divmod(np.nonzero(used)[0], len(cells))
        patch = space.patch_in_mesh(cells[cell], reference[used][:, None], weights[used][:, None])
        assert isinstance(patch, LagrangePatch)
        sums = []
        for basis in (matrix.tocoo() for matrix in patch.matrices(space.size)):
            entries = (node[basis.row] * space.size + basis.col, basis.row)
            sums.append(scipy.sparse.csr_array((basis.data, entries), shape=(space.size**2, len(node))))
        return _Integral(patch, self.nodes[node, None], sums)

    def __call__(self, omega: complex) -> np.ndarray:
        formulation, green_function = self._scatterer.formulation, self._scatterer.green_function()
        matrix = np.eye(len(self.nodes), dtype=complex).ravel()
        unit = Incident(np.ones((1, 1, 1)), np.ones((1, 1, 1, 1)))
        for integral in self._integrals:
            points, monopoles, dipoles = formulation.sources(integral.patch, np.array([omega]), None, unit).flat()
            kernel, gradient = green_function.between(omega, integral.targets, points)
            if monopoles is not None:
                matrix -= integral.sums[0] @ (kernel * monopoles[:, 0])
            if dipoles is not None:
                matrix -= integral.sums[1] @ (gradient * dipoles[..., 0])[:, 0]
        return matrix.reshape(len(self.nodes), -1)
