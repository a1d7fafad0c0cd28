"""How singular the field is at each corner of a structure: u ~ r^λ."""

from collections.abc import Hashable, Sequence
from itertools import combinations, pairwise

import numpy as np

from fenics_resonances.geometries.corners import Corner
from fenics_resonances.scaled.waves import Waves
from fenics_resonances.scaled.wedges import junction_exponent, wedge_exponent

# Where only η jumps, the leading singularity is r² log r.
SMOOTH = 2.0
# Below this exponent, the error falls so slowly with the cells' size that only the smallest will do.
SEVERE = 0.35
# Below this one, a corner's field is too nearly of infinite energy for any mesh. It has a continuous spectrum.
LEAST_EXPONENT = 0.05
# A junction of three or more interfaces can be sharper than any of its wedges. If their order isn't known, its
# exponent is taken this much lower.
JUNCTION = 0.75
# A cusp between tangent shapes has the angle 0, and counts as a wedge of this one.
SHARPEST_ANGLE = 0.05
# Coefficients that agree to this share have no jump.
SAME_COEFFICIENT = 1e-9
# Corners whose angles in radians agree to so many decimals share one exponent.
ANGLE_DECIMALS = 2


def _across_wedges(
    waves: Waves,
    wedges: Sequence[tuple[int, float]],
    omega: np.ndarray,
    ends: tuple[bool, bool] | None = None,
) -> np.ndarray:
    """Re λ for adjacent wedges, each a region and its angle. `ends` is as in `junction_exponent`."""
    rho = np.empty((len(wedges), len(omega)), complex)
    angles = []
    for row, (region, angle) in enumerate(wedges):
        rho[row] = waves.interface_coefficient(region, omega)
        angles.append(max(angle, SHARPEST_ANGLE))
    if np.allclose(rho, rho[:1], rtol=SAME_COEFFICIENT, atol=0):
        return np.full(len(omega), SMOOTH)
    return junction_exponent(rho, angles, ends)


def _at_junction(waves: Waves, corner: Corner, omega: np.ndarray) -> np.ndarray:
    """Re λ where the order of the wedges is known. Walls part them into runs, and the most singular run counts."""
    regions = [region for region, _ in corner.wedges]
    walls = [i for i, region in enumerate(regions) if region in waves.survey.walls]
    if not walls:
        return _across_wedges(waves, corner.wedges, omega)

    # The last run goes on round the corner, to the first wall.
    walls.append(walls[0] + len(regions))
    wedges = 2 * corner.wedges
    media = [waves.structure.media[region] for region in 2 * regions]
    essential = waves.structure.physics.essential_wall_at_corners
    exponents = []
    for first, last in pairwise(walls):
        vanishes_first = media[first].material.wall == essential
        vanishes_last = media[last].material.wall == essential
        run = wedges[first + 1 : last]
        ends = (vanishes_first, vanishes_last)
        exponents.append(_across_wedges(waves, run, omega, ends))
    return np.min(exponents, axis=0)


def _between_walls(waves: Waves, corner: Corner) -> float:
    """π/θ in a wedge of the angle θ, and half that between a natural and an essential wall."""
    if not corner.opening:
        return SMOOTH
    walls = corner.regions & waves.survey.walls
    kinds = {waves.structure.media[wall].is_essential_wall for wall in walls}
    return np.pi / corner.opening / len(kinds)


def _of_sharpest_wedge(waves: Waves, corner: Corner, omega: np.ndarray) -> np.ndarray:
    """Re λ if each two of the corner's regions made a wedge of its smallest angle."""
    smallest = np.full(len(omega), SMOOTH)
    angle = max(corner.angle, SHARPEST_ANGLE)
    for first, second in combinations(corner.regions - waves.survey.walls, 2):
        ratio = waves.interface_ratio(first, second, omega)
        if np.allclose(ratio, 1, rtol=0, atol=SAME_COEFFICIENT):
            continue
        exponent = wedge_exponent(ratio, angle)
        if len(corner.regions) > 2:
            exponent = JUNCTION * exponent
        smallest = np.minimum(smallest, exponent)
    return smallest


def _exponent(waves: Waves, corner: Corner, omega: np.ndarray) -> np.ndarray:
    """Re λ of one corner at each frequency: the lower of its walls' and its materials'."""
    of_walls = min(_between_walls(waves, corner), SMOOTH)
    if corner.wedges:
        return np.minimum(of_walls, _at_junction(waves, corner, omega))
    return np.minimum(of_walls, _of_sharpest_wedge(waves, corner, omega))


def _kind(corner: Corner) -> Hashable:
    """A key that is equal for corners of the same regions and about the same angles."""
    angle = round(corner.angle, ANGLE_DECIMALS)
    opening = round(corner.opening, ANGLE_DECIMALS)
    wedges = [(region, round(own, ANGLE_DECIMALS)) for region, own in corner.wedges]
    return corner.regions, angle, opening, tuple(wedges)


def corner_exponents(waves: Waves, omega: np.ndarray) -> np.ndarray:
    """Re λ for each of the survey's corners (rows) at each frequency."""
    corners = waves.survey.corners
    exponents = np.empty((len(corners), len(omega)))
    by_kind: dict[Hashable, np.ndarray] = {}
    for row, corner in enumerate(corners):
        kind = _kind(corner)
        if kind not in by_kind:
            by_kind[kind] = _exponent(waves, corner, omega)
        exponents[row] = by_kind[kind]
    return exponents
