"""A user's own mesh: matched with its materials, checked, scaled, and unless it is a cavity given a background."""

from dataclasses import dataclass, replace

from mpi4py import MPI

import numpy as np

from fenics_resonances.errors import InputError
from fenics_resonances.geometries.domains import AIR, BallOfAir, Domain
from fenics_resonances.geometries.frame import Frame, enclosing_frame
from fenics_resonances.meshing.air import round_off, surround
from fenics_resonances.meshing.boundary import (
    how_to_close,
    is_cavity,
    unnamed_boundary_warnings,
    wall_regions,
    with_boundary,
)
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.groups import with_regions
from fenics_resonances.meshing.in_layers import (
    box_round,
    cut_at_planes,
    frame_round,
    parts_of_layers,
    with_layers,
    without_surroundings,
)
from fenics_resonances.meshing.sources import UsersMesh, read_cells
from fenics_resonances.meshing.surface import Surface
from fenics_resonances.meshing.walls import (
    cut_along_walls,
    has_inner_walls,
    marked_on_both_sides,
    shut_in,
    without_walls,
)
from fenics_resonances.parallel import on_root
from fenics_resonances.problem.model import Problem
from fenics_resonances.scaled.structure import Part, scaled_window

# The truncation stays this factor beyond the resonators, which leaves room for the air points.
LEAST_CLEARANCE = 1.02
# The radius of the background that the solver adds, by dimension.
OWN_RADIUS = {1: 1.2, 2: 1.3, 3: 1.45}
# The user's background is kept if it ends within this radius. So is a wider one, unless a mode of the window
# grows across it by more than e to this power, or this many radians of a wave fit in: those breed spurious modes.
THIN_AIR, MOST_GROWTH, MOST_PHASE = 1.6, 2.0, 10.0
# solver.radius means the mesh's own if it is within this share of it.
SAME_RADIUS = 1e-3


@dataclass(frozen=True)
class SuppliedMesh:
    """Scaled cells whose region i + 1 is part i, inside the boundary of the `domain`.

    Attributes:
        order: That of the user's curves. The cells may have a higher one.
    """

    cells: Cells
    frame: Frame
    domain: Domain
    parts: list[Part]
    order: int
    warnings: list[str]


def _place(point: np.ndarray, size: float) -> list[float]:
    """A point for a message, with rounding noise cleared."""
    return [float(f"{x:.4g}") if abs(x) > 1e-4 * size else 0.0 for x in point]


def _size(surface: Surface) -> float:
    return float(np.ptp(surface.corners, axis=(0, 1)).max())


def _check_conforming(surface: Surface, listing: str) -> None:
    if (point := surface.overlap()) is not None:
        raise InputError(
            f"mesh: near {_place(point, _size(surface))}, two parts overlap or touch without sharing their nodes; "
            f"join them with gmsh.model.occ.fragment (BooleanFragments) before meshing. {listing}"
        )


def _check_open_surface(problem: Problem, surface: Surface, listing: str) -> list[str]:
    """Raise unless the mesh is a whole structure in the background, and give warnings about what is assumed."""
    assert problem.mesh
    cells, size = surface.cells, _size(surface)
    cavity = surface.cavity()
    in_air = cells.regions[surface.sides[surface.is_open, 0]] == AIR
    if cavity is not None:
        low, high = cavity.min(axis=(0, 1)), cavity.max(axis=(0, 1))
        hole = f"a hole {(high - low).max():.3g} wide round {_place((low + high) / 2, size)}"
        if not in_air.any():
            return [f"the mesh has {hole}, which is filled with the background; if a part belongs there, add its group"]
        raise InputError(
            f"mesh: it has {hole}. Gmsh saves only what is in a physical group, so leave no part out of the "
            f"groups; and keep a part that was cut out, with fragment in place of cut. If it is an obstacle, "
            f"put all its facets in a group, and make that a wall. {listing}"
        )
    if in_air.any() and not in_air.all():
        where = _place(surface.corners[surface.is_open][~in_air][0].mean(axis=0), size)
        raise InputError(
            f"mesh: a material reaches the outer boundary near {where}, and the background does elsewhere. A "
            "structure must be whole and bounded: put background all round it, or leave all the outer background "
            "out. A substrate needs one of [[layers]] with its very material and bounds. "
            f"If the mesh ends at a wall, add {how_to_close(problem)} to [mesh]. {listing}"
        )
    is_unsaid = problem.mesh.boundary is None and not problem.layers
    if len(in_air) and not in_air.any() and cells.regions.max() > 1 and is_unsaid:
        return ['no group at the mesh\'s boundary is "background", so the structure ends there, with background beyond']
    return []


