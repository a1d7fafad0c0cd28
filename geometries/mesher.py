"""Curved meshes of shapes and their surroundings, by Gmsh."""

from collections.abc import Sequence
from dataclasses import replace

import gmsh
import numpy as np

from .cell_faces import tie_opposite_faces, with_like_faces
from .domains import Domain
from .elements import Elements, read_elements, read_facets
from .fillets import with_plain_stretches
from .frame import Frame
from .layout import Label, lay_out
from .model import GeometryError
from .session import private_model
from .shapes import Shape
from .sizes import FRONTAL, Sizing, all_size_points, set_sizes
from .uncut import size_points_of_lattice

# Cutting each triangle into three gives only quadrilaterals, none with a straight angle, and this much smaller.
SUBDIVISION = 1.7
# OpenCASCADE measures a curved piece to about this share. A cut of its can fail without a word.
SAME_VOLUME = 3e-3


def _survey_whole(
    shapes: Sequence[Shape], frame: Frame, domain: Domain, sizing: Sizing, label: Label | None
) -> tuple[np.ndarray, np.ndarray | None]:
    """The size points of a structure of which only a part is meshed, as a gap may lie across a mirror or a cell's face.

    They lie on the mesh's side of the mirrors. If there are any, the materials' volumes in the domain come with them.
    """
    volumes = None
    if frame.mirrors:
        with private_model():
            layout = lay_out(shapes, replace(frame, mirrors=()), domain, label)
            volumes = np.array(layout.volumes)
            if not frame.periods:
                size_points = all_size_points(layout, sizing)
    if frame.periods:
        size_points = size_points_of_lattice(shapes, frame, domain.slabs, sizing, label)
    axes = [mirror.axis for mirror in frame.mirrors]
    size_points[:, axes] = abs(size_points[:, axes])
    return np.unique(size_points.round(12), axis=0), volumes


def mesh_shapes(
    shapes: Sequence[Shape],
    frame: Frame,
    domain: Domain,
    sizing: Sizing,
    order: int,
    quadrilaterals: bool = False,
    label: Label | None = None,
) -> Elements:
    """Mesh the shapes inside the domain, in scaled coordinates. The same input gives the same mesh.

    Args:
        label: As for `lay_out`.
    """
    stretch = SUBDIVISION if quadrilaterals else 1.0
    options = {
        "Mesh.Algorithm": FRONTAL,
        "Mesh.HighOrderSkipQualityCheck": 1,
        "Mesh.LcIntegrationPrecision": 1e-3,
        "Mesh.MeshSizeExtendFromBoundary": int(sizing.is_gradual),
        "Mesh.MeshSizeFromCurvature": round(sizing.cells_per_turn),
        "Mesh.MeshSizeFromPoints": 0,
        "Mesh.MeshSizeMax": stretch * max([*sizing.regions, *sizing.caustics.values()]),
        "Mesh.MeshSizeMin": 0,
        "Mesh.MinimumCircleNodes": 6,
        "Mesh.SubdivisionAlgorithm": int(quadrilaterals),
    }
    is_whole = not (frame.mirrors or frame.periods)
    if not is_whole:
        size_points, volumes = _survey_whole(shapes, frame, domain, sizing, label)
    with private_model(options):
        layout = lay_out(shapes, frame, domain, label)
        if is_whole:
            size_points = all_size_points(layout, sizing)
        elif volumes is not None and not np.allclose(
            frame.copies * np.array(layout.volumes), volumes, rtol=SAME_VOLUME, atol=0
        ):
            raise GeometryError("the cut along the mirror planes has lost a piece")
        if layout.dimension == 3:
            layout = with_plain_stretches(layout)
        layout = with_like_faces(layout, frame)
        set_sizes(layout, sizing, size_points, stretch)
        tie_opposite_faces(frame)
        gmsh.model.mesh.generate(layout.dimension)
        gmsh.model.mesh.setOrder(order)
        kinds = read_elements(layout.dimension, layout.regions)
        sheets = read_facets(layout.dimension - 1, layout.sheets)
    if len(kinds) != 1:
        raise GeometryError("Gmsh made no mesh of one kind of cell; check that no shape is a sliver")
    return replace(kinds[0], sheets=sheets)
