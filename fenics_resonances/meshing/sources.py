"""The cells of a user's mesh, from a .msh or .xdmf file, a live Gmsh model or DOLFINx."""

from dataclasses import dataclass, replace
from pathlib import Path

from mpi4py import MPI

import basix
import dolfinx
import numpy as np

from fenics_resonances.errors import InputError
from fenics_resonances.geometries.model import GeometryError
from fenics_resonances.geometries.msh import FacetGroup, describe_groups, read_current_model, read_msh
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.reference import lagrange, tabulate
from fenics_resonances.meshing.xdmf import ENDINGS, read_xdmf
from fenics_resonances.parallel import on_root
from fenics_resonances.problem.model import Mesh


@dataclass(frozen=True)
class UsersMesh:
    """In the user's coordinates.

    Attributes:
        cells: With their groups' numbers as regions.
        order: That of the curves.
        names: Of those groups.
    """

    cells: Cells
    order: int
    names: dict[int, str]
    facet_groups: dict[int, FacetGroup]

    @property
    def listing(self) -> str:
        """All the groups, for a message."""
        of_facets = describe_groups({tag: group.name for tag, group in self.facet_groups.items()})
        return f"The groups are: {describe_groups(self.names)}" + (
            f"; of facets: {of_facets}" if self.facet_groups else ""
        )


def _from_dolfinx(mesh: dolfinx.mesh.Mesh, tags: dolfinx.mesh.MeshTags) -> tuple[Cells, dict[int, str]]:
    topology, kind, cmap = mesh.topology, mesh.topology.cell_type.name, mesh.geometry.cmaps[0]
    if kind not in ("interval", "triangle", "quadrilateral", "tetrahedron") or tags.dim != topology.dim:
        raise InputError("mesh.source: needs intervals, triangles, quadrilaterals or tetrahedra, and tags on the cells")
    count = topology.index_map(topology.dim).size_local
    regions = np.full(count + topology.index_map(topology.dim).num_ghosts, np.iinfo(np.int64).min)
    regions[tags.indices] = tags.values
    own = basix.create_element(
        basix.ElementFamily.P, basix.CellType[kind], cmap.degree, basix.LagrangeVariant(cmap.variant)
    )
    dofs = mesh.geometry.dofmaps[0][:count]
    nodes = tabulate(own, lagrange(kind, cmap.degree, True).points)[0] @ mesh.geometry.x[dofs].astype(float)
    numbers = mesh.geometry.input_global_indices[dofs[:, : lagrange(kind, 1).dim]]
    numbers, nodes, regions = (np.concatenate(mesh.comm.allgather(part)) for part in (numbers, nodes, regions[:count]))
    untagged = regions == np.iinfo(np.int64).min
    names = dict.fromkeys(np.unique(regions[~untagged]).tolist(), "")
    if untagged.any():
        raise InputError(f"mesh: {untagged.sum()} cells have no tag. The groups are: {describe_groups(names)}")
    vertices = np.unique(numbers, return_inverse=True)[1].reshape(numbers.shape)
    return Cells(kind, cmap.degree, vertices, nodes, regions), names


def _facet_groups(mesh: dolfinx.mesh.Mesh, tags: dolfinx.mesh.MeshTags) -> dict[int, FacetGroup]:
    if tags.dim != mesh.topology.dim - 1:
        raise InputError("mesh.source: its third part must be tags on the facets")
    mesh.topology.create_connectivity(tags.dim, mesh.topology.dim)
    vertices = dolfinx.mesh.entities_to_geometry(mesh, tags.dim, tags.indices)[:, : mesh.topology.dim]
    parts = (mesh.geometry.x[vertices].mean(axis=1), tags.values)
    middles, values = (np.concatenate(mesh.comm.allgather(part)) for part in parts)
    return {tag: FacetGroup("", middles[values == tag]) for tag in np.unique(values).tolist()}


def _from_tagged(
    mesh: dolfinx.mesh.Mesh, of_cells: dolfinx.mesh.MeshTags, of_facets: dolfinx.mesh.MeshTags | None = None
) -> UsersMesh:
    cells, names = _from_dolfinx(mesh, of_cells)
    return UsersMesh(cells, cells.order, names, {} if of_facets is None else _facet_groups(mesh, of_facets))


def _from_xdmf(file: Path, facet_file: Path | None) -> UsersMesh:
    mesh, of_cells, facet_groups = read_xdmf(file, facet_file)
    return replace(_from_tagged(mesh, of_cells), facet_groups=facet_groups)


def _from_gmsh(mesh: Mesh) -> UsersMesh:
    try:
        read = read_msh(mesh.file) if mesh.file else read_current_model()
    except GeometryError as failure:
        raise InputError(f"mesh: {failure}") from None
    cells = Cells.joined([Cells.from_gmsh(elements, 3) for elements in read.kinds])
    return UsersMesh(cells, max(elements.order for elements in read.kinds), read.names, read.facet_groups)


def read_cells(comm: MPI.Comm, mesh: Mesh) -> UsersMesh:
    """On every rank. Collective."""
    source = mesh.source
    if isinstance(source, tuple | list) and len(source) in (2, 3) and isinstance(source[0], dolfinx.mesh.Mesh):
        read = _from_tagged(*source)
    elif (file := mesh.file) and file.suffix.lower() in ENDINGS:
        read = on_root(comm, lambda: _from_xdmf(file, mesh.facet_file))
    elif mesh.file or hasattr(source, "getPhysicalGroups"):
        read = on_root(comm, lambda: _from_gmsh(mesh))
    else:
        raise InputError(
            "mesh.source: must be gmsh.model, or a pair of a DOLFINx mesh and its cell tags, and then any facet tags"
        )
    dimension = basix.geometry(basix.CellType[read.cells.cell_type]).shape[1]
    spans = np.ptp(read.cells.nodes, axis=(0, 1))
    if spans[dimension:].max(initial=0) > 1e-9 * spans.max():
        where = "lie on the x axis" if dimension == 1 else "lie in the plane z = 0, or be a volume mesh"
        raise InputError(f"mesh: its cells are {dimension}D, so it must {where}")
    return replace(read, cells=replace(read.cells, nodes=read.cells.nodes[..., :dimension]))
