"""A smooth motion V of the whole mesh that follows its interfaces, and leaves its outer boundary where it is.

Only V·n is given on an interface. Among the motions that have it, V has the least Σ w ∫|∇V|² over the cells. Small
cells have a large weight w, so that those round a sharp edge move as one, and stay fit for its singular field.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, cg

from fenics_resonances.geometries.domains import Domain
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.geometries.motion import ContactError, Facets, normal_speeds
from fenics_resonances.geometries.shapes import Shape
from fenics_resonances.meshing.cells import AXIS, PML, Cells
from fenics_resonances.meshing.numbering import numbered_nodes
from fenics_resonances.meshing.reference import facet_quadrature, lagrange, positive_rule_degree, quadrature, tabulate

# The highest degree of V, by the mesh's dimension. Tetrahedra follow curves to 1e-4 at degree 3.
HIGHEST_ORDER = {1: 1, 2: 6, 3: 3}
# Normals at one node count as different if they are about a degree apart: this is tan² of half their angle.
KINK = 1e-4
# The faces at a node tear apart if no one velocity gives their speeds within this share of the largest.
TEAR = 0.1
# Any V with the right V·n is valid, so conjugate gradients need only make it smooth.
SMOOTH_ENOUGH, MOST_ITERATIONS = 1e-8, 600
CELLS_PER_BATCH = 2000


@dataclass(frozen=True)
class Motion:
    """V as a polynomial in each cell.

    Attributes:
        velocities: By (cell, node of the geometry of this order, coordinate).
    """

    order: int
    velocities: np.ndarray


def _interface_sides(cells: Cells) -> np.ndarray:
    inner = cells.facet_sides()[1]
    between = cells.regions[inner[..., 0]]
    return np.concatenate([inner[between[:, 0] != between[:, 1], 0], cells.wall_sides()])


def _facets(cells: Cells, sides: np.ndarray) -> Facets:
    points = cells.facet_nodes(sides)
    reference_middles = facet_quadrature(cells.cell_type, 1)[0][:, 0]
    middles = cells[sides[:, 0]].points(reference_middles)[np.arange(len(sides)), sides[:, 1]]
    # The vertices come first. The last singular vector is across all the edges between them.
    edges = points[:, : cells.dimension] - points[:, :1]
    return Facets(points, middles, np.linalg.svd(edges)[2][:, -1])


def _on_facets(cells: Cells, nodes: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """The numbers of their nodes, in the order of `Cells.facet_nodes`."""
    closures = np.array(lagrange(cells.cell_type, cells.order, True).entity_closure_dofs[cells.dimension - 1])
    return nodes[sides[:, :1], closures[sides[:, 1]]]


def _constrained(
    cells: Cells, nodes: np.ndarray, sides: np.ndarray, normals: np.ndarray, speeds: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """At each node, the least V that has the speeds, and the projector onto the directions that are left free."""
    d, count = cells.dimension, nodes.max() + 1
    on_interfaces = _on_facets(cells, nodes, sides).ravel()
    normals, speeds = normals.reshape(-1, d), speeds.ravel()
    # The normal equations Σ nnᵀ V = Σ n (V·n) of each node.
    matrices, loads = np.zeros((count, d, d)), np.zeros((count, d))
    np.add.at(matrices, on_interfaces, normals[:, :, None] * normals[:, None])
    np.add.at(loads, on_interfaces, normals * speeds[:, None])
    matrices[_on_facets(cells, nodes, np.argwhere(cells.facet_marks == AXIS)), 0, 0] += 1
    matrices[_on_facets(cells, nodes, cells.outer_sides())] += np.eye(d)
    inverses = np.linalg.pinv(matrices, KINK, hermitian=True)
    velocities = (inverses @ loads[..., None])[..., 0]
    misses = (velocities[on_interfaces] * normals).sum(axis=1) - speeds
    if abs(misses).max() > TEAR * max(abs(speeds).max(), 1):
        raise ContactError("faces that meet move apart")
    return velocities, np.eye(d) - inverses @ matrices


def _stiffness(cells: Cells, nodes: np.ndarray, stiffening: float) -> scipy.sparse.csr_array:
    """Of Σ w ∫|∇V|² for one component, where w is the cell's volume to the power -stiffening."""
    points, weights = quadrature(cells.cell_type, positive_rule_degree(cells.cell_type, 2 * cells.order))
    slopes = np.moveaxis(tabulate(lagrange(cells.cell_type, cells.order, True), points, 1)[1:], 0, 1)
    matrix = scipy.sparse.csr_array((nodes.max() + 1,) * 2)
    for batch in np.array_split(np.arange(len(cells)), 1 + len(cells) // CELLS_PER_BATCH):
        jacobians = cells[batch].jacobians(points)
        measures = abs(np.linalg.det(jacobians)) * weights
        measures /= measures.sum(axis=1, keepdims=True) ** stiffening
        gradients = np.sqrt(measures)[..., None, None] * (np.linalg.inv(jacobians).mT @ slopes)
        gradients = gradients.reshape(len(batch), -1, nodes.shape[1])
        rows, columns = np.broadcast_arrays(nodes[batch, :, None], nodes[batch, None])
        entries = ((gradients.mT @ gradients).ravel(), (rows.ravel(), columns.ravel()))
        matrix += scipy.sparse.csr_array(entries, shape=matrix.shape)
    return matrix


def _smoothed(stiffness: scipy.sparse.csr_array, given: np.ndarray, projectors: np.ndarray) -> np.ndarray:
    """The given velocities, plus the free part that makes their energy least."""
    scales = stiffness.diagonal()[:, None] ** -0.5

    def free_part(vector: np.ndarray) -> np.ndarray:
        return scales * np.einsum("nxy,ny->nx", projectors, vector.reshape(given.shape))

    def product(vector: np.ndarray) -> np.ndarray:
        return free_part(stiffness @ free_part(vector)).ravel()

    operator = LinearOperator((given.size, given.size), product, dtype=float)
    load = -free_part(stiffness @ given).ravel()
    return given + free_part(cg(operator, load, rtol=SMOOTH_ENOUGH, maxiter=MOST_ITERATIONS)[0])


def mesh_motions(
    whole: Cells, shapes: Sequence[Sequence[Shape]], frame: Frame, domain: Domain, stiffenings: Sequence[float]
) -> list[Motion]:
    """One for each power of the cells' volumes in w. The PML stands still.

    Args:
        shapes: As for `normal_speeds`.

    Raises:
        ContactError: If no continuous motion follows the interfaces.
    """
    is_physical = whole.regions != PML
    cells = whole[is_physical].of_order(min(whole.order, HIGHEST_ORDER[whole.dimension]))
    nodes, sides = numbered_nodes(cells), _interface_sides(cells)
    normals, speeds = normal_speeds(shapes, frame, domain, _facets(cells, sides))
    given, projectors = _constrained(cells, nodes, sides, normals, speeds)
    motions = []
    for stiffening in stiffenings:
        velocities = np.zeros((len(whole), *cells.nodes.shape[1:]))
        velocities[is_physical] = _smoothed(_stiffness(cells, nodes, stiffening), given, projectors)[nodes]
        motions.append(Motion(cells.order, velocities))
    return motions
