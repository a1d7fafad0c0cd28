"""The sampled indicator of Araújo and Engström: the largest |u - K(ω)u| over a few points in the air."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from fenics_resonances.assembly.points import Probe, sphere_points
from fenics_resonances.assembly.space import Space, real_product
from fenics_resonances.parallel import total_of
from fenics_resonances.sorting.green import outgoing_green_function, outgoing_green_slope
from fenics_resonances.sorting.sources import induced_sources
from fenics_resonances.structure.scaling import Structure

AIR_POINTS = 12
# A point is too near a node of the field if |u| there is below this share of the largest.
NODE_LEVEL = 0.1
# A field that is weaker in the air than this share of the sum of its sources' contributions is lost in
# the quadrature error. The residual is then measured against that level.
NOISE_LEVEL = 0.02


@dataclass(frozen=True)
class Residuals:
    """For each mode, the largest |u - Ku| over its sampling set, and the size of u to compare that with."""

    largest: np.ndarray
    scale: np.ndarray


def sample_air_points(dimension: int, radius: float) -> np.ndarray:
    """Points between the unit ball, which holds the resonators, and the truncation; nearer the latter."""
    share = 0.6 + 0.35 * (np.arange(AIR_POINTS) * 2**0.5 % 1)
    return sphere_points(dimension, AIR_POINTS) * (1 + (radius - 1) * share)[:, None]


def _local_projection(
    structure: Structure, space: Space, omega: np.ndarray, fields: np.ndarray, points: np.ndarray
) -> np.ndarray:
    """This rank's part of K(ω)u by (point, mode), and as a last row the sum of its contributions' moduli.

    For each mode the kernel is a smooth function of distance alone. In a Chebyshev basis of
    distance, one matrix product for each air point serves all the modes.
    """
    d = structure.dimension
    reach = np.linalg.norm(points, axis=1)
    shortest, longest = 0.9 * (reach.min() - 1), 1.02 * (reach.max() + 1)
    terms = int(8 + 0.55 * abs(omega).max() * longest + (2 * np.sqrt(longest / shortest) if d > 1 else 0))
    nodes = chebyshev.chebpts1(terms)
    r = (shortest + (longest - shortest) * (nodes + 1) / 2)[:, None]
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, terms - 1))
    kernel, slope = outgoing_green_function(d, omega, r), outgoing_green_slope(d, omega, r)
    series, slope_series = to_series @ kernel, to_series @ slope

    projected, strength = np.zeros((len(points), len(omega)), complex), np.zeros(len(omega))
    for sources in induced_sources(structure, space, omega, fields, space.degree + (8 if d < 3 else 4)):
        if sources.monopoles is not None:
            strength += abs(sources.monopoles).sum(axis=0) * abs(kernel).min(axis=0)
        if sources.dipoles is not None:
            strength += abs(sources.dipoles).sum(axis=(0, 1)) * abs(slope).min(axis=0)
        for i, point in enumerate(points):
            offsets = sources.points - point
            distance = np.sqrt(np.einsum("pi,pi->p", offsets, offsets))
            basis = chebyshev.chebvander(2 * (distance - shortest) / (longest - shortest) - 1, terms - 1).T
            if sources.monopoles is not None:
                projected[i] += (series * real_product(basis, sources.monopoles)).sum(axis=0)
            if sources.dipoles is not None:
                radial = real_product((offsets / distance[:, None])[:, None], sources.dipoles)[:, 0]
                projected[i] += (slope_series * real_product(basis, radial)).sum(axis=0)
    return np.vstack([projected, strength])


def sampled_residuals(
    structure: Structure, space: Space, radius: float, omega: np.ndarray, fields: np.ndarray
) -> Residuals:
    """Test all modes at once. Collective."""
    points = sample_air_points(structure.dimension, radius)
    sums = total_of(space.comm, lambda: _local_projection(structure, space, omega, fields, points))
    values = Probe(space, points).values(fields)
    peak = abs(values).max(axis=0)
    residuals = np.where(abs(values) >= NODE_LEVEL * peak, abs(values - sums[:-1]), 0)
    return Residuals(residuals.max(axis=0), np.maximum(peak, NOISE_LEVEL * sums[-1].real))
