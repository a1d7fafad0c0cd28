"""How short the plasmons on each facet of a mesh can be, from the curvature there and the width of any film or gap.

These are the quasi-static waves, which don't grow longer when the structure is made smaller than the wavelength.
With the contrast C = |(ε₁ - ε₂)/(ε₁ + ε₂)|, their wavenumber is up to `order_on_curves` times the largest curvature,
or log C over the width.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fenics_resonances.geometries.frame import Frame
from fenics_resonances.geometries.images import images_of_points
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.curving import SAME_NODE
from fenics_resonances.meshing.reference import facet_type, lagrange, tabulate
from fenics_resonances.meshing.survey import interface_sides, smooth_kinks, vertex_normals
from fenics_resonances.scaled.waves import order_on_curves

# Surfaces are sampled at the nodes of this order.
SAMPLING_ORDER = 4
# Gmsh's cells differ by about this factor from the size that was asked for.
CLEARLY_MORE = 1.3
# So many distances are held at a time.
DISTANCES_PER_BATCH = 2_000_000


@dataclass(frozen=True)
class PlasmonFacets:
    """The facets that bear plasmons.

    Attributes:
        sides: Each as a row (cell, local facet).
        sizes: Their longest edges.
        wavenumbers: The largest of a plasmon on each.
    """

    sides: np.ndarray
    sizes: np.ndarray
    wavenumbers: np.ndarray


def _longest_distance(points: np.ndarray) -> np.ndarray:
    """Within each group, for points by (group, point, coordinate)."""
    return np.linalg.norm(points[:, None] - points[:, :, None], axis=3).max(axis=(1, 2))


def _sizes(cells: Cells, sides: np.ndarray) -> np.ndarray:
    return _longest_distance(cells.facet_nodes(sides)[:, : cells.dimension])


def _middles_and_normals(cells: Cells, sides: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    middle = np.full((1, cells.dimension - 1), 1 / cells.dimension)
    weights = tabulate(lagrange(facet_type(cells.cell_type), cells.order, True), middle)[0]
    normals = vertex_normals(cells, sides).mean(axis=1)
    return (weights @ cells.facet_nodes(sides))[:, 0], normals / np.linalg.norm(normals, axis=1, keepdims=True)


def _curvatures(cells: Cells, sides: np.ndarray, frame: Frame) -> np.ndarray:
    """From the turn of the normal across each facet and at its ends, and round any axis."""
    turns = _longest_distance(vertex_normals(cells, sides)) + smooth_kinks(cells, sides).mean(axis=1)
    curvatures = turns / _sizes(cells, sides)
    if frame.meridian:
        middles, normals = _middles_and_normals(cells, sides)
        curvatures = np.maximum(curvatures, abs(normals[:, 0]) / middles[:, 0])
    return curvatures


def _surface_samples(cells: Cells, sides: np.ndarray, frame: Frame) -> tuple[np.ndarray, np.ndarray]:
    """Points on some facets, with their images across any axis, mirrors and periods, and their spacing."""
    owners = cells[sides[:, 0]].of_order(SAMPLING_ORDER)
    nodes = owners.facet_nodes(np.column_stack([np.arange(len(sides)), sides[:, 1]]))
    points = nodes.reshape(-1, cells.dimension)
    spacings = np.repeat(_sizes(cells, sides) / SAMPLING_ORDER, nodes.shape[1])
    for axis in frame.halved_axes:
        images = points * np.where(np.arange(cells.dimension) == axis, -1, 1)
        points, spacings = np.concatenate([points, images]), np.tile(spacings, 2)
    if frame.periods:
        images = images_of_points(points, frame.periods)
        points, spacings = np.concatenate(images), np.tile(spacings, len(images))
    return points, spacings


def _widths(
    cells: Cells, sides: np.ndarray, curvatures: np.ndarray, samples: np.ndarray, spacings: np.ndarray
) -> np.ndarray:
    """The diameter of the largest ball that touches each facet's middle, on its tighter side, and holds no surface."""
    from scipy.spatial.distance import cdist

    middles, normals = _middles_and_normals(cells, sides)
    sizes, widths = _sizes(cells, sides), np.empty(len(sides))
    step = max(DISTANCES_PER_BATCH // len(samples), 1)
    for batch in (slice(start, start + step) for start in range(0, len(sides), step)):
        x, normal, size = middles[batch], normals[batch], sizes[batch, None]
        distances = cdist(x, samples)
        across = abs(normal @ samples.T - (normal * x).sum(axis=1)[:, None])
        # The facet's own surface turns away from its tangent plane no faster than this.
        is_own = across <= curvatures[batch, None] * size * distances / 2 + SAME_NODE
        along = np.sqrt(np.maximum(distances**2 - across**2, 0))
        # A surface that lies straight across may have no sample just there.
        along = np.maximum(along - np.minimum(spacings, size / SAMPLING_ORDER) / 2, 0)
        diameters = np.divide(along**2 + across**2, across, out=np.full_like(across, np.inf), where=~is_own)
        widths[batch] = diameters.min(axis=1)
    return widths


def plasmon_facets(cells: Cells, frame: Frame, contrasts: Mapping[frozenset[int], float]) -> PlasmonFacets:
    """Those of the interfaces that have a contrast, in a whole mesh of the physical domain."""
    all_sides, between = interface_sides(cells)
    found = [PlasmonFacets(all_sides[:0], np.empty(0), np.empty(0))]
    of_pairs = [all_sides[(between == sorted(pair)).all(axis=1)] for pair in contrasts]
    # A face between two dielectrics hardly shortens a plasmon, however near it is.
    samples = _surface_samples(cells, np.concatenate([*of_pairs, cells.wall_sides()]), frame)
    for sides, contrast in zip(of_pairs, contrasts.values()):
        if len(sides):
            curvatures = _curvatures(cells, sides, frame)
            of_width = np.log(contrast) / _widths(cells, sides, curvatures, *samples)
            wavenumbers = np.maximum(order_on_curves(contrast, len(frame.center)) * curvatures, of_width)
            found.append(PlasmonFacets(sides, _sizes(cells, sides), wavenumbers))
    return PlasmonFacets(*(np.concatenate(parts) for parts in zip(*(vars(each).values() for each in found))))


def size_points_for_plasmons(cells: Cells, facets: PlasmonFacets, phases: np.ndarray) -> np.ndarray:
    """Rows of x, y, z and a size, over the facets that hold clearly more than the phase that each may."""
    is_coarse = facets.sizes * facets.wavenumbers > CLEARLY_MORE * phases
    nodes = cells.facet_nodes(facets.sides[is_coarse])
    places = np.pad(nodes.reshape(-1, cells.dimension), ((0, 0), (0, 3 - cells.dimension)))
    sizes = phases[is_coarse] / facets.wavenumbers[is_coarse]
    return np.column_stack([places, np.repeat(sizes, nodes.shape[1])])
