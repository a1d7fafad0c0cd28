"""The pseudospectrum indicator: the L² norm of u - K(ω)u over the physical domain."""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.errors import InputError
from fenics_resonances.fields.space import Space
from fenics_resonances.lippmann_schwinger.projection import project
from fenics_resonances.scatterer import Scatterer


@dataclass(frozen=True)
class L2Indicator:
    """‖u - K(ω)u‖ for ‖u‖ = 1, and bounds from the pointwise residual times the root of the domain's volume.

    Attributes:
        lower: From the smallest residual at any quadrature point.
        upper: From the largest.
        upper_in_air: From the largest in the air, which the sampled indicator approximates.
    """

    value: float
    lower: float
    upper: float
    upper_in_air: float


def l2_indicators(scatterer: Scatterer, space: Space, omega: np.ndarray, fields: np.ndarray) -> list[L2Indicator]:
    """For each mode. The cost grows with the square of the number of cells. Collective."""
    if not scatterer.green_function().is_integrable:
        raise InputError(
            "l2_indicators: for light in 3D, K(ω)E is too singular inside the resonators; use mode.indicator"
        )
    structure, pieces = scatterer.structure, []
    for patch in space.patches(list(range(len(structure.media))), 2 * space.degree + 2):
        count, in_air = patch.weights.size, structure.media[patch.region].is_background
        columns = (patch.points.reshape(count, -1), patch.weights.ravel(), patch.values(fields).reshape(count, -1))
        pieces.append((*columns, np.full(count, in_air)))
    everywhere = [piece for mine in space.comm.allgather(pieces) for piece in mine]
    points, weights, values, air = (np.concatenate(column) for column in zip(*everywhere))
    residuals = abs(values - project(scatterer, space, omega, fields, points)) / np.sqrt(weights @ abs(values) ** 2)
    bounds = np.sqrt(weights.sum()) * np.array(
        [residuals.min(axis=0), residuals.max(axis=0), residuals[air].max(axis=0, initial=0)]
    )
    return [L2Indicator(*row) for row in np.vstack([np.sqrt(weights @ residuals**2), bounds]).T.tolist()]
