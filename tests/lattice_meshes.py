"""Small structured meshes of a lattice's cell, with their vertices numbered and ordered at random."""

from dataclasses import replace
from itertools import permutations, product

import numpy as np

from fenics_resonances.meshing.cells import Cells, period_mark
from fenics_resonances.meshing.reference import facets

OBLIQUE = {
    1: np.array([[1.0]]),
    2: np.array([[1.0, 0.1], [0.35, 0.9]]),
    3: np.array([[1.0, 0.1, 0.0], [0.3, 0.9, 0.1], [-0.2, 0.25, 0.8]]),
}
SIMPLICES = {1: "interval", 2: "triangle", 3: "tetrahedron"}
# The orders of a quadrilateral's vertices that leave it one.
TURNS = [(0, 1, 2, 3), (1, 3, 0, 2), (3, 2, 1, 0), (2, 0, 3, 1), (1, 0, 3, 2), (0, 2, 1, 3)]


def unit_cell(vectors, counts, periods=None, seed=0, quadrilaterals=False):
    """The points Σ tⱼaⱼ with |tⱼ| ≤ ½ in a grid of bricks. The faces of the first few vectors are marked, or of all."""
    dimension = len(vectors)
    generator = np.random.default_rng(seed)
    if quadrilaterals:
        kind, pieces = "quadrilateral", np.array([[[0, 0], [1, 0], [0, 1], [1, 1]]])
        orders = np.array(TURNS)
    else:
        steps = np.eye(dimension, dtype=int)[list(permutations(range(dimension)))]
        kind, pieces = SIMPLICES[dimension], np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))
        orders = np.array(list(permutations(range(dimension + 1))))
    bricks = np.array(list(product(*map(range, counts))))
    indices = (bricks[:, None, None] + pieces).reshape(-1, *pieces.shape[1:])
    indices = np.take_along_axis(indices, generator.choice(orders, len(indices))[..., None], axis=1)
    indices = generator.permutation(indices)
    shape = np.add(counts, 1)
    numbers = generator.permutation(shape.prod()).reshape(shape)
    fractions = indices / counts - 0.5
    cells = Cells(kind, 1, numbers[tuple(indices.T)].T.copy(), fractions @ vectors, np.zeros(len(indices), int))
    for period in range(dimension if periods is None else periods):
        is_on_face = abs(fractions[:, facets(kind), period].mean(axis=2)) == 0.5
        cells = cells.marked(np.argwhere(is_on_face), period_mark(period))
    return cells


def with_brick(cells, vectors, center, half_sides, region=1):
    """With a region in a brick and its images. Its centre and half sides are fractions of the vectors."""
    fractions = cells.corners.mean(axis=1) @ np.linalg.inv(vectors) - center
    is_inside = (abs(fractions - fractions.round()) < half_sides).all(axis=1)
    return replace(cells, regions=np.where(is_inside, region, cells.regions))


def bent(cells, vectors):
    """Of the second order, and moved by a periodic field that keeps the faces in their planes."""
    cells = cells.of_order(2)
    turns = 2 * np.pi * cells.nodes @ np.linalg.inv(vectors)
    moves = 0.02 * np.sin(turns) * np.cos(np.roll(turns, 1, axis=2) + 1)
    return replace(cells, nodes=cells.nodes + moves @ vectors)
