"""Curved cells of high degree, cut into many small flat ones for drawing."""

from dataclasses import dataclass
from functools import cache
from itertools import permutations, product

import numpy as np

from fenics_resonances.fields.patch import real_product
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.meshing.cells import PML, Cells
from fenics_resonances.meshing.reference import corners, facets, tabulate
from fenics_resonances.modal.solution import Solution

MOST_POINTS = 1_500_000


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


def _joined(points: np.ndarray, connectivity: np.ndarray, regions: np.ndarray) -> Flat:
    simplices = (connectivity + points.shape[1] * np.arange(len(points))[:, None, None]).reshape(
        -1, connectivity.shape[1]
    )
    return Flat(points.reshape(-1, points.shape[2]), simplices, np.repeat(regions, len(connectivity)))


def flatten(cells: Cells, frame: Frame, divisions: int) -> Flat:
    """The physical cells, as simplices of positive volume; the PML is left out."""
    cells = cells[cells.regions != PML]
    reference, connectivity = lattice(cells.dimension, divisions, cells.cell_type != "quadrilateral")
    flat = _joined(frame.unscaled(cells.points(reference)), connectivity, cells.regions)
    inverted = np.linalg.det(flat.points[flat.simplices[:, 1:]] - flat.points[flat.simplices[:, :1]]) < 0
    flat.simplices[inverted, :2] = flat.simplices[inverted, 1::-1]
    return flat


def interfaces(cells: Cells, frame: Frame, divisions: int = 8) -> Flat:
    """The facets between different regions, in 2D and 3D, each with the later of its regions."""
    cells = cells[cells.regions != PML]
    inner = cells.facet_sides()[1]
    between = cells.regions[inner[..., 0]]
    sides = inner[np.arange(len(inner)), between.argmax(axis=1)][between[:, 0] != between[:, 1]]
    reference, connectivity = lattice(cells.dimension - 1, divisions)
    ends = corners(cells.cell_type)[facets(cells.cell_type)]
    points = np.empty((len(sides), len(reference), cells.dimension))
    for facet, on_facet in enumerate(ends[:, :1] + reference @ (ends[:, 1:] - ends[:, :1])):
        points[sides[:, 1] == facet] = cells[sides[sides[:, 1] == facet, 0]].points(on_facet)
    return _joined(frame.unscaled(points), connectivity, cells.regions[sides[:, 0]])


def section(surface: Flat, normal: int, height: float) -> np.ndarray:
    """The segments in which triangles cut a coordinate plane, by (segment, end, coordinate in the plane)."""
    first = surface.points[surface.simplices]
    last = np.roll(first, 1, axis=1)
    crossing = (first[..., normal] > height) != (last[..., normal] > height)
    first, last = first[crossing], last[crossing]
    ends = first + (last - first) * ((height - first[:, normal]) / (last - first)[:, normal])[:, None]
    return np.delete(ends, normal, axis=1).reshape(-1, 2, 2)


def smooth_divisions(solution: Solution, most_points: int = MOST_POINTS) -> int:
    """Enough to show the field's full degree, if that isn't too many points."""
    cells = solution.space.partition.whole
    wanted = (4 if cells.dimension == 1 else 2) * solution.space.degree
    return int(np.clip((most_points / len(cells)) ** (1 / cells.dimension), 1, wanted))


def sample(solution: Solution, column: int, divisions: int) -> np.ndarray:
    """A mode at the points of `flatten`, on rank 0; empty on the others. Collective."""
    cells, coefficients = solution.space.partition.whole, solution.gathered(column)
    if coefficients is None:
        return np.empty(0, complex)
    reference = lattice(cells.dimension, divisions, cells.cell_type != "quadrilateral")[0]
    values = real_product(
        tabulate(solution.space.element.basix_element, reference)[0], coefficients[cells.regions != PML].T
    )
    return solution.structure.amplitude * values.T.ravel()


def colour_limit(frame: Frame, points: np.ndarray, values: np.ndarray) -> float:
    """The largest |u| in the ball round the resonators. Farther out a mode only grows."""
    near = np.linalg.norm(frame.scaled(points), axis=1) <= 1 + 1e-6
    return float(abs(values[near]).max())
