"""A smooth motion V of the whole mesh that follows its interfaces, and leaves its outer boundary where it is.

Only V·n is given on an interface. Among the motions that have it, V has the least Σ w ∫|∇V|² over the cells. Small
cells have a large weight w, so that those round a sharp edge move as one, and stay fit for its singular field.
On a lattice, V is periodic.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, cg

from fenics_resonances.geometries.domains import Domain
from fenics_resonances.geometries.motion import ContactError, Pieces, Speeds, normal_speeds
from fenics_resonances.geometries.shapes import Shape
from fenics_resonances.meshing.cells import AXIS, PML, Cells
from fenics_resonances.meshing.numbering import numbered_nodes
from fenics_resonances.meshing.periodic import PairedSides, paired_sides
from fenics_resonances.meshing.reference import facet_quadrature, lagrange, positive_rule_degree, quadrature, tabulate
from fenics_resonances.scaled.structure import ScaledStructure

# The highest degree of V, by the mesh's dimension. Tetrahedra follow curves to 1e-4 at degree 3.
HIGHEST_ORDER = {1: 1, 2: 6, 3: 3}
# Normals at one node count as different if they are about a degree apart: this is tan² of half their angle.
KINK = 1e-4
# The faces at a node tear apart if no one velocity gives their speeds within this share of the largest.
TEAR = 0.1
# Any V with the right V·n is valid, so conjugate gradients need only make it smooth.
SMOOTH_ENOUGH, MOST_ITERATIONS = 1e-8, 600
CELLS_PER_BATCH = 2000
# Two facets are the sides of one sheet if they meet within this angle. Refinement may have cut them differently.
BACK_TO_BACK = 0.05


@dataclass(frozen=True)
class Motion:
    """V as a polynomial in each cell.

    Attributes:
        velocities: By (cell, node of the geometry of this order, coordinate).
    """

    order: int
    velocities: np.ndarray


def _between_materials(cells: Cells, structure: ScaledStructure, pairs: np.ndarray) -> np.ndarray:
    """The first side of each facet that parts two materials, from both sides by (facet, side, cell or local facet).

    A face with one uniform material on both sides may move as it likes, and needn't be one of the shapes'.
    """
    materials = [medium.material for medium in structure.media]
    alike = np.array([region if each.graded else materials.index(each) for region, each in enumerate(materials)])
    between = alike[cells.regions[pairs[..., 0]]]
    return pairs[between[:, 0] != between[:, 1], 0]


def _interface_sides(cells: Cells, structure: ScaledStructure) -> np.ndarray:
    return np.concatenate([_between_materials(cells, structure, cells.facet_sides()[1]), cells.wall_sides()])


def _facet_middles(cells: Cells, sides: np.ndarray) -> np.ndarray:
    in_reference = facet_quadrature(cells.cell_type, 1)[0][:, 0]
    return cells[sides[:, 0]].points(in_reference)[np.arange(len(sides)), sides[:, 1]]


def _facets(cells: Cells, sides: np.ndarray) -> Pieces:
    points = cells.facet_nodes(sides)
    # The vertices come first. The last singular vector is across all the edges between them.
    edges = points[:, : cells.dimension] - points[:, :1]
    return Pieces(points, _facet_middles(cells, sides), np.linalg.svd(edges)[2][:, -1])


def _on_facets(cells: Cells, nodes: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """The numbers of their nodes, in the order of `Cells.facet_nodes`."""
    closures = np.array(lagrange(cells.cell_type, cells.order, True).entity_closure_dofs[cells.dimension - 1])
    return nodes[sides[:, :1], closures[sides[:, 1]]]


def _periodic_numbers(cells: Cells, pairs: Sequence[PairedSides]) -> np.ndarray:
    """The numbers of the nodes by (cell, node), with one for all the images of a node on a unit cell's faces."""
    nodes = numbered_nodes(cells)
    for pair in pairs:
        first, second = pair.sides
        offsets = (cells.facet_nodes(first) + pair.translation)[:, :, None] - cells.facet_nodes(second)[:, None]
        nearest = np.linalg.norm(offsets, axis=3).argmin(axis=2)
        partners = np.take_along_axis(_on_facets(cells, nodes, second), nearest, axis=1)
        links = (_on_facets(cells, nodes, first).ravel(), partners.ravel())
        graph = scipy.sparse.coo_array((np.ones(partners.size), links), shape=(nodes.max() + 1,) * 2)
        nodes = connected_components(graph, directed=False)[1][nodes]
    return nodes


def _standing(cells: Cells, sides: np.ndarray) -> Speeds:
    """The speeds of flat facets that stay in their plane."""
    facets = _facets(cells, sides)
    return Speeds(np.broadcast_to(facets.normals[:, None], facets.points.shape), np.zeros(facets.points.shape[:2]))


