"""The scalar Green function of a uniform medium, and its direct sum over sources."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fenics_resonances.exteriors.exterior import Radiation
from fenics_resonances.exteriors.free_waves import FreeWaves

# No source is further from the centre than this.
REACH_OF_SOURCES = 1.1
# A source is never taken to be nearer to a target than this.
NEAREST = 1e-10
# A spline of the kernel has so many evenly spaced knots for each radian.
KNOTS_PER_RADIAN = 40
# It has so many more, which crowd towards the singularity.
CROWDED_KNOTS = 3000
# Knots that agree to so many decimals are one.
DECIMALS_OF_KNOTS = 14
# The spline repays its making when it is evaluated this many times for each knot.
USES_PER_KNOT = 20

# A function of distances, which gives the modes along a new last axis.
Kernel = Callable[[np.ndarray], np.ndarray]


class DirectSum:
    """A `Radiation` that visits every pair of a target and a source. Splines stand in for Φ if that is cheaper.

    Args:
        waves: They give Φ.
        omega: The frequency of each field.
        longest: No pair is further apart than this.
        evaluations: About how many pairs there will be.
    """

    def __init__(self, waves: FreeWaves, omega: np.ndarray, longest: float, evaluations: float) -> None:
        def value(r: np.ndarray) -> np.ndarray:
            return waves.green(omega, r[..., None])

        def slope_over_r(r: np.ndarray) -> np.ndarray:
            return waves.green_slope(omega, r[..., None]) / r[..., None]

        self._modes = len(omega)
        self._value: Kernel = value
        self._slope_over_r: Kernel = slope_over_r
        even_knots = int(KNOTS_PER_RADIAN * abs(omega).max() * longest)
        if evaluations > USES_PER_KNOT * (even_knots + CROWDED_KNOTS):
            from scipy.interpolate import CubicSpline

            crowded = np.geomspace(NEAREST, longest, CROWDED_KNOTS)
            even = np.linspace(NEAREST, longest, even_knots)
            knots = np.unique(np.append(crowded, even).round(DECIMALS_OF_KNOTS))
            self._value = CubicSpline(knots, value(knots))
            self._slope_over_r = CubicSpline(knots, slope_over_r(knots))

    def __call__(
        self,
        targets: np.ndarray,
        points: np.ndarray,
        monopoles: np.ndarray | None,
        dipoles: np.ndarray | None,
        counted: np.ndarray,
    ) -> np.ndarray:
        offsets = points - targets[:, None]
        squares = np.einsum("tpx,tpx->tp", offsets, offsets)
        r = np.maximum(np.sqrt(squares), NEAREST)
        field = np.zeros((len(targets), self._modes), complex)
        if monopoles is not None:
            field += np.einsum("tp,tpm->tm", counted, self._value(r) * monopoles)
        if dipoles is not None:
            # ∇_yΦ·d = (Φ'/r) (y - x)·d
            axes = range(offsets.shape[2])
            radial = sum(offsets[..., i, None] * dipoles[..., i, :] for i in axes)
            field += np.einsum("tp,tpm->tm", counted, self._slope_over_r(r) * radial)
        return field


@dataclass(frozen=True)
class UniformGreenFunction:
    """A `GreenFunction` that depends on the distance alone."""

    waves: FreeWaves
    is_integrable = True

    def between(self, omega: complex, targets: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        offsets = points - targets
        r = np.sqrt(np.einsum("px,px->p", offsets, offsets))
        slope_over_r = self.waves.green_slope(omega, r) / r
        return self.waves.green(omega, r), slope_over_r[:, None] * offsets

    def radiation(self, omega: np.ndarray, targets: np.ndarray, evaluations: float) -> Radiation:
        furthest = np.linalg.norm(targets, axis=1).max(initial=0)
        return DirectSum(self.waves, omega, furthest + REACH_OF_SOURCES, evaluations)
