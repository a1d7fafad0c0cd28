"""Which points of the flat cells are one and the same."""

import numpy as np

from fenics_resonances.geometries.frame import Frame
from fenics_resonances.meshing.cells import PML, Cells
from fenics_resonances.meshing.curving import SAME_NODE
from fenics_resonances.meshing.numbering import numbered_points
from fenics_resonances.pictures.sampling import lattice


def point_labels(cells: Cells, frame: Frame, divisions: int, azimuths: np.ndarray) -> np.ndarray:
    """For each point of `flatten` with the same arguments, a number that only its copies in other cells share."""
    cells = cells[cells.regions != PML]
    reference = lattice(cells.dimension, divisions, cells.cell_type != "quadrilateral")[0]
    labels = numbered_points(cells, reference, divisions).ravel()
    if not frame.meridian:
        return labels
    is_on_axis = cells.points(reference)[..., 0].ravel() <= SAME_NODE
    turns = np.where(is_on_axis[:, None], 0, np.arange(len(azimuths)))
    return (labels[:, None] * len(azimuths) + turns).ravel()
