"""Quadrature on a reference cell for an integrand that is weakly singular at one point."""

import numpy as np

from fenics_resonances.meshing.reference import corners, facet_quadrature, facets, quadrature, rule_on_facet

# A rule needs so many points in each direction beyond the field's degree.
EXTRA_POINTS = 8
# The sinh maps crowd points on no smaller scales than these, in reference coordinates: towards a singularity in the
# cell, towards one just outside it, and towards the nearest point of a side.
INNER_SCALE, OUTER_SCALE, SIDE_SCALE = 0.02, 2e-3, 1e-3


def _clamp(cell_type: str, points: np.ndarray) -> np.ndarray:
    """Points of the reference cell that are at or near the given ones."""
    if cell_type == "quadrilateral":
        return np.clip(points, 0, 1)
    excess = np.maximum(points.sum(axis=1, keepdims=True) - 1, 0)
    points = np.maximum(points - excess / points.shape[1], 0)
    return points / np.maximum(points.sum(axis=1, keepdims=True), 1)


def cone_rule(cell_type: str, singular: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Points by (singular point, point, coordinate) and weights, with `count` points in each direction.

    The cell is cut into cones from its nearest point to each facet. The cones' Jacobian cancels the singularity
    (Duffy, 1982); in 1D this is the split interval. In 2D, sinh maps (Johnston and Elliott, 2005) crowd
    the points towards the apex and towards the nearest point of each side.
    """
    apexes, d = _clamp(cell_type, singular), singular.shape[1]
    bases, base_weights, edges = facet_quadrature(cell_type, 2 * count - 1)
    nodes, radial_weights = quadrature("interval", 2 * count - 1)
    t = np.tile(nodes[:, 0], (len(apexes), 1))
    if d == 2:
        distance = np.linalg.norm(singular - apexes, axis=1, keepdims=True)
        scale = np.where(distance > 0, np.maximum(distance, OUTER_SCALE), INNER_SCALE)
        stretch = np.arcsinh(1 / scale)
        t, radial_weights = (scale * np.sinh(stretch * t), radial_weights * scale * stretch * np.cosh(stretch * t))
    t, radial_weights = t[:, None, None], (radial_weights * t ** (d - 1))[:, None, None]
    rays = bases - apexes[:, None, None]
    frames = np.concatenate([rays[:, :, :1], np.broadcast_to(edges, (len(apexes), *edges.shape))], axis=2)
    volumes = abs(np.linalg.det(frames))[..., None]
    weights = volumes * base_weights
    if d == 2:
        side, squared = edges[:, 0], (edges**2).sum(axis=(1, 2))[:, None]
        foot = nodes[0, 0] - (rays[:, :, 0] * side).sum(axis=2, keepdims=True) / squared
        height = np.maximum(volumes / squared, SIDE_SCALE)
        first = np.arcsinh(-foot / height)
        last = np.arcsinh((1 - foot) / height)
        angle = first + (last - first) * nodes[:, 0]
        rays = rays + (foot + height * np.sinh(angle) - nodes[:, 0])[..., None] * side[:, None]
        weights = weights * height * np.cosh(angle) * (last - first)
    points = apexes[:, None, None, None] + t[..., None] * rays[..., None, :]
    return points.reshape(len(apexes), -1, d), (weights[..., None] * radial_weights).reshape(len(apexes), -1)


def facet_rule(cell_type: str, facet: np.ndarray, singular: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The same on one facet of each cell, in the facet's own coordinates, crowded towards the singular point's foot."""
    if cell_type == "interval":
        return rule_on_facet(cell_type, 0)
    ends = corners(cell_type)[facets(cell_type)][facet]
    edges = ends[:, 1:] - ends[:, :1]
    offsets = (singular - ends[:, 0])[:, None]
    feet = offsets @ np.linalg.pinv(edges)
    if cell_type == "tetrahedron":
        return cone_rule("triangle", feet[:, 0], count // 2)
    heights = np.maximum(np.linalg.norm(offsets - feet @ edges, axis=2), SIDE_SCALE)
    nodes, weights = quadrature("interval", 2 * count - 1)
    feet = feet[:, 0]
    first = np.arcsinh(-feet / heights)
    last = np.arcsinh((1 - feet) / heights)
    angles = first + (last - first) * nodes[:, 0]
    return (feet + heights * np.sinh(angles))[..., None], weights * heights * np.cosh(angles) * (last - first)
