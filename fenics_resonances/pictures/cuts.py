"""The planes on which a mode is shown, and the mode on them. Lengths are scaled. All of it is collective."""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.geometries.meridian import Meridian
from fenics_resonances.meshing.cells import PML
from fenics_resonances.modal.fields import scaled_values
from fenics_resonances.modal.solution import Solution
from fenics_resonances.pictures.appearance import appearance_of
from fenics_resonances.pictures.background import background_of
from fenics_resonances.pictures.sampling import lattice, sample
from fenics_resonances.pictures.slicing import OFF_PLANE, Painted, on_grid
from fenics_resonances.pictures.tiling import tiling_of_modes

# A cell is cut into flat pieces of about this size, as far as the tiling's `divisions` go.
PIECE = 0.02
# Planes through so many of the mode's strongest cells are tried. One through the centre is taken if it has this share
# of the best one's ∫|u|².
TRIED_CELLS, GOOD_ENOUGH = 3, 0.5
# Far away a mode only grows. It counts out to this radius, and on until it has grown by e to the second power.
NEAR, SLIGHT_GROWTH = 1.2, 0.05
# A view from the side that misses the centre counts with this share.
OFF_CENTRE = 0.4
# The view along an axis has so many radii, and so many azimuths for each wave and at least.
RADII, AZIMUTHS_PER_WAVE, FEWEST_AZIMUTHS = 90, 10, 90
# A mode in a duct is followed for up to so many of its heights, on a grid of so many points each way.
FURTHEST_IN_DUCT, POINTS_ALONG_DUCT, POINTS_ACROSS_DUCT = 4, 25, 15


@dataclass(frozen=True)
class Cut:
    """A mode on a plane.

    Attributes:
        axes: The unit vectors in space to the right, upwards, and in 3D along the normal, as rows.
        level: The plane's distance from the centre.
        field: Triangles in the first two of those coordinates. A vector keeps its Cartesian components.
    """

    axes: np.ndarray
    level: float
    field: Painted


def _painted(solution: Solution, column: int, chosen: np.ndarray, divisions: int, azimuths: np.ndarray) -> Painted:
    """Some cells of the whole mesh, in its coordinates. The values at any azimuths lie side by side."""
    cells = solution.space.partition.whole[chosen]
    reference, simplices = lattice(cells.dimension, divisions, cells.cell_type != "quadrilateral")
    values = solution.space.comm.bcast(sample(solution, column, divisions, azimuths, chosen))
    values = values.reshape(len(cells), len(reference), -1)
    return Painted(
        *(
            each[:, simplices].reshape(-1, simplices.shape[1], each.shape[2])
            for each in (cells.points(reference), values)
        )
    )


def _finely(solution: Solution, column: int, chosen: np.ndarray, azimuths: np.ndarray) -> Painted:
    """The same, with each cell cut as its size needs."""
    wanted = solution.space.partition.whole.diameters / PIECE
    choices = np.array(tiling_of_modes(solution).divisions)
    divisions = choices[np.searchsorted(choices[:-1], wanted)]
    counts = np.unique(divisions[chosen]).tolist()
    return Painted.joined([_painted(solution, column, chosen & (divisions == n), n, azimuths) for n in counts])


def near_radius(solution: Solution, column: int) -> float:
    """Within which a mode's growth towards infinity doesn't show."""
    return NEAR + SLIGHT_GROWTH / max(abs(solution.omega[column].imag), OFF_PLANE)


def _strengths(field: Painted, near: float) -> np.ndarray:
    """∫|u|² over each simplex that is within a radius."""
    is_near = np.linalg.norm(field.corners.mean(axis=1), axis=1) < near
    return is_near * field.sizes * (field.moduli**2).mean(axis=1)


def _best_level(field: Painted, axis: int, near: float, weight: int | None = None, middle: float = 0.0) -> float:
    """Where a plane across one coordinate shows most of the mode, or else `middle` if that is good enough.

    `weight` is a coordinate that the area grows with.
    """

    def strengths(pieces: Painted) -> np.ndarray:
        return _strengths(pieces, near) * (1 if weight is None else pieces.corners[..., weight].mean(axis=1))

    thicknesses = np.ptp(field.corners[..., axis], axis=1) + OFF_PLANE
    strongest = np.argsort(strengths(field) / thicknesses)[-TRIED_CELLS:]
    levels = [middle, *field.corners[strongest, :, axis].mean(axis=1)]
    totals = np.array([strengths(field.sliced(axis, level + OFF_PLANE)).sum() for level in levels])
    return middle if totals[0] >= GOOD_ENOUGH * totals.max() else float(levels[totals.argmax()])


def _across_solid(solution: Solution, column: int) -> list[Cut]:
    """In full 3D: the stronger of the two views from the side, and that from above."""
    cells, no_azimuths = solution.space.partition.whole, np.zeros(1)
    is_physical = cells.regions != PML
    near = near_radius(solution, column)
    rough = _painted(solution, column, is_physical, 1, no_azimuths)
    tiling = tiling_of_modes(solution)
    middle = tiling.middle(solution.shapes)

    def cut(order: list[int]) -> Cut:
        normal = order[-1]
        level = _best_level(rough, normal, near, middle=float(middle[normal]))
        slices = []
        for shift, copies in tiling.covering.by_height(normal):
            in_mesh = level - shift + OFF_PLANE
            heights = cells.nodes[..., normal] - in_mesh
            is_cut = is_physical & (heights.min(axis=1) < PIECE / 4) & (heights.max(axis=1) > -PIECE / 4)
            if is_cut.any():
                own = _finely(solution, column, is_cut, no_azimuths).sliced(normal, in_mesh)
                slices.append(copies.of_field(own))
        pieces = Painted.joined(slices)
        return Cut(np.eye(3)[order], level, Painted(pieces.corners[..., order[:2]], pieces.values))

    def merit(view: Cut) -> float:
        is_central = view.level == middle @ view.axes[2]
        return _strengths(view.field, near).sum() * (1 if is_central else OFF_CENTRE)

    from_side = max(cut([0, 2, 1]), cut([1, 2, 0]), key=merit)
    return [from_side, cut([0, 1, 2])]


