"""The sources that a field induces in the resonators.

With them, K(ω)u(x) = ∫ Φ(x, y) s(y) + ∇_yΦ(x, y)·d(y) dy, where s = ω²(η - 1)u and d = -(ρ - 1)∇u.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fenics_resonances.assembly.space import Patch, Space
from fenics_resonances.structure.scaling import Structure


@dataclass(frozen=True)
class Sources:
    """Point sources, with the quadrature weights included. Either kind is None where its contrast vanishes.

    Attributes:
        cells: The local cell of each point.
        monopoles: s by (point, field).
        dipoles: d by (point, coordinate, field).
    """

    points: np.ndarray
    cells: np.ndarray
    monopoles: np.ndarray | None
    dipoles: np.ndarray | None


def resonator_regions(structure: Structure) -> list[int]:
    return [region for region, medium in enumerate(structure.media) if not medium.is_background]


def contrasts(structure: Structure, patch: Patch, omega: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """ρ - 1 and η - 1 times the weights, by (cell, point, frequency); the last axis may have length one."""
    medium = structure.media[patch.region]
    values = medium.profile(patch.points)[..., None]
    if medium.dispersion:
        values = values * medium.factors(omega)[:, None, None]
    rho, eta = (values - 1) * patch.weights[..., None]
    return rho, eta


def induced_sources(
    structure: Structure, space: Space, omega: np.ndarray, fields: np.ndarray, degree: int
) -> Iterator[Sources]:
    """This rank's sources in pieces of bounded size, by a quadrature rule of the given degree."""
    most = int(np.clip(1e6 / max(len(omega), 1), 500, 8000))
    for patch in space.patches(resonator_regions(structure), degree, most):
        rho, eta = contrasts(structure, patch, omega)
        count, dimension = patch.weights.size, structure.dimension
        monopoles = dipoles = None
        if eta.any():
            monopoles = (patch.values(fields) * eta * omega**2).reshape(count, -1)
        if rho.any():
            dipoles = (patch.gradients(fields) * -rho[:, :, None]).reshape(count, dimension, -1)
        cells = np.repeat(patch.cells, patch.weights.shape[1])
        yield Sources(patch.points.reshape(count, dimension), cells, monopoles, dipoles)
