"""What the rest of the program may ask of an exterior. All lengths and frequencies are scaled."""

from collections.abc import Iterable, Sequence
from typing import Any, Protocol

import numpy as np

from fenics_resonances.assembly.truncation import Truncation
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.formulations.sources import Incident, Sources
from fenics_resonances.problem.settings import Settings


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


class Exterior(Protocol):
    """The reference medium round the resonators, in which their induced sources radiate."""

    # Its truncations.

    def truncation(
        self, settings: Settings, omega: np.ndarray, wavenumber: float, accuracy: float, radius: float | None
    ) -> Truncation:
        """One that keeps the user's settings, and otherwise meets the accuracy at these frequencies.

        Args:
            wavenumber: The largest in the structure.
            radius: That of a supplied mesh.
        """

    def stored_truncation(self, stored: dict[str, Any]) -> Truncation:
        """The inverse of `Truncation.stored`."""

    # Its Green function.

    def green_function(self, omega: complex, targets: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Φ(x, y) and ∇_yΦ for pairs of a target x and a point y, which are rows."""

    def radiation(self, omega: np.ndarray, targets: np.ndarray, evaluations: float) -> Radiation:
        """For these targets, near the sources or far. It will be asked for about so many pairs of points."""

    def sample_points(self, radius: float) -> np.ndarray:
        """A few points for the sorting test, between the resonators and a truncation at this radius."""

    def at_sample_points(
        self, pieces: Iterable[Sources], omega: np.ndarray, points: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The sources' field by (point, [component,] field), and for each the sum of their contributions' moduli."""

    def emitted_power(self, omega: np.ndarray) -> np.ndarray:
        """Im Φ(x, x), to which the power of a point source without the resonators is proportional."""

    # Waves that come in and go out.

    def polarisation(self, direction: np.ndarray | None, given: Sequence[complex] | None) -> np.ndarray:
        """The unit amplitude of a wave along a direction, or without one of a point source. A scalar's is 1."""

    def plane_wave(
        self, direction: np.ndarray, polarisation: np.ndarray, omega: complex, points: np.ndarray, sector: Sector
    ) -> Incident:
        """The part in a sector of one along a unit vector."""

    def directions(self, given: np.ndarray) -> np.ndarray:
        """Unit vectors along a last axis, from directions as users give them."""

    def direction_rule(self, wavenumber: float, sector: Sector) -> tuple[np.ndarray, np.ndarray]:
        """Directions and weights that integrate the intensity from a sector's sources in the unit ball."""

    def highest_order(self, wavenumber: float) -> int:
        """The azimuthal order up to which a plane wave with this wavenumber reaches into the unit ball."""

    def far_amplitudes(
        self, pieces: Iterable[Sources], omega: complex, directions: np.ndarray, sector: Sector
    ) -> np.ndarray:
        """A(x̂) of one field's sources. It is what a plane wave from x̂ does to them, so reciprocity is exact."""

    def far_factor(self, omega: np.ndarray | complex) -> np.ndarray:
        """c in u → c A(x̂) exp(iω|x|) / |x|^((d-1)/2)."""
