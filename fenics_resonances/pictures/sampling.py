"""Curved cells of high degree, cut into many small flat ones for drawing."""

from dataclasses import dataclass, replace
from functools import cache
from itertools import permutations, product

import numpy as np

from fenics_resonances.fields.space import MANY_POINTS
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.geometries.meridian import Meridian
from fenics_resonances.meshing.cells import PML, Cells
from fenics_resonances.meshing.columns import stack_columns
from fenics_resonances.meshing.curving import SAME_NODE
from fenics_resonances.meshing.periodic import paired_sides
from fenics_resonances.meshing.reference import corners, facets
from fenics_resonances.modal.solution import Solution
from fenics_resonances.pictures.copies import Copies
from fenics_resonances.scaled.structure import ScaledStructure

MOST_POINTS = 1_500_000
# A cell may span a sixth of a circle. So many chords make that look round.
DIVISIONS_OF_CURVES = 10
# A meridian plane is cut into about so many triangles, but each cell's edges into at least so many parts.
TRIANGLES_TO_REVOLVE, FEWEST_DIVISIONS_TO_REVOLVE = 6000, 3
# They are turned through so many steps for each wave round the axis: at least these, and at most so many.
AZIMUTHS_PER_WAVE, WHOLE_TURN, MOST_AZIMUTHS = 12, 2 * np.pi * np.arange(64) / 64, 240
# Walls have no cells. A polygon of this colour, behind all the cells, shows through there.
WALL_COLOUR = "#8c9196"
# A wall that fills a half-space is drawn this thick.
SHOWN_THICKNESS = 0.2


@cache
def lattice(dimension: int, divisions: int, simplex: bool = True) -> tuple[np.ndarray, np.ndarray]:
    """Points of the reference simplex or cube, and the simplices of Kuhn's triangulation between them."""
    steps = np.eye(dimension, dtype=int)
    paths = np.array(
        [np.cumsum([0 * steps[0], *steps[list(order)]], axis=0) for order in permutations(range(dimension))]
    )
    origins = np.array(list(product(range(divisions), repeat=dimension)))
    pieces = (origins[:, None, None] + paths).reshape(-1, dimension + 1, dimension)
    if simplex:
        pieces = -np.diff(pieces, axis=2, append=0)
        pieces = pieces[(pieces >= 0).all(axis=(1, 2))]
    points, connectivity = np.unique(pieces.reshape(-1, dimension), axis=0, return_inverse=True)
    return points / divisions, connectivity.reshape(-1, dimension + 1)


@dataclass(frozen=True)
class Flat:
    """Flat simplices in the user's coordinates, each with its region."""

    points: np.ndarray
    simplices: np.ndarray
    regions: np.ndarray

    def repeated(self, copies: Copies, length: float) -> "Flat":
        """In each of some copies of the mesh. `length` is the frame's."""
        points = self.points + length * copies.shifts[:, None]
        whole = _joined(points, self.simplices, np.zeros(len(copies), int))
        return replace(whole, regions=np.tile(self.regions, len(copies)))


def _joined(points: np.ndarray, connectivity: np.ndarray, regions: np.ndarray) -> Flat:
    simplices = connectivity + points.shape[1] * np.arange(len(points))[:, None, None]
    rows = simplices.reshape(-1, connectivity.shape[1])
    return Flat(points.reshape(-1, points.shape[2]), rows, np.repeat(regions, len(connectivity)))


def _revolved(flat: Flat, meridian: Meridian, azimuths: np.ndarray) -> Flat:
    """Each point at evenly spaced azimuths in turn, and each simplex swept from one to the next."""
    count = len(azimuths)
    steps = count if np.isclose(count * azimuths[1], 2 * np.pi) else count - 1
    per_simplex = flat.simplices.shape[1]
    prism = stack_columns(np.arange(per_simplex)[None], np.ones((per_simplex, 2), bool))
    pieces = np.stack([prism.corners, prism.levels], axis=2)
    # Neighbours must cut their common sides alike, so vertices are ranked by where they are.
    ranks = (flat.points @ (np.pi, 1)).round(9)[flat.simplices].argsort(axis=1)
    vertices = np.take_along_axis(flat.simplices, ranks, axis=1)[:, pieces[..., 0]]
    # A piece that has both ends of one sweep on the axis is empty.
    swept = np.take_along_axis(vertices, np.diff(pieces[..., 1]).argmax(axis=1)[None, :, None], axis=2)[..., 0]
    owner, piece = np.nonzero(flat.points[swept, 0] > SAME_NODE)
    turns = (np.arange(steps)[:, None] + pieces[piece, None, :, 1]) % count
    simplices = (vertices[owner, piece, None] * count + turns).reshape(-1, pieces.shape[1])
    points = meridian.to_space(flat.points[:, None], azimuths)
    return Flat(points.reshape(-1, 3), simplices, np.repeat(flat.regions[owner], steps))


def _placed(flat: Flat, frame: Frame, azimuths: np.ndarray) -> Flat:
    """From the mesh's coordinates to the user's."""
    flat = _revolved(flat, frame.meridian, azimuths) if frame.meridian else flat
    return replace(flat, points=frame.unscaled(flat.points))


