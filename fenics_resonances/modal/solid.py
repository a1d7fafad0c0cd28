"""The modes of a body of revolution as functions on a mesh in 3D, which is made only when one is asked for."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fenics_resonances.errors import InputError
from fenics_resonances.fields.probe import Probe
from fenics_resonances.fields.space import Space
from fenics_resonances.geometries.domains import Domain
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.geometries.model import GeometryError
from fenics_resonances.geometries.shapes import Shape
from fenics_resonances.geometries.sizes import Sizing
from fenics_resonances.meshing.generate import generate_cells
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.parallel import on_root
from fenics_resonances.scaled.structure import ScaledStructure
from fenics_resonances.scatterer import Scatterer

# The tetrahedra have at most this degree. They shrink in step, and curves get so many for each turn.
HIGHEST_DEGREE, CELLS_PER_TURN = 6, 8
# A ball of radius R takes about this multiple of (R/h)³ tetrahedra. More than so many would fill a workstation.
CELLS_IN_BALL, MOST_CELLS = 25, 100_000
# In reference coordinates, how far the two meshes' curves may differ.
SLACK = 0.2


def solid_space(
    shapes: Sequence[Shape], structure: ScaledStructure, domain: Domain, meridian: Space, order: int
) -> Space:
    """One in 3D that resolves about what the space on the meridian plane does, up to an order. Collective."""
    cells = meridian.partition.whole
    radius = meridian.partition.radius
    degree = min(meridian.degree, HIGHEST_DEGREE)
    largest = [cells.diameters[cells.regions == region].max(initial=0) for region in range(len(structure.media))]
    sizes = [min(degree / meridian.degree * (size or radius), degree / max(order, 1)) for size in largest]
    advice = "use mode.evaluate or mode.export, which need none"
    if CELLS_IN_BALL * (radius / min(max(largest), degree / max(order, 1))) ** 3 > MOST_CELLS:
        raise InputError(f"field: this body is too many wavelengths across for a mesh in 3D; {advice}")
    whole = replace(structure, frame=replace(structure.frame, meridian=None))
    arguments = (shapes, whole.frame, domain.revolved(), Sizing(sizes, CELLS_PER_TURN), degree)
    try:
        solid = on_root(meridian.comm, lambda: generate_cells(*arguments, walls=structure.wall_regions))
    except GeometryError as failure:
        raise InputError(f"field: the body can't be meshed in 3D ({failure}); {advice}") from None
    return Scatterer.of(whole).space(Partition(meridian.comm, solid), degree)


def revolved_values(meridian: Space, frame: Frame, field: np.ndarray, x: np.ndarray) -> np.ndarray:
    """One field at each rank's own points, which come and go as in DOLFINx's interpolation. Collective."""
    of_ranks = meridian.comm.allgather(frame.scaled(x.T))
    values = Probe(meridian, np.concatenate(of_ranks), SLACK).values(field)[..., 0]
    return np.split(values, np.cumsum([len(points) for points in of_ranks]))[meridian.comm.rank].T
