"""What the rest of the program may ask of an exterior, in one part for each kind of caller.

An exterior is the reference medium round the resonators, in which their induced sources radiate. Its Green function is
Φ. All lengths and frequencies are scaled, and points and directions are rows unless a method says otherwise.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fenics_resonances.assembly.truncation import Stored, Truncation
from fenics_resonances.exteriors.truncations.requirements import Requirements
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.fields.space import Space
from fenics_resonances.formulations.sources import Incident, Sources

# Gives the modes' sources on a view of their space, so that an exterior may choose the rule round an axis.
SourcesOn = Callable[[Space], Iterable[Sources]]


class Truncations(Protocol):
    """The truncations that suit an exterior. Planning and the archive need them."""

    def chosen(self, requirements: Requirements) -> Truncation:
        """One that meets the requirements, or has deficiencies that say where it doesn't."""

    def restored(self, stored: Stored) -> Truncation:
        """The inverse of `Truncation.stored`."""


class AirPoints(Protocol):
    """K(ω)u at a few points between the resonators and the truncation. The sorting test needs it."""

    def points(self, space: Space, truncation: Truncation) -> np.ndarray:
        """The air points. There are none where the test doesn't apply."""

    def field(
        self, space: Space, sources_on: SourcesOn, omega: np.ndarray, truncation: Truncation
    ) -> tuple[np.ndarray, np.ndarray]:
        """This rank's part of what some modes' sources radiate to the air points.

        Args:
            space: The modes' space, in their sector.
            sources_on: Gives their sources, with one field for each mode.
            omega: Each mode's frequency.
            truncation: The one that the modes were found with.

        Returns:
            The field by (point, [component,] mode), and for each mode the sum of its sources' contributions' moduli.
        """


class FarField(Protocol):
    """The waves that leave. The energy balance, responses and radiation patterns need them."""

    @property
    def half_spaces(self) -> tuple[str, ...]:
        """The names of those between which a response divides the radiated power: none, or "up" and "down"."""

    @property
    def takes_all_power(self) -> bool:
        """Whether all the power that leaves the resonators gets there. Layers may guide or absorb some."""

    @property
    def reaches_all_sources(self) -> bool:
        """Whether its waves are known wherever a resonator may lie. A shape may be carved out of a layer's wall."""

    def directions(self, given: np.ndarray) -> np.ndarray:
        """Unit vectors along a last axis, from directions as users give them."""

    def is_open(self, directions: np.ndarray) -> np.ndarray:
        """Along which unit vectors there is a far field."""

    def direction_rule(self, wavenumber: float, sector: Sector) -> tuple[np.ndarray, np.ndarray]:
        """Directions and weights that integrate the intensity from a sector's sources in the physical domain.

        Each mirror plane maps the rule to itself, and holds none of its directions.
        """

    def shares_of_mesh(self, directions: np.ndarray) -> np.ndarray:
        """For each direction of that rule, the share of its power that counts for the meshed side of the mirrors."""

    def highest_order(self, wavenumber: float) -> int:
        """The azimuthal order up to which the unit ball radiates, at this wavenumber in the background."""

    def amplitudes(
        self, pieces: Iterable[Sources], omega: complex, directions: np.ndarray, sector: Sector
    ) -> np.ndarray:
        """The amplitude A(x̂). It is what a plane wave from x̂ does to the sources, so reciprocity is exact.

        Args:
            pieces: The sources of one field.
            omega: Their frequency.
            directions: The unit vectors x̂.
            sector: That of the field.

        Returns:
            A by (direction, [component]).
        """

    def factor(self, omega: np.ndarray | complex, directions: np.ndarray) -> np.ndarray:
        """c in u → c A(x̂) exp(ik|x|) / |x|^((d-1)/2), by ([frequency,] direction)."""

    def admittance(self, omega: np.ndarray | float, directions: np.ndarray) -> np.ndarray:
        """ρk, by ([frequency,] direction) at real frequencies: the intensity of a wave of unit amplitude out there."""


class IncidentWaves(Protocol):
    """Plane waves and point sources. The driven problem and Purcell factors need them."""

    def direction(self, given: Sequence[float] | None) -> np.ndarray:
        """The unit vector along which a plane wave comes in, from the direction that a user gives, if any."""

    def polarisation(self, direction: np.ndarray | None, given: Sequence[complex] | None) -> np.ndarray:
        """The unit amplitude of a wave along a direction, or without one of a point source. A scalar's is 1."""

    def emitted_power(self, omega: np.ndarray) -> np.ndarray:
        """Im Φ(x, x) of the background alone, to which the power of a point source there is proportional."""

    def plane_wave(
        self, direction: np.ndarray, polarisation: np.ndarray, omega: complex, points: np.ndarray, sector: Sector
    ) -> Incident:
        """A plane wave, with all that the exterior makes of it.

        Args:
            direction: The unit vector along which it comes in.
            polarisation: Its unit amplitude.
            omega: Its frequency.
            points: Where it is wanted, with the coordinates on the last axis.
            sector: Only the wave's part in this one is given.
        """

    def forward_amplitude(
        self, pieces: Sequence[Sources], omega: complex, direction: np.ndarray, polarisation: np.ndarray, sector: Sector
    ) -> complex:
        """The optical theorem's amplitude: its imaginary part is the power that sources take from a plane wave.

        Args:
            pieces: The sources of one field.
            omega, direction, polarisation, sector: As for `plane_wave`.
        """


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


class GreenFunction(Protocol):
    """Φ between any two points. K(ω) in full needs it."""

    @property
    def is_integrable(self) -> bool:
        """Whether its singularity is, so that K(ω)u exists inside the resonators too."""

    def between(self, omega: complex, targets: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The scalar Φ(x, y) by pair, and ∇_yΦ by (pair, coordinate).

        Args:
            omega: The frequency.
            targets: x of each pair.
            points: y of each pair.
        """

    def radiation(self, omega: np.ndarray, targets: np.ndarray, evaluations: float) -> Radiation:
        """The sum over sources, prepared for one use.

        Args:
            omega: The frequency of each field.
            targets: Where the sum will be asked for, near the sources or far.
            evaluations: About how many pairs of a target and a source there will be.
        """


class Continuation(Protocol):
    """Carries a field on from the edge of the mesh, where there is no `GreenFunction` to do that."""

    def __call__(
        self,
        space: Space,
        truncation: Truncation,
        omega: complex,
        field: np.ndarray,
        points: np.ndarray,
        is_derivative: bool,
    ) -> np.ndarray:
        """One column, or its gradient or curl, by (point, component) at points outside the mesh. Collective."""


@dataclass(frozen=True)
class Exterior:
    """All the parts of one exterior.

    Attributes:
        green_function, continuation: It has at least one of the two.
        key: That of the problem which it comes from, for messages.
        has_point_sources: Whether `incident` gives the power of a point source, and its plane waves are the exterior's.
        has_multipoles: Whether its outgoing waves are those of electric and magnetic multipoles.
    """

    truncations: Truncations
    air_points: AirPoints
    far_field: FarField
    incident: IncidentWaves
    green_function: GreenFunction | None = None
    continuation: Continuation | None = None
    key: str = "background"
    has_point_sources: bool = True
    has_multipoles: bool = False
