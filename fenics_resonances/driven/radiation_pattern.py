"""A mode's radiation pattern as an experiment sees it, at the real frequency Re ω.

The mode's own far field won't do. With a complex k, moving the origin by c multiplies |f| by exp(-Im k x̂·c), which
tilts the pattern. At a real frequency, the origin changes only the phase.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import ConvexHull

from fenics_resonances.driven.direct import direct_solver
from fenics_resonances.fields.patch import Patch
from fenics_resonances.fields.surfaces import outer_surfaces
from fenics_resonances.formulations.sources import Sources
from fenics_resonances.meshing.walls import shut_in
from fenics_resonances.modal.solution import Solution
from fenics_resonances.parallel import total, total_of

# A structure that holds less than this share of ∫|u|² over the mesh is an obstacle, with its modes outside it.
LEAST_SHARE_WITHIN = 0.01
# The points that are taken at once. Each is compared with every face of the hull.
POINTS_PER_PIECE = 4000


def _weighted_squares(patch: Patch, field: np.ndarray) -> np.ndarray:
    """The terms of ∫|u|² for one column, by (cell, point)."""
    squares = abs(patch.values(field).reshape(*patch.weights.shape, -1)) ** 2
    return patch.weights * squares.sum(axis=-1)


def is_shut_in(solution: Solution, column: int) -> bool:
    """Whether a mode lies where walls leave no path to the outside. Collective."""
    space = solution.space_of(column)
    is_enclosed = shut_in(space.partition.whole)
    if not is_enclosed.any():
        return False
    norms = np.zeros(2)
    for patch in space.patches(solution.structure.open_regions, 2 * space.degree, POINTS_PER_PIECE):
        parts = _weighted_squares(patch, solution.fields[:, [column]])
        enclosed = is_enclosed[space.partition.numbers[patch.cells]]
        norms += parts[enclosed].sum(), parts[~enclosed].sum()
    inside, outside = total(space.comm, norms)
    return bool(inside > outside)


def _hull_of_shapes(solution: Solution) -> np.ndarray:
    """The convex hull of the resonators and of the walls that aren't layers, in the mesh's coordinates.

    Returns:
        A row (n, b) for each face, with n·x + b ≤ 0 inside.
    """
    structure, cells = solution.structure, solution.space.partition.whole
    sides = cells.wall_sides()
    layers = structure.slabs.regions if structure.slabs else []
    is_of_shape = ~np.isin(cells.facet_marks[tuple(sides.T)], layers)
    of_resonators = cells.vertices[np.isin(cells.regions, structure.resonator_regions)]
    vertices = np.union1d(cells.facet_vertices(sides[is_of_shape]), of_resonators)
    points = np.unique(cells.corners[np.isin(cells.vertices, vertices)], axis=0)
    if structure.frame.meridian:
        on_axis = points * (0, 1)
        points = np.concatenate([points, on_axis])
    if len(points) <= cells.dimension + 1:
        # Too few to hold a field: one face that no point lies inside.
        return np.append(np.zeros(cells.dimension), 1)[None]
    # QJ shakes the points a little, so that a flat wall has a hull too.
    return ConvexHull(points, qhull_options="QJ").equations


class _SourceInStructure:
    """The conjugate of a mode within the structure, as a `RightHandSide` whose observables are the amplitudes A(x̂).

    It drives that mode more than any other source there. Farther out, a source would mostly radiate by itself.
    Creating it is collective.
    """

    def __init__(self, solution: Solution, column: int, directions: np.ndarray, degree: int) -> None:
        self._solution, self._directions, self._degree = solution, directions, degree
        self._space = solution.space_of(column)
        self._mode = solution.fields[:, [column]]
        self._hull = _hull_of_shapes(solution)
        within, everywhere = total_of(self._space.comm, self._squared_norms)
        self._is_obstacle = within < LEAST_SHARE_WITHIN * everywhere

        load = self._space.zeros(1)
        # The far field is taken from the outermost cells, which miss the part 1 - χ of a source.
        self._beyond_surface = []
        for patch, cutoff, strengths in self._pieces():
            patch.add_load(load, strengths, None)
            if (cutoff < 1).any():
                missed = (strengths.T * (1 - cutoff).T).T
                self._beyond_surface.append(Sources(patch.cells, patch.points, missed, None))
        self._load = self._space.accumulate(load)

    def _is_within(self, patch: Patch) -> np.ndarray:
        """By (cell, point)."""
        structure = self._solution.structure
        heights = structure.frame.in_mesh(patch.points) @ self._hull[:, :-1].T + self._hull[:, -1]
        # A curved cell bulges out of the hull of the vertices.
        is_resonator = np.isin(self._space.cells.regions[patch.cells], structure.resonator_regions)
        return (heights <= 0).all(axis=-1) | is_resonator[:, None]

    def _squared_norms(self) -> np.ndarray:
        """This rank's part of ∫|u|², within the structure and everywhere."""
        norms = np.zeros(2)
        for surface in outer_surfaces(self._space, self._degree, POINTS_PER_PIECE, with_inside=True):
            patch = surface.patch
            parts = _weighted_squares(patch, self._mode)
            norms += parts[self._is_within(patch)].sum(), parts.sum()
        return norms

    def _pieces(self) -> Iterator[tuple[Patch, np.ndarray, np.ndarray]]:
        """Patches, each with χ and the source times the quadrature weights."""
        for surface in outer_surfaces(self._space, self._degree, POINTS_PER_PIECE, with_inside=True):
            patch = surface.patch
            # χ² keeps the source away from the truncation.
            weights = surface.cutoff**2 * patch.weights
            if not self._is_obstacle:
                weights = weights * self._is_within(patch)
            yield patch, surface.cutoff, (patch.values(self._mode).conj().T * weights.T).T

    def load(self, omega: float) -> np.ndarray:
        return self._load

    def observe(self, omega: float, field: np.ndarray) -> tuple[np.ndarray, float]:
        scatterer, space = self._solution.scatterer, self._space
        of_field = scatterer.far_amplitudes(space, omega, field[:, 0], self._directions, self._degree)
        missed = scatterer.exterior.far_field.amplitudes(self._beyond_surface, omega, self._directions, space.sector)
        return of_field + total(space.comm, missed), 0.0


