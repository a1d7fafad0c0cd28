"""How singular the field is at a corner: u ~ r^λ."""

from itertools import combinations

import numpy as np

from fenics_resonances.geometries.layout import Corner
from fenics_resonances.structure.waves import Waves

# Where only η jumps, the leading singularity is r² log r.
SMOOTH = 2.0
# Below this exponent, the error falls so slowly with the cells' size that only the smallest will do.
SEVERE = 0.35


def wedge_exponent(ratio: np.ndarray, angle: float) -> np.ndarray:
    """The smallest Re λ for a wedge whose ρ is `ratio` times that round it.

    λ solves sin(λπ) = ±κ sin(λ(π - angle)) with κ = (ratio - 1)/(ratio + 1). It is imaginary, and the
    field has no finite energy, for real ratios between 1 - 2π/angle and its inverse.
    """
    kappa = ((ratio - 1) / (ratio + 1 + 1e-12))[:, None] * np.repeat([1, -1], 6)
    exponent = np.tile([0.9, 0.5 + 0.01j, 0.25 + 0.25j, 0.25 - 0.25j, 0.1 + 1j, 0.1 - 1j], (len(ratio), 2))
    opening = np.pi - angle

    def relation(x: np.ndarray) -> np.ndarray:
        return (np.sin(x * np.pi) - kappa * np.sin(x * opening)) / x

    with np.errstate(all="ignore"):
        for _ in range(30):
            value = relation(exponent)
            step = value * 1e-7 / (relation(exponent + 1e-7) - value)
            exponent = exponent - step / np.maximum(abs(step) / 0.4, 1)
        return np.where(abs(relation(exponent)) < 1e-4, abs(exponent.real), 1).min(axis=1, initial=1)


def corner_exponents(waves: Waves, omega: np.ndarray) -> np.ndarray:
    """Re λ for each of the survey's corners (rows) at each frequency."""
    known: dict[tuple[frozenset[int], float], np.ndarray] = {}

    def exponent(corner: Corner) -> np.ndarray:
        smallest = np.full(len(omega), SMOOTH)
        for first, second in combinations(corner.regions, 2):
            ratio = waves.coefficients(first, omega)[0] / waves.coefficients(second, omega)[0]
            if abs(ratio - 1).max(initial=0) > 1e-9:
                # A junction of three or more interfaces can be sharper than any of its wedges.
                junction = 0.75 if len(corner.regions) > 2 else 1
                smallest = np.minimum(smallest, junction * wedge_exponent(ratio, max(corner.angle, 0.05)))
        return smallest

    rows = []
    for corner in waves.survey.corners:
        key = (corner.regions, round(corner.angle, 2))
        if key not in known:
            known[key] = exponent(corner)
        rows.append(known[key])
    return np.reshape(rows, (len(rows), len(omega)))
