"""A user's own mesh: matched with its materials, checked, scaled, and given a ring of background."""

from dataclasses import dataclass, replace

from mpi4py import MPI

import numpy as np

from fenics_resonances.errors import InputError
from fenics_resonances.geometries.frame import Frame, enclosing_frame
from fenics_resonances.geometries.layout import AIR
from fenics_resonances.geometries.model import suggestion
from fenics_resonances.geometries.msh import describe_groups
from fenics_resonances.meshing.air import round_off, surround
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.sources import read_cells
from fenics_resonances.meshing.surface import Surface
from fenics_resonances.parallel import on_root
from fenics_resonances.problem.model import Mesh, Problem
from fenics_resonances.scaled.medium import equals_background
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
    """Scaled cells whose region i + 1 is part i, inside a boundary of the scaled `radius`.

    Attributes:
        order: That of the user's curves. The cells may have a higher one.
    """

    cells: Cells
    frame: Frame
    radius: float
    parts: list[Part]
    order: int
    warnings: list[str]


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


def _with_regions(problem: Problem, cells: Cells, keys: dict[int, str]) -> tuple[Cells, list[Part]]:
    """The cells with a region for each group that differs from the background."""
    assert problem.mesh
    regions, parts = np.full(len(cells), AIR), []
    for tag, key in keys.items():
        own, given = cells.regions == tag, problem.mesh.materials[key]
        if own.any() and not equals_background(problem, given):
            middle = (cells.nodes[own].min(axis=(0, 1)) + cells.nodes[own].max(axis=(0, 1))) / 2
            parts.append(Part(f"mesh.materials.{key}", given, tuple(middle.tolist())))
            regions[own] = len(parts)
    return replace(cells, regions=regions), parts


def _place(point: np.ndarray, size: float) -> list[float]:
    """A point for a message, with rounding noise cleared."""
    return [float(f"{x:.4g}") if abs(x) > 1e-4 * size else 0.0 for x in point]


def _check_surface(surface: Surface, listing: str) -> list[str]:
    """Raise unless the mesh is one conforming whole, and give warnings about what is assumed beyond it."""
    cells, size = surface.cells, float(np.ptp(surface.corners, axis=(0, 1)).max())
    if (point := surface.overlap()) is not None:
        raise InputError(
            f"mesh: near {_place(point, size)}, two parts overlap or touch without sharing their nodes; join them "
            f"with gmsh.model.occ.fragment (BooleanFragments) before meshing. {listing}"
        )
    cavity, in_air = surface.cavity(), cells.regions[surface.sides[:, 0]] == AIR
    if cavity is not None:
        low, high = cavity.min(axis=(0, 1)), cavity.max(axis=(0, 1))
        hole = f"a hole {(high - low).max():.3g} wide round {_place((low + high) / 2, size)}"
        if not in_air.any():
            return [f"the mesh has {hole}, which is filled with the background; if a part belongs there, add its group"]
        raise InputError(
            f"mesh: it has {hole}. Gmsh saves only what is in a physical group, so leave no part out of the "
            f"groups; and keep a part that was cut out, with fragment in place of cut. {listing}"
        )
    if in_air.any() and not in_air.all():
        where = _place(surface.corners[~in_air][0].mean(axis=0), size)
        raise InputError(
            f"mesh: a material reaches the outer boundary near {where}, and the background does elsewhere. A "
            "structure must be whole and bounded: put background all round it, or leave all the outer background "
            f"out. {listing}"
        )
    if not in_air.any() and cells.regions.max() > 1:
        return ['no group at the mesh\'s boundary is "background", so the structure ends there, with background beyond']
    return []


def _own_air(problem: Problem, surface: Surface, frame: Frame) -> tuple[Frame, float] | None:
    """The frame and the scaled radius of the user's outer sphere, if their background can stay."""
    cells, sphere = surface.cells, surface.sphere()
    if sphere is None:
        return None
    center, radius = sphere
    reach = float(np.linalg.norm(cells.nodes[cells.regions != AIR] - center, axis=2).max())
    window, thickness = scaled_window(problem, frame).box, radius / frame.length - 1
    harmless = -window.bottom * thickness <= MOST_GROWTH and window.right * thickness <= MOST_PHASE
    if problem.solver.radius:
        wanted = abs(problem.solver.radius / radius - 1) < SAME_RADIUS
    else:
        wanted = harmless or radius <= THIN_AIR * frame.length
    if not wanted or radius < LEAST_CLEARANCE * reach:
        return None
    return Frame(tuple(center.tolist()), reach), radius / reach


def _prepare(problem: Problem, cells: Cells, names: dict[int, str], order: int) -> SuppliedMesh:
    assert problem.mesh
    cells, parts = _with_regions(problem, cells, _keys_of_groups(problem.mesh, names))
    if folded := int((cells[cells.regions != AIR].distortion() <= 0).sum()):
        raise InputError(f"mesh: {folded} curved cells fold over; refine there, or set Mesh.HighOrderOptimize")
    surface = Surface(cells)
    warnings = _check_surface(surface, f"The groups are: {describe_groups(names)}")
    if not parts:
        raise InputError("mesh.materials: every group is background, so nothing can resonate")
    resonators = cells[cells.regions != AIR]
    outline = resonators.facet_nodes(Surface(resonators).sides).reshape(-1, cells.dimension)
    frame = enclosing_frame([(outline, 0.0)])
    if own := _own_air(problem, surface, frame):
        rounded = round_off(replace(cells, nodes=own[0].scaled(cells.nodes)), own[1])
        if rounded.distortion().min() > 0:
            return SuppliedMesh(rounded, *own, parts, order, warnings)
    radius = problem.solver.radius / frame.length if problem.solver.radius else OWN_RADIUS[cells.dimension]
    if radius < LEAST_CLEARANCE:
        raise InputError(
            f"solver.radius: {problem.solver.radius:g} cuts or touches a resonator; they reach {frame.length:.6g} "
            "from their centre. Raise it, or leave it out"
        )
    surrounded = surround(replace(resonators, nodes=frame.scaled(resonators.nodes)), radius)
    return SuppliedMesh(surrounded, frame, radius, parts, order, warnings)


def read_supplied_mesh(comm: MPI.Comm, problem: Problem) -> SuppliedMesh:
    """The problem's own mesh, on every rank. Collective."""
    assert problem.mesh
    cells, names, order = read_cells(comm, problem.mesh)
    supplied = on_root(comm, lambda: replace(_prepare(problem, cells, names, order), parts=[]))
    # A part's material may be a Python callable, which can't be sent to another rank.
    return replace(supplied, parts=_with_regions(problem, cells, _keys_of_groups(problem.mesh, names))[1])
