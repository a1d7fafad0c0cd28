"""How many resonances to expect, and up to which azimuthal order."""

import math

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.geometries.domains import AIR, unit_ball_volume
from fenics_resonances.scaled.waves import Waves, order_on_curves

# An outgoing wave of order m resonates round an obstacle of radius R from |ω|R = m near the real axis, and from this
# share of that on the imaginary axis: the zeros of the Hankel functions lie along that arc (Olver, 1954).
DEEPEST_ZERO = 0.66
# A plasmon of a film, a gap or an edge of width t has kt up to this over the distance of ε from its critical values.
# A thin film has 2; its rim and a bent surface have somewhat more.
QUASISTATIC_PHASE = 3
# Nearer to those values than this, a shortfall says that the list isn't complete.
LEAST_DISTANCE = 0.05
# Sharper edges than this, such as cusps, are gaps or films as far as the order goes.
SHARPEST_EDGE = math.pi / 2


def _resonating_regions(waves: Waves) -> list[int]:
    """The background holds modes only between walls, and so do the half-spaces of layers."""
    structure = waves.structure
    if waves.survey.walls or waves.opaque:
        return waves.transparent
    half_spaces = (structure.reference.regions[0], structure.reference.regions[-1])
    return [r for r in waves.transparent if not (structure.media[r].is_background or r in half_spaces)]


def mode_count(waves: Waves, box: FrequencyBox, order: int = 0) -> float:
    """Weyl's estimate of the number of eigenvalues on the mesh, over the box's real range.

    In a meridian plane, a wave of this order keeps to r > m/k, and has the wavenumber √(k² - m²/r²) there.
    """
    d = waves.structure.frame.mesh_dimension
    omega = np.array([box.left, box.right]) + 1j * box.center.imag
    count = 0.0
    for region in _resonating_regions(waves):
        k = abs(waves.wavenumber(region, omega).real)
        below = k**d
        if order:
            caustic = np.minimum(order / (k * waves.survey.reach[region] + 1e-300), 1)
            # On average over the belt, that square is half what it is at the rim. The belt's area falls linearly in a
            # cylinder, and with the power 3/2 in a ball.
            below *= (1 - caustic**2) / 2 * (1 - caustic) ** 1.25
        count += unit_ball_volume(d) / (2 * math.pi) ** d * waves.survey.volumes[region] * abs(below[1] - below[0])
    # Light has two polarisations.
    return 2 * count if waves.structure.physics.is_vector else count


def _distance_from_critical(waves: Waves, interface: frozenset[int], omega: np.ndarray) -> np.ndarray:
    """Of the ratio of the two ε. That is critical at -1, and at an edge of the angle θ from there to 1 - 2π/θ."""
    first, second = (waves.interface_coefficient(region, omega) for region in interface)
    ratio = np.where(abs(first) > abs(second), first / second, second / first)
    metal = min(interface, key=lambda region: waves.interface_coefficient(region, omega).real.min())
    edges = [corner for corner in waves.survey.corners if interface <= corner.regions]
    sharpest = min((edge.angle_of(metal) for edge in edges), default=np.pi)
    furthest = 1 - 2 * np.pi / max(sharpest, SHARPEST_EDGE)
    return np.maximum(abs(ratio - np.clip(ratio.real, furthest, -1)), LEAST_DISTANCE)


def _slenderness(waves: Waves, interface: frozenset[int], omega: np.ndarray) -> float:
    """Of its bends, and of its gaps to a metal or a wall. A dielectric's face hardly shortens a plasmon."""

    def confines(pair: frozenset[int]) -> bool:
        return not pair.isdisjoint(waves.survey.walls) or bool(waves.surface_wavenumber(pair, omega).any())

    own = [narrow for narrow in waves.survey.narrows if interface in (narrow.first, narrow.second)]
    return max([1.0, *(each.slenderness for each in own if confines(each.first) and confines(each.second))])


def _plasmon_order(waves: Waves, interface: frozenset[int], omega: np.ndarray) -> np.ndarray:
    """The highest order of a surface wave, which is shortened by thin layers and by curvature."""
    flat = waves.surface_wavenumber(interface, omega) * min(waves.survey.reach[region] for region in interface)
    if not flat.any():
        return flat
    slenderness = _slenderness(waves, interface, omega)
    quasistatic = QUASISTATIC_PHASE * slenderness / _distance_from_critical(waves, interface, omega)
    # A thin ring is a wire.
    contrast = np.minimum(waves.plasmon_contrast(interface, omega), 2 / LEAST_DISTANCE)
    quasistatic = np.maximum(quasistatic, slenderness * order_on_curves(contrast, 3))
    if not interface.isdisjoint(waves.opaque):
        # The thickness of a metal beyond its skin no longer matters, and a gap then holds about a wave in its medium.
        quasistatic = np.minimum(quasistatic, QUASISTATIC_PHASE * waves.shortest(omega))
    return np.where(flat > 0, flat + quasistatic, 0)


def highest_order(waves: Waves, box: FrequencyBox) -> int:
    """An azimuthal order beyond which the box holds no resonance of a body of revolution.

    A mode needs m²/r² < k² somewhere, unless it is a wave round the outside or along a metal's surface.
    """
    omega, reach = box.boundary(12), waves.survey.reach
    bounds = [abs(waves.wavenumber(region, omega)) * reach[region] for region in waves.transparent]
    outside = [abs(waves.wavenumber(r, omega)) for r in waves.structure.reference.regions if r in waves.transparent]
    bounds.append(
        np.max([abs(omega), *outside], axis=0) * reach[AIR] / (1 - (1 - DEEPEST_ZERO) * abs(omega.imag) / abs(omega))
    )
    bounds.append(np.full(len(omega), waves.film_plasmon * reach[AIR]))
    bounds += [_plasmon_order(waves, interface, omega) for interface in waves.interfaces]
    return int(np.max(bounds)) + 1
