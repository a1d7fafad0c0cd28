"""What a picture shows of a structure that stands alone, and of one that repeats on a lattice. Lengths are scaled."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Protocol

import numpy as np

from fenics_resonances.geometries.periods import bloch_phases, cell_corners, dual_vectors, periodic_axes
from fenics_resonances.geometries.shapes import Shape
from fenics_resonances.meshing.cells import PML, Cells
from fenics_resonances.modal.solution import Solution
from fenics_resonances.pictures.background import background_of
from fenics_resonances.pictures.copies import Copies
from fenics_resonances.pictures.sampling import SHOWN_THICKNESS
from fenics_resonances.pictures.slicing import OFF_PLANE, Painted, box_round
from fenics_resonances.scaled.diffraction import UPPER, half_spaces
from fenics_resonances.scaled.structure import ScaledStructure

# The unit cell is marked in a green that none of the fields' colour maps has.
CELL_COLOUR = "#00b85c"
# The same line in Matplotlib.
CELL_LINE = {"color": CELL_COLOUR, "linewidth": 1.2, "linestyle": (0, (4, 2)), "zorder": 3}
# A mode is shown this share of the shortest period beyond the mesh's open faces, so that its radiation is seen.
BEYOND_FACES = 0.5
# The grid there has so many points along the face.
POINTS_ALONG_FACE = 121
# It has so many points away from the face.
POINTS_OFF_FACE = 21


class Tiling(Protocol):
    """How a picture is made from the mesh. `axes` has a picture's unit vectors as rows, as in `Cut`."""

    @property
    def repeats(self) -> bool:
        """Whether the structure goes on without end."""

    @property
    def note(self) -> str:
        """What the report adds to the words above a gallery."""

    @property
    def most_columns(self) -> int:
        """How many pictures may lie side by side in a gallery."""

    @property
    def divisions(self) -> tuple[int, ...]:
        """The numbers of flat pieces into which a cell's edge may be cut, as its size needs."""

    @property
    def covering(self) -> Copies:
        """The copies of the mesh that fill a picture on a plane."""

    @property
    def block(self) -> Copies:
        """The copies that are shown whole: on a line, in space and in an exported file."""

    @property
    def cell_edges(self) -> np.ndarray:
        """The lines that mark one unit cell, by (segment, end, coordinate). In 1D that is the cell itself."""

    def cell_outline(self, axes: np.ndarray, level: float) -> np.ndarray:
        """The lines that mark it in a picture's plane, which lies at a level along the normal."""

    def in_cell(self, points: np.ndarray) -> np.ndarray:
        """Which points, as rows, lie in that cell. Without a lattice all do."""

    def middle(self, shapes: Sequence[Shape]) -> np.ndarray:
        """The point through which a solid is best cut."""

    def framed(self, bounds: np.ndarray, axes: np.ndarray) -> np.ndarray:
        """The two corners of a mode's picture, given those that would suit a structure that stands alone."""

    def grids_beyond(self, axes: np.ndarray) -> list[np.ndarray]:
        """Points outside the mesh at which a mode is shown too, each by (row, column, coordinate in the picture)."""

    def behind_walls(self) -> np.ndarray:
        """The corners of a polygon that covers the walls in the picture of a plane mesh."""

    def mesh_bounds(self) -> np.ndarray | None:
        """The two corners of the picture of a mesh in 1D or 2D, or None if it shows all that is drawn."""


@dataclass(frozen=True)
class SingleTiling:
    """A `Tiling` that shows the mesh once."""

    structure: ScaledStructure
    cells: Cells
    repeats = False
    note = ""
    most_columns = 4
    divisions = (2, 4, 7, 12)

    @property
    def covering(self) -> Copies:
        return Copies(np.zeros((1, self.structure.dimension)), np.ones(1))

    @property
    def block(self) -> Copies:
        return self.covering

    @property
    def cell_edges(self) -> np.ndarray:
        return np.empty((0, 2, self.cells.dimension))

    def cell_outline(self, axes: np.ndarray, level: float) -> np.ndarray:
        return np.empty((0, 2, 2))

    def in_cell(self, points: np.ndarray) -> np.ndarray:
        return np.ones(len(points), bool)

    def middle(self, shapes: Sequence[Shape]) -> np.ndarray:
        return np.zeros(self.structure.dimension)

    def framed(self, bounds: np.ndarray, axes: np.ndarray) -> np.ndarray:
        return bounds

    def grids_beyond(self, axes: np.ndarray) -> list[np.ndarray]:
        return []

    def behind_walls(self) -> np.ndarray:
        return background_of(self.structure).behind_walls(self.cells)

    def mesh_bounds(self) -> np.ndarray | None:
        return None


