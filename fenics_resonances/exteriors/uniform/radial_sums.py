"""The field of many sources, for many modes, where the Green function depends on the distance alone."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.polynomial import chebyshev

from fenics_resonances.exteriors.free_waves import FreeWaves
from fenics_resonances.fields.patch import real_product
from fenics_resonances.formulations.sources import Sources

# A source is never taken to be nearer to a target than this.
NEAREST = 1e-10
# A spline of the kernel has so many knots for each radian, and so many more that crowd towards the singularity.
KNOTS_PER_RADIAN, CROWDED_KNOTS = 40, 3000
# It repays its making when it is evaluated this many times for each knot.
USES_PER_KNOT = 20
# Chebyshev terms: the fewest, more for each radian (half of which the series needs), and more near the singularity.
FEWEST_TERMS, TERMS_PER_RADIAN, TERMS_NEAR_SINGULARITY = 8, 0.55, 2
# Curved cells may reach a little beyond the unit ball, so the series covers this much more than the distances to it.
BELOW_SHORTEST, BEYOND_LONGEST = 0.9, 1.02

Kernel = Callable[[np.ndarray], np.ndarray]


class DirectSum:
    """An exterior's `Radiation` at distances up to `longest`. Splines stand in for the kernel if that is cheaper."""

    def __init__(self, waves: FreeWaves, omega: np.ndarray, longest: float, evaluations: float) -> None:
        self._value: Kernel = lambda r: waves.green(omega, r[..., None])
        self._slope_over_r: Kernel = lambda r: waves.green_slope(omega, r[..., None]) / r[..., None]
        self._modes = len(omega)
        even_knots = int(KNOTS_PER_RADIAN * abs(omega).max() * longest)
        if evaluations > USES_PER_KNOT * (even_knots + CROWDED_KNOTS):
            from scipy.interpolate import CubicSpline

            knots = np.append(np.geomspace(NEAREST, longest, CROWDED_KNOTS), np.linspace(NEAREST, longest, even_knots))
            knots = np.unique(knots.round(14))
            self._value, self._slope_over_r = (CubicSpline(knots, f(knots)) for f in (self._value, self._slope_over_r))

    def __call__(
        self,
        targets: np.ndarray,
        points: np.ndarray,
        monopoles: np.ndarray | None,
        dipoles: np.ndarray | None,
        counted: np.ndarray,
    ) -> np.ndarray:
        offsets = points - targets[:, None]
        r = np.maximum(np.sqrt(np.einsum("tpx,tpx->tp", offsets, offsets)), NEAREST)
        field = np.zeros((len(targets), self._modes), complex)
        if monopoles is not None:
            field += np.einsum("tp,tpm->tm", counted, self._value(r) * monopoles)
        if dipoles is not None:
            radial = sum(offsets[..., i, None] * dipoles[..., i, :] for i in range(offsets.shape[2]))
            field += np.einsum("tp,tpm->tm", counted, self._slope_over_r(r) * radial)
        return field


def sum_outside_unit_ball(
    waves: FreeWaves, pieces: Iterable[Sources], omega: np.ndarray, targets: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """As `Exterior.at_sample_points`.

    For each mode the kernel is a smooth function of distance there. In a Chebyshev basis of
    distance, one matrix product for each target serves all the modes.
    """
    reach = np.linalg.norm(targets, axis=1)
    shortest = BELOW_SHORTEST * (reach.min() - 1)
    longest = BEYOND_LONGEST * (reach.max() + 1)
    near_singularity = TERMS_NEAR_SINGULARITY * np.sqrt(longest / shortest) if waves.is_singular else 0
    terms = int(FEWEST_TERMS + TERMS_PER_RADIAN * abs(omega).max() * longest + near_singularity)
    nodes = chebyshev.chebpts1(terms)
    r = (shortest + (longest - shortest) * (nodes + 1) / 2)[:, None]
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, terms - 1))
    kernel, slope = waves.green(omega, r), waves.green_slope(omega, r)
    series, slope_series = to_series @ kernel, to_series @ slope

    field = np.zeros((len(targets), len(omega)), complex)
    strength = np.zeros(len(omega))
    for points, monopoles, dipoles in (sources.flat() for sources in pieces):
        if monopoles is not None:
            strength += abs(monopoles).sum(axis=0) * abs(kernel).min(axis=0)
        if dipoles is not None:
            strength += abs(dipoles).sum(axis=(0, 1)) * abs(slope).min(axis=0)
        for i, target in enumerate(targets):
            offsets = points - target
            distance = np.sqrt(np.einsum("pi,pi->p", offsets, offsets))
            basis = chebyshev.chebvander(2 * (distance - shortest) / (longest - shortest) - 1, terms - 1).T
            if monopoles is not None:
                field[i] += (series * real_product(basis, monopoles)).sum(axis=0)
            if dipoles is not None:
                radial = real_product((offsets / distance[:, None])[:, None], dipoles)[:, 0]
                field[i] += (slope_series * real_product(basis, radial)).sum(axis=0)
    return field, strength