def _rims(cells: Cells, nodes: np.ndarray, essential_walls: Collection[int]) -> tuple[np.ndarray, Pieces]:
    """The numbers of the nodes on ridges that move a wall's end without moving any face across itself, and the ridges.

    They are the rim of a sheet, where two facets lie back to back, and the border between two kinds of wall.
    """
    d, sides = cells.dimension, cells.wall_sides()
    closures = lagrange(cells.cell_type, cells.order, True).entity_closure_dofs
    ridges_of_facet = [[r for r, on in enumerate(closures[d - 2]) if set(on) <= set(own)] for own in closures[d - 1]]
    ridges = np.array(ridges_of_facet)[sides[:, 1]].ravel()
    sides = np.repeat(sides, d, axis=0)
    on_ridges = sides[:, :1], np.array(closures[d - 2])[ridges]
    keys = np.sort(nodes[on_ridges], axis=1)
    order = np.lexsort(keys.T)
    is_shared = (np.diff(keys[order], axis=0) == 0).all(axis=1)
    first, second = order[:-1][is_shared], order[1:][is_shared]
    points = cells.nodes[on_ridges]
    # Into the facet, and square to the ridge.
    spans = np.concatenate([points[:, 1 : d - 1], _facet_middles(cells, sides)[:, None]], axis=1) - points[:, :1]
    bases, heights = np.linalg.qr(spans.mT)
    inwards = bases[..., -1] * np.sign(heights[:, -1, -1:])
    is_back_to_back = (inwards[first] * inwards[second]).sum(axis=1) > np.cos(BACK_TO_BACK)
    is_essential = np.isin(cells.facet_marks[tuple(sides.T)], list(essential_walls))
    chosen = first[is_back_to_back | (is_essential[first] != is_essential[second])]
    return nodes[on_ridges][chosen], Pieces(points[chosen], points[chosen, : d - 1].mean(axis=1), inwards[chosen])


def _constrained(
    cells: Cells, nodes: np.ndarray, numbers: Sequence[np.ndarray], given: Sequence[Speeds]
) -> tuple[np.ndarray, np.ndarray]:
    """At each node, the least V that has the speeds, and the projector onto the directions that are left free."""
    d, count = cells.dimension, nodes.max() + 1
    on_interfaces = np.concatenate([each.ravel() for each in numbers])
    normals = np.concatenate([each.normals.reshape(-1, d) for each in given])
    speeds = np.concatenate([each.speeds.ravel() for each in given])
    # The normal equations Σ nnᵀ V = Σ n (V·n) of each node.
    matrices, loads = np.zeros((count, d, d)), np.zeros((count, d))
    np.add.at(matrices, on_interfaces, normals[:, :, None] * normals[:, None])
    np.add.at(loads, on_interfaces, normals * speeds[:, None])
    matrices[_on_facets(cells, nodes, np.argwhere(cells.facet_marks == AXIS)), 0, 0] += 1
    matrices[_on_facets(cells, nodes, cells.outer_sides())] += np.eye(d)
    inverses = np.linalg.pinv(matrices, KINK, hermitian=True)
    velocities = (inverses @ loads[..., None])[..., 0]
    misses = (velocities[on_interfaces] * normals).sum(axis=1) - speeds
    if abs(misses).max() > TEAR * abs(speeds).max(initial=1):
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
    whole: Cells,
    shapes: Sequence[Sequence[Shape]],
    structure: ScaledStructure,
    domain: Domain,
    stiffenings: Sequence[float],
) -> list[Motion]:
    """One for each power of the cells' volumes in w. The PML stands still.

    Args:
        shapes: As for `normal_speeds`.

    Raises:
        ContactError: If no continuous motion follows the interfaces.
    """
    is_physical = whole.regions != PML
    cells = whole[is_physical].of_order(min(whole.order, HIGHEST_ORDER[whole.dimension]))
    pairs = paired_sides(cells)
    nodes, sides = _periodic_numbers(cells, pairs), _interface_sides(cells, structure)
    followed = [(_on_facets(cells, nodes, sides), _facets(cells, sides))]
    if cells.dimension > 1 and len(cells.wall_sides()):
        followed.append(_rims(cells, nodes, structure.essential_walls))
    numbers, pieces = zip(*(each for each in followed if len(each[0])))
    speeds = normal_speeds(shapes, structure.frame, domain, pieces)
    for pair in pairs:
        # An interface that lies in the unit cell's face stands still. Had it moved, a new face would have appeared.
        in_face = _between_materials(cells, structure, pair.sides.swapaxes(0, 1))
        numbers += (_on_facets(cells, nodes, in_face),)
        speeds.append(_standing(cells, in_face))
    given, projectors = _constrained(cells, nodes, numbers, speeds)
    motions = []
    for stiffening in stiffenings:
        velocities = np.zeros((len(whole), *cells.nodes.shape[1:]))
        velocities[is_physical] = _smoothed(_stiffness(cells, nodes, stiffening), given, projectors)[nodes]
        motions.append(Motion(cells.order, velocities))
    return motions
