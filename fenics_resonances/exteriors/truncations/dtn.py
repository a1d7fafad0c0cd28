"""The Dirichlet-to-Neumann map on a circle or a sphere, and the choice of its harmonics.

dtn_symbols.py has the factor by which it multiplies each harmonic, and dtn_boundary.py its matrices.
"""

from dataclasses import dataclass, field

import numpy as np

from fenics_resonances.assembly.outer_boundary import BoundaryAssembler
from fenics_resonances.assembly.truncation import Boundary, PlainTruncation, Stored
from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.exteriors.harmonics import harmonic_orders
from fenics_resonances.exteriors.truncations.dtn_boundary import DtNBoundary
from fenics_resonances.exteriors.truncations.open_ends import Ends
from fenics_resonances.exteriors.truncations.requirements import Requirements
from fenics_resonances.exteriors.truncations.storing import stored_fields
from fenics_resonances.geometries.domains import BallOfAir
from fenics_resonances.scaled.structure import ScaledStructure

# The highest order that is chosen unasked, by the dimension of the mesh.
MOST_HARMONICS = {1: 0, 2: 500, 3: 60}
# An omitted order may return from the boundary with this multiple of the accuracy, if no mode can be of that order.
# It then holds little of any.
ECHO = 30
# All the orders that propagate at the boundary are kept, and so many more.
SPARE_ORDERS = 2
# A wave's decay across the ring of air is integrated on so many radii.
SAMPLED_RADII = 50
# The symbols are fitted to this share of the accuracy.
FIT_SHARE = 1e-3
# Rounding allows no better fit than this.
BEST_FIT = 1e-13


def _allowed_echoes(requirements: Requirements, orders: np.ndarray) -> np.ndarray:
    """The amplitude with which a wave of each order may return from the boundary.

    A mode that runs round the structure has at most its wavenumber for its order, but a plasmon may have any.
    """
    waves = requirements.waves
    omega = requirements.omega
    if waves.has_plasmons:
        return requirements.accuracy / waves.plasmon_sensitivity(omega, orders)
    may_be_a_mode = orders < waves.largest_wavenumber(omega).max()
    return requirements.accuracy * np.where(may_be_a_mode, 1, ECHO)


def _harmonics_needed(requirements: Requirements, radius: float) -> int:
    """The order beyond which a wave is too weak, after crossing the ring and back, to matter.

    By WKB, the order n returns with exp(-2 ∫ √(n²/r² - k²) dr), from r = 1 to the boundary.
    """
    most = MOST_HARMONICS[requirements.structure.frame.mesh_dimension]
    orders = np.arange(most + 1)
    first_omitted = orders[:, None] + 1
    wavenumber = abs(requirements.omega).max()
    r = np.linspace(1, radius, SAMPLED_RADII)
    squared_rate = first_omitted**2 / r**2 - wavenumber**2
    decay_rate = np.sqrt(np.maximum(squared_rate, 0))
    decay = 2 * np.trapezoid(decay_rate, r)

    is_faint = decay >= -np.log(_allowed_echoes(requirements, orders))
    holds_propagating = orders >= wavenumber * radius + SPARE_ORDERS
    enough = orders[is_faint & holds_propagating]
    return int(enough[0]) if len(enough) else most


def _deficiencies(requirements: Requirements, radius: float, harmonics: int) -> list[str]:
    """A warning if the map omits an order that propagates at the boundary."""
    propagating = int(requirements.omega.real.max() * radius)
    if requirements.structure.dimension == 1 or harmonics >= propagating:
        return []
    return [
        f"the DtN map has {harmonics} harmonics, and needs at least {propagating} in this window; "
        "raise solver.harmonics, or leave it out"
    ]


@dataclass(frozen=True)
class DtN(PlainTruncation):
    """The map at `radius` up to the order `harmonics`, fitted to `accuracy` in `box`.

    `Truncation` describes the methods. The fields' names are keys of stored results.
    """

    radius: float
    harmonics: int
    box: FrequencyBox
    accuracy: float
    deficiencies: list[str] = field(default_factory=list)
    stretch = None

    @classmethod
    def chosen(cls, requirements: Requirements, radius: float) -> "DtN":
        """The map at a radius, with the user's harmonics or else as many as the accuracy needs."""
        harmonics = requirements.settings.harmonics
        if harmonics is None:
            harmonics = _harmonics_needed(requirements, radius)
        box = requirements.structure.window.surroundings
        accuracy = max(FIT_SHARE * requirements.accuracy, BEST_FIT)
        deficiencies = _deficiencies(requirements, radius, harmonics)
        return cls(radius, harmonics, box, accuracy, deficiencies)

    @classmethod
    def from_stored(cls, stored: Stored) -> "DtN":
        """The inverse of `stored`."""
        box = FrequencyBox(**stored["box"])
        return cls(stored["radius"], stored["harmonics"], box, stored["accuracy"])

    @property
    def domain(self) -> BallOfAir:
        return BallOfAir(self.radius)

    def on(self, assembler: BoundaryAssembler, structure: ScaledStructure) -> Boundary:
        if structure.dimension == 1:
            return Ends(assembler, structure)
        return DtNBoundary(assembler, structure, self.radius, self.harmonics, self.box, self.accuracy)

    def dense_unknowns(self, dimension: int) -> int:
        if dimension == 1:
            return 0
        return len(harmonic_orders(dimension, self.harmonics))

    def settings(self, length: float) -> dict[str, float]:
        return {"radius": self.radius * length, "harmonics": self.harmonics}

    def stored(self) -> Stored:
        return stored_fields(self)