def _through_axis(solution: Solution, column: int, meridian: Meridian) -> Cut:
    """At the azimuth where the mode is strongest."""
    is_physical = solution.space.partition.whole.regions != PML
    azimuths = solution.sectors[column].azimuth_rule()[0]
    trials = [_painted(solution, column, is_physical, 1, azimuth[None]) for azimuth in azimuths]
    totals = [_strengths(trial, near_radius(solution, column)).sum() for trial in trials]
    azimuth = azimuths[np.argmax(totals)]
    both = _finely(solution, column, is_physical, azimuth + np.array([0, np.pi]))
    right, left = np.split(both.values, 2, axis=2)
    halves = [Painted(both.corners, right), Painted(both.corners * (-1, 1), left)]
    return Cut(meridian.directions(azimuth)[[0, 2, 1]], 0.0, Painted.joined(halves))


def _across_axis(solution: Solution, column: int, meridian: Meridian, through: Cut) -> Cut:
    """At the height where the mode is strongest in the cut through the axis."""
    half = Painted(*(each[through.field.corners[..., 0].mean(axis=1) > 0] for each in through.field))
    level = _best_level(half, 1, near_radius(solution, column), weight=0)
    # The radii follow the cells, so they crowd where those do.
    at_cells = np.unique(half.sliced(1, level + OFF_PLANE).corners[..., 0])
    radii = np.quantile(at_cells, np.linspace(0, 1, RADII)).clip(OFF_PLANE, at_cells[-1] - OFF_PLANE)
    azimuths = np.linspace(0, 2 * np.pi, 1 + max(AZIMUTHS_PER_WAVE * solution.sectors[column].order, FEWEST_AZIMUTHS))
    points = meridian.to_space(np.column_stack([radii, np.full(RADII, level + OFF_PLANE)])[:, None], azimuths)
    probe, inside = solution.probe(points.reshape(-1, 3))
    values = solution.structure.amplitude * solution.values(probe, [column])
    axes = meridian.directions()
    return Cut(axes, level, on_grid(points @ axes[:2].T, values, inside.reshape(points.shape[:2])))


def _is_trapped(solution: Solution, column: int) -> bool:
    """Whether a mode lies between two walls, and doesn't grow along them."""
    height = background_of(solution.structure).duct_height
    if height is None or tiling_of_modes(solution).repeats:
        return False
    return near_radius(solution, column) > FURTHEST_IN_DUCT * height


def _with_grids(solution: Solution, column: int, cut: Cut, grids: list[np.ndarray]) -> Cut:
    """With the field on some grids beyond the mesh, each by (row, column, coordinate in the cut)."""
    pieces = [cut.field]
    for grid in grids:
        points = grid.reshape(-1, 2) @ cut.axes[:2] + cut.level * cut.axes[-1]
        scaled, _ = scaled_values(solution, column, points, solution.fields[:, [column]])
        values = solution.structure.amplitude * scaled.reshape(*grid.shape[:2], -1)
        pieces.append(on_grid(grid, values, np.ones(grid.shape[:2], bool)))
    return Cut(cut.axes, cut.level, Painted.joined(pieces))


def _along_duct(solution: Solution, column: int, cut: Cut) -> Cut:
    """With the field far beyond the mesh on both sides."""
    lowest, highest = np.quantile(cut.field.corners.reshape(-1, 2), [0, 1], axis=0)
    distances = FURTHEST_IN_DUCT * (highest - lowest)[1] * np.linspace(0, 1, POINTS_ALONG_DUCT) - OFF_PLANE
    along = np.concatenate([lowest[0] - distances, highest[0] + distances])
    grid = np.stack(np.meshgrid(along, np.linspace(lowest[1], highest[1], POINTS_ACROSS_DUCT)), axis=-1)
    return _with_grids(solution, column, cut, np.split(grid, 2, axis=1))


def _across_body_of_revolution(solution: Solution, column: int, meridian: Meridian) -> list[Cut]:
    """The view from the side, and that along the axis unless it would show only rings."""
    through = _through_axis(solution, column, meridian)
    normal = through.axes[2]
    runs_round_axis = appearance_of(solution).points_mostly_along(normal, through.field.values)
    if solution.sectors[column].order or runs_round_axis:
        return [through, _across_axis(solution, column, meridian, through)]
    return [through]


def _whole_plane(solution: Solution, column: int) -> Cut:
    is_physical = solution.space.partition.whole.regions != PML
    field = _finely(solution, column, is_physical, np.zeros(1))
    return Cut(np.eye(2), 0.0, tiling_of_modes(solution).covering.of_field(field))


def mode_cuts(solution: Solution, column: int) -> list[Cut]:
    """In 2D the plane itself. In 3D a view from the side, and one from above unless that would show only rings."""
    meridian = solution.structure.frame.meridian
    if meridian:
        cuts = _across_body_of_revolution(solution, column, meridian)
    elif solution.structure.dimension == 2:
        cuts = [_whole_plane(solution, column)]
    else:
        cuts = _across_solid(solution, column)
    if _is_trapped(solution, column):
        cuts[0] = _along_duct(solution, column, cuts[0])
    tiling = tiling_of_modes(solution)
    return [_with_grids(solution, column, cut, tiling.grids_beyond(cut.axes)) for cut in cuts]
