"""A finer mesh inside a given one, from the edges that are to be cut."""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.meshing.cells import PML, Cells
from fenics_resonances.meshing.images import Images
from fenics_resonances.meshing.reference import corners
from fenics_resonances.meshing.ridges import numbered_edges, sharp_ridges
from fenics_resonances.meshing.splitting import cuts_with_images, split_edges

# Two sharp edges meet at a corner if they turn by more than this angle. Those of a curved rim turn by up to 1.05.
TURN_AT_CORNER = 1.2


@dataclass(frozen=True)
class Refinement:
    """A mesh, and where its cells lie in a coarser one.

    Attributes:
        parents: The coarse cell of each.
        places: Their vertices in that cell's reference coordinates, by (cell, vertex, ξ).
    """

    cells: Cells
    parents: np.ndarray
    places: np.ndarray


def _sharpness(cells: Cells) -> np.ndarray:
    """Of each vertex: 0 where the field is smooth, 1 on a sharp edge or a plane's corner, and 2 where edges meet."""
    sharpness = np.zeros(cells.vertices.max() + 1, int)
    ridges = sharp_ridges(cells[cells.regions != PML])
    sharpness[ridges] = 1
    if cells.dimension == 3:
        # An edge on a unit cell's face counts once, and one that ends there goes on from the opposite face.
        images = Images.of(cells)
        ridges = ridges[np.unique(images.of_edges(ridges)[1])]
        places = cells.vertex_places()
        tangents = np.diff(places[ridges], axis=1)[:, 0]
        tangents /= np.linalg.norm(tangents, axis=1, keepdims=True)
        # The unit vectors that leave a vertex of a straight edge cancel.
        sums = np.zeros(places.shape)
        np.add.at(sums, ridges, np.stack([tangents, -tangents], axis=1))
        is_turn = np.linalg.norm(images.combined(np.add, sums), axis=1) > 2 * np.sin(TURN_AT_CORNER / 2)
        counts = images.combined(np.add, np.bincount(ridges.ravel(), minlength=len(places)))
        sharpness[(counts > 2) | ((counts == 2) & is_turn)] = 2
    return sharpness


def refined(cells: Cells, scores: np.ndarray, ratio: float, shortest: float) -> Refinement:
    """Cut the edges that have a score, the highest first: in half, or by a ratio towards their sharper end.

    Args:
        scores: In the order of `numbered_edges`.
        shortest: No edge is made shorter.
    """
    edges = numbered_edges(cells)[0][np.argsort(-scores, kind="stable")[: np.count_nonzero(scores)]]
    sharpness = _sharpness(cells)[edges]
    edges = np.where(sharpness[:, :1] >= sharpness[:, 1:], edges, edges[:, ::-1])
    shares = np.where(sharpness[:, 0] != sharpness[:, 1], ratio, 0.5)
    is_long = shares * np.linalg.norm(np.diff(cells.vertex_places()[edges], axis=1)[:, 0], axis=1) >= shortest
    edges, shares = cuts_with_images(cells, edges[is_long], shares[is_long])
    # Each cell's reference cell is cut alike, with the cell's number as its region.
    references = np.tile(corners(cells.cell_type), (len(cells), 1, 1))
    references_of_cells = Cells(cells.cell_type, 1, cells.vertices, references, np.arange(len(cells)))
    finer, pieces = (split_edges(each, edges, shares) for each in (cells, references_of_cells))
    return Refinement(finer, pieces.regions, pieces.nodes)
