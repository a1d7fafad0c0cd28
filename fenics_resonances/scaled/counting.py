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
# The area of the belt beyond a caustic falls linearly in a cylinder, and with the power 3/2 in a ball. This is between.
BELT_POWER = 1.25
# This keeps m/kr finite where k or r is zero.
TINY = 1e-300
# The bounds on the order are taken at so many points on each side of a box.
POINTS_PER_SIDE = 12


def _resonating_regions(waves: Waves) -> list[int]:
    """The regions that can hold modes. The background and the half-spaces of layers do so only between walls.

    In a lattice, the background between the shapes does too.
    """
    if waves.survey.walls or waves.opaque or waves.structure.frame.periods:
        return waves.transparent
    slabs = waves.structure.reference.regions
    half_spaces = (slabs[0], slabs[-1])
    regions = []
    for region in waves.transparent:
        medium = waves.structure.media[region]
        if not medium.is_background and region not in half_spaces:
            regions.append(region)
    return regions


def _share_of_order(order: int, rim_phase: np.ndarray) -> np.ndarray:
    """The share of a meridian plane's waves that an order m keeps, in a region whose largest kr is `rim_phase`.

    They keep to the belt r > m/k, and have the wavenumber √(k² - m²/r²) there. On average over the belt, its square is
    half what it is at the rim.
    """
    caustic = np.minimum(order / (rim_phase + TINY), 1)
    mean_square = (1 - caustic**2) / 2
    belt = (1 - caustic) ** BELT_POWER
    return mean_square * belt


def mode_count(waves: Waves, box: FrequencyBox, order: int = 0) -> float:
    """Weyl's estimate of the number of eigenvalues on the mesh, over the box's real range.

    In d dimensions, a volume V has B V (k/2π)^d modes of each polarisation below the wavenumber k, where B is the
    volume of the unit ball.

    Args:
        waves: Of the structure.
        box: In scaled frequency.
        order: The azimuthal order, in a meridian plane.
    """
    d = waves.structure.frame.mesh_dimension
    density = unit_ball_volume(d) / (2 * math.pi) ** d
    ends = np.array([box.left, box.right]) + 1j * box.center.imag
    count = 0.0
    for region in _resonating_regions(waves):
        k = abs(waves.wavenumber(region, ends).real)
        below = k**d
        if order:
            below *= _share_of_order(order, k * waves.survey.reach[region])
        between = abs(below[1] - below[0])
        count += density * waves.survey.volumes[region] * between
    return waves.structure.physics.polarisation_count * count


def _sharpest_edge(waves: Waves, interface: frozenset[int], omega: np.ndarray) -> float:
    """The smallest angle of the metal at an edge of the interface, or π if it has none."""

    def lowest_coefficient(region: int) -> float:
        return waves.interface_coefficient(region, omega).real.min()

    metal = min(interface, key=lowest_coefficient)
    angles = []
    for corner in waves.survey.corners:
        if interface <= corner.regions:
            angles.append(corner.angle_of(metal))
    return min(angles, default=np.pi)


def _distance_from_critical(waves: Waves, interface: frozenset[int], omega: np.ndarray) -> np.ndarray:
    """How far the ratio of the larger ε to the smaller is from its critical values.

    It is critical at -1, and at an edge of the angle θ from there to 1 - 2π/θ.
    """
    first, second = waves.across(interface, omega)
    ratio = np.where(abs(first) > abs(second), first / second, second / first)
    angle = max(_sharpest_edge(waves, interface, omega), SHARPEST_EDGE)
    furthest = 1 - 2 * np.pi / angle
    nearest_critical = np.clip(ratio.real, furthest, -1)
    return np.maximum(abs(ratio - nearest_critical), LEAST_DISTANCE)


def _confines(waves: Waves, interface: frozenset[int], omega: np.ndarray) -> bool:
    """Whether it is the face of a wall or of a metal. A dielectric's face hardly shortens a plasmon."""
    if interface & waves.survey.walls:
        return True
    return bool(waves.surface_wavenumber(interface, omega).any())


def _slenderness(waves: Waves, interface: frozenset[int], omega: np.ndarray) -> float:
    """The largest r over the width of an interface's bends, and of its gaps to a metal or a wall; at least 1."""
    largest = 1.0
    for narrow in waves.survey.narrows:
        faces = (narrow.first, narrow.second)
        if interface in faces and all(_confines(waves, face, omega) for face in faces):
            largest = max(largest, narrow.slenderness)
    return largest


def _plasmon_order(waves: Waves, interface: frozenset[int], omega: np.ndarray) -> np.ndarray:
    """The highest order of a surface wave: βr on a flat face, and more for thin films, gaps and curvature."""
    radius = min(waves.survey.reach[region] for region in interface)
    flat = waves.surface_wavenumber(interface, omega) * radius
    if not flat.any():
        return flat

    slenderness = _slenderness(waves, interface, omega)
    distance = _distance_from_critical(waves, interface, omega)
    of_film = QUASISTATIC_PHASE * slenderness / distance
    # A thin ring is a wire.
    contrast = np.minimum(waves.plasmon_contrast(interface, omega), 2 / LEAST_DISTANCE)
    of_wire = slenderness * order_on_curves(contrast, 3)
    quasistatic = np.maximum(of_film, of_wire)
    if not interface.isdisjoint(waves.opaque):
        # The thickness of a metal beyond its skin no longer matters, and a gap then holds about a wave in its medium.
        quasistatic = np.minimum(quasistatic, QUASISTATIC_PHASE * waves.largest_wavenumber(omega))
    return np.where(flat > 0, flat + quasistatic, 0)


def _order_round_outside(waves: Waves, omega: np.ndarray) -> np.ndarray:
    """The highest order of a wave round the body: |k|R on the real axis, and more below, as the Hankel zeros lie."""
    wavenumber = abs(omega)
    for region in waves.structure.reference.regions:
        if region in waves.transparent:
            wavenumber = np.maximum(wavenumber, abs(waves.wavenumber(region, omega)))
    phase_per_order = 1 - (1 - DEEPEST_ZERO) * abs(omega.imag) / abs(omega)
    return wavenumber * waves.survey.reach[AIR] / phase_per_order


def highest_order(waves: Waves, box: FrequencyBox) -> int:
    """An azimuthal order beyond which the box holds no resonance of a body of revolution.

    A mode needs m²/r² < k² somewhere, unless it is a wave round the outside or along a metal's surface.
    """
    omega = box.boundary(POINTS_PER_SIDE)
    reach = waves.survey.reach
    on_films = np.full(len(omega), waves.film_plasmon * reach[AIR])
    bounds = [_order_round_outside(waves, omega), on_films]
    for region in waves.transparent:
        k = abs(waves.wavenumber(region, omega))
        bounds.append(k * reach[region])
    for interface in waves.interfaces:
        bounds.append(_plasmon_order(waves, interface, omega))
    return int(np.max(bounds)) + 1
