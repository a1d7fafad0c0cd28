"""What a finished mesh tells of the geometry that it was made from."""

import numpy as np

from fenics_resonances.geometries.layout import Corner, Survey
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.reference import corners, facet_quadrature, facets, quadrature

OUTSIDE = -2


def _kinks(cells: Cells, sides: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """At each vertex of some facets: the angle between their normals, the facets' size, and its place."""
    owners, kind = cells[sides[:, 0]], cells.cell_type
    local = facets(kind)[sides[:, 1]]
    rows = np.arange(len(sides))[:, None]
    tangents = owners.jacobians(corners(kind))[rows, local] @ facet_quadrature(kind, 1)[2][sides[:, 1], None].mT
    normals = tangents[..., ::-1, 0] * (1, -1) if cells.dimension == 2 else np.cross(tangents[..., 0], tangents[..., 1])
    places = owners.corners[rows, local]
    outwards = np.sign((normals * (places - owners.corners.mean(axis=1)[:, None])).sum(axis=2).sum(axis=1))
    normals = (normals / np.linalg.norm(normals, axis=2, keepdims=True) * outwards[:, None, None]).reshape(
        -1, cells.dimension
    )
    _, first, vertex = np.unique(owners.vertices[rows, local].ravel(), return_index=True, return_inverse=True)
    angles = np.zeros(len(first))
    np.maximum.at(
        angles, vertex, 2 * np.arcsin(np.minimum(np.linalg.norm(normals - normals[first][vertex], axis=1) / 2, 1))
    )
    sizes = np.repeat(np.linalg.norm(places[:, 1] - places[:, 0], axis=1), local.shape[1])
    return angles, sizes[first], places.reshape(-1, cells.dimension)[first]


def survey_cells(cells: Cells) -> tuple[Survey, float]:
    """The survey of a mesh, and the relative error in frequency that its faceting may cause.

    A slight kink between facets is taken for a curve that the mesh only approximates: a kink θ between
    facets of size h and order g leaves them about hθ/(8g) from that curve.
    """
    measures, points = cells.volumes(), cells.points(quadrature(cells.cell_type, 2)[0])
    volumes = {region: float(measures[cells.regions == region].sum()) for region in np.unique(cells.regions).tolist()}
    samples = {region: points[cells.regions == region].reshape(-1, cells.dimension) for region in volumes}
    outer, inner = cells.facet_sides()
    inner = np.take_along_axis(inner, cells.regions[inner[..., 0]].argsort(axis=1)[..., None], axis=1)
    between = cells.regions[inner[..., 0]]
    pairs = {(low, high) for low, high in np.unique(between, axis=0).tolist() if low != high}
    surfaces = {pair: inner[(between == pair).all(axis=1), 1] for pair in pairs} | {(OUTSIDE, 0): outer}
    found, error = [], 0.0
    for pair, sides in surfaces.items() if cells.dimension > 1 else ():
        angles, sizes, places = _kinks(cells, sides)
        sharp = (angles > (0.8 if cells.order == 1 else 0.3)) & (pair[0] != OUTSIDE)
        found += [Corner(x, frozenset(pair), np.pi - angle) for x, angle in zip(places[sharp], angles[sharp])]
        radius = volumes[pair[1]] ** (1 / cells.dimension) / 2
        error += float((angles * sizes * ~sharp).mean()) / (8 * cells.order * radius)
    thinned = {region: x[:: 1 + len(x) // 2000] for region, x in samples.items()}
    return Survey(volumes, thinned, frozenset(map(frozenset, pairs)), found), error