@dataclass(frozen=True)
class LatticeTiling:
    """A `Tiling` that shows the unit cell, and the shortest period's length of its neighbours all round."""

    structure: ScaledStructure
    cells: Cells
    repeats = True
    note = " Green lines mark one unit cell. From cell to cell a mode takes on the Bloch phase."
    most_columns = 3

    @property
    def divisions(self) -> tuple[int, ...]:
        # A cell of the mesh is a third as large in the picture, and a solid's pieces grow as the cube of their number.
        return (2, 5) if self.structure.dimension == 3 else SingleTiling.divisions

    @property
    def _periods(self) -> np.ndarray:
        return np.array(self.structure.frame.periods)

    @property
    def _is_periodic(self) -> np.ndarray:
        return periodic_axes(self.structure.frame.periods)

    @property
    def _shortest(self) -> float:
        return float(np.linalg.norm(self._periods, axis=1).min())

    @property
    def _half_sides(self) -> np.ndarray:
        """Of the box round the unit cell. They are 0 along the open axes."""
        return abs(self._periods).sum(axis=0) / 2

    @cached_property
    def _mesh_box(self) -> np.ndarray:
        """The two corners of what is shown of the mesh's copies, with any half-space that is a wall."""
        points = self.cells.nodes[self.cells.regions != PML]
        box = np.array([points.min(axis=(0, 1)), points.max(axis=(0, 1))])
        regions = self.structure.all_slabs.regions
        is_walled = np.isin([regions[0], regions[-1]], self.structure.wall_regions)
        box[:, -1] += is_walled * [-SHOWN_THICKNESS, SHOWN_THICKNESS]
        reach = self._half_sides + self._shortest
        return np.where(self._is_periodic, [-reach, reach], box)

    @cached_property
    def _field_box(self) -> np.ndarray:
        """That box, with a part of each open half-space."""
        box = self._mesh_box.copy()
        for half_space in half_spaces(self.structure):
            box[int(half_space.side == UPPER), -1] += half_space.side * BEYOND_FACES * self._shortest
        return box

    def _copies(self, multiples: np.ndarray) -> Copies:
        """From the multiples of the periods, by (copy, period)."""
        return Copies(multiples @ self._periods, bloch_phases(multiples @ self.structure.bloch))

    @cached_property
    def covering(self) -> Copies:
        reach = self._mesh_box[1] * self._is_periodic
        largest_fractions = abs(dual_vectors(self.structure.frame.periods)) @ reach
        furthest = np.ceil(largest_fractions - 0.5 - OFF_PLANE).astype(int)
        multiples = np.array(list(product(*(range(-count, count + 1) for count in furthest))))
        gaps = abs(multiples @ self._periods) - self._half_sides - reach
        return self._copies(multiples[(gaps[:, self._is_periodic] < 0).all(axis=1)])

    @property
    def block(self) -> Copies:
        count = len(self._periods)
        # In a crystal in 3D, neighbours on all sides would hide the cell.
        steps = (-1, 0, 1) if count < 3 else (0, 1)
        return self._copies(np.array(list(product(steps, repeat=count))))

    def _cell_corners(self, box: np.ndarray) -> np.ndarray:
        """The corners of the unit cell times a box's extent along the open axes, by (2, [2, [2,]] coordinate)."""
        dimension = self.structure.dimension
        sides = np.diag(box[1] - box[0])[~self._is_periodic]
        middle = box.mean(axis=0) * ~self._is_periodic
        corners = middle + cell_corners(tuple(np.vstack([self._periods, sides])))
        return corners.reshape(*[2] * dimension, dimension)

    @property
    def cell_edges(self) -> np.ndarray:
        corners = self._cell_corners(self._mesh_box)
        dimension = self.structure.dimension
        edges = [np.moveaxis(corners, axis, -2).reshape(-1, 2, dimension) for axis in range(dimension)]
        return np.concatenate(edges)

    def cell_outline(self, axes: np.ndarray, level: float) -> np.ndarray:
        corners = self._cell_corners(self._field_box) @ axes.T
        faces = np.concatenate([np.moveaxis(corners, period, 0) for period in range(len(self._periods))])
        if len(axes) == 2:
            return faces
        triangles = faces.reshape(-1, 4, 3)[:, [[0, 1, 3], [0, 3, 2]]].reshape(-1, 3, 3)
        return Painted(triangles, triangles[..., :0]).sliced(2, level + OFF_PLANE).corners[..., :2]

    def in_cell(self, points: np.ndarray) -> np.ndarray:
        fractions = points @ dual_vectors(self.structure.frame.periods).T
        return (abs(fractions) <= 0.5 + OFF_PLANE).all(axis=1)

    def middle(self, shapes: Sequence[Shape]) -> np.ndarray:
        # The cell's own centre was chosen for the mesh, and may lie between the shapes.
        if not shapes:
            return np.zeros(self.structure.dimension)
        centre = self.structure.frame.scaled(np.mean(shapes[0].bounding_box(), axis=0))
        return self.structure.into_cell(centre[None])[0][0] * self._is_periodic

    def framed(self, bounds: np.ndarray, axes: np.ndarray) -> np.ndarray:
        return box_round(self._field_box @ axes[:2].T)

    def grids_beyond(self, axes: np.ndarray) -> list[np.ndarray]:
        is_from_side = axes[1, -1] == 1
        if not is_from_side:
            return []
        left, right = self._field_box @ axes[0]
        along = np.linspace(left, right, POINTS_ALONG_FACE)
        grids = []
        for face, end in zip(self._mesh_box[:, -1], self._field_box[:, -1]):
            if end != face:
                grids.append(np.stack(np.meshgrid(along, np.linspace(face, end, POINTS_OFF_FACE)), axis=-1))
        return grids

    def behind_walls(self) -> np.ndarray:
        (left, bottom), (right, top) = self._mesh_box
        return np.array([(left, bottom), (right, bottom), (right, top), (left, top)])

    def mesh_bounds(self) -> np.ndarray | None:
        return self._mesh_box


def tiling_of(structure: ScaledStructure, cells: Cells) -> Tiling:
    """`cells` is the whole mesh, on both sides of any mirrors."""
    return LatticeTiling(structure, cells) if structure.frame.periods else SingleTiling(structure, cells)


def tiling_of_modes(solution: Solution) -> Tiling:
    return tiling_of(solution.structure, solution.space.partition.whole)
