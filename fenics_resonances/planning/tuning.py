"""The choices that differ with the mesh's dimension and the element. They were calibrated on slabs, disks and balls."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fenics_resonances.planning.elements import LAGRANGE, MERIDIAN_NEDELEC, NEDELEC, Element
from fenics_resonances.scaled.structure import ScaledStructure


@dataclass(frozen=True)
class CornerRules:
    """How the cells shrink towards corners. In 3D, those are points along the shapes' edges.

    Attributes:
        loosest_accuracy: Corners are made for this accuracy at least.
        tightest_uncrowded_accuracy: A corner into which no mode can crowd is made for this accuracy at most.
        least_share: Cells at a corner are no smaller than this share of those round it.
        are_whole_edges: Whether cells must shrink along lines, and not just at points. That is dear: such cells may
            outnumber all others, so only the least is done beforehand, and the rest is left to the measured errors.
        cuts_at_plasmons: Whether cells are cut towards a corner that bears plasmons, or the mesher grades them.
    """

    loosest_accuracy: float = np.inf
    tightest_uncrowded_accuracy: float = 0.0
    least_share: float = 0.0
    are_whole_edges: bool = False
    cuts_at_plasmons: bool = False


@dataclass(frozen=True)
class Tuning:
    """The choices for one dimension of the mesh and one element. Lengths are scaled.

    Attributes:
        tolerance: The default.
        degree_sequences: Degrees in turn, by the least tolerance that they serve, loosest first. The first degree
            locates the modes, the second should meet the tolerance, and the third shows that it does.
        lower_degree_sequences: The sequences for shapes whose details need far more cells than the waves do.
        fixed_mesh_degrees: The degrees that are tried on a mesh that mustn't change.
        comparison_step: A degree that the user has fixed is compared with one this much higher.
        edge: The longest edge wanted, over the cell length of the 1D theory.
        largest_cell: Whatever the wavelength, so that the cells follow the shapes.
        grades_centres: Whether cells shrink towards the centre of a graded material.
        largest_tile: Its radius. Beyond 1D, deep modes crowd in below the window, and a wide tile would be
            nearer to them than to its own ends.
        cell_volume: The volume of an average cell of Gmsh's whose edges have the length one.
        facet_area: The area of an average facet of such a cell.
        fill_per_row: The entries in each row of the factors after nested dissection, for a number of unknowns.
        seconds_per_pair: The time of a factorisation over N², for N unknowns, where it grows like that.
        smallest_cell: At a corner.
    """

    dimension: int
    tolerance: float
    degree_sequences: dict[float, tuple[int, ...]]
    lower_degree_sequences: dict[float, tuple[int, ...]]
    fixed_mesh_degrees: tuple[int, ...]
    comparison_step: int
    edge: float
    largest_cell: float
    corners: CornerRules
    grades_centres: bool
    largest_tile: float
    cell_volume: float
    facet_area: float
    fill_per_row: Callable[[float], float]
    seconds_per_pair: float = 0.0
    # Gmsh can't place points much closer than this.
    smallest_cell: float = 2e-6
    element: Element = LAGRANGE

    def degree_sequence(self, tolerance: float, lower: bool = False) -> tuple[int, ...]:
        """The degrees to try for a tolerance. With `lower`, a lower sequence if one serves it."""
        sequences = list(self.degree_sequences.items())
        if lower:
            sequences = list(self.lower_degree_sequences.items()) + sequences
        return next(degrees for least, degrees in sequences if tolerance >= least)

    def unknowns_of_cell(self, degree: int) -> int:
        """Of one simplex, with those that it shares."""
        return self.element.unknowns_of_simplex(degree, self.dimension)


_LINE = Tuning(
    dimension=1,
    tolerance=1e-6,
    degree_sequences={3e-5: (4, 6, 8, 10), 0: (6, 8, 10)},
    lower_degree_sequences={},
    fixed_mesh_degrees=(2, 3, 4, 6, 8, 10),
    comparison_step=2,
    edge=0.85,
    largest_cell=0.5,
    corners=CornerRules(),
    grades_centres=False,
    largest_tile=np.inf,
    cell_volume=1.0,
    facet_area=1.0,
    fill_per_row=lambda unknowns: 0,
)
_PLANE = replace(
    _LINE,
    dimension=2,
    edge=1.0,
    largest_cell=0.8,
    corners=CornerRules(
        # A corner shifts a mode the same way at every degree, and could keep it out of the window unseen.
        # In a plane its cells are cheap.
        loosest_accuracy=1e-3,
        # Cuts need far fewer cells than the mesher's grading. But their skewed cells breed false plasmons.
        cuts_at_plasmons=False,
    ),
    grades_centres=True,
    largest_tile=2.5,
    cell_volume=0.4,
    fill_per_row=lambda unknowns: 3 * math.log2(unknowns + 1),
)
_SPACE = Tuning(
    dimension=3,
    tolerance=1e-3,
    degree_sequences={1e-4: (4, 5, 6, 7), 0: (4, 6, 7, 8)},
    lower_degree_sequences={5e-3: (2, 3, 4, 5), 1e-4: (3, 4, 5, 6)},
    fixed_mesh_degrees=(2, 3, 4, 5, 6, 7),
    comparison_step=1,
    edge=0.9,
    largest_cell=1.2,
    corners=CornerRules(
        # A cut along all the edges nearly triples the cells, and a dielectric's modes are mostly weak there. So those
        # edges are first made only good enough to keep a mode near the window, and are cut where the error asks.
        tightest_uncrowded_accuracy=2e-2,
        # Isotropic cells along a whole edge can't afford to be very small.
        least_share=0.2,
        are_whole_edges=True,
        cuts_at_plasmons=True,
    ),
    grades_centres=False,
    largest_tile=1.3,
    cell_volume=0.17,
    facet_area=0.4,
    fill_per_row=lambda unknowns: 11 * unknowns ** (1 / 3),
    # On one core of the machine of docs/benchmarks.md.
    seconds_per_pair=1e-9,
)
# For a scalar field, by the mesh's dimension.
TUNING = {1: _LINE, 2: _PLANE, 3: _SPACE}

# Rounding moves the gradients of Nédélec elements away from ω = 0, by about 1e-7 over the size of the smallest cell.
SMALLEST_NEDELEC_CELL = 1e-4
# For light in 3D, by the mesh's dimension. That is 2 in a meridian plane.
VECTOR_TUNING = {
    2: replace(
        _PLANE,
        lower_degree_sequences={1e-6: (4, 6, 8, 10)},
        smallest_cell=SMALLEST_NEDELEC_CELL,
        element=MERIDIAN_NEDELEC,
    ),
    3: replace(
        _SPACE,
        # A degree more costs so much here that the first should meet the tolerance, and the second show it.
        degree_sequences={5e-3: (3, 4, 5), 0: (4, 5, 6)},
        lower_degree_sequences={5e-3: (2, 3, 4, 5), 1e-4: (3, 4, 5)},
        fixed_mesh_degrees=(1, 2, 3, 4, 5),
        edge=0.8,
        smallest_cell=SMALLEST_NEDELEC_CELL,
        element=NEDELEC,
    ),
}


def choose_tuning(structure: ScaledStructure) -> Tuning:
    """The tuning for a structure's physics and the dimension of its mesh."""
    by_dimension = VECTOR_TUNING if structure.physics.is_vector else TUNING
    return by_dimension[structure.frame.mesh_dimension]
