"""A field beyond the mesh with layers, from its values on a closed surface round the shapes (Green's theorem).

The surface is the mesh's box, drawn in. It leaves out the walls, whose conditions the layers' Green function meets.
"""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fenics_resonances.exteriors.layered.quadrature import Rule, gauss_rule
from fenics_resonances.exteriors.layered.stack_radiation import StackRadiation
from fenics_resonances.fields.probe import Probe
from fenics_resonances.fields.space import Space
from fenics_resonances.geometries.domains import ON_WALL, LayeredBox
from fenics_resonances.parallel import total_of
from fenics_resonances.scaled.structure import ScaledStructure

# The surface lies this share of the margin inside the box. The rest keeps it from the shapes' near fields.
DRAWN_IN = 0.6
# A panel of the surface has so many points along each axis.
POINTS_PER_PANEL = 5
# It is no longer than the distance from the box, nor than this phase.
PHASE_PER_PANEL = 2.5
# But a slab or a side has at most so many panels.
MOST_PANELS = 40
# A ring has a point for each such share of that distance, which makes its error exp(-4π).
ARC_PER_DISTANCE = 0.5


class SurfaceRule(NamedTuple):
    """Points as rows, and the outward normal at each times its share of the area."""

    points: np.ndarray
    areas: np.ndarray


def _even_panels(first: float, last: float, longest: float) -> Rule:
    count = min(int(np.ceil((last - first) / longest)), MOST_PANELS)
    return gauss_rule(np.linspace(first, last, count + 1), POINTS_PER_PANEL)


def _rules_along_axes(structure: ScaledStructure, box: LayeredBox, omega: complex) -> list[Rule]:
    """A rule for each coordinate of the mesh. That along z follows each slab, also into a metal's skin."""
    distance = DRAWN_IN * box.margin
    heights = [box.lower[-1], *box.slabs.planes, box.upper[-1]]
    upright = []
    level_panel = distance
    for region, (bottom, top) in zip(box.slabs.regions, pairwise(heights)):
        if region not in structure.open_regions:
            continue
        rho, eta = structure.media[region].uniform(omega)
        k = omega * np.sqrt(eta / rho)
        upright.append(_even_panels(bottom, top, min(distance, PHASE_PER_PANEL / abs(k))))
        is_metal = (eta / rho).real <= 0
        sideways = omega if is_metal else k
        level_panel = min(level_panel, PHASE_PER_PANEL / abs(sideways))
    rules = []
    for first, last in zip(box.lower[:-1], box.upper[:-1]):
        rules.append(_even_panels(first, last, level_panel))
    return [*rules, Rule(*np.concatenate(upright, axis=1))]


def _all_combinations(axes: list[np.ndarray]) -> np.ndarray:
    """Rows with one entry from each list."""
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes))


def _face(rules: list[Rule], axis: int, position: float, outward: int) -> SurfaceRule:
    """The product of the other axes' rules, at one position on an axis."""
    own = list(rules)
    own[axis] = Rule(np.array([position]), np.ones(1))
    points = _all_combinations([rule.points for rule in own])
    weights = _all_combinations([rule.weights for rule in own]).prod(axis=1)
    normal = outward * np.eye(len(rules))[axis]
    return SurfaceRule(points, np.outer(weights, normal))


def _faces(structure: ScaledStructure, box: LayeredBox, omega: complex) -> SurfaceRule:
    """The box's faces outside the walls, in the mesh's coordinates."""
    rules = _rules_along_axes(structure, box, omega)
    faces = []
    for axis in range(len(rules)):
        starts_on_axis = structure.frame.meridian and axis == 0
        if not starts_on_axis:
            faces.append(_face(rules, axis, box.lower[axis], -1))
        faces.append(_face(rules, axis, box.upper[axis], 1))
    points, areas = np.concatenate(faces, axis=1)
    is_open = np.isin(box.slabs.region_at(points), structure.open_regions)
    return SurfaceRule(points[is_open], areas[is_open])


def _surface(structure: ScaledStructure, box: LayeredBox, omega: complex, order: int) -> SurfaceRule:
    """The surface in space, for a mode of an azimuthal order."""
    faces = _faces(structure, box, omega)
    meridian = structure.frame.meridian
    if not meridian:
        return faces
    # A ring integrates the mode's waves, times those of the Green function.
    per_length = 1 / (ARC_PER_DISTANCE * DRAWN_IN * box.margin) + abs(omega)
    count = 2 * order + int(2 * np.pi * box.upper[0] * per_length)
    azimuths = 2 * np.pi * np.arange(count)[:, None] / count
    arcs = faces.points[:, :1] * 2 * np.pi / count
    points = meridian.to_space(faces.points, azimuths)
    areas = meridian.to_space(faces.areas * arcs, azimuths)
    return SurfaceRule(points.reshape(-1, 3), areas.reshape(-1, 3))


def _drawn_in(box: LayeredBox) -> LayeredBox:
    distance = DRAWN_IN * box.margin
    # The axis of a meridian plane stays where it is.
    lower = np.where(box.lower, np.add(box.lower, distance), 0)
    upper = np.subtract(box.upper, distance)
    return replace(box, lower=tuple(lower), upper=tuple(upper))


def _off_walls(structure: ScaledStructure, points: np.ndarray) -> np.ndarray:
    """Points on a wall's face, such as a microphone in a baffle, are moved to its open side."""
    up = 2 * ON_WALL * np.eye(structure.dimension)[-1]
    # A point that is still in the wall after a step up goes as far down from where it was.
    for step in (up, -2 * up):
        is_in_wall = np.isin(structure.reference.region_at(points), structure.wall_regions)
        points = points + np.outer(is_in_wall, step)
    return points


def _equivalent_sources(
    structure: ScaledStructure, space: Space, surface: SurfaceRule, omega: complex, field: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Monopoles and dipoles by (point, component): n × curl E and n × E, or -ρ ∂u/∂n and ρun. Collective."""
    probe = Probe(space, surface.points)
    values = probe.values(field)[..., 0]
    derivatives = probe.derivatives(field)[..., 0]
    if structure.physics.is_vector:
        return np.cross(surface.areas, derivatives), np.cross(surface.areas, values)
    rho = structure.reference_at(surface.points, np.array([omega]))[0]
    weighted = rho * surface.areas
    fluxes = (weighted * derivatives).sum(axis=1, keepdims=True)
    return -fluxes, weighted * values[:, None]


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
    """A mode outside the mesh, by (point, component). Collective.

    Args:
        structure: The shapes and their layers.
        space: The mode's, in its sector.
        box: That of the mesh.
        stretch: That of its PML.
        omega: The mode's frequency.
        field: Its unknowns, as one column.
        points: Rows outside the box and its walls, the same on all ranks.
        is_derivative: Whether the gradient or curl is wanted instead.
    """
    inner = _drawn_in(box)
    surface = _surface(structure, inner, omega, space.sector.order)
    monopoles, dipoles = _equivalent_sources(structure, space, surface, omega, field)
    radiation = StackRadiation(structure, omega, stretch, surface.points, monopoles, dipoles)

    def own_share() -> np.ndarray:
        # Points at one height share a table, so the ranks divide them by height.
        by_height = np.argsort(points[:, -1])
        own = np.array_split(by_height, space.comm.size)[space.comm.rank]
        targets = _off_walls(structure, points[own])
        gaps = inner.beyond(structure.frame.in_mesh(targets))
        found = radiation.at(targets, gaps, is_derivative)
        result = np.zeros((len(points), found.shape[1]), complex)
        result[own] = found
        return result

    return total_of(space.comm, own_share)
