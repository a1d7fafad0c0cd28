"""Quadrature where a field ends: on the walls, and across the outermost cells of the physical domain."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fenics_resonances.fields.patch import Patch
from fenics_resonances.fields.space import MANY_POINTS, Space
from fenics_resonances.meshing.cells import PML
from fenics_resonances.meshing.reference import (
    corners,
    facet_normals,
    facets,
    lagrange,
    quadrature,
    rule_on_facet,
    tabulate,
)


@dataclass(frozen=True)
class EquivalenceSurface:
    """A patch on which a function χ falls from 1 to 0 towards where the field counts: gradually, or at a wall at once.

    Attributes:
        cutoff: χ by (cell, point).
        slopes: ∇χ by (cell, point, coordinate). At a wall, it and the weights make up the normal into that times dS.
        wall: The wall's region, or 0.
    """

    patch: Patch
    cutoff: np.ndarray
    slopes: np.ndarray
    wall: int = 0


def wall_surface(space: Space, sides: np.ndarray, points: np.ndarray, weights: np.ndarray) -> EquivalenceSurface:
    """On facets (local cell, its facet) of one region and one wall, with points by ([facet,] point, its own ξ)."""
    kind = space.cells.cell_type
    ends = corners(kind)[facets(kind)][sides[:, 1]]
    patch = space.patch(sides[:, 0], ends[:, :1] + points @ (ends[:, 1:] - ends[:, :1]), weights)
    # Nanson's formula: n dS transforms as a gradient, times the Jacobian's determinant that the weights have.
    cutoff, slopes = patch.geometric(np.zeros((1, 1)), facet_normals(kind)[sides[:, 1], None])
    return EquivalenceSurface(patch, cutoff, slopes, int(space.cells.facet_marks[tuple(sides[0])]))


def alike_wall_sides(space: Space) -> Iterator[np.ndarray]:
    """This rank's facets at walls in the physical domain, in groups of one region and one wall."""
    sides = space.cells.wall_sides()
    sides = sides[space.cells.regions[sides[:, 0]] != PML]
    kinds = np.column_stack([space.cells.regions[sides[:, 0]], space.cells.facet_marks[tuple(sides.T)]])
    for kind in np.unique(kinds, axis=0):
        yield sides[(kinds == kind).all(axis=1)]


def wall_surfaces(space: Space, degree: int, most_points: int = MANY_POINTS) -> Iterator[EquivalenceSurface]:
    """Over this rank's walls, in pieces of bounded size."""
    points, weights = rule_on_facet(space.cells.cell_type, degree)
    step = max(most_points // (len(weights) * space.azimuths), 1)
    for sides in alike_wall_sides(space):
        for start in range(0, len(sides), step):
            yield wall_surface(space, sides[start : start + step], points, weights)


def outer_surfaces(
    space: Space, degree: int, most_points: int = MANY_POINTS, with_inside: bool = False
) -> Iterator[EquivalenceSurface]:
    """Over this rank's physical cells that touch the truncation, which are all of the reference medium.

    Args:
        with_inside: Whether to add the cells inside those, where χ = 1.
    """
    kind, at_vertices = space.cells.cell_type, space.partition.cutoff
    reference, weights = quadrature(kind, degree)
    hats = tabulate(lagrange(kind, 1), reference, 1)
    members = np.flatnonzero(at_vertices.any(axis=1) if with_inside else np.ptp(at_vertices, axis=1))
    step = max(most_points // (len(weights) * space.azimuths), 1)
    regions = space.cells.regions[members]
    by_region = [members[regions == region] for region in np.unique(regions)]
    for chosen in (own[start : start + step] for own in by_region for start in range(0, len(own), step)):
        patch = space.patch(chosen, reference, weights)
        cutoff = np.einsum("kpv,cv->cpk", hats, at_vertices[chosen])
        yield EquivalenceSurface(patch, *patch.geometric(cutoff[..., 0], cutoff[..., 1:]))
