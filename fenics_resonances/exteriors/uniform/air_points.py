"""Points in the ring of air between the unit ball and the truncation, and the field that sources radiate to them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from fenics_resonances.assembly.truncation import Truncation
from fenics_resonances.exteriors.exterior import SourcesOn
from fenics_resonances.exteriors.free_waves import FreeWaves
from fenics_resonances.fields.space import Space
from fenics_resonances.formulations.sources import Sources
from fenics_resonances.geometries.frame import Frame

# The number of points at which the sorting test compares u with K(ω)u.
AIR_POINTS = 12
# They begin at this share of the way across the ring, away from the sources.
INNERMOST = 0.6
# They end at this share, inside the mesh.
OUTERMOST = 0.95
# Round an axis, the kernel has orders up to ω, and beyond that falls by the points' radius with each. The rule follows
# it down by e to this power.
KERNEL_DECAY = 8
# That rule takes no point to be nearer to the centre than this.
NEAREST_POINT = 1.01

# From sources, their modes' frequencies and some points, gives what `AirPoints.field` returns.
SourceSum = Callable[[Iterable[Sources], np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class UniformAirPoints:
    """`AirPoints` in a ball of air.

    Attributes:
        sum_sources: The sum over sources with the scalar or the dyadic Green function.
    """

    waves: FreeWaves
    frame: Frame
    sum_sources: SourceSum

    def points(self, space: Space, truncation: Truncation) -> np.ndarray:
        if truncation.is_closed:
            return np.empty((0, self.waves.dimension))
        # Multiples of an irrational number spread evenly, in no step with the directions.
        spread = np.arange(AIR_POINTS) * 2**0.5 % 1
        shares = INNERMOST + (OUTERMOST - INNERMOST) * spread
        radii = 1 + (truncation.domain.reach - 1) * shares
        directions = self.frame.folded(self.waves.spread_directions(AIR_POINTS))
        return directions * radii[:, None]

    def field(
        self, space: Space, sources_on: SourcesOn, omega: np.ndarray, truncation: Truncation
    ) -> tuple[np.ndarray, np.ndarray]:
        points = self.points(space, truncation)
        nearest = max(np.linalg.norm(points, axis=1).min(), NEAREST_POINT)
        wavenumber = abs(omega).max()
        # On its way to the radius r, the azimuthal order m decays at least at the rate √(m²/r² - k²).
        squared_rate = (space.sector.order / nearest) ** 2 - wavenumber**2
        decay = (nearest - 1) * np.sqrt(max(squared_rate, 0))
        if decay > KERNEL_DECAY:
            # The wave can't tunnel that far, so K u is nothing there, and only the sources' strength is needed.
            field, strength = self.sum_sources(sources_on(space), omega, points)
            return np.zeros_like(field), strength
        highest_order = wavenumber + KERNEL_DECAY / np.log(nearest)
        pieces = sources_on(space.resolving(highest_order))
        return self.sum_sources(pieces, omega, points)
