"""Meshes that users made with Gmsh."""

import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

import gmsh
import numpy as np

from .elements import Elements, read_elements
from .model import GeometryError
from .session import private_model


def describe_groups(names: dict[int, str]) -> str:
    """The physical groups, for a message."""
    return ", ".join(f"{tag} ({name!r})" if name else str(tag) for tag, name in sorted(names.items())) or "none"


@dataclass(frozen=True)
class FacetGroup:
    """A physical group one dimension below the cells.

    Attributes:
        middles: The mean of each facet's vertices, as rows of x, y and z.
    """

    name: str
    middles: np.ndarray


@dataclass(frozen=True)
class GroupedMesh:
    """The cells with their physical numbers as regions, the names of those numbers, and the groups of facets."""

    kinds: list[Elements]
    names: dict[int, str]
    facet_groups: dict[int, FacetGroup]


def _facet_group(dimension: int, tag: int) -> FacetGroup:
    middles = [
        gmsh.model.mesh.getBarycenters(kind, entity, fast=False, primary=True)
        for entity in gmsh.model.getEntitiesForPhysicalGroup(dimension, tag)
        for kind in gmsh.model.mesh.getElementTypes(dimension, entity)
    ]
    return FacetGroup(gmsh.model.getPhysicalName(dimension, tag), np.concatenate([[], *middles]).reshape(-1, 3))


def read_current_model() -> GroupedMesh:
    dimension = next((d for d in (3, 2, 1) if len(gmsh.model.mesh.getElementTypes(d))), 0)
    if not dimension:
        raise GeometryError("the model has no cells; call gmsh.model.mesh.generate first")
    names = {tag: gmsh.model.getPhysicalName(dimension, tag) for _, tag in gmsh.model.getPhysicalGroups(dimension)}
    regions = {}
    for _, entity in gmsh.model.getEntities(dimension):
        groups = gmsh.model.getPhysicalGroupsForEntity(dimension, entity)
        if not len(gmsh.model.mesh.getElementTypes(dimension, entity)):
            continue
        if len(groups) != 1:
            raise GeometryError(
                f"entity {entity} is in {len(groups) or 'no'} physical groups; put each {dimension}D entity in "
                f"exactly one. The groups are: {describe_groups(names)}"
            )
        regions[entity] = int(groups[0])
    facet_groups = {tag: _facet_group(d, tag) for d, tag in gmsh.model.getPhysicalGroups(dimension - 1)}
    return GroupedMesh(read_elements(dimension, regions), names, facet_groups)


def read_msh(file: Path) -> GroupedMesh:
    """Read a .msh file of version 2.2 or 4.1, text or binary."""
    # Gmsh runs whatever isn't a mesh as a script, and any .opt file beside it: so it gets a checked copy.
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "mesh.msh"
        try:
            with file.open("rb") as source, copy.open("wb") as target:
                head = source.read(64).removeprefix(b"\xef\xbb\xbf").lstrip()
                if not head.startswith(b"$MeshFormat"):
                    raise GeometryError(f"{file.name} is not a Gmsh mesh; save it from Gmsh as .msh 2.2 or 4.1")
                target.write(head)
                shutil.copyfileobj(source, target)
        except OSError as failure:
            raise GeometryError(f"can't read {file}: {failure.strerror}") from None
        with private_model():
            try:
                gmsh.merge(str(copy))
            except Exception:
                raise GeometryError(f"{file.name} is damaged or cut short; save it again from Gmsh") from None
            return read_current_model()
