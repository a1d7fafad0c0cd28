"""A user's mesh in layers. Only its cells that differ from the layers are kept, and the solver meshes the rest."""

from dataclasses import replace

import numpy as np

from fenics_resonances.errors import InputError
from fenics_resonances.geometries.domains import AIR, LayeredBox
from fenics_resonances.geometries.frame import Frame, enclosing_frame
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.slicing import lie_across, sliced, snapped
from fenics_resonances.meshing.surface import Surface
from fenics_resonances.problem.materials import Material
from fenics_resonances.problem.model import Problem
from fenics_resonances.scaled.medium import are_alike
from fenics_resonances.scaled.stack import visible_slabs
from fenics_resonances.scaled.structure import Part, check_reach_of_layers

# A cell is tried this share of the way from its vertices to its middle.
INSIDE = 1e-3


def parts_of_layers(problem: Problem, dimension: int) -> list[Part]:
    """They follow those of the mesh."""
    uses = [(key, given) for key, given in problem.uses() if key.startswith("layers")]
    return [Part(key, given, (0.0,) * dimension) for key, given in uses]


def frame_round(cells: Cells) -> Frame:
    outline = cells.facet_nodes(Surface(cells).sides)
    return enclosing_frame([(outline.reshape(-1, cells.dimension), 0.0)])


def without_surroundings(problem: Problem, cells: Cells, parts: list[Part]) -> Cells:
    """The cells, with `AIR` for all those whose material is that of the layers where they lie."""
    frame = frame_round(cells)
    slabs = visible_slabs(problem, frame, len(parts))
    assert slabs
    given: list[str | Material | None] = [problem.background, *(part.given for part in parts)]
    given += [layer.material for layer in problem.all_layers]
    own = given[: len(parts) + 1]
    is_alike = np.array([[are_alike(problem, each, given[slab]) for slab in slabs.regions] for each in own])
    corners = frame.scaled(cells.corners)
    # A cell that touches a plane lies only on its own side of that.
    inside = corners + INSIDE * (corners.mean(axis=1, keepdims=True) - corners)
    lowest, highest = (extreme(slabs.index_at(inside), axis=1)[:, None] for extreme in (np.min, np.max))
    numbers = np.arange(len(slabs.regions))
    is_beside = (numbers < lowest) | (numbers > highest)
    return replace(cells, regions=np.where((is_alike[cells.regions] | is_beside).all(axis=1), AIR, cells.regions))


def box_round(problem: Problem, cells: Cells, frame: Frame, margin: float, part_count: int) -> LayeredBox:
    """Round scaled cells, and at least as wide as `solver.radius` asks."""
    check_reach_of_layers(problem, frame)
    slabs = visible_slabs(problem, frame, part_count)
    assert slabs
    half_side = (problem.solver.radius or 0) / frame.length - margin
    extent = np.array([cells.nodes.min(axis=(0, 1)), cells.nodes.max(axis=(0, 1))])
    if half_side > 0:
        extent = np.array([np.minimum(extent[0], -half_side), np.maximum(extent[1], half_side)])
    return LayeredBox.around(extent, margin, slabs, False)


def cut_at_planes(cells: Cells, frame: Frame, box: LayeredBox) -> Cells:
    """Scaled simplices, with no facet of their surface across a plane of the layers."""
    planes = box.slabs.planes
    cells = snapped(sliced(snapped(cells, planes), planes), planes)
    nodes = cells.facet_nodes(Surface(cells).sides)
    if len(across := nodes[lie_across(nodes, planes)]):
        place = [float(f"{x:.4g}") for x in frame.unscaled(across[0].mean(axis=0))]
        raise InputError(
            f"mesh: near {place}, a curved surface crosses a plane of the layers with no edge along it. Cut the model "
            "with that plane before meshing, by gmsh.model.occ.fragment (BooleanFragments)"
        )
    return cells


def with_layers(cells: Cells, box: LayeredBox) -> Cells:
    """The scaled cells, with each of the background's in the region of its layer."""
    of_layers = box.slabs.region_at(cells.corners.mean(axis=1))
    return replace(cells, regions=np.where(cells.regions == AIR, of_layers, cells.regions))
