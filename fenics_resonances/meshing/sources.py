"""The cells of a user's mesh, from a .msh file, a live Gmsh model or DOLFINx."""

from dataclasses import replace
from typing import Any

from mpi4py import MPI

import basix
import dolfinx
import numpy as np

from fenics_resonances.errors import InputError
from fenics_resonances.geometries.model import GeometryError
from fenics_resonances.geometries.msh import describe_groups, read_current_model, read_msh
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.reference import lagrange, tabulate
from fenics_resonances.parallel import on_root
from fenics_resonances.problem.model import Mesh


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
        raise InputError(f"mesh.source: {untagged.sum()} cells have no tag. The groups are: {describe_groups(names)}")
    vertices = np.unique(numbers, return_inverse=True)[1].reshape(numbers.shape)
    return Cells(kind, cmap.degree, vertices, nodes, regions), names


def _from_gmsh(mesh: Mesh) -> tuple[Cells, dict[int, str], int]:
    try:
        kinds, names = read_msh(mesh.file) if mesh.file else read_current_model()
    except GeometryError as failure:
        raise InputError(f"mesh: {failure}") from None
    return Cells.joined([Cells.from_gmsh(elements, 3) for elements in kinds]), names, max(e.order for e in kinds)


def read_cells(comm: MPI.Comm, mesh: Mesh) -> tuple[Cells, dict[int, str], int]:
    """The cells with their groups' numbers as regions, the groups' names, and the curves' order. Collective."""
    source: Any = mesh.source
    if isinstance(source, tuple | list) and len(source) == 2 and isinstance(source[0], dolfinx.mesh.Mesh):
        cells, names = _from_dolfinx(*source)
        order = cells.order
    elif mesh.file or hasattr(source, "getPhysicalGroups"):
        cells, names, order = on_root(comm, lambda: _from_gmsh(mesh))
    else:
        raise InputError("mesh.source: must be gmsh.model, or a pair of a DOLFINx mesh and its cell tags")
    dimension = basix.geometry(basix.CellType[cells.cell_type]).shape[1]
    spans = np.ptp(cells.nodes, axis=(0, 1))
    if spans[dimension:].max(initial=0) > 1e-9 * spans.max():
        where = "lie on the x axis" if dimension == 1 else "lie in the plane z = 0, or be a volume mesh"
        raise InputError(f"mesh: its cells are {dimension}D, so it must {where}")
    return replace(cells, nodes=cells.nodes[..., :dimension]), names, order
