"""The Bloch condition u(x + aⱼ) = exp(2πi·blochⱼ) u(x), as relations between a space's unknowns.

The unknowns of a vertex, an edge or a face on the cell's boundary follow those of one of its images:

    uᵣ = exp(2πi n·bloch) Σ wᵣ꜀ u꜀,

where that image lies Σ nⱼaⱼ before it. The integers n and the real weights w don't depend on the Bloch vector.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import basix
import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import connected_components

from fenics_resonances.fields.space import Space
from fenics_resonances.geometries.periods import bloch_phases
from fenics_resonances.meshing.periodic import PairedSides, paired_sides
from fenics_resonances.meshing.reference import corners

# The weights are of order one, and those below this are rounding.
NEGLIGIBLE_WEIGHT = 1e-10


@dataclass(frozen=True)
class Pairing:
    """The part of the Bloch condition that the space alone decides, entry by entry. All ranks have all of it.

    Attributes:
        periods: The numbers of those that have both their faces in the mesh.
        rows: The global number of the tied unknown.
        columns: That of the unknown that it follows, which isn't tied.
        weights: The real w.
        offsets: The integers n, by (entry, period).
    """

    periods: tuple[int, ...]
    rows: np.ndarray
    columns: np.ndarray
    weights: np.ndarray
    offsets: np.ndarray

    @classmethod
    def of(cls, space: Space, periods: Sequence[Sequence[float]]) -> "Pairing":
        """That of a space on a unit cell with these primitive vectors. Collective."""
        pairs = paired_sides(space.partition.whole)
        if not pairs:
            nothing = np.empty(0, int)
            return cls((), nothing, nothing, np.empty(0), np.empty((0, len(periods)), int))
        links = []
        entities = np.arange(space.size)
        for pair in pairs:
            faces = [_Face.of(space, pair, face) for face in (0, 1)]
            step = np.zeros(len(periods), int)
            step[pair.period] = np.sign(pair.translation @ periods[pair.period])
            links.append(_Link(_transfer(space, faces[0], faces[1]), step))
            links.append(_Link(_transfer(space, faces[1], faces[0]), -step))
            for face in faces:
                entities[face.rows] = _entities(space, face)
        ties, offsets = _followed(links, _are_untied(links, entities))
        paired = tuple(pair.period for pair in pairs)
        return cls(paired, ties.row.astype(int), ties.col.astype(int), ties.data, offsets[ties.row])

    def weights_at(self, bloch: ArrayLike) -> np.ndarray:
        """The entries' complex weights, for the Bloch vector's fraction along each period."""
        return self.weights * bloch_phases(self.offsets @ np.asarray(bloch, float))

    def with_images(self, is_marked: np.ndarray) -> np.ndarray:
        """Some of all the ranks' unknowns, and those that are tied to them. They must be those of whole facets."""
        is_marked = is_marked.copy()
        is_marked[self.columns[is_marked[self.rows]]] = True
        is_marked[self.rows[is_marked[self.columns]]] = True
        return is_marked


class _Face(NamedTuple):
    """The facets of one face of the cell, in the order of their partners.

    Attributes:
        facets: The number of each in its cell.
        vertices: Those of its vertices in its cell, by (facet, vertex).
        rows: The global numbers of its unknowns, by (facet, unknown).
        to_coefficients: By (facet, function, unknown), from those to the coefficients of the reference basis.
    """

    facets: np.ndarray
    vertices: np.ndarray
    rows: np.ndarray
    to_coefficients: np.ndarray

    @classmethod
    def of(cls, space: Space, pair: PairedSides, face: int) -> "_Face":
        """Gathered from the ranks that have the cells. Collective."""
        cells, facets = pair.sides[face].T
        local_cells = space.partition.local_numbers(cells)
        own = np.flatnonzero(local_cells >= 0)
        sides = np.column_stack([local_cells, facets])[own]
        own_rows = space.rows_on_facets(sides)
        count = own_rows.shape[1]
        identities = np.tile(np.eye(count), (len(own), 1, 1))
        own_matrices = space.as_unknowns(sides, identities).reshape(identities.shape).mT

        rows = np.empty((len(cells), count), int)
        matrices = np.empty((len(cells), count, count))
        for places, their_rows, their_matrices in space.comm.allgather((own, own_rows, own_matrices)):
            rows[places] = their_rows
            matrices[places] = their_matrices
        return cls(facets, pair.local_vertices[face], rows, matrices)


class _Link(NamedTuple):
    """The unknowns of a face from those of its partner, which lies so many of each period before it."""

    matrix: scipy.sparse.csr_array
    step: np.ndarray


