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
# The phase error up to which a degree finds the modes well enough to polish them, on the solver's own mesh.
LOCATING_ERROR = 1e-2
# The bound on that phase error on the user's mesh.
LOCATING_ERROR_ON_FIXED_MESH = 3e-3
# One degree to locate the modes, and two to compare.
FEWEST_DEGREES = 3
# Beyond its skin, an evanescent wave needs only this share of its wavenumber resolved.
BEYOND_SKIN = 1 / 4
# A curved surface shortens its plasmons by up to this factor.
CURVED_PLASMON = 1.3
# An interface gets a size of its own below this share of the finer side's.
FINER_THAN_BOTH = 0.95
# It also does below this share of the coarser side's.
FAR_FINER_THAN_ONE = 0.4
# A graded material gets at least so many cells across it.
CELLS_ACROSS_GRADED = 4
# A formula in r has a cone at the shape's centre. Cells there are this factor · accuracy^`CONE_POWER` of the others.
CONE_FACTOR = 15
# The error at a cone goes about as h³.
CONE_POWER = 0.3
# When the cells shrink by s, the error of smooth fields falls at least as s to this power, and corners keep in step.
SMOOTH_CONVERGENCE = 10
# A cell on a curve turns through this share of the phase that it could hold.
TURN_PER_PHASE = 1 / 4
# It turns through at most this angle.
MOST_TURN = 0.9
# A full turn of a curve gets at most so many cells, before any shrinking.
MOST_CELLS_PER_TURN = 40
# On a mesh that mustn't change, the degree isn't known beforehand. The first cell of a skin holds this phase.
FIXED_MESH_SKIN_PHASE = 2.0
# Plasmons crowd into gaps, whose cells are then smaller by this factor.
PLASMONIC_GAPS = 0.7


def phase_error(degree: int, phase: float) -> float:
    """The relative phase error of elements of the degree p, where kh is `phase` (Ainsworth, 2004):

    (p!/(2p)!)² (kh)^(2p) / (4p + 2).
    """
    factorials = math.factorial(degree) / math.factorial(2 * degree)
    constant = factorials**2 / (4 * degree + 2)
    return constant * phase ** (2 * degree)


def phase_per_cell(degree: int, error: float) -> float:
    """The kh at which `phase_error` has this value."""
    return (error / phase_error(degree, 1.0)) ** (1 / (2 * degree))


def _largest_wavenumber(waves: Waves, omega: np.ndarray, region: int) -> float:
    return float(abs(waves.wavenumber(region, omega)).max())


def interior_wavenumber(waves: Waves, omega: np.ndarray, region: int) -> float:
    """The largest wavenumber that cells away from the interfaces must resolve.

    Args:
        region: If it is opaque, the background's wavenumber stands in for its own.
    """
    if region in waves.opaque:
        return float(abs(omega).max())
    k = waves.wavenumber(region, omega)
    needed = abs(k)
    if region != AIR and waves.has_surfaces:
        is_evanescent = abs(k.imag) > abs(k.real)
        needed[is_evanescent] *= BEYOND_SKIN
    return float(needed.max())


def degrees_for_mesh(waves: Waves, omega: np.ndarray, tuning: Tuning, sizes: dict[int, float]) -> tuple[int, ...]:
    """The sequence of degrees for a mesh that mustn't change, from the first that locates the modes.

    Args:
        sizes: The diameter of the largest cell in each region.
    """
    phases = []
    for region, size in sizes.items():
        if region not in waves.opaque:
            phases.append(_largest_wavenumber(waves, omega, region) * size)
    usable = []
    for degree in tuning.fixed_mesh_degrees:
        if max(phases) <= phase_per_cell(degree, LOCATING_ERROR_ON_FIXED_MESH):
            usable.append(degree)
    if len(usable) < FEWEST_DEGREES:
        return tuning.fixed_mesh_degrees[-FEWEST_DEGREES:]
    return tuple(usable)


def cell_phase(tuning: Tuning, tolerance: float, locating: int, degree: int) -> float:
    """The kh that a cell's longest edge may hold.

    Args:
        locating: The degree that must come close enough to start from.
        degree: The degree that must meet the tolerance.
    """
    to_meet = phase_per_cell(degree, SHARE_OF_WAVES * tolerance)
    to_locate = phase_per_cell(locating, LOCATING_ERROR)
    return tuning.edge * min(to_meet, to_locate)


