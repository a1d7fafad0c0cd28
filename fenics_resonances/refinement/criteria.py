"""What the levels of one sector on one mesh are judged by."""

from dataclasses import dataclass

from fenics_resonances.assembly.truncation import Truncation
from fenics_resonances.estimates.sampling import Sampling
from fenics_resonances.meshing.survey import Faceting
from fenics_resonances.planning.search_region import SearchRegion
from fenics_resonances.scatterer import Scatterer


@dataclass(frozen=True)
class Criteria:
    """The promise, and the facts of the problem and the mesh that are needed to test it.

    Attributes:
        search: The part of the window on the sector's branch.
        tolerance: The relative error that a resonance may have.
        threshold: The largest indicator that a resonance may have.
        sampling: How well the mesh holds the window's waves.
        faceting: How far a supplied mesh may be from its curves.
    """

    search: SearchRegion
    tolerance: float
    threshold: float
    scatterer: Scatterer
    truncation: Truncation
    sampling: Sampling
    faceting: Faceting | None
