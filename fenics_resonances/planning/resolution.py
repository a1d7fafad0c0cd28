"""Degrees and cell sizes that should meet the tolerance. `omega` is always samples of the searched frequencies."""

import math

import numpy as np

from fenics_resonances.geometries.domains import AIR
from fenics_resonances.geometries.sizes import Sizing
from fenics_resonances.planning.corner_grading import choose_grading, plasmonic_sides
from fenics_resonances.planning.tuning import Tuning
from fenics_resonances.scaled.waves import Waves

# The waves get this share of the tolerance; the rest is for the geometry, the truncation and the eigensolver.
SHARE_OF_WAVES = 1 / 3
# The phase error up to which a degree finds the modes well enough to polish them: on our mesh, and on the user's.
LOCATING_ERROR, LOCATING_ERROR_ON_FIXED_MESH = 1e-2, 3e-3
# One degree to locate the modes, and two to compare.
FEWEST_DEGREES = 3
# Beyond its skin, an evanescent wave needs only this share of its wavenumber resolved.
BEYOND_SKIN = 1 / 4
# A curved surface shortens its plasmons by up to this factor.
CURVED_PLASMON = 1.3
# An interface gets a size of its own below this share of the finer side's, or the second share of the coarser's.
FINER_THAN_BOTH, FAR_FINER_THAN_ONE = 0.95, 0.4
# A graded material gets at least so many cells across it.
CELLS_ACROSS_GRADED = 4
# A formula in r has a cone at the shape's centre. Cells there are `CONE_FACTOR` · accuracy^`CONE_POWER` of the
# others: the error at a cone goes about as h³.
CONE_FACTOR, CONE_POWER = 15, 0.3
# When the cells shrink by s, the error of smooth fields falls at least as s to this power, and corners keep in step.
SMOOTH_CONVERGENCE = 10
# A cell on a curve turns through this share of the phase that it could hold, and at most this angle.
TURN_PER_PHASE, MOST_TURN, MOST_CELLS_PER_TURN = 1 / 4, 0.9, 40
# On a mesh that mustn't change, the degree isn't known beforehand. The first cell of a skin holds this phase.
FIXED_MESH_SKIN_PHASE = 2.0
# Plasmons crowd into gaps, whose cells are then smaller by this factor.
PLASMONIC_GAPS = 0.7


def phase_error(degree: int, phase: float) -> float:
    """The relative phase error of elements of this degree, where kh is `phase` (Ainsworth, 2004)."""
    return (math.factorial(degree) / math.factorial(2 * degree)) ** 2 / (4 * degree + 2) * phase ** (2 * degree)


def phase_per_cell(degree: int, error: float) -> float:
    """The kh at which `phase_error` has this value."""
    return (error / phase_error(degree, 1.0)) ** (1 / (2 * degree))


def interior_wavenumber(waves: Waves, omega: np.ndarray, region: int) -> float:
    """The largest that cells away from the interfaces must resolve."""
    if region in waves.opaque:
        return float(abs(omega).max())
    k = waves.wavenumber(region, omega)
    is_evanescent = (abs(k.imag) > abs(k.real)) & (region != AIR and waves.has_surfaces)
    return float(np.where(is_evanescent, BEYOND_SKIN * abs(k), abs(k)).max())


def degrees_for_mesh(waves: Waves, omega: np.ndarray, tuning: Tuning, sizes: dict[int, float]) -> tuple[int, ...]:
    """The degrees for a mesh that mustn't change, from the first that locates the modes. `sizes` are by region."""
    phase = max(
        abs(waves.wavenumber(region, omega)).max() * size
        for region, size in sizes.items()
        if region not in waves.opaque
    )
    degrees = tuning.fixed_mesh_degrees
    usable = tuple(degree for degree in degrees if phase <= phase_per_cell(degree, LOCATING_ERROR_ON_FIXED_MESH))
    return usable if len(usable) >= FEWEST_DEGREES else degrees[-FEWEST_DEGREES:]


