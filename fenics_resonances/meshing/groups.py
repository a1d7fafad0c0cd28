"""The physical groups of a user's mesh, matched with their materials."""

from dataclasses import replace

import numpy as np

from fenics_resonances.errors import InputError
from fenics_resonances.geometries.domains import AIR
from fenics_resonances.geometries.model import suggestion
from fenics_resonances.geometries.msh import describe_groups
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.reference import facets
from fenics_resonances.meshing.sources import UsersMesh
from fenics_resonances.problem.model import Problem
from fenics_resonances.scaled.medium import are_alike
from fenics_resonances.scaled.structure import Part

# A facet of a group is that of a cell if their middles agree to this share of the cell's size.
SAME_FACET = 1e-6


def _tags_for(key: str, names: dict[int, str]) -> list[int]:
    exact = [tag for tag, name in names.items() if name == key]
    return exact or [tag for tag, name in names.items() if key.lower() in (str(tag), name.lower())]


def _keys_of_groups(keys: list[str], mesh: UsersMesh) -> tuple[dict[int, str], dict[int, str]]:
    """The key of `mesh.materials` that stands for each group of cells, and for some groups of facets.

    Gmsh numbers the two kinds apart. A number means the cells, unless those are given by their name.
    """
    facet_names = {tag: group.name for tag, group in mesh.facet_groups.items()}
    of_cells: dict[int, str] = {}
    of_facets: dict[int, str] = {}
    for key in sorted(keys, key=str.isdecimal):
        cell_tags = _tags_for(key, mesh.names)
        facet_tags = _tags_for(key, facet_names)
        means_cells = cell_tags and not (facet_tags and cell_tags[0] in of_cells)
        tags, found = (cell_tags, of_cells) if means_cells else (facet_tags, of_facets)
        if not tags:
            hint = suggestion(key, [name or str(tag) for tag, name in (*mesh.names.items(), *facet_names.items())])
            raise InputError(f"mesh.materials.{key}: no such group; {hint} {mesh.listing}")
        if len(tags) > 1 or tags[0] in found:
            raise InputError(f"mesh.materials.{key}: doubled; give each group once, by its number. {mesh.listing}")
        found[tags[0]] = key
    if missing := {tag: name for tag, name in mesh.names.items() if tag not in of_cells}:
        raise InputError(
            f'mesh.materials: no material for {describe_groups(missing)}; use "background" for the air. {mesh.listing}'
        )
    return dict(sorted(of_cells.items(), key=lambda item: keys.index(item[1]))), of_facets


def _sides_at(cells: Cells, middles: np.ndarray, key: str) -> np.ndarray:
    """The facets with these middles, as rows (cell, local facet). An inner one has two."""
    from scipy.spatial import KDTree

    own = cells.corners[:, facets(cells.cell_type)].mean(axis=2)
    distances, nearest = KDTree(middles[:, : cells.dimension]).query(own)
    is_member = distances < SAME_FACET * cells.diameters[:, None]
    if not len(middles) or len(np.unique(middles[nearest[is_member]], axis=0)) < len(np.unique(middles, axis=0)):
        raise InputError(
            f"mesh.materials.{key}: its facets aren't all sides of cells; join the wall with the cells round it, by "
            "gmsh.model.occ.fragment or gmsh.model.mesh.embed, before meshing"
        )
    return np.argwhere(is_member)


def with_regions(problem: Problem, mesh: UsersMesh) -> tuple[Cells, list[Part]]:
    """The cells with a region for each group that differs from the background, and marks for the groups of facets."""
    assert problem.mesh
    cells, materials = mesh.cells, problem.mesh.materials
    of_cells, of_facets = _keys_of_groups(list(materials), mesh)
    regions, parts = np.full(len(cells), AIR), []
    for tag, key in of_cells.items():
        own = cells.regions == tag
        # In layers, the background may be a hole in one.
        if own.any() and (problem.layers or not are_alike(problem, materials[key], problem.background)):
            middle = (cells.nodes[own].min(axis=(0, 1)) + cells.nodes[own].max(axis=(0, 1))) / 2
            parts.append(Part(f"mesh.materials.{key}", materials[key], tuple(middle.tolist())))
            regions[own] = len(parts)
    for tag, key in of_facets.items():
        if not problem.material(materials[key]).wall:
            raise InputError(
                f"mesh.materials.{key}: this is a group of facets, which can only be a wall; leave it out otherwise. "
                f"{mesh.listing}"
            )
        parts.append(Part(f"mesh.materials.{key}", materials[key], (0.0,) * cells.dimension))
        cells = cells.marked(_sides_at(cells, mesh.facet_groups[tag].middles, key), len(parts))
    return replace(cells, regions=regions), parts
