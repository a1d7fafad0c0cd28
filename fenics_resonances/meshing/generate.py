"""Meshes of shapes in which no curved cell folds over."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fenics_resonances.geometries.frame import Frame
from fenics_resonances.geometries.mesher import Sizing, mesh_shapes
from fenics_resonances.geometries.model import GeometryError
from fenics_resonances.geometries.shapes import Shape
from fenics_resonances.meshing.cells import Cells

LEAST_JACOBIAN = 0.15
MAX_ATTEMPTS = 8


def generate_cells(
    shapes: Sequence[Shape], frame: Frame, radius: float, sizing: Sizing, order: int, quadrilaterals: bool = False
) -> Cells:
    """Mesh the shapes, again with smaller cells wherever one is badly distorted."""
    for attempt in range(MAX_ATTEMPTS):
        cells = Cells.from_gmsh(mesh_shapes(shapes, frame, radius, sizing, order, quadrilaterals), len(frame.center))
        # A cell in the cusp between tangent shapes stays distorted at any size: it need only not fold.
        bad = cells[cells.distortion() < (LEAST_JACOBIAN if attempt < 3 else 1e-9)]
        if not len(bad):
            return cells
        centers = bad.corners.mean(axis=1)
        spots = np.column_stack([np.pad(centers, ((0, 0), (0, 3 - cells.dimension))), 0.4 * bad.diameters])
        sizing = replace(sizing, spots=np.concatenate([sizing.spots, spots]))
    raise GeometryError(
        f"curved cells fold over near {frame.unscaled(centers[0]).round(9).tolist()}, where two surfaces "
        "touch or nearly do; let the shapes overlap, or move them apart"
    )
