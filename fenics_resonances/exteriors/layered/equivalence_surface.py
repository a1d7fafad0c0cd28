"""A field beyond the mesh with layers, from its values on a closed surface round the shapes (Green's theorem).

The surface is the mesh's box, drawn in. It leaves out the walls, whose conditions the layers' Green function meets.
"""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fenics_resonances.exteriors.layered.stack_radiation import StackRadiation
from fenics_resonances.fields.probe import Probe
from fenics_resonances.fields.space import Space
from fenics_resonances.geometries.domains import ON_WALL, LayeredBox
from fenics_resonances.parallel import total_of
from fenics_resonances.scaled.structure import ScaledStructure

# The surface lies this share of the margin inside the box. The rest keeps it from the shapes' near fields.
DRAWN_IN = 0.6
# A panel has so many points. It is no longer than that distance, nor than this phase, but a slab has at most so many.
POINTS_PER_PANEL, PHASE_PER_PANEL, MOST_PANELS = 5, 2.5, 40
# A ring has a point for each such share of that distance, which makes its error exp(-4π).
ARC_PER_DISTANCE = 0.5


class SurfaceRule(NamedTuple):
    """Points as rows, and the outward normal at each times its share of the area."""

    points: np.ndarray
    areas: np.ndarray


def _gauss_rule(first: float, last: float, longest: float) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = np.polynomial.legendre.leggauss(POINTS_PER_PANEL)
    ends = np.linspace(first, last, 1 + min(int(np.ceil((last - first) / longest)), MOST_PANELS))
    halves = np.diff(ends)[:, None] / 2
    return (ends[:-1, None] + halves * (nodes + 1)).ravel(), (halves * weights).ravel()


def _rules_along_axes(structure: ScaledStructure, box: LayeredBox, omega: complex) -> list[np.ndarray]:
    """For each coordinate of the mesh, points and weights. Along z they follow each slab, also into a metal's skin."""
    heights = [box.lower[-1], *box.slabs.planes, box.upper[-1]]
    upright, level_panel = [], DRAWN_IN * box.margin
    for region, ends in zip(box.slabs.regions, pairwise(heights)):
        if region in structure.open_regions:
            rho, eta = structure.media[region].uniform(omega)
            k = omega * np.sqrt(eta / rho)
            upright.append(_gauss_rule(*ends, min(DRAWN_IN * box.margin, PHASE_PER_PANEL / abs(k))))
            level_panel = min(level_panel, PHASE_PER_PANEL / abs(k if (eta / rho).real > 0 else omega))
    level = [np.array(_gauss_rule(first, last, level_panel)) for first, last in zip(box.lower[:-1], box.upper[:-1])]
    return [*level, np.concatenate(upright, axis=1)]


def _faces(structure: ScaledStructure, box: LayeredBox, omega: complex) -> SurfaceRule:
    """In the mesh's coordinates."""
    rules, faces = _rules_along_axes(structure, box, omega), []
    d = len(rules)
    for axis in range(d):
        for sign, corner in ((-1, box.lower), (1, box.upper)):
            if structure.frame.meridian and axis == 0 and sign < 0:
                continue
            own = [np.array([[corner[axis]], [1.0]]) if other == axis else rules[other] for other in range(d)]
            points, weights = (np.stack(np.meshgrid(*each), axis=-1).reshape(-1, d) for each in zip(*own))
            faces.append((points, sign * np.outer(weights.prod(axis=1), np.eye(d)[axis])))
    points, areas = map(np.concatenate, zip(*faces))
    is_open = np.isin(box.slabs.region_at(points), structure.open_regions)
    return SurfaceRule(points[is_open], areas[is_open])


def _surface(structure: ScaledStructure, box: LayeredBox, omega: complex, order: int) -> SurfaceRule:
    faces, meridian = _faces(structure, box, omega), structure.frame.meridian
    if not meridian:
        return faces
    # A ring integrates the mode's waves, times those of the Green function.
    count = 2 * order + int(2 * np.pi * box.upper[0] * (1 / (ARC_PER_DISTANCE * DRAWN_IN * box.margin) + abs(omega)))
    azimuths = 2 * np.pi * np.arange(count)[:, None] / count
    areas = faces.areas * faces.points[:, :1] * 2 * np.pi / count
    return SurfaceRule(*(meridian.to_space(each, azimuths).reshape(-1, 3) for each in (faces.points, areas)))


def _drawn_in(box: LayeredBox) -> LayeredBox:
    distance = DRAWN_IN * box.margin
    # The axis of a meridian plane stays where it is.
    lower = np.where(box.lower, np.add(box.lower, distance), 0)
    return replace(box, lower=tuple(lower), upper=tuple(np.subtract(box.upper, distance)))


def _off_walls(structure: ScaledStructure, points: np.ndarray) -> np.ndarray:
    """Points on a wall's face, such as a microphone in a baffle, are moved to its open side."""
    step = ON_WALL * np.eye(structure.dimension)[-1]
    for sign in (2, -4):
        is_in_wall = np.isin(structure.reference.region_at(points), structure.wall_regions)
        points = points + sign * np.outer(is_in_wall, step)
    return points


def field_beyond(
    structure: ScaledStructure,
    space: Space,
    box: LayeredBox,
    stretch: complex,
    omega: complex,
    field: np.ndarray,
    points: np.ndarray,
    is_derivative: bool,
) -> np.ndarray:
    """A mode, or its gradient or curl, by (point, component). Collective.

    Args:
        box: That of the mesh.
        stretch: That of its PML.
        field: One column.
        points: Rows outside the box and its walls, the same on all ranks.
    """
    inner = _drawn_in(box)
    surface = _surface(structure, inner, omega, space.sector.order)
    probe = Probe(space, surface.points)
    values, derivatives = probe.values(field)[..., 0], probe.derivatives(field)[..., 0]
    if structure.physics.is_vector:
        monopoles, dipoles = np.cross(surface.areas, derivatives), np.cross(surface.areas, values)
    else:
        areas = structure.reference_at(surface.points, np.array([omega]))[0] * surface.areas
        monopoles, dipoles = -(areas * derivatives).sum(axis=1, keepdims=True), areas * values[:, None]
    radiation = StackRadiation(structure, omega, stretch, surface.points, monopoles, dipoles)

    def own_share() -> np.ndarray:
        own = np.array_split(np.argsort(points[:, -1]), space.comm.size)[space.comm.rank]
        targets = _off_walls(structure, points[own])
        found = radiation.at(targets, inner.beyond(structure.frame.in_mesh(targets)), is_derivative)
        result = np.zeros((len(points), found.shape[1]), complex)
        result[own] = found
        return result

    return total_of(space.comm, own_share)
