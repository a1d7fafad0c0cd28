"""The modes of a body of revolution as functions on a mesh in 3D, which is made only when one is asked for."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fenics_resonances.errors import InputError
from fenics_resonances.fields.probe import Probe
from fenics_resonances.fields.space import Space
from fenics_resonances.geometries.mesher import Sizing
from fenics_resonances.geometries.model import GeometryError
from fenics_resonances.geometries.shapes import Shape
from fenics_resonances.meshing.generate import generate_cells
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.parallel import on_root
from fenics_resonances.scaled.structure import ScaledStructure

# The tetrahedra have at most this degree. They shrink in step, and curves get so many for each turn.
HIGHEST_DEGREE, CELLS_PER_TURN = 6, 8
# A ball of radius R takes about this multiple of (R/h)³ tetrahedra. More than so many would fill a workstation.
CELLS_IN_BALL, MOST_CELLS = 25, 100_000
# In reference coordinates, how far the two meshes' curves may differ.
SLACK = 0.2


def solid_space(shapes: Sequence[Shape], structure: ScaledStructure, meridian: Space) -> Space:
    """One in 3D that resolves about what the space on the meridian plane does. Collective."""
    cells, radius, degree = meridian.partition.whole, meridian.partition.radius, min(meridian.degree, HIGHEST_DEGREE)
    largest = [cells.diameters[cells.regions == region].max(initial=0) for region in range(len(structure.media))]
    sizes = [degree / meridian.degree * (size or radius) for size in largest]
    advice = "use mode.evaluate or mode.export, which need none"
    if CELLS_IN_BALL * (radius / max(largest)) ** 3 > MOST_CELLS:
        raise InputError(f"field: this body is too many wavelengths across for a mesh in 3D; {advice}")
    arguments = (shapes, replace(structure.frame, meridian=None), radius, Sizing(sizes, CELLS_PER_TURN), degree)
    try:
        solid = on_root(meridian.comm, lambda: generate_cells(*arguments, walls=structure.wall_regions))
    except GeometryError as failure:
        raise InputError(f"field: the body can't be meshed in 3D ({failure}); {advice}") from None
    return Space(Partition(meridian.comm, solid), meridian.family, degree)


def interpolate_on(solid: Space, meridian: Space, field: np.ndarray) -> np.ndarray:
    """One field of the meridian plane as one of the solid space. Collective."""
    of_ranks = solid.comm.allgather(solid.dolfinx().tabulate_dof_coordinates())
    values = Probe(meridian, np.concatenate(of_ranks), SLACK).values(field)
    return np.split(values, np.cumsum([len(points) for points in of_ranks]))[solid.comm.rank]