def _outline(cells: Cells) -> np.ndarray:
    """The nodes on the surfaces of the resonators and on the walls."""
    resonators = cells[cells.regions != AIR]
    pieces = [cells.facet_nodes(cells.wall_sides())]
    pieces += [resonators.facet_nodes(Surface(resonators).sides)] if len(resonators) else []
    return np.concatenate(pieces).reshape(-1, cells.dimension)


def _in_own_air(problem: Problem, surface: Surface) -> tuple[Cells, Frame, BallOfAir] | None:
    """The scaled cells, their frame and their domain, if the user's background is a ball that can stay."""
    cells, sphere = surface.cells, surface.sphere()
    if sphere is None:
        return None
    (center, radius), outline = sphere, _outline(cells)
    reach = float(np.linalg.norm(outline - center, axis=1).max())
    smallest = enclosing_frame([(outline, 0.0)])
    window = scaled_window(problem, smallest).box
    thickness = radius / smallest.length - 1
    harmless = -window.bottom * thickness <= MOST_GROWTH and window.right * thickness <= MOST_PHASE
    if problem.solver.radius:
        wanted = abs(problem.solver.radius / radius - 1) < SAME_RADIUS
    else:
        wanted = harmless or radius <= THIN_AIR * smallest.length or len(cells.wall_sides()) > 0
    if not wanted or radius < LEAST_CLEARANCE * reach:
        return None
    frame = Frame(tuple(center.tolist()), reach)
    rounded = round_off(replace(cells, nodes=frame.scaled(cells.nodes)), radius / reach)
    return (rounded, frame, BallOfAir(radius / reach)) if rounded.distortion().min() > 0 else None


def _without_air(cells: Cells) -> tuple[Cells, Frame, BallOfAir]:
    """The same for a cavity, which needs no background round it."""
    frame = frame_round(cells)
    return replace(cells, nodes=frame.scaled(cells.nodes)), frame, BallOfAir(LEAST_CLEARANCE)


def _resonators(cells: Cells) -> tuple[Cells, Frame]:
    """As scaled simplices. The user's background stays only if it bears walls of facets."""
    kept = cells if len(cells.wall_sides()) else cells[cells.regions != AIR]
    frame = frame_round(kept)
    return replace(kept, nodes=frame.scaled(kept.nodes)).as_simplices(), frame


def _surrounded(kept: Cells, domain: Domain) -> Cells:
    surrounded = marked_on_both_sides(surround(kept, domain))
    # A hole that is walled all round is an obstacle, and stays empty.
    is_filling = shut_in(surrounded) & (np.arange(len(surrounded)) >= len(kept))
    return surrounded[~is_filling].renumbered()


def _in_added_air(problem: Problem, cells: Cells) -> tuple[Cells, Frame, BallOfAir]:
    """The same with the solver's background."""
    kept, frame = _resonators(cells)
    radius = problem.solver.radius / frame.length if problem.solver.radius else OWN_RADIUS[cells.dimension]
    if radius < LEAST_CLEARANCE:
        raise InputError(
            f"solver.radius: {problem.solver.radius:g} cuts or touches a resonator; they reach {frame.length:.6g} "
            "from their centre. Raise it, or leave it out"
        )
    ball = BallOfAir(radius)
    return _surrounded(kept, ball), frame, ball


