"""What a truncation is made for. All lengths and frequencies are scaled."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fenics_resonances.geometries.domains import Domain
from fenics_resonances.problem.settings import Settings
from fenics_resonances.scaled.continuum import Continuum
from fenics_resonances.scaled.structure import ScaledStructure
from fenics_resonances.scaled.waves import Waves

# The air round the resonators is about one cell thick, which is this phase of the shortest wave: more would only breed
# spurious modes. It follows the wavelength, not the mesh, so that every discretisation has the same domain.
RING_PHASE = 6.0
# A thinner ring would need too many harmonics, or shells of a PML.
THINNEST_RING = 0.15
# The thickest ring, by the dimension of the mesh. In more dimensions, those harmonics and shells cost more.
THICKEST_RING = {1: 0.2, 2: 0.35, 3: 0.5}


class Branch(NamedTuple):
    """Samples of a part of the window, and the layers' continuum as seen from there."""

    omega: np.ndarray
    continuum: Continuum


@dataclass(frozen=True)
class Requirements:
    """What a truncation is made for. It keeps the user's settings, and otherwise meets the accuracy.

    Attributes:
        kind: "dtn" or "pml".
        settings: The user's `[solver]` table, whose lengths aren't scaled.
        waves: The structure, and the wavenumbers in its regions.
        omega: Samples of the searched frequencies.
        accuracy: The relative error that the truncation may cause in an eigenvalue.
        domain: The domain of a supplied mesh, if there is one.
        degree: The elements' degree that should meet the accuracy.
        phase: Gives the kh that a cell of that degree can hold, to meet both the tolerance and a given accuracy.
        branches: The window's parts on the two sides of a duct's cut-offs, or else the whole of it.
        least_radius: The radius that the mesher needs, if the user gives none.
    """

    kind: str
    settings: Settings
    waves: Waves
    omega: np.ndarray
    accuracy: float
    domain: Domain | None
    degree: int
    phase: Callable[[float], float]
    branches: Sequence[Branch]
    least_radius: float = 0.0

    @property
    def structure(self) -> ScaledStructure:
        return self.waves.structure

    @property
    def length(self) -> float:
        """The scaled unit of length, in the unit of the settings."""
        return self.structure.frame.length

    @property
    def margin(self) -> float:
        """The distance from the resonators to the truncation, unless the user says otherwise."""
        # High orders leave the air nearly empty, so it needn't be thin for their short waves.
        wavenumber = 1.0
        if not self.settings.is_whispering:
            wavenumber = self.waves.largest_wavenumber(self.omega).max()
        thickest = THICKEST_RING[self.structure.frame.mesh_dimension]
        return float(np.clip(RING_PHASE / wavenumber, THINNEST_RING, thickest))

    @property
    def extent(self) -> np.ndarray:
        """The two corners of the box round the shapes. With the margin, it reaches at least to any given radius."""
        lower, upper = self.waves.survey.extent
        if radius := self.settings.radius:
            half_side = radius / self.length - self.margin
            lower = np.minimum(lower, -half_side)
            upper = np.maximum(upper, half_side)
        return np.array([lower, upper])
