"""The choices that differ with the mesh's dimension. They were calibrated on slabs, disks and balls."""

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True)
class Tuning:
    """Lengths are scaled.

    Attributes:
        tolerance: The default.
        degree_sequences: Degrees in turn, by the least tolerance that they serve, loosest first. The first degree
            locates the modes, the second should meet the tolerance, and the third shows that it does.
        lower_degree_sequences: Those for shapes whose details need far more cells than the waves do.
        fixed_mesh_degrees: Those that are tried on a mesh that mustn't change.
        comparison_step: A degree that the user has fixed is compared with one this much higher.
        edge: The longest edge wanted, over the cell length of the 1D theory.
        largest_cell: Whatever the wavelength, so that the cells follow the shapes.
        corner_grading: Cells at a corner are no smaller than this share of those round it. Isotropic cells
            along a whole edge can't afford to be very small.
        grades_centres: Whether cells shrink towards the centre of a graded material.
        largest_tile: Its radius. Beyond 1D, deep modes crowd in below the window, and a wide tile would be
            nearer to them than to its own ends.
        cell_volume: That of an average cell of Gmsh's whose edges have the length one.
        facet_area: The same for a facet.
        smallest_cell: At a corner.
        components: The unknowns for each of a scalar's on the same mesh.
    """

    dimension: int
    tolerance: float
    degree_sequences: dict[float, tuple[int, ...]]
    lower_degree_sequences: dict[float, tuple[int, ...]]
    fixed_mesh_degrees: tuple[int, ...]
    comparison_step: int
    edge: float
    largest_cell: float
    corner_grading: float
    grades_centres: bool
    largest_tile: float
    cell_volume: float
    facet_area: float
    # Gmsh can't place points much closer than this.
    smallest_cell: float = 2e-6
    components: int = 1

    def degree_sequence(self, tolerance: float, lower: bool = False) -> tuple[int, ...]:
        sequences = [*(self.lower_degree_sequences.items() if lower else ()), *self.degree_sequences.items()]
        return next(degrees for least, degrees in sequences if tolerance >= least)


_LINE = Tuning(
    dimension=1,
    tolerance=1e-6,
    degree_sequences={3e-5: (4, 6, 8, 10), 0: (6, 8, 10)},
    lower_degree_sequences={},
    fixed_mesh_degrees=(2, 3, 4, 6, 8, 10),
    comparison_step=2,
    edge=0.85,
    largest_cell=0.5,
    corner_grading=0.0,
    grades_centres=False,
    largest_tile=np.inf,
    cell_volume=1.0,
    facet_area=1.0,
)
_PLANE = replace(_LINE, dimension=2, edge=1.0, largest_cell=0.8, grades_centres=True, largest_tile=2.5, cell_volume=0.4)
_SPACE = Tuning(
    dimension=3,
    tolerance=1e-3,
    degree_sequences={1e-4: (4, 5, 6, 7), 0: (4, 6, 7, 8)},
    lower_degree_sequences={5e-3: (2, 3, 4, 5), 1e-4: (3, 4, 5, 6)},
    fixed_mesh_degrees=(2, 3, 4, 5, 6, 7),
    comparison_step=1,
    edge=0.9,
    largest_cell=1.2,
    corner_grading=0.2,
    grades_centres=False,
    largest_tile=1.3,
    cell_volume=0.17,
    facet_area=0.4,
)
TUNING = {tuning.dimension: tuning for tuning in (_LINE, _PLANE, _SPACE)}

# Rounding moves the gradients of Nédélec elements away from ω = 0, by about 1e-7 over the size of the smallest cell.
VECTOR_TUNING = {
    2: replace(_PLANE, lower_degree_sequences={1e-6: (4, 6, 8, 10)}, smallest_cell=1e-4, components=3),
    # A degree more costs so much here that the first should meet the tolerance, and the second show it.
    3: replace(
        _SPACE,
        degree_sequences={5e-3: (3, 4, 5), 0: (4, 5, 6)},
        lower_degree_sequences={5e-3: (2, 3, 4, 5), 1e-4: (3, 4, 5)},
        fixed_mesh_degrees=(1, 2, 3, 4, 5),
        edge=0.8,
        corner_grading=0.2,
        smallest_cell=1e-4,
        components=3,
    ),
}
