"""The mesh of an upright structure: columns of cells over the mesh of its plan view.

A thin film then costs one level of flat cells, which fit its two faces alike. Beyond the last faces of the layers and
the shapes, the plan's detail is given up.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from fenics_resonances.geometries.domains import AIR
from fenics_resonances.geometries.plan_view import PlanView
from fenics_resonances.geometries.sizes import GROWTH, Sizing
from fenics_resonances.geometries.uncut import periodic_size_points
from fenics_resonances.meshing.cell_faces import vertex_classes
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.coarsening import coarsened
from fenics_resonances.meshing.columns import Columns, stack_columns
from fenics_resonances.meshing.curving import SAME_NODE, with_moved_nodes
from fenics_resonances.meshing.generate import generate_cells, untangled_without_walls
from fenics_resonances.meshing.grading import DEEPEST_UNCUT, grade_under_edges
from fenics_resonances.meshing.reference import corners, lagrange, tabulate
from fenics_resonances.meshing.splitting import edges_of
from fenics_resonances.meshing.symmetry import with_planes
from fenics_resonances.meshing.walls import cut_along_sheets, with_sheets_marked

# At a level face, a cell may be this many times taller than wide. One that is too tall is cut at this share from it.
MOST_ASPECT = 2.0
FROM_FACE = 0.25
# Beyond the faces, fine detail of the field dies out exponentially. Cells grow by this much for each unit of distance.
GROWTH_BEYOND = 2.5
# No level lies nearer than this to another.
LEAST_STEP = 1e-6
# No edge of a plan is across this direction, as its slope is irrational.
SKEW = np.array([1, np.pi / 7])


def _widths(plan: Cells) -> np.ndarray:
    """The length of the shortest edge at each vertex."""
    edges, places = edges_of(plan.vertices), plan.vertex_places()
    widths = np.full(len(places), np.inf)
    np.minimum.at(widths, edges, np.linalg.norm(np.diff(places[edges], axis=1), axis=2))
    return widths


@dataclass(frozen=True)
class _Levels:
    """Those of each vertex of the plan. All vertices choose from one tree of cuts, so that their levels agree."""

    view: PlanView
    plan: Cells
    sizing: Sizing

    def _tallest_at_face(self, step: int, neighbour: int) -> np.ndarray:
        """For each vertex, the height of a cell of one step between heights, at its face towards another."""
        view, sizing, widths = self.view, self.sizing, _widths(self.plan)
        if neighbour < 0 and any(sheets[0] for sheets in view.sheets):
            # A sheet lies in the mirror, beyond which is this step's own image.
            neighbour = 0
        if not 0 <= neighbour < len(view.heights) - 1:
            return np.full(len(widths), np.inf)
        from_shapes = abs(view.shape_bounds - view.heights[max(step, neighbour)]).min()
        tallest = MOST_ASPECT * widths + GROWTH * from_shapes
        for number, profile in enumerate(view.profiles):
            pair, own = (profile[step], profile[neighbour]), self.plan.vertices[self.plan.regions == number]
            tallest[own] = np.minimum(tallest[own], MOST_ASPECT * sizing.interfaces.get(frozenset(pair), np.inf))
            if pair in sizing.plasmonic_sides:
                tallest[own] = np.minimum(tallest[own], DEEPEST_UNCUT * widths[own])
        return tallest

    def _tallest_at_size_points(self, bottom: float, top: float) -> np.ndarray:
        places = self.plan.vertex_places()
        size_points = self.sizing.size_points
        heights = size_points[:, places.shape[1]]
        across = np.linalg.norm(places[:, None] - size_points[:, : places.shape[1]], axis=2)
        distances = np.hypot(across, np.clip(heights, bottom, top) - heights)
        return (size_points[:, 3] + GROWTH * distances).min(axis=1, initial=np.inf)

    def _cuts(
        self, bottom: float, top: float, below: np.ndarray | None, above: np.ndarray | None
    ) -> dict[float, np.ndarray]:
        """The levels between two, and which vertices have each. `below` and `above` are the limits at any faces."""
        limits = [self._tallest_at_size_points(bottom, top), *(each for each in (below, above) if each is not None)]
        is_too_tall = top - bottom > np.maximum(np.min(limits, axis=0), LEAST_STEP)
        if not is_too_tall.any():
            return {}
        wanted = [limit is not None and bool((top - bottom > limit).any()) for limit in (below, above)]
        share = {(True, False): FROM_FACE, (False, True): 1 - FROM_FACE}.get((wanted[0], wanted[1]), 0.5)
        cut = bottom + share * (top - bottom)
        return {cut: is_too_tall} | self._cuts(bottom, cut, below, None) | self._cuts(cut, top, None, above)

    def _even_count(self, step: int) -> int:
        """Of the equal parts into which the waves alone cut a step."""
        regions = {profile[step] for profile in self.view.profiles}
        sizes = [self.sizing.regions[region] for region in regions]
        sizes += [size for pair, size in self.sizing.interfaces.items() if pair <= regions]
        return int(np.ceil(np.diff(self.view.heights)[step] / min(sizes)))

    def chosen(self) -> tuple[np.ndarray, np.ndarray]:
        """All the levels, and which each vertex has."""
        everywhere = np.ones(self.plan.vertices.max() + 1, bool)
        found: dict[float, np.ndarray] = {}
        for step, ends in enumerate(pairwise(self.view.heights)):
            even = np.linspace(*ends, self._even_count(step) + 1)
            found |= dict.fromkeys(even.tolist(), everywhere)
            for bottom, top in pairwise(even):
                below = self._tallest_at_face(step, step - 1) if bottom == even[0] else None
                above = self._tallest_at_face(step, step + 1) if top == even[-1] else None
                found |= self._cuts(bottom, top, below, above)
        levels = sorted(found)
        has_level = np.transpose([found[level] for level in levels])
        # The vertices that periods join have the same levels.
        classes = vertex_classes(self.plan)
        np.logical_or.at(has_level, classes, has_level.copy())
        return np.array(levels), has_level[classes]


def _numbered_along_skew(plan: Cells) -> Cells:
    """The plan with its vertices numbered in their order along one direction.

    Columns are cut by that order, which is then the same on opposite faces of a unit cell.
    """
    along = plan.vertex_places() @ SKEW[: plan.dimension]
    numbers = along.argsort(kind="stable").argsort()
    return replace(plan, vertices=numbers[plan.vertices])


def _stacked(view: PlanView, plan: Cells, columns: Columns, levels: np.ndarray, order: int) -> Cells:
    """The cells of some columns, with nodes of an order."""
    kind = "tetrahedron" if plan.dimension == 2 else "triangle"
    hats = tabulate(lagrange(kind, 1), lagrange(kind, order, True).points)[0]
    shadows, which = np.unique(columns.corners, axis=0, return_inverse=True)
    nodes = np.empty((len(which), len(hats), plan.dimension + 1))
    for number, reference in enumerate(hats @ corners(plan.cell_type)[shadows]):
        nodes[which == number, :, :-1] = plan[columns.bases[which == number]].points(reference)
    nodes[..., -1] = levels[columns.levels] @ hats.T
    steps = np.searchsorted(view.heights, levels[columns.levels].mean(axis=1)) - 1
    regions = np.array(view.profiles)[plan.regions[columns.bases], steps]
    return Cells(kind, order, columns.vertex_numbers(plan.vertices, plan.vertices.max() + 1), nodes, regions)


def _without_needless_detail(view: PlanView, plan: Cells, cells: Cells, sizing: Sizing, order: int) -> Cells:
    """Merge the cells beyond the faces, as far as the waves allow. The rest keep the plan's curves."""
    faces, places = view.heights[1:-1], cells.vertex_places()
    if view.heights[0] == 0:
        faces = np.append(faces, 0)
    beyond = np.maximum(faces.min() - places[:, -1], places[:, -1] - faces.max())
    widths = np.resize(_widths(plan), len(places))
    sizes = widths + GROWTH_BEYOND * beyond
    np.minimum.at(sizes, cells.vertices, np.array(sizing.regions)[cells.regions][:, None])
    # The flat cells that line a face stay.
    is_free = beyond > LEAST_STEP + (DEEPEST_UNCUT * widths if sizing.plasmonic_sides else 0)
    classes = vertex_classes(plan)
    has_partner = np.bincount(classes)[classes] > 1
    may_go = is_free & ~np.resize(has_partner, len(places))
    straight = coarsened(cells.of_order(1), np.where(may_go, sizes, 0)).of_order(order)
    # By node and not by cell, as a sheet may have only merged cells on it.
    curved = cells[~cells.are_straight()]
    leans_on = tabulate(lagrange("tetrahedron", 1), lagrange("tetrahedron", order, True).points)[0] > SAME_NODE
    is_kept = ~(is_free[curved.vertices] @ leans_on.T)
    if not is_kept.any():
        return straight
    return with_moved_nodes(straight, curved.of_order(1).of_order(order).nodes[is_kept], curved.nodes[is_kept])


