"""A mesh and its tags from XDMF files, as DOLFINx and meshio write them."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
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


def _in_hdf5(file: Path, document: ElementTree.Element) -> Iterator[tuple[ElementTree.Element, Path, str]]:
    """Each item whose numbers are in an HDF5 file, with that file and their dataset."""
    for item in document.iterfind(".//DataItem[@Format='HDF']"):
        name, _, dataset = (item.text or "").strip().rpartition(":")
        yield item, file.parent / name, dataset


def _heavy_data(file: Path, document: ElementTree.Element) -> set[Path]:
    return {data for _, data, _ in _in_hdf5(file, document)}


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


@contextmanager
def _opened(file: Path) -> Iterator[dolfinx.io.XDMFFile]:
    """As a copy that isn't compressed: meshio compresses by default, which the HDF5 in DOLFINx's wheel can't undo."""
    import h5py

    document = ElementTree.parse(file)
    items = list(_in_hdf5(file, document.getroot()))
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "mesh.xdmf"
        with h5py.File(copy.with_suffix(".h5"), "w") as plain:
            for number, (item, data, dataset) in enumerate(items):
                with h5py.File(data, "r", locking=False) as given:
                    plain[str(number)] = given[dataset][()]
                item.text = f"mesh.h5:/{number}"
        document.write(copy)
        encoding = dolfinx.io.XDMFFile.Encoding.HDF5 if items else dolfinx.io.XDMFFile.Encoding.ASCII
        with dolfinx.io.XDMFFile(MPI.COMM_SELF, copy, "r", encoding) as stream:
            yield stream


def _read_tags(mesh: dolfinx.mesh.Mesh, grids: list[_Grid], dimension: int) -> dolfinx.mesh.MeshTags | None:
    found = [(grid, name) for grid in grids if grid.dimension == dimension for name in grid.attributes]
    if len(found) > 1:
        names = ", ".join(repr(name) for _, name in found)
        raise InputError(f"mesh: it has several tags for one kind of entity ({names}); write only those that are meant")
    if not found:
        return None
    ((grid, name),) = found
    mesh.topology.create_connectivity(dimension, mesh.topology.dim)
    with _opened(grid.file) as stream:
        return stream.read_meshtags(mesh, grid.name, name)


def read_xdmf(file: Path, facet_file: Path | None) -> Tagged:
    """On this rank alone: the mesh, its cell tags, and any facet tags, which may have a file of their own."""
    grids = _grids(file)
    meshes = [grid for grid in grids if grid.has_geometry]
    if not meshes:
        raise InputError(f"mesh: {file.name} holds no mesh; write it with write_mesh, and then write_meshtags")
    whole = max(meshes, key=lambda grid: grid.dimension)
    try:
        with _opened(file) as stream:
            mesh = stream.read_mesh(name=whole.name)
        of_cells = _read_tags(mesh, grids, whole.dimension)
        of_facets = _read_tags(mesh, _grids(facet_file) if facet_file else grids, whole.dimension - 1)
    except (RuntimeError, OSError, KeyError) as failure:
        raise InputError(f"mesh: can't read {file.name} or its data ({failure}); write it again") from None
    if of_cells is None:
        raise InputError(f"mesh: {file.name} has no tags on its cells; add them with write_meshtags after write_mesh")
    if facet_file and of_facets is None:
        raise InputError(f"mesh.facet_file: {facet_file.name} has no tags on facets")
    return mesh, of_cells, of_facets