def cell_phase(tuning: Tuning, tolerance: float, locating: int, degree: int) -> float:
    """The kh with which `degree` meets the tolerance, and `locating` comes close enough to start from."""
    return tuning.edge * min(
        phase_per_cell(degree, SHARE_OF_WAVES * tolerance), phase_per_cell(locating, LOCATING_ERROR)
    )


def skin_thicknesses(waves: Waves, omega: np.ndarray, phase: float) -> dict[int, float]:
    """Of the first flat cell in each opaque region, across which the field may turn and decay by this phase."""
    return {region: phase / float(abs(waves.wavenumber(region, omega)).max()) for region in waves.opaque}


def _region_sizes(waves: Waves, omega: np.ndarray, tuning: Tuning, phase: float) -> np.ndarray:
    sizes = np.full(len(waves.structure.media), tuning.largest_cell)
    for region in waves.regions:
        sizes[region] = min(sizes[region], phase / interior_wavenumber(waves, omega, region))
        if waves.structure.media[region].material.graded:
            across = waves.survey.volumes[region] ** (1 / tuning.dimension)
            sizes[region] = min(sizes[region], across / CELLS_ACROSS_GRADED)
    return sizes


def _interface_sizes(
    waves: Waves, omega: np.ndarray, tuning: Tuning, phase: float, sizes: np.ndarray
) -> dict[frozenset[int], float]:
    """Those that the skin depth or a surface wave makes smaller than their regions'."""
    found = {}
    for pair in waves.interfaces:
        skins = [abs(waves.wavenumber(region, omega)).max() for region in pair if region not in waves.opaque]
        along = CURVED_PLASMON * waves.surface_wavenumber(pair, omega).max()
        if pair in waves.layer_faces:
            along = max(along, waves.film_plasmon)
        size = min(phase / max(*skins, along, abs(omega).max()), tuning.largest_cell)
        beside = sizes[list(pair)]
        if size < FINER_THAN_BOTH * beside.min() or size < FAR_FINER_THAN_ONE * beside.max():
            found[pair] = size
    return found


def _centre_spots(waves: Waves, sizes: np.ndarray, accuracy: float) -> list[list[float]]:
    frame = waves.structure.frame
    media = waves.structure.media
    share = min(CONE_FACTOR * accuracy**CONE_POWER, 1)
    graded = [region for region in waves.regions if media[region].material.graded]
    return [[*frame.in_mesh(frame.scaled(media[region].origin)), 0, share * sizes[region]] for region in graded]


def choose_sizing(
    waves: Waves,
    omega: np.ndarray,
    tuning: Tuning,
    tolerance: float,
    degree: int,
    phase: float,
    shrink: float,
    has_simplices: bool,
) -> Sizing:
    """Cell sizes from each region's wavelength, and from skins, surface waves, corners and curvature.

    Args:
        phase: The kh that a cell may hold.
        shrink: A factor on all the sizes.
        has_simplices: Whether the cells are simplices, which can be cut towards a corner.
    """
    unshrunk = _region_sizes(waves, omega, tuning, phase)
    interfaces = {pair: shrink * size for pair, size in _interface_sizes(waves, omega, tuning, phase, unshrunk).items()}
    sizes = shrink * unshrunk
    accuracy = tolerance * shrink**SMOOTH_CONVERGENCE
    skins = skin_thicknesses(waves, omega, shrink * phase)
    corners = choose_grading(waves, omega, tuning, degree, sizes, skins, accuracy, shrink, has_simplices)
    spots = corners.size_points
    if tuning.grades_centres:
        spots = spots + _centre_spots(waves, sizes, accuracy)
    turn = min(TURN_PER_PHASE * phase_per_cell(degree, tolerance), MOST_TURN)
    cells_per_turn = min(2 * np.pi / turn, MOST_CELLS_PER_TURN) / shrink
    gaps = shrink * PLASMONIC_GAPS if waves.sign_changes else shrink
    rows = np.reshape(spots, (-1, 4))
    cuts = np.reshape(corners.cuts, (-1, 4))
    return Sizing(
        sizes.tolist(),
        cells_per_turn,
        interfaces,
        rows,
        gaps,
        cuts,
        corners.ratio,
        plasmonic_sides(waves, omega),
        skins=skins,
    )
