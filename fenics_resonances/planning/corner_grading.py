"""How far the cells shrink towards each corner and edge, and by which means."""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.geometries.layout import SAME_VERTEX
from fenics_resonances.planning.tuning import Tuning
from fenics_resonances.scaled.corners import SEVERE, SMOOTH, corner_exponents
from fenics_resonances.scaled.waves import Waves

# The bounds on the ratio of the sizes of two layers of cells. Gmsh's own grading is about the gentler one.
STEEPEST_RATIO, GENTLEST_RATIO = 0.2, 0.5
# A corner shifts a mode the same way at every degree, and could keep it out of the window unseen. In a plane its cells
# are cheap, so they are made for this accuracy at least.
LOOSEST_IN_A_PLANE = 1e-3
# In 3D a cut along all the edges nearly triples the cells, and a dielectric's modes are mostly weak there. So those
# edges are first made only good enough to keep a mode near the window, and are cut where the measured error asks.
TIGHTEST_AT_DIELECTRIC_EDGES = 2e-2


@dataclass(frozen=True)
class Grading:
    """Rows of x, y, z and a size: `spots` are for the mesher, and `cuts` are reached later, in steps of `ratio`."""

    size_points: list[list[float]]
    cuts: list[list[float]]
    ratio: float


def _ratio(degree: int, accuracy: float) -> float:
    """A layer with the ratio σ has an error of about ((1 - √σ)/(1 + √σ))^(2p) of its energy."""
    rate = accuracy ** (1 / (2 * degree))
    return float(np.clip(((1 - rate) / (1 + rate)) ** 2, STEEPEST_RATIO, GENTLEST_RATIO))


def _spacings(waves: Waves, tuning: Tuning) -> np.ndarray:
    """In a plane, each corner's distance from the next, or from an axis that it doesn't lie on."""
    points = np.array([corner.point for corner in waves.survey.corners])
    if tuning.dimension != 2 or not len(points):
        return np.full(len(points), np.inf)
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    np.fill_diagonal(
        distances,
        np.where(points[:, 0] > SAME_VERTEX, points[:, 0], np.inf) if waves.structure.frame.meridian else np.inf,
    )
    return distances.min(axis=1)


def _plasmonic_pairs(waves: Waves, omega: np.ndarray) -> list[frozenset[int]]:
    """The interfaces that bear surface plasmons, other than in a thin skin."""
    return [p for p in waves.interfaces if p.isdisjoint(waves.opaque) and waves.surface_wavenumber(p, omega).any()]


def plasmonic_sides(waves: Waves, omega: np.ndarray) -> list[tuple[int, int]]:
    """Each plasmonic interface of a structure in 3D, with the side of the smaller |ε| first.

    A mode of the mesh appears where ε₁/ε₂ is minus the ratio of the energies with which the two sides' cells can carry
    a surface charge. Coarse cells round a sharp edge overstate their energy manyfold. With finer ones on the side of
    the smaller |ε|, those modes keep to contrasts nearer to -1, and stay out of the window.
    """

    def inverse(region: int) -> float:
        return float(np.median(abs(waves.interface_coefficient(region, omega))))

    pairs = _plasmonic_pairs(waves, omega) if waves.structure.dimension == 3 else []
    return [(max(pair, key=inverse), min(pair, key=inverse)) for pair in pairs]


def choose_grading(
    waves: Waves,
    omega: np.ndarray,
    tuning: Tuning,
    degree: int,
    sizes: np.ndarray,
    skins: dict[int, float],
    accuracy: float,
    shrink: float,
    has_simplices: bool,
) -> Grading:
    """At a corner where u ~ r^λ, cells of size h and degree p leave an error of about (h/p²)^(2λ).

    In a plane, cuts need far fewer cells than the mesher's grading. But their skewed cells breed false plasmons.
    """
    if tuning.dimension == 2:
        accuracy = min(accuracy, LOOSEST_IN_A_PLANE)
    grading = Grading([], [], _ratio(degree, accuracy))
    closed = {*waves.survey.walls, *waves.opaque}
    plasmonic = _plasmonic_pairs(waves, omega)
    exponents = corner_exponents(waves, omega).min(axis=1, initial=SMOOTH)
    for corner, exponent, spacing in zip(waves.survey.corners, exponents, shrink * _spacings(waves, tuning)):
        around = sizes[list(corner.regions)].min()
        # A mode can crowd into a neck between walls, and a plasmon into any gap.
        is_plasmonic = any(pair <= corner.regions for pair in plasmonic)
        is_crowded = is_plasmonic or corner.regions & closed
        scale = min(around, spacing, shrink * corner.clearance) if is_crowded else around
        if tuning.dimension == 3:
            # Cuts along whole edges are dear, so the rest is left to the measured errors.
            scale = 1.0
        wanted = accuracy if is_crowded or tuning.dimension < 3 else max(accuracy, TIGHTEST_AT_DIELECTRIC_EDGES)
        size = scale * degree**2 * (wanted / 2) ** (1 / (2 * exponent)) if exponent > SEVERE else 0
        # The field bends round the corner of an opaque region on the scale of its skin.
        size = min([size, *(skins[region] for region in corner.regions if region in skins)])
        if size >= around:
            continue
        point = np.pad(corner.point, (0, 3 - len(corner.point)))
        if has_simplices and (tuning.dimension == 3 or not is_plasmonic):
            grading.cuts.append([*point, max(size, tuning.smallest_cell, tuning.corner_grading * around)])
            size = max(size, spacing)
        if size < around:
            grading.size_points.append([*point, max(size, tuning.smallest_cell, tuning.corner_grading * around)])
    return grading
