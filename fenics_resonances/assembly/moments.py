"""The moments of the basis against functions on the outer boundary, from the form in forms/dtn.py.

The form is assembled on a mesh of the facets alone, with the harmonic as an unknown that has one value at each
quadrature point. One matrix then serves all the harmonics.
"""

from collections.abc import Callable
from dataclasses import dataclass

from mpi4py import MPI

import basix
import basix.ufl
import dolfinx
import numpy as np
import ufl

from fenics_resonances.assembly.form_cache import compile_form, once_for_all_ranks
from fenics_resonances.fields.space import Space
from fenics_resonances.forms.dtn import harmonic_moment
from fenics_resonances.formulations.formulation import Formulation
from fenics_resonances.meshing.reference import facet_type, lagrange, quadrature, tabulate
from fenics_resonances.parallel import total

# The rule's degree is a multiple of this, so that few forms are ever compiled.
DEGREE_STEP = 12
# Values of harmonics that are held at a time.
BATCH = 4_000_000


@dataclass(frozen=True)
class Moments:
    """∫ φ_i Y_k for some unknowns i.

    Attributes:
        rows: Their global numbers.
        values: By (unknown, harmonic).
    """

    rows: np.ndarray
    values: np.ndarray

    @classmethod
    def summed(cls, pieces: list["Moments"]) -> "Moments":
        rows, position = np.unique(np.concatenate([piece.rows for piece in pieces]), return_inverse=True)
        values = np.zeros((len(rows), pieces[0].values.shape[1]))
        np.add.at(values, position, np.concatenate([piece.values for piece in pieces]))
        return cls(rows, values)

    def amplitudes(self, space: Space, fields: np.ndarray, is_left: bool = False) -> np.ndarray:
        """∫ u Ȳ_k by (harmonic, field), or ∫ v Y_k of left vectors, from each rank's own moments. Collective."""
        on_boundary = fields[self.rows - space.first_row]
        values = self.values if is_left else self.values.conj()
        return total(space.comm, values.T @ on_boundary)

    def between(self, first: int, last: int) -> "Moments":
        chosen = (self.rows >= first) & (self.rows < last)
        return Moments(self.rows[chosen], self.values[chosen])


def _facet_matrices(formulation: Formulation, space: Space, nodes: np.ndarray, degree: int, part: int) -> np.ndarray:
    """The form for one part of the field on facets with these nodes, by (facet, function, component and point).

    Collective.
    """
    kind = facet_type(space.cells.cell_type)
    dimension = space.cells.dimension
    variant = basix.LagrangeVariant.equispaced
    geometry = basix.ufl.element("Lagrange", kind, space.cells.order, variant, shape=(dimension,))
    sampled = basix.ufl.quadrature_element(kind, degree=degree)
    # DOLFINx's own matrices take no blocks that aren't square, so a vector's components are mixed and not blocked.
    of_harmonics = basix.ufl.mixed_element([sampled] * space.value_shape[0]) if space.value_shape else sampled
    elements = [formulation.trace_element(kind, space.degree), of_harmonics]

    def compiled_form() -> tuple[dolfinx.fem.forms.CompiledForm, list[ufl.Constant]]:
        domain = ufl.Mesh(geometry)
        traces, samples = (ufl.FunctionSpace(domain, element) for element in elements)
        ds = ufl.Measure("dx", domain, metadata={"quadrature_degree": degree})
        factors = [ufl.Constant(domain) for _ in formulation.factors(0)]
        weight = formulation.boundary_weight(ufl.SpatialCoordinate(domain))
        test = formulation.on_boundary(ufl.TestFunction(traces), factors)
        return compile_form(space.comm, harmonic_moment(weight * ufl.TrialFunction(samples), test, ds), float), factors

    key = (formulation.name, kind, space.cells.order, space.degree, degree)
    compiled, factors = once_for_all_ranks(space.comm, key, compiled_form)
    matrices = np.empty((len(nodes), elements[0].dim, elements[1].dim))
    if len(nodes):
        # Each facet has nodes of its own, and so keeps the orientation that it has in its cell.
        apart = np.arange(nodes[..., 0].size).reshape(nodes.shape[:2])
        mesh = dolfinx.mesh.create_mesh(MPI.COMM_SELF, apart, ufl.Mesh(geometry), nodes.reshape(-1, dimension))
        spaces = [dolfinx.fem.functionspace(mesh, element) for element in elements]
        constants = {factor: dolfinx.fem.Constant(mesh, float(each == part)) for each, factor in enumerate(factors)}
        matrix = dolfinx.fem.assemble_matrix(
            dolfinx.fem.create_form(compiled, spaces, mesh, {}, {}, constants)
        ).to_scipy()
        rows, columns = np.broadcast_arrays(spaces[0].dofmap.list[:, :, None], spaces[1].dofmap.list[:, None])
        entries = np.asarray(matrix[rows.ravel(), columns.ravel()])
        matrices[mesh.topology.original_cell_index] = entries.reshape(rows.shape)
    return matrices


def boundary_moments(
    formulation: Formulation,
    space: Space,
    harmonics: Callable[[np.ndarray], np.ndarray],
    their_degree: int,
    assembled: dict[tuple[int, int], np.ndarray] | None = None,
) -> Moments:
    """Those of this rank's own unknowns. Collective.

    Args:
        harmonics: Gives their values at points of the mesh, by (point, [component,] harmonic).
        their_degree: That of a polynomial which follows them all across one facet. It is the same on all ranks.
        assembled: The facets' matrices that other sectors have made, by the rule's degree and the part.
            It gets any new ones.
    """
    sides = space.partition.outer_facets
    kind = facet_type(space.cells.cell_type)
    degree = DEGREE_STEP * -(-(space.degree + their_degree) // DEGREE_STEP)
    nodes = space.cells.facet_nodes(sides)
    assembled, of_parts = {} if assembled is None else assembled, []
    for part, factor in enumerate(formulation.factors(space.sector.order)):
        if factor:
            if (degree, part) not in assembled:
                assembled[degree, part] = _facet_matrices(formulation, space, nodes, degree, part)
            of_parts.append(factor * assembled[degree, part])
    matrices = np.sum(of_parts, axis=0)
    rows = space.rows_on_facets(sides)
    points = tabulate(lagrange(kind, space.cells.order, True), quadrature(kind, degree)[0])[0] @ nodes
    count = harmonics(np.ones((1, nodes.shape[2]))).shape[-1]
    pieces = [Moments(np.empty(0, int), np.empty((0, count)))]
    step = max(BATCH // (count * matrices.shape[2]), 1)
    for batch in (slice(start, start + step) for start in range(0, len(sides), step)):
        values = harmonics(points[batch].reshape(-1, points.shape[2]))
        by_facet = values.reshape(len(points[batch]), points.shape[1], -1, count)
        values = by_facet.swapaxes(1, 2).reshape(len(by_facet), -1, count)
        pieces.append(
            Moments(rows[batch].ravel(), space.as_unknowns(sides[batch], matrices[batch] @ values).reshape(-1, count))
        )
    local = Moments.summed(pieces)
    ranges = space.comm.allgather((space.first_row, space.first_row + space.rows))
    return Moments.summed(space.comm.alltoall([local.between(*owned) for owned in ranges]))