def flatten(cells: Cells, frame: Frame, divisions: int, azimuths: np.ndarray = WHOLE_TURN) -> Flat:
    """The physical cells, as simplices of positive volume; the PML is left out."""
    cells = cells[cells.regions != PML]
    reference, connectivity = lattice(cells.dimension, divisions, cells.cell_type != "quadrilateral")
    flat = _placed(_joined(cells.points(reference), connectivity, cells.regions), frame, azimuths)
    inverted = np.linalg.det(flat.points[flat.simplices[:, 1:]] - flat.points[flat.simplices[:, :1]]) < 0
    flat.simplices[inverted, :2] = flat.simplices[inverted, 1::-1]
    return flat


def _facets(cells: Cells, sides: np.ndarray, regions: np.ndarray, frame: Frame, divisions: int) -> Flat:
    reference, connectivity = lattice(cells.dimension - 1, divisions)
    ends = corners(cells.cell_type)[facets(cells.cell_type)]
    points = np.empty((len(sides), len(reference), cells.dimension))
    for facet, on_facet in enumerate(ends[:, :1] + reference @ (ends[:, 1:] - ends[:, :1])):
        points[sides[:, 1] == facet] = cells[sides[sides[:, 1] == facet, 0]].points(on_facet)
    return _placed(_joined(points, connectivity, regions), frame, WHOLE_TURN)


def interfaces(cells: Cells, structure: ScaledStructure, frame: Frame, divisions: int = 8) -> Flat:
    """In 2D and 3D: the facets at walls and between different materials, each with the wall or the later region."""
    cells = cells[cells.regions != PML]
    inner, at_walls = cells.facet_sides()[1], cells.wall_sides()
    # Across a face of a unit cell lie the cells at the opposite face.
    for faces in paired_sides(cells):
        inner = np.concatenate([inner, faces.sides.swapaxes(0, 1)])
    between = cells.regions[inner[..., 0]]
    is_air = np.array([medium.is_background for medium in structure.media])[between].all(axis=1)
    sides = inner[np.arange(len(inner)), between.argmax(axis=1)][(between[:, 0] != between[:, 1]) & ~is_air]
    regions = np.append(cells.regions[sides[:, 0]], cells.facet_marks[tuple(at_walls.T)])
    return _facets(cells, np.concatenate([sides, at_walls]), regions, frame, divisions)


def wall_spans(cells: Cells, frame: Frame) -> np.ndarray:
    """In 1D, the two ends of each wall."""
    sides = cells.wall_sides()
    faces = cells.facet_nodes(sides).ravel()
    order = faces.argsort()
    begins = (faces > cells.corners[sides[:, 0]].mean(axis=(1, 2)))[order]
    ends = faces[order].tolist()
    if ends and not begins[0]:
        ends.insert(0, ends[0] - SHOWN_THICKNESS)
    if ends and begins[-1]:
        ends.append(ends[-1] + SHOWN_THICKNESS)
    return frame.unscaled(ends).reshape(-1, 2)


def smooth_divisions(solution: Solution, most_points: int = MOST_POINTS) -> int:
    """Enough to show the field's full degree, if that isn't too many points."""
    cells = solution.space.partition.whole
    wanted = max((4 if cells.dimension == 1 else 2) * solution.space.degree, DIVISIONS_OF_CURVES)
    if solution.structure.frame.meridian:
        return int(np.clip(np.sqrt(TRIANGLES_TO_REVOLVE / len(cells)), FEWEST_DIVISIONS_TO_REVOLVE, wanted))
    return int(np.clip((most_points / len(cells)) ** (1 / cells.dimension), 1, wanted))


def smooth_azimuths(solution: Solution, column: int) -> np.ndarray:
    """Enough to show a mode's waves round an axis. Of very many waves, only the first are shown."""
    count = max(AZIMUTHS_PER_WAVE * solution.sectors[column].order, len(WHOLE_TURN))
    return 2 * np.pi * np.arange(min(count, MOST_AZIMUTHS)) / count


def sample(
    solution: Solution, column: int, divisions: int, azimuths: np.ndarray = WHOLE_TURN, only: np.ndarray | None = None
) -> np.ndarray:
    """A mode at the points of `flatten`, on rank 0; empty on the others. Collective.

    Args:
        only: Which cells of the whole mesh, if not all the physical ones.
    """
    space = solution.space_of(column).at_azimuths(azimuths, np.ones(len(azimuths)))
    reference = lattice(space.cells.dimension, divisions, space.cells.cell_type != "quadrilateral")[0]
    physical = np.flatnonzero(space.cells.regions != PML if only is None else only[space.partition.numbers])
    step = max(MANY_POINTS // (len(reference) * space.azimuths), 1)
    pieces = [
        (space.partition.numbers[chosen], space.patch(chosen, reference).values(solution.fields[:, [column]])[..., 0])
        for chosen in (physical[start : start + step] for start in range(0, len(physical), step))
    ]
    if (of_ranks := space.comm.gather(pieces)) is None:
        return np.empty(0, complex)
    numbers, values = (np.concatenate(part) for part in zip(*(piece for mine in of_ranks for piece in mine)))
    return solution.structure.amplitude * values[numbers.argsort()].reshape(-1, *values.shape[2:])


def colour_limit(frame: Frame, points: np.ndarray, values: np.ndarray) -> float:
    """The largest |u| in the ball round the resonators. Farther out a mode only grows."""
    near = np.linalg.norm(frame.scaled(points), axis=1) <= 1 + 1e-6
    return float(abs(values[near]).max())
