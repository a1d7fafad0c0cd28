"""A mesh of a ball or a box that conforms to given facets."""

import gmsh
import numpy as np

from .domains import Domain
from .elements import Elements, read_elements
from .session import private_model

# Gmsh's numbers of the straight line and triangle, by the dimension that they bound.
FACET_KINDS = {2: 1, 3: 2}


def mesh_round_facets(points: np.ndarray, facets: np.ndarray, domain: Domain, size: float, seed: int) -> Elements:
    """Straight simplices that fill the whole domain, on both sides of the facets. They ignore any layers.

    Args:
        points: In 2D or 3D, inside the domain.
        facets: Rows of indices into the points. The cells next to them take their size.
        size: Of the cells elsewhere.
    """
    dimension = points.shape[1]
    options = {
        "Mesh.MeshSizeMax": size,
        "Mesh.MeshSizeFromPoints": 0,
        "Mesh.RandomSeed": seed,
    }
    with private_model(options):
        whole = domain.add_whole(dimension)
        gmsh.model.occ.synchronize()
        inner = gmsh.model.addDiscreteEntity(dimension - 1)
        tags = np.arange(1, len(points) + 1)
        gmsh.model.mesh.addNodes(dimension - 1, inner, tags, np.pad(points, ((0, 0), (0, 3 - dimension))).ravel())
        gmsh.model.mesh.addElementsByType(inner, FACET_KINDS[dimension], [], tags[facets].ravel())
        gmsh.model.mesh.embed(dimension - 1, [inner], dimension, whole)
        gmsh.model.mesh.generate(dimension)
        (elements,) = read_elements(dimension, {whole: 0})
    return elements