def _facets_of_sheets(view: PlanView, plan: Cells, levels: np.ndarray) -> dict[int, np.ndarray]:
    """Their vertex numbers in the columns, by region."""
    over_cells = np.array(view.sheets)[plan.regions]
    level_numbers = abs(view.heights[:, None] - levels).argmin(axis=1)
    found = {}
    for region in np.unique(over_cells[over_cells != AIR]).tolist():
        bases, heights = np.nonzero(over_cells == region)
        found[region] = plan.vertices[bases] + level_numbers[heights, None] * (plan.vertices.max() + 1)
    return found


def upright_cells(view: PlanView, sizing: Sizing, order: int, walls: Collection[int]) -> Cells:
    """As from `generate_cells`, but in 3D graded towards the edges already."""
    plan = generate_cells(view.shapes, view.frame, view.box, view.sizing(sizing), order, label=view.profile_under)
    if plan.dimension == 2:
        # Cuts in the plan keep each cell's upright edge. Cuts in space would leave slivers, which bear false plasmons.
        plan = grade_under_edges(plan, sizing.corners, sizing.corner_ratio)
    if view.whole.periods:
        plan = _numbered_along_skew(plan)
        size_points = periodic_size_points(sizing.size_points, view.whole.periods, max(sizing.regions))
        sizing = replace(sizing, size_points=size_points)
    levels, has_level = _Levels(view, plan, sizing).chosen()
    cells = _stacked(view, plan, stack_columns(plan.vertices, has_level), levels, order)
    if cells.dimension == 3:
        cells = _without_needless_detail(view, plan, cells, sizing, order)
    cells = with_sheets_marked(cells, _facets_of_sheets(view, plan, levels))
    return untangled_without_walls(cut_along_sheets(with_planes(cells.renumbered(), view.whole)), walls)
