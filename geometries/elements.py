"""The cells of the current Gmsh model, as arrays."""

from collections.abc import Mapping
from dataclasses import dataclass

import gmsh
import numpy as np

from .model import GeometryError

CELL_TYPES = {
    "Line": "interval",
    "Triangle": "triangle",
    "Quadrilateral": "quadrilateral",
    "Tetrahedron": "tetrahedron",
}


@dataclass(frozen=True)
class Elements:
    """Curved cells of one type, with their nodes in Gmsh's order.

    Attributes:
        reference: The nodes' positions in the unit reference cell.
        node_tags: Node numbers by cell; they may have gaps.
        nodes: Coordinates by cell and node.
        regions: A number for each cell.
    """

    cell_type: str
    order: int
    reference: np.ndarray
    node_tags: np.ndarray
    nodes: np.ndarray
    regions: np.ndarray


def read_elements(dimension: int, region_of_entity: Mapping[int, int]) -> Elements:
    """The cells of the given entities."""
    kinds = gmsh.model.mesh.getElementTypes(dimension)
    properties = [gmsh.model.mesh.getElementProperties(kind) for kind in kinds]
    names = [name for name, *_ in properties]
    if len(kinds) != 1 or names[0].split()[0] not in CELL_TYPES:
        raise GeometryError(
            f"the mesh has these cells: {', '.join(names) or 'none'}; "
            "it needs lines, triangles, quadrilaterals or tetrahedra, all of one kind"
        )
    name, _, order, count, reference, _ = properties[0]
    cell_type = CELL_TYPES[name.split()[0]]
    reference = reference.reshape(count, dimension)
    if cell_type in ("interval", "quadrilateral"):
        reference = (reference + 1) / 2
    blocks = [gmsh.model.mesh.getElementsByType(kinds[0], entity)[1] for entity in region_of_entity]
    node_tags = np.concatenate(blocks).astype(np.int64).reshape(-1, count)
    regions = np.repeat(list(region_of_entity.values()), [len(block) // count for block in blocks])
    tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
    ascending = np.argsort(tags)
    rows = ascending[np.searchsorted(tags[ascending].astype(np.int64), node_tags)]
    return Elements(cell_type, order, reference, node_tags, coordinates.reshape(-1, 3)[rows], regions)
