"""Degrees and cell sizes that should meet the tolerance."""

import math

import numpy as np

from fenics_resonances.geometries.mesher import Sizing
from fenics_resonances.solver.task import Task
from fenics_resonances.structure.corners import SEVERE, corner_exponents

# Gmsh can't place points much closer than this.
SMALLEST_CELL = 2e-6
# By dimension: the longest edge wanted, over the cell length of the 1D theory; measured on disks and balls.
EDGE = {1: 0.85, 2: 1.0, 3: 0.9}
LARGEST_CELL = {1: 0.5, 2: 0.8, 3: 1.2}


def phase_error(degree: int, phase: float) -> float:
    """The relative phase error of elements of this degree, where kh is `phase` (Ainsworth, 2004)."""
    return (math.factorial(degree) / math.factorial(2 * degree)) ** 2 / (4 * degree + 2) * phase ** (2 * degree)


def phase_per_cell(degree: int, error: float) -> float:
    """The kh at which `phase_error` has this value."""
    return (error / phase_error(degree, 1.0)) ** (1 / (2 * degree))


def interior_wavenumber(task: Task, region: int) -> float:
    """The largest that cells away from the interfaces must resolve. A wave that dies in the skin leaves little."""
    k = task.waves.wavenumber(region, task.frequencies)
    if not region or task.waves.structure.dimension == 1:
        return float(abs(k).max())
    return float(np.where(abs(k.imag) > abs(k.real), abs(k) / 4, abs(k)).max())


def degree_ladder(dimension: int, tolerance: float) -> tuple[int, ...]:
    """The degrees in turn. The first locates the modes, the second should meet the tolerance, the third shows it."""
    if dimension == 3:
        return (4, 5, 6, 7) if tolerance >= 1e-4 else (4, 6, 7, 8)
    return (4, 6, 8, 10) if tolerance >= 3e-5 else (6, 8, 10)


def ladder_for_mesh(task: Task, sizes: dict[int, float]) -> tuple[int, ...]:
    """The degrees for a mesh that mustn't change, from the first that locates the modes."""
    phase = max(abs(task.waves.wavenumber(region, task.frequencies)).max() * size for region, size in sizes.items())
    degrees = (2, 3, 4, 5, 6, 7) if task.waves.structure.dimension == 3 else (2, 3, 4, 6, 8, 10)
    usable = tuple(degree for degree in degrees if phase <= phase_per_cell(degree, 3e-3))
    return usable if len(usable) > 2 else degrees[-3:]


def cell_phase(task: Task, locating: int, degree: int) -> float:
    """The kh with which `degree` meets the tolerance, and `locating` comes close enough to start from."""
    phase = min(phase_per_cell(degree, task.tolerance / 3), phase_per_cell(locating, 1e-2))
    return EDGE[task.waves.structure.dimension] * phase


def _corner_spots(task: Task, degree: int, sizes: list[float], accuracy: float) -> np.ndarray:
    """At a corner where u ~ r^λ, cells of size h and degree p leave an error of about (h/p²)^(2λ)."""
    corners, dimension = task.waves.survey.corners, task.waves.structure.dimension
    exponents = corner_exponents(task.waves, task.frequencies).min(axis=1, initial=2)
    spots = []
    for corner, exponent in zip(corners, exponents):
        around = min(sizes[region] for region in corner.regions)
        size = around * degree**2 * (accuracy / 2) ** (1 / (2 * exponent)) if exponent > SEVERE else 0
        if size < around:
            # Isotropic cells along a whole edge can't afford to be very small.
            spots.append([*corner.point, max(size, SMALLEST_CELL if dimension == 2 else around / 4)])
    return np.reshape(spots, (-1, 4))


def choose_sizing(task: Task, degree: int, phase: float, shrink: float) -> Sizing:
    """Cell sizes from each region's wavelength, and from the skin depth and surface waves at interfaces.

    `shrink` scales them, and the error aimed at for corners falls in step with that elsewhere.
    """
    waves, omega, dimension = task.waves, task.frequencies, task.waves.structure.dimension
    largest = LARGEST_CELL[dimension]
    sizes, skins = [shrink * largest] * len(waves.structure.media), {}
    for region in waves.regions:
        skins[region] = shrink * min(phase / abs(waves.wavenumber(region, omega)).max(), largest)
        sizes[region] = shrink * min(phase / interior_wavenumber(task, region), largest)
        if waves.structure.media[region].material.graded:
            sizes[region] = min(sizes[region], shrink * waves.survey.volumes[region] ** (1 / dimension) / 4)
    interfaces = {}
    for pair in waves.interfaces:
        surface = shrink * phase / max(1.3 * waves.surface_wavenumber(pair, omega).max(), 1e-9)
        size = min(surface, *(skins[region] for region in pair))
        if size < 0.95 * min(sizes[region] for region in pair) or size < 0.4 * max(sizes[region] for region in pair):
            interfaces[pair] = size
    spots = [_corner_spots(task, degree, sizes, task.tolerance * shrink**10)]
    for region in waves.regions:
        medium = waves.structure.media[region]
        # A formula in r has a cone, or a higher kink, at the shape's centre.
        if medium.material.graded and dimension == 2:
            origin = waves.structure.frame.scaled(medium.origin)
            spots.append(np.array([[*origin, 0, sizes[region] * min(15 * (task.tolerance * shrink**10) ** 0.3, 1)]]))
    turns = 2 * np.pi / min(phase_per_cell(degree, task.tolerance) / 4, 0.9)
    return Sizing(
        sizes, min(turns, 40) / shrink, interfaces, np.concatenate(spots), shrink * (0.7 if waves.sign_changes else 1)
    )
