"""The separated solution in 1D: the wave that leaves a stack of slabs to the left."""

import numpy as np

from fenics_resonances.exact.transfer import Position, SeparatedSolution, State


class SlabSolution(SeparatedSolution):
    """It is exp(-iω(x - x₀)) left of the first edge x₀. Across a distance s within a slab,

    u(x + s) = u cos ks + ρu' sin ks/(ρk),    ρu'(x + s) = ρu' cos ks - u ρk sin ks.
    """

    @property
    def multiplicity(self) -> int:
        return 1

    def state(self, region: int, omega: np.ndarray, r: Position) -> State:
        edges = self.structure.edges
        if region < 0:
            leftward = np.exp(-1j * omega * (r - edges[0]))
            return State(leftward, -1j * omega * leftward)
        start = edges[region]
        entering = self.state(region - 1, omega, start)
        rho, k = self._wave(region, omega)
        phase = k * (r - start)
        cos = np.cos(phase)
        sin = np.sin(phase)
        admittance = rho * k
        u = entering.u * cos + entering.flux * sin / admittance
        flux = entering.flux * cos - entering.u * admittance * sin
        return State(u, flux)

    def outgoing(self, omega: np.ndarray, r: Position) -> State:
        rightward = np.exp(1j * omega * r)
        return State(rightward, 1j * omega * rightward)
