"""The cells of the current Gmsh model, as arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, field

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
    """Curved cells of one kind, with a complete set of nodes in Gmsh's order.

    Attributes:
        reference: The nodes' positions in the unit reference cell.
        vertex_tags: Vertex numbers by cell; they may have gaps.
        nodes: Coordinates by cell and node.
        regions: A number for each cell.
        sheets: For the region of each wall of no thickness, the vertex numbers of its facets.
    """

    cell_type: str
    order: int
    reference: np.ndarray
    vertex_tags: np.ndarray
    nodes: np.ndarray
    regions: np.ndarray
    sheets: Mapping[int, np.ndarray] = field(default_factory=dict)


def _reference_nodes(kind: int) -> np.ndarray:
    """In Gmsh's own reference cell, with three coordinates."""
    _, dimension, _, count, reference, _ = gmsh.model.mesh.getElementProperties(kind)
    return np.pad(reference.reshape(count, dimension), ((0, 0), (0, 3 - dimension)))


def _read_kind(kind: int, region_of_entity: Mapping[int, int]) -> Elements:
    name, dimension, order, count, _, vertex_count = gmsh.model.mesh.getElementProperties(kind)
    family = name.split()[0]
    if family not in CELL_TYPES:
        raise GeometryError(
            f"the mesh has cells of the kind {name!r}; it needs lines, triangles, quadrilaterals or tetrahedra. "
            "In 3D, mesh it without recombining"
        )
    blocks = [gmsh.model.mesh.getElementsByType(kind, entity)[1] for entity in region_of_entity]
    node_tags = np.concatenate(blocks).astype(np.int64).reshape(-1, count)
    regions = np.repeat(list(region_of_entity.values()), [len(block) // count for block in blocks])
    tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
    ascending = np.argsort(tags)
    nodes = coordinates.reshape(-1, 3)[ascending[np.searchsorted(tags[ascending].astype(np.int64), node_tags)]]
    complete = gmsh.model.mesh.getElementType(family.replace("Quadrilateral", "Quadrangle"), order)
    reference = _reference_nodes(complete)
    if complete != kind:
        # An incomplete element has no inner nodes. Its own shape functions say where they would be.
        nodes = gmsh.model.mesh.getBasisFunctions(kind, reference.ravel(), "Lagrange")[1].reshape(-1, count) @ nodes
    if family in ("Line", "Quadrilateral"):
        reference = (reference + 1) / 2
    return Elements(CELL_TYPES[family], order, reference[:, :dimension], node_tags[:, :vertex_count], nodes, regions)


def read_facets(dimension: int, region_of_entity: Mapping[int, int]) -> dict[int, np.ndarray]:
    """For each region, the vertex numbers of the simplices of some entities of a dimension."""
    found: dict[int, list[np.ndarray]] = {}
    for entity, region in region_of_entity.items():
        _, (numbers,), (nodes,) = gmsh.model.mesh.getElements(dimension, entity)
        found.setdefault(region, []).append(nodes.astype(np.int64).reshape(len(numbers), -1)[:, : dimension + 1])
    return {region: np.concatenate(blocks) for region, blocks in found.items()}


def read_elements(dimension: int, region_of_entity: Mapping[int, int]) -> list[Elements]:
    """The cells of the given entities, for each kind of cell that they have."""
    kinds = {kind for entity in region_of_entity for kind in gmsh.model.mesh.getElementTypes(dimension, entity)}
    return [_read_kind(kind, region_of_entity) for kind in sorted(kinds)]
