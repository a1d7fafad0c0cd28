"""A mesh and its tags from XDMF files, as DOLFINx and meshio write them."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from mpi4py import MPI

import dolfinx
import numpy as np

from fenics_resonances.errors import InputError
from fenics_resonances.geometries.msh import FacetGroup
from fenics_resonances.problem.model import Mesh

ENDINGS = (".xdmf", ".xmf")
DIMENSIONS = {"polyvertex": 0, "polyline": 1, "edge": 1, "triangle": 2, "quadrilateral": 2, "tetrahedron": 3}
# meshio keeps Gmsh's entity numbers beside the physical ones.
NOT_TAGS = ("gmsh:geometrical", "gmsh:bounding_entities")


@dataclass(frozen=True)
class _Grid:
    """Entities of one dimension in a file. `topology`, `geometry` and `tags` by name are its XML elements."""

    file: Path
    name: str
    dimension: int
    topology: ElementTree.Element
    geometry: ElementTree.Element | None
    tags: dict[str, ElementTree.Element]

    def numbers(self, element: ElementTree.Element) -> np.ndarray:
        """Those of one of its elements."""
        if stored := next(_in_hdf5(self.file, element), None):
            _, data, dataset = stored
            return _read_dataset(data, dataset)
        (item,) = element.iterfind("DataItem")
        return np.array((item.text or "").split(), float).reshape(*map(int, item.attrib["Dimensions"].split()))


def _in_hdf5(file: Path, document: ElementTree.Element) -> Iterator[tuple[ElementTree.Element, Path, str]]:
    """Each item whose numbers are in an HDF5 file, with that file and their dataset."""
    for item in document.iterfind(".//DataItem[@Format='HDF']"):
        name, _, dataset = (item.text or "").strip().rpartition(":")
        yield item, file.parent / name, dataset


def _read_dataset(data: Path, dataset: str) -> np.ndarray:
    import h5py

    with h5py.File(data, "r", locking=False) as given:
        return given[dataset][()]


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
            named = {each.get("Name", ""): each for each in grid.iterfind("Attribute[@Center='Cell']")}
            tags = {name: each for name, each in named.items() if name not in NOT_TAGS}
            dimension = _dimension(file, topology)
            grids.append(_Grid(file, grid.get("Name", ""), dimension, topology, grid.find("Geometry"), tags))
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
                plain[str(number)] = _read_dataset(data, dataset)
                item.text = f"mesh.h5:/{number}"
        document.write(copy)
        encoding = dolfinx.io.XDMFFile.Encoding.HDF5 if items else dolfinx.io.XDMFFile.Encoding.ASCII
        with dolfinx.io.XDMFFile(MPI.COMM_SELF, copy, "r", encoding) as stream:
            yield stream


@contextmanager
def _blamed_on(file: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (RuntimeError, OSError, LookupError, ValueError) as failure:
        raise InputError(f"mesh: can't read {file.name} or its data ({failure}); write it again") from None


def _tagged(grids: list[_Grid], dimension: int) -> tuple[_Grid, str] | None:
    """The grid with tags on the entities of one dimension, and their name."""
    found = [(grid, name) for grid in grids if grid.dimension == dimension for name in grid.tags]
    if len(found) > 1:
        names = ", ".join(repr(name) for _, name in found)
        raise InputError(f"mesh: it has several tags for one kind of entity ({names}); write only those that are meant")
    return found[0] if found else None


def _points(grids: list[_Grid]) -> np.ndarray:
    """Those of the first grid that has any."""
    return next(grid.numbers(grid.geometry) for grid in grids if grid.geometry is not None)


def _facet_groups(grids: list[_Grid], whole: _Grid) -> dict[int, FacetGroup]:
    """By their places, as another file may number its nodes otherwise, or have only the facets' own."""
    if not (tagged := _tagged(grids, whole.dimension - 1)):
        return {}
    grid, name = tagged
    tags = grid.numbers(grid.tags[name]).astype(int).ravel()
    # A facet's vertices come before its other nodes.
    vertices = grid.numbers(grid.topology).astype(int).reshape(len(tags), -1)[:, : whole.dimension]
    middles = _points([grid, *grids, whole])[vertices].mean(axis=1)
    return {tag: FacetGroup("", middles[tags == tag]) for tag in np.unique(tags).tolist()}


def _cells(grids: list[_Grid], whole: _Grid) -> tuple[dolfinx.mesh.Mesh, dolfinx.mesh.MeshTags]:
    if not (tagged := _tagged(grids, whole.dimension)):
        raise InputError(
            f"mesh: {whole.file.name} has no tags on its cells; add them with write_meshtags after write_mesh"
        )
    if whole.dimension == 1 and np.ptp(_points([whole]), axis=0)[1:].any():
        raise InputError(f"mesh: {whole.file.name} has lines off the x axis; if they are facets, it is the facet_file")
    with _opened(whole.file) as stream:
        mesh = stream.read_mesh(name=whole.name)
        mesh.topology.create_connectivity(whole.dimension, whole.dimension)
        return mesh, stream.read_meshtags(mesh, tagged[0].name, tagged[1])


def read_xdmf(
    file: Path, facet_file: Path | None
) -> tuple[dolfinx.mesh.Mesh, dolfinx.mesh.MeshTags, dict[int, FacetGroup]]:
    """On this rank alone: the mesh, its cell tags, and any groups of facets, which may have a file of their own."""
    grids = _grids(file)
    meshes = [grid for grid in grids if grid.geometry is not None]
    if not meshes:
        raise InputError(f"mesh: {file.name} holds no mesh; write it with write_mesh, and then write_meshtags")
    whole = max(meshes, key=lambda grid: grid.dimension)
    with _blamed_on(facet_file or file):
        of_facets = _facet_groups(_grids(facet_file) if facet_file else grids, whole)
    if facet_file and not of_facets:
        raise InputError(f"mesh.facet_file: {facet_file.name} has no tags on facets of the cells in {file.name}")
    with _blamed_on(file):
        return *_cells(grids, whole), of_facets
