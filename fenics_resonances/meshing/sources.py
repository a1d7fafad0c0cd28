"""A user's own mesh: read, matched with its materials, checked and scaled."""

from dataclasses import dataclass, replace
from typing import Any

from mpi4py import MPI

import basix
import dolfinx
import numpy as np

from fenics_resonances.errors import InputError
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.geometries.model import GeometryError, suggestion
from fenics_resonances.geometries.msh import describe_groups, read_current_model, read_msh
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.reference import facets, lagrange, tabulate
from fenics_resonances.parallel import on_root
from fenics_resonances.problem.model import Mesh, Problem
from fenics_resonances.structure.scaling import Part

LEAST_CLEARANCE = 1.02


@dataclass(frozen=True)
class SuppliedMesh:
    """Scaled cells whose region i + 1 is part i, inside a boundary of the scaled `radius`."""

    cells: Cells
    frame: Frame
    radius: float
    parts: list[Part]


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


def _from_gmsh(mesh: Mesh) -> tuple[Cells, dict[int, str]]:
    try:
        elements, names = read_msh(mesh.file) if mesh.file else read_current_model()
    except GeometryError as failure:
        raise InputError(f"mesh: {failure}") from None
    return Cells.from_gmsh(elements, 3), names


def _read(comm: MPI.Comm, mesh: Mesh) -> tuple[Cells, dict[int, str]]:
    source: Any = mesh.source
    if isinstance(source, tuple | list) and len(source) == 2 and isinstance(source[0], dolfinx.mesh.Mesh):
        cells, names = _from_dolfinx(*source)
    elif mesh.file or hasattr(source, "getPhysicalGroups"):
        cells, names = on_root(comm, lambda: _from_gmsh(mesh))
    else:
        raise InputError("mesh.source: must be gmsh.model, or a pair of a DOLFINx mesh and its cell tags")
    dimension = basix.geometry(basix.CellType[cells.cell_type]).shape[1]
    spans = np.ptp(cells.nodes, axis=(0, 1))
    if spans[dimension:].max(initial=0) > 1e-9 * spans.max():
        where = "lie on the x axis" if dimension == 1 else "lie in the plane z = 0, or be a volume mesh"
        raise InputError(f"mesh: its cells are {dimension}D, so it must {where}")
    return replace(cells, nodes=cells.nodes[..., :dimension]), names


def _keys_of_groups(mesh: Mesh, names: dict[int, str]) -> dict[int, str]:
    """The key of `mesh.materials` that stands for each group."""
    listing = f"The groups are: {describe_groups(names)}"
    keys: dict[int, str] = {}
    for key in mesh.materials:
        tags = [tag for tag, name in names.items() if name == key]
        tags = tags or [tag for tag, name in names.items() if key.lower() in (str(tag), name.lower())]
        if not tags:
            hint = suggestion(key, [name or str(tag) for tag, name in names.items()])
            raise InputError(f"mesh.materials.{key}: no such group; {hint} {listing}")
        if len(tags) > 1 or tags[0] in keys:
            raise InputError(f"mesh.materials.{key}: doubled; give each group once, by its number. {listing}")
        keys[tags[0]] = key
    if missing := {tag: name for tag, name in names.items() if tag not in keys}:
        raise InputError(
            f'mesh.materials: no material for {describe_groups(missing)}; use "background" for the air. {listing}'
        )
    return keys


def _outer_sphere(cells: Cells, names: dict[int, str]) -> tuple[np.ndarray, float]:
    owner, facet = cells.facet_sides()[0].T
    points = cells.corners[owner[:, None], facets(cells.cell_type)[facet]].reshape(-1, cells.dimension)
    middle, size = points.mean(axis=0), np.ptp(points, axis=0).max()
    x = (points - middle) / size
    center = middle + size * np.linalg.lstsq(np.column_stack([2 * x, np.ones(len(x))]), (x**2).sum(axis=1))[0][:-1]
    distances = np.linalg.norm(points - center, axis=1)
    if np.ptp(distances) > 1e-5 * distances.max() or (cells.dimension > 1 and len(owner) < 5 and cells.order == 1):
        outline = ("two points", "one circle", "one sphere")[cells.dimension - 1]
        raise InputError(
            f"mesh: its boundary must be {outline}, but lies {distances.min():.6g} to {distances.max():.6g} from the "
            "best centre. Put the structure in a disk or ball of background, fragment the parts so that they share "
            f"their nodes, and leave no part out of the groups. The groups are: {describe_groups(names)}"
        )
    return center, float(distances.mean())


def read_supplied_mesh(comm: MPI.Comm, problem: Problem) -> SuppliedMesh:
    """The problem's own mesh, on every rank. Collective."""
    mesh = problem.mesh
    assert mesh
    cells, names = _read(comm, mesh)
    keys = _keys_of_groups(mesh, names)
    center, radius = _outer_sphere(cells, names)
    if folded := int((cells.distortion() <= 0).sum()):
        raise InputError(f"mesh: {folded} curved cells fold over; refine there, or set Mesh.HighOrderOptimize")
    regions, parts = np.zeros(len(cells), int), []
    for tag, key in keys.items():
        own = cells.regions == tag
        if own.any() and problem.material(mesh.materials[key]) != problem.material(problem.background):
            middle = (cells.nodes[own].min(axis=(0, 1)) + cells.nodes[own].max(axis=(0, 1))) / 2
            parts.append(Part(f"mesh.materials.{key}", mesh.materials[key], tuple(middle.tolist())))
            regions[own] = len(parts)
    if not parts:
        raise InputError("mesh.materials: every group is background, so nothing can resonate")
    reach = float(np.linalg.norm(cells.nodes[regions > 0] - center, axis=2).max())
    if radius < LEAST_CLEARANCE * reach:
        raise InputError(
            f"mesh: a material reaches out to {reach:.6g}, and the boundary's radius is {radius:.6g}; the outermost "
            f'group must be "background", out to about {1.3 * reach:.3g}. The groups are: {describe_groups(names)}'
        )
    frame = Frame(tuple(center.tolist()), reach)
    return SuppliedMesh(replace(cells, nodes=frame.scaled(cells.nodes), regions=regions), frame, radius / reach, parts)
