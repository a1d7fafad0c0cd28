"""A mesh and its tags from XDMF files, as DOLFINx and meshio write them."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from mpi4py import MPI

import dolfinx

from fenics_resonances.errors import InputError
from fenics_resonances.problem.model import Mesh

ENDINGS = (".xdmf", ".xmf")
DIMENSIONS = {"polyvertex": 0, "polyline": 1, "edge": 1, "triangle": 2, "quadrilateral": 2, "tetrahedron": 3}
# meshio keeps Gmsh's entity numbers beside the physical ones.
NOT_TAGS = ("gmsh:geometrical", "gmsh:bounding_entities")
Tagged = tuple[dolfinx.mesh.Mesh, dolfinx.mesh.MeshTags, dolfinx.mesh.MeshTags | None]


@dataclass(frozen=True)
class _Grid:
    """Entities of one dimension in a file, and the names of the values that they have."""

    file: Path
    name: str
    dimension: int
    has_geometry: bool
    attributes: list[str]


def _heavy_data(file: Path, document: ElementTree.Element) -> set[Path]:
    """The HDF5 files that hold its numbers."""
    items = document.iterfind(".//DataItem[@Format='HDF']")
    return {file.parent / (item.text or "").strip().rpartition(":")[0] for item in items}


def data_files(mesh: Mesh) -> list[Path]:
    """All those of a mesh in XDMF that can be read."""
    found = [file for file in (mesh.file, mesh.facet_file) if file and file.suffix.lower() in ENDINGS]
    for file in found.copy():
        with suppress(OSError, ElementTree.ParseError):
            found += sorted(_heavy_data(file, ElementTree.parse(file).getroot()))
    return [file for file in found if file.is_file()]


def _dimension(file: Path, topology: ElementTree.Element) -> int:
    kind = topology.get("TopologyType") or topology.get("Type") or ""
    if (dimension := DIMENSIONS.get(kind.lower().partition("_")[0])) is None:
        raise InputError(
            f"mesh: {file.name} has cells of the kind {kind!r}, and needs lines, triangles, quadrilaterals or "
            "tetrahedra alone. With meshio, write the cells and the facets to a file each, or give the .msh file"
        )
    return dimension


def _grids(file: Path) -> list[_Grid]:
    try:
        domain = ElementTree.parse(file).find("Domain")
    except OSError as failure:
        raise InputError(f"mesh: can't read {file}: {failure.strerror}") from None
    except ElementTree.ParseError:
        domain = None
    if domain is None:
        raise InputError(f"mesh: {file.name} is not XDMF, or is cut short; write it again, and close it")
    for data in _heavy_data(file, domain):
        if not data.is_file():
            raise InputError(f"mesh: {file.name} keeps its numbers in {data.name}, which is missing; put it beside it")
    grids = []
    for grid in domain.iterfind("Grid"):
        if (topology := grid.find("Topology")) is not None:
            names = [each.get("Name", "") for each in grid.iterfind("Attribute[@Center='Cell']")]
            tags = [name for name in names if name not in NOT_TAGS]
            has_geometry = grid.find("Geometry") is not None
            grids.append(_Grid(file, grid.get("Name", ""), _dimension(file, topology), has_geometry, tags))
    return grids


def _read_tags(mesh: dolfinx.mesh.Mesh, grids: list[_Grid], dimension: int) -> dolfinx.mesh.MeshTags | None:
    found = [(grid, name) for grid in grids if grid.dimension == dimension for name in grid.attributes]
    if len(found) > 1:
        names = ", ".join(repr(name) for _, name in found)
        raise InputError(f"mesh: it has several tags for one kind of entity ({names}); write only those that are meant")
    if not found:
        return None
    ((grid, name),) = found
    mesh.topology.create_connectivity(dimension, mesh.topology.dim)
    with dolfinx.io.XDMFFile(MPI.COMM_SELF, grid.file, "r", _encoding(grid.file)) as stream:
        return stream.read_meshtags(mesh, grid.name, name)


def _encoding(file: Path) -> dolfinx.io.XDMFFile.Encoding:
    is_binary = bool(_heavy_data(file, ElementTree.parse(file).getroot()))
    return dolfinx.io.XDMFFile.Encoding.HDF5 if is_binary else dolfinx.io.XDMFFile.Encoding.ASCII


def read_xdmf(file: Path, facet_file: Path | None) -> Tagged:
    """On this rank alone: the mesh, its cell tags, and any facet tags, which may have a file of their own."""
    grids = _grids(file)
    meshes = [grid for grid in grids if grid.has_geometry]
    if not meshes:
        raise InputError(f"mesh: {file.name} holds no mesh; write it with write_mesh, and then write_meshtags")
    whole = max(meshes, key=lambda grid: grid.dimension)
    try:
        with dolfinx.io.XDMFFile(MPI.COMM_SELF, file, "r", _encoding(file)) as stream:
            mesh = stream.read_mesh(name=whole.name)
        of_cells = _read_tags(mesh, grids, whole.dimension)
        of_facets = _read_tags(mesh, _grids(facet_file) if facet_file else grids, whole.dimension - 1)
    except RuntimeError as failure:
        raise InputError(f"mesh: DOLFINx can't read {file.name} ({failure}); write it again") from None
    if of_cells is None:
        raise InputError(f"mesh: {file.name} has no tags on its cells; add them with write_meshtags after write_mesh")
    if facet_file and of_facets is None:
        raise InputError(f"mesh.facet_file: {facet_file.name} has no tags on facets")
    return mesh, of_cells, of_facets