def _closures(space: Space) -> np.ndarray:
    """The element's functions that don't vanish on a facet, by (local facet, function)."""
    return np.array(space.element.entity_closure_dofs[space.cells.dimension - 1])


def _across_facet(element: basix.finite_element.FiniteElement, source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """From one cell's reference coefficients to another's, for a field with the same trace on their common facet.

    Only the rows of that facet's functions have a meaning.

    Args:
        element: Of both cells.
        source: The facet's vertices in the first cell's reference coordinates, as rows.
        target: The same vertices in the second's.
    """
    jacobian = np.linalg.pinv(target[1:] - target[0]) @ (source[1:] - source[0])
    points = source[0] + (element.points - target[0]) @ jacobian
    table = element.tabulate(0, points)[0]
    if element.map_type == basix.MapType.covariantPiola:
        table = table @ jacobian.T
    by_component = np.moveaxis(table, 2, 0).reshape(-1, element.dim)
    return element.interpolation_matrix @ by_component


def _transfer(space: Space, source: _Face, target: _Face) -> scipy.sparse.csr_array:
    """The unknowns on one face from those on the other, for a periodic field. It is square, with global numbers."""
    reference = corners(space.cells.cell_type)
    closures = _closures(space)
    # Facets whose vertices have the same places in their two cells share one matrix.
    places = np.hstack([source.vertices, target.vertices])
    _, examples, kinds = np.unique(places, axis=0, return_index=True, return_inverse=True)
    of_kinds = []
    for facet in examples:
        ends = reference[source.vertices[facet]], reference[target.vertices[facet]]
        matrix = _across_facet(space.element.basix_element, *ends)
        of_kinds.append(matrix[np.ix_(closures[target.facets[facet]], closures[source.facets[facet]])])
    blocks = np.linalg.solve(target.to_coefficients, np.array(of_kinds)[kinds] @ source.to_coefficients)

    # An unknown that several facets share takes its row from the first of them.
    rows, firsts = np.unique(target.rows, return_index=True)
    facets, functions = np.divmod(firsts, target.rows.shape[1])
    weights = blocks[facets, functions]
    row, column = np.nonzero(abs(weights) > NEGLIGIBLE_WEIGHT)
    positions = (rows[row], source.rows[facets[row], column])
    return scipy.sparse.csr_array((weights[row, column], positions), shape=(space.size, space.size))


def _entities(space: Space, face: _Face) -> np.ndarray:
    """For each of a face's `rows`, the least global number among the unknowns of its vertex, edge or facet."""
    first_of_entity = np.empty(space.element.dim, int)
    for of_dimension in space.element.entity_dofs:
        for functions in of_dimension:
            first_of_entity[functions] = min(functions, default=0)
    labels = first_of_entity[_closures(space)][face.facets]
    is_of_same_entity = labels[:, :, None] == labels[:, None]
    return np.where(is_of_same_entity, face.rows[:, None], space.size).min(axis=2)


def _are_untied(links: list[_Link], entities: np.ndarray) -> np.ndarray:
    """Which unknowns follow no other: those of the entity with the least number among its images.

    No corner of the cell could be chosen for that beforehand, as a wall may cover it.
    """
    rows, columns = np.hstack([link.matrix.nonzero() for link in links])
    size = len(entities)
    graph = scipy.sparse.csr_array((np.ones(len(rows)), (entities[rows], entities[columns])), shape=(size, size))
    _, groups = connected_components(graph, directed=False)
    _, least = np.unique(groups, return_index=True)
    return least[groups[entities]] == entities


def _followed(links: list[_Link], is_untied: np.ndarray) -> tuple[scipy.sparse.coo_array, np.ndarray]:
    """The tied unknowns from the untied, through as many links as that takes, and the offsets by (unknown, period)."""
    is_known = is_untied.copy()
    from_untied = scipy.sparse.diags_array(is_untied.astype(float), format="csr")
    offsets = np.zeros((len(is_known), len(links[0].step)), int)
    while not is_known.all():
        for matrix, step in links:
            rows, columns = matrix.nonzero()
            # A row's columns are of one entity, and so become known together.
            is_next = ~is_known[rows] & is_known[columns]
            rows, columns = rows[is_next], columns[is_next]
            offsets[rows] = offsets[columns] + step
            is_new = np.zeros(len(is_known))
            is_new[rows] = 1
            from_untied += scipy.sparse.diags_array(is_new) @ matrix @ from_untied
            is_known[rows] = True
    entries = from_untied.tocoo()
    is_kept = ~is_untied[entries.row] & (abs(entries.data) > NEGLIGIBLE_WEIGHT)
    positions = (entries.row[is_kept], entries.col[is_kept])
    return scipy.sparse.coo_array((entries.data[is_kept], positions), shape=entries.shape), offsets
