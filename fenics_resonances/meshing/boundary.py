"""The boundary of a user's mesh, where no group names it: open to the background, or the wall `mesh.boundary`."""

import numpy as np

from fenics_resonances.errors import InputError
from fenics_resonances.geometries.domains import AIR
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.sources import UsersMesh
from fenics_resonances.meshing.surface import Surface
from fenics_resonances.problem.model import BOUNDARY_KEY, OPEN, Problem
from fenics_resonances.scaled.structure import Part


def wall_regions(problem: Problem, parts: list[Part]) -> list[int]:
    return [region for region, part in enumerate(parts, 1) if problem.material(part.given).wall]


def _unnamed_sides(cells: Cells, walls: list[int]) -> np.ndarray:
    """The free facets that waves can reach and that are no wall, as rows (cell, local facet)."""
    sides = cells.outer_sides()
    return sides[~np.isin(cells.regions[sides[:, 0]], walls)]


def with_boundary(problem: Problem, cells: Cells, parts: list[Part]) -> tuple[Cells, list[Part]]:
    """The cells and the parts, with any wall that `mesh.boundary` puts on the unnamed facets."""
    assert problem.mesh
    wall = problem.mesh.boundary_wall
    if wall is None:
        return cells, parts
    walls = wall_regions(problem, parts)
    if np.isin(cells.regions, walls).all():
        raise InputError(f"{BOUNDARY_KEY}: every cell is a wall, so it shuts nothing in; leave it out for an obstacle")
    sides = _unnamed_sides(cells, walls)
    if not len(sides):
        return cells, parts
    parts = [*parts, Part(BOUNDARY_KEY, wall, (0.0,) * cells.dimension)]
    return cells.marked(sides, len(parts)), parts


def is_cavity(problem: Problem, cells: Cells, parts: list[Part]) -> bool:
    """Whether the mesh is walled all round, so that its outside is no part of the problem.

    Cells of a wall with nothing named beyond them are a body in the background, whose outside does count.
    """
    assert problem.mesh
    if np.isin(cells.regions, wall_regions(problem, parts)).all():
        return False
    return problem.mesh.boundary_wall is not None or not len(cells.outer_sides())


def how_to_close(problem: Problem) -> str:
    """The key that walls in a mesh, for a message."""
    return f'boundary = "{problem.wall_names[0]}"'


def _meets_wall(surface: Surface, sides: np.ndarray) -> bool:
    """Whether these free facets and some wall of facets are parts of one boundary."""
    cells = surface.cells
    if cells.dimension == 1:
        positions = surface.corners.ravel()
        return not surface.is_open[[positions.argmin(), positions.argmax()]].all()
    return bool(np.isin(cells.facet_vertices(sides), cells.facet_vertices(cells.wall_sides())).any())


def _may_be_meant_as_wall(problem: Problem, surface: Surface, sides: np.ndarray) -> bool:
    """A ball of background, or the surface of a resonator, is plainly open. A duct or a room is not."""
    if _meets_wall(surface, sides):
        return True
    cells = surface.cells
    ends_in_background = (cells.regions[sides[:, 0]] == AIR).all()
    if not ends_in_background or surface.sphere() is not None:
        return False
    # Other programs for sound take a boundary with no condition for a rigid one.
    return problem.physics == "acoustic" or len(cells.wall_sides()) > 0


def _groups_at(mesh: UsersMesh, corners: np.ndarray) -> list[str]:
    """The names of the groups that hold any of the facets with these corners."""
    from scipy.spatial import KDTree

    middles = KDTree(corners.mean(axis=1))
    # The middles of two different facets are much further apart than this.
    nearness = 1e-6 * mesh.cells.diameters.min()
    names = []
    for tag, group in mesh.facet_groups.items():
        distances = middles.query(group.middles[:, : mesh.cells.dimension])[0]
        if (distances < nearness).any():
            names.append(repr(group.name) if group.name else str(tag))
    return names


def unnamed_boundary_warnings(problem: Problem, mesh: UsersMesh, surface: Surface, parts: list[Part]) -> list[str]:
    """One, if the mesh is open where the user may expect a wall and hasn't said which it is."""
    assert problem.mesh
    cells = surface.cells
    sides = _unnamed_sides(cells, wall_regions(problem, parts))
    if problem.mesh.boundary is not None or not len(sides) or not _may_be_meant_as_wall(problem, surface, sides):
        return []
    groups = _groups_at(mesh, cells.facet_nodes(sides)[:, : cells.dimension])
    in_groups = f" (in the groups of facets: {', '.join(groups)})" if groups else ""
    return [
        f"mesh.materials names no wall for {len(sides)} facets of the mesh's boundary{in_groups}, so they are "
        "transparent: waves pass through them into the background. To make them all a wall, add "
        f'{how_to_close(problem)} to [mesh]; if they are meant to be open, add boundary = "{OPEN}"'
    ]
