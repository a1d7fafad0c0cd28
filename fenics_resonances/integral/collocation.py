"""The Lippmann-Schwinger equation in 1D, collocated at the finite element space's Gauss-Lobatto nodes."""

import numpy as np
import scipy.sparse

from fenics_resonances.assembly.space import Space
from fenics_resonances.integral.singular import cone_rule
from fenics_resonances.meshing.reference import tabulate
from fenics_resonances.sorting.sources import resonator_regions
from fenics_resonances.structure.scaling import Structure


class Collocation:
    """The dense matrix T(ω) = I - K(ω), on a space that one rank holds whole.

    Each cell is split at the collocation point, where the kernel has a kink.

    Attributes:
        nodes: The scaled collocation points.
    """

    def __init__(self, structure: Structure, space: Space) -> None:
        size = space.size
        self.nodes = np.empty(size)
        self.nodes[space.dofs] = space.cells.points(space.element.points)[..., 0]
        self._terms: list[tuple] = []
        for region in resonator_regions(structure):
            medium, own = structure.media[region], space.cells.regions == region
            if not own.any():
                continue
            first, last = space.cells.corners[own, :, 0].T
            apexes = (self.nodes[:, None] - first) / (last - first)
            reference, weights = cone_rule("interval", apexes.reshape(-1, 1), space.degree + 8)
            node, cell = np.divmod(np.nonzero(weights > 1e-14)[0], len(first))
            reference, weights, length = (reference[weights > 1e-14], weights[weights > 1e-14], (last - first)[cell])
            y = first[cell] + length * reference[:, 0]
            values, slopes = tabulate(space.element, reference, 1) * (weights * abs(length))[:, None]
            entries = (
                (node[:, None] * size + space.dofs[own][cell]).ravel(),
                np.repeat(np.arange(len(y)), space.element.dim),
            )
            # Each takes a kernel's values at the quadrature points to the entries of a matrix.
            sums = [
                scipy.sparse.csr_array((part.ravel(), entries), shape=(size * size, len(y)))
                for part in (values, slopes / length[:, None])
            ]
            self._terms.append((medium, medium.profile(y[:, None]), y - self.nodes[node], *sums))

    def __call__(self, omega: complex) -> np.ndarray:
        """With Φ = i exp(iω|y - x|)/(2ω), K u = ∫ ω²(η - 1)Φu - (ρ - 1)Φ'u' dy."""
        matrix = np.eye(len(self.nodes), dtype=complex).ravel()
        for medium, profile, offsets, of_values, of_slopes in self._terms:
            rho, eta = profile * medium.factors(omega)[:, None] - 1
            wave = np.exp(1j * omega * abs(offsets)) / 2
            if eta.any():
                matrix -= of_values @ (1j * omega * eta * wave)
            if rho.any():
                matrix -= of_slopes @ (rho * np.sign(offsets) * wave)
        return matrix.reshape(len(self.nodes), -1)
