"""An exact resonance, and its fields."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from fenics_resonances.exact.shells import LEAST_RADIUS
from fenics_resonances.exact.transfer import Profile, SeparatedSolution
from fenics_resonances.exteriors.harmonics import Family, real_harmonics, vector_harmonics


@dataclass(frozen=True)
class ExactResonance:
    """A root of the separated problem.

    Attributes:
        frequency: In the unit of the window.
        order: The angular order m in 2D, l in 3D, and 0 in 1D.
        multiplicity: The number of its independent fields.
    """

    frequency: complex
    order: int
    multiplicity: int
    _solution: SeparatedSolution = field(repr=False)

    @property
    def family(self) -> str:
        """For light in 3D, "electric" or "magnetic"; otherwise "scalar"."""
        return self._solution.law.family.value

    @property
    def _omega(self) -> complex:
        """The scaled frequency."""
        return self.frequency / self._solution.structure.scales.frequency

    def _radial_profile(self, x: np.ndarray) -> Profile:
        return self._solution.profile(self._omega, np.linalg.norm(x, axis=1))

    def _harmonics(self, x: np.ndarray) -> np.ndarray:
        """The harmonics Y of its order, by (point, harmonic)."""
        return real_harmonics(x, self.order)[:, -self.multiplicity :]

    def _vector_harmonics(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """U = r∇Y/√(l(l + 1)) and X = r̂ × U of its order, each by (point, coordinate, harmonic)."""
        up_to_order = vector_harmonics(x, self.order)
        alternating = up_to_order[..., -2 * self.multiplicity :]
        return alternating[..., 0::2], alternating[..., 1::2]

    def _scalar_fields(self, x: np.ndarray) -> np.ndarray:
        """u(x) in 1D, and otherwise u(r)Y."""
        if self._solution.structure.dimension == 1:
            return self._solution.profile(self._omega, x[:, 0]).u[:, None]
        return self._radial_profile(x).u[:, None] * self._harmonics(x)

    def _magnetic_multipoles(self, x: np.ndarray) -> np.ndarray:
        """E = uX."""
        _, harmonic_x = self._vector_harmonics(x)
        return self._radial_profile(x).u[:, None, None] * harmonic_x

    def _electric_multipoles(self, x: np.ndarray) -> np.ndarray:
        """E = -curl(uX)/(ωε) = (√(l(l + 1)) ρu Y r̂/r + ρ(u' + u/r) U)/ω, where ρ = 1/ε."""
        # The centre has no direction r̂, but E is continuous there.
        is_centre = np.linalg.norm(x, axis=1, keepdims=True) < LEAST_RADIUS
        x = np.where(is_centre, (LEAST_RADIUS, 0, 0), x)

        u, flux, rho = self._radial_profile(x)
        harmonic_u, _ = self._vector_harmonics(x)
        tangential = flux[:, None, None] * harmonic_u

        r = np.linalg.norm(x, axis=1)
        direction = x / r[:, None]
        angular_momentum = np.sqrt(self.order * (self.order + 1))
        strength = angular_momentum * rho * u / r
        radial = np.einsum("p,px,ph->pxh", strength, direction, self._harmonics(x))
        return (radial + tangential) / self._omega

    def fields(self, points: ArrayLike) -> np.ndarray:
        """A basis of its fields, normalised as `Mode.field` is.

        Args:
            points: In the user's lengths, with the coordinates along the last axis. In 1D they are plain numbers.

        Returns:
            The values by (..., field), or for light in 3D those of E by (..., component, field).
        """
        structure = self._solution.structure
        family = self._solution.law.family
        x = structure.scaled_points(points)
        rows = x.reshape(-1, structure.dimension)
        if family is Family.ELECTRIC:
            values = self._electric_multipoles(rows)
        elif family is Family.MAGNETIC:
            values = self._magnetic_multipoles(rows)
        else:
            values = self._scalar_fields(rows)
        shape = x.shape[:-1] + values.shape[1:]
        return structure.amplitude * values.reshape(shape)

    def fit(self, points: ArrayLike, values: ArrayLike) -> np.ndarray:
        """The coefficients of the combination of `fields` that is closest to values at points (least squares)."""
        basis = self.fields(points).reshape(-1, self.multiplicity)
        return np.linalg.lstsq(basis, np.ravel(values))[0]
