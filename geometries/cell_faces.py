"""The opposite faces of a unit cell in the current Gmsh model, cut up alike and told to take the same mesh."""

from dataclasses import dataclass
from itertools import product

import gmsh
import numpy as np

from .frame import Frame
from .layout import SAME_VERTEX, Layout, cut_by
from .model import GeometryError
from .periods import cell_widths, dual_vectors

# OpenCASCADE finds the centroids of two like curves alike to this share of their length.
SAME_CENTROID = 1e-3
# A cut is carried from face to face so often at most: for each of three periods, as points and then as curves.
MOST_ROUNDS = 6
UNLIKE_FACES = "the opposite faces of the unit cell differ; check that no shape is a sliver"


@dataclass(frozen=True)
class _Matching:
    """The points or the curves on the two faces that a period joins.

    Attributes:
        pairs: The tags of each on the lower face and of its partner on the upper one.
        lone: The tag of each that has no partner, and the vector to where that should be.
    """

    pairs: list[tuple[int, int]]
    lone: list[tuple[int, np.ndarray]]


def paired_periods(frame: Frame) -> list[int]:
    """The numbers of the periods whose two faces are both meshed. One that crosses a mirror has only one."""
    halved = frame.halved_axes
    return [number for number, period in enumerate(frame.periods) if not np.take(period, halved).any()]


def _in_3d(vector: np.ndarray) -> np.ndarray:
    return np.pad(vector, (0, 3 - len(vector)))


def _centroid(dimension: int, tag: int) -> np.ndarray:
    if dimension == 0:
        return gmsh.model.getValue(0, tag, [])
    return np.array(gmsh.model.occ.getCenterOfMass(dimension, tag))


def _size(dimension: int, tag: int) -> float:
    return gmsh.model.occ.getMass(dimension, tag) if dimension else 0.0


def _matching(frame: Frame, period: int, dimension: int) -> _Matching:
    width = cell_widths(frame.periods)[period]
    normal = _in_3d(width * dual_vectors(frame.periods)[period])
    shift = _in_3d(np.array(frame.periods[period]))
    tags = [tag for _, tag in gmsh.model.getEntities(dimension)]
    if dimension == 1:
        # A pole is a curve of no length, whose centroid may be anywhere.
        tags = [tag for tag in tags if _size(1, tag) > SAME_VERTEX]
    centroids = {tag: _centroid(dimension, tag) for tag in tags}
    # Nothing lies beyond a face, so an entity whose centroid is on one lies wholly in it.
    lower = [tag for tag, point in centroids.items() if point @ normal < SAME_VERTEX - width / 2]
    upper = [tag for tag, point in centroids.items() if point @ normal > width / 2 - SAME_VERTEX]
    sizes = {tag: _size(dimension, tag) for tag in lower + upper}

    def misfit(tag: int, other: int) -> float:
        # Concentric circles have one centroid.
        return float(np.linalg.norm(centroids[tag] + shift - centroids[other])) + abs(sizes[tag] - sizes[other])

    pairs = []
    lone = []
    for tag in lower:
        misfits = {other: misfit(tag, other) for other in upper}
        if min(misfits.values(), default=np.inf) < SAME_VERTEX + SAME_CENTROID * sizes[tag]:
            partner = min(misfits, key=misfits.__getitem__)
            pairs.append((tag, partner))
            upper.remove(partner)
        else:
            lone.append((tag, shift))
    return _Matching(pairs, lone + [(tag, -shift) for tag in upper])


def _missing_cuts(frame: Frame, highest: int) -> list[tuple[int, int]]:
    """New points where a face lacks some that its opposite has, or else new curves, up to a dimension."""
    occ = gmsh.model.occ
    for dimension, period in product(range(highest + 1), paired_periods(frame)):
        copies = []
        for tag, shift in _matching(frame, period, dimension).lone:
            copies += occ.copy([(dimension, tag)])
            occ.translate(copies[-1:], *shift)
        if copies:
            return copies
    return []


def with_like_faces(layout: Layout, frame: Frame) -> Layout:
    """The same pieces, with every cut of a cell's face on the opposite one too.

    They differ where a shape ends on a face, and where OpenCASCADE has begun a closed curve at another point.
    """
    for _ in range(MOST_ROUNDS):
        cuts = _missing_cuts(frame, layout.dimension - 2)
        if not cuts:
            break
        layout = cut_by(layout, cuts)
    return layout


def _surfaces_between(curves: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """The pairs of surfaces that pairs of curves bound. OpenCASCADE's areas are too rough to tell them by."""
    rims = {tag: frozenset(gmsh.model.getAdjacencies(2, tag)[1].tolist()) for _, tag in gmsh.model.getEntities(2)}
    by_rim = {rim: tag for tag, rim in rims.items() if gmsh.model.getType(2, tag) == "Plane"}
    partners = dict(curves)
    pairs = []
    for rim, tag in by_rim.items():
        if rim <= partners.keys():
            opposite = frozenset(partners[curve] for curve in rim)
            if opposite not in by_rim:
                raise GeometryError(UNLIKE_FACES)
            pairs.append((tag, by_rim[opposite]))
    return pairs


def tie_opposite_faces(frame: Frame) -> None:
    """Let Gmsh copy the mesh of each lower face to the upper one."""
    dimension = frame.mesh_dimension - 1
    if dimension == 0:
        return
    for period in paired_periods(frame):
        curves = _matching(frame, period, 1)
        if curves.lone:
            raise GeometryError(UNLIKE_FACES)
        translation = np.eye(4)
        translation[:3, 3] = _in_3d(np.array(frame.periods[period]))
        lower, upper = zip(*(_surfaces_between(curves.pairs) if dimension == 2 else curves.pairs))
        gmsh.model.mesh.setPeriodic(dimension, upper, lower, translation.ravel())
