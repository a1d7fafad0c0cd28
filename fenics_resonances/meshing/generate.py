"""Meshes of shapes in which no curved cell folds over."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from fenics_resonances.geometries.domains import AIR, Domain
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.geometries.layout import Label
from fenics_resonances.geometries.mesher import mesh_shapes
from fenics_resonances.geometries.model import GeometryError
from fenics_resonances.geometries.shapes import Shape
from fenics_resonances.geometries.sizes import Sizing
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.curving import smoothed
from fenics_resonances.meshing.splitting import split_edges
from fenics_resonances.meshing.symmetry import with_planes
from fenics_resonances.meshing.untangling import edges_over_surfaces, untangled
from fenics_resonances.meshing.walls import cut_along_sheets, with_sheets_marked, without_walls

# A cell is distorted if its least Jacobian determinant is under this share of its largest.
LEAST_JACOBIAN = 0.15
MAX_ATTEMPTS = 8
UNTANGLINGS = 2
# After so many attempts a cell need only not fold: one in the cusp between tangent shapes stays distorted at any size.
STRICT_ATTEMPTS, UNFOLDED = 3, 1e-9
# At the vertices of a distorted cell, the next mesh has this share of its size.
SMALLER = 0.4
# After a failure of Gmsh in 3D, the cells in gaps and on curves have this share of their size.
NARROWER = 0.75
# The ring of air begins about at the unit sphere. Nearer to the centre than the second radius, no edge runs round it.
RING_FROM, SHELLS_FROM = 0.95, 0.1


def _least_distorted(cells: Cells, domain: Domain, counts: np.ndarray) -> Cells:
    """Edges that run round the centre suit the ring of air, and any shells inside it. Not every cell `counts`."""
    innermost = np.linalg.norm(cells.corners, axis=2).min(axis=1)
    core = cells.regions[np.linalg.norm(cells.corners.mean(axis=1), axis=1).argmin()]
    ring = (cells.regions == AIR) & (innermost > RING_FROM)
    shells = (cells.regions != core) & (innermost > SHELLS_FROM)
    none = np.zeros(len(cells), bool)
    if not domain.sphere_radius:
        ring = none
        shells = shells & ~np.isin(cells.regions, domain.slabs.regions)
    options = []
    for bent in (ring, ring | shells, none):
        option = smoothed(cells, bent)
        options.append((np.maximum(LEAST_JACOBIAN - option[counts].distortion(), 0).sum(), option))
        if not options[-1][0]:
            break
    return min(options, key=lambda scored: scored[0])[1]


def _are_distorted(cells: Cells, walls: Collection[int]) -> np.ndarray:
    return (cells.distortion() < LEAST_JACOBIAN) & ~np.isin(cells.regions, list(walls))


def untangled_without_walls(cells: Cells, walls: Collection[int]) -> Cells:
    """With the distorted tetrahedra mended as far as they can be, and less the cells of some regions."""
    if cells.dimension == 3 and (is_distorted := _are_distorted(cells, walls)).any():
        cells = split_edges(cells, edges_over_surfaces(cells, is_distorted), 0.5)
        for _ in range(UNTANGLINGS):
            cells = untangled(cells, _are_distorted(cells, walls), ~np.isin(cells.regions, list(walls)))
    return without_walls(cells, walls)


def generate_cells(
    shapes: Sequence[Shape],
    frame: Frame,
    domain: Domain,
    sizing: Sizing,
    order: int,
    quadrilaterals: bool = False,
    walls: Collection[int] = (),
    label: Label | None = None,
) -> Cells:
    """Mesh the shapes, again with smaller cells wherever one is badly distorted. `walls` are regions."""
    first_size_points = sizing.size_points
    for attempt in range(MAX_ATTEMPTS):
        try:
            elements = mesh_shapes(shapes, frame, domain, sizing, order, quadrilaterals, label)
        except GeometryError:
            if frame.mesh_dimension < 3 or attempt >= STRICT_ATTEMPTS:
                raise
            # Gmsh gives up where the flat facets of two curved faces cross.
            sizing = replace(sizing, gaps=NARROWER * sizing.gaps, cells_per_turn=sizing.cells_per_turn / NARROWER)
            continue
        cells = with_sheets_marked(Cells.from_gmsh(elements, frame.mesh_dimension), elements.sheets)
        cells = cut_along_sheets(with_planes(Cells.joined([cells]), frame))
        cells = untangled_without_walls(_least_distorted(cells, domain, ~np.isin(cells.regions, list(walls))), walls)
        least = UNFOLDED if cells.dimension == 3 else LEAST_JACOBIAN
        bad = cells[cells.distortion() < (least if attempt < STRICT_ATTEMPTS and not sizing.is_gradual else UNFOLDED)]
        if not len(bad):
            return cells
        if cells.dimension == 3 and attempt and not sizing.is_gradual:
            # Smaller cells have only made new slivers.
            sizing = replace(sizing, size_points=first_size_points, is_gradual=True)
            continue
        places = np.pad(bad.corners.reshape(-1, cells.dimension), ((0, 0), (0, 3 - cells.dimension)))
        at_bad_cells = np.column_stack([places, np.repeat(SMALLER * bad.diameters, bad.corners.shape[1])])
        sizing = replace(sizing, size_points=np.concatenate([sizing.size_points, at_bad_cells]))
    place = frame.unscaled(frame.in_space(bad.corners[0, 0])).round(9).tolist()
    raise GeometryError(
        f"curved cells fold over near {place}, where two surfaces "
        "touch or nearly do; let the shapes overlap, or move them apart"
    )