def _in_added_layers(problem: Problem, cells: Cells, parts: list[Part]) -> tuple[Cells, Frame, Domain]:
    """The same with a box of layers."""
    kept, frame = _resonators(cells)
    box = box_round(problem, kept, frame, OWN_RADIUS[cells.dimension] - 1, len(parts))
    return with_layers(_surrounded(cut_at_planes(kept, frame, box), box), box), frame, box


def _with_walls(cells: Cells, walls: list[int]) -> Cells:
    cells = without_walls(cells, walls)
    if has_inner_walls(cells):
        cells = cut_along_walls(cells.as_simplices())
    if has_inner_walls(cells):
        raise InputError("mesh: a wall is a single facet, so its two sides can't be told apart; mesh it finer")
    return cells


def _check_layers_apply(problem: Problem, cells: Cells, parts: list[Part]) -> None:
    if cells.dimension == 1:
        raise InputError("layers: in 1D they can't be combined with a [mesh]; give its cells as layers too")
    if is_cavity(problem, cells, parts):
        raise InputError("layers: the mesh is walled all round, so no layer can reach it; leave them out")


def _in_the_open(
    problem: Problem, mesh: UsersMesh, cells: Cells, parts: list[Part]
) -> tuple[Cells, Frame, Domain, list[str]]:
    """The scaled cells of a mesh that is no cavity, their frame and their domain, and warnings."""
    surface = Surface(cells)
    warnings = _check_open_surface(problem, surface, mesh.listing)
    warnings += unnamed_boundary_warnings(problem, mesh, surface, parts)
    if (cells.regions == AIR).all() and not len(cells.wall_sides()):
        raise InputError(
            "mesh.materials: every group is background, so nothing can resonate. If the mesh is the inside of a "
            f"cavity, add {how_to_close(problem)} to [mesh]"
        )
    if problem.layers:
        return *_in_added_layers(problem, cells, parts), warnings
    return *(_in_own_air(problem, surface) or _in_added_air(problem, cells)), warnings


def _prepare(problem: Problem, mesh: UsersMesh) -> SuppliedMesh:
    as_named, named_parts = with_regions(problem, mesh)
    cells, parts = with_boundary(problem, as_named, named_parts)
    if problem.layers:
        _check_layers_apply(problem, cells, parts)
        cells = without_surroundings(problem, cells, parts)
    # The background's cells are checked if they are kept, but those at a wall can't be replaced.
    needed = (cells.regions != AIR) | (len(cells.wall_sides()) > 0)
    if folded := int((cells[needed].distortion() <= 0).sum()):
        raise InputError(f"mesh: {folded} curved cells fold over; refine there, or set Mesh.HighOrderOptimize")
    # Parts that aren't joined have free facets between them, which must not pass for walls.
    _check_conforming(Surface(as_named), mesh.listing)
    warnings: list[str] = []
    domain: Domain
    if is_cavity(problem, cells, parts):
        cells, frame, domain = _without_air(cells)
    else:
        cells, frame, domain, warnings = _in_the_open(problem, mesh, cells, parts)
    cells = _with_walls(cells, wall_regions(problem, parts + parts_of_layers(problem, cells.dimension)))
    return SuppliedMesh(cells, frame, domain, [], mesh.order, warnings)


def read_supplied_mesh(comm: MPI.Comm, problem: Problem) -> SuppliedMesh:
    """The problem's own mesh, on every rank. Collective."""
    assert problem.mesh
    mesh = read_cells(comm, problem.mesh)
    supplied = on_root(comm, lambda: _prepare(problem, mesh))
    # A part's material may be a Python callable, which can't be sent to another rank.
    cells, parts = with_boundary(problem, *with_regions(problem, mesh))
    return replace(supplied, parts=parts + parts_of_layers(problem, cells.dimension))
