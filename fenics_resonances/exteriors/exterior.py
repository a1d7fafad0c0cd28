"""What the rest of the program may ask of an exterior. All lengths and frequencies are scaled."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from fenics_resonances.assembly.truncation import Truncation
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.fields.space import Space
from fenics_resonances.formulations.sources import Incident, Sources
from fenics_resonances.geometries.domains import Domain
from fenics_resonances.problem.settings import Settings
from fenics_resonances.scaled.continuum import Continuum
from fenics_resonances.scaled.waves import Waves

# The air round the resonators is about one cell thick, which is this phase of the shortest wave: more would only breed
# spurious modes. It follows the wavelength, not the mesh, so that every discretisation has the same domain.
RING_PHASE = 6.0
# A thinner ring would need too many harmonics, or shells of a PML. In more dimensions they cost more.
THINNEST_RING, THICKEST_RING = 0.15, {1: 0.2, 2: 0.35, 3: 0.5}


class Branch(NamedTuple):
    """Samples of a part of the window, and the layers' continuum as seen from there."""

    omega: np.ndarray
    continuum: Continuum


@dataclass(frozen=True)
class Demand:
    """What a truncation is made for. It keeps the user's settings, and otherwise meets the accuracy.

    Attributes:
        kind: "dtn" or "pml".
        omega: Samples of the searched frequencies.
        domain: That of a supplied mesh.
        degree: The one that should meet the accuracy.
        phase: The kh that a cell of that degree can hold, to meet the tolerance and another accuracy too.
        branches: The window's parts on the two sides of a duct's cut-offs, or else the whole of it.
        least_radius: That which the mesher needs, if the user gives none.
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
    def margin(self) -> float:
        """From the resonators to the truncation, unless the user says otherwise."""
        # High orders leave the air nearly empty, so it needn't be thin for their short waves.
        wavenumber = 1.0 if self.settings.is_whispering else self.waves.shortest(self.omega).max()
        thickest = THICKEST_RING[self.waves.structure.frame.mesh_dimension]
        return float(np.clip(RING_PHASE / wavenumber, THINNEST_RING, thickest))


class Radiation(Protocol):
    """Σ Φ s + ∇Φ·d for some frequencies, which may be asked at many points."""

    def __call__(
        self,
        targets: np.ndarray,
        points: np.ndarray,
        monopoles: np.ndarray | None,
        dipoles: np.ndarray | None,
        counted: np.ndarray,
    ) -> np.ndarray:
        """By (target, [component,] field). Sources are by ([target,] point, ...); `counted` weighs each pair."""


@runtime_checkable
class ContinuesFields(Protocol):
    """An exterior that has no K(ω) at any point, but can carry a field on from the edge of the mesh."""

    def field_beyond(
        self,
        space: Space,
        truncation: Truncation,
        omega: complex,
        field: np.ndarray,
        points: np.ndarray,
        is_derivative: bool,
    ) -> np.ndarray:
        """One column, or its gradient or curl, by (point, component) at rows outside the mesh. Collective."""


class Exterior(Protocol):
    """The reference medium round the resonators, in which their induced sources radiate."""

    # Its truncations.

    def truncation(self, demand: Demand) -> Truncation:
        """One of those that suit it."""

    def stored_truncation(self, stored: dict[str, Any]) -> Truncation:
        """The inverse of `Truncation.stored`."""

    # Its Green function.

    def green_function(self, omega: complex, targets: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Φ(x, y) and ∇_yΦ for pairs of a target x and a point y, which are rows."""

    def radiation(self, omega: np.ndarray, targets: np.ndarray, evaluations: float) -> Radiation:
        """For these targets, near the sources or far. It will be asked for about so many pairs of points."""

    def sample_points(self, space: Space, truncation: Truncation) -> np.ndarray:
        """A few points for the sorting test, between the resonators and the truncation. None where it doesn't apply."""

    def at_sample_points(
        self, space: Space, sources_on: Callable[[Space], Iterable[Sources]], omega: np.ndarray, truncation: Truncation
    ) -> tuple[np.ndarray, np.ndarray]:
        """This rank's part of the sources' field by (point, [component,] field), and of their contributions' moduli.

        Args:
            sources_on: Gives them on a view of the space, so that the exterior may choose the rule round an axis.
        """

    def emitted_power(self, omega: np.ndarray) -> np.ndarray:
        """Im Φ(x, x) of the background alone, to which the power of a point source there is proportional."""

    # Waves that come in and go out.

    @property
    def is_uniform(self) -> bool:
        """Whether it is one medium. Only then do multipoles mean anything, and volume sources give the far field."""

    @property
    def only_radiates(self) -> bool:
        """Whether all the power that leaves the resonators reaches the far field."""

    def incidence(self, given: Sequence[float] | None) -> np.ndarray:
        """The unit vector along which a plane wave comes in, from the direction that a user gives, if any."""

    def polarisation(self, direction: np.ndarray | None, given: Sequence[complex] | None) -> np.ndarray:
        """The unit amplitude of a wave along a direction, or without one of a point source. A scalar's is 1."""

    def plane_wave(
        self, direction: np.ndarray, polarisation: np.ndarray, omega: complex, points: np.ndarray, sector: Sector
    ) -> Incident:
        """The part in a sector of one that comes in along a unit vector, with all that the exterior makes of it."""

    def shadow(
        self, pieces: Sequence[Sources], omega: complex, direction: np.ndarray, polarisation: np.ndarray, sector: Sector
    ) -> complex:
        """The optical theorem's amplitude: its imaginary part is the power that the sources take from that wave."""

    def directions(self, given: np.ndarray) -> np.ndarray:
        """Unit vectors along a last axis, from directions as users give them."""

    def is_open(self, directions: np.ndarray) -> np.ndarray:
        """Along which unit vectors there is a far field."""

    def direction_rule(self, wavenumber: float, sector: Sector) -> tuple[np.ndarray, np.ndarray]:
        """Directions and weights that integrate the intensity from a sector's sources in the physical domain.

        Each mirror plane maps the rule to itself, and holds none of its directions.
        """

    def highest_order(self, wavenumber: float) -> int:
        """The azimuthal order up to which a plane wave with this wavenumber in the background reaches the unit ball."""

    def far_amplitudes(
        self, pieces: Iterable[Sources], omega: complex, directions: np.ndarray, sector: Sector
    ) -> np.ndarray:
        """A(x̂) of one field's sources. It is what a plane wave from x̂ does to them, so reciprocity is exact."""

    def far_factor(self, omega: np.ndarray | complex, directions: np.ndarray) -> np.ndarray:
        """c in u → c A(x̂) exp(ik|x|) / |x|^((d-1)/2), by ([frequency,] direction)."""

    def admittance(self, omega: np.ndarray | float, directions: np.ndarray) -> np.ndarray:
        """ρk, by ([frequency,] direction) at real frequencies: the intensity of a wave of unit amplitude out there."""