def _amplitudes(solution: Solution, column: int, directions: np.ndarray) -> np.ndarray:
    """A(x̂) at Re ω, up to a factor. Collective."""
    scatterer, space = solution.scatterer, solution.space_of(column)
    omega = float(solution.omega[column].real)
    degree = 2 * space.degree + 1
    if not scatterer.uses_equivalence_surface:
        # The sources that the mode induces in the resonators can radiate at any frequency.
        return scatterer.far_amplitudes(space, omega, solution.fields[:, column], directions, degree)
    # A field in the outermost cells stands for its sources only at its own frequency, so the mode is driven at Re ω.
    source = _SourceInStructure(solution, column, directions, degree)
    with direct_solver(solution, solution.space, solution.truncation, {space.sector: source}) as solve:
        amplitudes, _ = solve(np.array([omega]))
    return amplitudes[0]


def radiated_intensity(solution: Solution, column: int, directions: np.ndarray) -> np.ndarray:
    """Up to a factor, along unit vectors that are rows, and zero where there is no far field. Collective.

    With walls or layers, it takes one factorisation.
    """
    exterior, omega = solution.scatterer.exterior, solution.omega[column].real
    is_open = exterior.far_field.is_open(directions)
    outwards = directions[is_open]
    squares = abs(_amplitudes(solution, column, outwards).reshape(len(outwards), -1)) ** 2
    flux_per_square = (
        exterior.far_field.admittance(omega, outwards) * abs(exterior.far_field.factor(omega, outwards)) ** 2
    )
    intensity = np.zeros(len(directions))
    intensity[is_open] = flux_per_square * squares.sum(axis=1)
    return intensity
