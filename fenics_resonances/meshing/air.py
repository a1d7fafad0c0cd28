"""Background cells round a user's resonators, out to the sphere or the box at which the domain is truncated."""

from dataclasses import replace

import numpy as np

from fenics_resonances.errors import InputError
from fenics_resonances.geometries.domains import AIR, Domain
from fenics_resonances.geometries.filling import mesh_round_facets
from fenics_resonances.geometries.model import GeometryError
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.curving import SAME_NODE, with_moved_nodes
from fenics_resonances.meshing.slicing import ON_PLANE, fitted_to_planes, lie_across
from fenics_resonances.meshing.surface import Surface, components

# By dimension: the order at which the outer sphere is exact to well below any tolerance, and the largest cell.
SPHERE_ORDER = {1: 1, 2: 6, 3: 4}
LARGEST_CELL = {1: 0.25, 2: 0.25, 3: 0.55}
# The background's waves are no shorter than the resonators' as a rule, so its cells may be this much larger.
LARGER_CELLS = 1.5
# Curving a flat cell can fold it. Each attempt gives Gmsh another seed and a smaller size.
ATTEMPTS, SHRINK = 4, 0.85


def round_off(cells: Cells, radius: float) -> Cells:
    """The mesh with the nodes of its outer facets moved onto the sphere of their vertices."""
    if cells.dimension == 1:
        return cells
    cells = cells.of_order(max(cells.order, SPHERE_ORDER[cells.dimension]))
    flat = cells.facet_nodes(cells.outer_sides()).reshape(-1, cells.dimension)
    return with_moved_nodes(cells, flat, flat * radius / np.linalg.norm(flat, axis=1, keepdims=True))


def _fill_line(surface: Surface, radius: float, size: float) -> Cells:
    """In 1D, the ends of the resonators alternate with those of the gaps."""
    ends = np.concatenate([[-radius], np.sort(surface.corners.ravel()), [radius]]).reshape(-1, 2)
    grids = [np.linspace(low, high, int(np.ceil((high - low) / size)) + 1) for low, high in ends]
    nodes = np.concatenate([np.column_stack([grid[:-1], grid[1:]]) for grid in grids])
    vertices = np.unique(nodes, return_inverse=True)[1].reshape(nodes.shape)
    return Cells("interval", 1, vertices, nodes[..., None], np.full(len(nodes), AIR))


def _fill(surface: Surface, domain: Domain, size: float, seed: int) -> Cells:
    """Flat cells of the whole domain, which conform to the surface."""
    dimension = surface.cells.dimension
    _, first, facets = np.unique(surface.cells.facet_vertices(surface.sides), return_index=True, return_inverse=True)
    points = surface.corners.reshape(-1, dimension)[first]
    elements = mesh_round_facets(points, facets.reshape(-1, dimension), domain, size, seed)
    return _numbered_with(surface, Cells.from_gmsh(elements, dimension))


def _numbered_with(surface: Surface, cells: Cells) -> Cells:
    """The cells with the surface's numbers at its vertices, and unused numbers at the others."""
    from scipy.spatial import KDTree

    numbers = surface.cells.facet_vertices(surface.sides).ravel()
    distance, nearest = KDTree(surface.corners.reshape(len(numbers), -1)).query(cells.corners)
    unused = cells.vertices + surface.cells.vertices.max() + 1
    return replace(cells, vertices=np.where(distance < SAME_NODE, numbers[nearest], unused))


def _outside(surface: Surface, ball: Cells) -> Cells:
    """Of cells that conform to the surface, those in the pieces that it doesn't enclose."""
    walls = set(map(tuple, np.sort(surface.cells.facet_vertices(surface.sides), axis=1).tolist()))
    inner = ball.facet_sides()[1]
    is_wall = np.array([tuple(facet) in walls for facet in np.sort(ball.facet_vertices(inner[:, 0]), axis=1).tolist()])
    pieces = components(inner[~is_wall, :, 0], len(ball))
    members = np.unique(pieces, return_index=True)[1]
    enclosed = np.array([surface.cover(ball.corners[member].mean(axis=0)) for member in members], bool)
    return ball[~enclosed[pieces]]


def _fitted_to(surface: Surface, air: Cells) -> Cells:
    """Flat cells, bent to the curved facets of the resonators."""
    curved = surface.cells
    flat = curved[surface.sides[:, 0]].of_order(1).of_order(curved.order)
    own_sides = np.column_stack([np.arange(len(flat)), surface.sides[:, 1]])
    old, new = (x.reshape(-1, air.dimension) for x in (flat.facet_nodes(own_sides), curved.facet_nodes(surface.sides)))
    return with_moved_nodes(air.of_order(curved.order), old, new)


def _joined(surface: Surface, air: Cells, domain: Domain) -> Cells | None:
    """The resonators with flat cells round them, fitted to both and to any layers. None if those fold or don't fit."""
    planes = domain.slabs.planes
    air = _fitted_to(surface, fitted_to_planes(air, planes, surface.cells.facet_vertices(surface.sides)))
    cells = Cells.joined([surface.cells, air])
    if (abs(domain.beyond(Surface(cells).corners)) > ON_PLANE).any() or lie_across(air.nodes, planes).any():
        return None
    if domain.sphere_radius:
        cells = round_off(cells, domain.sphere_radius)
    return cells if cells[cells.regions == AIR].distortion().min() > 0 else None


def surround(resonators: Cells, domain: Domain) -> Cells:
    """The resonators' cells, and background in all the rest of the domain. Quadrilaterals are cut into triangles.

    None of their facets may cross a plane of the layers.
    """
    dimension, resonators = resonators.dimension, resonators.as_simplices()
    surface = Surface(resonators.of_order(max(resonators.order, SPHERE_ORDER[dimension])))
    size = min(LARGER_CELLS * float(resonators.diameters.max()), LARGEST_CELL[dimension])
    if dimension == 1:
        return Cells.joined([resonators, _numbered_with(surface, _fill_line(surface, domain.reach, size))])
    cause = "its cells there fold over"
    for attempt in range(ATTEMPTS):
        try:
            air = _outside(surface, _fill(surface, domain, size * SHRINK**attempt, attempt + 1))
        except GeometryError as failure:
            cause = str(failure)
            continue
        if cells := _joined(surface, air, domain):
            return cells
    advice = "include the background yourself, out to a circle or sphere of about 1.3 times their radius"
    if not domain.sphere_radius:
        advice = "give each a flat facet where it touches a layer"
    raise InputError(
        f"mesh: background can't be added round the resonators ({cause}). Mesh their surfaces finer, or {advice}"
    )
