"""How far the cells shrink towards each corner and edge, and by which means."""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.fields.symmetry import Symmetry
from fenics_resonances.geometries.corners import Corner
from fenics_resonances.geometries.images import images_of_points
from fenics_resonances.geometries.layout import SAME_VERTEX
from fenics_resonances.geometries.periods import Periods
from fenics_resonances.planning.tuning import CornerRules, Tuning
from fenics_resonances.scaled.corners import SEVERE, SMOOTH, corner_exponents
from fenics_resonances.scaled.waves import Waves

# The least ratio of the cells' sizes after and before a cut.
STEEPEST_RATIO = 0.2
# The largest such ratio, which is about that of Gmsh's own grading.
GENTLEST_RATIO = 0.5


@dataclass(frozen=True)
class Grading:
    """The cell sizes at the corners.

    Attributes:
        size_points: Rows of x, y, z and a size, for the mesher.
        cuts: Rows of x, y, z and a size that is reached afterwards, by cutting cells.
        ratio: Of the cells' sizes after and before each cut.
    """

    size_points: list[list[float]]
    cuts: list[list[float]]
    ratio: float


def _ratio(degree: int, accuracy: float) -> float:
    """A ring of cells with the ratio σ has an error of about ((1 - √σ)/(1 + √σ))^(2p) of its energy."""
    rate = accuracy ** (1 / (2 * degree))
    root = (1 - rate) / (1 + rate)
    return float(np.clip(root**2, STEEPEST_RATIO, GENTLEST_RATIO))


def _distances_to_images(points: np.ndarray, periods: Periods) -> np.ndarray:
    """From each point to the nearest other place at which a lattice repeats any of them, as across a cell's face."""
    if not periods:
        return np.full(len(points), np.inf)
    images = np.concatenate(images_of_points(points, periods))
    distances = np.linalg.norm(points[:, None] - images, axis=2)
    return np.where(distances > SAME_VERTEX, distances, np.inf).min(axis=1)


def _spacings(waves: Waves, rules: CornerRules) -> np.ndarray:
    """Each corner's distance from the next, or from an axis that it doesn't lie on. Points along edges have none."""
    points = np.array([corner.point for corner in waves.survey.corners])
    if rules.are_whole_edges or not len(points):
        return np.full(len(points), np.inf)
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    symmetry = Symmetry.of(waves.structure.frame)
    np.fill_diagonal(distances, symmetry.gaps_to_axis(points))
    return np.minimum(distances.min(axis=1), _distances_to_images(points, waves.structure.frame.periods))


def _plasmonic_pairs(waves: Waves, omega: np.ndarray) -> list[frozenset[int]]:
    """The interfaces that bear surface plasmons, other than in a thin skin."""
    pairs = []
    for pair in waves.interfaces:
        if pair.isdisjoint(waves.opaque) and waves.surface_wavenumber(pair, omega).any():
            pairs.append(pair)
    return pairs


def plasmonic_sides(waves: Waves, omega: np.ndarray) -> list[tuple[int, int]]:
    """Each plasmonic interface of a structure in 3D, with the side of the smaller |ε| first.

    A mode of the mesh appears where ε₁/ε₂ is minus the ratio of the energies with which the two sides' cells can carry
    a surface charge. Coarse cells round a sharp edge overstate their energy manyfold. With finer ones on the side of
    the smaller |ε|, those modes keep to contrasts nearer to -1, and stay out of the window.
    """
    if waves.structure.dimension != 3:
        return []

    def inverse_permittivity(region: int) -> float:
        coefficient = waves.interface_coefficient(region, omega)
        return float(np.median(abs(coefficient)))

    sides = []
    for pair in _plasmonic_pairs(waves, omega):
        smaller = max(pair, key=inverse_permittivity)
        larger = min(pair, key=inverse_permittivity)
        sides.append((smaller, larger))
    return sides


def _allowed_share(exponent: float, accuracy: float) -> float:
    """The s at which s^(2λ) is half the accuracy, for the exponent λ. None will do at a severe corner."""
    if exponent <= SEVERE:
        return 0.0
    return (accuracy / 2) ** (1 / (2 * exponent))


def _thinnest_skin(corner: Corner, skins: dict[int, float]) -> float:
    """The field bends round the corner of an opaque region on the scale of its skin."""
    thicknesses = [skins.get(region, np.inf) for region in corner.regions]
    return min(thicknesses)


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
    """The cell size at each corner that needs smaller cells than its regions have.

    At a corner where u ~ r^λ on the scale L, cells of size h and degree p leave an error of about (h/(Lp²))^(2λ).

    Args:
        omega: Samples of the searched frequencies.
        degree: The one that should meet the accuracy.
        sizes: The cell size in each region.
        skins: The thickness of the first flat cell in each opaque region.
        accuracy: The relative error that a corner may leave.
        shrink: The factor on all sizes, which `sizes` and `skins` already have.
        has_simplices: Whether the cells are simplices, which can be cut towards a corner.
    """
    rules = tuning.corners
    accuracy = min(accuracy, rules.loosest_accuracy)
    uncrowded_accuracy = max(accuracy, rules.tightest_uncrowded_accuracy)
    closed = {*waves.survey.walls, *waves.opaque}
    plasmonic = _plasmonic_pairs(waves, omega)
    exponents = corner_exponents(waves, omega).min(axis=1, initial=SMOOTH)
    spacings = shrink * _spacings(waves, rules)
    size_points = []
    cuts = []
    for corner, exponent, spacing in zip(waves.survey.corners, exponents, spacings):
        around = sizes[list(corner.regions)].min()
        # A mode can crowd into a neck between walls, and a plasmon into any gap.
        is_plasmonic = any(pair <= corner.regions for pair in plasmonic)
        is_crowded = is_plasmonic or not corner.regions.isdisjoint(closed)

        if rules.are_whole_edges:
            scale = 1.0
        elif is_crowded:
            scale = min(around, spacing, shrink * corner.clearance)
        else:
            scale = around
        wanted = accuracy if is_crowded else uncrowded_accuracy
        size = scale * degree**2 * _allowed_share(exponent, wanted)
        size = min(size, _thinnest_skin(corner, skins))
        if size >= around:
            continue

        point = np.pad(corner.point, (0, 3 - len(corner.point)))
        smallest = max(tuning.smallest_cell, rules.least_share * around)
        if has_simplices and (rules.cuts_at_plasmons or not is_plasmonic):
            cuts.append([*point, max(size, smallest)])
            # The mesher then need only part this corner from the next.
            size = max(size, spacing)
        if size < around:
            size_points.append([*point, max(size, smallest)])
    return Grading(size_points, cuts, _ratio(degree, accuracy))