def skin_thicknesses(waves: Waves, omega: np.ndarray, phase: float) -> dict[int, float]:
    """The thickness of the first flat cell in each opaque region.

    Args:
        phase: The |k|h by which the field may turn and decay across that cell.
    """
    return {region: phase / _largest_wavenumber(waves, omega, region) for region in waves.opaque}


def _region_sizes(waves: Waves, omega: np.ndarray, tuning: Tuning, phase: float) -> np.ndarray:
    media = waves.structure.media
    sizes = np.full(len(media), tuning.largest_cell)
    for region in waves.regions:
        size = phase / interior_wavenumber(waves, omega, region)
        if media[region].material.graded:
            across = waves.survey.volumes[region] ** (1 / tuning.dimension)
            size = min(size, across / CELLS_ACROSS_GRADED)
        sizes[region] = min(tuning.largest_cell, size)
    return sizes


def _interface_wavenumber(waves: Waves, omega: np.ndarray, pair: frozenset[int]) -> float:
    """The largest of the background, of a surface wave, and of each side that has no flat cells for its skin."""
    surface = waves.surface_wavenumber(pair, omega).max()
    wavenumbers = [abs(omega).max(), CURVED_PLASMON * surface]
    if pair in waves.layer_faces:
        wavenumbers.append(waves.film_plasmon)
    for region in pair.difference(waves.opaque):
        wavenumbers.append(_largest_wavenumber(waves, omega, region))
    return float(max(wavenumbers))


def _interface_sizes(
    waves: Waves, omega: np.ndarray, tuning: Tuning, phase: float, sizes: np.ndarray
) -> dict[frozenset[int], float]:
    """The sizes on the interfaces where the skin depth or a surface wave makes them smaller than their regions'."""
    found = {}
    for pair in waves.interfaces:
        size = phase / _interface_wavenumber(waves, omega, pair)
        size = min(size, tuning.largest_cell)
        beside = sizes[list(pair)]
        if size < FINER_THAN_BOTH * beside.min() or size < FAR_FINER_THAN_ONE * beside.max():
            found[pair] = size
    return found


def _size_points_at_centres(waves: Waves, sizes: np.ndarray, accuracy: float) -> list[list[float]]:
    """A row of x, y, 0 and a size for the centre of each graded region of a plane mesh."""
    frame = waves.structure.frame
    share = min(CONE_FACTOR * accuracy**CONE_POWER, 1)
    rows = []
    for region in waves.regions:
        medium = waves.structure.media[region]
        if medium.material.graded:
            x, y = frame.in_mesh(frame.scaled(medium.origin))
            rows.append([x, y, 0, share * sizes[region]])
    return rows


def _cells_per_turn(degree: int, tolerance: float) -> float:
    turn = min(TURN_PER_PHASE * phase_per_cell(degree, tolerance), MOST_TURN)
    return min(2 * np.pi / turn, MOST_CELLS_PER_TURN)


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
        degree: The one that should meet the tolerance.
        phase: The kh that a cell may hold.
        shrink: A factor on all the sizes.
        has_simplices: Whether the cells are simplices, which can be cut towards a corner.
    """
    unshrunk = _region_sizes(waves, omega, tuning, phase)
    sizes = shrink * unshrunk
    interfaces = _interface_sizes(waves, omega, tuning, phase, unshrunk)
    skins = skin_thicknesses(waves, omega, shrink * phase)
    accuracy = tolerance * shrink**SMOOTH_CONVERGENCE
    grading = choose_grading(waves, omega, tuning, degree, sizes, skins, accuracy, shrink, has_simplices)
    size_points = list(grading.size_points)
    if tuning.grades_centres:
        size_points += _size_points_at_centres(waves, sizes, accuracy)
    return Sizing(
        regions=sizes.tolist(),
        cells_per_turn=_cells_per_turn(degree, tolerance) / shrink,
        interfaces={pair: shrink * size for pair, size in interfaces.items()},
        size_points=np.reshape(size_points, (-1, 4)),
        gaps=shrink * PLASMONIC_GAPS if waves.has_plasmons else shrink,
        corners=np.reshape(grading.cuts, (-1, 4)),
        corner_ratio=grading.ratio,
        plasmonic_sides=plasmonic_sides(waves, omega),
        skins=skins,
    )
